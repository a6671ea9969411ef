//! The equations on a surface.

use clap::Subcommand;
use meshfree::SurfaceShape;
use meshfree::ndarray::{Axis, aview1};
use meshfree::pde::SurfaceMethod;

use super::common::Common;
use super::react::React;
use super::setup::Setup;
use crate::args::heat::{Heat, stepping};
use crate::args::spectrum::Modes;
use crate::console::Console;
use crate::expression::Expression;
use crate::failure::Failure;

const EXAMPLES: &str = "Examples:
  meshfree surface heat --surface sphere --dx 0.05 --initial 'x*y' --time 0.5 -o heat.png
  meshfree surface heat --surface part.stl --initial 'x > 0' --time 0.1 -o heat.vtk
  meshfree surface poisson --surface torus --dx 0.05 --rhs 'sin(3*x)' --shift 1 -o u.csv
  meshfree surface eigen --surface 'x^2/4+y^2+z^2-1' --bounds -3,3,-2,2,-2,2 --count 4
  meshfree surface eigen --surface shell.obj --dirichlet edge=0 --count 6 -o modes.vtu
  meshfree surface react --surface torus --initial '1+0.01*noise' --initial 0.9 --rate '0.1-u+u^2*v' \\
      --rate '0.9-u^2*v' --diffusivity 0.001,0.04 --time 60 --frames 30 -o spots.png";

/// Solve a PDE on a curve or surface
#[derive(Subcommand)]
#[command(after_help = EXAMPLES)]
pub(crate) enum Equation {
    /// Solve u_t = Δu
    #[command(after_help = EXAMPLES)]
    Heat {
        #[command(flatten)]
        heat: Heat,
        /// Step implicitly; `auto` always does, and the other methods otherwise step explicitly
        #[arg(long)]
        implicit: bool,
        #[command(flatten)]
        common: Common,
    },
    /// Solve C u − Δu = f
    #[command(after_help = EXAMPLES)]
    Poisson {
        /// f, in x, y and z
        #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
        rhs: Expression,
        /// C; with 0 and no fixed edge, u has a mean of 0
        #[arg(long, value_name = "C", default_value_t = 0.0, allow_negative_numbers = true)]
        shift: f64,
        #[command(flatten)]
        common: Common,
    },
    /// Solve u_t = Du Δu + f and v_t = Dv Δv + g
    #[command(after_help = EXAMPLES)]
    React(React),
    /// Print the smallest eigenvalues of −Δ; -o takes the modes
    #[command(after_help = EXAMPLES)]
    Eigen {
        #[command(flatten)]
        wanted: Modes,
        #[command(flatten)]
        common: Common,
    },
}

impl Equation {
    pub(crate) fn run(self, console: &Console) -> Result<(), Failure> {
        match self {
            Self::Heat { heat: Heat { initial, time, dt }, implicit, common } => {
                let stepping = stepping(time, dt, console)
                    .with_explicit(!implicit && common.method != SurfaceMethod::Auto);
                let solve = |setup: &Setup| {
                    let initial = setup.function(&initial)?;
                    let u = setup.solver().heat(&initial, &stepping)?;
                    console.note(format_args!(
                        "the mean of u went from {:e} to {:e}",
                        setup.mean(&initial),
                        setup.mean(&u)
                    ));
                    Ok(u)
                };
                run(&common, (time > 0.0).then(|| 2.0 * time.sqrt()), solve, console)
            }
            Self::Poisson { rhs, shift, common } => {
                let solve = |setup: &Setup| {
                    let f = setup.function(&rhs)?;
                    let (u, mean) = setup.solver().steady(shift, &f)?;
                    console.doubt(SurfaceShape::doubt_mean(mean, &f));
                    Ok(u)
                };
                run(&common, (shift != 0.0).then(|| shift.abs().sqrt().recip()), solve, console)
            }
            Self::React(command) => command.run(console),
            Self::Eigen { wanted, common } => eigen(&common, &wanted, console),
        }
    }
}

/// Solves for one function, which may change over the length `detail`, and writes it.
fn run(
    common: &Common,
    detail: Option<f64>,
    solve: impl Fn(&Setup) -> Result<Vec<f64>, Failure>,
    console: &Console,
) -> Result<(), Failure> {
    let (path, output) = common.open()?;
    let setup = Setup::new(common, detail, console)?;
    let results = setup.results(path, &["u".to_owned()], console)?;
    setup.write(&results, aview1(&solve(&setup)?).insert_axis(Axis(1)), (path, output), console)
}

fn eigen(common: &Common, wanted: &Modes, console: &Console) -> Result<(), Failure> {
    Modes::check(common.output.as_deref())?;
    let opened =
        (common.output.is_some() || common.at.is_some()).then(|| common.open()).transpose()?;
    let setup = Setup::new(common, None, console)?;
    let results = opened
        .as_ref()
        .map(|(path, _)| setup.results(path, &wanted.names(), console))
        .transpose()?;
    let spectrum = setup.solver().eigen(wanted.count)?;
    console.doubt(SurfaceShape::doubt_waves(&spectrum.values, setup.dx));
    wanted.print(&spectrum.values)?;
    results.zip(opened).map_or(Ok(()), |(results, opened)| {
        setup.write(&results, spectrum.modes.view(), opened, console)
    })
}
