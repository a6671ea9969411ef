//! Units of length and of time.

use std::fmt;
use std::str::FromStr;

use jiff::ToSpan;
use jiff::civil::Date;

use crate::error::Error;
use crate::notation::date::{self, DAY};
use crate::role::Role;
use crate::text::{is_listed, words};

/// The unit of a coordinate: so many metres, or so many seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Unit {
    Length(f64),
    Duration(f64),
}

const UNITS: [(&str, Unit); 10] = [
    ("mm", Unit::Length(1e-3)),
    ("cm", Unit::Length(1e-2)),
    ("m meter meters metre metres", Unit::Length(1.0)),
    ("km", Unit::Length(1e3)),
    ("ft feet foot", Unit::Length(0.3048)),
    ("ms", Unit::Duration(1e-3)),
    ("s sec seconds", Unit::Duration(1.0)),
    ("min minutes", Unit::Duration(60.0)),
    ("h hours", Unit::Duration(3600.0)),
    ("days", Unit::Duration(DAY)),
];

impl Unit {
    /// The unit that ends a name, as in `x_km` or `Depth (ft)`.
    pub(crate) fn named_in(name: &str) -> Option<Self> {
        let [_, .., last] = &words(name)[..] else { return None };
        let unit = UNITS.iter().find(|(spellings, _)| is_listed(last, spellings))?.1;
        // In `lat_s`, the letter is a hemisphere.
        let is_place = Role::of(name).is_some_and(|role| role != Role::Time);
        (!is_place || matches!(unit, Self::Length(_))).then_some(unit)
    }

    /// How many of the other make one of this, if they differ and measure the same kind of thing.
    pub(crate) fn in_units_of(self, other: Self) -> Option<f64> {
        match (self, other) {
            (Self::Length(own), Self::Length(other))
            | (Self::Duration(own), Self::Duration(other)) => (own != other).then_some(own / other),
            _ => None,
        }
    }
}

/// NumPy's units of time, with their lengths in attoseconds; or in months, for those of the calendar.
const SECOND: u128 = 10_u128.pow(18);
const FIXED: [(&str, u128); 11] = [
    ("W", 604_800 * SECOND),
    ("D", 86_400 * SECOND),
    ("h", 3600 * SECOND),
    ("m", 60 * SECOND),
    ("s", SECOND),
    ("ms", 10_u128.pow(15)),
    ("us", 10_u128.pow(12)),
    ("ns", 10_u128.pow(9)),
    ("ps", 10_u128.pow(6)),
    ("fs", 10_u128.pow(3)),
    ("as", 1),
];
const CALENDAR: [(&str, u128); 2] = [("Y", 12), ("M", 1)];

/// What a column of dates or durations counts. It parses and displays as NumPy names its types.
///
/// ```
/// use meshfree_data::TimeUnit;
///
/// let months: TimeUnit = "datetime64[M]".parse()?;
/// assert_eq!(months.count_in(TimeUnit::DAYS, 2.0)?, 31.0 + 28.0);
/// # Ok::<(), meshfree_data::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TimeUnit {
    is_date: bool,
    /// One tick is so many of this unit.
    count: u32,
    base: (&'static str, u128),
}

impl TimeUnit {
    /// Days since 1970, which is how files and grids count dates.
    pub const DAYS: Self = Self { is_date: true, count: 1, base: FIXED[1] };

    /// Whether it counts from 1970, and is no mere duration.
    pub fn is_date(self) -> bool {
        self.is_date
    }

    /// This unit as one of durations, with ticks of the same length.
    #[must_use]
    pub fn as_duration(self) -> Self {
        Self { is_date: false, ..self }
    }

    /// Whether its ticks are months or years, which differ in length.
    pub fn is_calendar(self) -> bool {
        CALENDAR.contains(&self.base)
    }

    /// So many of these ticks, in another unit and with their fraction.
    ///
    /// # Errors
    ///
    /// Between a date and a duration, and between durations in months and in a fixed unit.
    pub fn count_in(self, other: Self, ticks: f64) -> Result<f64, Error> {
        const MONTHS: TimeUnit = TimeUnit { is_date: true, count: 1, base: CALENDAR[1] };
        if self.is_date != other.is_date {
            return Err(Error::Invalid(format!(
                "{self} cannot be counted in {other}; give dates for dates, and durations for durations"
            )));
        }
        match (self.is_calendar(), other.is_calendar()) {
            (own, theirs) if own == theirs => Ok(self.rescaled(other, ticks)),
            _ if !self.is_date => Err(Error::Invalid(format!(
                "{self} cannot be counted in {other}: months have no fixed length"
            ))),
            (true, _) => Ok(Self::DAYS
                .rescaled(other, days_of(self.rescaled(MONTHS, ticks)).unwrap_or(f64::NAN))),
            (false, _) => Ok(MONTHS
                .rescaled(other, months_of(self.rescaled(Self::DAYS, ticks)).unwrap_or(f64::NAN))),
        }
    }

    /// The longer unit is divided by the shorter, so that whole numbers stay exact.
    fn rescaled(self, other: Self, ticks: f64) -> f64 {
        let [own, theirs] = [self, other].map(|unit| u128::from(unit.count) * unit.base.1);
        let ratio =
            |long: u128, short: u128| (long / short) as f64 + (long % short) as f64 / short as f64;
        if own >= theirs { ticks * ratio(own, theirs) } else { ticks / ratio(theirs, own) }
    }
}

/// The days from 1970 to the start of the month that lies so many after.
fn month_start(months: f64) -> Option<f64> {
    let span =
        0.months().try_months(Some(months).filter(|months| months.is_finite())? as i64).ok()?;
    let first = Date::constant(1970, 1, 1).checked_add(span).ok()?;
    Some(date::days(first))
}

fn days_of(months: f64) -> Option<f64> {
    let (start, end) = (month_start(months.floor())?, month_start(months.floor() + 1.0)?);
    Some(start + (months - months.floor()) * (end - start))
}

fn months_of(days: f64) -> Option<f64> {
    let moment = date::moment(days)?;
    let whole = 12.0 * (f64::from(moment.year()) - 1970.0) + f64::from(moment.month() - 1);
    let (start, end) = (month_start(whole)?, month_start(whole + 1.0)?);
    Some(whole + (days - start) / (end - start))
}

impl FromStr for TimeUnit {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        let parse = || {
            let (kind, tick) = text.strip_suffix(']')?.split_once('[')?;
            let (digits, name) = tick.split_at(tick.find(char::is_alphabetic)?);
            Some(Self {
                is_date: ["timedelta64", "datetime64"].iter().position(|&own| own == kind)? == 1,
                count: if digits.is_empty() {
                    1
                } else {
                    digits.parse().ok().filter(|&count| count > 0)?
                },
                base: FIXED.into_iter().chain(CALENDAR).find(|base| base.0 == name)?,
            })
        };
        parse().ok_or_else(|| {
            Error::Invalid(format!("`{text}` is no unit of time, such as datetime64[s]"))
        })
    }
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.is_date { "datetime64" } else { "timedelta64" };
        let count = if self.count > 1 { self.count.to_string() } else { String::new() };
        write!(f, "{kind}[{count}{}]", self.base.0)
    }
}
