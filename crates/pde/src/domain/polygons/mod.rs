//! Polygons with holes.

mod rings;

use std::f64::consts::PI;

use rstar::RTree;

use super::{BoundaryNode, Domain, Facet, Spacing, check_room};
use crate::space::{along, distance, dot, minus};
use crate::{Error, Point};
pub(crate) use rings::{Edge, crossed, crossing, indexed};

/// A boundary that turns by less than this many radians at a vertex is a curve there, and not a corner.
const CORNER: f64 = 0.45;
/// A re-entrant corner of a right angle or more gets this share of the spacing, and a blunter one a larger share.
const AT_CORNER: f64 = 1.0 / 128.0;
/// The fewest nodes across a passage, and in a radian of a curve.
const ACROSS: f64 = 5.0;
const IN_RADIAN: f64 = 4.0;
/// No detail asks for less than this share of the spacing, and no passage for less than the second.
const FINEST: f64 = 1.0 / 128.0;
const FINEST_ACROSS: f64 = 1.0 / 16.0;
/// The boundary is walked in this many steps to a spacing.
const STEPS: f64 = 4.0;

/// A region of the plane. A ring inside another is a hole in it, and rings may turn either way.
///
/// ```
/// use meshfree_pde::{Domain, Polygons};
///
/// let square = |half: f64| vec![[-half, -half], [half, -half], [half, half], [-half, half]];
/// let inlet = ("inlet".to_owned(), vec![[-2.0, -1.0], [-2.0, 1.0]]);
/// let frame = Polygons::new(vec![square(2.0), square(1.0)], &[inlet])?;
/// assert_eq!(frame.distance([1.25, 0.0, 0.0]), -0.25);
/// assert_eq!(frame.parts(), [vec!["outer"], vec!["inlet", "outer"], vec!["hole1"]]);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Polygons {
    /// Each has the domain on its left, and the part of the edge that leaves each vertex.
    rings: Vec<Vec<(Point, usize)>>,
    parts: Vec<Vec<String>>,
    edges: RTree<Edge>,
}

/// The way from one vertex to the next: its start, its unit direction, its length and its part.
#[derive(Clone, Copy)]
struct Side {
    from: Point,
    direction: Point,
    length: f64,
    part: usize,
}

impl Side {
    fn node(&self, way: f64) -> BoundaryNode {
        BoundaryNode {
            point: along(self.from, way, self.direction),
            normal: [self.direction[1], -self.direction[0], 0.0],
            part: self.part,
        }
    }

    /// How far the boundary turns left into the next side. To the right, the corner is re-entrant.
    fn turn(&self, next: &Self) -> f64 {
        let (a, b) = (self.direction, next.direction);
        (a[0] * b[1] - a[1] * b[0]).atan2(dot(a, b))
    }

    /// The middles and lengths of short steps along it.
    fn steps<'a>(&'a self, spacing: Spacing<'a>) -> impl Iterator<Item = (f64, f64)> + 'a {
        let mut way = 0.0;
        std::iter::from_fn(move || {
            let step = (spacing(self.node(way).point) / STEPS).min(self.length - way);
            way += step;
            (step > f64::EPSILON * self.length).then_some((way - step / 2.0, step))
        })
    }
}

impl Polygons {
    /// The region within these rings. Its parts are `outer`, and `hole1`, `hole2` and so on in the rings'
    /// order. Each `named` line gives its name to the boundary that it runs along; a later one prevails.
    ///
    /// # Errors
    ///
    /// If a ring has no area, or crosses or touches itself or another. The message has the place.
    pub fn new(
        rings: Vec<Vec<[f64; 2]>>,
        named: &[(String, Vec<[f64; 2]>)],
    ) -> Result<Self, Error> {
        let (rings, parts) = rings::labelled(rings, named)?;
        let flat: Vec<Vec<[f64; 2]>> =
            rings.iter().map(|ring| ring.iter().map(|([x, y, _], _)| [*x, *y]).collect()).collect();
        Ok(Self { edges: rings::indexed(&flat), rings, parts })
    }

    /// The runs of sides from corner to corner, or from part to part.
    fn curves(&self) -> Vec<Vec<Side>> {
        let mut curves = Vec::new();
        for mut sides in self.sides() {
            let continues = |a: &Side, b: &Side| a.part == b.part && a.turn(b).abs() < CORNER;
            let first = (0..sides.len())
                .find(|&at| !continues(&sides[(at + sides.len() - 1) % sides.len()], &sides[at]));
            sides.rotate_left(first.unwrap_or(0));
            curves.extend(sides.chunk_by(continues).map(<[Side]>::to_vec));
        }
        curves
    }

