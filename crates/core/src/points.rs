//! Point sets. A set of `n` points in `d` dimensions is an `n × d` array, one row a point.

use ndarray::{Array2, ArrayView2};

use crate::Error;
use crate::simd::{Flat, Lanes, MAX_WIDTH};

/// The most coordinates that a point may have.
pub const MAX_DIMENSION: usize = 256;

/// The largest size of a coordinate. Squared distances stay far from overflow below it.
pub const MAX_COORDINATE: f64 = 1e100;

/// Checks that there are sites, of a supported dimension, with finite coordinates.
pub fn check_sites(sites: ArrayView2<'_, f64>) -> Result<(), Error> {
    match sites.dim() {
        (_, dimension) if !(1..=MAX_DIMENSION).contains(&dimension) => {
            Err(Error::Dimension(dimension))
        }
        (0, _) => Err(Error::NoPoints),
        (_, dimension) => check_targets(sites, dimension),
    }
}

/// Checks that the targets have the sites' dimension and finite coordinates. There may be none.
pub fn check_targets(targets: ArrayView2<'_, f64>, dimension: usize) -> Result<(), Error> {
    if targets.ncols() != dimension {
        return Err(Error::DimensionMismatch { expected: dimension, found: targets.ncols() });
    }
    if u32::try_from(targets.nrows()).is_err() {
        return Err(Error::TooManyPoints(targets.nrows()));
    }
    match first_failing(targets, |x| x.abs() <= MAX_COORDINATE) {
        Some((row, value)) => Err(Error::Coordinate { row, value }),
        None => Ok(()),
    }
}

/// The row and the value of the first entry that fails a test.
fn first_failing(array: ArrayView2<'_, f64>, test: impl Fn(f64) -> bool) -> Option<(usize, f64)> {
    // A fold runs in memory order and vectorises, where a search does neither.
    if array.fold(true, |all, &x| all & test(x)) {
        return None;
    }
    array.indexed_iter().find(|(_, x)| !test(**x)).map(|((row, _), &x)| (row, x))
}

/// Checks that `values` has one finite row for each of `sites` sites.
pub fn check_values(values: ArrayView2<'_, f64>, sites: usize) -> Result<(), Error> {
    if values.nrows() != sites {
        return Err(Error::Length {
            what: "rows of values",
            expected: sites,
            found: values.nrows(),
        });
    }
    first_failing(values, f64::is_finite).map_or(Ok(()), |(row, _)| Err(Error::Value(row)))
}

/// The least and the greatest entry of each column, NaN aside.
pub fn bounds(points: ArrayView2<'_, f64>) -> Vec<(f64, f64)> {
    let empty = (f64::INFINITY, f64::NEG_INFINITY);
    let columns = points.columns().into_iter();
    columns.map(|column| column.fold(empty, |(low, high), &x| (low.min(x), high.max(x)))).collect()
}

/// The bounds of the points that have all their coordinates.
pub fn present_bounds(points: ArrayView2<'_, f64>) -> Vec<(f64, f64)> {
    if !points.iter().any(|x| x.is_nan()) {
        return bounds(points);
    }
    let is_whole = |&row: &usize| !points.row(row).iter().any(|x| x.is_nan());
    bounds(select(points, &(0..points.nrows()).filter(is_whole).collect::<Vec<_>>()).view())
}

/// The length of a box's diagonal.
pub fn diagonal(bounds: &[(f64, f64)]) -> f64 {
    bounds.iter().fold(0.0, |diagonal, (low, high)| (high - low).hypot(diagonal))
}

/// How far a point lies from a box.
pub fn distance_from(bounds: &[(f64, f64)], point: impl IntoIterator<Item = f64>) -> f64 {
    let gap = |(x, (low, high)): (f64, &(f64, f64))| (low - x).max(x - high).max(0.0).powi(2);
    point.into_iter().zip(bounds).map(gap).sum::<f64>().sqrt()
}

