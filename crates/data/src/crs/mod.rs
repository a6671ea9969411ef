//! Coordinate systems.

mod geokeys;
mod grid_mapping;
mod identify;
mod keywords;
mod methods;
mod parts;
mod projection;
mod projjson;
mod registry;
mod shift;
mod wkt;

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use serde_json::{Value, json};

use crate::Error;
use crate::text::excerpt;
use geokeys::Described;
pub use geokeys::GeoKeys;
use parts::Parts;
pub use projection::Reprojection;
use wkt::Element;

#[derive(Debug, Clone, PartialEq)]
enum Definition {
    Epsg(u16),
    /// Well-known text of a horizontal system, with no code that we know.
    Text(String),
    /// A GeoTIFF's own parameters, with their text if they are understood.
    Keys(GeoKeys, Option<String>),
}

/// A horizontal coordinate system. East always comes first, whatever order its registry has. Of a compound
/// system, it is the horizontal part.
///
/// It is parsed from `EPSG:N`, an OGC name, well-known text, PROJJSON, a definition for PROJ or ArcInfo's
/// keywords, and displays as text that parses.
///
/// ```
/// use meshfree_data::{Crs, ndarray::array};
///
/// let utm: Crs = "+proj=utm +zone=32 +datum=WGS84".parse()?;
/// let mut points = array![[9.0, 0.0]];
/// Crs::WGS84.reprojection(&utm)?.apply(&mut points, [0, 1])?;
/// assert!((points[(0, 0)] - 500_000.0).abs() < 1e-6 && utm.epsg() == Some(32632));
/// # Ok::<(), meshfree_data::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Crs(Definition);

impl Crs {
    /// Longitude and latitude on WGS 84.
    pub const WGS84: Self = Self(Definition::Epsg(registry::WGS84));

    /// The system with this EPSG code.
    pub fn from_epsg(code: u16) -> Result<Self, Error> {
        registry::horizontal(code).map(|code| Self(Definition::Epsg(code))).map_err(|problem| {
            Error::Invalid(format!("EPSG:{code} {problem}; give the code of the map's coordinate system, such as EPSG:32633"))
        })
    }

    /// The system that the keys of a GeoTIFF or of LAS describe, if any.
    pub fn from_keys(keys: &GeoKeys) -> Option<Self> {
        match keys.described()? {
            Described::Code(code) => Some(Self(Definition::Epsg(code))),
            Described::Text(text) => Self::from_text(text),
            Described::Altered(parts) => Self::from_parts(&parts),
            Described::Own(parts) => Some(match parts.as_ref().and_then(Self::from_parts) {
                Some(known @ Self(Definition::Epsg(_))) => known,
                own => Self(Definition::Keys(
                    keys.clone().horizontal(),
                    own.map(|own| own.to_string()),
                )),
            }),
        }
    }

