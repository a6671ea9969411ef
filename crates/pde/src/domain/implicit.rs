//! A domain given by its signed distance.

use super::{BoundaryNode, Domain, Spacing, check_room, thinned};
use crate::space::{along, distance, dot, minus};
use crate::{Error, Point};

/// The boundary is sought in cells of this share of the spacing.
const CELL: f64 = 0.35;
/// The step of a difference, in spacings; and the steps of Newton's method that reach the boundary.
const STEP: f64 = 1e-4;
const NEWTON_STEPS: usize = 4;

/// The points of a box where a function is negative. Its slope must be at most 1, as that of a distance is.
///
/// ```
/// use meshfree_pde::{Implicit, Nodes};
///
/// let ball = Implicit::new(|[x, y, z]| x.hypot(y).hypot(z) - 1.0, &[(-1.0, 1.0); 3])?;
/// let nodes = Nodes::new(&ball, &|_| 0.3)?;
/// assert!(nodes.boundary().all(|(_, node)| (node.point[2] - node.normal[2]).abs() < 1e-7));
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Implicit<F> {
    function: F,
    bounds: Vec<(f64, f64)>,
}

impl<F: Fn(Point) -> f64 + Send + Sync> Implicit<F> {
    /// The domain lies within these bounds along each of two or three axes.
    pub fn new(function: F, bounds: &[(f64, f64)]) -> Result<Self, Error> {
        if !(2..=3).contains(&bounds.len())
            || !bounds.iter().all(|(low, high)| low < high && (high - low).is_finite())
        {
            return Err(Error::Problem(
                "a domain needs a lower and an upper bound along each of 2 or 3 axes".to_owned(),
            ));
        }
        Ok(Self { function, bounds: bounds.to_vec() })
    }

    /// One step of Newton's method towards the boundary.
    fn stepped(&self, point: Point, spacing: f64) -> BoundaryNode {
        let step = STEP * spacing;
        let shifted = |axis: usize, by: f64| {
            (self.function)(std::array::from_fn(|own| {
                point[own] + if own == axis { by } else { 0.0 }
            }))
        };
        let difference = |axis: usize| (shifted(axis, step) - shifted(axis, -step)) / (2.0 * step);
        let slope =
            [0, 1, 2].map(|axis| if axis < self.bounds.len() { difference(axis) } else { 0.0 });
        let squared = dot(slope, slope);
        BoundaryNode {
            point: along(point, -(self.function)(point) / squared, slope),
            normal: slope.map(|x| x / squared.sqrt()),
            part: 0,
        }
    }
}

impl<F: Fn(Point) -> f64 + Send + Sync> Domain for Implicit<F> {
    fn dimension(&self) -> usize {
        self.bounds.len()
    }

    /// Past the bounds, a domain that is not closed must still end.
    fn distance(&self, point: Point) -> f64 {
        let beyond = |(x, (low, high)): (&f64, &(f64, f64))| (low - x).max(x - high);
        point.iter().zip(&self.bounds).map(beyond).fold((self.function)(point), f64::max)
    }

    fn bounds(&self) -> Option<Vec<(f64, f64)>> {
        Some(self.bounds.clone())
    }

    fn boundary(&self, spacing: Spacing<'_>) -> Result<Vec<BoundaryNode>, Error> {
        let (dimension, side) = (
            self.bounds.len(),
            self.bounds.iter().map(|(low, high)| high - low).fold(0.0, f64::max),
        );
        let middle: Point = std::array::from_fn(|axis| {
            self.bounds.get(axis).map_or(0.0, |(low, high)| low.midpoint(*high))
        });
        check_room((side / spacing(middle)).powi(dimension as i32 - 1), dimension)?;
        let (mut cells, mut candidates) = (vec![(middle, side)], Vec::new());
        while let Some((centre, side)) = cells.pop() {
            let (height, reach) = ((self.function)(centre), side * (dimension as f64).sqrt() / 2.0);
            if height.is_nan() {
                return Err(Error::Problem(format!(
                    "the signed distance is not a number at {:?}",
                    &centre[..dimension]
                )));
            } else if self.distance(centre).abs() > reach {
                continue;
            } else if side > CELL * spacing(centre) {
                let child = |corner: usize| {
                    std::array::from_fn(|axis| {
                        centre[axis]
                            + if axis < dimension {
                                side * ((corner >> axis & 1) as f64 - 0.5) / 2.0
                            } else {
                                0.0
                            }
                    })
                };
                cells.extend((0..1 << dimension).map(|corner| (child(corner), side / 2.0)));
            } else if height < -2.0 * reach {
                return Err(Error::Problem(
                    "the domain reaches past its bounds; widen them".to_owned(),
                ));
            } else {
                candidates.extend(
                    Some(self.stepped(centre, side))
                        .filter(|node| distance(node.point, centre) <= reach),
                );
            }
        }
        let polished = |mut node: BoundaryNode| {
            let own = spacing(node.point);
            for _ in 0..NEWTON_STEPS {
                node = self.stepped(node.point, own);
            }
            let miss = minus(self.stepped(node.point, own).point, node.point);
            (dot(miss, miss).sqrt() < STEP * own).then_some(node)
        };
        Ok(thinned(candidates, spacing).into_iter().filter_map(polished).collect())
    }
}
