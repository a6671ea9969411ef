//! Counts of time since a date (CF 4.4).

use jiff::civil::Date;
use jiff::fmt::strtime::BrokenDownTime;

use crate::notation::date::{self, DAY};

/// The standard calendar is Julian up to this day.
const REFORM: Date = Date::constant(1582, 10, 15);

/// For units such as `hours since 1900-1-1 0:0:0`: how many make a day, and their start in days since 1970.
pub(super) fn scale(units: &str, calendar: &str) -> Option<(f64, f64)> {
    let (unit, origin) = units.split_once(" since ")?;
    let per_day = match unit.trim().to_lowercase().trim_end_matches('s') {
        "day" | "d" => 1.0,
        "hour" | "hr" | "h" => 24.0,
        "minute" | "min" => 1440.0,
        "second" | "sec" | "" => DAY,
        "millisecond" | "msec" => DAY * 1e3,
        "microsecond" => DAY * 1e6,
        "nanosecond" => DAY * 1e9,
        _ => return None,
    };
    let (fields, length) = BrokenDownTime::parse_prefix("%Y-%m-%d", origin.trim()).ok()?;
    let (day, time) =
        (fields.to_date().ok()?, origin.trim().get(length..)?.trim_start_matches([' ', 'T']));
    let julian_lag = match &*calendar.to_lowercase() {
        "" | "standard" | "gregorian" if day < REFORM => {
            let year = day.year() - i16::from(day.month() < 3);
            year / 100 - year / 400 - 2
        }
        "" | "standard" | "gregorian" | "proleptic_gregorian" => 0,
        _ => return None,
    };
    // The minutes, or the whole clock, may be left out.
    let clocks = [time.to_owned(), format!("{time}:0"), format!("0:0{time}")];
    let (seconds, _) = clocks.iter().find_map(|clock| date::time_of_day(clock))?;
    Some((per_day, date::days(day) + f64::from(julian_lag) + seconds / DAY))
}
