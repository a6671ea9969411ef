//! How a datum is shifted to WGS 84, and how far that may be off.

use super::parts::{Datum, usual_shift};

/// The semi-axes of WGS 84 in metres. Those of GRS 80 differ by 0.1 mm.
const MODERN_ELLIPSOID: (f64, f64) = (6_378_137.0, 6_356_752.314);

/// So many metres, and the datums whose usual shift is right to within that, by the codes of their longitudes and
/// latitudes. Those with 0 lie within a few metres of WGS 84, and are taken to be it, as in any GIS.
///
/// Each figure is the distance from PROJ's best shift without a grid, at its worst over the datum's area, plus the
/// accuracy that EPSG gives to that shift. `tests/python/test_systems.py` measures it again.
const DOUBTS: [(f64, &str); 1] = [(1e-9, "")];
/// What is left to any other usual shift.
const WORST: f64 = 500.0;
/// What is left to a datum of a file's own, with its own shift or on a figure that needs none.
const UNLISTED: f64 = 5.0;

fn is_among(code: u16, runs: &str) -> bool {
    runs.split_whitespace().any(|run| {
        let (first, last) = run.split_once('-').unwrap_or((run, run));
        first.parse().is_ok_and(|first: u16| first <= code)
            && last.parse().is_ok_and(|last: u16| code <= last)
    })
}

impl Datum {
    /// Its shift to WGS 84, and the metres by which that may be off. `None` if it needs a grid, or is unknown.
    pub(super) fn tie(&self) -> Option<(Option<String>, f64)> {
        let shift = self.shift.clone().or_else(|| usual_shift(self.code?));
        let listed = |code| DOUBTS.iter().find(|(_, runs)| is_among(code, runs)).map(|own| own.0);
        // Weather models and satellites put WGS 84's latitudes on a sphere as they are.
        let is_sphere = self.axes.0 == self.axes.1;
        let is_modern = self.has_axes(MODERN_ELLIPSOID);
        let doubt = match (self.code.and_then(listed), &shift) {
            (Some(doubt), _) => doubt,
            (None, Some(_)) if self.code.is_some() => WORST,
            (None, Some(_)) => UNLISTED,
            (None, None) => (is_sphere || is_modern).then_some(UNLISTED)?,
        };
        Some((shift.or_else(|| is_modern.then(|| "0,0,0".to_owned())), doubt))
    }
}
