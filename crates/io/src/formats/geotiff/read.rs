//! Reading a GeoTIFF, and the files beside it, as GDAL does.

use meshfree_core::wording::counted;
use meshfree_data::shape::{Placement, Scalar};
use meshfree_data::{Crs, GeoKeys, Reference};
use tiff::tags::Tag;
use tiff_reader::{Ifd, OpenOptions, TiffFile};

use super::GDAL_METADATA;
use crate::Error;
use crate::driver::Contents;
use crate::file::source::Source;
use crate::file::xml;
use crate::raster::{Band, Description};

/// The bits of `NewSubfileType` that mark an image as an overview, and as a mask.
const IS_OVERVIEW: u32 = 1;
const IS_MASK: u32 = 4;
/// The values of `ExtraSamples` for an alpha band.
const ALPHA: [u16; 2] = [1, 2];
/// The value of `PhotometricInterpretation` for colours that are stored as brightness and two differences.
const YCBCR: u16 = 6;
/// The value of `PlanarConfiguration` for bands that follow one another.
const SEPARATE_BANDS: u16 = 2;

/// One image of a file.
#[derive(Clone, Copy)]
struct Image<'a> {
    file: &'a TiffFile,
    tags: &'a Ifd,
}

pub(super) fn read(mut source: Source<'_>) -> Result<Contents, Error> {
    // The sizes are checked against the memory before any cell is read, and each block is read once.
    let decode_output_bytes = usize::try_from(source.options.max_bytes).unwrap_or(usize::MAX);
    let options =
        OpenOptions { decode_output_bytes, block_cache_bytes: 0, ..OpenOptions::default() };
    let file = match source.on_disk() {
        Some(path) => TiffFile::open_with_options(path, options),
        None => TiffFile::from_bytes_with_options(source.take_bytes()?, options),
    };
    let damaged = |error| source.damaged(error);
    let file = file.map_err(damaged)?;
    let image = Image { file: &file, tags: file.ifd(0).map_err(damaged)? };
    let beside =
        source.beside(".msk").map(|path| TiffFile::open_with_options(path, options)).transpose();
    let beside = beside.map_err(|error| source.damaged(format!("in its .msk, {error}")))?;

    let mut table =
        image.description(&source)?.amended(&source)?.dataset(&source, |description| {
            let nodata = description.bands.first().and_then(|band| band.nodata);
            let mut bands = image.bands(nodata).map_err(|why| source.damaged(why))?;
            let masks =
                image.masks(&mut bands, beside.as_ref()).map_err(|why| source.damaged(why))?;
            for (band, mask) in bands.iter_mut().zip(masks.iter().cycle()) {
                band.iter_mut()
                    .zip(mask)
                    .filter(|(_, kept)| **kept == 0.0)
                    .for_each(|(cell, _)| *cell = f64::NAN);
            }
            Ok(bands)
        })?;
    let pages = image.others(0).count();
    table.warnings.extend((pages > 0).then(|| {
        format!(
            "read its first image, and passed over {}; gdal_translate can take one out",
            counted(pages, "other")
        )
    }));
    Ok(table.into())
}

impl<'a> Image<'a> {
    fn numbers(self, tag: Tag) -> Vec<f64> {
        self.tags.tag(tag.to_u16()).and_then(|own| own.value.as_f64_vec()).unwrap_or_default()
    }

