//! A choice to make, and the choice made.

use meshfree_core::Progress;
use meshfree_kernels::AnyKernel;
use meshfree_saddle::{Smoothing, Space};

use crate::geometry::{Geometry, sphere};
use crate::options::Choice;
use crate::samples::Samples;
use crate::samples::evident::Evident;
use crate::{Anisotropy, Error, Method, Notice, Options, Settings};

/// Unless told otherwise, a kernel with a shape spans this many sites.
const SPANNED_SITES: usize = 30;

/// Settings that the search tried, and their error at held-out sites.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Compared {
    /// The settings.
    pub settings: Settings,
    /// The root mean square error at held-out sites, in the units of the column that they were tried on.
    pub rmse: f64,
    /// Their weight in the map, which is 0 for settings that it does without.
    pub weight: f64,
    /// Why these settings stand in the list, in words.
    pub reason: &'static str,
}

/// A method's choice to make, for one set of samples.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub(crate) options: &'a Options,
    pub(crate) method: Method,
    /// Without their outliers.
    pub(crate) samples: &'a Samples,
    pub(crate) evident: Evident,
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
    /// Their held-out error over their range: 0 for a polynomial, and 1 where it is not known.
    pub(crate) error: f64,
}

impl Chosen {
    pub(crate) fn new(columns: Vec<usize>, settings: Settings) -> Self {
        Self { columns, settings, compared: Vec::new(), notices: Vec::new(), error: 1.0 }
    }

    /// The settings chosen and those compared, for a method to complete.
    pub(crate) fn all_settings(&mut self) -> impl Iterator<Item = &mut Settings> {
        let compared = self.compared.iter_mut().map(|compared| &mut compared.settings);
        std::iter::once(&mut self.settings).chain(compared)
    }
}

impl<'a> Task<'a> {
    /// This task on other samples, such as some of the columns.
    pub(crate) fn on(&self, samples: &'a Samples) -> Self {
        Self { samples, ..*self }
    }

    /// The number of columns in a row that choose together: those that are tied, or the two of an angle.
    pub(crate) fn width(&self) -> usize {
        if self.evident.are_tied {
            self.samples.columns.len()
        } else {
            self.options.value_transform.width()
        }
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

    /// Settings with this kernel, and the degree that was given or else that it needs.
    pub(crate) fn start(&self, kernel: AnyKernel) -> Settings {
        let degree = self.options.degree.unwrap_or(Space::new(kernel.clone()).degree());
        self.settings(kernel, degree)
    }

    /// Settings with this kernel and degree, and otherwise with what every method takes from the options.
    pub(crate) fn settings(&self, kernel: AnyKernel, degree: Option<usize>) -> Settings {
        let (options, sites) = (self.options, self.samples.sites.view());
        let is_global = matches!(self.method, Method::Global | Method::Kriging);
        Settings {
            full_slopes: true,
            rank: options.rank,
            log_axes: self.geometry.knees().map(<[f64]>::to_vec),
            skew: options.skew,
            calm: options.calm,
            average: options.average.clone(),
            limits: self.evident.limits,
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
            value_transform: options.value_transform.finite(),
            robust: options.robust,
            // A global fit is the fit that was named, or else is calm.
            guard: !options.unguarded && !is_global,
            derivative_order: self.options.derivative_order,
            is_kernel_chosen: self.options.kernel.is_none(),
        }
    }
}

/// What a method lets the search change, beside what the user's `auto` opens.
pub(crate) struct Open {
    /// The kernels that compete, the plainest first.
    pub(crate) kernels: Vec<AnyKernel>,
    /// Whether their shapes are open.
    pub(crate) shape: bool,
    pub(crate) noise: bool,
    /// Whether each kernel takes the degree that it needs, or a plane.
    pub(crate) degree: bool,
    /// Whether the axes' lengths and directions are open.
    pub(crate) stretch: bool,
    /// The most fits that may be averaged. With any, the values may also be fitted by their logarithm.
    pub(crate) members: usize,
}

impl Open {
    /// For the kernel of these settings. Left to the library, it brings its noise along.
    pub(crate) fn for_named(task: &Task<'_>, start: &Settings) -> Self {
        let options = task.options;
        let is_unset = options.kernel.is_none() && matches!(options.smoothing, Choice::Unset);
        Self {
            kernels: vec![start.kernel.clone()],
            shape: options.epsilon().is_none(),
            noise: options.asks_for_smoothing() || is_unset,
            degree: options.leaves_kernel_open() && options.degree.is_none(),
            stretch: false,
            members: 0,
        }
    }

    /// For a method that has settled its kernel and degree, which a spline only stands in for.
    pub(crate) fn only_auto(task: &Task<'_>, start: &Settings) -> Self {
        Self {
            shape: false,
            noise: task.options.asks_for_smoothing(),
            degree: false,
            ..Self::for_named(task, start)
        }
    }
}
