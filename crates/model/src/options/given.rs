//! The options themselves.

use meshfree_core::Progress;
use meshfree_kernels::AnyKernel;
use meshfree_local::Profile;
use meshfree_saddle::Smoothing;
use ndarray::{Array2, ArrayView2};

use super::average::Average;
use super::zones::Zones;
use crate::geometry::{Anisotropy, Geometry, Sphere};
use crate::lines::Lines;
use crate::method::{Method, Takes};
use crate::side::Side;
use crate::transform::ValueTransform;

/// A setting that may be left alone, given, or handed to the search.
#[derive(Debug, Clone, Default)]
pub(crate) enum Choice<T> {
    #[default]
    Unset,
    Auto,
    Given(T),
}

impl<T> Choice<T> {
    pub(crate) fn given(&self) -> Option<&T> {
        if let Self::Given(value) = self { Some(value) } else { None }
    }
}

/// What the user says about a fit. The rest is chosen from the data.
///
/// A [`Builder`](crate::Builder) sets them by type, and [`set`](Self::set) by the names of the command's flags.
/// They display as those flags.
///
/// ```
/// let mut options = meshfree_model::Options::default();
/// options.set("scale", "1,2.5")?;
/// options.set("kernel", "cubic")?;
/// assert_eq!(options.to_string(), "--kernel cubic --scale 1,2.5");
/// # Ok::<(), meshfree_model::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) kernel: Option<AnyKernel>,
    /// A kernel that is built once the dimension is known.
    pub(crate) kernel_name: Option<String>,
    pub(crate) epsilon: Option<f64>,
    pub(crate) degree: Option<Option<usize>>,
    pub(crate) smoothing: Choice<Smoothing>,
    pub(crate) neighbors: Option<usize>,
    pub(crate) tolerance: Option<f64>,
    pub(crate) weight: Option<Profile>,
    pub(crate) rank: Option<usize>,
    pub(crate) steps: Option<usize>,
    pub(crate) threshold: Option<f64>,
    pub(crate) period: Option<Vec<f64>>,
    pub(crate) log_axes: Option<Vec<f64>>,
    pub(crate) scale: Choice<Vec<f64>>,
    pub(crate) anisotropy: Option<Anisotropy>,
    pub(crate) geographic: bool,
    pub(crate) planar: bool,
    /// The coordinates that are longitude and latitude, if that is known.
    pub(crate) degrees: Option<[usize; 2]>,
    /// What follows from those three for the sites at hand.
    pub(crate) sphere: Option<Sphere>,
    pub(crate) value_transform: ValueTransform,
    pub(crate) skew: Option<f64>,
    pub(crate) calm: Option<f64>,
    pub(crate) average: Average,
    pub(crate) robust: bool,
    pub(crate) merge_distance: Option<f64>,
    pub(crate) unguarded: bool,
    pub(crate) sigma: Option<Vec<f64>>,
    pub(crate) gradient: Option<Array2<f64>>,
    pub(crate) covariates: Option<Array2<f64>>,
    /// Their slopes, and whether they are axes too.
    pub(crate) drift: Option<Vec<f64>>,
    pub(crate) covariate_axes: Option<bool>,
    /// A coordinate that is a height beside a map, and so has a drift of its own.
    pub(crate) height: Option<usize>,
    /// The coordinate that is time, and whether sites that repeat in it have levels of their own.
    pub(crate) time: Option<usize>,
    pub(crate) stations: Option<bool>,
    pub(crate) lines: Option<Lines>,
    pub(crate) sides: Option<Array2<Side>>,
    pub(crate) classes: bool,
    pub(crate) regions: Option<Vec<Option<String>>>,
    pub(crate) zones: Option<Zones>,
    pub(crate) vectors: Vec<[usize; 2]>,
    /// Whether the user named those, so that they cannot give way to another option.
    pub(crate) insists_on_vectors: bool,
    pub(crate) derivative_order: usize,
    pub(crate) progress: Progress,
}

impl Options {
    /// The shape parameter, if it was given here or with the kernel.
    pub(crate) fn epsilon(&self) -> Option<f64> {
        self.epsilon.or_else(|| self.kernel.as_ref()?.given_epsilon())
    }

