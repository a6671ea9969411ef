//! A coordinate system as the keys of OGC GeoTIFF 1.1, which LAS uses too.

use super::{Crs, Definition};

const MODEL: u16 = 1024;
const RASTER: u16 = 1025;
const GEOGRAPHIC: u16 = 2048;
const PROJECTED: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
/// The values of `MODEL`, and of any key that a file defines for itself.
const IS_PROJECTED: u16 = 1;
const IS_GEOGRAPHIC: u16 = 2;
const OWN: u16 = 32767;
/// The value of `RASTER` that ties the corner of a cell, and not its centre, to a place.
const IS_AREA: u16 = 1;
/// The tag that holds the keys' text.
const TEXT: u16 = 34737;
/// Where GDAL and ArcGIS keep well-known text.
const WKT_PREFIX: &str = "ESRI PE String = ";

/// The contents of a GeoTIFF's three tags of keys.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct GeoKeys {
    /// The header, and four numbers for each key.
    pub directory: Vec<u16>,
    /// The numbers that keys refer to.
    pub doubles: Vec<f64>,
    /// The text that keys refer to.
    pub text: String,
}

impl GeoKeys {
    /// The keys in the three tags that hold them.
    pub fn from_tags((directory, doubles, text): (Vec<u16>, Vec<f64>, String)) -> Self {
        Self { directory, doubles, text }
    }

    /// A key's number. The directory has rows of four: the key, its tag, its length and its value.
    fn get(&self, key: u16) -> Option<u16> {
        self.directory.chunks_exact(4).skip(1).find(|row| row[..2] == [key, 0]).map(|row| row[3])
    }

    pub(super) fn is_geographic(&self) -> bool {
        self.get(MODEL) == Some(IS_GEOGRAPHIC)
    }

    pub(super) fn citation(&self) -> Option<&str> {
        self.text.split('|').next().filter(|name| !name.is_empty())
    }

    /// Whether the tie point is a cell's centre, and not its corner.
    pub fn ties_centres(&self) -> bool {
        self.get(RASTER).is_some_and(|kind| kind != IS_AREA)
    }

    /// The system that the keys describe, if any.
    pub fn crs(mut self) -> Option<Crs> {
        let code = if self.is_geographic() { self.get(GEOGRAPHIC) } else { self.get(PROJECTED) };
        if let Some(crs) = code.and_then(|code| Crs::from_epsg(code).ok()) {
            return Some(crs);
        } else if let Some((_, wkt)) = self.text.split_once(WKT_PREFIX) {
            return wkt.split('|').next()?.parse().ok();
        }
        // Our rasters tie corners.
        for row in self.directory.chunks_exact_mut(4).filter(|row| row[0] == RASTER) {
            row[3] = IS_AREA;
        }
        (code.is_some() || self.is_geographic()).then_some(Crs(Definition::Keys(self)))
    }

    /// The keys that describe a system.
    pub fn of(crs: &Crs) -> Self {
        let (model, system, text) = match &crs.0 {
            Definition::Keys(keys) => return keys.clone(),
            Definition::Epsg(code) if crs.is_geographic() => {
                (IS_GEOGRAPHIC, [GEOGRAPHIC, 0, 1, *code], String::new())
            }
            Definition::Epsg(code) => (IS_PROJECTED, [PROJECTED, 0, 1, *code], String::new()),
            Definition::Text(wkt) => {
                let text = format!(
                    "{WKT_PREFIX}{}|",
                    wkt.replace(|c: char| !c.is_ascii() || c == '|', "_")
                );
                (OWN, [PROJECTED_CITATION, TEXT, text.len() as u16, 0], text)
            }
        };
        let directory =
            [[1, 1, 0, 3], [MODEL, 0, 1, model], [RASTER, 0, 1, IS_AREA], system].concat();
        Self { directory, doubles: Vec::new(), text }
    }
}
