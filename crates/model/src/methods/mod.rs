//! The methods' code. Each is one file, with its defaults, its fit and its loading.

mod blend;
mod global;
mod greedy;
mod kriging;
mod local;
mod mls;
mod partition;
mod slopes;
mod unified;
mod whole;

use meshfree_core::Progress;

use crate::arrays::Arrays;
use crate::error::Error;
use crate::fitted::{Fit, Problem};
use crate::method::Method;
use crate::options::Options;
use crate::samples::Samples;
use crate::search::{Chosen, Task};
pub(crate) use whole::for_norms;

/// Above this dimension there is no multipole method, and too many patches overlap each point.
const FAST_DIMENSIONS: usize = 3;

/// All that the rest of the crate knows of a method's code.
pub(crate) struct Definition {
    /// Settles what the user left open, for each group of columns that choose alike.
    pub(crate) choose: fn(&Task<'_>) -> Result<Vec<Chosen>, Error>,
    pub(crate) fit: fn(&Problem, &Progress) -> Fit,
    /// Restores a fit from the arrays that it saved, which may be damaged.
    pub(crate) load: fn(&Problem, &mut Arrays<'_>) -> Fit,
}

/// The code that fits these samples by this method.
pub(crate) fn definition(method: Method, samples: &Samples) -> Result<&'static Definition, Error> {
    Ok(match method {
        Method::Auto => return Err(Error::Invalid("no method was chosen".to_owned())),
        Method::Global | Method::Local if samples.slopes.is_some() => &slopes::DEFINITION,
        Method::Global => &global::DEFINITION,
        Method::Local => &local::DEFINITION,
        Method::Partition => &partition::DEFINITION,
        Method::Greedy => &greedy::DEFINITION,
        Method::Mls => &mls::DEFINITION,
        Method::Unified => &unified::DEFINITION,
        Method::Kriging => &kriging::DEFINITION,
    })
}

/// The method for these samples, which is never `Auto`.
pub(crate) fn resolve(options: &Options, samples: &Samples) -> Method {
    match options.method {
        Method::Auto if options.neighbors.is_some() || slopes::are_many(samples) => Method::Local,
        Method::Auto if options.tolerance.is_some() || options.varies_direction() => Method::Global,
        Method::Auto if samples.len() <= whole::DENSE_SITES => Method::Global,
        Method::Auto if samples.dimension() > FAST_DIMENSIONS => Method::Local,
        Method::Auto if global::can_iterate(options) => Method::Global,
        Method::Auto => Method::Partition,
        method => method,
    }
}
