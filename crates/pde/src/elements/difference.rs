//! An equation solved at two degrees on the same cells, and what their difference says of the error.

use std::sync::Arc;

use ndarray::{Array2, ArrayView1, Axis, aview1, s};

use super::forms::Sampled;
use super::galerkin::{Galerkin, WeakForm};
use super::space::Space;
use crate::cells::Cells;
use crate::discrete::{Discrete, heat_scale, scale};
use crate::pace::{FEWEST_STEPS, MOST_STEPS, STEPS_SHARE, first_steps};
use crate::space::ends;
use crate::statement::Posed;
use crate::{Equation, Error, Function, Point, Stepping};

/// The small part of a domain where a solution's error may be over its estimate: beside a jump in the
/// data, in a thin layer, or along the edges of a solid.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Excused {
    /// Its share of the area or the volume.
    pub share: f64,
    /// The largest error that is estimated there, as a share of the range.
    pub error: f64,
    /// Where that is.
    pub place: Point,
}

/// What the difference is in one cell, as shares of the range.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct InCell {
    /// The estimate of the error.
    pub(super) error: f64,
    /// How much that varies over the cell. Error that is made elsewhere varies little.
    pub(super) swing: f64,
}

/// The solution at the higher degree.
pub(super) struct Compared {
    pub(super) space: Space,
    pub(super) values: Array2<f64>,
    pub(super) eigenvalues: Vec<f64>,
    /// What errors are shares of, and the error of the time steps.
    pub(super) scale: f64,
    pub(super) of_steps: f64,
    pub(super) cells: Vec<InCell>,
}

struct Pair<'a> {
    posed: &'a Posed<'a>,
    fine: &'a Space,
    coarse: &'a Space,
    cells: Vec<InCell>,
    /// The error in each cell, over the difference there.
    margins: &'a [f64],
}

/// The solutions, any eigenvalues, the scale, and the error of the steps.
type Outcome = (Array2<f64>, Vec<f64>, f64, f64);

fn column(function: &[f64]) -> Array2<f64> {
    aview1(function).insert_axis(Axis(1)).to_owned()
}

impl<'a> Pair<'a> {
    fn assembled(&self) -> Result<[Galerkin<'a>; 2], Error> {
        let (high, low) = rayon::join(
            || Galerkin::new(self.fine, self.posed),
            || Galerkin::new(self.coarse, self.posed),
        );
        Ok([high?, low?])
    }

