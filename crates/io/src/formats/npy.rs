//! NumPy's `.npy` format.

use meshfree_data::{Column, Dataset};
use ndarray::{ArrayD, Axis, IxDyn, ShapeBuilder};
use ndarray_npy::npy::header::{Header, Layout as Order};

use crate::driver::{Contents, Driver, Holds};
use crate::file::output::put;
use crate::file::source::Source;
use crate::layout::{Layout, Results};
use crate::{Error, Output};

pub(crate) const DRIVER: Driver = Driver {
    name: "NumPy",
    recognises: |source| source.opening.starts_with(MAGIC),
    // They change nothing, and a script may give them to every table.
    flags: &["--delimiter", "--header", "--skip-rows"],
    read,
    extensions: &["npy"],
    holds: Holds::Array,
    write,
    ..Driver::NONE
};

const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own limit. The header's parser recurses, so its nesting is limited too.
const MAX_HEADER: usize = 10_000;

/// An array of any real type and byte order, as `f64`.
pub(crate) fn parse(name: &str, mut bytes: &[u8]) -> Result<ArrayD<f64>, Error> {
    let damaged = |why: &str| {
        Error::file(
            name,
            format!("is not a usable .npy array: {why}; save a plain array of real numbers"),
        )
    };
    let length = match bytes.get(MAGIC.len()..).unwrap_or(&[]) {
        [1, _, a, b, ..] => usize::from(u16::from_le_bytes([*a, *b])),
        [_, _, a, b, c, d, ..] => u32::from_le_bytes([*a, *b, *c, *d]) as usize,
        _ => return Err(damaged("it is cut short")),
    };
    if length > MAX_HEADER
        || bytes.iter().take(length).filter(|byte| b"([{".contains(byte)).count() > 4
    {
        return Err(damaged("its header is not that of a plain array"));
    }
    let header = Header::from_reader(&mut bytes).map_err(|_| damaged("its header is damaged"))?;
    let kind = header.type_descriptor.as_string().map_or("", String::as_str);
    macro_rules! convert {
        ($($code:literal $number:ty),*) => {
            match kind.get(1..) {
                $(Some($code) => {
                    let (items, rest) = bytes.as_chunks();
                    let read = if kind.starts_with('>') { <$number>::from_be_bytes } else { <$number>::from_le_bytes };
                    rest.is_empty().then(|| items.iter().map(|&item| read(item) as f64).collect::<Vec<_>>())
                })*
                _ => return Err(damaged(&format!("its type is `{}`", meshfree_data::text::excerpt(kind)))),
            }
        };
    }
    let entries = convert!("f8" f64, "f4" f32, "i8" i64, "i4" i32, "i2" i16, "i1" i8, "u8" u64, "u4" u32, "u2" u16, "u1" u8, "b1" u8);
    let shape = IxDyn(&header.shape).set_f(header.layout.is_fortran());
    entries
        .and_then(|entries| ArrayD::from_shape_vec(shape, entries).ok())
        .ok_or_else(|| damaged("its length does not match its shape"))
}

/// The header of a little-endian `f64` array stored by rows.
pub(crate) fn header(shape: &[usize]) -> Result<Vec<u8>, Error> {
    typed_header("<f8", shape)
}

/// The header of an array of any type, by NumPy's code for that.
pub(crate) fn typed_header(kind: &str, shape: &[usize]) -> Result<Vec<u8>, Error> {
    let type_descriptor = format!("'{kind}'").parse().map_err(Error::encoding)?;
    Header { type_descriptor, layout: Order::Standard, shape: shape.to_vec() }
        .to_bytes()
        .map_err(Error::encoding)
}

fn read(source: Source<'_>) -> Result<Contents, Error> {
    let array = parse(&source.name, source.bytes()?)?;
    if !(1..=2).contains(&array.ndim()) || array.is_empty() {
        return Err(source.refusal(format!(
            "has the shape {:?}; save an array with one row a point",
            array.shape()
        )));
    }
    let array = if array.ndim() == 1 { array.insert_axis(Axis(1)) } else { array };
    let columns = array
        .axis_iter(Axis(1))
        .map(|values| Column::of_numbers("", values.iter().copied().collect()));
    Ok(Dataset::of_columns(&source.name, "line", columns.collect()).into())
}

/// The results alone, shaped as the grid with x last.
fn write(layout: &Layout, output: &mut Output, results_of: Results<'_>) -> Result<(), Error> {
    let counts = layout.grid().map_or(&layout.counts[..], |grid| grid.counts());
    let mut shape: Vec<usize> = counts.iter().rev().copied().collect();
    shape.extend(counts.is_empty().then(|| layout.rows.count()));
    shape.extend(Some(layout.results.len()).filter(|&count| count > 1));
    put(output, &header(&shape)?)?;
    for block in layout.blocks(0..layout.rows.count(), 1) {
        let bytes: Vec<_> = results_of(block)?.iter().map(|value| value.to_le_bytes()).collect();
        put(output, bytes.as_flattened())?;
    }
    Ok(())
}
