//! Zones as the user gives them.

use std::fmt;
use std::sync::Arc;

use ndarray::ArrayView2;

use crate::error::Error;

pub(crate) type Levels = dyn Fn(ArrayView2<'_, f64>) -> Result<Vec<f64>, Error> + Send + Sync;

/// Where a field jumps. Each zone is fitted from its own sites alone.
///
/// ```
/// use meshfree_model::{Method, Interpolant, Query, Zones, ndarray::{Axis, array}, points::halton};
///
/// let sites = halton(800, 2);
/// let values = sites.map_axis(Axis(1), |p| p[1].sin() + f64::from(p[0] > 0.5)).insert_axis(Axis(1));
/// let cliff = Zones::function(|points| Ok(points.column(0).iter().map(|&x| f64::from(x > 0.5)).collect()));
/// for (zones, gap) in [(cliff, 1e-9), (Zones::auto(), 0.04)] {
///     let model = Interpolant::builder().with_method(Method::Mls).with_zones(zones).fit(sites.view(), values.view())?;
///     let beside = model.evaluate(array![[0.5 - gap, 0.5], [0.5 + gap, 0.5]].view(), &Query::new())?.values;
///     assert!((beside[(1, 0)] - beside[(0, 0)] - 1.0).abs() < 1e-3);
/// }
/// # Ok::<(), meshfree_model::Error>(())
/// ```
#[derive(Clone)]
pub struct Zones {
    /// `None` leaves the zones to be found.
    pub(crate) levels: Option<Arc<Levels>>,
    pub(crate) description: Option<Arc<serde_json::Value>>,
}

impl Zones {
    /// Finds the jumps from the data. A notice says how clear they are, and a tally counts the targets
    /// whose zone is in doubt.
    pub fn auto() -> Self {
        Self { levels: None, description: None }
    }

    /// The function gives a level for each row of some points: the same throughout a zone, or NaN for none.
    pub fn function(
        levels: impl Fn(ArrayView2<'_, f64>) -> Result<Vec<f64>, Error> + Send + Sync + 'static,
    ) -> Self {
        Self { levels: Some(Arc::new(levels)), description: None }
    }

    /// Adds what the caller can make that function again from. Without it, the fit cannot be saved.
    #[must_use]
    pub fn with_description(self, description: serde_json::Value) -> Self {
        Self { description: Some(description.into()), ..self }
    }
}

impl fmt::Debug for Zones {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Zones").field("is_given", &self.levels.is_some()).finish()
    }
}
