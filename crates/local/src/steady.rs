//! Formulas for values that amplify no data, found from the geometry alone.

use meshfree_core::Operator;
use meshfree_core::points::Points;
use meshfree_kernels::Power;
use meshfree_saddle::{Formula, Formulas, Space};
use ndarray::ArrayView2;

use crate::guard::{Guard, HARMLESS};
use crate::sweep::{Lowering, Sweep};
use crate::{Error, Local, Method};

impl Local {
    /// The formula of each target's value, in their order, and the targets at which it was replaced.
    ///
    /// Weights that add up to more than 10 in size give way to the first wider stencil that stays within 3, or else to the
    /// linear kernel with a constant.
    ///
    /// ```
    /// use meshfree_local::{Local, kernels::Power, ndarray::array, points::halton, saddle::Space};
    ///
    /// let local = Local::new(halton(100, 2).view(), Space::new(Power::CUBIC))?;
    /// let (formulas, replaced) = local.steady_formulas(array![[0.5, 0.5], [9.0, 0.5]].view())?;
    /// assert!(replaced == [1] && formulas.iter().all(|formula| formula.lebesgue() < 10.0));
    /// # Ok::<(), meshfree_local::Error>(())
    /// ```
    pub fn steady_formulas(
        &self,
        targets: ArrayView2<'_, f64>,
    ) -> Result<(Formulas, Vec<usize>), Error> {
        meshfree_core::points::check_targets(targets, self.tree.points().dimension())?;
        let (points, value) = (Points::new(targets), [Operator::value().into()]);
        let linear =
            Method::from(Space::new(Power::LINEAR).with_smoothing(self.method.smoothing()));
        let wider = (1..=self.widest()).map(|level| (&self.method, level, HARMLESS));
        let tries = [(&self.method, 0, Guard::STRONG)].into_iter().chain(wider).chain([(
            &linear,
            0,
            f64::INFINITY,
        )]);

        let (mut rows, mut found, mut replaced) =
            (crate::spatial_order(&points), Formulas::default(), None);
        let mut is_done = vec![false; points.len()];
        for (method, level, limit) in tries {
            let sweep = Sweep::new(self, method, &value, &points, Lowering::Freely, false)?;
            sweep.run(&rows, level, Formulas::clone, |formulas| {
                for formula in formulas.iter().filter(|formula| formula.lebesgue() <= limit) {
                    is_done[formula.slot.target as usize] = true;
                    found.copy(formula);
                }
            })?;
            rows.retain(|&row| !is_done[row as usize]);
            replaced
                .get_or_insert_with(|| (0..points.len()).filter(|&row| !is_done[row]).collect());
        }
        let (mut in_order, mut formulas): (Vec<Formula<'_>>, _) =
            (found.iter().collect(), Formulas::default());
        in_order.sort_unstable_by_key(|formula| formula.slot.target);
        in_order.into_iter().for_each(|formula| formulas.copy(formula));
        Ok((formulas, replaced.unwrap_or_default()))
    }
}
