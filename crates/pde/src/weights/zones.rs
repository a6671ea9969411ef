//! Stencils that keep to one side of a jump.

use std::collections::BTreeMap;

use meshfree_local::Tree;
use meshfree_saddle::{Formulas, Functional, Slot};
use ndarray::{ArrayView2, Axis};

use crate::error::ensure;
use crate::{Error, Weights};

impl Weights {
    /// Formulas that take only nodes of their target's zone. With moving least squares, that is the thesis's MLS-VSDK (chapter 4)
    /// for a scale function whose jumps no weight spans. `zones` has a label for each node. A target's is in
    /// `of_targets`, or else is that of its nearest node. A point on an interface may be a node of both its zones.
    ///
    /// ```
    /// use meshfree_pde::{Operator, WeightMethod, Weights, points::halton};
    ///
    /// // The slope of |x - 0.5| is right up to the kink.
    /// let nodes = halton(400, 2);
    /// let zones: Vec<bool> = nodes.column(0).iter().map(|&x| x > 0.5).collect();
    /// let slope = [Operator::partial(&[1]).into()];
    /// let formulas = Weights::new().with_method(WeightMethod::Mls).in_zones(nodes.view(), &slope, nodes.view(), &zones, None)?;
    /// let found = formulas.into_matrix(0, 400)?.multiply(&(&nodes.column(0) - 0.5).abs().to_vec())?;
    /// assert!(found.iter().all(|slope| (slope.abs() - 1.0).abs() < 1e-10));
    /// # Ok::<(), meshfree_pde::Error>(())
    /// ```
    pub fn in_zones<Label: Ord>(
        &self,
        nodes: ArrayView2<'_, f64>,
        functionals: &[Functional],
        targets: ArrayView2<'_, f64>,
        zones: &[Label],
        of_targets: Option<&[Label]>,
    ) -> Result<Formulas, Error> {
        let counts = [zones.len(), of_targets.map_or(targets.nrows(), <[Label]>::len)];
        ensure(counts == [nodes.nrows(), targets.nrows()], || {
            "give one zone for each point".to_owned()
        })?;
        meshfree_core::points::check_targets(targets, nodes.ncols())?;
        functionals
            .iter()
            .try_for_each(|functional| functional.check(targets.nrows(), nodes.ncols()))?;

        // The rows of each zone's nodes, and those of its targets.
        let mut members = BTreeMap::<&Label, [Vec<usize>; 2]>::new();
        zones
            .iter()
            .enumerate()
            .for_each(|(row, zone)| members.entry(zone).or_default()[0].push(row));
        let (tree, mut near) = (Tree::new(nodes)?, Vec::new());
        let of_targets = of_targets.or((targets == nodes).then_some(zones));
        for (row, target) in targets.rows().into_iter().enumerate() {
            let zone = of_targets.map_or_else(
                || {
                    tree.nearest(&target.to_vec(), 1, &mut near);
                    &zones[near[0].site as usize]
                },
                |given| &given[row],
            );
            let unknown = || Error::Target { row, problem: "no node is in its zone".to_owned() };
            members.get_mut(zone).ok_or_else(unknown)?[1].push(row);
        }

        let mut all = Formulas::default();
        for [own, wanted] in members.into_values().filter(|[_, wanted]| !wanted.is_empty()) {
            let functionals: Vec<_> =
                functionals.iter().map(|functional| functional.select(&wanted)).collect();
            let found = self.formulas(
                nodes.select(Axis(0), &own).view(),
                &functionals,
                targets.select(Axis(0), &wanted).view(),
            );
            let in_zone = |error: Error| match error {
                Error::Input(cause) if !is_cancelled(&cause) => Error::Node {
                    row: own[0],
                    problem: format!("among the {} nodes of its zone, {cause}", own.len()),
                },
                error => error,
            };
            for formula in found.map_err(in_zone)?.iter() {
                let slot =
                    Slot { target: wanted[formula.slot.target as usize] as u32, ..formula.slot };
                let rows: Vec<u32> =
                    formula.nodes.iter().map(|&node| own[node as usize] as u32).collect();
                all.push(slot, &rows, |at| formula.weights[at], *formula.quality);
            }
        }
        all.sort();
        Ok(all)
    }
}

fn is_cancelled(error: &meshfree_local::Error) -> bool {
    *error == meshfree_core::Cancelled.into()
}