    fn shorts(self, tag: Tag) -> &'a [u16] {
        self.tags.tag(tag.to_u16()).and_then(|own| own.value.as_u16_slice()).unwrap_or(&[])
    }

    fn text(self, tag: Tag) -> &'a str {
        self.tags.tag(tag.to_u16()).and_then(|own| own.value.as_str()).unwrap_or("")
    }

    fn counts(self) -> [usize; 2] {
        [self.tags.width(), self.tags.height()].map(|count| count as usize)
    }

    /// The later images of full size that are masks, or with 0 those that are none.
    fn others(self, wanted: u32) -> impl Iterator<Item = Self> {
        let is_wanted = move |own: &Self| {
            let kind =
                own.tags.tag(Tag::NewSubfileType.to_u16()).and_then(|tag| tag.value.as_u32());
            kind.unwrap_or(0) & (IS_MASK | IS_OVERVIEW) == wanted && own.counts() == self.counts()
        };
        self.file.ifds().iter().skip(1).map(move |tags| Self { tags, ..self }).filter(is_wanted)
    }

    fn description(self, source: &Source<'_>) -> Result<Description, Error> {
        let keys = GeoKeys {
            directory: self.shorts(Tag::GeoKeyDirectoryTag).to_vec(),
            doubles: self.numbers(Tag::GeoDoubleParamsTag),
            text: self.text(Tag::GeoAsciiParamsTag).to_owned(),
        };
        let (tie, scale) =
            (self.numbers(Tag::ModelTiepointTag), self.numbers(Tag::ModelPixelScaleTag));
        let mut bands = self.described_bands();
        // Under a system of heights, the scale and the offset of those stand with the size of a cell.
        if let ([band], &[_, _, k, _, _, z], &[_, _, dz]) = (&mut bands[..], &tie[..], &scale[..])
            && keys.has_heights()
            && dz != 0.0
            && band.scale.or(band.offset).is_none()
        {
            (band.scale, band.offset) = (Some(dz), Some(z - k * dz));
        }
        let placement = match (&self.numbers(Tag::ModelTransformationTag)[..], &tie[..], &scale[..])
        {
            (_, &[i, j, _, x, y, ..], &[dx, dy, ..]) if dx * dy != 0.0 => Some(Placement {
                corner: [x - i * dx, y + j * dy],
                across: [dx, 0.0],
                down: [0.0, -dy],
            }),
            (&[a, b, _, x, d, e, _, y, ..], ..) => {
                Some(Placement { corner: [x, y], across: [a, d], down: [b, e] })
            }
            _ => None,
        };
        let placement = match placement {
            Some(place) if keys.ties_centres() => Some(from_centre(place)),
            Some(place) => Some(place),
            None => world_file(source)?,
        };
        Ok(Description {
            counts: self.counts(),
            placement,
            reference: Reference::stated(Crs::from_keys(&keys)),
            bands,
        })
    }

    fn described_bands(self) -> Vec<Band> {
        let nodata = self.text(Tag::GdalNodata).trim().parse().ok();
        let mut bands =
            vec![Band { nodata, ..Band::default() }; self.tags.samples_per_pixel().into()];
        let document = xml::parse(self.text(GDAL_METADATA)).ok();
        for item in document.iter().flat_map(|document| document.descendants()) {
            let band =
                item.attribute("sample").and_then(|at| bands.get_mut(at.parse::<usize>().ok()?));
            match (band, item.attribute("role"), item.text()) {
                (Some(band), Some("description"), Some(name)) => band.name = Some(unescaped(name)),
                (Some(band), Some("scale"), Some(number)) => band.scale = number.parse().ok(),
                (Some(band), Some("offset"), Some(number)) => band.offset = number.parse().ok(),
                _ => {}
            }
        }
        bands
    }

    /// The stored numbers of each band, however they would be drawn.
    fn bands(self, nodata: Option<f64>) -> Result<Vec<Vec<f64>>, String> {
        let layout = self.tags.raster_layout().map_err(|error| error.to_string())?;
        let kind = match (layout.sample_format, layout.bytes_per_sample) {
            (1, 1) => Scalar::U8,
            (1, 2) => Scalar::U16,
            (1, 4) => Scalar::U32,
            (1, 8) => Scalar::U64,
            (2, 1) => Scalar::I8,
            (2, 2) => Scalar::I16,
            (2, 4) => Scalar::I32,
            (2, 8) => Scalar::I64,
            (3, 2) => Scalar::U16,
            (3, 4) => Scalar::F32,
            (3, 8) => Scalar::F64,
            _ => {
                return Err("its cells are complex, or of another type that is not read".to_owned());
            }
        };
        let bytes = if self.tags.photometric_interpretation() == Some(YCBCR) {
            self.file.read_decoded_image_bytes_from_ifd(self.tags)
        } else {
            self.file.read_image_bytes_from_ifd(self.tags)
        };
        let (bytes, size) = (bytes.map_err(|error| error.to_string())?, kind.size());
        if bytes.len() != layout.width * layout.height * layout.samples_per_pixel * size {
            return Err("its cells are not as many as it says".to_owned());
        }
        let number =
            |cell: &[u8]| match kind.first(cell, cfg!(target_endian = "big")).unwrap_or(f64::NAN) {
                bits if layout.sample_format == 3 && size == 2 => {
                    half::f16::from_bits(bits as u16).into()
                }
                number => number,
            };
        let band = |at: usize| {
            bytes
                .chunks_exact(size * layout.samples_per_pixel)
                .map(|cell| number(&cell[at * size..]))
                .collect()
        };
        let mut bands: Vec<Vec<f64>> = (0..layout.samples_per_pixel).map(band).collect();
        if nodata.is_some() {
            self.blank_unwritten_blocks(&mut bands);
        }
        Ok(bands)
    }

    /// A sparse file leaves out the blocks that have no data, and the decoder gives zeros for those.
    fn blank_unwritten_blocks(self, bands: &mut [Vec<f64>]) {
        let ([width, height], tags) = (self.counts(), self.tags);
        let across = tags.tile_width().map_or(width, |own| own as usize).max(1);
        let down = (tags.tile_height().unwrap_or(tags.rows_per_strip()) as usize).max(1);
        let (in_row, in_band) =
            (width.div_ceil(across), width.div_ceil(across) * height.div_ceil(down));
        let lengths = tags.tile_byte_counts().or(tags.strip_byte_counts()).unwrap_or_default();
        for (at, band) in bands.iter_mut().enumerate() {
            let first =
                if tags.planar_configuration() == SEPARATE_BANDS { at * in_band } else { 0 };
            for block in (0..in_band).filter(|block| lengths.get(first + block) == Some(&0)) {
                let (left, top) = (block % in_row * across, block / in_row * down);
                band.chunks_mut(width)
                    .skip(top)
                    .take(down)
                    .for_each(|row| row[left..width.min(left + across)].fill(f64::NAN));
            }
        }
    }

    /// One mask for all the bands or one for each, which are 0 where there is no data. An alpha band leaves the bands.
    fn masks(
        self,
        bands: &mut Vec<Vec<f64>>,
        beside: Option<&'a TiffFile>,
    ) -> Result<Vec<Vec<f64>>, String> {
        let has_alpha = bands.len() > 1
            && self.shorts(Tag::ExtraSamples).last().is_some_and(|kind| ALPHA.contains(kind));
        let alpha = bands.pop_if(|_| has_alpha);
        let beside = beside.and_then(|file| Some(Self { file, tags: file.ifds().first()? }));
        match self.others(IS_MASK).next().or(beside) {
            Some(mask) if mask.counts() == self.counts() => mask.bands(None),
            Some(_) => Err("its .msk has another size".to_owned()),
            None => Ok(alpha.into_iter().collect()),
        }
    }
}

