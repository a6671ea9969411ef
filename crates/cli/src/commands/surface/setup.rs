//! A surface, discretised, and the way from formulas to it and from it to a file.

use std::path::Path;

use meshfree::data::Dataset;
use meshfree::io::{Format, Output};
use meshfree::ndarray::ArrayView2;
use meshfree::pde::{Discretized, LevelSet, Medium, Point, Scheme, SurfaceMethod, SurfaceSolver};
use meshfree::{Export, Results, SurfaceShape, Targets};
use rayon::prelude::*;

use super::common::Common;
use super::data::VertexData;
use crate::args::outputs::{announce, commit};
use crate::args::reading::{read, read_and_warn, read_surface};
use crate::console::Console;
use crate::expression::{Expression, OnPart};
use crate::failure::Failure;

pub(super) struct Setup {
    pub(super) shape: SurfaceShape,
    pub(super) unknowns: Discretized,
    pub(super) dx: f64,
    data: VertexData,
    /// The targets, unless they are the surface's own points.
    at: Option<Targets>,
}

/// What is known of a solution's shortest length, at a conductivity of 1, and the state that it spreads from.
#[derive(Default)]
pub(super) struct Detail<'a> {
    pub(super) length: Option<f64>,
    pub(super) start: Option<&'a Expression>,
}

/// An expression with its names bound, and the data that it uses at the nodes.
type Bound = (Expression, Vec<Vec<f64>>);

/// The surface, with the data in its file.
fn load(common: &Common, console: &Console) -> Result<(SurfaceShape, Option<Dataset>), Failure> {
    if let Some(ends) = &common.bounds {
        let explained = |problem: String| {
            Failure::input(format!("with --bounds, the surface is an expression: {problem}"))
        };
        let expression: Expression = common.surface.to_string_lossy().parse().map_err(explained)?;
        let function = expression.of_position().map_err(|failure| explained(failure.message))?;
        return Ok((SurfaceShape::new(LevelSet::closed(function, &ends.pairs()?)?), None));
    }
    let (shape, dataset) = read_surface(&common.surface, &common.reading.options(), console)?;
    if let Some((deviation, scale)) = shape.noise {
        console.note(format_args!("the points have a noise of {deviation:.1e}, so the surface is smoothed at a scale of {scale:.1e}"));
    }
    Ok((shape, dataset))
}

fn kind(unknowns: &Discretized, method: SurfaceMethod) -> &'static str {
    match unknowns {
        Discretized::Elements(_) => "nodes of intrinsic elements",
        Discretized::Tube(_) if method != SurfaceMethod::Auto => "grid nodes",
        Discretized::Tube(grid) if matches!(grid.scheme(), Scheme::Robust) => {
            "grid nodes, and the robust second-order scheme"
        }
        Discretized::Tube(_) => "grid nodes, and the high-order scheme",
    }
}

impl Setup {
    pub(super) fn new(
        common: &Common,
        detail: Detail<'_>,
        console: &Console,
    ) -> Result<Self, Failure> {
        let (shape, own) = load(common, console)?;
        let (mut data, beside) = (
            VertexData(own.into_iter().collect()),
            common.reading.options().beside(&Dataset::default()),
        );
        if let Some(path) = &common.data {
            data.add(read_and_warn(path, &beside, console)?, &shape.vertices)?;
        }
        let at = common
            .at
            .as_deref()
            .map(|path| read(path, &beside.for_targets(), console))
            .transpose()?
            .map(|dataset| Targets::At(dataset.into()));
        let mut options = common.options(shape.surface.dimension(), detail.length)?;
        let (unknowns, dx, mut notices) = shape.discretize(&options)?;
        let mut setup = Self { shape, unknowns, dx, data, at };
        if let Some(length) = detail.length {
            // The length goes as the root of the conductivity, and a rough start may need a finer grid.
            let conductivity = setup.medium(common)?.conductivity;
            let length = length * conductivity.map_or(1.0, |all| setup.mean(&all).max(0.0).sqrt());
            let start = detail
                .start
                .filter(|_| common.dx.is_none())
                .map(|start| setup.function(start))
                .transpose()?;
            let finer = start
                .map(|start| setup.unknowns.spacing_for(&start, length))
                .transpose()?
                .flatten();
            let wanted = (finer.or(options.dx), Some(length).filter(|&length| length > 0.0));
            if wanted != (options.dx, options.detail) {
                (options.dx, options.detail) = wanted;
                (setup.unknowns, setup.dx, notices) = setup.shape.discretize(&options)?;
            }
        }
        let (count, kind) = (setup.solver().points().len(), kind(&setup.unknowns, common.method));
        console.note(format_args!("{count} {kind}, with --dx {}", setup.dx));
        console.doubt(notices);
        let medium = setup.medium(common)?;
        Self { unknowns: setup.unknowns.with_medium(medium)?, ..setup }
            .with_dirichlet(common.dirichlet.as_ref())
    }