    /// Takes in the difference of two solutions. Unless they are a `result`, it only shows where to refine.
    fn compare(&mut self, [high, low]: [ArrayView1<'_, f64>; 2], scale: f64, is_result: bool) {
        let (fine, coarse) = (self.fine, self.coarse);
        let [high, low] = [(fine, high.view()), (coarse, low.view())]
            .map(|(space, own)| space.in_cells(own, &space.basis.table(fine.basis.shares(), &[])));
        let differences = (high - low) / scale * aview1(self.margins).insert_axis(Axis(1));
        for (cell, own) in self.cells.iter_mut().zip(differences.rows()) {
            let (least, most) = ends(own);
            cell.swing = cell.swing.max(most - least);
            cell.error = cell.error.max(if is_result { most.max(-least) } else { 0.0 });
        }
    }

    fn of_one(&mut self, high: &[f64], low: &[f64]) -> Outcome {
        let scale = scale(high);
        self.compare([aview1(high), aview1(low)], scale, true);
        (column(high), Vec::new(), scale, 0.0)
    }

    fn steady(&mut self, shift: f64, source: &Function<'_>) -> Result<Outcome, Error> {
        let solve = |space: &Space| WeakForm::new(space, self.posed)?.steady(shift, source);
        let (high, low) = rayon::join(|| solve(self.fine), || solve(self.coarse));
        Ok(self.of_one(&high?, &low?))
    }

    fn heat(
        &mut self,
        data: [&Function<'_>; 2],
        stepping: &Stepping,
        steps: &mut usize,
    ) -> Result<Outcome, Error> {
        let [upper, lower] = self.assembled()?;
        let (pde, initial) = (self.posed.pde, upper.nodal(data[0]));
        if *steps == 0 {
            *steps =
                first_steps(self.posed, data[1], stepping, (&self.coarse.points, lower.places()))?;
        }
        if *steps == 0 {
            return Ok(self.of_one(&initial?, &lower.nodal(data[0])?));
        }
        // The steps take the start by its integrals, so it need have no value at a corner.
        let mut earlier = initial.map_or(0.0, |initial| scale(&initial));
        let allowed =
            |last: &[f64], earlier: f64| STEPS_SHARE * pde.tolerance * heat_scale(last, earlier);
        let march = lower.march(self.posed, data, stepping)?;
        let (low, change) = march.settle((steps, MOST_STEPS), FEWEST_STEPS, |last, range| {
            allowed(last, range.max(earlier))
        })?;
        drop(march);
        let high = upper.march(self.posed, data, stepping)?.run(*steps, FEWEST_STEPS)?;
        earlier = high.columns().into_iter().map(scale).fold(earlier, f64::max);
        let (last, scale) = (FEWEST_STEPS - 1, heat_scale(high.slice(s![.., -1]), earlier));
        // What moves leaves its error far from where it was made.
        let moves = !pde.velocity.is_empty() || data[1].changes();
        for state in if moves { 0 } else { last }..=last {
            let own = if state == last { scale } else { earlier.max(scale) };
            self.compare([high.column(state), low.column(state)], own, state == last);
        }
        Ok((high.slice_move(s![.., -1..]), Vec::new(), scale, change / scale))
    }

    /// Each mode is compared with its projection, since modes of nearly equal eigenvalues would not pair off.
    fn eigen(&mut self, count: usize) -> Result<Outcome, Error> {
        let [upper, lower] = self.assembled()?;
        upper.form.check_coupled()?;
        let (spectrum, shift) =
            (upper.eigen(count, &self.posed.pde.progress)?, lower.slowest_rate());
        let (fine, factors) = (self.fine, lower.system().shifted(shift)?);
        let table = fine.basis.table(self.coarse.rule.iter().map(|own| own.0), &[]);
        for (mode, value) in spectrum.modes.columns().into_iter().zip(&spectrum.values) {
            let source = fine.in_cells(mode, &table).iter().map(|u| (value + shift) * u).collect();
            let projection = factors.solve(&lower.moments_of(&Sampled::each(source)))?;
            self.compare([mode, aview1(&projection)], scale(mode).max(1.0), true);
        }
        Ok((spectrum.modes, spectrum.values, 1.0, 0.0))
    }
}

impl Compared {
    /// Solves at this degree and the one below. `steps` is the number of time steps that sufficed before, or 0.
    pub(super) fn new(
        (cells, margins): (&Arc<Cells>, &[f64]),
        degree: usize,
        (posed, equation): (&Posed<'_>, &Equation<'_>),
        steps: &mut usize,
    ) -> Result<Self, Error> {
        let (space, lower) = rayon::join(
            || Space::new(cells.clone(), degree),
            || Space::new(cells.clone(), degree - 1),
        );
        let mut pair = Pair {
            posed,
            fine: &space,
            coarse: &lower,
            cells: vec![InCell::default(); cells.len()],
            margins,
        };
        let (values, eigenvalues, scale, of_steps) = match equation {
            Equation::Poisson { shift, source } => pair.steady(*shift, source),
            Equation::Heat { initial, source, stepping } => {
                pair.heat([initial, source], stepping, steps)
            }
            Equation::Eigen(count) => pair.eigen(*count),
        }?;
        let cells = pair.cells;
        Ok(Self { space, values, eigenvalues, scale, of_steps, cells })
    }

    /// Each cell's figure, its share of the volume and its number, with the largest figures first.
    fn ranked(&self, figure: fn(&InCell) -> f64) -> Vec<(f64, f64, usize)> {
        let volumes: Vec<f64> =
            (0..self.cells.len()).map(|cell| self.space.cells.simplex(cell).volume).collect();
        let whole: f64 = volumes.iter().sum();
        let mut ranked: Vec<_> = (0..volumes.len())
            .map(|cell| (figure(&self.cells[cell]), volumes[cell] / whole, cell))
            .collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked
    }

    /// The swing that is passed in half of the volume.
    pub(super) fn median_swing(&self) -> f64 {
        let (ranked, mut passed) = (self.ranked(|own| own.swing), 0.0);
        let is_past_half = |own: &&(f64, f64, usize)| {
            passed += own.1;
            passed > 0.5
        };
        ranked.iter().find(is_past_half).map_or(0.0, |own| own.0)
    }

    /// The largest error, but for those over the `goal` in at most this `share` of the volume.
    pub(super) fn error(&self, goal: f64, share: f64) -> (f64, Option<Excused>) {
        let (ranked, mut excused) = (self.ranked(|own| own.error), None);
        let (worst, place) = (ranked[0].0, self.space.cells.simplex(ranked[0].2).middle());
        for (error, own, _) in ranked {
            let with_this = excused.map_or(0.0, |so_far: Excused| so_far.share) + own;
            if error <= goal || with_this > share {
                return (error, excused);
            }
            excused = Some(Excused { share: with_this, error: worst, place });
        }
        (worst, None)
    }
}
