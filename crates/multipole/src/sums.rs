//! The entry point: a kernel between two point sets, ready for any weights.

use meshfree_core::points::{check_sites, check_targets, check_values};
use meshfree_core::{Operator, Progress};
use meshfree_kernels::{AnyKernel, Derivative};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, aview1, s};

use crate::Error;
use crate::direct::{Block, Direct};
use crate::far::{Column, Far};
use crate::sorted::Sorted;
use crate::split::Split;
use crate::tree::Tree;

/// In each dimension, the pairs of points that cost as much as making the translations.
const LEAST_PAIRS: [usize; 3] = [1 << 20, 1 << 23, 1 << 26];
/// A point's way through the tree costs as much as this many values of the kernel.
const LEAST_POINTS: usize = 400;
/// Higher derivatives of a series magnify its rounding too much.
const HIGHEST_DERIVATIVE: usize = 2;
/// Targets that share a copy of the sources in a direct sum.
const BLOCK: usize = 32;

/// Sums of a kernel's translates, from fixed sources to fixed targets.
///
/// ```
/// use meshfree_multipole::{Multipole, Operator, kernels::Power, ndarray::array};
///
/// // The slope of |x|³ + 2 |x - 1|³ at 3.
/// let (sources, target) = (array![[0.0], [1.0]], array![[3.0]]);
/// let mut sums = Multipole::new(&Power::CUBIC.into(), sources.view(), target.view())?;
/// assert_eq!(sums.sum(&Operator::partial(&[1]), array![[1.0], [2.0]].view(), 1e-9)?, array![[51.0]]);
/// # Ok::<(), meshfree_multipole::Error>(())
/// ```
#[derive(Debug)]
pub struct Multipole {
    kernel: AnyKernel,
    /// The sources and the targets, as they were given.
    points: [Sorted; 2],
    are_targets_sources: bool,
    is_direct: bool,
    /// Each is made when it is first needed. The tree has the points in an order of its own.
    split: Option<Option<Split>>,
    tree: Option<(Tree, [Sorted; 2])>,
    far: Far,
    progress: Progress,
}

impl Multipole {
    /// Prepares sums from the sources, `n × d`, to the targets, `m × d`. They are direct where that
    /// is faster, and above three dimensions.
    pub fn new(
        kernel: &AnyKernel,
        sources: ArrayView2<'_, f64>,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Self, Error> {
        let is_direct = !Self::is_faster(sources.nrows(), targets.nrows(), sources.ncols());
        Ok(Self {
            is_direct,
            are_targets_sources: sources == targets,
            ..Self::direct(kernel, sources, targets)?
        })
    }

    /// Prepares sums over every pair, in linear memory. They check the fast ones.
    pub fn direct(
        kernel: &AnyKernel,
        sources: ArrayView2<'_, f64>,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Self, Error> {
        check_sites(sources)?;
        check_targets(targets, sources.ncols())?;
        Ok(Self {
            kernel: kernel.clone(),
            points: [Sorted::as_given(sources), Sorted::as_given(targets)],
            are_targets_sources: false,
            is_direct: true,
            split: None,
            tree: None,
            far: Far::default(),
            progress: Progress::default(),
        })
    }

    /// Whether the multipole method beats the direct sum between so many points.
    pub fn is_faster(sources: usize, targets: usize, dimension: usize) -> bool {
        (1..=LEAST_PAIRS.len()).contains(&dimension)
            && sources.min(targets) >= LEAST_POINTS
            && sources.saturating_mul(targets) >= LEAST_PAIRS[dimension - 1]
    }

    /// Sets the callback for progress.
    pub fn set_progress(&mut self, progress: Progress) {
        self.progress = progress;
    }

    /// The operator applied to `Σ w_j K(x, y_j)`: one row a target, and a column for each column of
    /// weights. Each is within the tolerance, or within rounding if that is more.
    ///
    /// It keeps the tables that it makes, so later sums are faster.
    pub fn sum(
        &mut self,
        operator: &Operator,
        weights: ArrayView2<'_, f64>,
        tolerance: f64,
    ) -> Result<Array2<f64>, Error> {
        if tolerance.is_nan() || tolerance < 0.0 {
            return Err(Error::Tolerance(tolerance));
        }
        let [sources, targets] = &self.points;
        check_values(weights, sources.len())?;
        let derivative = Derivative::new(&self.kernel, operator, sources.dimension)?;
        let mut result = Array2::zeros((targets.len(), weights.ncols()));
        let mut done = 0;
        if !self.is_direct && tolerance > 0.0 && *operator == Operator::value() {
            let split = || Split::new(&self.kernel, [sources, targets], self.are_targets_sources);
            if let Some(split) = self.split.get_or_insert_with(split) {
                while done < weights.ncols()
                    && let Some(sums) =
                        split.sum(&derivative, weights.column(done), tolerance, &self.progress)?
                {
                    result.column_mut(done).assign(&aview1(&sums));
                    done += 1;
                }
            }
        }
        let (weights, rest) = (weights.slice(s![.., done..]), result.slice_mut(s![.., done..]));
        if !rest.is_empty() {
            self.sum_whole((operator, &derivative), weights, tolerance, rest)?;
        }
        if !result.iter().all(|sum| sum.is_finite()) {
            self.kernel.check_order(operator.order())?;
            return Err(Error::NotFinite);
        }
        Ok(result)
    }

    /// Writes the sums without splitting the kernel: through the tree, or directly.
    fn sum_whole(
        &mut self,
        (operator, derivative): (&Operator, &Derivative),
        given: ArrayView2<'_, f64>,
        tolerance: f64,
        mut result: ArrayViewMut2<'_, f64>,
    ) -> Result<(), Error> {
        let Self { kernel, points, tree, far, progress, .. } = self;
        let (levels, [sources, targets]) =
            if self.is_direct || operator.order() > HIGHEST_DERIVATIVE {
                (None, &*points)
            } else {
                let (tree, points) =
                    tree.get_or_insert_with(|| Tree::new(points[0].view(), points[1].view()));
                (Some(&tree.levels), &*points)
            };
        let (columns, mut weights) = (given.ncols(), Vec::with_capacity(given.len()));
        for column in given.columns() {
            weights.extend(sources.rows.iter().map(|&row| column[row as usize]));
        }
        let direct = Direct::new(derivative, [sources, targets], &weights);
        let mut sums = vec![0.0; targets.len() * columns];
        if let Some(levels) = levels {
            for (at, weights) in weights.chunks_exact(sources.len()).enumerate() {
                let column =
                    Column { kernel, levels, sources, targets, operator, weights, tolerance };
                let mut own = vec![0.0; targets.len()];
                for rough in far.add(&column, &mut own, progress)? {
                    Direct { weights, ..direct }.add(&rough, &mut own, progress)?;
                }
                sums.chunks_exact_mut(columns).zip(own).for_each(|(sums, own)| sums[at] = own);
            }
            let is_mirrored = self.are_targets_sources && operator.order() == 0;
            for level in levels {
                Direct { is_mirrored, ..direct }.add(&level.near, &mut sums, progress)?;
            }
        } else {
            direct.add(
                &Block::all_pairs(sources.len(), targets.len(), BLOCK),
                &mut sums,
                progress,
            )?;
        }
        for (&row, sums) in targets.rows.iter().zip(sums.chunks_exact(columns)) {
            for (column, &sum) in sums.iter().enumerate() {
                result[(row as usize, column)] = sum;
            }
        }
        Ok(())
    }
}
