//! A coordinate system as the keys of OGC GeoTIFF 1.1, which LAS uses too.

use super::methods::{UNITS, is_same_unit};
use super::parts::Parts;
use super::registry;

const MODEL: u16 = 1024;
const RASTER: u16 = 1025;
const GEOGRAPHIC: u16 = 2048;
const DATUM: u16 = 2050;
const ANGULAR_UNIT: u16 = 2054;
const SHIFT: u16 = 2062;
const PROJECTED: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const CONVERSION: u16 = 3074;
const METHOD: u16 = 3075;
const UNIT: u16 = 3076;
const UNIT_SIZE: u16 = 3077;
/// This key and the later ones describe heights.
const VERTICAL: u16 = 4096;
/// The values of `MODEL`, and of any key that a file defines for itself.
const IS_PROJECTED: u16 = 1;
const IS_GEOGRAPHIC: u16 = 2;
const OWN: u16 = 32767;
/// The value of `RASTER` that ties the centre of a cell, and not its corner, to a place.
const IS_AREA: u16 = 1;
const IS_POINT: u16 = 2;
/// The registry's two codes for a degree.
const DEGREE: [u16; 2] = [9102, 9122];
/// The tags that hold the keys' numbers and text.
const DOUBLES: u16 = 34736;
const TEXT: u16 = 34737;
/// Where GDAL and ArcGIS keep well-known text.
const WKT_PREFIX: &str = "ESRI PE String = ";

/// The values of `METHOD`, with PROJ's terms for them.
#[rustfmt::skip]
const METHODS: [(u16, &str); 22] = [
    (1, "tmerc"), (3, "omerc +no_uoff"), (7, "merc"), (8, "lcc"), (9, "lcc"), (10, "laea"), (11, "aea"),
    (12, "aeqd"), (13, "eqdc"), (14, "stere"), (15, "stere"), (16, "sterea"), (17, "eqc"), (18, "cass"),
    (19, "gnom"), (20, "mill"), (21, "ortho"), (22, "poly"), (23, "robin"), (24, "sinu"), (28, "cea"),
    (9815, "omerc"),
];
const ONE_PARALLEL: u16 = 9;
const POLAR: u16 = 15;
/// PROJ's keys, each with the keys here that may hold its number.
const PARAMETERS: [(&str, &[u16]); 13] = [
    ("a", &[2057]),
    ("b", &[2058]),
    ("rf", &[2059]),
    ("pm", &[2061]),
    ("lat_1", &[3078]),
    ("lat_2", &[3079]),
    ("lon_0", &[3095, 3084, 3080, 3088]),
    ("lat_0", &[3085, 3081, 3089]),
    ("x_0", &[3086, 3082, 3090]),
    ("y_0", &[3087, 3083, 3091]),
    ("k", &[3092, 3093]),
    ("alpha", &[3094]),
    ("gamma", &[3096]),
];

/// What some keys come to.
pub(super) enum Described<'a> {
    Code(u16),
    Text(&'a str),
    /// A code's system in another unit.
    Altered(Parts),
    /// Parameters of the file's own, which may be unknown.
    Own(Option<Parts>),
}

/// The contents of a GeoTIFF's three tags of keys.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct GeoKeys {
    /// The header, and four numbers for each key: the key, its tag, its length and its value.
    pub directory: Vec<u16>,
    /// The numbers that keys refer to.
    pub doubles: Vec<f64>,
    /// The text that keys refer to.
    pub text: String,
}

impl GeoKeys {
    fn rows(&self) -> impl Iterator<Item = &[u16; 4]> {
        self.directory.as_chunks().0.iter().skip(1)
    }

    fn get(&self, key: u16) -> Option<u16> {
        self.rows().find(|row| row[..2] == [key, 0]).map(|row| row[3]).filter(|&value| value != 0)
    }

    fn numbers(&self, key: u16) -> Option<&[f64]> {
        let &[.., count, first] = self.rows().find(|row| row[..2] == [key, DOUBLES])?;
        self.doubles.get(usize::from(first)..)?.get(..usize::from(count))
    }

    fn number(&self, key: u16) -> Option<f64> {
        self.numbers(key)?.first().copied()
    }

    /// Many LAS files leave out the model.
    pub(super) fn is_geographic(&self) -> bool {
        let is_projected =
            [PROJECTED, CONVERSION, METHOD].iter().any(|&key| self.get(key).is_some());
        self.get(MODEL)
            .map_or(!is_projected && self.get(GEOGRAPHIC).is_some(), |own| own == IS_GEOGRAPHIC)
    }

    pub(super) fn citation(&self) -> Option<&str> {
        let name = self.text.split('|').next()?;
        Some(name.rsplit(" = ").next()?).filter(|name| !name.is_empty())
    }

    /// Whether the tie point is a cell's centre, and not its corner.
    pub fn ties_centres(&self) -> bool {
        self.get(RASTER) == Some(IS_POINT)
    }

    /// Whether they give heights a system.
    pub fn has_heights(&self) -> bool {
        self.rows().any(|row| row[0] >= VERTICAL)
    }

    /// The metres in the unit that they state, if it is one that is known.
    fn unit(&self) -> Option<f64> {
        let known = UNITS.iter().find(|unit| Some(unit.0) == self.get(UNIT)).map(|unit| unit.2);
        known.or(self.number(UNIT_SIZE))
    }

