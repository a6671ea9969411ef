//! Dates and their times, as days since 1970.

use std::borrow::Cow;

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::{SignedDuration, Timestamp};

use super::DateOrder;

/// The seconds in a day.
pub const DAY: f64 = 86_400.0;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// The ways to write a day, as patterns of `strptime`. Of two that fit, the earlier counts.
#[rustfmt::skip]
const DAYS: [&str; 44] = [
    "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y. %m. %d", "%Y%m%d", "%Y-%b-%d", "%Y/%b/%d", "%Y %b %d", "%Y %B %d",
    "%d/%m/%Y", "%d/%m/%y", "%d.%m.%Y", "%d.%m.%y", "%d-%m-%Y", "%d-%m-%y", "%d. %m. %Y",
    "%m/%d/%Y", "%m/%d/%y", "%m.%d.%Y", "%m.%d.%y", "%m-%d-%Y", "%m-%d-%y",
    "%d-%b-%Y", "%d-%b-%y", "%d-%B-%Y", "%d/%b/%Y", "%d/%b/%y", "%d %b %Y", "%d %b %y", "%d %B %Y",
    "%d %b. %Y", "%d %b, %Y", "%d %B, %Y", "%d. %b %Y", "%d. %B %Y", "%d%b%Y", "%d%b%y",
    "%b %d, %Y", "%b %d %Y", "%b. %d, %Y", "%b-%d-%Y", "%B %d, %Y", "%B %d %Y", "%Y-%m",
];
/// The ways to write a time of day, each with the pattern that writes others like it.
const CLOCKS: [(&str, &str); 6] = [
    ("%I:%M:%S%.f %p", "%H:%M:%S"),
    ("%I:%M %p", "%H:%M"),
    ("%H:%M:%S%.f", "%H:%M:%S"),
    ("%H:%M", "%H:%M"),
    ("%H%M%S%.f", "%H:%M:%S"),
    ("%H%M", "%H:%M"),
];
const ZONES: [&str; 4] = ["%:z", "%z", "%:::z", ""];

/// A date that was read, and the pattern that writes others like it.
pub(crate) struct Parsed {
    pub(crate) days: f64,
    pub(crate) pattern: String,
}

/// Whether the cell is a date, in either order of day and month.
pub fn is_date(cell: &str) -> bool {
    parse(cell, DateOrder::DayFirst).or_else(|| parse(cell, DateOrder::MonthFirst)).is_some()
}

/// The days from 1970 to a day of the Gregorian calendar.
pub fn days(day: Date) -> f64 {
    day.duration_since(EPOCH.date()).as_secs() as f64 / DAY
}

/// The length of the start of a cell that is laid out as this pattern writes a day. `strptime` takes fewer digits,
/// and would read 1/2/3 as a day of the year 1. It is also slow to fail.
fn laid_out(cell: &[u8], pattern: &str) -> Option<usize> {
    let (mut length, mut codes, mut follows_a_field) = (0, pattern.bytes(), false);
    while let Some(code) = codes.next() {
        let run = |is_of_it: fn(&u8) -> bool, least: usize, most: usize| {
            let count = cell[length..].iter().take(most).take_while(|byte| is_of_it(byte)).count();
            (count >= least).then_some(count)
        };
        length += match (code, if code == b'%' { codes.next()? } else { code }) {
            (b'%', b'Y') => run(u8::is_ascii_digit, 4, 4)?,
            (b'%', b'y') => run(u8::is_ascii_digit, 2, 2)?,
            (b'%', b'd' | b'm') => run(u8::is_ascii_digit, 1, 2)?,
            (b'%', _) => run(u8::is_ascii_alphabetic, 3, usize::MAX)?,
            (b' ', _) => run(u8::is_ascii_whitespace, follows_a_field.into(), usize::MAX)?,
            _ => (cell.get(length) == Some(&code)).then_some(1)?,
        };
        follows_a_field = code == b'%';
    }
    cell.get(length).is_none_or(|next| !next.is_ascii_digit()).then_some(length)
}

/// The order matters only if the day and the month are both numbers, and the year comes last.
pub(crate) fn parse(cell: &str, order: DateOrder) -> Option<Parsed> {
    let is_british = cell.contains("Sept") && !cell.contains("Septe");
    let cell = if is_british { cell.replace("Sept", "Sep").into() } else { Cow::from(cell) };
    DAYS.into_iter().find_map(|pattern| parse_as(&cell, pattern, order))
}

fn parse_as(cell: &str, pattern: &str, order: DateOrder) -> Option<Parsed> {
    let (day, rest) = cell.split_at_checked(laid_out(cell.as_bytes(), pattern)?)?;
    let is_in_order = DateOrder::of(pattern).is_none_or(|own| own == order);
    let mut fields = is_in_order.then(|| BrokenDownTime::parse(pattern, day).ok())??;
    let is_whole = match pattern {
        "%Y%m%d" => day.len() == 8,
        "%Y-%m" => cell.len() == 7 && rest.is_empty() && fields.set_day(Some(1)).is_ok(),
        _ => true,
    };
    let days = days(is_whole.then(|| fields.to_date().ok())??);
    if rest.is_empty() {
        return Some(Parsed { days, pattern: pattern.to_owned() });
    }
    let gap = ["T", ", ", " "].into_iter().find(|gap| rest.starts_with(gap))?;
    let (seconds, clock) = time_of_day(rest[gap.len()..].trim_start())?;
    Some(Parsed { days: days + seconds / DAY, pattern: format!("{pattern}{gap}{clock}") })
}

/// The seconds after midnight in UTC, and their pattern.
pub(crate) fn time_of_day(text: &str) -> Option<(f64, String)> {
    // ISO 8601 lets a day end at 24:00.
    if let Some(minutes) = text.strip_prefix("24:") {
        return time_of_day(&format!("00:{minutes}"))
            .map(|(seconds, clock)| (seconds + DAY, clock));
    }
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let may_fit = |(pattern, _): &(&str, &str)| match pattern.split(':').next()? {
        "%I" => Some(text.contains(['m', 'M'])),
        "%H" => Some(true),
        _ => Some(digits == if pattern.contains("%S") { 6 } else { 4 }),
    };
    let read = |(pattern, clock): (&str, &str)| {
        let (fields, length) = BrokenDownTime::parse_prefix(pattern, text).ok()?;
        let seconds = fields.to_time().ok()?.duration_since(Time::midnight()).as_secs_f64();
        match text.get(length..)?.trim() {
            "" => Some((seconds, clock.to_owned())),
            zone => Some((seconds - zone_offset(zone)?, format!("{clock}Z"))),
        }
    };
    CLOCKS.into_iter().filter(|own| may_fit(own) == Some(true)).find_map(read)
}

/// The seconds by which a zone such as `Z` or `+05:30` is ahead of UTC.
fn zone_offset(zone: &str) -> Option<f64> {
    let zone = zone.to_uppercase();
    let after_utc = ["Z", "UTC", "GMT"].iter().find_map(|name| zone.strip_prefix(name));
    let mut zone = after_utc.unwrap_or(&zone).as_bytes().to_vec();
    // As in `UTC+1`.
    if let [b'+' | b'-', _] | [b'+' | b'-', _, b':', ..] = zone[..] {
        zone.insert(1, b'0');
    }
    let fields = ZONES.iter().find_map(|pattern| BrokenDownTime::parse(pattern, &zone).ok())?;
    Some(fields.offset().map_or(0.0, |offset| offset.seconds().into()))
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
