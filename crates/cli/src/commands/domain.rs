//! `meshfree domain`.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use meshfree::data::GridSize;
use meshfree::io::{Format, Holds, Output};
use meshfree::ndarray::{Array2, Axis, aview1, aview2, s};
use meshfree::pde::{self, BoundaryNode, Condition, Nodes, Problem};
use meshfree::{DomainShape, Export, Given, Results, Targets};

use crate::args::heat::{Heat, stepping};
use crate::args::outputs::{announce, commit};
use crate::args::reading::{Reading, read};
use crate::args::spectrum::Modes;
use crate::args::values::{Counts, counts};
use crate::console::Console;
use crate::expression::{Expression, OnPart};
use crate::failure::Failure;

const EXAMPLES: &str = "Examples:
  meshfree domain poisson --domain plate.geojson --spacing 0.03 --rhs 1 --dirichlet outer=0 --neumann hole1=0 -o u.png
  meshfree domain heat --domain part.stl --spacing '0.05+0.05*z' --initial 1 --time 0.1 --robin all=2,0 -o u.vtu
  meshfree domain eigen --domain drum.geojson --spacing 0.03 --dirichlet all=0 --count 6 -o modes.png";

/// The nodes along each side of a picture that has no grid of its own.
const PICTURE: usize = 300;

/// Solve a PDE in a region, with boundary conditions
#[derive(Subcommand)]
#[command(after_help = EXAMPLES)]
pub(crate) enum Equation {
    /// Solve C u − Δu = f
    #[command(after_help = EXAMPLES)]
    Poisson {
        /// f, in x, y and z
        #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
        rhs: Expression,
        /// C, which must not be negative
        #[arg(long, value_name = "C", default_value_t = 0.0, allow_negative_numbers = true)]
        shift: f64,
        #[command(flatten)]
        common: Common,
    },
    /// Solve u_t = Δu
    #[command(after_help = EXAMPLES)]
    Heat {
        #[command(flatten)]
        heat: Heat,
        #[command(flatten)]
        common: Common,
    },
    /// Print the smallest eigenvalues of −Δ; -o takes the modes
    #[command(after_help = EXAMPLES)]
    Eigen {
        #[command(flatten)]
        wanted: Modes,
        #[command(flatten)]
        common: Common,
    },
}

#[derive(Args)]
pub(crate) struct Common {
    /// Polygons with holes (GeoJSON, a shapefile or a table of corners), or a closed mesh
    #[arg(long, value_name = "FILE")]
    domain: PathBuf,
    /// Take the domain's longitude and latitude as plain numbers
    #[arg(long)]
    planar: bool,
    /// The distance between nodes, which may vary with x, y and z
    #[arg(long, value_name = "H", allow_hyphen_values = true)]
    spacing: Expression,
    /// u on a part: all, outer, hole1, hole2 and so on, or a name from the file; may be repeated
    #[arg(long, value_name = "PART=EXPR")]
    dirichlet: Vec<OnPart>,
    /// ∂u/∂n on a part; the normal points outwards, and expressions may use nx, ny and nz
    #[arg(long, value_name = "PART=EXPR")]
    neumann: Vec<OnPart>,
    /// α, and ∂u/∂n + α u, on a part
    #[arg(long, value_name = "PART=ALPHA,EXPR")]
    robin: Vec<OnPart>,
    /// The degree of the polynomials, from 2 to 10 [default: 6 in the plane, 4 in space]
    #[arg(long, value_name = "N")]
    degree: Option<usize>,
    /// A table or mesh of points at which to give u [default: the nodes]
    #[arg(long, value_name = "FILE")]
    at: Option<PathBuf>,
    /// A grid with this many nodes along each axis, empty outside the domain
    #[arg(long, value_name = "NX[xNY[xNZ]]", value_parser = counts, conflicts_with = "at")]
    grid: Option<Counts>,
    /// The output, in any format of `interpolate` [default: CSV on standard output, and none for eigen]
    #[arg(long, short, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

type Maker = fn(&[f64]) -> Condition;
/// A part, and the condition that the values of these expressions make on it.
type OnBoundary<'a> = (&'a str, Maker, Vec<Expression>);