    /// `None` if they describe no system.
    pub(super) fn described(&self) -> Option<Described<'_>> {
        let given = self.get(if self.is_geographic() { GEOGRAPHIC } else { PROJECTED });
        if let Some(code) = given.and_then(|code| registry::horizontal(code).ok()) {
            let altered = self
                .unit()
                .zip(Parts::of_code(code))
                .filter(|(unit, parts)| !parts.is_geographic() && !is_same_unit(*unit, parts.unit));
            return Some(altered.map_or(Described::Code(code), |(unit, parts)| {
                Described::Altered(Parts {
                    unit,
                    name: format!("{}, in another unit", parts.name),
                    ..parts
                })
            }));
        } else if let Some((_, text)) = self.text.split_once(WKT_PREFIX) {
            return text.split('|').next().map(Described::Text);
        }
        let has_any = given.or(self.get(CONVERSION)).or(self.get(METHOD)).is_some();
        (has_any || self.is_geographic()).then(|| Described::Own(self.parts()))
    }

    /// The system of the file's own parameters.
    fn parts(&self) -> Option<Parts> {
        if self.get(ANGULAR_UNIT).is_some_and(|unit| !DEGREE.contains(&unit)) {
            return None;
        }
        let unit = if self.get(UNIT).is_some() { self.unit()? } else { 1.0 };
        let mut terms = match (self.get(METHOD), self.get(CONVERSION)) {
            _ if self.is_geographic() => "+proj=longlat".to_owned(),
            (Some(method), _) => format!("+proj={}", METHODS.iter().find(|own| own.0 == method)?.1),
            (_, Some(zone @ 16001..=16060)) => format!("+proj=utm +zone={}", zone - 16000),
            (_, Some(zone @ 16101..=16160)) => format!("+proj=utm +south +zone={}", zone - 16100),
            _ => return None,
        };
        for (key, places) in PARAMETERS {
            if let Some(number) = places.iter().find_map(|&place| self.number(place)) {
                terms += &self.term(key, number, unit);
            }
        }
        if let Some(shift) = self.numbers(SHIFT) {
            terms += &format!(
                " +towgs84={}",
                shift.iter().map(f64::to_string).collect::<Vec<_>>().join(",")
            );
        }
        // A datum's code is that of its longitudes and latitudes, and 2000 more.
        let codes = [self.get(GEOGRAPHIC), self.get(DATUM).and_then(|own| own.checked_sub(2000))];
        let base = codes.into_iter().flatten().find(|&code| registry::is_geographic(code));
        let parts =
            Parts::of_terms(&terms, base).filter(|_| base.is_some() || terms.contains("+a="))?;
        Some(Parts { name: self.citation().unwrap_or("unknown").to_owned(), unit, ..parts })
    }

    /// One parameter as PROJ has it, where some projections give the keys a meaning of their own.
    fn term(&self, key: &str, number: f64, unit: f64) -> String {
        let method = METHODS.iter().find(|own| Some(own.0) == self.get(METHOD));
        match (key, method.copied().unwrap_or_default()) {
            ("x_0" | "y_0", _) => format!(" +{key}={}", number * unit),
            ("rf", _) if number == 0.0 => String::new(),
            ("lat_1", (_, "merc" | "eqc" | "cea")) => format!(" +lat_ts={number}"),
            ("lat_0", (ONE_PARALLEL, _)) => format!(" +lat_0={number} +lat_1={number}"),
            ("lat_0", (POLAR, _)) if number.abs() != 90.0 => {
                format!(" +lat_0={} +lat_ts={number}", 90_f64.copysign(number))
            }
            ("lon_0", (_, "omerc" | "omerc +no_uoff")) => format!(" +lonc={number}"),
            _ => format!(" +{key}={number}"),
        }
    }

    /// These keys as our rasters have them, which tie corners and need not hold heights.
    pub(super) fn horizontal(mut self) -> Self {
        let mut rows: Vec<[u16; 4]> = self.rows().copied().collect();
        rows.retain(|row| (MODEL..VERTICAL).contains(&row[0]) && row[0] != RASTER);
        rows.push([RASTER, 0, 1, IS_AREA]);
        rows.sort_unstable();
        self.directory = [&[[1, 1, 0, rows.len() as u16]], &rows[..]].concat().into_flattened();
        self
    }

    pub(super) fn of_code(code: u16) -> Self {
        let is_geographic = registry::is_geographic(code);
        let (model, key) =
            if is_geographic { (IS_GEOGRAPHIC, GEOGRAPHIC) } else { (IS_PROJECTED, PROJECTED) };
        Self::of_rows(model, [key, 0, 1, code], String::new())
    }

    pub(super) fn of_text(text: &str) -> Self {
        let text =
            format!("{WKT_PREFIX}{}|", text.replace(|c: char| !c.is_ascii() || c == '|', "_"));
        Self::of_rows(OWN, [PROJECTED_CITATION, TEXT, text.len() as u16, 0], text)
    }

    fn of_rows(model: u16, system: [u16; 4], text: String) -> Self {
        let directory = [[1, 1, 0, 3], [MODEL, 0, 1, model], [RASTER, 0, 1, IS_AREA], system];
        Self { directory: directory.concat(), doubles: Vec::new(), text }
    }
}