    fn sides(&self) -> impl Iterator<Item = Vec<Side>> {
        let side = |(&(from, part), &(to, _)): (&(Point, usize), &(Point, usize))| {
            let length = distance(from, to);
            Side { from, direction: minus(to, from).map(|x| x / length), length, part }
        };
        self.rings
            .iter()
            .map(move |ring| ring.iter().zip(ring.iter().cycle().skip(1)).map(side).collect())
    }

    /// The way across the domain from a node, if it is under `most`.
    fn width(&self, node: &BoundaryNode, most: f64) -> Option<f64> {
        let [from, to] = [-1e-6 * most, -most]
            .map(|way| along(node.point, way, node.normal))
            .map(|[x, y, _]| [x, y]);
        let near = self.edges.locate_in_envelope_intersecting(&rstar::AABB::from_corners(from, to));
        near.filter_map(|edge| rings::crossing([from, to], [edge.geom().from, edge.geom().to]))
            .map(|share| share * most)
            .reduce(f64::min)
    }
}

impl Domain for Polygons {
    fn dimension(&self) -> usize {
        2
    }

    fn distance(&self, [x, y, _]: Point) -> f64 {
        let nearest = (x.hypot(y) < 1e150).then(|| self.edges.nearest_neighbor(&[x, y])).flatten();
        let length =
            nearest.map_or(f64::NAN, |edge| rstar::PointDistance::distance_2(edge, &[x, y]).sqrt());
        if length > 0.0 && rings::crossed(&self.edges, [x, y]).count() % 2 == 1 {
            -length
        } else {
            length
        }
    }

    /// Each curve is cut into pieces a spacing long, with a node in the middle of each.
    fn boundary(&self, spacing: Spacing<'_>) -> Result<Vec<BoundaryNode>, Error> {
        let mut nodes = Vec::new();
        for curve in self.curves() {
            // Each step's side, its middle, its length, and that in spacings.
            let measured = |side| {
                Side::steps(side, spacing).map(move |(way, step)| {
                    (side, way, step, step / spacing(Side::node(side, way).point))
                })
            };
            let steps: Vec<_> = curve.iter().flat_map(measured).collect();
            let whole: f64 = steps.iter().map(|step| step.3).sum();
            let (piece, mut passed) = (whole / whole.round().max(1.0), 0.0);
            let mut next = piece / 2.0;
            for (side, way, step, share) in steps {
                while next < passed + share {
                    nodes.push(side.node(way + step * ((next - passed) / share - 0.5)));
                    next += piece;
                }
                passed += share;
            }
        }
        Ok(nodes)
    }

    fn bounds(&self) -> Option<Vec<(f64, f64)>> {
        let whole = self.edges.root().envelope();
        Some(whole.lower().into_iter().zip(whole.upper()).collect())
    }

    fn parts(&self) -> Vec<Vec<String>> {
        self.parts.clone()
    }

    fn details(&self, spacing: Spacing<'_>) -> Vec<(Point, f64)> {
        let mut details = Vec::new();
        for sides in self.sides() {
            for (side, next) in sides.iter().zip(sides.iter().cycle().skip(1)) {
                let (turn, usual) = (side.turn(next), spacing(next.from));
                let own = if turn.abs() < CORNER {
                    let radius = side.length.midpoint(next.length) / turn.abs();
                    // Where the condition changes along a wall, the solution is as singular as at a slit.
                    if side.part == next.part { radius / IN_RADIAN } else { AT_CORNER * usual }
                } else {
                    // A corner between short sides is roughness, and gets no less than they are long.
                    let short = side.length.min(next.length);
                    let depth = (-turn / (PI / 2.0)).clamp(0.0, 1.0) * (short / usual).min(1.0);
                    (usual * AT_CORNER.powf(depth)).min(short)
                };
                details.push((next.from, own.max(FINEST * usual)));
                for node in
                    side.steps(&|point| STEPS / 2.0 * spacing(point)).map(|(way, _)| side.node(way))
                {
                    let usual = spacing(node.point);
                    details
                        .extend(self.width(&node, ACROSS * usual).map(|width| {
                            (node.point, (width / ACROSS).max(FINEST_ACROSS * usual))
                        }));
                }
            }
        }
        details
    }

    fn facets(&self) -> Option<Vec<Facet>> {
        let facet = |(side, next): (&Side, &Side)| Facet {
            corners: vec![side.from, next.from],
            normal: side.node(0.0).normal,
            part: side.part,
        };
        let of_ring = |sides: Vec<Side>| {
            sides.iter().zip(sides.iter().cycle().skip(1)).map(facet).collect::<Vec<_>>()
        };
        Some(self.sides().flat_map(of_ring).collect())
    }

    fn check(&self, spacing: Spacing<'_>) -> Result<(), Error> {
        let nodes = self.sides().flatten().map(|side| match spacing(side.from) {
            own if own > 0.0 => Ok(side.length / own),
            own => Err(super::unusable(own, side.from)),
        });
        check_room(nodes.sum::<Result<_, _>>()?, 2)
    }
}
