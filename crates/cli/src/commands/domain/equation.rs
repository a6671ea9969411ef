//! The equations in a domain.

use clap::Subcommand;
use meshfree::pde;

use super::common::Common;
use crate::args::heat::{Heat, stepping};
use crate::args::spectrum::Modes;
use crate::console::Console;
use crate::expression::Expression;
use crate::failure::Failure;

const EXAMPLES: &str = "Examples:
  meshfree domain poisson --domain plate.geojson --rhs 1 --dirichlet outer=0 --neumann hole1=0 -o u.png
  meshfree domain poisson --domain wall.geojson --materials layers.geojson --conductivity brick=0.8 \\
      --conductivity all=0.04 --rhs 0 --robin inside=8,160 --robin outside=25,0 --neumann all=0 -o u.png
  meshfree domain heat --domain part.stl --initial 1 --time 0.1 --robin 'all=2,sin(t)' -o u.vtu
  meshfree domain eigen --domain drum.geojson --dirichlet all=0 --count 6 -o modes.png";

/// Solve a PDE in a region, with boundary conditions
#[derive(Subcommand)]
#[command(after_help = EXAMPLES)]
pub(crate) enum Equation {
    /// Solve C u + v·∇u − ∇·(k∇u) = f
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
    /// Solve u_t + v·∇u = ∇·(k∇u) + f
    #[command(after_help = EXAMPLES)]
    Heat {
        #[command(flatten)]
        heat: Heat,
        #[command(flatten)]
        common: Common,
    },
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
        let (equation, common) = match self {
            Self::Poisson { rhs, shift, common } => {
                (pde::Equation::Poisson { shift, source: rhs.function()? }, common)
            }
            Self::Heat { heat: Heat { initial, source, time, dt }, common } => {
                let source = source.unwrap_or(Expression::Number(0.0)).function()?;
                (
                    pde::Equation::Heat {
                        initial: initial.function()?,
                        source,
                        stepping: stepping(time, dt, console),
                    },
                    common,
                )
            }
            Self::Eigen { wanted, common } => {
                let path = common.output.as_deref();
                Modes::check(path)?;
                return wanted.print(&common.run(
                    &pde::Equation::Eigen(wanted.count),
                    path,
                    &wanted.names(),
                    console,
                )?);
            }
        };
        let path = common.output.as_deref().unwrap_or("-".as_ref());
        common.run(&equation, Some(path), &["u".to_owned()], console).map(drop)
    }
}
