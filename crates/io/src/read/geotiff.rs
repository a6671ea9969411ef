//! GeoTIFF (OGC 19-008r4), with GDAL's tags for no data, band names and scales.

use std::io::Cursor;

use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use super::raster::{self, Placement};
use super::source::Source;
use crate::Error;
use crate::field::raster::GDAL_METADATA;
use meshfree_data::Dataset;
use meshfree_data::GeoKeys;
use meshfree_data::{Column, nodata};

const KIND: &str = "GeoTIFF";
/// The bit of `NewSubfileType` that marks an image as a mask, and the one for an overview.
const IS_MASK: u32 = 4;
const IS_OVERVIEW: u32 = 1;
/// The value of `PlanarConfiguration` for bands that follow one another.
const SEPARATE_BANDS: u32 = 2;
/// The values of `ExtraSamples` for an alpha band.
const ALPHA: [u16; 2] = [1, 2];

type Tiff<'a> = Decoder<Cursor<&'a [u8]>>;

pub(super) fn read(source: &Source<'_>) -> Result<Dataset, Error> {
    let damaged = |error| source.damaged(KIND, error);
    // The sizes are checked against the memory below; a tag cannot be longer than the file.
    let mut limits = Limits::default();
    limits.intermediate_buffer_size = limits.intermediate_buffer_size.max(source.bytes.len());
    limits.decoding_buffer_size = usize::try_from(source.options.max_bytes).unwrap_or(usize::MAX);
    let tags = &mut Decoder::new(Cursor::new(&source.bytes[..])).map_err(damaged)?;
    let (width, height) = tags.dimensions().map_err(damaged)?;
    let (size, count) = (
        [width as usize, height as usize],
        tags.get_tag_u32(Tag::SamplesPerPixel).unwrap_or(1) as usize,
    );
    source.check_room(f64::from(width) * f64::from(height) * (count + 2) as f64)?;
    let keys = geokeys(tags);
    let place = placement(tags, &keys).ok_or_else(|| {
        Error::file(
            source.name,
            "is a TIFF picture with no place on a map; give it one, with gdal_translate -a_ullr",
        )
    })?;

    let mut pixels =
        Decoder::new(Cursor::new(&source.bytes[..])).map_err(damaged)?.with_limits(limits);
    let mut bands = bands(&mut pixels, size, count).map_err(damaged)?;
    let mask = match tags.get_tag_u16_vec(Tag::ExtraSamples).unwrap_or_default().last() {
        Some(kind) if ALPHA.contains(kind) => bands.pop(),
        _ => mask(&mut pixels, size).map_err(damaged)?,
    };
    let columns = described(tags, bands, mask.as_deref());
    let mut table = raster::table(source, size, &place, columns)?;
    table.reference = meshfree_data::Reference::stated(keys.crs());
    Ok(table)
}

fn geokeys(tiff: &mut Tiff<'_>) -> GeoKeys {
    GeoKeys::from_tags((
        tiff.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default(),
        tiff.get_tag_f64_vec(Tag::GeoDoubleParamsTag).unwrap_or_default(),
        tiff.get_tag_ascii_string(Tag::GeoAsciiParamsTag).unwrap_or_default(),
    ))
}

fn placement(tiff: &mut Tiff<'_>, keys: &GeoKeys) -> Option<Placement> {
    let mut numbers = |tag| tiff.get_tag_f64_vec(tag).unwrap_or_default();
    let (matrix, tie, scale) = (
        numbers(Tag::ModelTransformationTag),
        numbers(Tag::ModelTiepointTag),
        numbers(Tag::ModelPixelScaleTag),
    );
    let (corner, across, down) = match (&matrix[..], &tie[..], &scale[..]) {
        (&[a, b, _, x, d, e, _, y, ..], ..) => ([x, y], [a, d], [b, e]),
        (_, &[i, j, _, x, y, _], &[dx, dy, ..]) => {
            ([x - i * dx, y + j * dy], [dx, 0.0], [0.0, -dy])
        }
        _ => return None,
    };
    let half = if keys.ties_centres() { 0.0 } else { 0.5 };
    Some(Placement {
        first: [0, 1].map(|axis| corner[axis] + half * (across[axis] + down[axis])),
        across,
        down,
    })
}

fn widened(numbers: DecodingResult) -> Vec<f64> {
    macro_rules! widen {
        ($($kind:ident)*) => {
            match numbers {
                $(DecodingResult::$kind(numbers) => numbers.into_iter().map(|x| x as f64).collect(),)*
                DecodingResult::F16(numbers) => numbers.into_iter().map(f64::from).collect(),
                DecodingResult::F64(numbers) => numbers,
            }
        };
    }
    widen!(U8 U16 U32 U64 I8 I16 I32 I64 F32)
}

