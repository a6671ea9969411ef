//! Reading a sparse matrix.

use std::io::Cursor;
use std::path::Path;

use meshfree_linalg::Sparse;

use crate::Error;
use crate::file::input;
use crate::formats::npy;

/// A matrix's shape, and the row, column and value of each entry. Nothing is checked yet.
type Entries = ([f64; 2], Vec<[f64; 3]>);

/// Reads a real matrix of this shape: in Matrix Market's coordinate form, or as `scipy.sparse.save_npz`
/// writes one by rows, by columns or by coordinates.
///
/// ```
/// let path = std::env::temp_dir().join(format!("difference-{}.mtx", std::process::id()));
/// std::fs::write(&path, "%%MatrixMarket matrix coordinate integer general\n1 2 2\n1 1 -1\n1 2 1\n")?;
/// assert_eq!(meshfree_io::read_sparse(&path, (1, 2))?.multiply(&[3.0, 5.0])?, [2.0]);
/// # std::fs::remove_file(path)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_sparse(path: &Path, (rows, columns): (usize, usize)) -> Result<Sparse, Error> {
    let (name, bytes) = input::read(path, input::MAX_BYTES)?;
    let found = if bytes.starts_with(b"PK") {
        archive(&name, &bytes)
    } else {
        market(&String::from_utf8_lossy(&bytes))
    };
    let ([height, width], entries) = found.map_err(|problem| Error::file(&name, problem))?;
    if [height, width] != [rows as f64, columns as f64] {
        return Err(Error::file(
            &name,
            format!("has {height} rows and {width} columns, but must have {rows} and {columns}"),
        ));
    }
    let is_index = |index: f64, end: f64| index.fract() == 0.0 && (0.0..end).contains(&index);
    let mut by_row = vec![Vec::new(); rows];
    for [row, column, value] in entries {
        if !is_index(row, height) || !is_index(column, width) || !value.is_finite() {
            let problem = format!(
                "has {value} in row {} and column {}, which is not finite or lies outside it",
                row + 1.0,
                column + 1.0
            );
            return Err(Error::file(&name, problem));
        }
        by_row[row as usize].push((column as u32, value));
    }
    let mut matrix = Sparse::new(columns);
    for row in &mut by_row {
        matrix.push_row(row).map_err(|error| Error::file(&name, error))?;
    }
    Ok(matrix)
}

fn market(text: &str) -> Result<Entries, String> {
    let header = text.lines().next().unwrap_or("").to_lowercase();
    let mirror = match header.split_whitespace().collect::<Vec<_>>()[..] {
        [_, "matrix", "coordinate", "real" | "integer", "general"] => None,
        [_, "matrix", "coordinate", "real" | "integer", "symmetric"] => Some(1.0),
        [_, "matrix", "coordinate", "real" | "integer", "skew-symmetric"] => Some(-1.0),
        _ => {
            return Err(
                "is no real Matrix Market file in coordinate form, and no .npz of SciPy".to_owned()
            );
        }
    };
    let three = |(at, line): (usize, &str)| {
        let numbers: Option<Vec<f64>> =
            line.split_whitespace().map(|word| word.parse().ok()).collect();
        numbers
            .and_then(|all| <[f64; 3]>::try_from(all).ok())
            .ok_or(format!("line {} must hold three numbers", at + 1))
    };
    let mut lines = text
        .lines()
        .enumerate()
        .skip(1)
        .filter(|(_, line)| !line.starts_with('%') && !line.trim().is_empty())
        .map(three);
    let [height, width, count] = lines.next().ok_or("has no size")??;
    let mut entries: Vec<[f64; 3]> = lines
        .map(|line| line.map(|[row, column, value]| [row - 1.0, column - 1.0, value]))
        .collect::<Result<_, _>>()?;
    if entries.len() as f64 != count {
        return Err(format!(
            "announces {count} entries, but has {}; it may be cut short",
            entries.len()
        ));
    }
    if let Some(sign) = mirror {
        let below = entries.iter().filter(|[row, column, _]| row != column);
        entries.extend(
            below.map(|&[row, column, value]| [column, row, sign * value]).collect::<Vec<_>>(),
        );
    }
    Ok(([height, width], entries))
}

fn archive(name: &str, bytes: &[u8]) -> Result<Entries, String> {
    let unusable =
        || "is damaged, or no sparse matrix of SciPy in the form csr, csc or coo".to_owned();
    let mut zip = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|_| unusable())?;
    let mut member = |key: &str| {
        let file = zip.by_name(&format!("{key}.npy")).map_err(|_| unusable())?;
        input::read_limited(name, file, input::MAX_BYTES).map_err(|_| unusable())
    };
    let form = member("format")?;
    let mut numbers = |key: &str| -> Result<Vec<f64>, String> {
        Ok(npy::parse(name, &member(key)?).map_err(|_| unusable())?.into_iter().collect())
    };
    let (shape, values) = (numbers("shape")?.try_into().map_err(|_| unusable())?, numbers("data")?);
    let (mut rows, mut columns) = if form.ends_with(b"coo") {
        (numbers("row")?, numbers("col")?)
    } else if form.ends_with(b"csr") || form.ends_with(b"csc") {
        let starts = numbers("indptr")?;
        let line_of =
            |entry: usize| starts.partition_point(|&start| start <= entry as f64) as f64 - 1.0;
        ((0..values.len()).map(line_of).collect(), numbers("indices")?)
    } else {
        return Err(unusable());
    };
    if form.ends_with(b"csc") {
        std::mem::swap(&mut rows, &mut columns);
    }
    if [rows.len(), columns.len()] != [values.len(); 2] {
        return Err(unusable());
    }
    Ok((shape, (0..values.len()).map(|at| [rows[at], columns[at], values[at]]).collect()))
}
