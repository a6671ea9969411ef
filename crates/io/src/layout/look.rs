//! How a picture looks, beyond its numbers.

use ndarray::Array2;

/// The kind of colours that values get.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Scale {
    /// Viridis; or a diverging scale, if the values reach well to both sides of zero.
    #[default]
    Usual,
    /// A diverging scale about zero.
    Signed,
    /// A cyclic scale, for angles of this period.
    Cyclic(f64),
    /// A colour for each code, with a legend.
    Classes,
}

/// The choices of a picture. They concern the first results, which are the values.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Look {
    /// A heading above all the panels.
    pub title: Option<String>,
    /// The ends of the values' colours, or of their axis in a plot.
    pub range: Option<[f64; 2]>,
    /// Whether a map is lit from the north-west, as a hill shade.
    pub shade: bool,
    /// The values' colours.
    pub scale: Scale,
    /// The number of results that are values. The first one is in any case.
    pub values: usize,
    /// Whether the first two axes are longitude and latitude.
    pub is_in_degrees: bool,
    /// The longer side of a panel in pixels, in place of the usual one.
    pub side: Option<u32>,
}

impl Look {
    /// Whether it has one of the choices that only a picture can meet.
    pub fn is_chosen(&self) -> bool {
        self.title.is_some() || self.range.is_some() || self.shade
    }

    pub(crate) fn values(&self) -> usize {
        self.values.max(1)
    }

    /// What is wrong with it, for a picture that is a map on a grid or is not.
    pub fn fault(&self, is_grid_map: bool) -> Option<&'static str> {
        let is_range = |[low, high]: [f64; 2]| low < high && (high - low).is_normal();
        let is_plain = matches!(self.scale, Scale::Usual | Scale::Signed);
        if !self.range.is_none_or(is_range) {
            Some("--range takes two finite numbers, the lower first")
        } else if !is_plain && (self.range.is_some() || self.shade) {
            Some("classes and angles have their own colours; drop --range and --shade")
        } else {
            (self.shade && !is_grid_map).then_some("--shade lights a map on a grid; give --grid or --spacing, in two or more dimensions")
        }
    }
}

/// The samples that a picture marks.
#[derive(Debug, Clone, Default)]
pub struct Marks {
    /// Their places, along the picture's axes.
    pub sites: Array2<f64>,
    /// Their values, with NaN for one that is missing.
    pub values: Array2<f64>,
}
