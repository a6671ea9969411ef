//! Degrees or hours, with minutes and seconds.

/// What may follow the degrees, the minutes and the seconds.
const MARKS: [&str; 3] = ["°º˚dh:- ", "'′’´m:- ", "\"″”'′’s "];

/// An angle that was read, and the pattern that writes others like it.
pub(crate) struct Parsed {
    pub(crate) number: f64,
    pub(crate) pattern: String,
}

impl Parsed {
    /// Whether it can be nothing else. `32N` may be a zone, and `1-2` a label.
    pub(crate) fn is_plain(&self) -> bool {
        self.pattern.contains(['°', 'º', '˚', ':'])
    }
}

/// The sign and the pattern of a hemisphere.
fn hemisphere(letter: char) -> Option<(f64, &'static str)> {
    match letter.to_ascii_uppercase() {
        'E' => Some((1.0, "%E")),
        'W' => Some((-1.0, "%E")),
        'N' => Some((1.0, "%N")),
        'S' => Some((-1.0, "%N")),
        _ => None,
    }
}

pub(crate) fn parse(cell: &str) -> Option<Parsed> {
    let (first, last) = (cell.chars().next()?, cell.chars().next_back()?);
    // In `8d48m18s` the last letter is no hemisphere.
    let ends_in_seconds = last == 's' && cell.contains('m');
    let (mut text, sign, mut pattern, ending) = match (hemisphere(first), hemisphere(last)) {
        (Some((sign, code)), _) => (cell[1..].trim_start(), sign, code.to_owned(), ""),
        (_, Some((sign, code))) if !ends_in_seconds => {
            (&cell[..cell.len() - 1], sign, String::new(), code)
        }
        _ => {
            let sign = if matches!(first, '-' | '−') { -1.0 } else { 1.0 };
            (cell.strip_prefix(['-', '−', '+']).unwrap_or(cell), sign, String::new(), "")
        }
    };
    let (mut number, mut unit) = (0.0, 1.0);
    for (code, marks) in ["%D", "%M", "%S"].into_iter().zip(MARKS) {
        let digits = take(&mut text, |c| c.is_ascii_digit() || matches!(c, '.' | ','));
        let part: f64 = digits.replace(',', ".").parse().ok()?;
        pattern = pattern + code + take(&mut text, |c| marks.contains(c));
        number += part / unit;
        // Rounding may leave 60 seconds, and only the last part has a fraction.
        if (unit > 1.0 && part > 60.0) || (!text.is_empty() && part.fract() != 0.0) {
            return None;
        } else if text.is_empty() {
            pattern += ending;
            let is_angle = pattern != "%D" && number.is_finite();
            return is_angle.then_some(Parsed { number: sign * number, pattern });
        }
        unit *= 60.0;
    }
    None
}

pub(super) fn spell(pattern: &str, number: f64) -> String {
    /// The last part has this many steps in a whole degree: 0.03 mm on the ground, or less.
    const STEPS: u64 = 3_600_000_000;
    let codes: Vec<&str> =
        ["%D", "%M", "%S"].into_iter().filter(|code| pattern.contains(code)).collect();
    let (mut steps, mut unit) = ((number.abs() * STEPS as f64).round() as u64, STEPS);
    let mut text = pattern.to_owned();
    for (at, code) in codes.iter().enumerate() {
        let part =
            if at + 1 < codes.len() { (steps / unit) as f64 } else { steps as f64 / unit as f64 };
        let padding = if at > 0 && part < 10.0 { "0" } else { "" };
        let digits = format!("{padding}{part:.10}");
        text = text.replace(code, digits.trim_end_matches('0').trim_end_matches('.'));
        (steps, unit) = (steps % unit, unit / 60);
    }
    let [east, north] = if number < 0.0 { ["W", "S"] } else { ["E", "N"] };
    let has_hemisphere = text.contains("%E") || text.contains("%N");
    let sign = if number < 0.0 && !has_hemisphere { "-" } else { "" };
    sign.to_owned() + &text.replace("%E", east).replace("%N", north)
}

/// Takes the opening characters that pass the test.
fn take<'a>(text: &mut &'a str, test: impl Fn(char) -> bool) -> &'a str {
    let (taken, rest) = text.split_at(text.find(|c| !test(c)).unwrap_or(text.len()));
    *text = rest;
    taken
}
