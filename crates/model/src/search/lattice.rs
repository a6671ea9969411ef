//! Settings as points of a lattice, and the descent on it.
//!
//! Each column takes its own way, but a point that several of them try is solved once.

use std::collections::HashMap;

use meshfree_core::Progress;

use crate::Error;

/// The places of a point's coordinates. The steps of its stretch follow.
pub(super) const SIZE: usize = 0;
pub(super) const NOISE: usize = 1;
pub(super) const FRAME: usize = 2;
/// A search does not know how many points it will try. Its bar is half full at this many.
const USUAL_POINTS: usize = 40;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Point {
    /// The place of its family of kernels in the search's list.
    pub(super) family: usize,
    /// The place of the scale from which its stretch starts.
    pub(super) start: usize,
    /// The kernel's size or order, the rung of the smoothing, and the stretch's steps.
    pub(super) at: Vec<i32>,
}

impl Point {
    pub(super) fn steps(&self) -> &[i32] {
        &self.at[FRAME..]
    }

    /// The length of the stretch's steps.
    pub(super) fn stretch(&self) -> f64 {
        self.steps().iter().map(|&step| f64::from(step * step)).sum::<f64>().sqrt()
    }

    pub(super) fn with(&self, place: usize, coordinate: i32) -> Self {
        let mut point = self.clone();
        point.at[place] = coordinate;
        point
    }

    /// The point with this share of its stretch's steps.
    pub(super) fn shrunk(&self, share: f64) -> Self {
        let mut point = self.clone();
        for step in &mut point.at[FRAME..] {
            *step = (share * f64::from(*step)).round() as i32;
        }
        point
    }

    fn moved(&self, direction: &Direction, by: i32) -> Self {
        let mut point = self.clone();
        for &(place, share) in direction {
            point.at[place] += share * by;
        }
        point
    }
}

/// The coordinates that move together, and by how much.
pub(super) type Direction = Vec<(usize, i32)>;

/// Each of these coordinates alone.
pub(super) fn each(places: impl IntoIterator<Item = usize>) -> Vec<Direction> {
    places.into_iter().map(|place| vec![(place, 1)]).collect()
}

/// Moves along the directions while the cost falls by more than `least_gain`, with each stride in turn.
pub(super) fn descend(
    mut best: Point,
    directions: &[Direction],
    strides: &[i32],
    least_gain: f64,
    mut cost: impl FnMut(&Point) -> Result<f64, Error>,
) -> Result<Point, Error> {
    let mut lowest = cost(&best)?;
    for &stride in strides {
        let mut has_moved = true;
        while std::mem::take(&mut has_moved) {
            for (direction, by) in directions.iter().flat_map(|one| [(one, stride), (one, -stride)])
            {
                loop {
                    let next = best.moved(direction, by);
                    let tried = cost(&next)?;
                    if tried.is_nan() || tried >= lowest - least_gain {
                        break;
                    }
                    (best, lowest, has_moved) = (next, tried, true);
                }
            }
        }
    }
    Ok(best)
}

/// What each point that was tried gave for every column: nothing, if it could not be solved.
pub(super) struct Tried<'a, T> {
    known: HashMap<Point, Vec<T>>,
    progress: &'a Progress,
}

impl<'a, T: Copy> Tried<'a, T> {
    pub(super) fn new(progress: &'a Progress) -> Self {
        Self { known: HashMap::new(), progress }
    }

    pub(super) fn has(&self, point: &Point) -> bool {
        self.known.contains_key(point)
    }

    pub(super) fn get(
        &mut self,
        point: &Point,
        column: usize,
        solve: impl FnOnce() -> Option<Vec<T>>,
    ) -> Result<Option<T>, Error> {
        if !self.has(point) {
            self.progress.report("choosing", self.known.len(), self.known.len() + USUAL_POINTS)?;
            self.known.insert(point.clone(), solve().unwrap_or_default());
        }
        Ok(self.known[point].get(column).copied())
    }
}
