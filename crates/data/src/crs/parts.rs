//! A coordinate system taken apart. Every spelling of one is read into this form, and written from it.

use std::collections::BTreeMap;

use proj4rs::Proj;
use proj4rs::adaptors::transform_xy;

use super::registry;
use super::wkt::Element;
use crate::text::is_listed;

/// Two definitions of one system agree to this many metres.
pub(super) const AGREEMENT: f64 = 0.01;
/// PROJ's keys for what is no part of a projection itself.
const BESIDE_THE_PROJECTION: &str = "a b rf f R ellps datum towgs84 nadgrids geoidgrids pm units \
    to_meter vunits vto_meter no_defs wktext type";
/// PROJ's names for the datums that are often given by name.
const DATUMS: [(&str, u16); 8] = [
    ("WGS84", 4326),
    ("NAD83", 4269),
    ("NAD27", 4267),
    ("OSGB36", 4277),
    ("potsdam", 4314),
    ("nzgd49", 4272),
    ("GGRS87", 4121),
    ("carthage", 4223),
];

/// The keys and values of a definition for PROJ, such as `+proj=utm +zone=32`.
pub(super) type Terms = BTreeMap<String, String>;

fn terms(text: &str) -> Terms {
    let term = |word: &str| {
        let (key, value) = word.split_once('=').unwrap_or((word, ""));
        (key.trim_start_matches('+').replace("k_0", "k"), value.to_owned())
    };
    text.split_whitespace().map(term).collect()
}

fn spelled<'a>(terms: impl IntoIterator<Item = (&'a String, &'a String)>) -> String {
    let term = |(key, value): (&String, &String)| {
        format!("+{key}={value}").trim_end_matches('=').to_owned()
    };
    terms.into_iter().map(term).collect::<Vec<_>>().join(" ")
}

/// The figure of the earth that a system uses, and where that lies.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Datum {
    /// The EPSG code of its longitudes and latitudes.
    pub(super) code: Option<u16>,
    pub(super) name: String,
    /// The semi-axes of its ellipsoid, in metres.
    pub(super) axes: (f64, f64),
    /// Its prime meridian, in degrees east of Greenwich.
    pub(super) meridian: f64,
    /// The three or seven numbers of its shift to WGS 84, with commas between them.
    pub(super) shift: Option<String>,
}

impl Datum {
    /// 0 for a sphere.
    pub(super) fn inverse_flattening(&self) -> f64 {
        let (major, minor) = self.axes;
        // The registry gives nine decimals, and the division leaves noise in the tenth.
        if major == minor { 0.0 } else { (1e9 * major / (major - minor)).round() / 1e9 }
    }

    pub(super) fn has_axes(&self, (major, minor): (f64, f64)) -> bool {
        (self.axes.0 - major).abs() < AGREEMENT && (self.axes.1 - minor).abs() < AGREEMENT
    }

    /// Whether nothing tells it from the other.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        let contradicts = |own: &Self| own.code.is_none() && own.shift.is_some();
        self.has_axes(other.axes)
            && match (self.code, other.code) {
                (Some(own), Some(theirs)) => own == theirs,
                _ => self.shift == other.shift || !(contradicts(self) && contradicts(other)),
            }
    }
}

/// A horizontal system.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Parts {
    pub(super) name: String,
    /// The projection and its parameters, in degrees and metres.
    pub(super) projection: Terms,
    /// The metres in a unit of its coordinates.
    pub(super) unit: f64,
    pub(super) datum: Datum,
}

impl Parts {
    /// The system of a definition for PROJ. With the code of a `base`, it is on that datum.
    pub(super) fn of_terms(text: &str, base: Option<u16>) -> Option<Self> {
        let mut terms = terms(text);
        let named = terms.remove("datum");
        let base =
            base.or_else(|| Some(DATUMS.iter().find(|own| Some(own.0) == named.as_deref())?.1));
        let shift = terms.remove("towgs84");
        terms.retain(|key, _| !is_listed(key, "nadgrids geoidgrids"));
        let known = base.and_then(registry::element);
        if !terms.keys().any(|key| is_listed(key, "a R ellps")) {
            let whole = known.and_then(|own| proj4wkt::wkt_to_projstring(own.base()?.text).ok());
            let mut figure = self::terms(whole.as_deref().unwrap_or("+ellps=WGS84"));
            figure.retain(|key, _| is_listed(key, "a rf R ellps pm") && !terms.contains_key(key));
            terms.extend(figure);
        }
        let proj = Proj::from_proj_string(&spelled(&terms)).ok()?;
        terms.retain(|key, _| !is_listed(key, BESIDE_THE_PROJECTION));
        let datum = Datum {
            code: base,
            name: known.and_then(Element::datum).map_or("unknown", Element::name).to_owned(),
            axes: proj.ellipse_parameters(),
            meridian: (1e12 * proj.from_greenwich().to_degrees()).round() / 1e12,
            shift,
        };
        let own = Self {
            name: "unknown".to_owned(),
            projection: without_zone(terms)?,
            unit: proj.to_meter(),
            datum,
        };
        let is_sound = (own.unit * own.datum.axes.1).is_normal() && own.datum.meridian.is_finite();
        Some(own).filter(|_| is_sound && !proj.is_geocent())
    }

