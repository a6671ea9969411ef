//! Solve, estimate, and refine where the error is made, until the estimate is within the tolerance.

use ndarray::Array2;

use super::basis::HIGHEST;
use super::difference::{Compared, Excused};
use super::graded::Graded;
use super::sizing::per_cell;
use super::space::Space;
use crate::cells::Cells;
use crate::error::ensure;
use crate::statement::Posed;
use crate::{Equation, Error, Facet, Spacing};

// Each pair has the figure for the plane, and that for space.

/// The lowest degree that is taken by choice, the highest at the start, and the highest of all.
const DEGREES: [(usize, usize, usize); 2] = [(4, 8, HIGHEST), (4, 4, 4)];
/// Where a solution is smooth, each degree divides its error by about the first number. One that does not by the second is taken back.
const DEGREE_GAINS: [f64; 2] = [3.0, 1.5];
/// The unknowns at the start, and the fewest for each eigenvalue.
const FIRST_UNKNOWNS: [f64; 2] = [1000.0, 1500.0];
const PER_MODE: f64 = 100.0;
/// The error must be within the tolerance in all but this share of the volume, since beside a jump it never
/// is. Once refinement has added the unknowns of the effort, the last share is excused.
const EXCUSED: [f64; 2] = [1e-9, 1e-4];
const MOST_EXCUSED: f64 = 5e-3;
const EFFORT: [f64; 2] = [100_000.0, 30_000.0];
/// Refinement ends at this many unknowns, which take up to some tens of seconds; or at twice those that it starts with. To save
/// a result that would be refused, it goes on to the ceiling.
const MOST_UNKNOWNS: [f64; 2] = [1_000_000.0, 150_000.0];
const CEILING: [f64; 2] = [1_000_000.0, 600_000.0];
/// So many time steps cost as much as a factorisation.
const STEPS_PER_SOLVE: f64 = 64.0;
/// A round takes the cells whose share of the error is within this factor of the largest, and multiplies the cells by at most the next.
const MARKED: f64 = 4.0;
const GROWTH: usize = 3;
/// More rounds than take a cell from the domain's width to the finest.
const MOST_ROUNDS: usize = 60;
/// The bar of progress is half full after so many.
const USUAL_ROUNDS: usize = 4;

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
    /// Before they are cut into layers.
    cells: Cells,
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
        let mut degree = (digits + 1).clamp(DEGREES[at].0, DEGREES[at].1);
        // A shape that needs many cells takes a lower degree, which leaves room to refine.
        let unknowns = |degree: usize| cells.len() as f64 * per_cell(posed.dimension, degree);
        while degree > 2 && unknowns(degree) > if degree > 3 { EFFORT[at] } else { CEILING[at] } {
            degree -= 1;
        }
        let mut own = Self { posed, cells, degree, steps: 0 };
        own.refine_to_count(FIRST_UNKNOWNS[at])?;
        Ok(own)
    }

    fn refine_to_count(&mut self, unknowns: f64) -> Result<bool, Error> {
        let spacing = (self.cells.volume() / unknowns).powf((self.posed.dimension as f64).recip());
        self.refine_to(&|_| spacing)
    }

    /// Refines until the unknowns are at most about this far apart. Returns whether they were not.
    pub(crate) fn refine_to(&mut self, spacing: Spacing<'_>) -> Result<bool, Error> {
        self.cells.refine_to(spacing, self.degree)
    }

    pub(crate) fn space(&self) -> Space {
        Space::new(self.cells.layered().0.into(), self.degree)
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
                return self.refine_to_count(PER_MODE * (*count).max(1) as f64).map(drop);
            }
        };
        let most = self.cells.len() + self.cells_for(EFFORT[self.posed.dimension - 2]);
        for own in data.into_iter().filter(|own| own.0.may_have_detail()) {
            self.cells.resolve(own, self.degree - 1, self.posed.pde.tolerance, most)?;
        }
        Ok(())
    }

    /// The cells that cost as much as one solve for so many unknowns.
    fn cells_for(&self, unknowns: f64) -> usize {
        let solves = (self.steps as f64 / STEPS_PER_SOLVE).max(1.0);
        (unknowns / solves / per_cell(self.posed.dimension, self.degree)) as usize
    }

    /// The cells at which refinement ends, from so many at `first`, while it has this error.
    fn most_cells(&self, first: usize, error: f64) -> usize {
        let dimension = self.posed.dimension;
        let unknowns = if error > Weak::USABLE { CEILING } else { MOST_UNKNOWNS }[dimension - 2];
        let affordable = (self.cells.room() / per_cell(dimension, self.degree)) as usize;
        self.cells_for(unknowns).max(2 * first).min(affordable)
    }

    /// The cells to refine, with the most urgent first. They are those whose difference has the most energy, since their error
    /// spreads; and those that miss the `goal` by most, unless they are among the small ones that the `error` excuses.
    fn marked(compared: &Compared, goal: f64, error: f64) -> Vec<usize> {
        let (cells, finest) = (&compared.space.cells, compared.space.cells.finest());
        let small = EXCUSED[cells.dimension - 2] * cells.volume();
        let misses = |cell: usize| {
            let is_excused =
                compared.cells[cell].error > error && cells.simplex(cell).volume < small;
            compared.cells[cell].swing > goal.max(error / MARKED) && !is_excused
        };
        let energy = |cell: usize| {
            let simplex = cells.simplex(cell);
            (compared.cells[cell].swing * simplex.volume.sqrt() / simplex.thickness(), cell)
        };
        let open = (0..cells.len()).filter(|&cell| cells.longest(cell).0 > finest);
        let mut cells: Vec<_> = open.map(energy).collect();
        cells.sort_by(|a, b| b.0.total_cmp(&a.0));
        let least = cells.first().map_or(0.0, |worst| worst.0 / MARKED);
        cells.retain(|&(energy, cell)| energy > least || misses(cell));
        cells.into_iter().map(|(_, cell)| cell).collect()
    }

    /// A higher degree, if the error is over the `goal` in most of the domain, and the cells can afford one. That costs far less than to split them all.
    fn higher_degree(&self, compared: &Compared, goal: f64) -> Option<usize> {
        let (at, cells) = (self.posed.dimension - 2, compared.cells.len() as f64);
        if compared.median_swing() <= goal || !self.posed.pde.velocity.is_empty() {
            return None;
        }
        let wanted =
            (compared.error(goal, MOST_EXCUSED).0 / goal).log(DEGREE_GAINS[0]).ceil() as usize;
        let affordable =
            self.cells_for(EFFORT[at]) as f64 * per_cell(self.posed.dimension, self.degree);
        let degrees = self.degree + 1..=self.degree.saturating_add(wanted).min(DEGREES[at].2);
        degrees.rev().find(|&degree| cells * per_cell(self.posed.dimension, degree) <= affordable)
    }

    pub(crate) fn solve(&mut self, equation: &Equation<'_>) -> Result<Weak, Error> {
        let (pde, at) = (self.posed.pde, self.posed.dimension - 2);
        let mut graded = Graded::new(self.cells.clone(), self.posed)?;
        let (first, mut round) = (graded.cells.len(), 0);
        // The degree before it was raised, and the median swing that the new one must come under.
        let (mut raised, mut may_raise) = (None, true);
        loop {
            round += 1;
            pde.progress.report("refining", round, round + USUAL_ROUNDS)?;
            let margins = graded.margins(self.degree);
            let compared = Compared::new(
                (&graded.cells, &margins),
                self.degree,
                (self.posed, equation),
                &mut self.steps,
            )?;
            let others = compared.of_steps + self.cells.misfit;
            let goal = (pde.tolerance - others).max(pde.tolerance / 2.0);
            let is_tired = graded.cells.len() >= first + self.cells_for(EFFORT[at]);
            let (mut error, mut excused) =
                compared.error(goal, if is_tired { MOST_EXCUSED } else { EXCUSED[at] });

            if error > goal {
                if let Some((degree, _)) =
                    raised.take().filter(|&(_, limit)| compared.median_swing() > limit)
                {
                    (self.degree, may_raise) = (degree, false);
                    continue;
                } else if let Some(degree) =
                    self.higher_degree(&compared, goal).filter(|_| may_raise)
                {
                    raised = Some((
                        self.degree,
                        compared.median_swing()
                            / DEGREE_GAINS[1].powi((degree - self.degree) as i32),
                    ));
                    self.degree = degree;
                    continue;
                }
                let at_last = compared.error(goal, MOST_EXCUSED);
                let most =
                    self.most_cells(first, at_last.0 + others).min(GROWTH * graded.cells.len());
                if round < MOST_ROUNDS
                    && let Some(finer) =
                        graded.refined(&Self::marked(&compared, goal, error), most, self.posed)?
                {
                    (self.cells, graded) = (finer.coarse.clone(), finer);
                    continue;
                }
                (error, excused) = at_last;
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
                is_smooth: !is_tired && graded.is_shallow(),
            });
        }
    }
}

impl Weak {
    /// A result with a larger error is refused, unless the tolerance allows it.
    pub(crate) const USABLE: f64 = 0.01;
}
