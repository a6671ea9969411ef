//! Solve, estimate, and refine where the error is made, until the estimate is within the tolerance.

use std::sync::Arc;

use ndarray::Array2;

use super::basis::HIGHEST;
use super::difference::{Compared, Excused};
use super::sizing::{HALVED, per_cell};
use super::space::Space;
use crate::cells::Cells;
use crate::domain::volume;
use crate::error::ensure;
use crate::statement::Posed;
use crate::{Equation, Error, Facet, Spacing};

// Each pair has the figure for the plane, and that for space.

/// The degrees that are taken, and by how much one exceeds the digits of the tolerance.
const DEGREES: [(usize, usize); 2] = [(4, HIGHEST), (3, 4)];
const ABOVE_DIGITS: [usize; 2] = [1, 0];
/// The unknowns at the start, and the fewest for each eigenvalue.
const FIRST_UNKNOWNS: [f64; 2] = [1000.0, 1500.0];
const PER_MODE: f64 = 100.0;
/// The error must be within the tolerance in all but the first share of the volume, since beside a jump it never
/// is. Once refinement has added so many unknowns, the second share is excused.
const EXCUSED: [f64; 2] = [1e-9, 5e-3];
const EFFORT: [f64; 2] = [100_000.0, 30_000.0];
/// Refinement ends at this many unknowns, which take some tens of seconds; or at twice those that it starts with.
const MOST_UNKNOWNS: [f64; 2] = [1_000_000.0, 150_000.0];
/// So many time steps cost as much as a factorisation.
const STEPS_PER_SOLVE: f64 = 64.0;
/// A round takes the cells whose share of the error is within this factor of the largest, and shortens their edges to this share.
/// It multiplies the cells by at most the last figure.
const MARKED: f64 = 8.0;
const SHORTENED: [f64; 2] = [HALVED, 0.72];
const GROWTH: usize = 3;
/// More rounds than take a cell from the domain's width to the finest.
const MOST_ROUNDS: usize = 60;
/// A solution is smooth if its error falls faster than this power of the cells' size. At a re-entrant corner the power is under 1.
const SMOOTH_ORDER: f64 = 1.6;

/// A solution by elements.
pub(crate) struct Weak {
    pub(crate) space: Space,
    pub(crate) values: Array2<f64>,
    pub(crate) eigenvalues: Vec<f64>,
    /// The estimated error, as a share of the `scale`.
    pub(crate) error: f64,
    pub(crate) scale: f64,
    pub(crate) excused: Option<Excused>,
    pub(crate) steps: usize,
    pub(crate) is_smooth: bool,
}

pub(crate) struct Adaptive<'a> {
    posed: &'a Posed<'a>,
    cells: Arc<Cells>,
    degree: usize,
    steps: usize,
}

impl<'a> Adaptive<'a> {
    /// Coarse cells in the facets, at a degree that suits the tolerance.
    pub(crate) fn new(posed: &'a Posed<'a>, facets: &[Facet]) -> Result<Self, Error> {
        let (pde, at) = (posed.pde, posed.dimension - 2);
        let cells = Cells::new(facets, &pde.materials, pde.tolerance)?;
        ensure(cells.misfit <= pde.tolerance.max(Weak::USABLE), || {
            "tetrahedra could not be fitted to the solid, which may cut itself or have very thin parts; mend it, or give --method rbf-fd".to_owned()
        })?;
        if let Some(name) =
            posed.absent(&cells.cells.iter().map(|cell| cell.material).collect::<Vec<_>>())
        {
            return Err(Error::Problem(format!(
                "the material `{name}` covers no part of the domain"
            )));
        }
        let digits = (-pde.tolerance.log10()).round() as usize;
        let mut degree = (digits + ABOVE_DIGITS[at]).clamp(DEGREES[at].0, DEGREES[at].1);
        while degree > 2
            && cells.len() as f64 * per_cell(posed.dimension, degree) > MOST_UNKNOWNS[at]
        {
            degree -= 1;
        }
        let mut own = Self { posed, cells: Arc::new(cells), degree, steps: 0 };
        own.refine_to_count(volume(facets), FIRST_UNKNOWNS[at])?;
        Ok(own)
    }

    fn refine_to_count(&mut self, volume: f64, unknowns: f64) -> Result<bool, Error> {
        let spacing = (volume / unknowns).powf((self.posed.dimension as f64).recip());
        self.refine_to(&|_| spacing)
    }

    /// Refines until the unknowns are at most about this far apart. Returns whether they were not.
    pub(crate) fn refine_to(&mut self, spacing: Spacing<'_>) -> Result<bool, Error> {
        Arc::make_mut(&mut self.cells).refine_to(spacing, self.degree)
    }

