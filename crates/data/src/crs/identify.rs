//! The code of a system that is given as text alone.

use super::methods::is_same_unit;
use super::parts::Parts;
use super::registry::{self, WEB_MERCATOR};
use super::wkt::{Element, essence};

/// The code that a system states, or else that of one on the same datum which puts points where it does.
pub(super) fn identify(system: Element<'_>) -> Option<u16> {
    let (name, parts) = (essence(system.name()), Parts::of_text(system));
    // Its texts describe a sphere in ways of their own.
    if ["wgs84webmercatorauxiliarysphere", "wgs84pseudomercator"].contains(&&*name) {
        return Some(WEB_MERCATOR);
    }
    // Lidar in feet often keeps the code of the system in metres.
    let keeps_unit = |&code: &u16| {
        let pair = parts.as_ref().zip(Parts::of_code(code));
        pair.is_none_or(|(own, known)| is_same_unit(own.unit, known.unit))
    };
    let stated = system.code().and_then(|code| registry::horizontal(code).ok());
    stated.filter(keeps_unit).or_else(|| {
        let base = registry::base(system)?;
        let on_base = format!("AUTHORITY[\"EPSG\",\"{base}\"]");
        let kind = if system.is_projected() { "PROJCS" } else { "GEOGCS" };
        let mut related: Vec<_> =
            registry::all(kind).filter(|known| known.wkt.contains(&on_base)).collect();
        let has_name =
            |code| registry::element(code).is_some_and(|own| essence(own.name()) == name);
        related.sort_by_cached_key(|known| {
            (!has_name(known.code), known.wkt.contains("(deprecated)"))
        });
        // Where the parser lacks a projection, the name has to do.
        let fits = |&code: &u16| match &parts {
            Some(own) => Parts::of_code(code).is_some_and(|known| known.agrees_with(own)),
            None => has_name(code),
        };
        related.iter().map(|known| known.code).find(fits)
    })
}
