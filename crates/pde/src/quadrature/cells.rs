//! A region cut into boxes that each hold a few nodes, with an exact rule on the part in each.
//!
//! Inside a boundary, the integral is the sum over its facets of that in the column below each, with
//! the sign of its normal. A box takes the part of each column that lies in it.

use crate::Point;
use crate::gauss::{gauss, measure, on_facet};
use crate::space::{along, minus};

/// A box is halved until it holds at most this many nodes, or is this many halvings deep.
const MOST_NODES: usize = 3;
const DEEPEST: usize = 120;
/// A share of a box this close to 0 or 1 is that, but for rounding.
const ROUNDING: f64 = 1e-11;

/// The corners of a segment or a convex polygon, and a factor on its measure.
pub(super) type Facet = (Vec<Point>, f64);

/// The part of a region that lies in a box.
#[derive(Clone)]
pub(super) enum Content {
    Full,
    /// What lies below these facets along the last axis. The factor is the sign of the normal.
    Below(Vec<Facet>),
    /// These facets themselves.
    Facets(Vec<Facet>),
    /// The points of a fine rule.
    Points(Vec<(Point, f64)>),
}

pub(super) struct Cell {
    pub(super) bounds: Vec<(f64, f64)>,
    pub(super) content: Content,
}

/// The parts of a facet below and above a cut. One that lies in the cut counts as above.
fn split((corners, factor): &Facet, axis: usize, cut: f64) -> [Option<Facet>; 2] {
    let (mut parts, is_segment) = ([Vec::new(), Vec::new()], corners.len() == 2);
    for (at, &from) in corners.iter().enumerate() {
        let to = corners[(at + 1) % corners.len()];
        parts[usize::from(from[axis] >= cut)].push(from);
        if (from[axis] >= cut) != (to[axis] >= cut) && !(is_segment && at == 1) {
            let mut crossing =
                along(from, (cut - from[axis]) / (to[axis] - from[axis]), minus(to, from));
            crossing[axis] = cut;
            parts.iter_mut().for_each(|part| part.push(crossing));
        }
    }
    parts.map(|part| (measure(&part) > 0.0).then_some((part, *factor)))
}

fn flattened((corners, factor): &Facet, axis: usize, level: f64) -> Facet {
    let lowered = |&(mut corner): &Point| {
        corner[axis] = level;
        corner
    };
    (corners.iter().map(lowered).collect(), *factor)
}

impl Cell {
    fn halves(&self, axis: usize, cut: f64) -> [Self; 2] {
        let deal = |facets: &[Facet]| {
            let (lower, upper): (Vec<_>, Vec<_>) =
                facets.iter().map(|facet| split(facet, axis, cut).into()).unzip();
            [lower, upper]
                .map(|parts: Vec<Option<Facet>>| parts.into_iter().flatten().collect::<Vec<_>>())
        };
        let [lower, upper] = match &self.content {
            Content::Full => [Content::Full, Content::Full],
            Content::Facets(facets) => deal(facets).map(Content::Facets),
            Content::Below(facets) => {
                let [mut lower, upper] = deal(facets);
                if axis + 1 == self.bounds.len() {
                    lower.extend(upper.iter().map(|facet| flattened(facet, axis, cut)));
                }
                [lower, upper].map(Content::Below)
            }
            Content::Points(points) => {
                let halves: (Vec<_>, Vec<_>) =
                    points.iter().partition(|(point, _)| point[axis] < cut);
                [halves.0, halves.1].map(Content::Points)
            }
        };
        let mut halves =
            [lower, upper].map(|content| Self { bounds: self.bounds.clone(), content });
        (halves[0].bounds[axis].1, halves[1].bounds[axis].0) = (cut, cut);
        halves
    }

    /// This cell, marked as full where it is. `None` if it is empty.
    fn simplified(self) -> Option<Self> {
        let facets = match &self.content {
            Content::Full => return Some(self),
            Content::Facets(facets) => return (!facets.is_empty()).then_some(self),
            Content::Points(points) => return (!points.is_empty()).then_some(self),
            Content::Below(facets) => facets,
        };
        let volume: f64 = self.below(facets, 1).iter().map(|(_, weight)| weight).sum();
        match volume / self.bounds.iter().map(|(low, high)| high - low).product::<f64>() {
            ..ROUNDING => None,
            share if share > 1.0 - ROUNDING => Some(Self { content: Content::Full, ..self }),
            _ => Some(self),
        }
    }

    /// The cells into which these nodes cut this one.
    pub(super) fn divide(self, nodes: Vec<Point>) -> Vec<Self> {
        let (mut pending, mut cells) = (vec![(self, nodes, 0)], Vec::new());
        while let Some((cell, nodes, depth)) = pending.pop() {
            let Some(cell) = cell.simplified() else { continue };
            if nodes.len() <= MOST_NODES || depth == DEEPEST {
                cells.push(cell);
                continue;
            }
            let side = |axis: usize| cell.bounds[axis].1 - cell.bounds[axis].0;
            let axis =
                (0..cell.bounds.len()).max_by(|&a, &b| side(a).total_cmp(&side(b))).unwrap_or(0);
            let cut = cell.bounds[axis].0.midpoint(cell.bounds[axis].1);
            let (below, above) = nodes.into_iter().partition(|node| node[axis] < cut);
            let [lower, upper] = cell.halves(axis, cut);
            pending.extend([(lower, below, depth + 1), (upper, above, depth + 1)]);
        }
        cells
    }

    /// Extends each point of a rule by Gauss's along an axis, from the box's lower end up to `top`.
    fn extruded(
        &self,
        rule: Vec<(Point, f64)>,
        axis: usize,
        top: impl Fn(Point) -> f64,
        line: &[(f64, f64)],
    ) -> Vec<(Point, f64)> {
        let (low, mut all) = (self.bounds[axis].0, Vec::new());
        for (mut point, weight) in rule {
            let height = top(point) - low;
            for &(share, own) in line {
                point[axis] = low + share * height;
                all.push((point, weight * own * height));
            }
        }
        all
    }

    /// The rule of the columns below the facets, with this many points along each direction.
    fn below(&self, facets: &[Facet], count: usize) -> Vec<(Point, f64)> {
        let (up, across, mut tops) = (self.bounds.len() - 1, gauss(count + 1), Vec::new());
        for facet @ (corners, sign) in facets {
            let shadow = measure(&flattened(facet, up, 0.0).0);
            if shadow > 0.0 {
                let factor = sign * shadow / measure(corners);
                tops.extend(
                    on_facet(corners, &across)
                        .into_iter()
                        .map(|(point, weight)| (point, factor * weight)),
                );
            }
        }
        self.extruded(tops, up, |point| point[up], &gauss(count))
    }

    /// Points in the box, and weights that are exact on its content up to this degree.
    pub(super) fn rule(&self, degree: usize) -> Vec<(Point, f64)> {
        let count = degree / 2 + 1;
        match &self.content {
            Content::Full => {
                let (line, axes) = (gauss(count), self.bounds.iter().enumerate());
                axes.fold(vec![([0.0; 3], 1.0)], |rule, (axis, ends)| {
                    self.extruded(rule, axis, |_| ends.1, &line)
                })
            }
            Content::Below(facets) => self.below(facets, count),
            Content::Facets(facets) => {
                let line = gauss(count + 1);
                facets.iter().flat_map(|(corners, _)| on_facet(corners, &line)).collect()
            }
            Content::Points(points) => points.clone(),
        }
    }
}
