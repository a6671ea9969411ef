//! The names of projections and their parameters, with which a system is written as text or as PROJJSON.

use serde_json::{Value, json};

use super::parts::{Datum, Parts};
use super::registry;
use super::wkt::{Element, quoted};
use crate::text::is_listed;

/// A parameter's key for PROJ, its name in the first version of well-known text, and its code and name in EPSG.
type Parameter = (&'static str, &'static str, u16, &'static str);

const LATITUDE: Parameter = ("lat_0", "latitude_of_origin", 8801, "Latitude of natural origin");
const LONGITUDE: Parameter = ("lon_0", "central_meridian", 8802, "Longitude of natural origin");
const SCALE: Parameter = ("k", "scale_factor", 8805, "Scale factor at natural origin");
const EASTING: Parameter = ("x_0", "false_easting", 8806, "False easting");
const NORTHING: Parameter = ("y_0", "false_northing", 8807, "False northing");
const PARALLEL: Parameter =
    ("lat_ts", "standard_parallel_1", 8823, "Latitude of 1st standard parallel");

const fn called(name: &'static str, parameter: Parameter) -> Parameter {
    (parameter.0, name, parameter.2, parameter.3)
}

const fn conic(latitude: &'static str, longitude: &'static str) -> [Parameter; 6] {
    [
        ("lat_0", latitude, 8821, "Latitude of false origin"),
        ("lon_0", longitude, 8822, "Longitude of false origin"),
        ("lat_1", PARALLEL.1, PARALLEL.2, PARALLEL.3),
        ("lat_2", "standard_parallel_2", 8824, "Latitude of 2nd standard parallel"),
        ("x_0", EASTING.1, 8826, "Easting at false origin"),
        ("y_0", NORTHING.1, 8827, "Northing at false origin"),
    ]
}

const SCALED: &[Parameter] = &[LATITUDE, LONGITUDE, SCALE, EASTING, NORTHING];
const UNSCALED: &[Parameter] = &[LATITUDE, LONGITUDE, EASTING, NORTHING];
const CENTRE: Parameter = called("longitude_of_center", LONGITUDE);
const AZIMUTHAL: &[Parameter] =
    &[called("latitude_of_center", LATITUDE), CENTRE, EASTING, NORTHING];
const CYLINDRICAL: &[Parameter] = &[PARALLEL, LONGITUDE, EASTING, NORTHING];
const CONFORMAL_CONIC: &[Parameter] = &conic(LATITUDE.1, LONGITUDE.1);
const CENTRED_CONIC: &[Parameter] = &conic("latitude_of_center", CENTRE.1);
const POLAR: &[Parameter] = &[
    ("lat_ts", LATITUDE.1, 8832, "Latitude of standard parallel"),
    ("lon_0", LONGITUDE.1, 8833, "Longitude of origin"),
    EASTING,
    NORTHING,
];

/// A projection's name for PROJ, in the first version of well-known text, and in EPSG; and its parameters.
type Method = (&'static str, &'static str, &'static str, &'static [Parameter]);

/// Where a projection has several rows, the first that takes all of a system's parameters is its own.
#[rustfmt::skip]
const METHODS: [Method; 19] = [
    ("tmerc", "Transverse_Mercator", "Transverse Mercator", SCALED),
    ("lcc", "Lambert_Conformal_Conic_1SP", "Lambert Conic Conformal (1SP)", SCALED),
    ("lcc", "Lambert_Conformal_Conic_2SP", "Lambert Conic Conformal (2SP)", CONFORMAL_CONIC),
    ("aea", "Albers_Conic_Equal_Area", "Albers Equal Area", CENTRED_CONIC),
    ("eqdc", "Equidistant_Conic", "Equidistant Conic", CENTRED_CONIC),
    ("laea", "Lambert_Azimuthal_Equal_Area", "Lambert Azimuthal Equal Area", AZIMUTHAL),
    ("aeqd", "Azimuthal_Equidistant", "Azimuthal Equidistant", AZIMUTHAL),
    ("merc", "Mercator_1SP", "Mercator (variant A)", SCALED),
    ("merc", "Mercator_2SP", "Mercator (variant B)", CYLINDRICAL),
    ("polar", "Polar_Stereographic", "Polar Stereographic (variant A)", SCALED),
    ("polar", "Polar_Stereographic", "Polar Stereographic (variant B)", POLAR),
    ("stere", "Stereographic", "Stereographic", SCALED),
    ("sterea", "Oblique_Stereographic", "Oblique Stereographic", SCALED),
    ("cass", "Cassini_Soldner", "Cassini-Soldner", UNSCALED),
    ("poly", "Polyconic", "American Polyconic", UNSCALED),
    ("cea", "Cylindrical_Equal_Area", "Lambert Cylindrical Equal Area", CYLINDRICAL),
    ("eqc", "Equirectangular", "Equidistant Cylindrical", CYLINDRICAL),
    ("sinu", "Sinusoidal", "Sinusoidal", &[CENTRE, EASTING, NORTHING]),
    ("moll", "Mollweide", "Mollweide", &[LONGITUDE, EASTING, NORTHING]),
];

impl Parts {
    /// A parameter of its projection, or what PROJ takes in its absence.
    fn parameter(&self, key: &str) -> Option<f64> {
        match (self.projection.get(key), key) {
            (Some(text), _) => text.parse().ok().filter(|x: &f64| x.is_finite()),
            (None, "lat_2") if self.method() == "lcc" => self.parameter("lat_1"),
            (None, "lat_0") if self.method() == "lcc" && !self.projection.contains_key("lat_2") => {
                self.parameter("lat_1")
            }
            (None, key) => Some(f64::from(key == "k")),
        }
    }

    /// Its row of the table, and the number for each parameter.
    fn named_method(&self) -> Option<(&'static Method, Vec<(&'static Parameter, f64)>)> {
        let is_polar = self.method() == "stere" && self.parameter("lat_0")?.abs() == 90.0;
        let name = if is_polar { "polar" } else { self.method() };
        let is_implied = |key: &str| match key {
            "proj" => true,
            "lat_0" if is_polar => true,
            "lat_1" if name == "lcc" => {
                self.parameter(key) == self.parameter("lat_0")
                    && !self.projection.contains_key("lat_2")
            }
            "lat_ts" if is_polar => false,
            _ => self.parameter(key) == Some(f64::from(key == "k")),
        };
        let takes_all = |method: &&Method| {
            let takes = |key: &String| method.3.iter().any(|own| own.0 == key) || is_implied(key);
            method.0 == name && self.projection.keys().all(takes)
        };
        let method = METHODS.iter().find(takes_all)?;
        let numbers = method.3.iter().map(|own| Some((own, self.parameter(own.0)?)));
        Some((method, numbers.collect::<Option<_>>()?))
    }

    /// The first version of its well-known text, which is what a `.prj` holds.
    pub(super) fn text(&self) -> String {
        let (base, name) = (self.datum.text(), quoted(&self.name));
        if self.is_geographic() {
            return base;
        }
        let unit = format!("UNIT[{},{}]", quoted(unit_name(self.unit)), self.unit);
        let Some((method, numbers)) = self.named_method() else {
            // GDAL's way with a projection that has no name.
            let terms = quoted(&self.terms(self.datum.shift.as_deref()));
            return format!(
                "PROJCS[{name},{base},PROJECTION[\"custom_proj4\"],{unit},EXTENSION[\"PROJ4\",{terms}]]"
            );
        };
        let parameter = |(own, number): (&Parameter, f64)| {
            let number = if is_length(own) { number / self.unit } else { number };
            format!("PARAMETER[\"{}\",{number}],", own.1)
        };
        let parameters: String = numbers.into_iter().map(parameter).collect();
        format!("PROJCS[{name},{base},PROJECTION[\"{}\"],{parameters}{unit}]", method.1)
    }

    /// Its PROJJSON.
    pub(super) fn json(&self) -> Value {
        let base = self.datum.json();
        if self.is_geographic() {
            return base;
        }
        let parameter = |(own, number): (&Parameter, f64)| {
            let other = if own.0 == "k" { "unity" } else { "degree" };
            let unit = if is_length(own) { "metre" } else { other };
            json!({"name": own.3, "value": number, "unit": unit, "id": {"authority": "EPSG", "code": own.2}})
        };
        let (method, parameters): (String, Vec<Value>) = match self.named_method() {
            Some((method, numbers)) => {
                (method.2.into(), numbers.into_iter().map(parameter).collect())
            }
            None => (format!("PROJ-based operation method: {}", self.terms(None)), Vec::new()),
        };
        let unit = json!({"type": "LinearUnit", "name": unit_name(self.unit), "conversion_factor": self.unit});
        json!({
            "type": "ProjectedCRS",
            "name": self.name,
            "base_crs": base,
            "conversion": {"name": "unknown", "method": {"name": method}, "parameters": parameters},
            "coordinate_system": axes("Cartesian", ["Easting", "Northing"], &unit),
        })
    }
}

