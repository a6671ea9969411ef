//! The settings of a model, once all are chosen.

use meshfree_kernels::{AnyKernel, Kernel, Power};
use meshfree_polyspace::Monomials;
use meshfree_saddle::Space;
use std::fmt;

use crate::error::ensure;
use crate::geometry::{Geometry, Sphere, check_lengths};
use crate::options::{Average, Choice, Member, Options};
use crate::transform::ValueTransform;
use crate::{Anisotropy, Error, Method};

/// A smoothing under this, on a kernel of size 1, is noise of a hundredth of the field.
pub(crate) const NEXT_TO_NO_NOISE: f64 = 1e-4;
/// A held-out stencil has room for this many monomials, or a plane.
const STENCIL_MONOMIALS: usize = 15;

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
    /// The number of sites whose translates a fit of low rank takes.
    pub rank: Option<usize>,
    /// The weight of moving least squares and its shape parameter, which adapts if it is `None`.
    /// Without a weight, that method weighs by the kernel.
    pub weight: Option<(meshfree_local::Profile, Option<f64>)>,
    /// The most steps of greedy selection, if they were given.
    pub steps: Option<usize>,
    /// The power function at which it stops, if that was given.
    pub threshold: Option<f64>,
    /// The period of each coordinate, or 0, if any has one.
    pub period: Option<Vec<f64>>,
    /// The knee of each coordinate that is measured by its logarithm, or 0, if any is.
    pub log_axes: Option<Vec<f64>>,
    /// The length that each coordinate is divided by.
    pub scale: Option<Vec<f64>>,
    /// The directions in which the field persists, never left open.
    pub anisotropy: Anisotropy,
    /// The sphere on which longitude and latitude lie.
    pub sphere: Option<Sphere>,
    /// Whether wild values are repaired.
    pub guard: bool,
    /// Where the floor lies, if the logarithm of the values' height over one is fitted.
    pub skew: Option<f64>,
    /// How many of the samples' ranges the field may go beyond them, if it levels off there.
    pub calm: Option<f64>,
    /// The other fits that this one is averaged with.
    pub average: Average,
    /// The least and the greatest value, where the samples show one that the user did not give.
    pub(crate) limits: [Option<f64>; 2],
    /// Whether the slopes of moving least squares are those of its values. In a model of format 1 or 2 they are its polynomial's.
    pub(crate) full_slopes: bool,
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
        let has_shape = has_shape(&self.kernel, self.kernel.epsilon());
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
            rank: self.rank,
            log_axes: self.log_axes.clone(),
            skew: self.skew,
            calm: self.calm,
            average: self.average.clone(),
            weight: self.weight.map(|(profile, _)| profile),
            steps: self.steps,
            threshold: self.threshold,
            period: self.period.clone(),
            scale: self.scale.clone().map_or(Choice::Unset, Choice::Given),
            anisotropy: Some(self.anisotropy.clone()).filter(|own| *own != Anisotropy::NONE),
            geographic: self.sphere.is_some_and(|sphere| sphere.is_in_kilometres),
            planar: self.planar,
            degrees: self.sphere.map(|sphere| sphere.axes),
            value_transform: self.limited_transform(),
            robust: self.robust,
            merge_distance: self.merge_distance,
            unguarded: !self.guard && !self.is_global(),
            ..Options::default()
        }
    }

    /// Whether it is one fit of all the sites.
    pub(crate) fn is_global(&self) -> bool {
        matches!(self.method, Method::Global | Method::Kriging)
    }

    /// The Gaussian process that it stands for, without its noise: with the polynomials that the kernel needs, an
    /// unknown mean, and its own as far as a stencil has room. Moving least squares have no kernel beside theirs.
    pub(crate) fn process(&self) -> Space {
        let usual = Space::new(self.kernel.clone());
        let has_room = |&degree: &usize| {
            Monomials::count(self.dimension, degree) <= STENCIL_MONOMIALS.max(self.dimension + 1)
        };
        let highest = if self.method == Method::Mls {
            Some(1)
        } else {
            (0..STENCIL_MONOMIALS).take_while(has_room).last()
        };
        let own = self.degree.min(highest);
        usual.clone().with_degree(usual.degree().max(own).max(Some(0)))
    }

    /// Whether the kernel is smoother than the cubic spline.
    pub(crate) fn is_smooth(&self) -> bool {
        self.kernel.smoothness() > Power::CUBIC.smoothness()
    }

    /// Whether far sites still add to what near ones tell, so that a stencil predicts far worse than the whole fit.
    pub(crate) fn gains_from_every_site(&self) -> bool {
        self.is_smooth() && self.smoothing < NEXT_TO_NO_NOISE
    }

    /// What the user knows of the values, with the limits that they show.
    pub(crate) fn limited_transform(&self) -> ValueTransform {
        let own = self.value_transform;
        ValueTransform { min: own.min.or(self.limits[0]), max: own.max.or(self.limits[1]), ..own }
    }

    /// Each fit of the average with its weight, this one first. None of them is an average, or calm.
    pub(crate) fn members(&self) -> Result<Vec<(f64, Self)>, Error> {
        let first = Self { average: Average::default(), calm: None, ..self.clone() };
        let mut all = vec![(self.average.rest(), first.clone())];
        for Member { weight, kernel, epsilon, degree, smoothing, skew, scale, anisotropy } in
            self.average.0.clone()
        {
            let kernel = named_kernel(&kernel, epsilon, self.geometry().dimension(self.dimension))?;
            all.push((
                weight,
                Self { kernel, degree, smoothing, skew, scale, anisotropy, ..first.clone() },
            ));
        }
        Ok(all)
    }

    /// These settings as a member of another's average.
    pub(crate) fn as_member(&self, weight: f64) -> Member {
        let Self { degree, smoothing, skew, scale, anisotropy, .. } = self.clone();
        let (kernel, epsilon) =
            (self.kernel.built_in_name().unwrap_or_default(), self.kernel.epsilon());
        Member { weight, kernel, epsilon, degree, smoothing, skew, scale, anisotropy }
    }

    /// Checks what text or a file gave for the geometry and the values, here and in the average.
    pub(crate) fn check(&self) -> Result<(), Error> {
        ensure(self.calm.is_none_or(|reach| reach > 0.0), || {
            "the reach of a calm fit must be positive".to_owned()
        })?;
        ensure(self.rank != Some(0), || "the rank must be at least 1".to_owned())?;
        for (_, own) in self.members()? {
            check_lengths(own.scale.as_deref(), own.log_axes.as_deref(), self.dimension)?;
            own.anisotropy.check(self.dimension)?;
            ensure(own.skew.is_none_or(f64::is_normal), || {
                "the skew must be finite, and not 0".to_owned()
            })?;
            let is_straight = own.period.is_none() && (own.sphere.is_none() || self.dimension == 2);
            let has_axes = own.log_axes.is_none() || (own.period.is_none() && own.sphere.is_none());
            ensure(has_axes && (is_straight || own.anisotropy == Anisotropy::NONE), || {
                "these axes wrap, and take no logarithm or anisotropy".to_owned()
            })?;
        }
        Ok(())
    }

    pub(crate) fn tolerance_or_usual(&self) -> f64 {
        self.tolerance.unwrap_or(meshfree_global::Iterative::TOLERANCE)
    }

    pub(crate) fn geometry(&self) -> Geometry {
        Geometry::new(self.scale.as_deref(), self.sphere)
            .with_periods(self.period.as_deref())
            .with_knees(self.log_axes.as_deref())
            .with_anisotropy(&self.anisotropy, self.middle)
    }
}

fn has_shape(kernel: &AnyKernel, epsilon: f64) -> bool {
    !kernel.is_scale_free() || epsilon != 1.0
}

/// A built-in kernel. One that needs no shape comes without one, as it was given.
pub(crate) fn named_kernel(name: &str, epsilon: f64, dimension: usize) -> Result<AnyKernel, Error> {
    let kernel = AnyKernel::parse(name, dimension)?;
    Ok(if has_shape(&kernel, epsilon) { kernel.with_epsilon(epsilon)? } else { kernel })
}

impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.options().fmt(f)
    }
}
