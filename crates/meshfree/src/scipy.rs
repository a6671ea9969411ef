//! What stands behind Python's `RBFInterpolator`: SciPy's own system wherever that is sound, and a cleaned
//! fit where the data needs one or the matrix has no room. It guesses nothing.

use meshfree_core::points::repeats;
use meshfree_core::{Operator, Progress};
use meshfree_global::Dense;
use meshfree_local::{Guard, Local, Request};
use meshfree_model::{Evaluation, Interpolant, Method, Notice};
use meshfree_polyspace::Frame;
use meshfree_saddle::{Expansion, Space};
use ndarray::{Array2, ArrayView2, Axis, s};

use crate::{Error, Model};

/// On clean data only weights that amplify this much count as nonsense, so that ordinary
/// extrapolation keeps SciPy's numbers.
pub const NONSENSE: f64 = 1e3;

/// A dense fit is checked at about this many sites. Rounding spreads its misses over all of them.
const CHECKED: usize = 32;

/// It may miss by this share of the size of its values.
const RESIDUAL: f64 = 1e-6;

/// A warning if the fit misses its equations, as it may while its system is not yet singular.
fn residual(
    dense: &Dense,
    space: &Space,
    values: ArrayView2<'_, f64>,
) -> Result<Option<Notice>, Error> {
    let (expansion, stride) = (dense.expansion(), values.nrows().div_ceil(CHECKED));
    let some = s![..;stride, ..];
    let fitted = expansion.evaluate(
        &Operator::value(),
        expansion.centres().slice(some),
        &Progress::default(),
    )?;
    let sizes =
        values.map_axis(Axis(0), |column| column.fold(0.0, |size: f64, x| size.max(x.abs())));
    let misses = fitted.indexed_iter().any(|((at, column), fitted)| {
        let row = at * stride;
        let slack = space.smoothing().at(row) * expansion.coefficients()[(row, column)];
        (fitted + slack - values[(row, column)]).abs() > RESIDUAL * sizes[column]
    });
    if !misses {
        return Ok(None);
    }
    Ok(Some(Notice::Residual(dense.residuals(values)?.into_iter().fold(0.0, f64::max))))
}

/// The fit that cleans the samples, and otherwise has SciPy's settings.
pub fn cleaned(
    space: &Space,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
    neighbors: Option<usize>,
    progress: Progress,
) -> Result<Interpolant, Error> {
    let builder = Interpolant::builder()
        .with_kernel(space.kernel().clone())
        .with_epsilon(space.kernel().epsilon())
        .with_degree(space.degree())
        .with_smoothing(space.smoothing().clone())
        .with_progress(progress);
    let builder = match neighbors {
        Some(neighbors) => builder.with_neighbors(neighbors),
        None => builder.with_method(Method::Global).with_guard(false),
    };
    Ok(builder.fit(sites, values)?)
}

/// An interpolant with SciPy's numbers.
///
/// ```
/// use meshfree::{Progress, kernels::Power, local::Request, ndarray::array, saddle::Space, scipy::Interpolator};
///
/// let (sites, values) = (array![[0.0], [1.0], [1.0]], array![[0.0], [1.0], [3.0]]);
/// let fit = Interpolator::fit(Space::new(Power::LINEAR), sites.view(), values.view(), None, Progress::default())?;
/// assert!((fit.evaluate(array![[0.5]].view(), &Request::new())?.values[(0, 0)] - 1.0).abs() < 1e-12);
/// # Ok::<(), meshfree::Error>(())
/// ```
#[derive(Debug)]
pub enum Interpolator {
    /// One dense solve, and a notice if it misses its data.
    Dense(Box<Dense>, Option<Notice>),
    /// A fit of each target's nearest sites, with their values and the guard against nonsense.
    Local(Box<(Local, Array2<f64>, Guard)>),
    /// What SciPy could not fit.
    Cleaned(Box<Model>),
}

