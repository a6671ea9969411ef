//! Saved models. `docs/formats.md` describes the file.

use std::io::Write;
use std::path::Path;

use meshfree_core::Progress;
use meshfree_global::{Dense, Unified};
use meshfree_io::{Archive, Output};
use meshfree_kernels::AnyKernel;
use meshfree_local::{Partition, Patch};
use meshfree_polyspace::{Frame, Monomials, Orthogonal};
use meshfree_saddle::Expansion;
use ndarray::{Array2, ArrayView2, Axis, s};
use serde::{Deserialize, Serialize};

use crate::clean::Samples;
use crate::engine::{Engine, space};
use crate::error::ensure;
use crate::part::Part;
use crate::{Error, Model, Names, Settings};

const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
    format: u64,
    method: String,
    kernel: String,
    kernel_dimension: usize,
    epsilon: f64,
    degree: Option<usize>,
    smoothing: f64,
    neighbors: Option<usize>,
    weight: Option<(String, Option<f64>)>,
    scale: Option<Vec<f64>>,
    geographic: bool,
    guard: bool,
    bounds: Vec<(f64, f64)>,
    regions: Vec<String>,
    names: Names,
    parts: Vec<PartHeader>,
}

#[derive(Serialize, Deserialize)]
struct PartHeader {
    columns: Vec<usize>,
    region: usize,
    fit: String,
}

fn stack<'a>(columns: usize, blocks: impl Iterator<Item = ArrayView2<'a, f64>>) -> Array2<f64> {
    let entries: Vec<f64> = blocks.flat_map(|block| block.into_iter().copied()).collect();
    Array2::from_shape_vec((entries.len() / columns.max(1), columns), entries).unwrap_or_default()
}

fn rows(columns: usize, entries: impl Iterator<Item = f64>) -> Array2<f64> {
    stack(
        columns,
        std::iter::once(ndarray::aview1(&entries.collect::<Vec<_>>()).insert_axis(Axis(0))),
    )
}

/// The arrays of a run of expansions, under names that start with `prefix`.
fn expansions(
    prefix: &str,
    fits: &[&Expansion],
    (dimension, columns): (usize, usize),
) -> [(String, Array2<f64>); 3] {
    let frames =
        fits.iter().flat_map(|fit| fit.frame().centre().iter().chain(fit.frame().scale()).copied());
    [
        (
            format!("{prefix}coefficients"),
            stack(columns, fits.iter().map(|fit| fit.coefficients())),
        ),
        (format!("{prefix}polynomial"), stack(columns, fits.iter().map(|fit| fit.polynomial()))),
        (format!("{prefix}frames"), rows(2 * dimension, frames)),
    ]
}

/// The kind of a part's fit, and its arrays.
fn arrays(part: &Part) -> (&'static str, Vec<(String, Array2<f64>)>) {
    let Samples { sites, values, shares, .. } = &part.samples;
    let (shape, named) =
        ((sites.ncols(), values.ncols()), |name: &str, array| (name.to_owned(), array));
    let mut arrays = vec![
        named("sites", sites.clone()),
        named("values", values.clone()),
        named("shares", rows(1, shares.iter().copied())),
    ];
    let kind = match &part.engine {
        Engine::Local(_) => "local",
        Engine::Dense(dense) => {
            arrays.extend(expansions("", &[dense.expansion()], shape));
            "dense"
        }
        Engine::Partition(partition) => {
            let patches = || partition.patches().iter();
            arrays.push(named(
                "patches",
                rows(
                    2,
                    patches().flat_map(|patch| {
                        [patch.nodes().len() as f64, f64::from(patch.backup().is_some())]
                    }),
                ),
            ));
            arrays.push(named(
                "boxes",
                rows(3 * shape.0, patches().flat_map(Patch::sides).flatten()),
            ));
            arrays.push(named(
                "nodes",
                rows(1, patches().flat_map(Patch::nodes).map(|&node| f64::from(node))),
            ));
            arrays.extend(expansions("", &patches().map(Patch::fit).collect::<Vec<_>>(), shape));
            arrays.extend(expansions(
                "backup_",
                &patches().filter_map(Patch::backup).collect::<Vec<_>>(),
                shape,
            ));
            "partition"
        }
        Engine::Unified(unified) => {
            let (basis, coefficients, polynomial) = unified.parts();
            arrays.extend([
                named("coefficients", coefficients.clone()),
                named("polynomial", polynomial.clone()),
                named("frames", basis.parts().0.clone().insert_axis(Axis(0))),
            ]);
            arrays.extend(
                basis
                    .parts()
                    .1
                    .iter()
                    .enumerate()
                    .map(|(degree, step)| (format!("recurrence{degree}"), step.clone())),
            );
            "unified"
        }
    };
    (kind, arrays)
}