    pub(crate) fn space(&self) -> Space {
        Space::new(self.cells.clone(), self.degree)
    }

    /// Refines until the cells see the equation's data, or can hold its modes.
    pub(crate) fn prepare(&mut self, equation: &Equation<'_>) -> Result<(), Error> {
        let data = match equation {
            Equation::Poisson { source, .. } => vec![(source, 0.0)],
            Equation::Heat { initial, source, stepping } => {
                let shares: &[f64] = if source.changes() { &[0.01, 0.5, 1.0] } else { &[0.0] };
                shares
                    .iter()
                    .map(|share| (source, share * stepping.time))
                    .chain([(initial, 0.0)])
                    .collect()
            }
            Equation::Eigen(count) => {
                let whole = (0..self.cells.len()).map(|cell| self.cells.simplex(cell).volume).sum();
                return self.refine_to_count(whole, PER_MODE * (*count).max(1) as f64).map(drop);
            }
        };
        let most = self.cells.len() + self.cells_for(EFFORT[self.posed.dimension - 2]);
        for own in data.into_iter().filter(|own| own.0.may_have_detail()) {
            Arc::make_mut(&mut self.cells).resolve(
                own,
                self.degree - 1,
                self.posed.pde.tolerance,
                most,
            )?;
        }
        Ok(())
    }

    /// The cells that cost as much as one solve for so many unknowns.
    fn cells_for(&self, unknowns: f64) -> usize {
        let solves = (self.steps as f64 / STEPS_PER_SOLVE).max(1.0);
        (unknowns / solves / per_cell(self.posed.dimension, self.degree)) as usize
    }

    /// The cells to refine, each with its new length, and the most urgent first. They are those whose difference has
    /// the most energy, since their error spreads; and those that miss the `goal` by themselves, unless their `error` is excused.
    fn marked(&self, compared: &Compared, goal: f64, error: f64) -> Vec<(usize, f64)> {
        let (dimension, finest) = (self.posed.dimension, self.cells.finest());
        let urgency = |cell: usize| {
            let length = self.cells.longest(cell).0;
            let energy = compared.cells[cell].swing * length.powf(dimension as f64 / 2.0 - 1.0);
            (length > finest).then_some((energy, cell, SHORTENED[dimension - 2] * length))
        };
        let mut cells: Vec<_> = (0..self.cells.len()).filter_map(urgency).collect();
        cells.sort_by(|a, b| b.0.total_cmp(&a.0));
        let least = cells.first().map_or(0.0, |worst| worst.0 / MARKED);
        let misses =
            |cell: usize| compared.cells[cell].swing > goal && compared.cells[cell].error <= error;
        cells.retain(|&(energy, cell, _)| energy > least || misses(cell));
        cells.into_iter().map(|(_, cell, length)| (cell, length)).collect()
    }

    pub(crate) fn solve(&mut self, equation: &Equation<'_>) -> Result<Weak, Error> {
        let (pde, at, first) = (self.posed.pde, self.posed.dimension - 2, self.cells.len());
        let (mut before, mut round) = (f64::INFINITY, 0);
        loop {
            let compared =
                Compared::new(&self.cells, self.degree, (self.posed, equation), &mut self.steps)?;
            let others = compared.of_steps + self.cells.misfit;
            let goal = (pde.tolerance - others).max(pde.tolerance / 2.0);
            let is_tired = self.cells.len() >= first + self.cells_for(EFFORT[at]);
            let (mut error, mut excused) = compared.error(goal, EXCUSED[usize::from(is_tired)]);
            let is_smooth = !is_tired && error * SHORTENED[at].powf(-SMOOTH_ORDER) <= before;

            round += 1;
            pde.progress.report("refining", round, MOST_ROUNDS)?;
            if error > goal {
                let (marked, mut finer) =
                    (self.marked(&compared, goal, error), (*self.cells).clone());
                let affordable =
                    (finer.room() / per_cell(self.posed.dimension, self.degree)) as usize;
                let most = self.cells_for(MOST_UNKNOWNS[at]).max(2 * first).min(affordable);
                if round < MOST_ROUNDS && finer.refine(&marked, most.min(GROWTH * finer.len())) {
                    (self.cells, before) = (Arc::new(finer), error);
                    continue;
                }
                (error, excused) = compared.error(goal, EXCUSED[1]);
            }
            let Compared { space, values, eigenvalues, scale, .. } = compared;
            let (error, steps) = (error + others, self.steps);
            return Ok(Weak {
                space,
                values,
                eigenvalues,
                error,
                scale,
                excused,
                steps,
                is_smooth,
            });
        }
    }
}

impl Weak {
    /// A result with a larger error is refused, unless the tolerance allows it.
    pub(crate) const USABLE: f64 = 0.01;
}
