//! The settings that the user left open.

use meshfree_kernels::ThinPlate;
use meshfree_local::Tree;
use meshfree_saddle::{Smoothing, Space};

use crate::clean::Cleaned;
use crate::{Builder, Error, Method, Settings};

/// The most sites for which the automatic method is the global one.
const GLOBAL_SITES: usize = 5000;

/// The number to three digits, so that the flags which repeat a choice are short.
pub(crate) fn rounded(number: f64) -> f64 {
    format!("{number:.2e}").parse().unwrap_or(number)
}

pub(crate) fn choose(options: &Builder, cleaned: &Cleaned) -> Result<Settings, Error> {
    let sites = cleaned
        .sets
        .iter()
        .map(|set| &set.sites)
        .max_by_key(|sites| sites.nrows())
        .ok_or(meshfree_core::Error::NoPoints)?;
    let method = match options.method {
        Method::Auto if options.neighbors.is_none() && sites.nrows() <= GLOBAL_SITES => {
            Method::Global
        }
        Method::Auto => Method::Local,
        method => method,
    };
    let kernel = options.kernel.clone().unwrap_or(ThinPlate::CLASSIC.into());
    let epsilon = match options.epsilon {
        Some(epsilon) => epsilon,
        None if kernel.is_scale_free() || sites.nrows() == 1 => 1.0,
        None => rounded(
            sites.nrows() as f64
                / Tree::new(sites.view())?.distances(sites.view(), 10)?.iter().sum::<f64>(),
        ),
    };
    let kernel = kernel.with_epsilon(epsilon)?;
    let degree = options.degree.unwrap_or(Space::new(kernel.clone()).degree());
    let usual = meshfree_local::Method::from(Space::new(kernel.clone()).with_degree(degree))
        .neighbors(sites.ncols());
    Ok(Settings {
        method,
        kernel,
        degree,
        smoothing: options.smoothing.given().map_or(0.0, |given| {
            if let Smoothing::Uniform(smoothing) = given { *smoothing } else { 1.0 }
        }),
        neighbors: (method != Method::Global).then(|| options.neighbors.unwrap_or(usual)),
        scale: cleaned.scale.clone(),
        geographic: options.geographic,
        guard: !options.unguarded,
    })
}