/// A tile or a strip at a time, since the decoder's own loop fails on tiles of separate bands.
fn bands(
    tiff: &mut Tiff<'_>,
    [width, height]: [usize; 2],
    count: usize,
) -> Result<Vec<Vec<f64>>, tiff::TiffError> {
    let lengths = tiff
        .get_tag_u64_vec(Tag::TileByteCounts)
        .or_else(|_| tiff.get_tag_u64_vec(Tag::StripByteCounts))?;
    let together =
        if tiff.get_tag_u32(Tag::PlanarConfiguration).is_ok_and(|kind| kind == SEPARATE_BANDS) {
            1
        } else {
            count
        };
    let (across, down) = tiff.chunk_dimensions();
    let (across, down) = ((across as usize).max(1), (down as usize).max(1));
    let (in_row, in_band) =
        (width.div_ceil(across), width.div_ceil(across) * height.div_ceil(down));
    let mut bands = vec![vec![f64::NAN; width * height]; count];
    // A sparse file leaves out the tiles that have no data.
    for chunk in
        (0..in_band * count / together.max(1)).filter(|&chunk| lengths.get(chunk) != Some(&0))
    {
        let (left, top) = (chunk % in_row * across, chunk % in_band / in_row * down);
        let (numbers, own_width) =
            (widened(tiff.read_chunk(chunk as u32)?), across.min(width - left));
        if numbers.len() < together * own_width * down.min(height - top) {
            return Err(std::io::Error::other("its cells are not whole bytes").into());
        }
        for (row, cells) in (top..height).zip(numbers.chunks_exact(together * own_width)) {
            for (at, &number) in cells.iter().enumerate() {
                bands[chunk / in_band + at % together][row * width + left + at / together] = number;
            }
        }
    }
    Ok(bands)
}

/// The mask among the later images, which is 0 where there is no data.
fn mask(
    tiff: &mut Tiff<'_>,
    [width, height]: [usize; 2],
) -> Result<Option<Vec<f64>>, tiff::TiffError> {
    while tiff.more_images() && tiff.next_image().is_ok() {
        let kind = tiff.get_tag_u32(Tag::NewSubfileType).unwrap_or(0);
        if kind & (IS_MASK | IS_OVERVIEW) == IS_MASK {
            return mask_bits(tiff, width, height).map(Some);
        }
    }
    Ok(None)
}

/// The decoder lacks masks, which GDAL writes as deflated rows of bits.
fn mask_bits(
    tiff: &mut Tiff<'_>,
    width: usize,
    height: usize,
) -> Result<Vec<f64>, tiff::TiffError> {
    use std::io::Read;
    let offsets = tiff
        .get_tag_u64_vec(Tag::TileOffsets)
        .or_else(|_| tiff.get_tag_u64_vec(Tag::StripOffsets))?;
    let (across, down) = tiff.chunk_dimensions();
    let (across, down, file) = ((across as usize).max(1), down as usize, *tiff.inner().get_ref());
    let (stride, mut mask) = (across.div_ceil(8), vec![0.0; width * height]);
    for (chunk, offset) in offsets.into_iter().enumerate() {
        let (mut bits, packed) = (Vec::new(), file.get(offset as usize..).unwrap_or(&[]));
        flate2::read::ZlibDecoder::new(packed)
            .take((stride * down) as u64)
            .read_to_end(&mut bits)?;
        let (left, top) =
            (chunk % width.div_ceil(across) * across, chunk / width.div_ceil(across) * down);
        for (row, bits) in (top..height).zip(bits.chunks_exact(stride)) {
            for (at, column) in (left..width).take(across).enumerate() {
                mask[row * width + column] = f64::from(bits[at / 8] >> (7 - at % 8) & 1);
            }
        }
    }
    Ok(mask)
}

/// The bands as columns, with their names and units, and NaN for no data.
fn described(tiff: &mut Tiff<'_>, bands: Vec<Vec<f64>>, mask: Option<&[f64]>) -> Vec<Column> {
    let mark =
        tiff.get_tag_ascii_string(Tag::GdalNodata).ok().and_then(|mark| mark.trim().parse().ok());
    let metadata = tiff.get_tag_ascii_string(GDAL_METADATA).unwrap_or_default();
    let document = roxmltree::Document::parse(&metadata).ok();
    let item = |band: usize, role: &str| {
        let is_wanted = |node: &roxmltree::Node<'_, '_>| {
            node.attribute("role") == Some(role)
                && node.attribute("sample") == Some(&band.to_string())
        };
        document.as_ref()?.descendants().find(is_wanted)?.text()
    };
    let count = bands.len();
    let describe = |(band, mut values): (usize, Vec<f64>)| {
        if let Some(mark) = mark {
            nodata::blank(&mut values, mark);
        }
        let number =
            |role, usual: f64| item(band, role).and_then(|text| text.parse().ok()).unwrap_or(usual);
        let (scale, offset) = (number("scale", 1.0), number("offset", 0.0));
        for (cell, value) in values.iter_mut().enumerate() {
            *value = if mask.is_some_and(|mask| mask[cell] == 0.0) {
                f64::NAN
            } else {
                *value * scale + offset
            };
        }
        let usual = if count == 1 { "value".to_owned() } else { format!("band{}", band + 1) };
        Column::of_numbers(&item(band, "description").map_or(usual, unescaped), values)
    };
    bands.into_iter().enumerate().map(describe).collect()
}

/// GDAL escapes a name twice.
fn unescaped(name: &str) -> String {
    let wrapped = format!("<a>{name}</a>");
    let document = roxmltree::Document::parse(&wrapped).ok();
    document.as_ref().and_then(|document| document.root_element().text()).unwrap_or(name).to_owned()
}
