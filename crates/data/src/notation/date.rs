//! Dates and their times, as days since 1970.

use jiff::civil::{Date, DateTime};
use jiff::{SignedDuration, Timestamp};

use super::{DateOrder, take};

/// The seconds in a day.
pub const DAY: f64 = 86_400.0;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
/// As in POSIX, a year of two digits below this is in the 21st century.
const CENTURY_PIVOT: i16 = 69;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// A date that was read, and the pattern that writes others like it.
pub(crate) struct Parsed {
    pub(crate) days: f64,
    pub(crate) pattern: String,
}

/// Whether the cell is a date, in either order of day and month.
pub fn is_date(cell: &str) -> bool {
    parse(cell, DateOrder::DayFirst).or_else(|| parse(cell, DateOrder::MonthFirst)).is_some()
}

/// The days from 1970 to a day of the Gregorian calendar, if there is such a day.
pub fn days(year: i16, month: i8, day: i8) -> Option<f64> {
    Some(Date::new(year, month, day).ok()?.duration_since(EPOCH.date()).as_secs() as f64 / DAY)
}

/// The order matters only if the day and the month are both numbers, and the year comes last.
pub(crate) fn parse(cell: &str, order: DateOrder) -> Option<Parsed> {
    let mut rest = cell;
    let day = compact_day(&mut rest).or_else(|| calendar_day(&mut rest, order))?;
    if rest.is_empty() {
        return Some(day);
    }
    let gap = take(&mut rest, |c| matches!(c, 'T' | ' ' | ','));
    let (seconds, clock) = time_of_day(rest).filter(|_| !gap.is_empty())?;
    Some(Parsed { days: day.days + seconds / DAY, pattern: format!("{}{gap}{clock}", day.pattern) })
}

/// `20240131`.
fn compact_day(text: &mut &str) -> Option<Parsed> {
    let mut rest = *text;
    let digits =
        Some(take(&mut rest, |c| c.is_ascii_digit())).filter(|digits| digits.len() == 8)?;
    let days =
        days(digits[..4].parse().ok()?, digits[4..6].parse().ok()?, digits[6..].parse().ok()?)?;
    *text = rest;
    Some(Parsed { days, pattern: "%Y%m%d".to_owned() })
}

/// A month by its name or the first letters of it, with its pattern.
fn named_month(word: &str) -> Option<(i8, &'static str)> {
    let lower = Some(word).filter(|word| word.len() >= 3)?.to_lowercase();
    let at = MONTHS.iter().position(|month| month.starts_with(&lower))?;
    Some((at as i8 + 1, if word.len() > 4 { "%B" } else { "%b" }))
}

fn calendar_day(text: &mut &str, order: DateOrder) -> Option<Parsed> {
    let field = |text: &mut _| match take(text, |c| c.is_ascii_digit()) {
        "" => take(text, char::is_alphabetic),
        digits => digits,
    };
    let gap = |text: &mut _| take(text, |c| matches!(c, '-' | '/' | '.' | ' ' | ','));
    let (first, gap1, second) = (field(text), gap(text), field(text));
    if text.is_empty() && (first.len(), gap1, second.len()) == (4, "-", 2) {
        let days = days(first.parse().ok()?, second.parse().ok()?, 1)?;
        return Some(Parsed { days, pattern: "%Y-%m".to_owned() });
    }
    let (gap2, third) = (gap(text), field(text));
    let fields = [first, second, third];
    let [year, month, day] = match (named_month(first), named_month(second), order) {
        (Some(_), ..) => [2, 0, 1],
        _ if first.len() == 4 => [0, 1, 2],
        (_, Some(_), _) | (.., DateOrder::DayFirst) => [2, 1, 0],
        (.., DateOrder::MonthFirst) => [2, 0, 1],
    };
    let is_parted = gap1 == gap2 && matches!(gap1.trim_end(), "-" | "/" | ".");
    let numbered = || Some((fields[month].parse().ok().filter(|_| is_parted)?, "%m"));
    let (month_number, month_code) = named_month(fields[month]).or_else(numbered)?;
    let (year_number, year_code) = match (fields[year].len(), fields[year].parse::<i16>().ok()?) {
        (4, number) => (number, "%Y"),
        (2, number) => (number + if number < CENTURY_PIVOT { 2000 } else { 1900 }, "%y"),
        _ => return None,
    };
    let mut codes = ["%d"; 3];
    (codes[year], codes[month]) = (year_code, month_code);
    Some(Parsed {
        days: days(year_number, month_number, fields[day].parse().ok()?)?,
        pattern: format!("{}{gap1}{}{gap2}{}", codes[0], codes[1], codes[2]),
    })
}

