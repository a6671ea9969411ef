//! Sparse matrices.

mod read;

use std::io::{Cursor, Write};

use meshfree_linalg::Sparse;

use crate::Error;
use crate::formats::npy;
pub use read::read_sparse;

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

/// Writes a sparse matrix as the `.npz` archive that `scipy.sparse.load_npz` reads.
pub fn write_scipy_sparse(output: &mut impl Write, matrix: &Sparse) -> Result<(), Error> {
    let ((rows, columns), mut starts) = (matrix.shape(), vec![0; matrix.shape().0 + 1]);
    for (row, ..) in matrix.triplets() {
        starts[row + 1] += 1;
    }
    for row in 0..rows {
        starts[row + 1] += starts[row];
    }
    let whole = |numbers: Vec<usize>| {
        numbers.into_iter().flat_map(|number| (number as i64).to_le_bytes()).collect()
    };
    let members: [(&str, &str, &[usize], Vec<u8>); 5] = [
        ("format", "|S3", &[], b"csr".to_vec()),
        ("shape", "<i8", &[2], whole(vec![rows, columns])),
        ("indptr", "<i8", &[rows + 1], whole(starts)),
        (
            "indices",
            "<i8",
            &[matrix.nonzeros()],
            whole(matrix.triplets().map(|entry| entry.1).collect()),
        ),
        (
            "data",
            "<f8",
            &[matrix.nonzeros()],
            matrix.triplets().flat_map(|entry| entry.2.to_le_bytes()).collect(),
        ),
    ];
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, kind, shape, bytes) in members {
        zip.start_file(format!("{name}.npy"), stored.large_file(bytes.len() > 1 << 31))
            .map_err(Error::encoding)?;
        zip.write_all(&npy::typed_header(kind, shape)?)?;
        zip.write_all(&bytes)?;
    }
    Ok(output.write_all(&zip.finish().map_err(Error::encoding)?.into_inner())?)
}
