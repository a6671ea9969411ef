//! Columns of the targets that an output repeats.

use meshfree_data::{CellType, Column, Notation, TimeUnit};

/// Doubles hold every whole number of this many digits.
const EXACT_DIGITS: usize = 15;

/// A column's cells as text and as numbers, of which each format takes what loses least.
#[derive(Debug, Clone)]
pub(crate) struct Copied {
    pub(crate) name: String,
    /// The type of its cells, where the output has types.
    pub(crate) kind: CellType,
    /// Each cell as its file had it. A missing one is empty.
    pub(crate) texts: Vec<String>,
    /// Each cell's number, if none is anything else.
    pub(crate) numbers: Option<Vec<f64>>,
}

/// The shortest text that reads back as this number, or nothing for NaN.
pub(crate) fn digits(buffer: &mut ryu::Buffer, number: f64) -> &str {
    let text = if number.is_nan() { "" } else { buffer.format(number) };
    text.strip_suffix(".0").unwrap_or(text)
}

/// The type of cells that came as text. They are numbers only if that loses nothing: `007` and `2E3` are names,
/// and so is `1.10` beside `1.1`.
fn inferred(texts: &[String], numbers: &[f64]) -> CellType {
    let decimals =
        |text: &String| text.rsplit_once(['.', ',']).map_or(0, |(_, fraction)| fraction.len());
    let mut filled = texts.iter().filter(|text| !text.is_empty()).map(decimals);
    let are_aligned = filled.next().is_none_or(|first| filled.all(|other| other == first));
    let is_number = |(text, number): (&String, &f64)| {
        let is_padded = matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..] | [b'+', ..]);
        let is_long = text.len() > EXACT_DIGITS && text.bytes().all(|byte| byte.is_ascii_digit());
        let has_letter = text.contains(char::is_alphabetic);
        let is_code = has_letter && text.chars().all(char::is_alphanumeric);
        let has_spare_zero =
            !are_aligned && !has_letter && decimals(text) > 1 && text.ends_with('0');
        if number.is_nan() {
            text.is_empty()
        } else {
            !(is_padded || is_long || is_code || has_spare_zero)
        }
    };
    let is_whole = |(text, &number): (&String, &f64)| {
        number.is_nan() || (decimals(text) == 0 && number == number as i64 as f64)
    };
    let cells = || texts.iter().zip(numbers);
    match (cells().all(is_number), cells().all(is_whole)) {
        (true, true) => CellType::Integer,
        (true, false) => CellType::Real,
        (false, _) => CellType::Text,
    }
}

impl Copied {
    pub(crate) fn new(name: String, column: &Column) -> Self {
        let unit = column.time().filter(|unit| unit.is_date());
        let in_days =
            |&x: &f64| unit.map_or(x, |unit| unit.count_in(TimeUnit::DAYS, x).unwrap_or(f64::NAN));
        let numbers: Vec<f64> = column.values.iter().map(in_days).collect();
        let notation = column.notation.clone().or(unit.map(|_| Notation::iso()));
        let texts = match &notation {
            _ if !column.labels.is_empty() => column.labels.clone(),
            Some(notation) => {
                let notation = notation.fine_enough(numbers.iter().copied());
                numbers.iter().map(|&number| notation.spell(number)).collect()
            }
            None => numbers
                .iter()
                .map(|&number| digits(&mut ryu::Buffer::new(), number).to_owned())
                .collect(),
        };
        let kind = match column.cell_type {
            CellType::Open if column.time_unit.is_some_and(TimeUnit::is_date) => {
                CellType::Timestamp { is_utc: false }
            }
            CellType::Open if notation.is_some() => CellType::Text,
            CellType::Open => inferred(&texts, &numbers),
            stated => stated,
        };
        let is_numeric = kind == CellType::Boolean || (notation.is_none() && !column.has_texts());
        Self { name, kind, texts, numbers: is_numeric.then_some(numbers) }
    }

    /// A cell as a number, or NaN.
    pub(crate) fn number(&self, row: usize) -> f64 {
        self.numbers.as_ref().map_or(f64::NAN, |numbers| numbers[row])
    }

    /// A cell as a whole number, with digits that a double would lose.
    pub(crate) fn integer(&self, row: usize) -> Option<i64> {
        let rounded =
            || Some(self.number(row)).filter(|number| !number.is_nan()).map(|number| number as i64);
        self.texts[row].parse().ok().or_else(rounded)
    }

    /// Its numbers, if doubles lose nothing of it.
    pub(crate) fn doubles(&self) -> Option<&[f64]> {
        let is_exact = match self.kind {
            CellType::Integer => self.texts.iter().all(|text| text.len() <= EXACT_DIGITS),
            kind => matches!(kind, CellType::Real | CellType::Boolean),
        };
        self.numbers.as_deref().filter(|_| is_exact)
    }
}
