//! The method that a model's settings name, fitted to one set of samples.

use meshfree_core::Progress;
use meshfree_global::Dense;
use meshfree_local::Local;
use meshfree_saddle::Space;

use crate::clean::Samples;
use crate::{Error, Method, Settings};

#[derive(Debug, Clone)]
pub(crate) enum Engine {
    Dense(Box<Dense>),
    Local(Local),
}

pub(crate) fn space(settings: &Settings, samples: &Samples) -> Space {
    Space::new(settings.kernel.clone())
        .with_degree(settings.degree)
        .with_smoothing(samples.smoothing(settings.smoothing))
}

impl Engine {
    pub(crate) fn fit(settings: &Settings, samples: &Samples) -> Result<Self, Error> {
        let (space, sites, values) =
            (space(settings, samples), samples.sites.view(), samples.values.view());
        let neighbors = settings.neighbors.unwrap_or(usize::MAX);
        Ok(match settings.method {
            Method::Local if neighbors < sites.nrows() => Self::Local(
                Local::new(sites, space)?.with_neighbors(neighbors)?.with_lowering(true),
            ),
            Method::Local | Method::Global | Method::Auto => {
                Self::Dense(Box::new(Dense::fit(&space, sites, values)?))
            }
        })
    }

    pub(crate) fn with_progress(self, progress: &Progress) -> Self {
        match self {
            Self::Dense(dense) => Self::Dense(Box::new(dense.with_progress(progress.clone()))),
            Self::Local(local) => Self::Local(local.with_progress(progress.clone())),
        }
    }

    
}