    /// The system of well-known text, if its projection is known.
    pub(super) fn of_text(system: Element<'_>) -> Option<Self> {
        let text = proj4wkt::wkt_to_projstring(system.text).ok()?;
        let mut own = Self::of_terms(&text, registry::base(system))?;
        own.name = system.name().to_owned();
        if let (None, Some(datum)) = (own.datum.code, system.datum()) {
            own.datum.name = datum.name().to_owned();
        }
        // The parser makes up a shift of zero for any datum on a modern ellipsoid.
        own.datum.shift.take_if(|_| !system.text.contains("TOWGS84"));
        Some(own)
    }

    /// The system with this code, if its projection is known.
    pub(super) fn of_code(code: u16) -> Option<Self> {
        let system = registry::element(code)?;
        let official = || Self::of_text(Element::horizontal(registry::official(code)?)?);
        let older = || Self::of_terms(registry::terms(code)?, registry::base(system));
        let mut own = official().or_else(older)?;
        own.datum.shift = usual_shift(code);
        Some(Self { name: system.name().to_owned(), ..own })
    }

    pub(super) fn is_geographic(&self) -> bool {
        is_listed(self.method(), "longlat latlong")
    }

    /// PROJ's name for its projection.
    pub(super) fn method(&self) -> &str {
        self.projection.get("proj").map_or("", String::as_str)
    }

    /// Its definition for PROJ, with this shift to WGS 84.
    pub(super) fn terms(&self, shift: Option<&str>) -> String {
        let Datum { axes: (major, minor), meridian, .. } = self.datum;
        let mut text = format!("{} +a={major} +b={minor}", spelled(&self.projection));
        text.extend((meridian != 0.0).then(|| format!(" +pm={meridian}")));
        text.extend((!self.is_geographic()).then(|| format!(" +to_meter={}", self.unit)));
        text.extend(shift.map(|shift| format!(" +towgs84={shift}")));
        text
    }

    pub(super) fn proj(&self, shift: Option<&str>) -> Option<Proj> {
        Proj::from_proj_string(&self.terms(shift)).ok()
    }

    /// Whether both give the same numbers to the same places.
    pub(super) fn agrees_with(&self, other: &Self) -> bool {
        /// Projections are compared so many degrees from their origin.
        const OFFSETS: [[f64; 2]; 2] = [[1.0, 1.0], [-2.0, 3.0]];
        let number = |key: &str| self.projection.get(key)?.parse::<f64>().ok();
        // An origin at a pole leaves no room for the offsets.
        let latitude = number("lat_0").unwrap_or(0.0).clamp(-85.0, 85.0);
        let longitude = number("lon_0").or(number("lonc")).unwrap_or(0.0);
        let projects_alike = || {
            let globe = Self { projection: terms("+proj=longlat"), ..self.clone() }.proj(None)?;
            let (own, theirs) = (self.proj(None)?, other.proj(None)?);
            let stays = |[east, north]: [f64; 2]| {
                let [lon, lat] = [longitude + east, latitude + north].map(f64::to_radians);
                let place = |proj| transform_xy(&globe, proj, lon, lat).ok();
                place(&own)
                    .zip(place(&theirs))
                    .is_some_and(|((x, y), (u, v))| self.unit * (x - u).hypot(y - v) < AGREEMENT)
            };
            Some(OFFSETS.into_iter().all(stays))
        };
        self.datum.is_like(&other.datum)
            && match (self.is_geographic(), other.is_geographic()) {
                (true, true) => (self.datum.meridian - other.datum.meridian).abs() < 1e-8,
                (false, false) => projects_alike() == Some(true),
                _ => false,
            }
    }
}

/// The shift to WGS 84 that goes with a code by custom.
pub(super) fn usual_shift(code: u16) -> Option<String> {
    let of_text = || {
        let listed = Element::find(registry::text(code)?, "TOWGS84")?.text;
        Some(listed.split(['[', ']']).nth(1)?.to_owned())
    };
    registry::terms(code).and_then(|text| terms(text).remove("towgs84")).or_else(of_text)
}

/// The terms, with a zone of UTM spelled out.
fn without_zone(mut terms: Terms) -> Option<Terms> {
    if terms.get("proj")? == "utm" {
        let meridian = 6.0 * terms.remove("zone")?.parse::<f64>().ok()? - 183.0;
        let northing = if terms.remove("south").is_some() { 1e7 } else { 0.0 };
        let zone = format!("+proj=tmerc +lon_0={meridian} +k=0.9996 +x_0=500000 +y_0={northing}");
        terms.extend(self::terms(&zone));
    }
    Some(terms)
}