/// These rows of an array, which must exist. ndarray's `select` takes ten times as long for short rows.
///
/// ```
/// let points = ndarray::array![[1.0, 2.0], [3.0, 4.0]];
/// assert_eq!(meshfree_core::points::select(points.view(), &[1]), ndarray::array![[3.0, 4.0]]);
/// ```
pub fn select(array: ArrayView2<'_, f64>, rows: &[usize]) -> Array2<f64> {
    Array2::from_shape_fn((rows.len(), array.ncols()), |(at, column)| array[(rows[at], column)])
}

/// The squared Euclidean distance.
#[inline]
pub fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// The sets of rows that hold the same point, each in rising order, sorted by their first row.
///
/// ```
/// let points = ndarray::array![[1.0, 2.0], [0.0, 0.0], [1.0, 2.0]];
/// assert_eq!(meshfree_core::points::repeats(points.view()), [[0, 2]]);
/// ```
pub fn repeats(points: ArrayView2<'_, f64>) -> Vec<Vec<usize>> {
    let points = Points::new(points);
    // Adding zero makes -0 and +0 one key.
    let key = |row: usize| points.row(row).iter().map(|x| (x + 0.0).to_bits());
    let mut suspects = sharing_a_digest(points.len(), |row| digest(key(row)));
    // Sorting by the digest seldom has to look at the points.
    suspects.sort_unstable_by_key(|&(digest, _)| digest);
    let mut repeats: Vec<Vec<usize>> = Vec::new();
    for alike in suspects.chunk_by_mut(|a, b| a.0 == b.0).filter(|alike| alike.len() > 1) {
        alike.sort_unstable_by(|a, b| key(a.1).cmp(key(b.1)).then(a.cmp(b)));
        for run in alike.chunk_by(|a, b| key(a.1).eq(key(b.1))).filter(|run| run.len() > 1) {
            repeats.push(run.iter().map(|&(_, row)| row).collect());
        }
    }
    repeats.sort_unstable();
    repeats
}

/// Knuth's multiplicative hash, whose high bits depend on all of the words.
fn digest(words: impl Iterator<Item = u64>) -> u64 {
    const GOLDEN_RATIO: u64 = 0x9e3779b97f4a7c15;
    words.fold(0, |sum, word| (sum.rotate_left(29) ^ word).wrapping_mul(GOLDEN_RATIO))
}

/// The digest and the row of each point whose digest starts like another's. Only these can repeat.
fn sharing_a_digest(count: usize, digest: impl Fn(usize) -> u64) -> Vec<(u64, usize)> {
    /// With a table this sparse, about one row in ten shares its bit by chance.
    const BITS_PER_ROW: usize = 16;
    let prefix = (BITS_PER_ROW * count).max(64).ilog2();
    let place = |digest: u64| {
        let at = digest >> (64 - prefix);
        (at as usize / 64, 1_u64 << (at % 64))
    };
    let mut seen = vec![(0, 0); 1 << (prefix - 6)];
    for row in 0..count {
        let (word, bit) = place(digest(row));
        let (once, twice) = &mut seen[word];
        *twice |= *once & bit;
        *once |= bit;
    }
    let is_shared = |(word, bit): (usize, u64)| seen[word].1 & bit != 0;
    (0..count).map(|row| (digest(row), row)).filter(|row| is_shared(place(row.0))).collect()
}

/// The first `count` points of Halton's sequence in the unit cube, the origin left out.
pub fn halton(count: usize, dimension: usize) -> Array2<f64> {
    let is_prime = |n: &usize| (2..=n.isqrt()).all(|factor| !n.is_multiple_of(factor));
    let bases: Vec<usize> = (2..).filter(is_prime).take(dimension).collect();
    Array2::from_shape_fn((count, dimension), |(row, axis)| {
        let (mut rest, mut mirrored, mut scale) = (row + 1, 0, 1);
        while rest > 0 {
            mirrored = mirrored * bases[axis] + rest % bases[axis];
            scale *= bases[axis];
            rest /= bases[axis];
        }
        mirrored as f64 / scale as f64
    })
}