impl Datum {
    fn base_name(&self) -> &'static str {
        self.code.and_then(registry::element).map_or("unknown", Element::name)
    }

    fn text(&self) -> String {
        let (major, flattening) = (self.axes.0, self.inverse_flattening());
        let shift = self.shift.as_ref().map_or_else(String::new, |own| format!(",TOWGS84[{own}]"));
        let meridian = if self.meridian == 0.0 { "Greenwich" } else { "unknown" };
        format!(
            "GEOGCS[{},DATUM[{},SPHEROID[\"unknown\",{major},{flattening}]{shift}],PRIMEM[\"{meridian}\",{}],UNIT[\"degree\",0.0174532925199433]]",
            quoted(self.base_name()),
            quoted(&self.name),
            self.meridian
        )
    }

    fn json(&self) -> Value {
        self.code.and_then(registry::json).unwrap_or_else(|| {
            json!({
                "type": "GeographicCRS",
                "name": self.base_name(),
                "datum": {
                    "type": "GeodeticReferenceFrame",
                    "name": self.name,
                    "ellipsoid": {"name": "unknown", "semi_major_axis": self.axes.0, "semi_minor_axis": self.axes.1},
                    "prime_meridian": {"name": if self.meridian == 0.0 { "Greenwich" } else { "unknown" }, "longitude": self.meridian},
                },
                "coordinate_system": axes("ellipsoidal", ["Longitude", "Latitude"], &json!("degree")),
            })
        })
    }
}

fn is_length(parameter: &Parameter) -> bool {
    is_listed(parameter.0, "x_0 y_0")
}

/// The lengths in which systems count: the EPSG code, name, metres, and name in UDUNITS of each.
pub(super) const UNITS: [(u16, &str, f64, &str); 4] = [
    (9001, "metre", 1.0, "m"),
    (9002, "foot", 0.3048, "ft"),
    (9003, "US survey foot", 1200.0 / 3937.0, "US_survey_foot"),
    (9036, "kilometre", 1000.0, "km"),
];

/// Whether two lengths are one unit, to the digits that files give. The two feet differ by 2e-6.
pub(super) fn is_same_unit(one: f64, other: f64) -> bool {
    (one / other - 1.0).abs() < 1e-7
}

fn unit_name(metres: f64) -> &'static str {
    UNITS.iter().find(|unit| is_same_unit(unit.2, metres)).map_or("unknown", |unit| unit.1)
}

fn axes(kind: &str, [east, north]: [&str; 2], unit: &Value) -> Value {
    let axis = |name: &str, direction| json!({"name": name, "abbreviation": name[..3], "direction": direction, "unit": unit});
    json!({"subtype": kind, "axis": [axis(east, "east"), axis(north, "north")]})
}
