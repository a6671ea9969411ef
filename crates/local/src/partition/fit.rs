//! The fit of each patch, and its repair where it swings.

use meshfree_core::points::{Points, check_sites, check_values};
use meshfree_core::{Operator, Progress};
use meshfree_saddle::{Expansion, Prepared, Scratch, Space, interpolate_subsets};
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::cells::{Cell, Side, directions, lattice};
use super::{Lookup, Partition, Patch, backup_space};
use crate::{Error, Guard, Local, Tree};

/// Patches in one task, and tasks between reports of progress.
const TASK: usize = 512;
const TASKS: usize = 32;
/// In a gap, a kernel must miss by less than this share of what the backup does.
const CLEAR_GAIN: f64 = 0.7;

/// Options for fitting a [`Partition`].
#[derive(Debug, Clone)]
pub struct Patches {
    space: Space,
    size: Option<usize>,
    guard: Option<Guard>,
    progress: Progress,
}

impl Patches {
    /// Patches fitted in this space.
    pub fn new(space: Space) -> Self {
        Self { space, size: None, guard: None, progress: Progress::default() }
    }

    /// Sets the most sites under a patch's weight. A patch in a gap takes some more.
    #[must_use]
    pub fn with_size(self, size: usize) -> Self {
        Self { size: Some(size), ..self }
    }

    /// Fits a patch again with a rough kernel where it leaves the range of its own values by
    /// more than that range, and in a gap where it predicts its own sites no better than that kernel.
    #[must_use]
    pub fn with_guard(self, guard: Guard) -> Self {
        Self { guard: Some(guard), ..self }
    }

    /// Sets the callback for progress.
    #[must_use]
    pub fn with_progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    /// The size in this dimension: that set, or one that suits the degree.
    pub fn size(&self, dimension: usize) -> usize {
        let monomials = self
            .space
            .degree()
            .map_or(0, |degree| meshfree_polyspace::Monomials::count(dimension, degree));
        self.size.unwrap_or(
            monomials
                .saturating_mul(6)
                .clamp(if dimension <= 2 { 50 } else { 100 }, Local::MAX_NEIGHBORS),
        )
    }

