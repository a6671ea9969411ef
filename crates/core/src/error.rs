//! Faults in points and operators.

use crate::{Operator, points};

/// What is wrong with a point set or an operator. Rows count from zero.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A point set that must have points has none.
    #[error("there are no points; give at least one")]
    NoPoints,
    /// More points than 32-bit indices can number.
    #[error("{0} points are more than the limit of {max}; split the data", max = u32::MAX)]
    TooManyPoints(usize),
    /// The dimension is zero or above [`points::MAX_DIMENSION`].
    #[error("points have {0} coordinates; give between 1 and {max}", max = points::MAX_DIMENSION)]
    Dimension(usize),
    /// Two point sets differ in dimension.
    #[error("points have {found} coordinates but the sites have {expected}; give {expected}")]
    DimensionMismatch {
        /// The dimension of the sites.
        expected: usize,
        /// The dimension given.
        found: usize,
    },
    /// An array does not have one entry a site.
    #[error("there are {found} {what} for {expected} sites; give one for each site")]
    Length {
        /// What the array holds.
        what: &'static str,
        /// The number of sites.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A coordinate is NaN, infinite or above [`points::MAX_COORDINATE`].
    #[error(
        "a coordinate is {value:e}; coordinates must be finite and at most {max:e} in size",
        max = points::MAX_COORDINATE
    )]
    Coordinate {
        /// The point.
        row: usize,
        /// The coordinate.
        value: f64,
    },
    /// A value is NaN or infinite.
    #[error("the value in row {0} is not a finite number; remove that row")]
    Value(usize),
    /// The periods do not suit this many coordinates.
    #[error(
        "give a positive period for each of the {0} coordinates, or 0 for those that have none"
    )]
    Periods(usize),
    /// One period was given for all the coordinates, and one of them spans more.
    #[error(
        "a coordinate spans more than the one period; give one for each coordinate, or 0 for those that have none"
    )]
    FoldedAxis,
    /// A precision is outside its range.
    #[error("the precision is {0} digits; give between 16 and {max}", max = crate::Big::MAX_DIGITS)]
    Precision(usize),
    /// The work needs a feature that this build lacks.
    #[error("this needs the feature `{0}`, which this build of meshfree lacks")]
    Feature(&'static str),
    /// The text is not an operator.
    #[error(
        "cannot read the operator `{0}`; write value, dx, dy, dz, dxx, dxy and so on, laplacian, \
         bilaplacian, or a sum such as 2*dxx+dyy-0.5*dx"
    )]
    OperatorSyntax(String),
    /// An operator differentiates along an axis that the points lack.
    #[error("the operator {operator} needs more axes than the points' {dimension}; use their axes")]
    OperatorAxis {
        /// The operator, as text.
        operator: String,
        /// The dimension of the points.
        dimension: usize,
    },
    /// An operator's order is above [`Operator::MAX_ORDER`].
    #[error("an operator has order {0}; use at most {max}", max = Operator::MAX_ORDER)]
    OperatorOrder(usize),
    /// An operator has a NaN or infinite coefficient.
    #[error("the coefficients of the operator {0} must be finite")]
    OperatorCoefficient(String),
}
