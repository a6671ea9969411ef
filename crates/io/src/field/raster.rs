//! ESRI ASCII grids and GeoTIFF. Each node is the centre of a cell, and north comes first.

use std::fmt::Write;

use ndarray::ArrayView2;
use tiff::encoder::{TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard};
use tiff::tags::Tag;

use crate::layout::{Source, is_square};
use crate::output::put;
use crate::{Error, FieldLayout, Output, Rows};
use meshfree_data::GeoKeys;
use meshfree_data::Grid;

/// The lowest 32-bit float, as ArcGIS uses: no measurement comes near it.
const ASCII_NODATA: f64 = f32::MIN as f64;
/// GDAL's tag for band names.
pub(crate) const GDAL_METADATA: Tag = Tag::Unknown(42112);

fn grid(layout: &FieldLayout) -> Result<&Grid, Error> {
    match &layout.rows {
        Rows::Grid(grid) => Ok(grid),
        Rows::Points(_) => Err(Error::Layout("a raster needs a grid".to_owned())),
    }
}

/// Visits the grid's lines from north to south.
fn each_line<E: From<Error>>(
    layout: &FieldLayout,
    source: Source<'_, E>,
    mut visit: impl FnMut(ArrayView2<'_, f64>) -> Result<(), Error>,
) -> Result<(), E> {
    let width = grid(layout)?.counts()[0];
    for block in layout.blocks(0..layout.rows.count(), width).rev() {
        source(block)?.axis_chunks_iter(ndarray::Axis(0), width).rev().try_for_each(&mut visit)?;
    }
    Ok(())
}

pub(super) fn write_ascii<E: From<Error>>(
    layout: &FieldLayout,
    output: &mut Output,
    source: Source<'_, E>,
) -> Result<(), E> {
    let grid = grid(layout)?;
    let ([dx, dy], bounds, counts) =
        ([0, 1].map(|axis| grid.spacing(axis)), grid.bounds(), grid.counts());
    // GDAL and QGIS read oblong cells; ArcGIS needs square ones.
    let cell = if is_square(grid) { format!("cellsize {dx}") } else { format!("dx {dx}\ndy {dy}") };
    let (west, south) = (bounds[0].0 - dx / 2.0, bounds[1].0 - dy / 2.0);
    let header = format!(
        "ncols {}\nnrows {}\nxllcorner {west}\nyllcorner {south}\n{cell}\nNODATA_value {ASCII_NODATA:e}\n",
        counts[0], counts[1]
    );
    put(output, header.as_bytes())?;
    let mut buffer = ryu::Buffer::new();
    each_line(layout, source, |line| {
        let mut text = String::new();
        for &value in line {
            text += buffer.format(if value.is_finite() { value } else { ASCII_NODATA });
            text.push(' ');
        }
        text.pop();
        put(output, (text + "\n").as_bytes())
    })
}

pub(super) fn write_geotiff<E: From<Error>>(
    layout: &FieldLayout,
    output: &mut Output,
    source: Source<'_, E>,
) -> Result<(), E> {
    if 8.0 * layout.rows.count() as f64 * (layout.results.len() as f64 + 0.5) < 4e9 {
        write_tiff::<TiffKindStandard, E>(layout, output, source)
    } else {
        write_tiff::<TiffKindBig, E>(layout, output, source)
    }
}

/// GDAL undoes the escapes twice, and the tag holds ASCII alone.
fn escaped(name: &str) -> String {
    name.chars().fold(String::new(), |mut text, c| {
        let _ = match c {
            'a'..='z' | 'A'..='Z' | '0'..='9' | '_' | ' ' => text.write_char(c),
            c if c.is_control() => text.write_char(' '),
            c => write!(text, "&amp;#{};", u32::from(c)),
        };
        text
    })
}

fn write_tiff<K: TiffKind, E: From<Error>>(
    layout: &FieldLayout,
    output: &mut Output,
    source: Source<'_, E>,
) -> Result<(), E> {
    let (grid, bands) = (grid(layout)?, layout.results.len());
    let mut encoder = TiffEncoder::<_, K>::new_generic(output).map_err(Error::encoding)?;
    let mut image = encoder.image_directory().map_err(Error::encoding)?;
    let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
    each_line(layout, source, |line| {
        let offset = image
            .write_data(&line.iter().copied().collect::<Vec<f64>>()[..])
            .map_err(Error::encoding)?;
        offsets.push(K::convert_offset(offset).map_err(Error::encoding)?);
        lengths.push(K::convert_offset(8 * line.len() as u64).map_err(Error::encoding)?);
        Ok(())
    })?;
    let ([dx, dy], bounds) = ([0, 1].map(|axis| grid.spacing(axis)), grid.bounds());
    let item = |(band, name): (usize, &String)| {
        format!(
            "<Item name=\"DESCRIPTION\" sample=\"{band}\" role=\"description\">{}</Item>",
            escaped(name)
        )
    };
    let names: String = layout.results.iter().enumerate().map(item).collect();
    let describe = move || -> tiff::TiffResult<()> {
        image.write_tag(Tag::ImageWidth, grid.counts()[0] as u32)?;
        image.write_tag(Tag::ImageLength, grid.counts()[1] as u32)?;
        for (tag, value) in [
            (Tag::Compression, 1),
            (Tag::PhotometricInterpretation, 1),
            (Tag::PlanarConfiguration, 1),
            (Tag::RowsPerStrip, 1),
            (Tag::SamplesPerPixel, bands as u16),
        ] {
            image.write_tag(tag, value)?;
        }
        for (tag, value, count) in [
            (Tag::BitsPerSample, 64_u16, bands),
            (Tag::SampleFormat, 3, bands),
            (Tag::ExtraSamples, 0, bands - 1),
        ] {
            if count > 0 {
                image.write_tag(tag, &vec![value; count][..])?;
            }
        }
        image.write_tag(Tag::StripOffsets, K::convert_slice(&offsets))?;
        image.write_tag(Tag::StripByteCounts, K::convert_slice(&lengths))?;
        image.write_tag(Tag::ModelPixelScaleTag, &[dx, dy, 0.0][..])?;
        image.write_tag(
            Tag::ModelTiepointTag,
            &[0.0, 0.0, 0.0, bounds[0].0 - dx / 2.0, bounds[1].1 + dy / 2.0, 0.0][..],
        )?;
        if let Some(keys) = layout.crs.as_ref().map(GeoKeys::of) {
            image.write_tag(Tag::GeoKeyDirectoryTag, &keys.directory[..])?;
            if !keys.doubles.is_empty() {
                image.write_tag(Tag::GeoDoubleParamsTag, &keys.doubles[..])?;
            }
            if !keys.text.is_empty() {
                image.write_tag(Tag::GeoAsciiParamsTag, keys.text.as_str())?;
            }
        }
        image.write_tag(GDAL_METADATA, format!("<GDALMetadata>{names}</GDALMetadata>").as_str())?;
        image.write_tag(Tag::GdalNodata, "nan")?;
        image.finish()
    };
    Ok(describe().map_err(Error::encoding)?)
}
