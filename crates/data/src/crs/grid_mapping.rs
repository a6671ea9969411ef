//! A grid mapping of the CF conventions (1.11, appendix F).

use super::parts::Parts;
use super::registry;
use super::wkt::essence;
use crate::text::is_listed;

/// Each one's name there and for PROJ.
const PROJECTIONS: [(&str, &str); 14] = [
    ("latitude_longitude", "longlat"),
    ("albers_conical_equal_area", "aea"),
    ("azimuthal_equidistant", "aeqd"),
    ("geostationary", "geos"),
    ("lambert_azimuthal_equal_area", "laea"),
    ("lambert_conformal_conic", "lcc"),
    ("lambert_cylindrical_equal_area", "cea"),
    ("mercator", "merc"),
    ("orthographic", "ortho"),
    ("polar_stereographic", "stere"),
    ("sinusoidal", "sinu"),
    ("stereographic", "stere"),
    ("transverse_mercator", "tmerc"),
    ("vertical_perspective", "nsper"),
];
const PARAMETERS: [(&str, &str); 13] = [
    ("latitude_of_projection_origin", "lat_0"),
    ("longitude_of_projection_origin", "lon_0"),
    ("longitude_of_central_meridian", "lon_0"),
    ("straight_vertical_longitude_from_pole", "lon_0"),
    ("scale_factor_at_central_meridian", "k"),
    ("scale_factor_at_projection_origin", "k"),
    ("perspective_point_height", "h"),
    ("sweep_angle_axis", "sweep"),
    ("earth_radius", "R"),
    ("semi_major_axis", "a"),
    ("semi_minor_axis", "b"),
    ("longitude_of_prime_meridian", "pm"),
    ("towgs84", "towgs84"),
];

/// No false origin lies so many metres away. CF gives it in the unit of the axes, but many files with axes in
/// kilometres keep it in metres.
const MAX_OFFSET: f64 = 1e8;

/// The system, in metres, of a variable with these attributes, on axes that count in so many metres.
pub(super) fn read<'a>(attribute: &dyn Fn(&str) -> Option<&'a str>, unit: f64) -> Option<Parts> {
    let numbers = |key: &str| -> Vec<f64> {
        attribute(key).unwrap_or("").split_whitespace().filter_map(|own| own.parse().ok()).collect()
    };
    let (_, method) =
        PROJECTIONS.iter().find(|own| Some(own.0) == attribute("grid_mapping_name"))?;
    let mut terms = format!("+proj={method}");
    let mut add = |key: &str, value: &dyn std::fmt::Display| terms += &format!(" +{key}={value}");
    for (name, key) in PARAMETERS {
        attribute(name).into_iter().for_each(|value| add(key, &value.replace(' ', ",")));
    }
    for (name, key) in [("false_easting", "x_0"), ("false_northing", "y_0")] {
        let in_metres = |&offset: &f64| {
            if (offset * unit).abs() < MAX_OFFSET { offset * unit } else { offset }
        };
        numbers(name).iter().for_each(|offset| add(key, &in_metres(offset)));
    }
    match (&numbers("standard_parallel")[..], is_listed(method, "aea lcc")) {
        (&[first, .., last] | &[first @ last], true) => {
            add("lat_1", &first);
            add("lat_2", &last);
        }
        ([parallel], false) => add("lat_ts", parallel),
        _ => {}
    }
    // Some writers leave out an origin that the one parallel implies.
    if let (&[parallel], None) = (&numbers("standard_parallel")[..], attribute(PARAMETERS[0].0)) {
        match *method {
            "stere" => add("lat_0", &90_f64.copysign(parallel)),
            "lcc" => add("lat_0", &parallel),
            _ => {}
        }
    }
    if let (&[flattening], None) =
        (&numbers("inverse_flattening")[..], attribute("semi_minor_axis"))
        && flattening > 0.0
    {
        add("rf", &flattening);
    }
    if attribute("fixed_angle_axis") == Some("y") {
        add("sweep", &"x");
    }
    // Without a datum or a figure of the earth, it is WGS 84.
    let has_figure = attribute("earth_radius").or(attribute("semi_major_axis")).is_some();
    let names = ["geographic_crs_name", "horizontal_datum_name"].into_iter().filter_map(attribute);
    let named = names.map(essence).find_map(|name| registry::base_named(&name));
    Parts::of_terms(&terms, named.or((!has_figure).then_some(registry::WGS84)))
}
