//! The flags that every equation in a domain has, and the way from them to a file.

use std::path::{Path, PathBuf};

use clap::Args;
use meshfree::data::GridSize;
use meshfree::io::{Format, Holds, Output};
use meshfree::ndarray::{aview2, s};
use meshfree::pde::{Equation, Nodes, Problem, Solution, Spacing};
use meshfree::{DomainShape, Export, Given, Results, Targets, WeightMethod, Weights};

use super::statement::Statement;
use crate::args::outputs::{announce, commit};
use crate::args::reading::{Reading, read};
use crate::args::values::{Counts, counts, kernel};
use crate::console::Console;
use crate::expression::Expression;
use crate::failure::Failure;

/// The nodes along each side of a picture that has no grid of its own.
const PICTURE: usize = 300;

#[derive(Args)]
pub(crate) struct Common {
    /// Polygons with holes (GeoJSON, a shapefile or a table of corners), or a closed mesh
    #[arg(long, value_name = "FILE")]
    domain: PathBuf,
    /// Take the domain's longitude and latitude as plain numbers
    #[arg(long)]
    planar: bool,
    #[command(flatten)]
    statement: Statement,
    /// The greatest distance between unknowns, which may vary with x, y and z [default: from the tolerance]
    #[arg(long, value_name = "H", allow_hyphen_values = true)]
    spacing: Option<Expression>,
    /// A table or mesh of points at which to give u [default: the unknowns]
    #[arg(long, value_name = "FILE")]
    at: Option<PathBuf>,
    /// A grid with this many nodes along each axis, empty outside the domain
    #[arg(long, value_name = "NX[xNY[xNZ]]", value_parser = counts, conflicts_with = "at")]
    grid: Option<Counts>,
    /// The output, in any format of `interpolate` [default: CSV on standard output, and none for eigen]
    #[arg(long, short, value_name = "OUT")]
    pub(super) output: Option<PathBuf>,
    /// The degree of collocation's polynomials, from 2 to 10 [default: 6 in the plane, 4 in space]
    #[arg(long, value_name = "N")]
    degree: Option<usize>,
    /// How collocation finds each row: local, greedy, minimal, least-squares or mls, as for `weights`
    #[arg(long, value_name = "M")]
    stencil: Option<WeightMethod>,
    /// Its kernel, as for `interpolate` [default: quintic]
    #[arg(long, value_name = "K")]
    kernel: Option<String>,
    /// The kernel's shape parameter
    #[arg(long, value_name = "E", requires = "kernel")]
    epsilon: Option<f64>,
    /// The nodes in each stencil
    #[arg(long, value_name = "K", alias = "neighbours")]
    neighbors: Option<usize>,
    #[command(flatten)]
    reading: Reading,
}

fn tell(solution: &Solution, dimension: usize, console: &Console) {
    let method = match solution.element_degree() {
        Some(degree) => format!("elements of degree {degree}"),
        None => "collocation".to_owned(),
    };
    let steps = if solution.steps() > 0 {
        format!(", in {} steps", solution.steps())
    } else {
        String::new()
    };
    console
        .note(format_args!("solved for {} unknowns by {method}{steps}", solution.points().len()));
    let unit = if solution.eigenvalues().is_empty() { "range" } else { "largest" };
    console.note(format_args!(
        "the estimated error is at most {:.1e} of the {unit}",
        solution.error()
    ));
    if let Some(excused) = solution.excused() {
        console.note(format_args!(
            "that leaves out {:.0e} of the domain, where it may reach {:.0e}, near {:.4?}",
            excused.share,
            excused.error,
            &excused.place[..dimension]
        ));
    }
    console.doubt(DomainShape::doubt(solution));
}

