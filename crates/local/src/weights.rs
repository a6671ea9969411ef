//! Each target's formulas, kept as weights.

use meshfree_core::points::{Points, check_targets};
use meshfree_saddle::{Formulas, Functional};
use ndarray::ArrayView2;

use crate::stretch::Metrics;
use crate::sweep::{Lowering, Sweep};
use crate::{Error, Local, Method, spatial_order};

/// The memory of one weight with its node, and of the rest of a formula.
const NODE_BYTES: f64 = 12.0;
const FORMULA_BYTES: f64 = 72.0;

impl Local {
    /// The formulas for each target and functional, in that order, with their power function if asked.
    ///
    /// Lowering stops at the functional's order, below which a formula does not converge.
    pub fn formulas(
        &self,
        functionals: &[Functional],
        targets: ArrayView2<'_, f64>,
        power: bool,
    ) -> Result<Formulas, Error> {
        check_targets(targets, self.tree.points().dimension())?;
        let count = targets.nrows() * functionals.len();

        let targets = Points::new(targets);
        let lowering = if self.lowering { Lowering::ToOrder } else { Lowering::Never };
        let mut sweep = Sweep::new(self, &self.method, functionals, &targets, lowering, power)?;
        if self.local_metric {
            sweep = sweep.with_metrics(Metrics::new(self, functionals, &targets));
        }
        let bytes = NODE_BYTES * sweep.stencil_size() as f64 + FORMULA_BYTES;
        meshfree_linalg::memory::check(count as f64 * bytes)?;
        // Formulas of the usual size are written straight to their place; these methods have none.
        let varies = matches!(self.method, Method::Greedy(_) | Method::Minimal(..))
            || self.method.radius().is_some();
        let (order, width) = (spatial_order(&targets), if varies { 0 } else { self.neighbors });
        Formulas::merge([targets.len(), functionals.len(), width], |add| {
            sweep.run(&order, 0, add, |()| {})
        })
    }
}
