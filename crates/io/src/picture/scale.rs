//! Ranges, colours and tick labels.

use plotters::style::RGBColor;

/// The share of values at each end that may fall outside the colour range.
const TAIL: f64 = 0.01;

/// The finite values' range, widened if it is a point.
pub(super) fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let (low, high) = values
        .filter(|x| x.is_finite())
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)));
    let size = low.abs().max(high.abs());
    match high - low {
        _ if low > high || size < 1e-290 => (-1.0, 1.0),
        width if width <= 1e-12 * size => (low - 0.05 * size, high + 0.05 * size),
        _ => (low.max(-1e300), high.min(1e300)),
    }
}

/// Viridis over the values' range, or over its middle 98% if outliers would wash out the rest.
pub(super) struct Colours {
    pub(super) range: (f64, f64),
    pub(super) clipped: bool,
}

impl Colours {
    pub(super) fn new(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.filter(|x| x.is_finite()).collect();
        let whole = range(values.iter().copied());
        let (cut, count) = ((TAIL * values.len() as f64) as usize, values.len());
        if cut > 0 {
            let [low, high] = [cut, count - 1 - cut]
                .map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1);
            if high - low > 1e-9 * (whole.1 - whole.0) && 1.5 * (high - low) < whole.1 - whole.0 {
                return Self { range: range([low, high].into_iter()), clipped: true };
            }
        }
        Self { range: whole, clipped: false }
    }

    /// The colour of a value, dimmed by `light`. A missing value is light grey.
    pub(super) fn of(&self, value: f64, light: f64) -> RGBColor {
        if value.is_nan() {
            return RGBColor(235, 235, 235);
        }
        let share = ((value - self.range.0) / (self.range.1 - self.range.0)).clamp(0.0, 1.0);
        let [r, g, b] = colorous::VIRIDIS
            .eval_continuous(share)
            .into_array()
            .map(|level| (f64::from(level) * light) as u8);
        RGBColor(r, g, b)
    }
}

/// A tick's label, with the digits that tell it from others in this range.
pub(super) fn label(value: f64, (low, high): (f64, f64)) -> String {
    let (size, decimals) = (low.abs().max(high.abs()), 2 - (high - low).log10().floor() as i32);
    if value.abs() < 1e-9 * (high - low) {
        return "0".to_owned();
    }
    let plain = (1e-3..1e8).contains(&size);
    let digits = if plain { decimals } else { decimals + value.abs().log10().floor() as i32 }
        .clamp(0, 15) as usize;
    let text = if plain { format!("{value:.digits$}") } else { format!("{value:.digits$e}") };
    let (number, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    let number = if number.contains('.') {
        number.trim_end_matches('0').trim_end_matches('.')
    } else {
        number
    };
    format!("{number}{exponent}")
}