    /// Fits the values.
    pub fn fit(
        &self,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<Partition, Error> {
        check_sites(sites)?;
        check_values(values, sites.nrows())?;
        self.space.smoothing().check(sites.nrows())?;
        let (points, dimension) = (Points::new(sites).into_owned(), sites.ncols());
        let (most, monomials) = (self.size(dimension), self.space.monomials(dimension)?.len());
        meshfree_saddle::Error::require(
            "the patch size",
            most as f64,
            (4..=Local::MAX_NEIGHBORS).contains(&most),
            "between 4 and 2000",
        )?;
        meshfree_linalg::memory::check(
            24.0 * sites.nrows() as f64 * (dimension + values.ncols() + 2) as f64,
        )?;
        let root = Cell::root(&points);
        let (outline, steps) = (root.sides.clone(), lattice(dimension));
        let (tree, mut cells) = rayon::join(|| Tree::new(sites), || root.leaves(&points, most, 0));
        let (tree, sizes) = (tree?, ((most / 3).max(2 * monomials), most));
        let (mut patches, count) = (Vec::with_capacity(cells.len()), cells.len());
        for wave in cells.chunks_mut(TASK * TASKS) {
            let task = |cells: &mut [Cell]| {
                let is_empty = |cell: &Cell| {
                    !cell.sites.iter().any(|&site| cell.contains(points.row(site as usize)))
                };
                let in_gaps: Vec<usize> =
                    (0..cells.len()).filter(|&at| is_empty(&cells[at])).collect();
                cells.iter_mut().for_each(|cell| cell.reach_out(&tree, &steps, sizes, &outline));
                let mut sound = Array2::ones((cells.len(), values.ncols()));
                self.judge_gaps(cells, &in_gaps, &points, values, &mut sound)?;
                self.fit_cells(cells, &points, values, &outline, sound)
            };
            for fitted in wave.par_chunks_mut(TASK).map(task).collect::<Vec<_>>() {
                patches.extend(fitted?);
            }
            self.progress.report("fitting", patches.len(), count)?;
        }
        Ok(Partition {
            space: self.space.clone(),
            lookup: Lookup::new(&patches),
            sites: points,
            patches,
            progress: self.progress.clone(),
        })
    }

    /// In a gap, a smooth kernel turns the roughness of far sites into swings. Marks the columns in
    /// which, on a third of the sites that such a patch reached out for, it does no better than the backup.
    fn judge_gaps(
        &self,
        cells: &[Cell],
        in_gaps: &[usize],
        points: &Points<'_>,
        values: ArrayView2<'_, f64>,
        sound: &mut Array2<f64>,
    ) -> Result<(), Error> {
        let Some(guard) = self.guard.as_ref().filter(|_| self.space.kernel().smoothness() > 1.25)
        else {
            return Ok(());
        };
        let split = |at: usize| {
            let (mut outer, cell) = (0, &cells[at]);
            let (held, known): (Vec<u32>, Vec<u32>) = cell.sites.iter().partition(|&&site| {
                let is_outer = !cell
                    .sides
                    .iter()
                    .zip(points.row(site as usize))
                    .all(|(side, &x)| side.holds(x));
                outer += usize::from(is_outer);
                is_outer && outer % 3 == 0
            });
            (held.len() >= 2).then_some((at, held, known))
        };
        let judged: Vec<_> = in_gaps.iter().filter_map(|&at| split(at)).collect();
        let misses = |space: &Space| -> Result<Array2<f64>, Error> {
            let value = Prepared::new(
                &Operator::value().into(),
                Some(space.kernel()),
                &space.monomials(points.dimension())?,
            )?;
            let fits = interpolate_subsets(
                space,
                points,
                values,
                &judged.iter().map(|(_, _, known)| &known[..]).collect::<Vec<_>>(),
            )?;
            let (mut misses, mut sums, mut scratch) = (
                Array2::zeros((judged.len(), values.ncols())),
                vec![0.0; values.ncols()],
                Scratch::default(),
            );
            for (((_, held, _), (fit, _)), mut misses) in
                judged.iter().zip(fits).zip(misses.rows_mut())
            {
                for site in held.iter().map(|&site| site as usize) {
                    fit.apply(&value, points.row(site), &mut sums, &mut scratch);
                    ndarray::azip!((miss in &mut misses, sum in &sums, value in values.row(site)) *miss += (sum - value).abs());
                }
            }
            Ok(misses)
        };
        let (own, rough) = (misses(&self.space)?, misses(&backup_space(&self.space))?);
        for ((at, column), &miss) in own.indexed_iter() {
            if miss > CLEAR_GAIN * rough[(at, column)] && miss > 0.0 && guard.watches(column) {
                sound[(judged[at].0, column)] = 0.0;
            }
        }
        Ok(())
    }

    /// `sound` has a row a cell, with 0 for each column that the backup is to fit.
    fn fit_cells(
        &self,
        cells: &mut [Cell],
        points: &Points<'_>,
        values: ArrayView2<'_, f64>,
        outline: &[Side],
        mut sound: Array2<f64>,
    ) -> Result<Vec<Patch>, Error> {
        let (directions, mut rows) =
            (&directions(points.dimension()), sound.rows_mut().into_iter());
        let fits = interpolate_subsets(
            &self.space,
            points,
            values,
            &cells.iter().map(|cell| &cell.sites[..]).collect::<Vec<_>>(),
        )?;
        let value = Prepared::new(
            &Operator::value().into(),
            Some(self.space.kernel()),
            &self.space.monomials(points.dimension())?,
        )?;
        let (mut scratch, mut probe, mut sums) =
            (Scratch::default(), Vec::new(), vec![0.0; values.ncols()]);
        let finish = |(cell, (mut fit, careful)): (
            &mut Cell,
            (Expansion, Option<meshfree_saddle::Saddle>),
        )| {
            let (mut sound, mut backup) = (rows.next().ok_or(meshfree_linalg::Error::Shape)?, None);
            if let Some(guard) = &self.guard {
                let ranges = guard.ranges_at(values, &cell.sites);
                for direction in directions {
                    cell.probe(direction, 0.8, &mut probe);
                    fit.apply(&value, &probe, &mut sums, &mut scratch);
                    (0..sums.len())
                        .filter(|&j| {
                            ranges[j].is_some_and(|range| crate::guard::leaves(sums[j], range))
                        })
                        .for_each(|j| sound[j] = 0.0);
                }
            }
            if sound.iter().any(|&share| share == 0.0) {
                let rough = interpolate_subsets(
                    &backup_space(&self.space),
                    points,
                    values,
                    &[&cell.sites],
                )?
                .pop();
                backup = rough.map(|(linear, _)| {
                    Box::new(linear.scaled(sound.mapv(|share| 1.0 - share).view()))
                });
                fit = fit.scaled(sound.view());
            }
            let span = careful
                .as_ref()
                .map(|saddle| saddle.span())
                .filter(|span| !span.is_unisolvent())
                .cloned()
                .map(Box::new);
            let ill_conditioned = careful.is_some_and(|saddle| saddle.is_ill_conditioned());
            Ok(Patch {
                sides: cell.opened(outline),
                nodes: std::mem::take(&mut cell.sites),
                fit,
                backup,
                span,
                ill_conditioned,
            })
        };
        cells.iter_mut().zip(fits).map(finish).collect()
    }
}
