//! Ranges, colours and tick labels.

use plotters::style::RGBColor;

use crate::layout::{Look, Scale};

const MISSING: RGBColor = RGBColor(225, 225, 225);
/// A map fades between these multiples of the usual distance from its samples, by this share at most.
pub(super) const FADING: std::ops::Range<f64> = 1.0..2.5;
const MOST_FADED: f64 = 0.75;
/// Values are signed if their lesser side reaches this share as far from zero as the other.
const TWO_SIDED: f64 = 0.25;
/// The share of values at each end that may fall outside the colour range.
const TAIL: f64 = 0.01;
/// The tails are cut only if they widen the range by more than this factor.
const WASHED_OUT: f64 = 1.5;
/// This share of a range is nothing to the eye.
const UNSEEN: f64 = 1e-9;
/// A range this narrow for the size of its ends is a point, and is widened by `AROUND_POINT` of it.
const POINT: f64 = 1e-12;
const AROUND_POINT: f64 = 0.05;
/// Beyond these sizes the arithmetic of ticks underflows or overflows.
const TINY: f64 = 1e-290;
const HUGE: f64 = 1e300;
/// The margin that keeps points off the frame, as a share of the range.
const MARGIN: f64 = 0.03;
/// The sizes that are labelled without an exponent.
const PLAIN: std::ops::Range<f64> = 1e-3..1e8;

/// The finite values' range, widened if it is a point.
pub(super) fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let (low, high) = values
        .filter(|x| x.is_finite())
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)));
    let size = low.abs().max(high.abs());
    match high - low {
        _ if low > high || size < TINY => (-1.0, 1.0),
        width if width <= POINT * size => (low - AROUND_POINT * size, high + AROUND_POINT * size),
        _ => (low.max(-HUGE), high.min(HUGE)),
    }
}

pub(super) fn padded((low, high): (f64, f64)) -> (f64, f64) {
    (low - MARGIN * (high - low), high + MARGIN * (high - low))
}

/// The values' range, or that of their middle 98% if outliers would wash out the rest; and whether it is that.
fn shown_range(mut values: Vec<f64>) -> ((f64, f64), bool) {
    let whole = range(values.iter().copied());
    let (cut, count) = ((TAIL * values.len() as f64) as usize, values.len());
    if cut > 0 {
        let [low, high] = [cut, count - 1 - cut]
            .map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1);
        if high - low > UNSEEN * (whole.1 - whole.0)
            && WASHED_OUT * (high - low) < whole.1 - whole.0
        {
            return (range([low, high].into_iter()), true);
        }
    }
    (whole, false)
}

/// The colours of one panel.
pub(super) struct Colours {
    scale: Scale,
    pub(super) range: (f64, f64),
    pub(super) clipped: bool,
    /// The codes that occur, rising, if the values are classes.
    pub(super) classes: Vec<f64>,
}

impl Colours {
    /// For these values, between any given ends.
    pub(super) fn new(
        values: impl Iterator<Item = f64>,
        mut scale: Scale,
        ends: Option<[f64; 2]>,
    ) -> Self {
        let (mut values, mut classes): (Vec<f64>, _) =
            (values.filter(|x| x.is_finite()).collect(), Vec::new());
        if scale == Scale::Classes {
            values.sort_by(f64::total_cmp);
            values.dedup();
            classes.clone_from(&values);
        }
        let ((mut low, mut high), clipped) = match (scale, ends) {
            (Scale::Cyclic(period), _) => ((0.0, period), false),
            (_, Some([low, high])) => ((low, high), false),
            _ => shown_range(values),
        };
        if scale == Scale::Usual && (-low).min(high) > TWO_SIDED * (-low).max(high) {
            scale = Scale::Signed;
        }
        if scale == Scale::Signed && low * high >= 0.0 {
            (low, high) = (low.min(-high), high.max(-low));
        }
        Self { scale, range: (low, high), clipped, classes }
    }

    /// Those of a layout's result at this place.
    pub(super) fn of_result(look: &Look, place: usize, values: impl Iterator<Item = f64>) -> Self {
        let is_value = place < look.values();
        Self::new(
            values,
            if is_value { look.scale } else { Scale::Usual },
            look.range.filter(|_| is_value),
        )
    }

    /// The colour of a value. A missing one is light grey.
    pub(super) fn of(&self, value: f64) -> RGBColor {
        let (low, high) = self.range;
        let width = high - low;
        let colour = match self.scale {
            _ if value.is_nan() => return MISSING,
            Scale::Usual => {
                colorous::VIRIDIS.eval_continuous((value.clamp(low, high) - low) / width)
            }
            // Equal sizes of either sign are equally dark.
            Scale::Signed => colorous::RED_BLUE
                .eval_continuous(0.5 - 0.5 * value.clamp(low, high) / high.max(-low)),
            Scale::Cyclic(_) => colorous::RAINBOW.eval_continuous(value.rem_euclid(width) / width),
            Scale::Classes => match self.classes.partition_point(|&code| code < value) {
                at if self.classes.len() <= colorous::TABLEAU10.len() => {
                    colorous::TABLEAU10[at % colorous::TABLEAU10.len()]
                }
                at => colorous::TURBO.eval_rational(at, self.classes.len()),
            },
        };
        RGBColor(colour.r, colour.g, colour.b)
    }
}

/// A colour under so much light. At 1 it stays as it is.
pub(super) fn lit(RGBColor(r, g, b): RGBColor, light: f64) -> RGBColor {
    let [r, g, b] = [r, g, b].map(|level| (f64::from(level) * light) as u8);
    RGBColor(r, g, b)
}

/// A colour at a place this remote from the samples, which fades towards that of a missing value.
pub(super) fn faded(RGBColor(r, g, b): RGBColor, remoteness: f64) -> RGBColor {
    if remoteness.is_nan() {
        return RGBColor(r, g, b);
    }
    let share =
        MOST_FADED * ((remoteness - FADING.start) / (FADING.end - FADING.start)).clamp(0.0, 1.0);
    let [r, g, b] = [r, g, b]
        .map(|level| (f64::from(level) + share * (f64::from(MISSING.0) - f64::from(level))) as u8);
    RGBColor(r, g, b)
}

/// A tick's label, with the digits that tell it from others in this range.
pub(super) fn label(value: f64, (low, high): (f64, f64)) -> String {
    let (size, decimals) = (low.abs().max(high.abs()), 2 - (high - low).log10().floor() as i32);
    if value.abs() < UNSEEN * (high - low) {
        return "0".to_owned();
    }
    let plain = PLAIN.contains(&size);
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
