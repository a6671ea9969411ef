//! PROJJSON, read as well-known text.

use serde_json::Value;

use super::wkt::quoted;

/// The horizontal part of a system, and the numbers of its shift to WGS 84 if it is bound to that.
pub(super) fn horizontal(system: &Value) -> (&Value, Option<&Value>) {
    match (system.get("source_crs"), system["components"].get(0)) {
        (Some(source), _) => (horizontal(source).0, system.get("transformation")),
        (None, Some(first)) => horizontal(first),
        (None, None) => (system, None),
    }
}

/// Such as `EPSG:32632`.
pub(super) fn identifier(system: &Value) -> Option<String> {
    let id = system.get("id").or(system["ids"].get(0))?;
    Some(format!("{}:{}", id["authority"].as_str()?, id["code"].to_string().trim_matches('"')))
}

fn name(object: &Value) -> String {
    quoted(object["name"].as_str().unwrap_or("unknown"))
}

/// The element of a unit, which is a word or an object.
fn unit(unit: &Value) -> Option<String> {
    let (keyword, factor) = match unit.as_str().or(unit["type"].as_str())? {
        "metre" => ("LENGTHUNIT", 1.0),
        "degree" => ("ANGLEUNIT", 0.017_453_292_519_943_3),
        "unity" => ("SCALEUNIT", 1.0),
        "LinearUnit" => ("LENGTHUNIT", unit["conversion_factor"].as_f64()?),
        "AngularUnit" => ("ANGLEUNIT", unit["conversion_factor"].as_f64()?),
        _ => ("SCALEUNIT", unit["conversion_factor"].as_f64()?),
    };
    Some(format!("{keyword}[{},{factor}]", unit.as_str().map_or_else(|| name(unit), quoted)))
}

/// A number in the usual unit, or one with its own, as a multiple of the `usual` one.
fn measure(given: &Value, usual: f64) -> Option<f64> {
    let factor = given["unit"]["conversion_factor"].as_f64().map_or(1.0, |own| own / usual);
    Some(given.as_f64().or(given["value"].as_f64())? * factor)
}

fn id(object: &Value) -> String {
    let own = identifier(object).and_then(|id| id.strip_prefix("EPSG:")?.parse::<u32>().ok());
    own.map_or_else(String::new, |code| format!(",ID[\"EPSG\",{code}]"))
}

/// The datum and the prime meridian of a geographic system.
fn datum(system: &Value) -> Option<String> {
    let datum = system.get("datum").or(system.get("datum_ensemble"))?;
    let length = |key: &str| measure(&datum["ellipsoid"][key], 1.0);
    let major = length("semi_major_axis").or(length("radius"))?;
    let of_axes = length("semi_minor_axis").map(|minor| major / (major - minor));
    let flattening = length("inverse_flattening").or(of_axes).filter(|own| own.is_finite());
    let meridian = measure(&datum["prime_meridian"]["longitude"], 1_f64.to_radians());
    Some(format!(
        "DATUM[{},ELLIPSOID[{},{major},{}]],PRIMEM[{},{},ANGLEUNIT[\"degree\",0.0174532925199433]]",
        name(datum),
        name(&datum["ellipsoid"]),
        flattening.unwrap_or(0.0),
        meridian.map_or(quoted("Greenwich"), |_| name(&datum["prime_meridian"])),
        meridian.unwrap_or(0.0)
    ))
}

/// A method and its parameters.
pub(super) fn operation(operation: &Value) -> Option<String> {
    let parameter = |own: &Value| {
        let (value, unit) = (own["value"].as_f64()?, unit(&own["unit"])?);
        Some(format!(",PARAMETER[{},{value},{unit}{}]", name(own), id(own)))
    };
    let parameters = operation["parameters"].as_array().into_iter().flatten().map(parameter);
    let method = &operation["method"];
    Some(format!(
        "METHOD[{}{}]{}",
        name(method),
        id(method),
        parameters.collect::<Option<String>>()?
    ))
}

/// The text of a geographic or projected system.
pub(super) fn text(system: &Value) -> Option<String> {
    let axis = |own: &Value| {
        let direction =
            own["direction"].as_str().filter(|own| own.chars().all(char::is_alphabetic));
        Some(format!(",AXIS[{},{},{}]", name(own), direction?, unit(&own["unit"])?))
    };
    let axes = system["coordinate_system"]["axis"].as_array()?;
    let axes: String = axes.iter().take(2).map(axis).collect::<Option<_>>()?;
    let (title, base, conversion) = (name(system), &system["base_crs"], &system["conversion"]);
    match system["type"].as_str()? {
        "GeographicCRS" => {
            Some(format!("GEOGCRS[{title},{},CS[ellipsoidal,2]{axes}]", datum(system)?))
        }
        "ProjectedCRS" => Some(format!(
            "PROJCRS[{title},BASEGEOGCRS[{},{}{}],CONVERSION[{},{}],CS[Cartesian,2]{axes}]",
            name(base),
            datum(base)?,
            id(base),
            name(conversion),
            operation(conversion)?
        )),
        _ => None,
    }
}
