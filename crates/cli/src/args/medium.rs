//! The options for what conducts and what flows, on a surface or in a domain.

use clap::Args;

use crate::expression::{Expressions, OnPart};

#[derive(Args)]
pub(crate) struct Medium {
    /// k, in x, y and z [default: 1]; in a domain it may be repeated, for each material and for `all` the rest
    #[arg(long, value_name = "[NAME=]EXPR", allow_hyphen_values = true, value_parser = OnPart::or_all)]
    pub(crate) conductivity: Vec<OnPart>,
    /// v, in x, y and z [default: 0]
    #[arg(long, value_name = "VX,VY[,VZ]", allow_hyphen_values = true)]
    pub(crate) velocity: Option<Expressions>,
}
