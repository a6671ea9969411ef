//! NumPy's `.npy` format.

use ndarray::{ArrayD, IxDyn, ShapeBuilder};
use ndarray_npy::npy::header::{Header, Layout};

use crate::Error;

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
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

/// The same for any type, by NumPy's code for it.
pub(crate) fn typed_header(kind: &str, shape: &[usize]) -> Result<Vec<u8>, Error> {
    let type_descriptor = format!("'{kind}'").parse().map_err(Error::encoding)?;
    Header { type_descriptor, layout: Layout::Standard, shape: shape.to_vec() }
        .to_bytes()
        .map_err(Error::encoding)
}