impl Common {
    fn conditions(&self) -> Result<Vec<OnBoundary<'_>>, Failure> {
        let kinds: [(&[OnPart], &str, usize, Maker); 3] = [
            (&self.dirichlet, "--dirichlet PART=EXPR", 1, |values| Condition::Dirichlet(values[0])),
            (&self.neumann, "--neumann PART=EXPR", 1, |values| Condition::Neumann(values[0])),
            (&self.robin, "--robin PART=ALPHA,EXPR", 2, |values| {
                Condition::Robin(values[0], values[1])
            }),
        ];
        let mut conditions = Vec::new();
        for (given, form, count, make) in kinds {
            for OnPart { part, expressions } in given {
                if expressions.len() != count {
                    return Err(Failure::input(format!(
                        "the condition on `{part}` must have the form {form}"
                    )));
                }
                let bound =
                    expressions.iter().map(|expression| expression.bound(&["nx", "ny", "nz"]));
                conditions.push((&**part, make, bound.collect::<Result<_, _>>()?));
            }
        }
        Ok(conditions)
    }

    fn pose(&self, console: &Console) -> Result<(DomainShape, Problem), Failure> {
        let (conditions, spacing) = (self.conditions()?, self.spacing.of_position()?);
        let shape = DomainShape::read(&self.domain, self.planar)?;
        let mut nodes = Nodes::new(&*shape.domain, &spacing)?;
        if let Some(degree) = self.degree {
            nodes = nodes.with_degree(degree)?;
        }
        let names: Vec<&str> = conditions.iter().map(|condition| condition.0).collect();
        let problem = Problem::new(nodes, &names, |named, node: &BoundaryNode| {
            let (_, make, expressions) = &conditions[named];
            make(
                &expressions
                    .iter()
                    .map(|own| own.at(node.point, &|axis| node.normal[axis]))
                    .collect::<Vec<_>>(),
            )
        })?;
        let nodes = problem.nodes();
        console.note(format_args!(
            "{} nodes, {} of them on the boundary, and {} ghosts, with --degree {}",
            nodes.points().len(),
            nodes.boundary().count(),
            nodes.ghosts().len(),
            nodes.degree()
        ));
        Ok((shape, problem))
    }

    fn targets(
        &self,
        format: Format,
        nodes: &Nodes,
        dimension: usize,
        console: &Console,
    ) -> Result<Targets, Failure> {
        let picture =
            matches!(format.holds(), Holds::Picture | Holds::Raster).then(|| vec![PICTURE]);
        Ok(match (&self.at, self.grid.as_ref().map(|grid| grid.0.clone()).or(picture)) {
            (Some(path), _) => {
                Targets::At(read(path, &self.reading.options().for_targets(), console)?.into())
            }
            (None, Some(counts)) => Targets::Grid(GridSize::Counts(counts)),
            (None, None) => {
                Targets::Own(aview2(nodes.points()).slice(s![.., ..dimension]).to_owned(), None)
            }
        })
    }

    /// Poses the problem, and writes the columns that `solve` gives if there is a `path`.
    fn run(
        &self,
        path: Option<PathBuf>,
        names: &[String],
        solve: impl Fn(&Problem) -> Result<Array2<f64>, Failure>,
        console: &Console,
    ) -> Result<(), Failure> {
        let Some(path) = path else {
            if self.at.is_some() || self.grid.is_some() {
                return Err(Failure::input("--at and --grid place the modes; give -o for them"));
            }
            return solve(&self.pose(console)?.1).map(drop);
        };
        let format = Format::of(&path)?;
        let mut output =
            Output::create(&path, &[&self.domain, self.at.as_deref().unwrap_or(&self.domain)])?;
        let (shape, problem) = self.pose(console)?;
        let targets = self.targets(format, problem.nodes(), shape.domain.dimension(), console)?;
        let is_at_nodes = matches!(targets, Targets::Own(..));
        let results = Results::new(Export::new(format, targets), &shape.coordinates, names)?;
        announce(&results, console);
        let solution = solve(&problem)?;
        let notices = if is_at_nodes {
            results.write(&mut Given(solution.view()), &mut output, |_, _| ())?
        } else {
            results.write(
                &mut shape.solution(problem.nodes(), solution.view()),
                &mut output,
                |_, _| (),
            )?
        };
        // A grid is meant to reach beyond the domain.
        if self.at.is_some() {
            console.doubt(notices);
        }
        commit(&results, output, &path, "points", console)
    }

    /// The same for one function, whose error is estimated.
    fn run_one(
        &self,
        solve: impl Fn(&Problem) -> Result<Vec<f64>, pde::Error>,
        console: &Console,
    ) -> Result<(), Failure> {
        let solve = |problem: &Problem| {
            let u = solve(problem)?;
            tell_error(problem.estimate_error(&u, &solve), "of the range", console);
            Ok(aview1(&u).insert_axis(Axis(1)).to_owned())
        };
        self.run(
            Some(self.output.clone().unwrap_or_else(|| "-".into())),
            &["u".to_owned()],
            solve,
            console,
        )
    }
}

fn tell_error(estimate: f64, unit: &str, console: &Console) {
    match DomainShape::doubt(estimate) {
        None => console.note(format_args!(
            "another degree changes the result by at most {estimate:.1e} {unit}"
        )),
        doubt => console.doubt(doubt),
    }
}

impl Equation {
    pub(crate) fn run(self, console: &Console) -> Result<(), Failure> {
        match self {
            Self::Poisson { rhs, shift, common } => {
                let rhs = rhs.of_position()?;
                common.run_one(|problem| problem.poisson(shift, &problem.function(&rhs)), console)
            }
            Self::Heat { heat: Heat { initial, time, dt }, common } => {
                let (initial, stepping) = (initial.of_position()?, stepping(time, dt, console));
                common.run_one(
                    |problem| problem.heat(&problem.function(&initial), &stepping),
                    console,
                )
            }
            Self::Eigen { wanted, common } => {
                Modes::check(common.output.as_deref())?;
                let solve = |problem: &Problem| {
                    let spectrum = problem.eigen(wanted.count)?;
                    tell_error(
                        problem.estimate_error(&spectrum.values, |other| {
                            Ok(other.eigen(wanted.count)?.values)
                        }),
                        "of the largest",
                        console,
                    );
                    wanted.print(&spectrum.values)?;
                    Ok(spectrum.modes)
                };
                common.run(common.output.clone(), &wanted.names(), solve, console)
            }
        }
    }
}