    /// The system of a CF grid mapping with these attributes, on axes that count in so many metres.
    pub(crate) fn from_grid_mapping<'a>(
        attribute: &dyn Fn(&str) -> Option<&'a str>,
        unit: f64,
    ) -> Option<Self> {
        Self::from_parts(&grid_mapping::read(attribute, unit)?)
    }

    fn from_parts(parts: &Parts) -> Option<Self> {
        Self::from_text(&parts.text())
    }

    fn from_text(text: &str) -> Option<Self> {
        let system = Element::horizontal(text)?;
        Some(match identify::identify(system) {
            Some(code) => Self(Definition::Epsg(code)),
            None => Self(Definition::Text(system.text.to_owned())).bound(text),
        })
    }

    /// The system with the shift that a text binds it to, which the first version has within the datum.
    fn bound(self, text: &str) -> Self {
        let shifted = || {
            let operation = Element::find(text, "ABRIDGEDTRANSFORMATION")?;
            let mut numbers: Vec<f64> =
                operation.children("PARAMETER").filter_map(Element::value).collect();
            if let [_, _, _, x, y, z, scale] = &mut numbers[..] {
                // The text has a factor where PROJJSON has parts in a million.
                *scale = if (*scale - 1.0).abs() < 1e-3 { (*scale - 1.0) * 1e6 } else { *scale };
                let sign = if operation.text.contains("Coordinate Frame") { -1.0 } else { 1.0 };
                [x, y, z].into_iter().for_each(|angle| *angle *= sign);
            }
            let mut parts = self.parts().filter(|_| matches!(numbers.len(), 3 | 7))?;
            parts.datum.shift =
                Some(numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(","));
            Some(Self(Definition::Text(parts.text())))
        };
        shifted().unwrap_or(self)
    }

    fn from_json(text: &str) -> Option<Self> {
        let json: Value = serde_json::from_str(text).ok()?;
        if json.is_array() {
            let (directory, doubles, text) = serde_json::from_value(json).ok()?;
            let keys = GeoKeys { directory, doubles, text };
            return Self::from_keys(&keys).or(Some(Self(Definition::Keys(keys, None))));
        }
        let (system, transformation) = projjson::horizontal(&json);
        projjson::identifier(system).and_then(|id| Self::from_name(&id)?.ok()).or_else(|| {
            // An engineering system, or one derived in another way, keeps its name alone.
            let local = || Some(format!("LOCAL_CS[{}]", wkt::quoted(system["name"].as_str()?)));
            let operation = transformation.and_then(projjson::operation).unwrap_or_default();
            let own = projjson::text(system).or_else(local)?;
            Self::from_text(&format!("BOUNDCRS[{own},ABRIDGEDTRANSFORMATION[{operation}]]"))
        })
    }

    /// Such as `EPSG:25832+7837` or `urn:ogc:def:crs:EPSG::4326`.
    fn from_name(name: &str) -> Option<Result<Self, Error>> {
        let name = name.to_uppercase();
        let first = name.split(['+', ',']).find(|part| !part.ends_with("CRS"))?;
        let (authority, code) = first.rsplit_once([':', '/']).unwrap_or(("EPSG", first));
        match code.trim() {
            "CRS84" | "CRS84H" => Some(Ok(Self::WGS84)),
            // Google's and Esri's numbers for it.
            "900913" | "102100" => Some(Self::from_epsg(registry::WEB_MERCATOR)),
            code => code.parse().ok().filter(|_| authority.contains("EPSG")).map(Self::from_epsg),
        }
    }

    /// Its EPSG code, if it has one.
    pub fn epsg(&self) -> Option<u16> {
        if let Definition::Epsg(code) = self.0 { Some(code) } else { None }
    }

    /// Its well-known text. Only the keys of a GeoTIFF that are not understood have none.
    pub fn wkt(&self) -> Option<&str> {
        match &self.0 {
            Definition::Epsg(code) => registry::text(*code),
            Definition::Text(text) => Some(text),
            Definition::Keys(_, text) => text.as_deref(),
        }
    }

    /// Its well-known text in the first version, which is what a `.prj` holds.
    pub fn prj(&self) -> Option<Cow<'_, str>> {
        let own = self.element().filter(|own| own.is("PROJCS GEOGCS LOCAL_CS"));
        own.map(|own| own.text.into()).or_else(|| Some(self.parts()?.text().into()))
    }

    /// Its PROJJSON, if it has a code or a known projection.
    pub fn projjson(&self) -> Option<Value> {
        self.epsg().and_then(registry::json).or_else(|| {
            let mut json = self.parts()?.json();
            self.epsg()
                .into_iter()
                .for_each(|code| json["id"] = json!({"authority": "EPSG", "code": code}));
            Some(json)
        })
    }

    /// Its keys for a GeoTIFF.
    pub fn keys(&self) -> GeoKeys {
        match &self.0 {
            Definition::Epsg(code) => GeoKeys::of_code(*code),
            Definition::Text(text) => GeoKeys::of_text(&self.prj().unwrap_or(text.into())),
            Definition::Keys(keys, _) => keys.clone(),
        }
    }

    fn element(&self) -> Option<Element<'_>> {
        Element::horizontal(self.wkt()?)
    }

    fn parts(&self) -> Option<Parts> {
        self.epsg().map_or_else(|| Parts::of_text(self.element()?), Parts::of_code)
    }

    /// Whether both give the same numbers to the same places, however they are spelled.
    pub fn is_equivalent_to(&self, other: &Self) -> bool {
        self == other
            || self.parts().zip(other.parts()).is_some_and(|(own, theirs)| own.agrees_with(&theirs))
    }

    /// The metres in a unit of a projected system.
    pub fn metres(&self) -> Option<f64> {
        self.element().filter(|own| own.is_projected())?;
        self.parts().map(|parts| parts.unit)
    }

    /// The unit of a projected system, as UDUNITS names it.
    pub fn unit(&self) -> Option<&'static str> {
        let metres = self.metres()?;
        methods::UNITS.iter().find(|unit| methods::is_same_unit(unit.2, metres)).map(|unit| unit.3)
    }

    /// Whether its coordinates are longitude and latitude.
    pub fn is_geographic(&self) -> bool {
        match &self.0 {
            Definition::Epsg(code) => registry::is_geographic(*code),
            Definition::Text(text) => text.starts_with("GEOG"),
            Definition::Keys(keys, _) => keys.is_geographic(),
        }
    }

    fn is_in_grads(&self) -> bool {
        self.is_geographic()
            && self.wkt().is_some_and(|text| text.to_lowercase().contains("unit[\"grad"))
    }

    /// Its name and code, for a message.
    pub fn name(&self) -> String {
        let title = match &self.0 {
            Definition::Keys(keys, _) => keys.citation(),
            _ => self.element().map(Element::name),
        };
        match (self.epsg(), title.filter(|title| *title != "unknown")) {
            (Some(code), Some(title)) => format!("EPSG:{code} ({title})"),
            (Some(code), None) => format!("EPSG:{code}"),
            (None, Some(title)) => format!("`{}`", excerpt(title)),
            (None, None) => "a system of its own".to_owned(),
        }
    }
}

impl FromStr for Crs {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{feff}'));
        let starts = |start: &str| {
            text.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start))
        };
        let found = match text {
            _ if text.starts_with(['{', '[']) => Self::from_json(text),
            _ if text.ends_with(']') => Self::from_text(text),
            _ if text.contains("+proj=") => {
                Parts::of_terms(text, None).as_ref().and_then(Self::from_parts)
            }
            _ if starts("projection") => keywords::read(text).as_ref().and_then(Self::from_parts),
            _ => Self::from_name(text).transpose()?,
        };
        found.ok_or_else(|| {
            Error::Invalid(format!(
                "`{}` is no coordinate system that is known here; give an EPSG code, such as EPSG:32633",
                excerpt(text)
            ))
        })
    }
}

impl fmt::Display for Crs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Definition::Epsg(code) => write!(f, "EPSG:{code}"),
            Definition::Text(text) | Definition::Keys(_, Some(text)) => f.write_str(text),
            Definition::Keys(keys, None) => {
                write!(f, "{}", json!([keys.directory, keys.doubles, keys.text]))
            }
        }
    }
}
