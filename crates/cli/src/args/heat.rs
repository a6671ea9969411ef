//! The options of `heat`, on a surface or in a domain.

use clap::Args;
use meshfree::pde::Stepping;

use crate::console::Console;
use crate::expression::Expression;

#[derive(Args)]
pub(crate) struct Heat {
    /// u at time 0, in x, y and z
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub(crate) initial: Expression,
    /// f, in x, y, z and t [default: 0]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub(crate) source: Option<Expression>,
    /// The final time
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    pub(crate) time: f64,
    /// The longest time step
    #[arg(long, allow_negative_numbers = true)]
    pub(crate) dt: Option<f64>,
}

pub(crate) fn stepping(time: f64, dt: Option<f64>, console: &Console) -> Stepping {
    let stepping = Stepping::until(time).with_progress(console.progress());
    match dt {
        Some(step) => stepping.with_step(step),
        None => stepping,
    }
}
