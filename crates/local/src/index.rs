//! kiddo's kd-tree, on the sites under one fixed rotation.
//!
//! kiddo cuts the axes in turn, also those along which the sites do not differ, and a query must then
//! visit both halves. No survey line or plane lies along an axis of the rotated frame.

use std::num::NonZero;

use kiddo::{ImmutableKdTree, SquaredEuclidean};
use meshfree_core::points::Points;
use meshfree_core::statistics::{median, spread_rows};
use meshfree_linalg::memory;
use rayon::prelude::*;

use crate::order::spatial_order;

/// Sites whose indexing repays a task of its own.
const TASK: usize = 8192;
/// From this many sites on, the index is built faster after a spatial sort. Its builder reads
/// them through a permutation, and so misses the cache once they outgrow it.
const SORTED: usize = 1 << 19;
/// The centre is the median of this many sites, so that a stray one does not move it.
const CENTRED: usize = 31;
/// Centring and rotating move a point by less than this share of its distance from the centre.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// A site found by a query.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Neighbor {
    /// The squared distance.
    pub squared: f64,
    /// The row of the site.
    pub site: u32,
}

/// An index whose distances are true only to within its [`slack`](Index::slack).
pub(crate) trait Index: Send + Sync {
    /// Appends the nearest sites within the radius, up to `most`, in any order.
    fn find(
        &self,
        point: &[f64],
        most: Option<NonZero<usize>>,
        radius: f64,
        out: &mut Vec<Neighbor>,
    );

    /// Appends any of the sites within the radius, and stops at `most`.
    fn find_any(&self, point: &[f64], most: usize, radius: f64, out: &mut Vec<Neighbor>);

    /// The most by which it misjudges a distance of this size from the point.
    fn slack(&self, point: &[f64], distance: f64) -> f64;
}

/// The index of these sites. Above eight dimensions none is faster than a scan.
pub(crate) fn build(points: &Points<'_>) -> Option<Box<dyn Index>> {
    match points.dimension() {
        1 => Rotated::<1>::boxed(points),
        2 => Rotated::<2>::boxed(points),
        3 => Rotated::<3>::boxed(points),
        4 => Rotated::<4>::boxed(points),
        5..=8 => Rotated::<8>::boxed(points),
        _ => None,
    }
}

struct Rotation<const K: usize> {
    centre: [f64; K],
    matrix: [[f64; K]; K],
}

impl<const K: usize> Rotation<K> {
    /// The matrix is the orthogonal sine transform (DST-VII), with its first plane turned by a further
    /// 0.1 radians. No row of it is at right angles to an axis or to the diagonal of a grid.
    fn about(points: &Points<'_>) -> Self {
        let some = spread_rows(points.len(), CENTRED);
        let centre = std::array::from_fn(|axis| {
            median(some.iter().map(|&row| points.row(row).get(axis).copied().unwrap_or(0.0)))
        });
        let size = (2 * K + 1) as f64;
        let mut matrix: [[f64; K]; K] = std::array::from_fn(|i| {
            let angle = std::f64::consts::PI * (2 * i + 1) as f64 / size;
            std::array::from_fn(|j| 2.0 / size.sqrt() * (angle * (j + 1) as f64).sin())
        });
        if let [first, second, ..] = &mut matrix[..] {
            let (sine, cosine) = 0.1_f64.sin_cos();
            for (a, b) in first.iter_mut().zip(second) {
                (*a, *b) = (cosine * *a - sine * *b, sine * *a + cosine * *b);
            }
        }
        Self { centre, matrix }
    }

    /// The point about the centre, with zeros for the axes that it lacks.
    fn centred(&self, point: &[f64]) -> [f64; K] {
        std::array::from_fn(|axis| point.get(axis).map_or(0.0, |x| x - self.centre[axis]))
    }

    fn apply(&self, point: &[f64]) -> [f64; K] {
        let centred = self.centred(point);
        self.matrix.map(|row| row.iter().zip(&centred).map(|(a, x)| a * x).sum())
    }
}

struct Rotated<const K: usize> {
    rotation: Rotation<K>,
    tree: ImmutableKdTree<f64, K>,
}

impl<const K: usize> Rotated<K> {
    fn boxed(points: &Points<'_>) -> Option<Box<dyn Index>> {
        let rotation = Rotation::about(points);
        let order = if points.len() >= SORTED {
            spatial_order(points)
        } else {
            (0..points.len() as u32).collect()
        };
        let mut rows: Vec<[f64; K]> = memory::with_capacity(order.len());
        rows.par_extend(
            order
                .par_iter()
                .with_min_len(TASK)
                .map(|&row| rotation.apply(points.row(row as usize))),
        );
        let tree = ImmutableKdTree::<f64, K>::builder()
            .with_parallel_construction_threshold(TASK)
            .build_from_source(&rows, |row, axis| row[axis], |at, _| order[at]);
        Some(Box::new(Self { rotation, tree: tree.ok()? }))
    }
}

impl<const K: usize> Index for Rotated<K> {
    fn find(
        &self,
        point: &[f64],
        most: Option<NonZero<usize>>,
        radius: f64,
        out: &mut Vec<Neighbor>,
    ) {
        let (point, squared) =
            (self.rotation.apply(point), (radius * radius).max(f64::MIN_POSITIVE));
        let query = self.tree.query(&point);
        let found = match most {
            None => {
                return query.within::<SquaredEuclidean<f64>>(squared).unsorted().visit(|found| {
                    out.push(Neighbor { squared: found.distance, site: found.item })
                });
            }
            Some(most) if squared.is_finite() => {
                query.nearest_n::<SquaredEuclidean<f64>>(most).within(squared).unsorted().execute()
            }
            Some(most) => query.nearest_n::<SquaredEuclidean<f64>>(most).execute(),
        };
        out.extend(
            found.iter().map(|found| Neighbor { squared: found.distance, site: found.item }),
        );
    }

    fn find_any(&self, point: &[f64], most: usize, radius: f64, out: &mut Vec<Neighbor>) {
        let point = self.rotation.apply(point);
        let found = self
            .tree
            .query(&point)
            .within::<SquaredEuclidean<f64>>((radius * radius).max(f64::MIN_POSITIVE));
        out.extend(
            found
                .unsorted()
                .iter()
                .take(most)
                .map(|found| Neighbor { squared: found.distance, site: found.item }),
        );
    }

    fn slack(&self, point: &[f64], distance: f64) -> f64 {
        ROUNDING * (self.rotation.centred(point).iter().map(|x| x.abs()).sum::<f64>() + distance)
    }
}
