//! How a datum is shifted to WGS 84, and how far that may be off.

use super::parts::{Datum, usual_shift};

/// The semi-axes of WGS 84 in metres. Those of GRS 80 differ by 0.1 mm.
const MODERN_ELLIPSOID: (f64, f64) = (6_378_137.0, 6_356_752.314);

/// So many metres, and the datums whose usual shift is right to within that, by the codes of their longitudes and
/// latitudes.
///
/// Each figure is the distance from PROJ's best shift without a grid, at its worst over the datum's area, plus the
/// accuracy that EPSG gives to that shift. `tests/python/formats/test_systems.py` measures it again.
#[rustfmt::skip]
const DOUBTS: [(f64, &str); 5] = [
    (2.0, "4121 4123-4124 4133-4134 4149-4150 4153 4158 4181 4188 4191 4193 4195-4196 4200 4231 4237 4246 4275 \
        4277 4281 4285 4289 4292 4299-4300 4302 4312-4313 4318-4319 4324 4475 4607 4611 4622 4625 4633 4638 \
        4641 4643-4644 4660 4662-4665 4673 4679 4682-4683 4687 4692-4693 4720 4723 4726 4739 4743 4750 4754 \
        4756 4801 5228-5229 6207 6311 7881 8351"),
    (5.0, "3819 4143 4147 4159 4164 4207 4212 4216 4227 4259 4266 4272-4274 4310 4314 4322 4629 4634 4666 4678 \
        4690 4699 4706 4710 4740 4752 4803 4807 4817 4904 5527 6892"),
    (15.0, "4139 4141 4145 4156 4178 4182-4183 4192 4194 4201-4203 4211 4213 4218 4221-4223 4225 4229 4238 4242 \
        4245 4250 4261 4284 4301 4309 4311 4316 4601-4603 4605 4621 4623 4628 4632 4636-4637 4639 4642 \
        4657-4658 4668 4680 4689 4691 4698 4701 4717 4721 4732 4802 4813 4816 5233 5451 5561"),
    (50.0, "4127 4129 4131 4135 4146 4154-4155 4165 4168-4169 4175 4179 4184 4204-4205 4208 4210 4214 4220 4224 \
        4230 4232 4236 4239 4244 4247 4251 4254 4256 4262-4263 4265 4270-4271 4282 4293 4297-4298 4307 4315 \
        4604 4606 4613 4615-4616 4618 4620 4626 4672 4684 4707-4709 4711-4714 4716 4718-4719 4722 4724-4725 \
        4727-4730 4733-4736 4744 4748 4806 4810 6883 6894"),
    (5000.0, "3906 4688"),
];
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
    /// Whether it is known to be the other. With no codes, that takes one name or one tie to WGS 84.
    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        let is_alike = || self.has_axes(other.axes) && self.shift == other.shift;
        self.code == other.code
            && (self.code.is_some()
                || is_alike() && (self.name == other.name || self.tie().is_some()))
    }

    /// Its shift to WGS 84, and the metres by which that may be off. `None` if it needs a grid, or is unknown.
    pub(super) fn tie(&self) -> Option<(Option<String>, f64)> {
        let shift = self.shift.clone().or_else(|| usual_shift(self.code?));
        let listed = |code| DOUBTS.iter().find(|(_, runs)| is_among(code, runs)).map(|own| own.0);
        // Weather models and satellites put WGS 84's latitudes on a sphere as they are.
        let is_sphere = self.axes.0 == self.axes.1;
        let is_modern = self.has_axes(MODERN_ELLIPSOID);
        let is_null = |shift: &String| shift.split(',').all(|own| own.parse() == Ok(0.0));
        let shift = shift.or_else(|| is_modern.then(|| "0,0,0".to_owned()));
        let doubt = match (self.code, &shift) {
            (_, None) => is_sphere.then_some(UNLISTED)?,
            (None, Some(_)) => UNLISTED,
            // Such as ETRS89 and NAD83. They lie within a few metres of WGS 84, and any GIS takes them to be it.
            (Some(code), Some(shift)) if is_modern && is_null(shift) => listed(code).unwrap_or(0.0),
            (Some(code), Some(_)) => listed(code).unwrap_or(WORST),
        };
        Some((shift, doubt))
    }
}
