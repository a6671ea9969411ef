//! The data of an equation: functions of position and time.

use std::fmt;
use std::sync::Arc;

use rayon::prelude::*;

use crate::error::are_values;
use crate::{Error, Point};

/// The points in one task.
const TASK: usize = 4096;

type Many<'a> = dyn Fn(&[Point], f64) -> Result<Vec<f64>, Error> + Send + Sync + 'a;

#[derive(Clone)]
enum Kind<'a> {
    Constant(f64),
    Varying {
        at: Arc<Many<'a>>,
        changes: bool,
    },
    /// It interpolates values at nodes, so it has no detail between them.
    Nodal(Arc<Many<'a>>),
}

/// A source, an initial state or a coefficient. A solver asks for it wherever it needs it. A number converts to one.
///
/// ```
/// use meshfree_pde::Function;
///
/// let wave = Function::of_time(|[x, ..], t| x - t);
/// assert_eq!(wave.at(&[[3.0, 0.0, 0.0]], 1.0)?, [2.0]);
/// assert!(wave.changes() && !Function::from(2.0).changes());
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Clone)]
pub struct Function<'a>(Kind<'a>);

impl From<f64> for Function<'_> {
    fn from(value: f64) -> Self {
        Self(Kind::Constant(value))
    }
}

impl fmt::Debug for Function<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").field("constant", &self.constant()).finish_non_exhaustive()
    }
}

impl<'a> Function<'a> {
    /// A function of position alone.
    pub fn of_position(function: impl Fn(Point) -> f64 + Send + Sync + 'a) -> Self {
        Self::pointwise(false, move |point, _| function(point))
    }

    /// A function of position and time.
    pub fn of_time(function: impl Fn(Point, f64) -> f64 + Send + Sync + 'a) -> Self {
        Self::pointwise(true, function)
    }

    fn pointwise(changes: bool, function: impl Fn(Point, f64) -> f64 + Send + Sync + 'a) -> Self {
        Self::of_many(changes, move |points, time| {
            Ok(points.par_iter().with_min_len(TASK).map(|&point| function(point, time)).collect())
        })
    }

    /// A function that takes many points at once, and the time. `changes` says whether the time matters.
    pub fn of_many(
        changes: bool,
        function: impl Fn(&[Point], f64) -> Result<Vec<f64>, Error> + Send + Sync + 'a,
    ) -> Self {
        Self(Kind::Varying { at: Arc::new(function), changes })
    }

    pub(crate) fn nodal(
        function: impl Fn(&[Point]) -> Result<Vec<f64>, Error> + Send + Sync + 'a,
    ) -> Self {
        Self(Kind::Nodal(Arc::new(move |points, _| function(points))))
    }

    /// Its quotient by a function that has no detail of its own.
    pub(crate) fn over(self, divisor: Self) -> Self {
        if let Some((own, other)) = self.constant().zip(divisor.constant()) {
            return (own / other).into();
        }
        let (changes, has_detail) = (self.changes(), self.may_have_detail());
        let at: Arc<Many<'a>> = Arc::new(move |points, time| {
            let pairs = self.at(points, time)?.into_iter().zip(divisor.at(points, time)?);
            Ok(pairs.map(|(own, other)| own / other).collect())
        });
        Self(if has_detail { Kind::Varying { at, changes } } else { Kind::Nodal(at) })
    }

    pub(crate) fn may_have_detail(&self) -> bool {
        matches!(self.0, Kind::Varying { .. })
    }

    /// Whether it changes with time.
    pub fn changes(&self) -> bool {
        matches!(self.0, Kind::Varying { changes: true, .. })
    }

    pub(crate) fn constant(&self) -> Option<f64> {
        if let Kind::Constant(value) = self.0 { Some(value) } else { None }
    }

    /// Its values at these points.
    ///
    /// # Errors
    ///
    /// If one is not finite.
    pub fn at(&self, points: &[Point], time: f64) -> Result<Vec<f64>, Error> {
        let values = match &self.0 {
            Kind::Constant(value) => vec![*value; points.len()],
            Kind::Varying { at, .. } | Kind::Nodal(at) => at(points, time)?,
        };
        if are_values(&values, points.len()) {
            return Ok(values);
        }
        let wrong = points.iter().zip(values).find(|(_, value)| !are_values(&[*value], 1));
        Err(Error::Problem(match wrong {
            Some((point, _)) => format!("a function is not finite at {point:?}"),
            None => "a function lacks a value for each point".to_owned(),
        }))
    }
}