    fn medium(&self, common: &Common) -> Result<Medium, Failure> {
        let conductivity = match &common.medium.conductivity[..] {
            [] => None,
            [OnPart { part, expressions }] if part == "all" => {
                Some(self.at_nodes(&expressions[0])?)
            }
            _ => {
                return Err(Failure::input(
                    "a surface has no materials; give one --conductivity EXPR",
                ));
            }
        };
        let components =
            common.medium.velocity.iter().flat_map(|all| &all.0).map(|own| self.at_nodes(own));
        let components: Vec<Vec<f64>> = components.collect::<Result<_, _>>()?;
        Ok(Medium::new(conductivity, &components, self.shape.surface.dimension())?)
    }

    pub(super) fn solver(&self) -> &dyn SurfaceSolver {
        self.unknowns.solver()
    }

    fn with_dirichlet(self, condition: Option<&OnPart>) -> Result<Self, Failure> {
        let Some(OnPart { part, expressions }) = condition else { return Ok(self) };
        let ("edge" | "all", [expression]) = (&**part, &expressions[..]) else {
            return Err(Failure::input(
                "a surface has one part to fix; give --dirichlet edge=EXPR",
            ));
        };
        let values = self.at_nodes(expression)?;
        Ok(Self { unknowns: self.unknowns.with_dirichlet(&values)?, ..self })
    }

    /// The expression with its names bound: first `own`, then the data that it uses, which is returned at the nodes.
    pub(super) fn bind(&self, expression: &Expression, own: &[&str]) -> Result<Bound, Failure> {
        let mut used = expression.names();
        used.retain(|name| !own.contains(name));
        expression.bound(&[own, &self.data.names(), &["noise"]].concat())?;
        let at_nodes = |name: &&str| {
            if !self.data.names().contains(name) {
                return Ok(self.solver().points().iter().map(|&point| noise(point)).collect());
            }
            Ok(self.shape.of_vertices(&self.unknowns, &self.data.column(name)?)?)
        };
        Ok((
            expression.bound(&[own, &used].concat())?,
            used.iter().map(at_nodes).collect::<Result<_, Failure>>()?,
        ))
    }

    /// A bound expression at the nodes. Its own names are the `fields`, and then the `numbers`.
    pub(super) fn at_nodes_with(
        &self,
        (expression, data): &Bound,
        fields: &[&[f64]],
        numbers: &[f64],
    ) -> Vec<f64> {
        /// The nodes in one task.
        const TASK: usize = 1024;
        let value = |row: usize, name: usize| match name.checked_sub(fields.len()) {
            None => fields[name][row],
            Some(at) => numbers.get(at).copied().unwrap_or_else(|| data[at - numbers.len()][row]),
        };
        let points = self.solver().points().par_iter().enumerate().with_min_len(TASK);
        points.map(|(row, &point)| expression.at(point, &|name| value(row, name))).collect()
    }

    fn at_nodes(&self, expression: &Expression) -> Result<Vec<f64>, Failure> {
        Ok(self.at_nodes_with(&self.bind(expression, &[])?, &[], &[]))
    }

    /// A formula alone can be asked between the nodes, which finds its jumps.
    pub(super) fn function(&self, expression: &Expression) -> Result<Vec<f64>, Failure> {
        if expression.names().is_empty() {
            return Ok(self.solver().function(&|point| expression.at(point, &|_| f64::NAN)));
        }
        self.at_nodes(expression)
    }

    pub(super) fn mean(&self, function: &[f64]) -> f64 {
        self.solver().weights().iter().zip(function).map(|(weight, value)| weight * value).sum()
    }

    /// Lays out results of these names for this path.
    pub(super) fn results(
        &self,
        path: &Path,
        names: &[String],
        console: &Console,
    ) -> Result<Results, Failure> {
        let targets = self.at.clone().unwrap_or_else(|| self.shape.own_targets(self.dx));
        let results = self.shape.plan(Export::new(Format::of(path)?, targets), names)?;
        announce(&results, console);
        Ok(results)
    }

    /// Writes functions, one a column.
    pub(super) fn write(
        &self,
        results: &Results,
        functions: ArrayView2<'_, f64>,
        (path, mut output): (&Path, Output),
        console: &Console,
    ) -> Result<(), Failure> {
        console.doubt(results.write(
            &mut self.shape.solution(&self.unknowns, functions),
            &mut output,
            |_, _| (),
        )?);
        commit(results, output, path, "points", console)
    }
}

/// A number from -1 to 1 with no pattern, which the place alone decides.
fn noise(point: Point) -> f64 {
    let mixed = point.iter().fold(0_u64, |state, x| {
        let product = (state ^ x.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (product ^ (product >> 32)).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(29)
    });
    mixed as i64 as f64 / i64::MAX as f64
}
