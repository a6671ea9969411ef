//! A choice to make, and the choice made.

use meshfree_core::Progress;
use meshfree_kernels::AnyKernel;
use meshfree_saddle::Smoothing;

use crate::geometry::{Geometry, sphere};
use crate::samples::Samples;
use crate::{Anisotropy, Error, Method, Notice, Options, Settings};

/// Unless told otherwise, a kernel with a shape spans this many sites.
const SPANNED_SITES: usize = 30;

/// Settings that the search tried, and their error at held-out sites.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Compared {
    /// The settings.
    pub settings: Settings,
    /// The root mean square error, in the units of the column that they were tried on: a geometric
    /// mean of that at sites left out alone and, with twice the weight, that across holes.
    pub rmse: f64,
    /// Why these settings stand in the list, in words.
    pub reason: &'static str,
}

/// A method's choice to make, for one set of samples.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub(crate) options: &'a Options,
    pub(crate) method: Method,
    pub(crate) samples: &'a Samples,
    /// The geometry that measured the samples.
    pub(crate) geometry: &'a Geometry,
    pub(crate) progress: &'a Progress,
}

/// Columns that chose alike.
pub(crate) struct Chosen {
    /// The model's numbers for them, rising.
    pub(crate) columns: Vec<usize>,
    pub(crate) settings: Settings,
    /// What the first of them compared.
    pub(crate) compared: Vec<Compared>,
    pub(crate) notices: Vec<Notice>,
    /// Whether the data is exact, smooth and without gaps. Only told where [`Limits`] allow patches.
    pub(crate) suits_patches: bool,
    pub(crate) precision: Precision,
}

impl Chosen {
    pub(crate) fn new(columns: Vec<usize>, settings: Settings) -> Self {
        Self {
            columns,
            settings,
            compared: Vec::new(),
            notices: Vec::new(),
            suits_patches: false,
            precision: Precision::Coarse,
        }
    }

    /// The settings chosen and those compared, for a method to complete.
    pub(crate) fn all_settings(&mut self) -> impl Iterator<Item = &mut Settings> {
        let compared = self.compared.iter_mut().map(|compared| &mut compared.settings);
        std::iter::once(&mut self.settings).chain(compared)
    }
}

impl<'a> Task<'a> {
    /// The same task on other samples, such as some of the columns.
    pub(crate) fn on(&self, samples: &'a Samples) -> Self {
        Self { samples, ..*self }
    }

    /// The kernel given, or else this one.
    pub(crate) fn kernel_or(
        &self,
        default: impl FnOnce() -> Result<AnyKernel, Error>,
    ) -> Result<AnyKernel, Error> {
        self.options.kernel.clone().map_or_else(default, Ok)
    }

    /// The kernel with the shape given, or else the usual one.
    pub(crate) fn shaped(&self, kernel: AnyKernel) -> Result<AnyKernel, Error> {
        match self.options.epsilon() {
            Some(epsilon) => Ok(kernel.with_epsilon(epsilon)?),
            None => self.with_usual_shape(kernel),
        }
    }

    pub(crate) fn with_usual_shape(&self, kernel: AnyKernel) -> Result<AnyKernel, Error> {
        if kernel.is_scale_free() {
            return Ok(kernel);
        }
        let spanned = self.options.neighbors.unwrap_or(SPANNED_SITES);
        Ok(kernel.with_epsilon(meshfree_local::epsilon_for(self.samples.sites.view(), spanned)?)?)
    }

    /// Settings with this kernel and degree, and otherwise with what every method takes from the options.
    pub(crate) fn settings(&self, kernel: AnyKernel, degree: Option<usize>) -> Settings {
        let (options, sites) = (self.options, self.samples.sites.view());
        Settings {
            method: self.method,
            kernel,
            degree,
            smoothing: match self.options.smoothing.given() {
                None => 0.0,
                Some(Smoothing::Uniform(smoothing)) => *smoothing,
                // The samples' shares hold it.
                Some(_) => 1.0,
            },
            neighbors: None,
            tolerance: self.options.tolerance,
            weight: None,
            steps: options.steps,
            threshold: options.threshold,
            period: options.period.clone(),
            scale: self.geometry.scale().map(<[f64]>::to_vec),
            anisotropy: match &options.anisotropy {
                Some(given) if !given.is_open() => given.clone(),
                Some(open) if open.is_local() => Anisotropy::NONE.local(),
                _ => Anisotropy::NONE,
            },
            sphere: options.sphere,
            planar: options.planar,
            merge_distance: options.merge_distance,
            dimension: self.geometry.given_dimension(sites.ncols()),
            middle: if options.sphere.is_some() { sphere::middle(sites) } else { [0.0; 2] },
            value_transform: options.value_transform,
            robust: options.robust,
            guard: !self.options.unguarded,
            derivative_order: self.options.derivative_order,
            is_kernel_chosen: self.options.kernel.is_none(),
        }
    }
}

/// What a method lets the search change. The user's `auto` opens the smoothing and the stretch.
#[derive(Clone, Copy)]
pub(crate) struct Open {
    /// The kernel, and with it the degree, the smoothing and the stretch unless they are given.
    pub(crate) kernel: bool,
    /// The shape, unless it is given.
    pub(crate) shape: bool,
    pub(crate) smoothing: bool,
    /// The order of a Matérn kernel that competes with one that is not open.
    pub(crate) rival: Option<f64>,
    /// The degree on the trial's stencils.
    pub(crate) degree: Option<usize>,
}

impl Open {
    /// For a method that the trial's splines only stand in for, and so take at most a plane.
    pub(crate) fn with_degree(degree: Option<usize>) -> Self {
        Self {
            kernel: false,
            shape: false,
            smoothing: true,
            rival: None,
            degree: degree.min(Some(1)),
        }
    }
}

/// What the fit that follows can solve.
#[derive(Clone, Copy, Default)]
pub(crate) struct Limits {
    /// It iterates, and so takes no very smooth kernel,
    pub(crate) iterates: bool,
    /// unless patches stand in for it.
    pub(crate) may_patch: bool,
    /// It takes the nearest sites only, and sees across a gap only if a plane makes it reach there.
    pub(crate) is_short_sighted: bool,
}

/// How well held-out sites are predicted.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precision {
    /// No better than measured data is.
    Coarse,
    /// To four digits of the values' spread.
    Exact,
    /// To six, which is near what rounding leaves of a flat kernel.
    NearRounding,
}
