//! What one cell holds: a number in some country's style, a missing value, or text.

/// The mark between a number's whole part and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// `1,234.5`.
    Point,
    /// `1.234,5`.
    Comma,
}

const MISSING: [&str; 37] = [
    "",
    "na",
    "n/a",
    "n.a.",
    "n.a",
    "#n/a",
    "#na",
    "<na>",
    "nan",
    "-nan",
    "+nan",
    "nan(ind)",
    "-nan(ind)",
    "null",
    "none",
    "nil",
    "miss",
    "missing",
    "nodata",
    "no data",
    "nd",
    "n.d.",
    "-",
    "--",
    "---",
    "–",
    "—",
    "?",
    ".",
    "\\n",
    "#nv",
    "#num!",
    "#div/0!",
    "#value!",
    "#null!",
    "-1.#ind",
    "1.#qnan",
];

pub(crate) fn is_missing(cell: &str) -> bool {
    // Fortran fills a field that overflows with stars.
    cell.bytes().all(|byte| byte == b'*')
        || MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// The finite number that the cell spells with this decimal mark.
#[inline]
pub(crate) fn number(cell: &str, decimal: Decimal) -> Option<f64> {
    if decimal == Decimal::Point
        && let Ok(number) = fast_float2::parse::<f64, _>(cell)
    {
        return number.is_finite().then_some(number);
    }
    styled(cell, decimal)
}

fn styled(cell: &str, decimal: Decimal) -> Option<f64> {
    let (mark, group) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let digits = cell.strip_prefix(['-', '+', '−']).unwrap_or(cell);
    if !digits.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
        return None;
    }
    let (whole, rest) =
        digits.split_at(digits.find([mark, 'e', 'E', 'd', 'D']).unwrap_or(digits.len()));
    let mut plain = String::from(if cell.starts_with(['-', '−']) { "-" } else { "" });
    let separator = whole
        .chars()
        .find(|c| [group, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'].contains(c));
    match separator {
        Some(separator) => {
            let groups: Vec<&str> = whole.split(separator).collect();
            // India groups by two, but for the last three digits.
            let inner =
                |size: usize| groups[1..groups.len() - 1].iter().all(|group| group.len() == size);
            let first = (1..=3).contains(&groups[0].len()) && !groups[0].starts_with('0');
            if !(first
                && groups[groups.len() - 1].len() == 3
                && (inner(3) || inner(2) && groups[0].len() < 3))
            {
                return None;
            }
            plain.extend(groups);
        }
        None => plain.push_str(whole),
    }
    if rest.contains(group) {
        return None;
    }
    plain.extend(rest.chars().map(|c| match c {
        'd' | 'D' => 'e',
        '−' => '-',
        c if c == mark => '.',
        c => c,
    }));
    fast_float2::parse::<f64, _>(plain).ok().filter(|number| number.is_finite())
}

pub(crate) fn is_number(cell: &str) -> bool {
    number(cell, Decimal::Point).or_else(|| number(cell, Decimal::Comma)).is_some()
}

/// What a column's cells say about its decimal mark.
#[derive(Debug, Clone, Default)]
pub(crate) struct Evidence {
    pub(crate) points: usize,
    pub(crate) commas: usize,
    /// The line and text of the first cell, such as `1,234`, that reads both ways.
    pub(crate) ambiguous: Option<(usize, String)>,
}

impl Evidence {
    pub(crate) fn weigh(&mut self, line: usize, cell: &str) {
        if !cell.contains(['.', ',']) {
            return;
        }
        match (number(cell, Decimal::Point), number(cell, Decimal::Comma)) {
            (Some(_), None) => self.points += 1,
            (None, Some(_)) => self.commas += 1,
            (Some(_), Some(_)) if self.ambiguous.is_none() => {
                self.ambiguous = Some((line, cell.to_owned()))
            }
            _ => {}
        }
    }

    pub(crate) fn verdict(&self) -> Option<Decimal> {
        (self.points + self.commas > 0).then_some(if self.commas > self.points {
            Decimal::Comma
        } else {
            Decimal::Point
        })
    }
}