/// The placement whose corner was given as the centre of the first cell.
fn from_centre(place: Placement) -> Placement {
    let corner =
        [0, 1].map(|axis| place.corner[axis] - (place.across[axis] + place.down[axis]) / 2.0);
    Placement { corner, ..place }
}

/// The placement in Esri's world file beside the picture.
fn world_file(source: &Source<'_>) -> Result<Option<Placement>, Error> {
    let Some(ending) =
        ["tfw", "tifw", "tiffw", "wld"].into_iter().find(|own| source.beside(own).is_some())
    else {
        return Ok(None);
    };
    let text =
        String::from_utf8_lossy(&source.companion(ending)?.unwrap_or_default()).replace(',', ".");
    match text.split_whitespace().map_while(|word| word.parse().ok()).collect::<Vec<f64>>()[..] {
        [a, d, b, e, x, y] => {
            Ok(Some(from_centre(Placement { corner: [x, y], across: [a, d], down: [b, e] })))
        }
        _ => Err(source.damaged(format!("its .{ending} does not hold six numbers"))),
    }
}

/// GDAL escapes a name twice.
fn unescaped(name: &str) -> String {
    let wrapped = format!("<a>{name}</a>");
    let document = xml::parse(&wrapped).ok();
    document.as_ref().and_then(|document| document.root_element().text()).unwrap_or(name).to_owned()
}