impl Common {
    /// The rule for each row of collocation, unless it is the usual one.
    fn weights(&self, dimension: usize) -> Result<Option<Weights>, Failure> {
        let mut weights = Weights::new().with_method(self.stencil.unwrap_or_default());
        weights = kernel(self.kernel.as_deref(), dimension)?
            .into_iter()
            .fold(weights, Weights::with_kernel);
        weights = self.epsilon.into_iter().fold(weights, Weights::with_epsilon);
        weights = self.neighbors.into_iter().fold(weights, Weights::with_neighbors);
        weights = self.degree.into_iter().fold(weights, Weights::with_degree);
        Ok((self.stencil.is_some() || self.kernel.is_some() || self.neighbors.is_some())
            .then_some(weights))
    }

    fn solve(
        &self,
        shape: &DomainShape,
        equation: &Equation<'_>,
        console: &Console,
    ) -> Result<Solution, Failure> {
        let (domain, pde) = (&*shape.domain, self.statement.pde(shape, console)?);
        let given = self.spacing.as_ref().map(Expression::of_position).transpose()?;
        let (spacing, weights) =
            (given.as_ref().map(|own| own as Spacing<'_>), self.weights(domain.dimension())?);
        let solution = if weights.is_none() && self.degree.is_none() {
            pde.solve(domain, spacing, equation)?
        } else {
            let mut nodes = Nodes::at(domain, spacing)?;
            nodes = match weights {
                Some(weights) => nodes.with_weights(&weights)?,
                None => self.degree.into_iter().try_fold(nodes, Nodes::with_degree)?,
            };
            Problem::of(nodes, pde)?.solution(equation)?
        };
        tell(&solution, domain.dimension(), console);
        Ok(solution)
    }

    /// The targets, unless they are the unknowns.
    fn targets(&self, format: Format, console: &Console) -> Result<Option<Targets>, Failure> {
        let picture =
            matches!(format.holds(), Holds::Picture | Holds::Raster).then(|| vec![PICTURE]);
        Ok(match (&self.at, self.grid.as_ref().map(|grid| grid.0.clone()).or(picture)) {
            (Some(path), _) => Some(Targets::At(
                read(path, &self.reading.options().for_targets(), console)?.into(),
            )),
            (None, counts) => counts.map(|counts| Targets::Grid(GridSize::Counts(counts))),
        })
    }

    /// Solves, and writes the functions under these names if there is a `path`. Returns any eigenvalues.
    pub(super) fn run(
        &self,
        equation: &Equation<'_>,
        path: Option<&Path>,
        names: &[String],
        console: &Console,
    ) -> Result<Vec<f64>, Failure> {
        let shape = || DomainShape::read(&self.domain, self.planar);
        let Some(path) = path else {
            if self.at.is_some() || self.grid.is_some() {
                return Err(Failure::input("--at and --grid place the modes; give -o for them"));
            }
            return Ok(self.solve(&shape()?, equation, console)?.eigenvalues().to_vec());
        };
        let others = [&self.at, &self.statement.materials].into_iter().filter_map(Option::as_deref);
        let inputs: Vec<&Path> = others.chain([&*self.domain]).collect();
        let (format, mut output, shape) =
            (Format::of(path)?, Output::create(path, &inputs)?, shape()?);
        let plan = |targets: Targets| {
            let results = Results::new(Export::new(format, targets), &shape.coordinates, names)?;
            announce(&results, console);
            Ok::<_, Failure>(results)
        };
        // Unusable targets are refused before the work.
        let planned = self.targets(format, console)?.map(plan).transpose()?;
        let solution = self.solve(&shape, equation, console)?;
        let results = if let Some(results) = planned {
            let notices = results.write(&mut shape.solution(&solution), &mut output, |_, _| ())?;
            // A grid is meant to reach beyond the domain.
            console.doubt(notices.into_iter().filter(|_| self.at.is_some()));
            results
        } else {
            let points =
                aview2(solution.points()).slice(s![.., ..shape.domain.dimension()]).to_owned();
            let results = plan(Targets::Own(points, None))?;
            results.write(&mut Given(solution.values()), &mut output, |_, _| ())?;
            results
        };
        commit(&results, output, path, "points", console)?;
        Ok(solution.eigenvalues().to_vec())
    }
}
