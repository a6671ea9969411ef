//! The equations on a surface.

use clap::Subcommand;
use meshfree::SurfaceShape;
use meshfree::ndarray::{Axis, aview1};
use meshfree::pde::{Source, SurfaceMethod};

use super::common::Common;
use super::react::React;
use super::setup::{Detail, Setup};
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
    /// Solve u_t + v·∇u = ∇·(k∇u) + f
    #[command(after_help = EXAMPLES)]
    Heat {
        #[command(flatten)]
        heat: Heat,
        /// Step implicitly; `auto` always does, and the other methods otherwise step explicitly if k = 1, v = 0 and f = 0
        #[arg(long)]
        implicit: bool,
        #[command(flatten)]
        common: Common,
    },
    /// Solve C u + v·∇u − ∇·(k∇u) = f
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
    /// Solve u_t = Du Δu + f and v_t = Dv Δv + g, with any conductivity and flow
    #[command(after_help = EXAMPLES)]
    React(React),
    /// Print the smallest eigenvalues of −∇·(k∇u); -o takes the modes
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
            Self::Heat { heat: own, implicit, common } => heat(&common, &own, implicit, console),
            Self::Poisson { rhs, shift, common } => {
                let solve =
                    |setup: &Setup| Ok(setup.solver().balanced(shift, &setup.function(&rhs)?)?);
                let detail = (shift != 0.0).then(|| shift.abs().sqrt().recip());
                run(&common, Detail { length: detail, start: None }, solve, console)
            }
            Self::React(command) => command.run(console),
            Self::Eigen { wanted, common } => eigen(&common, &wanted, console),
        }
    }
}

fn heat(common: &Common, heat: &Heat, is_implicit: bool, console: &Console) -> Result<(), Failure> {
    let is_plain = heat.source.is_none()
        && common.medium.conductivity.is_empty()
        && common.medium.velocity.is_none();
    let is_explicit = is_plain && !is_implicit && common.method != SurfaceMethod::Auto;
    let stepping = stepping(heat.time, heat.dt, console).with_explicit(is_explicit);
    let solve = |setup: &Setup| {
        let initial = setup.function(&heat.initial)?;
        let bound = heat.source.as_ref().map(|source| setup.bind(source, &["t"])).transpose()?;
        let at = |time: f64| {
            Ok(bound.iter().flat_map(|own| setup.at_nodes_with(own, &[], &[time])).collect())
        };
        let source =
            bound.as_ref().map(|(own, _)| Source { at: &at, changes: own.names().contains(&"t") });
        let u = setup.solver().heat_with(&initial, source, &stepping)?;
        console.note(format_args!(
            "the mean of u went from {:e} to {:e}",
            setup.mean(&initial),
            setup.mean(&u)
        ));
        Ok(u)
    };
    let length = (heat.time > 0.0).then(|| 2.0 * heat.time.sqrt());
    run(common, Detail { length, start: Some(&heat.initial) }, solve, console)
}

/// Solves for one function, and writes it.
fn run(
    common: &Common,
    detail: Detail<'_>,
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
    let setup = Setup::new(common, Detail::default(), console)?;
    let results = opened
        .as_ref()
        .map(|(path, _)| setup.results(path, &wanted.names(), console))
        .transpose()?;
    let spectrum = setup.solver().eigen_with(wanted.count, &console.progress())?;
    console.doubt(SurfaceShape::doubt_waves(&spectrum.values, setup.dx));
    wanted.print(&spectrum.values)?;
    results.zip(opened).map_or(Ok(()), |(results, opened)| {
        setup.write(&results, spectrum.modes.view(), opened, console)
    })
}
