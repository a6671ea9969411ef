//! The `.prj` of ArcInfo, which lists keywords and then the parameters in a fixed order.

use super::parts::Parts;

/// A projection's name in ArcInfo and for PROJ, and the key of each of its parameters.
const PROJECTIONS: [(&str, &str, &str); 7] = [
    ("GEOGRAPHIC", "longlat", ""),
    ("UTM", "utm", ""),
    ("TRANSVERSE", "tmerc", "k lon_0 lat_0 x_0 y_0"),
    ("ALBERS", "aea", "lat_1 lat_2 lon_0 lat_0 x_0 y_0"),
    ("LAMBERT", "lcc", "lat_1 lat_2 lon_0 lat_0 x_0 y_0"),
    ("MERCATOR", "merc", "lon_0 lat_ts x_0 y_0"),
    ("POLYCONIC", "poly", "lon_0 lat_0 x_0 y_0"),
];
const DATUMS: [(&str, u16); 10] = [
    ("WGS84", 4326),
    ("WGS72", 4322),
    ("NAD83", 4269),
    ("NAR_C", 4269),
    ("NAD27", 4267),
    ("NAS_C", 4267),
    ("ED50", 4230),
    ("EUR_M", 4230),
    ("GDA94", 4283),
    ("ETRS89", 4258),
];
const SPHEROIDS: [(&str, &str); 7] = [
    ("WGS84", "WGS84"),
    ("GRS80", "GRS80"),
    ("GRS1980", "GRS80"),
    ("CLARKE1866", "clrk66"),
    ("INTERNATIONAL1909", "intl"),
    ("BESSEL", "bessel"),
    ("KRASOVSKY", "krass"),
];

/// A plain number, or degrees, minutes and seconds.
fn parameter(line: &str) -> Option<f64> {
    let mut parts = line.split_whitespace().zip([1.0, 60.0, 3600.0]);
    let size =
        parts.try_fold(0.0, |sum, (part, unit)| Some(sum + part.parse::<f64>().ok()?.abs() / unit));
    Some(if line.starts_with('-') { -size? } else { size? })
}

/// The system of such a file, if all that it says is known.
pub(super) fn read(text: &str) -> Option<Parts> {
    let text = text.to_uppercase();
    let lines = text.lines().filter_map(|line| line.split("/*").next()).map(str::trim);
    let lines: Vec<&str> = lines.filter(|line| !line.is_empty()).collect();
    let get = |key: &str| lines.iter().find_map(|line| Some(line.strip_prefix(key)?.trim()));
    let number = |key: &str| get(key).map_or(Some(0.0), |text| text.parse::<f64>().ok());

    let &(_, method, keys) = PROJECTIONS.iter().find(|own| Some(own.0) == get("PROJECTION"))?;
    let mut terms = format!("+proj={method}");
    let mut numbers = lines.iter().skip_while(|line| **line != "PARAMETERS").skip(1);
    for key in keys.split_whitespace() {
        terms += &format!(" +{key}={}", parameter(numbers.next()?)?);
    }
    match (method, number("XSHIFT")?, number("YSHIFT")?) {
        ("utm", 0.0, shift @ (0.0 | 1e7)) => {
            let zone = number("ZONE")?;
            let half = if zone < 0.0 || shift > 0.0 { "+south" } else { "" };
            terms += &format!(" +zone={} {half}", zone.abs());
        }
        (_, 0.0, 0.0) => {}
        _ => return None,
    }
    match (get("UNITS")?, method) {
        ("DD", "longlat") => {}
        (_, "longlat") => return None,
        ("METERS", _) => {}
        ("FEET", _) => terms += " +units=us-ft",
        (per_metre, _) => {
            terms += &format!(" +to_meter={}", per_metre.parse::<f64>().ok()?.recip())
        }
    }
    let base = DATUMS.iter().find(|own| Some(own.0) == get("DATUM")).map(|own| own.1);
    if base.is_none() {
        terms +=
            &format!(" +ellps={}", SPHEROIDS.iter().find(|own| Some(own.0) == get("SPHEROID"))?.1);
    }
    Parts::of_terms(&terms, base)
}
