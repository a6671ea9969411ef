//! Refinement that needs no solution: to a spacing, and to the detail of the data.

use meshfree_linalg::memory;

use super::basis::rule;
use super::space::spread;
use crate::cells::{Cells, Shares};
use crate::domain::{is_usable, unusable};
use crate::{Error, Function, Spacing};

/// A cell's longest edge over the spacing of its nodes times its degree: a little more than the diagonal of a square or a cube.
const DIAGONAL: [f64; 2] = [1.6, 2.0];
/// The bytes for each unknown, with the factors, in the plane and in space.
const BYTES: [f64; 2] = [2500.0, 8000.0];
/// A piece of a halved cell has an edge of at most this share of that cell's longest.
pub(super) const HALVED: f64 = 0.55;
/// Data is looked at in about this many points, in the plane and in space, and after each of at most so many refinements.
const PROBES: [f64; 2] = [5e4, 4e5];
const PROBINGS: usize = 12;
/// A cell's rule may miss this share of the tolerance, in units of the whole integral. Misses of either sign add up slowly.
const MISSED: f64 = 0.01;

/// About how many unknowns each cell adds at this degree.
pub(super) fn per_cell(dimension: usize, degree: usize) -> f64 {
    (degree as f64).powi(dimension as i32) / if dimension == 2 { 2.0 } else { 5.0 }
}

impl Cells {
    /// The largest number of unknowns that memory holds.
    pub(super) fn room(&self) -> f64 {
        memory::available() / BYTES[self.dimension - 2]
    }

    /// Refines until the nodes of this degree are at most about a spacing apart. Returns whether any cell was too large.
    pub(super) fn refine_to(&mut self, spacing: Spacing<'_>, degree: usize) -> Result<bool, Error> {
        let (before, plane) = (self.len(), self.dimension - 2);
        loop {
            let (mut wanted, mut unknowns) = (Vec::new(), 0.0);
            for cell in 0..self.len() {
                let (simplex, longest) = (self.simplex(cell), self.longest(cell).0);
                let own = spacing(simplex.middle());
                if !is_usable(own, simplex.middle()) {
                    return Err(unusable(own, simplex.middle()));
                }
                unknowns += simplex.volume / own.powi(self.dimension as i32);
                let limit = DIAGONAL[plane] * degree as f64 * own;
                wanted.extend((longest > limit).then_some((cell, limit.max(HALVED * longest))));
            }
            let unknowns = unknowns.max(self.len() as f64 * per_cell(self.dimension, degree));
            memory::check(BYTES[plane] * unknowns).map_err(|cause| {
                Error::Problem(format!(
                    "the spacing gives {unknowns:.1e} unknowns or more: {cause}; raise it"
                ))
            })?;
            if !self.refine(&wanted, usize::MAX) {
                return Ok(self.len() > before);
            }
        }
    }

    /// For each cell, the integrals of a function and of its size.
    fn integrals(
        &self,
        function: &Function<'_>,
        time: f64,
        rule: &[(Shares, f64)],
    ) -> Result<Vec<[f64; 2]>, Error> {
        let values = function.at(&spread(self, rule), time)?;
        let of_cell = |(cell, own): (usize, &[f64])| {
            let terms = own.iter().zip(rule).map(|(value, (_, weight))| value * weight);
            [terms.clone().sum(), terms.map(f64::abs).sum()]
                .map(|mean: f64| mean * self.simplex(cell).volume)
        };
        Ok(values.chunks(rule.len()).enumerate().map(of_cell).collect())
    }

    /// Refines, up to the `most` cells, where the rule of this degree misses what a much finer one finds in a function:
    /// a narrow peak or a jump. The solutions of two degrees might both miss that, and agree.
    pub(super) fn resolve(
        &mut self,
        (function, time): (&Function<'_>, f64),
        degree: usize,
        tolerance: f64,
        most: usize,
    ) -> Result<(), Error> {
        let (dimension, count) = (self.dimension, degree + self.dimension - 1);
        for _ in 0..PROBINGS {
            let affordable =
                (PROBES[dimension - 2] / self.len() as f64).powf((dimension as f64).recip());
            let coarse = self.integrals(function, time, &rule(dimension, count))?;
            let fine = self.integrals(
                function,
                time,
                &rule(dimension, (affordable as usize).max(count + 1)),
            )?;
            let allowed = MISSED * tolerance * fine.iter().map(|own| own[1]).sum::<f64>();
            let missed =
                (0..self.len()).filter(|&cell| (fine[cell][0] - coarse[cell][0]).abs() > allowed);
            let wanted: Vec<_> = missed.map(|cell| (cell, HALVED * self.longest(cell).0)).collect();
            if !self.refine(&wanted, most) {
                break;
            }
        }
        Ok(())
    }
}
