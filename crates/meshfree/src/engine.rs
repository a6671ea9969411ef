//! The method that a model's settings name, fitted to one set of samples.

use meshfree_core::Progress;
use meshfree_global::{Dense, Unified};
use meshfree_local::{self as local, Greedy, Guard, Local, Mls, Partition, Patches};
use meshfree_saddle::Space;

use crate::clean::Samples;
use crate::error::ensure;
use crate::{Error, Method, Settings};

#[derive(Debug, Clone)]
pub(crate) enum Engine {
    Dense(Box<Dense>),
    Local(Box<Local>),
    Partition(Box<Partition>),
    Unified(Box<Unified>),
}

pub(crate) fn space(settings: &Settings, samples: &Samples) -> Space {
    Space::new(settings.kernel.clone())
        .with_degree(settings.degree)
        .with_smoothing(samples.smoothing(settings.smoothing))
}

/// The way to find weights on each target's neighbours.
pub(crate) fn local_method(settings: &Settings, space: Space) -> Result<local::Method, Error> {
    let kernel = settings.kernel.clone();
    Ok(match (settings.method, settings.degree) {
        (Method::Greedy, degree) => {
            ensure(degree <= Some(0), || {
                "greedy selection reproduces constants at most; give degree 0 or -1".to_owned()
            })?;
            Greedy::new(kernel).with_constants(degree.is_some()).into()
        }
        (Method::Mls, None) => {
            return Err(Error::Invalid(
                "moving least squares fits a polynomial; give a degree from 0 up".to_owned(),
            ));
        }
        (Method::Mls, Some(degree)) => match settings.weight {
            None => Mls::with_weight(degree, kernel).into(),
            Some((profile, None)) => Mls::new(degree, profile)?.into(),
            Some((profile, Some(epsilon))) => {
                Mls::with_weight(degree, profile.with_epsilon(epsilon)?).into()
            }
        },
        _ => space.into(),
    })
}

impl Engine {
    pub(crate) fn fit(
        settings: &Settings,
        samples: &Samples,
        guard: Option<&Guard>,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let (space, sites, values) =
            (space(settings, samples), samples.sites.view(), samples.values.view());
        let neighbors = settings.neighbors.unwrap_or(usize::MAX);
        Ok(match settings.method {
            Method::Local if neighbors < sites.nrows() => Self::local(settings, samples)?,
            Method::Greedy | Method::Mls => Self::local(settings, samples)?,
            Method::Partition => {
                let patches = Patches::new(space)
                    .with_size(neighbors.min(sites.nrows().max(4)))
                    .with_progress(progress.clone());
                Self::Partition(Box::new(
                    guard
                        .cloned()
                        .into_iter()
                        .fold(patches, Patches::with_guard)
                        .fit(sites, values)?,
                ))
            }
            Method::Unified => Self::Unified(Box::new(Unified::fit(&space, sites, values)?)),
            Method::Local | Method::Global | Method::Auto => {
                Self::Dense(Box::new(Dense::fit(&space, sites, values)?))
            }
        })
    }

    pub(crate) fn local(settings: &Settings, samples: &Samples) -> Result<Self, Error> {
        let local =
            Local::new(samples.sites.view(), local_method(settings, space(settings, samples))?)?;
        let local = local.with_neighbors(settings.neighbors.unwrap_or(usize::MAX))?;
        Ok(Self::Local(Box::new(
            local.with_lowering(true).with_power_kernel(settings.kernel.clone()),
        )))
    }

    pub(crate) fn with_progress(self, progress: &Progress) -> Self {
        match self {
            Self::Dense(fit) => Self::Dense(Box::new(fit.with_progress(progress.clone()))),
            Self::Local(fit) => Self::Local(Box::new(fit.with_progress(progress.clone()))),
            Self::Partition(fit) => Self::Partition(Box::new(fit.with_progress(progress.clone()))),
            Self::Unified(fit) => Self::Unified(Box::new(fit.with_progress(progress.clone()))),
        }
    }
}