impl Interpolator {
    /// Fits the values at the sites, all at once or by so many neighbours.
    pub fn fit(
        space: Space,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
        neighbors: Option<usize>,
        progress: Progress,
    ) -> Result<Self, Error> {
        let is_doubled = |rows: &Vec<usize>| {
            rows.iter().filter(|&&row| space.smoothing().at(row) == 0.0).count() > 1
        };
        let has_nan = |array: ArrayView2<'_, f64>| array.fold(false, |any, x| any | x.is_nan());
        let clean = |neighbors| {
            Ok(Self::Cleaned(Box::new(
                cleaned(&space, sites, values, neighbors, progress.clone())?.try_into()?,
            )))
        };
        space.smoothing().check(sites.nrows())?;
        if has_nan(sites) || has_nan(values) || repeats(sites).iter().any(is_doubled) {
            return clean(neighbors);
        }
        if let Some(neighbors) = neighbors.filter(|&neighbors| neighbors < sites.nrows()) {
            let guard = Guard::new(sites, values, space.degree())?.with_threshold(NONSENSE);
            let local = Local::new(sites, space)?.with_neighbors(neighbors)?.with_lowering(true);
            return Ok(Self::Local(Box::new((
                local.with_progress(progress),
                values.to_owned(),
                guard,
            ))));
        }
        if Dense::check_size(sites.nrows()).is_err() {
            return clean(None);
        }
        let dense = Dense::fit(&space, sites, values)?;
        if dense.is_singular()? {
            return clean(None);
        }
        let notice = residual(&dense, &space, values)?;
        Ok(Self::Dense(Box::new(dense.with_progress(progress)), notice))
    }

    /// A dense fit's coefficients, its polynomial, and the centre and the scale of that one's frame as two rows.
    pub fn solution(dense: &Dense) -> [Array2<f64>; 3] {
        let fit = dense.expansion();
        let frame = [fit.frame().centre(), fit.frame().scale()];
        let frame = Array2::from_shape_fn((2, frame[0].len()), |(row, axis)| frame[row][axis]);
        [fit.coefficients().to_owned(), fit.polynomial().to_owned(), frame]
    }

    /// The dense fit with that [`solution`](Self::solution).
    pub fn of_solution(
        space: &Space,
        sites: ArrayView2<'_, f64>,
        [coefficients, polynomial, frame]: [ArrayView2<'_, f64>; 3],
        progress: Progress,
    ) -> Result<Self, Error> {
        crate::error::ensure(frame.nrows() == 2, "a frame has a centre and a scale")?;
        let frame = Frame::from_parts(&frame.row(0).to_vec(), &frame.row(1).to_vec());
        let translates = Expansion::new(space.kernel(), sites, coefficients)?;
        let expansion = translates.with_polynomial(
            &space.monomials(sites.ncols())?,
            &frame,
            polynomial.to_owned(),
        )?;
        Ok(Self::Dense(
            Box::new(Dense::from_expansion(space, expansion)?.with_progress(progress)),
            None,
        ))
    }

    /// What was done to the data. A degree that is too low gets SciPy's own warning.
    pub fn notices(&self) -> Vec<crate::Notice> {
        let model = match self {
            Self::Dense(_, notice) => return crate::notice::notices(notice.clone()),
            Self::Local(_) => return Vec::new(),
            Self::Cleaned(model) => model,
        };
        let own = model
            .notices()
            .iter()
            .filter(|notice| !matches!(notice, Notice::LowDegree(_) | Notice::UnevenAxes(_)));
        let iterated =
            model.convergence().map(|worst| crate::Notice::Iterated(model.sites(), worst.share()));
        own.cloned().map(Into::into).chain(iterated).collect()
    }

    /// The values at the targets, and what else is requested.
    pub fn evaluate(
        &self,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Evaluation, Error> {
        Ok(match self {
            Self::Dense(dense, _) => dense.evaluate(targets, request)?.into(),
            Self::Local(fit) => {
                fit.0.recover_guarded(fit.1.view(), targets, request, Some(&fit.2))?.into()
            }
            Self::Cleaned(model) => {
                // These advise options that SciPy's class does not have.
                let mut results = model.evaluate(targets, &request.clone().into())?;
                (results.tally.negative, results.tally.extrapolated, results.tally.far) = (0, 0, 0);
                results
            }
        })
    }
}
