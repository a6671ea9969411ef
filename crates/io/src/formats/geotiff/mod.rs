//! GeoTIFF (OGC 19-008r4), with GDAL's tags for no data, band names and scales.

#[cfg(feature = "geotiff")]
mod read;

use std::fmt::Write;

use meshfree_data::Crs;
use meshfree_data::shape::Placement;
use tiff::encoder::{TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard};
use tiff::tags::Tag;

use crate::driver::{Driver, Holds};
use crate::layout::{Layout, Results};
use crate::{Error, Output, raster};

pub(crate) const DRIVER: Driver = Driver {
    name: "GeoTIFF",
    recognises: |source| {
        matches!(source.opening[..], [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
    },
    #[cfg(feature = "geotiff")]
    read: read::read,
    extensions: &["tif", "tiff"],
    holds: Holds::Raster,
    fault: |layout| {
        (layout.results.len() > usize::from(u16::MAX))
            .then_some("a GeoTIFF holds at most 65535 results; write .npy")
    },
    write,
    companions: |_, path| Ok(raster::stale(path)),
    ..Driver::NONE
};

/// GDAL's tag for the names and scales of bands.
const GDAL_METADATA: Tag = Tag::Unknown(42112);

fn write(layout: &Layout, output: &mut Output, results_of: Results<'_>) -> Result<(), Error> {
    if 8.0 * layout.rows.count() as f64 * (layout.results.len() as f64 + 0.5) < 4e9 {
        write_tiff::<TiffKindStandard>(layout, output, results_of)
    } else {
        write_tiff::<TiffKindBig>(layout, output, results_of)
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

fn write_tiff<K: TiffKind>(
    layout: &Layout,
    output: &mut Output,
    results_of: Results<'_>,
) -> Result<(), Error> {
    let (grid, bands) = (raster::grid(layout)?, layout.results.len());
    let mut encoder = TiffEncoder::<_, K>::new_generic(output).map_err(Error::encoding)?;
    let mut image = encoder.image_directory().map_err(Error::encoding)?;
    let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
    raster::each_line(layout, results_of, |line| {
        let offset = image
            .write_data(&line.iter().copied().collect::<Vec<f64>>()[..])
            .map_err(Error::encoding)?;
        offsets.push(K::convert_offset(offset).map_err(Error::encoding)?);
        lengths.push(K::convert_offset(8 * line.len() as u64).map_err(Error::encoding)?);
        Ok(())
    })?;
    let Placement { corner: [x, y], across: [a, d], down: [b, e] } = grid.placement();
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
        if grid.is_turned() {
            let matrix = [[a, b, 0.0, x], [d, e, 0.0, y], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
            image.write_tag(Tag::ModelTransformationTag, matrix.as_flattened())?;
        } else {
            image.write_tag(Tag::ModelPixelScaleTag, &[a, -e, 0.0][..])?;
            image.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, x, y, 0.0][..])?;
        }
        if let Some(keys) = layout.crs.as_ref().map(Crs::keys) {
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
    describe().map_err(Error::encoding)
}