/// One part's arrays, read from the top down.
struct Reader<'a> {
    archive: &'a mut Archive,
    prefix: String,
}

impl Reader<'_> {
    fn whole(&mut self, name: &str) -> Result<Array2<f64>, Error> {
        let array = self
            .archive
            .arrays
            .remove(&format!("{}{name}", self.prefix))
            .filter(|array| !array.iter().any(|x| x.is_nan()));
        array.ok_or_else(|| Error::Invalid(format!("the array {name} is missing or has NaN")))
    }

    fn next(&mut self, name: &str, shape: (usize, usize)) -> Result<Array2<f64>, Error> {
        let array = self
            .archive
            .arrays
            .get_mut(&format!("{}{name}", self.prefix))
            .filter(|array| array.nrows() >= shape.0 && array.ncols() == shape.1);
        let array = array.ok_or_else(|| {
            Error::Invalid(format!("the array {name} is missing or has the wrong shape"))
        })?;
        let top = array.slice(s![..shape.0, ..]).to_owned();
        array.slice_collapse(s![shape.0.., ..]);
        Ok(top)
    }

    fn expansion(
        &mut self,
        prefix: &str,
        kernel: &AnyKernel,
        monomials: &Monomials,
        centres: ArrayView2<'_, f64>,
        columns: usize,
    ) -> Result<Expansion, Error> {
        let frame =
            self.next(&format!("{prefix}frames"), (1, 2 * centres.ncols()))?.row(0).to_vec();
        let (centre, scale) = frame.split_at(centres.ncols());
        let fit = Expansion::new(
            kernel,
            centres,
            self.next(&format!("{prefix}coefficients"), (centres.nrows(), columns))?.view(),
        )?;
        Ok(fit.with_polynomial(
            monomials,
            &Frame::from_parts(centre, scale),
            self.next(&format!("{prefix}polynomial"), (monomials.len(), columns))?,
        )?)
    }

    fn engine(
        &mut self,
        kind: &str,
        settings: &Settings,
        samples: &Samples,
    ) -> Result<Engine, Error> {
        let (space, sites, columns) =
            (space(settings, samples), samples.sites.view(), samples.values.ncols());
        let (kernel, monomials) = (&settings.kernel, space.monomials(sites.ncols())?);
        Ok(match kind {
            "local" => Engine::local(settings, samples)?,
            "dense" => Engine::Dense(Box::new(Dense::from_expansion(
                &space,
                self.expansion("", kernel, &monomials, sites, columns)?,
            )?)),
            "partition" => {
                let (mut patches, rough, constant) =
                    (Vec::new(), Patch::backup_kernel().into(), Monomials::new(sites.ncols(), 0)?);
                let list = self.whole("patches")?;
                ensure(list.ncols() == 2, || "the list of patches has the wrong shape".to_owned())?;
                for entry in list.rows() {
                    let nodes: Vec<usize> = self
                        .next("nodes", (entry[0] as usize, 1))?
                        .iter()
                        .map(|&node| node as usize)
                        .collect();
                    ensure(nodes.iter().all(|&node| node < sites.nrows()), || {
                        "a patch names a site that does not exist".to_owned()
                    })?;
                    let (centres, sides) = (
                        sites.select(Axis(0), &nodes),
                        self.next("boxes", (1, 3 * sites.ncols()))?.row(0).to_vec(),
                    );
                    let fit = self.expansion("", kernel, &monomials, centres.view(), columns)?;
                    let backup = (entry[1] == 1.0)
                        .then(|| {
                            self.expansion("backup_", &rough, &constant, centres.view(), columns)
                        })
                        .transpose()?;
                    patches.push(Patch::new(
                        sides.as_chunks().0,
                        nodes.iter().map(|&node| node as u32).collect(),
                        fit,
                        backup,
                    ));
                }
                Engine::Partition(Box::new(Partition::from_patches(&space, sites, patches)?))
            }
            "unified" => {
                let steps = (0..)
                    .map_while(|degree| self.whole(&format!("recurrence{degree}")).ok())
                    .collect();
                let basis = Orthogonal::from_parts(
                    self.next("frames", (1, sites.ncols() + 1))?.row(0).to_owned(),
                    steps,
                )?;
                Engine::Unified(Box::new(Unified::from_parts(
                    &space,
                    sites,
                    basis.clone(),
                    self.next("coefficients", (sites.nrows(), columns))?,
                    self.next("polynomial", (basis.rank(), columns))?,
                )?))
            }
            _ => return Err(Error::Invalid("a fit is of no known kind".to_owned())),
        })
    }
}

