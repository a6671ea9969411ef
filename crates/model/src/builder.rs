//! Options by their types, one call each.

use std::marker::PhantomData;

use meshfree_core::{Operator, Progress};
use meshfree_kernels::AnyKernel;
use meshfree_saddle::Smoothing;
use ndarray::{Array2, ArrayView2};

use crate::lines::Lines;
use crate::options::{Choice, Options};
use crate::side::Side;
use crate::{Anisotropy, Average, Method, Transform, Zones};

/// What a [`Builder`] makes: an [`Interpolant`](crate::Interpolant), or a caller's type that holds one.
pub trait FromSamples: Sized {
    /// Why a fit fails.
    type Error;

    /// Fits the values at the sites.
    fn from_samples(
        options: &Options,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<Self, Self::Error>;
}

/// [`Options`] for a fit. What is set is never overridden, and an option that the method has no use for is refused.
///
/// ```
/// use meshfree_model::{Interpolant, Method, kernels::Power, points::halton};
///
/// let sites = halton(200, 2);
/// let builder = Interpolant::builder().with_method(Method::Local).with_kernel(Power::CUBIC);
/// let model = builder.fit(sites.view(), sites.sin().view())?;
/// assert_eq!(
///     model.settings().to_string(),
///     "--method local --kernel cubic --degree 1 --smoothing 0 --neighbors 30"
/// );
/// # Ok::<(), meshfree_model::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Builder<T> {
    options: Options,
    makes: PhantomData<fn() -> T>,
}

impl<T> From<Options> for Builder<T> {
    fn from(options: Options) -> Self {
        Self { options, makes: PhantomData }
    }
}