    /// Whether a smoothing other than 0 was asked for.
    pub(crate) fn smooths(&self) -> bool {
        !matches!(self.smoothing, Choice::Unset | Choice::Given(Smoothing::Uniform(0.0)))
    }

    /// The period of the values, if they are angles.
    pub fn circular(&self) -> Option<f64> {
        self.value_transform.period
    }

    /// Whether it asks for a fit that departs from the values: by a smoothing, or by a method that always smooths.
    pub fn smooths_on_purpose(&self) -> bool {
        self.smooths() || matches!(self.method, Method::Mls | Method::Kriging)
    }

    /// Whether the smoothing is to be chosen even for a kernel that was given.
    pub(crate) fn asks_for_smoothing(&self) -> bool {
        match self.smoothing {
            Choice::Auto => true,
            Choice::Unset => self.sigma.is_some(),
            Choice::Given(_) => false,
        }
    }

    /// Whether it would suit the samples with more rows, as it does unless it has a smoothing for each.
    pub fn takes_more_rows(&self) -> bool {
        !matches!(self.smoothing, Choice::Given(Smoothing::BySite(_)))
    }

    /// Whether a kernel was given, as itself or by a name that the sites have yet to settle.
    pub(crate) fn has_kernel(&self) -> bool {
        self.kernel.is_some() || self.kernel_name.is_some()
    }

    /// Whether the user left it to us what the values are, and how they are fitted.
    pub fn says_nothing_of_values(&self) -> bool {
        !self.has_kernel() && self.value_transform == ValueTransform::default() && !self.classes
    }

    /// Whether the kernel is to be chosen. A smoothing that is given has its meaning only for a known one.
    pub(crate) fn leaves_kernel_open(&self) -> bool {
        !self.has_kernel() && self.smoothing.given().is_none_or(Smoothing::is_zero)
    }

    /// Whether the fit is one of all the sites with a kernel of our choice, which we then answer for.
    pub(crate) fn chooses_calm(&self) -> bool {
        let is_global = self.method.takes(Takes::Tolerance) && self.neighbors.is_none();
        is_global && self.leaves_kernel_open() && !self.unguarded && self.gradient.is_none()
    }

    /// Whether the axes' lengths are to be chosen, though the user did not say so.
    pub(crate) fn finds_lengths(&self) -> bool {
        let has_open_kernel = self.leaves_kernel_open()
            && self.method.takes(Takes::AnyKernel)
            && self.gradient.is_none();
        matches!(self.scale, Choice::Unset)
            && self.sphere.is_none()
            && self.epsilon.is_none()
            && self.anisotropy.as_ref().map_or(has_open_kernel, Anisotropy::is_open)
    }

    /// Whether the direction is to vary over the map.
    pub(crate) fn varies_direction(&self) -> bool {
        self.anisotropy.as_ref().is_some_and(Anisotropy::is_local)
    }

    /// Whether a direction was given, or one that varies.
    pub(crate) fn has_direction(&self) -> bool {
        self.varies_direction()
            || self.anisotropy.as_ref().is_some_and(|given| given.matrix().is_some())
    }

    /// The geometry of what was given, before any anisotropy.
    pub(crate) fn geometry(&self) -> Geometry {
        Geometry::new(self.scale.given().map(Vec::as_slice), self.sphere)
            .with_periods(self.period.as_deref())
            .with_knees(self.log_axes.as_deref())
    }

    /// The sphere on which these sites are measured, if any. Options that speak of longitude and latitude
    /// as two straight axes give the plane: a period, a logarithm, a length for each, or one direction for more than a region's map.
    pub(crate) fn sphere_for(&self, sites: ArrayView2<'_, f64>) -> Option<Sphere> {
        if self.geographic {
            return Some(Sphere::in_kilometres(self.degrees.unwrap_or([0, 1])));
        }
        let sphere = Sphere::in_degrees(self.degrees.filter(|_| !self.planar)?);
        let differs =
            |lengths: &Vec<f64>| lengths.get(sphere.axes[0]) != lengths.get(sphere.axes[1]);
        let is_regional_map =
            || sites.ncols() == 2 && sphere.is_regional(sphere.in_space(sites).view());
        let is_plane = self.period.is_some()
            || self.log_axes.is_some()
            || self.scale.given().is_some_and(differs)
            || (self.has_direction() && !is_regional_map());
        (!is_plane).then_some(sphere)
    }
}
