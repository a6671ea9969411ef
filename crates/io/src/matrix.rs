//! Matrix Market.

use std::io::Write;

use meshfree_linalg::Sparse;

use crate::Error;

/// Writes a sparse matrix in coordinate form. Its numbers read back exactly.
pub fn write_matrix_market(output: &mut impl Write, matrix: &Sparse) -> Result<(), Error> {
    let ((rows, columns), mut buffer) = (matrix.shape(), ryu::Buffer::new());
    writeln!(
        output,
        "%%MatrixMarket matrix coordinate real general\n{rows} {columns} {}",
        matrix.nonzeros()
    )?;
    Ok(matrix.triplets().try_for_each(|(row, column, value)| {
        writeln!(output, "{} {} {}", row + 1, column + 1, buffer.format(value))
    })?)
}
