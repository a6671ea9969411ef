//! Moving least squares, also with variably scaled discontinuous weights (Karimnejad Esfahani,
//! thesis, chapter 4).

mod rule;
mod scale;
mod weight;

use std::fmt;
use std::sync::Arc;

use meshfree_core::points::Points;
use ndarray::Array2;

use crate::Error;
pub(crate) use rule::MlsRule;
pub use scale::ScaleFunction;
pub use weight::{Profile, Weight};

/// Settings for fitting a polynomial around each target by weighted least squares.
///
/// A derivative is that of the polynomial fitted at the target (Mirzaei, Schaback and Dehghan 2012).
///
/// ```
/// use meshfree_local::{Local, Mls, Profile, Request, ndarray::array, points::halton};
///
/// // Wendland's weight with ε = 4 ends at ¼, where about 200 of these sites lie.
/// let mls = Mls::with_weight(2, Profile::Wendland.with_epsilon(4.0)?).with_radius(0.25);
/// let sites = halton(1000, 2);
/// let field = Local::new(sites.view(), mls)?
///     .recover(sites.pow2().view(), array![[0.3, 0.5]].view(), &Request::new())?;
/// assert!((field.values - array![[0.09, 0.25]]).abs().sum() < 1e-14);
/// # Ok::<(), meshfree_local::Error>(())
/// ```
#[derive(Clone)]
pub struct Mls {
    pub(crate) degree: usize,
    weight: Arc<dyn Weight>,
    /// Whether distances are in units of the farthest neighbour's.
    relative: bool,
    scale: Option<Arc<dyn ScaleFunction>>,
    pub(crate) lifted_search: bool,
    pub(crate) radius: Option<f64>,
    full_slopes: bool,
}

impl Mls {
    /// A fit of this degree, with a weight that adapts: it fades out at each target's farthest
    /// neighbour. With Wendland's, which vanishes there, the field is continuous.
    pub fn new(degree: usize, profile: Profile) -> Result<Self, Error> {
        Ok(Self {
            relative: true,
            ..Self::with_weight(degree, profile.with_epsilon(profile.unit_shape())?)
        })
    }

    /// A fit of this degree, with a weight of the distance itself.
    pub fn with_weight(degree: usize, weight: impl Weight) -> Self {
        Self {
            degree,
            weight: Arc::new(weight),
            relative: false,
            scale: None,
            lifted_search: true,
            radius: None,
            full_slopes: false,
        }
    }

    /// Takes every site within this distance of a target, besides its nearest neighbours. A weight
    /// of the distance itself needs that: where the neighbours end before it does, the field jumps.
    #[must_use]
    pub fn with_radius(self, radius: f64) -> Self {
        Self { radius: Some(radius), ..self }
    }

    /// Makes a first derivative the slope of the values themselves, which also change as the weight moves with the
    /// target. Those of higher order stay the polynomial's: the values have kinks where the neighbours change.
    #[must_use]
    pub fn with_full_slopes(self, full_slopes: bool) -> Self {
        Self { full_slopes, ..self }
    }

    /// The distance at which a falling weight is down to this share of that at the centre, or of 1
    /// if that is infinite. `None` for a weight that adapts to each stencil.
    pub fn reach(&self, share: f64) -> Option<f64> {
        if self.relative {
            return None;
        }
        let at = |distance: f64| {
            let mut weight = [distance * distance];
            self.weight.apply(&mut weight);
            weight[0]
        };
        let level = share * if at(0.0).is_finite() { at(0.0) } else { 1.0 };
        // Positive floats order as their bits do, so bisecting those covers every scale.
        let (mut near, mut far) = (0, (1e3 * meshfree_core::points::MAX_COORDINATE).to_bits());
        while far - near > 1 {
            let middle = near.midpoint(far);
            if at(f64::from_bits(middle)) > level { near = middle } else { far = middle }
        }
        Some(f64::from_bits(far))
    }

    /// Measures distances between lifted points, so that sites across a jump of `ψ` count less or not at all.
    #[must_use]
    pub fn with_scale_function(self, scale: impl ScaleFunction) -> Self {
        Self { scale: Some(Arc::new(scale)), ..self }
    }

    /// Whether neighbours are found after lifting. They are by default: found before it, those
    /// beside a jump may nearly all lie across it, which leaves the fit singular.
    #[must_use]
    pub fn with_lifted_search(self, lifted_search: bool) -> Self {
        Self { lifted_search, ..self }
    }

    /// The points with `ψ` as a further coordinate, if there is a scale function.
    pub(crate) fn lift(&self, points: &Points<'_>) -> Result<Option<Array2<f64>>, Error> {
        let Some(scale) = &self.scale else { return Ok(None) };
        let entry = |(i, axis): (usize, usize)| {
            points.row(i).get(axis).copied().unwrap_or_else(|| scale.at(points.row(i)))
        };
        let lifted = Array2::from_shape_fn((points.len(), points.dimension() + 1), entry);
        meshfree_core::points::check_targets(lifted.view(), lifted.ncols())?;
        Ok(Some(lifted))
    }
}

impl fmt::Debug for Mls {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mls")
            .field("degree", &self.degree)
            .field("weight", &self.weight)
            .finish_non_exhaustive()
    }
}
