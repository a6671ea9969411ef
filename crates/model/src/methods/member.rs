//! One of the fits that a field is made of.

use meshfree_core::{MultiIndex, Operator, Progress};
use meshfree_local::{Field, Request};
use ndarray::ArrayView2;

use crate::error::Error;
use crate::fitted::Fitted;
use crate::geometry::Geometry;
use crate::jet::Jet;
use crate::problem::Problem;

#[derive(Debug, Clone)]
pub(super) struct Member {
    /// The map from the whole field's measured coordinates to its own.
    pub(super) geometry: Geometry,
    pub(super) problem: Problem,
    pub(super) fitted: Box<dyn Fitted>,
}

impl Member {
    /// Its partials of these orders at the whole field's targets, and the rest of its field.
    pub(super) fn jet(
        &self,
        targets: ArrayView2<'_, f64>,
        orders: &[MultiIndex],
        power: bool,
    ) -> Result<(Jet, Field), Error> {
        let partials = orders[1..].iter().map(|orders| Operator::partial(orders.counts()));
        let request = self.geometry.request(
            &partials.fold(Request::new().with_power(power), Request::with_derivative),
            targets,
        );
        let mut field =
            self.fitted.evaluate(&self.problem, self.geometry.measure(targets).view(), &request)?;
        let layers = (0..orders.len()).map(|layer| std::mem::take(field.layer_mut(layer)));
        Ok((Jet::new(orders.iter().cloned().zip(layers)), field))
    }

    pub(super) fn with_progress(self, progress: &Progress) -> Self {
        Self { fitted: self.fitted.with_progress(progress.clone()), ..self }
    }
}

/// For each column, the most by which any of the members misses its equations.
pub(super) fn residuals<'a>(members: impl Iterator<Item = &'a Member>) -> Result<Vec<f64>, Error> {
    let mut largest = Vec::new();
    for member in members {
        let own = member.fitted.residuals(&member.problem)?;
        largest.resize(own.len().max(largest.len()), 0.0);
        largest.iter_mut().zip(own).for_each(|(largest, miss)| *largest = miss.max(*largest));
    }
    Ok(largest)
}
