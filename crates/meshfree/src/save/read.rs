//! A model from its header and arrays, which may be damaged.

use meshfree_core::Progress;
use meshfree_global::{Dense, Unified};
use meshfree_io::Archive;
use meshfree_kernels::AnyKernel;
use meshfree_local::{Partition, Patch};
use meshfree_polyspace::{Frame, Monomials, Orthogonal};
use meshfree_saddle::Expansion;
use ndarray::{Array2, ArrayView2, Axis, s};

use super::{Header, PartHeader};
use crate::clean::Samples;
use crate::engine::{Engine, space};
use crate::error::ensure;
use crate::part::Part;
use crate::{Error, Model, Settings};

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

pub(super) fn restore(mut archive: Archive) -> Result<Model, Error> {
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