/// A point set whose rows are slices, for inner loops. It copies only a strided view.
///
/// ```
/// use meshfree_core::points::{Points, halton, squared_distance};
///
/// let sites = halton(10, 1);
/// let points = Points::new(sites.view());
/// assert_eq!(squared_distance(points.row(0), points.row(1)), 0.0625);
/// ```
#[derive(Debug, Clone)]
pub struct Points<'a> {
    coordinates: std::borrow::Cow<'a, [f64]>,
    shape: (usize, usize),
}

impl<'a> Points<'a> {
    /// The rows of an `n × d` view.
    pub fn new(points: ArrayView2<'a, f64>) -> Self {
        let copy = || points.iter().copied().collect();
        Self { coordinates: points.to_slice().map_or_else(copy, Into::into), shape: points.dim() }
    }

    /// A copy of the points that borrows nothing.
    pub fn into_owned(self) -> Points<'static> {
        self.stored_in(Vec::new())
    }

    /// A copy of these points, in storage that the caller has prepared, such as on large pages.
    pub fn stored_in(self, mut storage: Vec<f64>) -> Points<'static> {
        storage.clear();
        storage.extend_from_slice(&self.coordinates);
        Points { coordinates: storage.into(), shape: self.shape }
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.shape.0
    }

    /// Whether there are no points.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of coordinates of a point.
    pub fn dimension(&self) -> usize {
        self.shape.1
    }

    /// One point. Like any index, `row` must be in range.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.coordinates[row * self.shape.1..][..self.shape.1]
    }

    /// Writes one subset of the points into each lane, axis by axis. The subsets must be of one
    /// size; the last also fills any lanes left over.
    #[inline(always)]
    pub fn gather<T: Lanes>(&self, zero: T, subsets: &[&[u32]], out: &mut Vec<T>) {
        let (n, dimension) = (subsets[0].len(), self.dimension());
        out.resize(n * dimension, zero);
        match (T::flatten(out), dimension) {
            (Flat::Doubles(out), 2) => self.spread::<T, 2>(subsets, out),
            (Flat::Doubles(out), 3) => self.spread::<T, 3>(subsets, out),
            _ => {
                for (at, out) in out.iter_mut().enumerate() {
                    let (axis, j) = (at / n, at % n);
                    *out = zero.gather(|lane| {
                        self.row(subsets[lane.min(subsets.len() - 1)][j] as usize)[axis]
                    });
                }
            }
        }
    }

    /// Writes one point into each lane.
    #[inline(always)]
    pub fn gather_rows<T: Lanes>(&self, zero: T, rows: &[u32; MAX_WIDTH], out: &mut Vec<T>) {
        self.gather(zero, &rows.each_ref().map(std::slice::from_ref), out);
    }

    /// [`gather`](Self::gather) in `D` dimensions, with one look-up for each point.
    #[inline(always)]
    fn spread<T: Lanes, const D: usize>(&self, subsets: &[&[u32]], out: &mut [f64]) {
        let (points, n) = (self.coordinates.as_chunks::<D>().0, subsets[0].len());
        let mut lanes = [subsets[0]; MAX_WIDTH];
        for (lane, rows) in lanes[..T::WIDTH].iter_mut().enumerate() {
            *rows = &subsets[lane.min(subsets.len() - 1)][..n];
        }
        for j in 0..n {
            let mut own = [[0.0; D]; MAX_WIDTH];
            for lane in 0..T::WIDTH {
                own[lane] = points[lanes[lane][j] as usize];
            }
            for axis in 0..D {
                let vector = &mut out[(axis * n + j) * T::WIDTH..][..T::WIDTH];
                for (x, point) in vector.iter_mut().zip(&own) {
                    *x = point[axis];
                }
            }
        }
    }

    /// The points as an `n × d` view.
    #[expect(clippy::expect_used, reason = "the shape is that of the view they came from")]
    pub fn view(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape(self.shape, &self.coordinates).expect("one entry a coordinate")
    }
}
