//! Columns of the targets that an output repeats.

use meshfree_data::Column;

#[derive(Debug, Clone)]
pub(crate) enum Cells {
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

#[derive(Debug, Clone)]
pub(crate) struct Copied {
    pub(crate) name: String,
    pub(crate) cells: Cells,
    /// Each cell as its file had it, if that was text.
    pub(crate) spelling: Option<Vec<String>>,
}

impl Copied {
    /// The column stays numbers only if that loses nothing: `007` is a name.
    pub(crate) fn new(name: String, column: &Column) -> Self {
        /// Doubles hold every whole number of this many digits.
        const EXACT_DIGITS: usize = 15;
        let is_kept = |(text, number): (&String, &f64)| {
            let has_padding =
                text.len() > 1 && text.starts_with('0') && text.as_bytes()[1].is_ascii_digit();
            let is_long =
                text.len() > EXACT_DIGITS && text.bytes().all(|byte| byte.is_ascii_digit());
            if number.is_nan() { text.is_empty() } else { !has_padding && !is_long }
        };
        let cells = match &column.notation {
            Some(notation) if column.labels.is_empty() => {
                let notation = notation.fine_enough(column.values.iter().copied());
                Cells::Texts(column.values.iter().map(|&number| notation.spell(number)).collect())
            }
            None if !column.is_text && column.labels.iter().zip(&column.values).all(is_kept) => {
                Cells::Numbers(column.values.clone())
            }
            _ => Cells::Texts(column.labels.clone()),
        };
        let is_plain = |text: &String| text.is_empty() || text.parse::<f64>().is_ok();
        let spelling = (matches!(cells, Cells::Numbers(_))
            && !column.labels.is_empty()
            && column.labels.iter().all(is_plain))
        .then(|| column.labels.clone());
        Self { name, cells, spelling }
    }
}