/// The seconds after midnight in UTC, and their pattern.
pub fn time_of_day(mut text: &str) -> Option<(f64, String)> {
    let clock = take(&mut text, |c| c.is_ascii_digit() || matches!(c, ':' | '.'));
    let parts: Vec<&str> = match clock.len() {
        _ if clock.contains(':') => clock.split(':').collect(),
        4 => vec![&clock[..2], &clock[2..]],
        6.. => vec![&clock[..2], &clock[2..4], &clock[4..]],
        _ => return None,
    };
    let numbers = parts.iter().map(|part| part.parse().ok()).collect::<Option<Vec<f64>>>()?;
    let (mut hours, minutes, seconds, pattern) = match numbers[..] {
        [hours, minutes] => (hours, minutes, 0.0, "%H:%M"),
        [hours, minutes, seconds] => (hours, minutes, seconds, "%H:%M:%S"),
        _ => return None,
    };
    let suffix = text.trim().to_uppercase();
    let (offset, zone) = match suffix.as_str() {
        "" => (0.0, ""),
        "AM" | "PM" if hours <= 12.0 => {
            hours = hours % 12.0 + if suffix == "PM" { 12.0 } else { 0.0 };
            (0.0, "")
        }
        zone => (zone_offset(zone)?, "Z"),
    };
    // ISO 8601 allows 24:00, and a leap second.
    (hours <= 24.0 && minutes < 60.0 && seconds < 61.0)
        .then(|| (3600.0 * hours + 60.0 * minutes + seconds - offset, format!("{pattern}{zone}")))
}

/// The seconds by which a zone such as `Z` or `+05:30` is ahead of UTC.
fn zone_offset(zone: &str) -> Option<f64> {
    let zone = ["Z", "UTC", "GMT"].iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(zone);
    if zone.is_empty() {
        return Some(0.0);
    }
    let digits = zone.strip_prefix(['+', '-'])?.replace(':', "");
    let number = f64::from(digits.parse::<u16>().ok()?);
    let minutes = if digits.len() > 2 {
        (number / 100.0).floor() * 60.0 + number % 100.0
    } else {
        60.0 * number
    };
    Some(if zone.starts_with('-') { -60.0 } else { 60.0 } * minutes)
}

/// The moment, to a millisecond: a count of days holds little more.
pub(crate) fn moment(days: f64) -> Option<DateTime> {
    let milliseconds = Some((days * DAY * 1e3).round()).filter(|count| count.is_finite())?;
    let most = Timestamp::MAX.as_millisecond() as f64;
    EPOCH
        .checked_add(
            SignedDuration::from_millis(milliseconds.clamp(-2.0 * most, 2.0 * most) as i64),
        )
        .ok()
}

pub(super) fn spell(pattern: &str, days: f64) -> Option<String> {
    jiff::fmt::strtime::format(pattern, moment(days)?).ok()
}

/// The pattern, with as much more as tells these moments exactly.
pub(super) fn widened(pattern: &str, days: impl Iterator<Item = f64>) -> String {
    let (mut has_days, mut has_hours, mut has_seconds, mut has_fractions) =
        (false, false, false, false);
    for moment in days.filter_map(moment) {
        has_fractions |= moment.subsec_nanosecond() != 0;
        has_seconds |= has_fractions || moment.second() != 0;
        has_hours |= has_seconds || moment.hour() != 0 || moment.minute() != 0;
        has_days |= has_hours || moment.day() != 1;
    }
    let mut pattern = pattern.to_owned();
    if has_days && !pattern.contains("%d") {
        pattern += "-%d";
    }
    if has_hours && !pattern.contains("%H") {
        pattern +=
            if matches!(&*pattern, "%Y-%m-%d" | "%Y%m%d") { "T%H:%M:%S" } else { " %H:%M:%S" };
    }
    if has_seconds && !pattern.contains("%S") {
        pattern = pattern.replace("%M", "%M:%S");
    }
    if has_fractions { pattern.replace("%S", "%S%.3f") } else { pattern }
}