impl<T: FromSamples> Builder<T> {
    /// Fits the values, `n × m`, at the sites, `n × d`. Each column, in each region, gets the
    /// settings that it would get alone.
    ///
    /// # Errors
    ///
    /// [`Error::Sample`](crate::Error::Sample) names a row that is unusable, and [`Error::Invalid`](crate::Error::Invalid)
    /// options that contradict each other or the data. Whatever can be cleaned is, and is told in a notice.
    pub fn fit(
        &self,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<T, T::Error> {
        T::from_samples(&self.options, sites, values)
    }

    /// The options that were set.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// Sets the method.
    #[must_use]
    pub fn with_method(mut self, method: Method) -> Self {
        self.options.method = method;
        self
    }

    /// Sets the kernel. The smoothing then defaults to 0. A shape parameter that was set on the
    /// kernel counts as given, unless [`with_epsilon`](Self::with_epsilon) gives another.
    #[must_use]
    pub fn with_kernel(mut self, kernel: impl Into<AnyKernel>) -> Self {
        (self.options.kernel, self.options.kernel_name) = (Some(kernel.into()), None);
        self
    }

    /// Sets the shape parameter, which multiplies distances.
    #[must_use]
    pub fn with_epsilon(mut self, epsilon: f64) -> Self {
        self.options.epsilon = Some(epsilon);
        self
    }

    /// Sets the degree of the polynomials; `None` leaves them out.
    #[must_use]
    pub fn with_degree(mut self, degree: impl Into<Option<usize>>) -> Self {
        self.options.degree = Some(degree.into());
        self
    }

    /// Sets the smoothing: one number, or a vector with one for each row of the samples.
    #[must_use]
    pub fn with_smoothing(mut self, smoothing: impl Into<Smoothing>) -> Self {
        self.options.smoothing = Choice::Given(smoothing.into());
        self
    }

    /// Chooses the smoothing from the data, even though the kernel is given.
    #[must_use]
    pub fn with_auto_smoothing(mut self) -> Self {
        self.options.smoothing = Choice::Auto;
        self
    }

    /// Sets the number of neighbours. With the method left automatic, it implies [`Method::Local`].
    #[must_use]
    pub fn with_neighbors(mut self, neighbors: usize) -> Self {
        self.options.neighbors = Some(neighbors);
        self
    }

    /// Solves a global fit by iteration, until its largest residual is this share of the values'
    /// range. With the method left automatic, it implies [`Method::Global`].
    ///
    /// ```
    /// use meshfree_model::{Interpolant, kernels::ThinPlate, points::halton};
    ///
    /// let (sites, builder) = (halton(3000, 2), Interpolant::builder().with_kernel(ThinPlate::CLASSIC));
    /// let model = builder.with_tolerance(1e-8).fit(sites.view(), sites.sin().view())?;
    /// assert!(model.convergence().is_some_and(|worst| worst.share() <= 1e-8));
    /// # Ok::<(), meshfree_model::Error>(())
    /// ```
    #[must_use]
    pub fn with_tolerance(mut self, tolerance: f64) -> Self {
        self.options.tolerance = Some(tolerance);
        self
    }

    /// Solves a global fit by least squares on the kernel's translates at this many sites. That suits a smooth,
    /// positive definite kernel and noisy values, and takes linear time in any dimension.
    #[must_use]
    pub fn with_rank(mut self, rank: usize) -> Self {
        self.options.rank = Some(rank);
        self
    }

    /// Sets the weight of moving least squares. Without a shape parameter, it adapts to each stencil.
    #[must_use]
    pub fn with_weight(mut self, profile: meshfree_local::Profile) -> Self {
        self.options.weight = Some(profile);
        self
    }

    /// Sets the most sites that greedy selection takes for a target.
    #[must_use]
    pub fn with_steps(mut self, steps: usize) -> Self {
        self.options.steps = Some(steps);
        self
    }

    /// Stops greedy selection as soon as the power function is below this.
    #[must_use]
    pub fn with_threshold(mut self, threshold: f64) -> Self {
        self.options.threshold = Some(threshold);
        self
    }

    /// Gives the slopes of the one value column as further data: a row for each site, and a column for each
    /// coordinate. NaN marks one that is not known. A row with slopes need have no value.
    ///
    /// ```
    /// use meshfree_model::{Interpolant, Query, ndarray::array};
    ///
    /// let (sites, values, slopes) = (array![[0.0], [1.0]], array![[0.0], [1.0]], array![[0.0], [3.0]]);
    /// let model = Interpolant::builder().with_gradient(slopes).fit(sites.view(), values.view())?;
    /// assert!((model.evaluate(array![[0.5]].view(), &Query::new())?.values[(0, 0)] - 0.125).abs() < 1e-12);
    /// # Ok::<(), meshfree_model::Error>(())
    /// ```
    #[must_use]
    pub fn with_gradient(mut self, slopes: Array2<f64>) -> Self {
        self.options.gradient = Some(slopes);
        self
    }

    /// Gives covariates, with a row for each site. The field has a linear drift in them, and they are axes too if that predicts better.
    /// A [query](crate::Query::with_covariates) must give them at its targets.
    ///
    /// ```
    /// use meshfree_model::{Interpolant, Query, ndarray::{Axis, array}, points::halton};
    ///
    /// // It gets 6.5 degrees colder with each kilometre of height.
    /// let (sites, heights) = (halton(60, 2), 900.0 * &halton(60, 3).column(2).insert_axis(Axis(1)));
    /// let values = sites.column(0).insert_axis(Axis(1)).sin() - 0.0065 * &heights;
    /// let model = Interpolant::builder().with_covariates(heights).fit(sites.view(), values.view())?;
    /// let summit = model.evaluate(array![[0.5, 0.5]].view(), &Query::new().with_covariates(array![[2000.0]]))?;
    /// assert!((summit.values[(0, 0)] - 0.5_f64.sin() + 13.0).abs() < 0.01);
    /// # Ok::<(), meshfree_model::Error>(())
    /// ```
    #[must_use]
    pub fn with_covariates(mut self, covariates: Array2<f64>) -> Self {
        self.options.covariates = Some(covariates).filter(|all| all.ncols() > 0);
        self
    }

    /// Says that this coordinate is a height beside a map. If the kernel is left to the library, the field has a linear drift
    /// along it, and so goes on changing above the highest site.
    #[must_use]
    pub fn with_height(mut self, axis: usize) -> Self {
        self.options.height = Some(axis);
        self
    }

    /// Says that this coordinate is time. Sites that repeat in it are stations, and each keeps a level of its own if that predicts better.
    #[must_use]
    pub fn with_time(mut self, axis: usize) -> Self {
        self.options.time = Some(axis);
        self
    }

    /// Lets the field jump across faults, and crease along breaks.
    #[must_use]
    pub fn with_lines(mut self, lines: Lines) -> Self {
        self.options.lines = Some(lines);
        self
    }

    /// Says of each value whether it is only a bound, which the map then keeps.
    ///
    /// ```
    /// use meshfree_model::{Interpolant, Query, Side, ndarray::array};
    ///
    /// let (sites, values) = (array![[0.0], [1.0], [2.0], [3.0], [4.0]], array![[0.0], [1.0], [2.0], [3.0], [3.2]]);
    /// let sides = values.mapv(|value| if value > 3.0 { Side::Above } else { Side::At });
    /// let model = Interpolant::builder().with_sides(sides).fit(sites.view(), values.view())?;
    /// assert!((model.evaluate(array![[4.0]].view(), &Query::new())?.values[(0, 0)] - 4.0).abs() < 1e-6);
    /// # Ok::<(), meshfree_model::Error>(())
    /// ```
    #[must_use]
    pub fn with_sides(mut self, sides: Array2<Side>) -> Self {
        self.options.sides = Some(sides).filter(|all| all.iter().any(|&side| side != Side::At));
        self
    }

    /// Takes the one value column as codes. Each target gets the likeliest.
    ///
    /// ```
    /// use meshfree_model::{Interpolant, Query, ndarray::array};
    ///
    /// let model = Interpolant::builder().with_classes(true).fit(array![[0.0], [1.0]].view(), array![[11.0], [95.0]].view())?;
    /// assert_eq!(model.evaluate(array![[0.4], [0.6]].view(), &Query::new())?.values, array![[11.0], [95.0]]);
    /// # Ok::<(), meshfree_model::Error>(())
    /// ```
    #[must_use]
    pub fn with_classes(mut self, classes: bool) -> Self {
        self.options.classes = classes;
        self
    }

    /// Makes the field repeat along each coordinate with its period, which is 0 where it does not. One
    /// period serves all coordinates.
    ///
    /// ```
    /// use meshfree_model::{Interpolant, Query, ndarray::array, points::halton};
    ///
    /// let hours = halton(24, 1) * 24.0;
    /// let tide = (&hours * std::f64::consts::TAU / 12.0).sin();
    /// let model = Interpolant::builder().with_period(&[24.0]).fit(hours.view(), tide.view())?;
    /// assert!((model.evaluate(array![[75.0]].view(), &Query::new())?.values[(0, 0)] - 1.0).abs() < 1e-5);
    /// # Ok::<(), meshfree_model::Error>(())
    /// ```
    #[must_use]
    pub fn with_period(mut self, periods: &[f64]) -> Self {
        self.options.period = Some(periods.to_vec());
        self
    }

    /// Fits each zone apart, so that the field may jump between them.
    #[must_use]
    pub fn with_zones(mut self, zones: Zones) -> Self {
        self.options.zones = Some(zones);
        self
    }

    /// Measures each coordinate `x` as `asinh(x / knee)`, which is a logarithm above its knee. A knee of 0 leaves
    /// it as it is. A scale and an anisotropy apply after this.
    #[must_use]
    pub fn with_log_axes(mut self, knees: &[f64]) -> Self {
        self.options.log_axes = Some(knees.to_vec());
        self
    }

    /// Divides each coordinate by a length before distances are measured.
    #[must_use]
    pub fn with_scale(mut self, lengths: &[f64]) -> Self {
        self.options.scale = Choice::Given(lengths.to_vec());
        self
    }

    /// Chooses those lengths from the data.
    #[must_use]
    pub fn with_auto_scale(mut self) -> Self {
        self.options.scale = Choice::Auto;
        self
    }

    /// Sets the directions in which the field persists. They apply after any scale. With neither the
    /// kernel nor the scale given, they are chosen from the data.
    #[must_use]
    pub fn with_anisotropy(mut self, anisotropy: Anisotropy) -> Self {
        self.options.anisotropy = Some(anisotropy);
        self
    }

    /// Gives each row's measurement error, as a standard deviation in the values' units. The smoothing
    /// is then a factor on its square, and is chosen unless it is given.
    ///
    /// ```
    /// use meshfree_model::{Interpolant, Query, ndarray::Array2, points::halton};
    ///
    /// // One reading of a plane is far off, and is known to be doubtful.
    /// let sites = halton(50, 2);
    /// let (mut values, mut sigma) = (sites.dot(&Array2::ones((2, 1))), vec![1e-3; 50]);
    /// (values[(0, 0)], sigma[0]) = (9.0, 10.0);
    /// let model = Interpolant::builder().with_sigma(sigma).fit(sites.view(), values.view())?;
    /// let fitted = model.evaluate(sites.view(), &Query::new())?.values;
    /// assert!((fitted[(0, 0)] - sites.row(0).sum()).abs() < 0.01);
    /// # Ok::<(), meshfree_model::Error>(())
    /// ```
    #[must_use]
    pub fn with_sigma(mut self, sigma: Vec<f64>) -> Self {
        self.options.sigma = Some(sigma);
        self
    }

    /// Raises every result to at least this value. Minus infinity lifts a limit that the values suggest.
    #[must_use]
    pub fn with_min(mut self, min: f64) -> Self {
        self.options.value_transform.min = Some(min);
        self
    }

    /// Lowers every result to at most this value. Infinity lifts a limit that the values suggest.
    #[must_use]
    pub fn with_max(mut self, max: f64) -> Self {
        self.options.value_transform.max = Some(max);
        self
    }

    /// Fits a function of the values. Results are in the values' own units.
    #[must_use]
    pub fn with_transform(mut self, transform: Transform) -> Self {
        self.options.value_transform.transform = transform;
        self
    }

    /// Fits the logarithm of the values' height over a floor, and gives the mean of a new sample. The floor lies
    /// `skew` times as far below the least value as the median lies above it. A negative `skew` gives a ceiling.
    #[must_use]
    pub fn with_skew(mut self, skew: f64) -> Self {
        self.options.skew = Some(skew);
        self
    }

    /// Levels the field off beyond the samples' range: soon where the fit is in doubt, and within `reach` such
    /// ranges everywhere. A gross outlier then moves the field only as far as the nearest other site.
    #[must_use]
    pub fn with_calm(mut self, reach: f64) -> Self {
        self.options.calm = Some(reach);
        self
    }

    /// Averages the fit with others.
    #[must_use]
    pub fn with_average(mut self, average: Average) -> Self {
        self.options.average = average;
        self
    }

    /// Takes the values as angles with this period. Results are at least 0, and below the period.
    ///
    /// ```
    /// use meshfree_model::{Interpolant, Query, ndarray::array};
    ///
    /// let (sites, bearings) = (array![[0.0], [2.0]], array![[350.0], [20.0]]);
    /// let model = Interpolant::builder().with_circular(360.0).fit(sites.view(), bearings.view())?;
    /// let halfway = model.evaluate(array![[1.0]].view(), &Query::new())?.values[(0, 0)];
    /// assert!((halfway - 5.0).abs() < 1e-9);
    /// # Ok::<(), meshfree_model::Error>(())
    /// ```
    #[must_use]
    pub fn with_circular(mut self, period: f64) -> Self {
        self.options.value_transform.period = Some(period);
        self
    }

    /// Leaves out values that their neighbours contradict, and names them in a notice.
    #[must_use]
    pub fn with_robust(mut self, robust: bool) -> Self {
        self.options.robust = robust;
        self
    }

    /// Takes the first two coordinates as longitude and latitude in degrees, and measures distance in
    /// kilometres along the chord of a spherical Earth.
    #[must_use]
    pub fn with_geographic(mut self, geographic: bool) -> Self {
        self.options.geographic = geographic;
        self
    }

    /// Says which coordinates are longitude and latitude. Distance is then measured on the sphere, in degrees
    /// of arc, unless another option needs the plane.
    #[must_use]
    pub fn with_degrees(mut self, axes: Option<[usize; 2]>) -> Self {
        self.options.degrees = axes;
        self
    }

    /// Takes longitude and latitude as plain numbers.
    #[must_use]
    pub fn with_planar(mut self, planar: bool) -> Self {
        self.options.planar = planar;
        self
    }

    /// Says which value columns are the eastward and the northward component of a vector. On the sphere, each pair
    /// is fitted as one vector in space. Unless the caller `insists`, a logarithm or an angle makes them scalars.
    #[must_use]
    pub fn with_vectors(mut self, pairs: &[[usize; 2]], insists: bool) -> Self {
        (self.options.vectors, self.options.insists_on_vectors) = (pairs.to_vec(), insists);
        self
    }

    /// Gives each row of the samples a region. No region's values affect another's. A row without
    /// a label is skipped.
    #[must_use]
    pub fn with_regions(mut self, labels: Vec<Option<String>>) -> Self {
        self.options.regions = Some(labels);
        self
    }

    /// Merges the sites within this distance of each other, in place of the rule that needs no
    /// units. Zero merges only those that coincide.
    #[must_use]
    pub fn with_merge_distance(mut self, distance: f64) -> Self {
        self.options.merge_distance = Some(distance);
        self
    }

    /// Turns the repair of wild values on or off. It starts on, but leaves a global fit with a given kernel alone.
    #[must_use]
    pub fn with_guard(mut self, guard: bool) -> Self {
        self.options.unguarded = !guard;
        self
    }

    /// Names a derivative that will be asked of the model, so that whatever is chosen has it.
    #[must_use]
    pub fn with_derivative(mut self, operator: &Operator) -> Self {
        self.options.derivative_order = self.options.derivative_order.max(operator.order());
        self
    }

    /// Sets the callback for progress, for the fit and for the model's later work.
    #[must_use]
    pub fn with_progress(mut self, progress: Progress) -> Self {
        self.options.progress = progress;
        self
    }
}
