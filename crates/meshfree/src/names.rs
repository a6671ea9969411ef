//! What a model's columns are called, and what they mean.

use meshfree_core::{MultiIndex, Operator};
use meshfree_io::Role;

use crate::Error;

/// What a model's columns are called. They are saved with it.
#[derive(Debug, Clone, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Names {
    /// The coordinates.
    pub axes: Vec<String>,
    /// The value columns.
    pub values: Vec<String>,
    /// The column of regions, if there is one.
    pub region: Option<String>,
    /// Whether the coordinates came without names, so that those in `axes` only stand in.
    #[serde(default)]
    pub positional: bool,
    /// For each coordinate, the unit of time that it counts as NumPy names it, such as
    /// `datetime64[D]`. Empty if none is a time.
    #[serde(default)]
    pub time_units: Vec<Option<String>>,
    /// For each coordinate, the pattern of its [`Notation`](meshfree_io::Notation). Empty if none is
    /// a date or an angle in text.
    #[serde(default)]
    pub notations: Vec<Option<String>>,
    /// The coordinate system, as [`Crs`](meshfree_io::Crs) displays it.
    #[serde(default)]
    pub crs: Option<String>,
    /// Whether the first coordinate runs east and the second north, whatever they are called.
    #[serde(default)]
    pub ordered: bool,
}

impl Names {
    /// `x`, `y`, `z`, `x4` and so on; and `value`, or `value1`, `value2` and so on.
    pub fn usual(dimension: usize, columns: usize) -> Self {
        let axes =
            (0..dimension).map(|axis| MultiIndex::default().raised(axis, 1).to_string()).collect();
        let values = (1..=columns)
            .map(|number| if columns == 1 { "value".to_owned() } else { format!("value{number}") })
            .collect();
        Self { axes, values, ..Self::default() }
    }

    /// Reads an operator whose x, y and z are the coordinates that are so called, wherever they stand.
    ///
    /// ```
    /// let mut names = meshfree::Names::usual(2, 1);
    /// names.axes = vec!["lat".into(), "lon".into()];
    /// assert_eq!(names.operator("dx")?, meshfree::Operator::partial(&[0, 1]));
    /// # Ok::<(), meshfree::Error>(())
    /// ```
    pub fn operator(&self, text: &str) -> Result<Operator, Error> {
        let (order, mut operator) = (Role::map_order(&self.axes), 0.0 * Operator::value());
        let given = Operator::parse(text, self.axes.len())?;
        if order.is_sorted() {
            return Ok(given);
        }
        for (orders, coefficient) in given.terms() {
            let moved =
                order.iter().enumerate().fold(MultiIndex::default(), |index, (at, &axis)| {
                    index.raised(axis, orders.count(at))
                });
            operator = operator + coefficient * Operator::partial(moved.counts());
        }
        Ok(operator)
    }
}
