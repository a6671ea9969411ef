//! What one cell holds: a number in some country's style, a missing value, or text.

use std::cmp::Ordering;

/// The mark between a number's whole part and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// `1,234.5`.
    Point,
    /// `1.234,5`.
    Comma,
}

impl std::str::FromStr for Decimal {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "point" => Ok(Self::Point),
            "comma" => Ok(Self::Comma),
            _ => Err("the decimal mark is point or comma"),
        }
    }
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
    "#ref!",
    "#name?",
    "-1.#ind",
    "1.#qnan",
];

/// Whether the cell is empty, or one of the usual words for that.
pub fn is_missing(cell: &str) -> bool {
    // Fortran fills a field that overflows with stars.
    cell.bytes().all(|byte| byte == b'*')
        || MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// The finite number that the cell spells with this decimal mark.
#[inline]
pub fn number(cell: &str, decimal: Decimal) -> Option<f64> {
    if decimal == Decimal::Point
        && let Ok(number) = fast_float2::parse::<f64, _>(cell)
    {
        return number.is_finite().then_some(number);
    }
    styled(cell, decimal)
}

/// The negative number that accountants write as `(1.5)` or `1.5-`.
pub(crate) fn debit(cell: &str, decimal: Decimal) -> Option<f64> {
    let digits = cell.strip_suffix('-').or_else(|| cell.strip_prefix('(')?.strip_suffix(')'))?;
    number(digits, decimal).filter(|number| *number >= 0.0).map(|number| -number)
}

fn styled(cell: &str, decimal: Decimal) -> Option<f64> {
    /// East Asian keyboards type the wide forms of ASCII, which lie this far above it.
    const WIDE: u32 = '！' as u32 - '!' as u32;
    let is_wide = |c: char| ('！'..='～').contains(&c);
    if !cell.is_ascii() && cell.contains(is_wide) {
        let narrow = |c: char| if is_wide(c) { char::from((c as u32 - WIDE) as u8) } else { c };
        return number(&cell.chars().map(narrow).collect::<String>(), decimal);
    }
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

/// Whether the cell is a number, with either decimal mark.
pub fn is_number(cell: &str) -> bool {
    number(cell, Decimal::Point).or_else(|| number(cell, Decimal::Comma)).is_some()
}

/// Whether the cell gives a limit in place of a measurement, as `<0.5` and `BDL` do.
pub fn is_censored(cell: &str) -> bool {
    // `ND` may also stand for "no data". A map without the low values would be too high.
    const WORDS: [&str; 16] = [
        "bdl",
        "bd",
        "lod",
        "loq",
        "dl",
        "mdl",
        "rl",
        "trace",
        "b.d.l.",
        "nd",
        "n.d.",
        "n.d",
        "n/d",
        "not detected",
        "non-detect",
        "nondetect",
    ];
    let limit = cell.trim_start_matches(['<', '>', '≤', '≥', '=', ' ']);
    let is_bounded = cell.starts_with(['<', '>', '≤', '≥']) && is_number(limit);
    is_bounded || WORDS.iter().any(|word| word.eq_ignore_ascii_case(limit))
}

/// Whether the cell is a spreadsheet's formula.
pub fn is_formula(cell: &str) -> bool {
    cell.starts_with('=')
}

/// Whether the cell is a number with a unit, such as `12 m`, `5%` or `$3`.
pub(crate) fn is_quantity(cell: &str) -> bool {
    let digits = cell
        .trim_start_matches(['$', '€', '£', '~'])
        .trim_end_matches(|c: char| !c.is_ascii_digit());
    // `12A` is more likely a name.
    is_number(digits) && (digits.contains(['.', ',']) || !cell.chars().all(char::is_alphanumeric))
}

/// The number in a cell such as `<0.4` or `≥ 880`, and on which side of that its value lies.
pub fn bound(cell: &str, decimal: Decimal) -> Option<(f64, Ordering)> {
    let side = if cell.starts_with(['<', '≤']) { Ordering::Less } else { Ordering::Greater };
    let rest = cell.strip_prefix(['<', '≤', '>', '≥'])?;
    Some((number(rest.strip_prefix('=').unwrap_or(rest).trim(), decimal)?, side))
}
