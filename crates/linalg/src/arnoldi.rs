//! The largest eigenvalues of a linear map whose spectrum is real, by a restarted block Arnoldi method.

use ndarray::{Array2, ArrayView2, ShapeBuilder, s};

use crate::{Error, add_product, memory, product};

/// A block has this many columns more than are wanted, so that it holds each cluster whole.
const SPARE: usize = 2;
/// The blocks in a cycle, and the most cycles.
const DEPTH: usize = 7;
const CYCLES: usize = 60;

/// Makes the basis's columns from `first` to `end` orthonormal to all before them, by Gram–Schmidt done twice.
fn orthonormalise(basis: &mut Array2<f64>, first: usize, end: usize) {
    let project = |basis: &mut Array2<f64>, from: usize, first: usize, end: usize| {
        let (earlier, mut block) = basis.multi_slice_mut((s![.., from..first], s![.., first..end]));
        let overlaps = product(earlier.t(), block.view());
        add_product(block.view_mut(), -1.0, earlier.view(), overlaps.view());
    };
    for _ in 0..2 {
        project(basis, 0, first, end);
        for column in first..end {
            project(basis, first, column, column + 1);
            let length = basis.column(column).dot(&basis.column(column)).sqrt();
            basis.column_mut(column).mapv_inplace(|x| x / length.max(f64::MIN_POSITIVE));
        }
    }
}

/// The largest eigenvalues of a small matrix, and their vectors. A pair that rounding has made complex
/// gives the real and the imaginary part of its vector.
fn ritz(matrix: ArrayView2<'_, f64>, count: usize) -> Result<(Vec<f64>, Array2<f64>), Error> {
    crate::error::check_finite(matrix)?;
    let eigen = crate::view::read(matrix).eigen().map_err(|_| Error::NoConvergence)?;
    let (values, vectors) = (eigen.S().column_vector(), eigen.U());
    let mut order: Vec<usize> = (0..matrix.nrows()).collect();
    order.sort_by(|&a, &b| values[b].re.total_cmp(&values[a].re));
    let entry = |(row, at): (usize, usize)| {
        if values[order[at]].im < 0.0 {
            vectors[(row, order[at])].im
        } else {
            vectors[(row, order[at])].re
        }
    };
    Ok((
        order[..count].iter().map(|&at| values[at].re).collect(),
        Array2::from_shape_fn((matrix.nrows(), count), entry),
    ))
}

/// The `count` largest eigenvalues, falling, and their vectors as columns. `apply` maps a block of
/// columns, each of `size` numbers. Each residual is within the tolerance times its eigenvalue.
///
/// # Errors
///
/// [`Error::Shape`] unless the size is at least seven times `count + 2`.
///
/// ```
/// use meshfree_linalg::{Error, largest_eigenpairs, ndarray::{Array2, ArrayView2}};
///
/// // Each of 1, 1/2, 1/3 and so on, twice.
/// let diagonal = Array2::from_shape_fn((200, 1), |(row, _)| 1.0 / (row / 2 + 1) as f64);
/// let (values, _) = largest_eigenpairs(|x: ArrayView2<'_, f64>| Ok::<_, Error>(&x * &diagonal), 200, 3, 1e-9)?;
/// assert!((values[1] - 1.0).abs() + (values[2] - 0.5).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
pub fn largest_eigenpairs<E: From<Error>>(
    mut apply: impl FnMut(ArrayView2<'_, f64>) -> Result<Array2<f64>, E>,
    size: usize,
    count: usize,
    tolerance: f64,
) -> Result<(Vec<f64>, Array2<f64>), E> {
    let width = count.saturating_add(SPARE);
    if size / DEPTH < width {
        return Err(Error::Shape.into());
    }
    let (mut basis, mut images) =
        (memory::zeros(size, DEPTH * width)?, memory::zeros(size, DEPTH * width)?);
    // Any numbers with no pattern will do.
    let noise = Array2::from_shape_fn((size, width).f(), |(i, j)| {
        (((i * width + j + 1) as f64).sin() * 43_758.545_3).fract()
    });
    let mut start = apply(noise.view())?;
    for _ in 0..CYCLES {
        for first in (0..DEPTH * width).step_by(width) {
            basis.slice_mut(s![.., first..first + width]).assign(&start);
            orthonormalise(&mut basis, first, first + width);
            start = apply(basis.slice(s![.., first..first + width]))?;
            images.slice_mut(s![.., first..first + width]).assign(&start);
        }
        let projected = product(basis.t(), images.view());
        let (values, small) = ritz(projected.view(), width)?;
        start = product(images.view(), small.view());
        // What the map adds outside the basis.
        let residuals =
            &start - &product(basis.view(), product(projected.view(), small.view()).view());
        let is_found = |at: usize| {
            residuals.column(at).dot(&residuals.column(at))
                <= tolerance * tolerance * start.column(at).dot(&start.column(at))
        };
        if (0..count).all(is_found) {
            return Ok((values[..count].to_vec(), start.slice_move(s![.., ..count])));
        }
    }
    Err(Error::NoConvergence.into())
}
