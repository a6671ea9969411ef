//! The methods' code. Each is one file, with its defaults, its fit and its loading.

mod average;
mod blend;
mod global;
mod greedy;
mod kriging;
mod local;
mod low_rank;
mod member;
mod mls;
mod partition;
mod slopes;
mod spline;
mod unified;
mod whole;

use meshfree_core::Progress;

use crate::arrays::Arrays;
use crate::error::Error;
use crate::fitted::Fit;
use crate::method::Method;
use crate::options::Options;
use crate::problem::Problem;
use crate::samples::Samples;
use crate::search::{Chosen, Task};
pub(crate) use whole::norms;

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

/// Whether the field is more than one fit of the values as they are.
fn is_average(Problem { settings, .. }: &Problem) -> bool {
    settings.calm.or(settings.skew).is_some() || !settings.average.is_empty()
}

pub(crate) fn fit(problem: &Problem, progress: &Progress) -> Fit {
    let plain = |problem: &Problem| {
        (definition(problem.settings.method, &problem.samples)?.fit)(problem, progress)
    };
    if is_average(problem) {
        average::new(problem, |problem, _| plain(problem))
    } else {
        plain(problem)
    }
}

pub(crate) fn load(problem: &Problem, arrays: &mut Arrays<'_>) -> Fit {
    let mut plain = |problem: &Problem, place: usize| {
        (definition(problem.settings.method, &problem.samples)?.load)(
            problem,
            &mut average::arrays_of(arrays, place),
        )
    };
    if is_average(problem) { average::new(problem, plain) } else { plain(problem, 0) }
}

/// The method for these samples, which is never `Auto`.
pub(crate) fn resolve(options: &Options, samples: &Samples) -> Method {
    match options.method {
        Method::Auto if options.neighbors.is_some() || slopes::are_many(samples) => Method::Local,
        Method::Auto
            if options.tolerance.is_some()
                || options.rank.is_some()
                || options.varies_direction() =>
        {
            Method::Global
        }
        // Its solver is picked once the model is known.
        Method::Auto if options.leaves_kernel_open() => Method::Global,
        Method::Auto if samples.len() <= whole::DENSE_SITES => Method::Global,
        Method::Auto if samples.dimension() > FAST_DIMENSIONS => Method::Local,
        Method::Auto if global::can_iterate(options) => Method::Global,
        Method::Auto => Method::Partition,
        method => method,
    }
}