fn restore(mut archive: Archive) -> Result<Model, Error> {
    let header: Header =
        serde_json::from_str(&archive.header).map_err(|error| Error::Invalid(error.to_string()))?;
    let Header {
        degree,
        smoothing,
        neighbors,
        scale,
        geographic,
        guard,
        bounds,
        regions,
        names,
        ..
    } = header;
    let kernel =
        AnyKernel::parse(&header.kernel, header.kernel_dimension)?.with_epsilon(header.epsilon)?;
    let weight = header
        .weight
        .map(|(name, epsilon)| name.parse().map(|profile| (profile, epsilon)))
        .transpose()
        .map_err(Error::Invalid)?;
    let is_whole = names.axes.len() == bounds.len()
        && scale.as_ref().is_none_or(|scale| scale.len() == bounds.len() && !geographic)
        && (!geographic || bounds.len() == 2);
    ensure(is_whole && !header.parts.is_empty(), || "its header contradicts itself".to_owned())?;
    let (settings, mut parts) = (
        Settings {
            method: header.method.parse()?,
            kernel,
            degree,
            smoothing,
            neighbors,
            weight,
            scale,
            geographic,
            guard,
        },
        Vec::new(),
    );
    for (index, PartHeader { columns, region, fit }) in header.parts.into_iter().enumerate() {
        let mut reader = Reader { archive: &mut archive, prefix: format!("part{index}_") };
        let sites = reader.whole("sites")?;
        let (values, shares) = (
            reader.next("values", (sites.nrows(), columns.len()))?,
            reader.next("shares", (sites.nrows(), 1))?.into_iter().collect(),
        );
        let fits = sites.ncols() == bounds.len() + usize::from(geographic)
            && !columns.is_empty()
            && columns.iter().all(|&column| column < names.values.len());
        ensure(fits, || "its arrays do not match its header".to_owned())?;
        meshfree_core::points::check_sites(sites.view())?;
        let samples = Samples { columns, region, sites, values, shares };
        parts.push(Part::new(
            Part::guard(&settings, &samples)?,
            reader.engine(&fit, &settings, &samples)?,
            samples,
        ));
    }
    Ok(Model {
        settings,
        parts,
        names,
        regions,
        bounds,
        notices: Vec::new(),
        compared: Vec::new(),
        progress: Progress::default(),
    })
}

impl Model {
    /// The contents of the model's file. A model with a kernel of your own cannot be saved.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let Settings {
            method,
            kernel,
            degree,
            smoothing,
            neighbors,
            weight,
            scale,
            geographic,
            guard,
        } = self.settings.clone();
        let (mut archive, mut parts) = (Archive::default(), Vec::new());
        for (index, part) in self.parts.iter().enumerate() {
            let (kind, arrays) = arrays(part);
            archive.arrays.extend(
                arrays.into_iter().map(|(name, array)| (format!("part{index}_{name}"), array)),
            );
            parts.push(PartHeader {
                columns: part.samples.columns.clone(),
                region: part.samples.region,
                fit: kind.to_owned(),
            });
        }
        let header = Header {
            format: FORMAT,
            method: method.to_string(),
            kernel: kernel.name().ok_or_else(|| {
                Error::Invalid("a model with a kernel of your own cannot be saved".to_owned())
            })?,
            kernel_dimension: kernel.max_dimension().min(meshfree_core::points::MAX_DIMENSION),
            epsilon: kernel.epsilon(),
            weight: weight.map(|(profile, epsilon)| (profile.to_string(), epsilon)),
            bounds: self.bounds.clone(),
            regions: self.regions.clone(),
            names: self.names.clone(),
            degree,
            smoothing,
            neighbors,
            scale,
            geographic,
            guard,
            parts,
        };
        archive.header = serde_json::to_string_pretty(&header)
            .map_err(|error| Error::Invalid(error.to_string()))?;
        Ok(archive.to_bytes()?)
    }

    /// Writes the model to a file, which appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let mut output = Output::create(path.as_ref(), &[])?;
        output.write_all(&self.to_bytes()?).map_err(meshfree_io::Error::from)?;
        Ok(output.commit()?)
    }

    /// The model that these bytes hold.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::from_archive("the model", Archive::from_bytes("the model", bytes)?)
    }

    /// Reads a saved model. It gives the same values, without solving again.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_archive(&path.as_ref().display().to_string(), Archive::read(path.as_ref())?)
    }

    fn from_archive(name: &str, archive: Archive) -> Result<Self, Error> {
        let format = serde_json::from_str::<serde_json::Value>(&archive.header)
            .ok()
            .and_then(|header| header["format"].as_u64())
            .unwrap_or(0);
        ensure(format <= FORMAT, || {
            format!(
                "{name}: has format version {format}, newer than the {FORMAT} that this release reads; upgrade meshfree"
            )
        })?;
        let restored = ensure(format == FORMAT, || "its header has no format version".to_owned())
            .and_then(|()| restore(archive));
        restored.map_err(|error| {
            Error::Invalid(format!(
                "{name}: is damaged or no saved model ({error}); save the model again"
            ))
        })
    }
}
