//! The settings of a model, once all are chosen.

use meshfree_kernels::AnyKernel;
use std::fmt;

use crate::geometry::{Geometry, Sphere};
use crate::options::{Choice, Options};
use crate::transform::ValueTransform;
use crate::{Anisotropy, Method};

/// What a part of a model was given or chose. It displays as the command-line flags that repeat it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The method, never `Auto`.
    pub method: Method,
    /// The kernel, with its shape parameter.
    pub kernel: AnyKernel,
    /// The degree of the polynomials.
    pub degree: Option<usize>,
    /// The smoothing of one sample, or 1 as the factor on a smoothing given by site; or the factor
    /// on each measurement error's square.
    pub smoothing: f64,
    /// The neighbours in a stencil or patch, for the methods that have them. Moving least squares
    /// without them takes every site that its weight reaches.
    pub neighbors: Option<usize>,
    /// The tolerance of an iterative fit, if one was given.
    pub tolerance: Option<f64>,
    /// The weight of moving least squares and its shape parameter, which adapts if it is `None`.
    /// Without a weight, that method weighs by the kernel.
    pub weight: Option<(meshfree_local::Profile, Option<f64>)>,
    /// The most steps of greedy selection, if they were given.
    pub steps: Option<usize>,
    /// The power function at which it stops, if that was given.
    pub threshold: Option<f64>,
    /// The period of each coordinate, or 0, if any has one.
    pub period: Option<Vec<f64>>,
    /// The length that each coordinate is divided by.
    pub scale: Option<Vec<f64>>,
    /// The directions in which the field persists, never left open.
    pub anisotropy: Anisotropy,
    /// The sphere on which longitude and latitude lie.
    pub sphere: Option<Sphere>,
    /// Whether wild values are repaired.
    pub guard: bool,
    /// The number of the user's coordinates.
    pub(crate) dimension: usize,
    /// The longitude and latitude at which a geographic anisotropy has its directions.
    pub(crate) middle: [f64; 2],
    pub(crate) value_transform: ValueTransform,
    /// Whether the user took longitude and latitude as plain numbers.
    pub(crate) planar: bool,
    /// The distance within which sites were merged, if it was given.
    pub(crate) merge_distance: Option<f64>,
    /// Whether outliers were left out.
    pub(crate) robust: bool,
    /// The highest order among the derivatives that were named before the fit.
    pub(crate) derivative_order: usize,
    /// Whether the kernel was left to the library.
    pub(crate) is_kernel_chosen: bool,
}

impl Settings {
    /// The options that give these settings again, without a search.
    pub fn options(&self) -> Options {
        let has_shape = !self.kernel.is_scale_free() || self.kernel.epsilon() != 1.0;
        Options {
            method: self.method,
            kernel: Some(self.kernel.clone()),
            epsilon: self
                .weight
                .map_or(has_shape.then(|| self.kernel.epsilon()), |(_, epsilon)| epsilon),
            degree: Some(self.degree),
            smoothing: Choice::Given(self.smoothing.into()),
            neighbors: self.neighbors,
            tolerance: self.tolerance,
            weight: self.weight.map(|(profile, _)| profile),
            steps: self.steps,
            threshold: self.threshold,
            period: self.period.clone(),
            scale: self.scale.clone().map_or(Choice::Unset, Choice::Given),
            anisotropy: Some(self.anisotropy.clone()).filter(|own| *own != Anisotropy::NONE),
            geographic: self.sphere.is_some_and(|sphere| sphere.is_in_kilometres),
            planar: self.planar,
            degrees: self.sphere.map(|sphere| sphere.axes),
            value_transform: self.value_transform,
            robust: self.robust,
            merge_distance: self.merge_distance,
            unguarded: !self.guard,
            ..Options::default()
        }
    }

    pub(crate) fn tolerance_or_usual(&self) -> f64 {
        self.tolerance.unwrap_or(meshfree_global::Iterative::TOLERANCE)
    }

    pub(crate) fn geometry(&self) -> Geometry {
        Geometry::new(self.scale.as_deref(), self.sphere)
            .with_periods(self.period.as_deref())
            .with_anisotropy(&self.anisotropy, self.middle)
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.options().fmt(f)
    }
}
