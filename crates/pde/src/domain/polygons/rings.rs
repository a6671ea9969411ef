//! Checking rings, turning them, and naming their parts.

use rstar::primitives::{GeomWithData, Line};
use rstar::{AABB, PointDistance, RTree, RTreeObject};

use crate::space::{Corner, turn};
use crate::{Error, Point};

/// A line lies on the boundary if it is within this share of the domain's width of it.
const ON_BOUNDARY: f64 = 1e-6;

/// An edge, with its ring and its place in that.
pub(crate) type Edge = GeomWithData<Line<Corner>, [usize; 2]>;
type Labelled = (Vec<Vec<(Point, usize)>>, Vec<Vec<String>>);

fn pairs(ring: &[Corner]) -> impl Iterator<Item = [Corner; 2]> {
    ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&from, &to)| [from, to])
}

pub(crate) fn indexed(rings: &[Vec<Corner>]) -> RTree<Edge> {
    let edges = rings.iter().enumerate().flat_map(|(ring, corners)| {
        pairs(corners)
            .enumerate()
            .map(move |(at, [from, to])| GeomWithData::new(Line::new(from, to), [ring, at]))
    });
    RTree::bulk_load(edges.collect())
}

/// The share of the way along one segment at which another meets it, if they are not parallel.
pub(crate) fn crossing([a, b]: [Corner; 2], [c, d]: [Corner; 2]) -> Option<f64> {
    let (before, after) = (turn(c, d, a), turn(c, d, b));
    (before * after <= 0.0 && before != after && turn(a, b, c) * turn(a, b, d) <= 0.0)
        .then(|| before / (before - after))
}

/// The edges that a ray to the east crosses.
pub(crate) fn crossed(edges: &RTree<Edge>, [x, y]: Corner) -> impl Iterator<Item = &Edge> {
    edges.locate_in_envelope_intersecting(&AABB::from_corners([x, y], [f64::MAX, y])).filter(
        move |edge| {
            let Line { from, to } = *edge.geom();
            (from[1] > y) != (to[1] > y) && (turn(from, to, [x, y]) > 0.0) == (to[1] > y)
        },
    )
}

fn check_crossings(rings: &[Vec<Corner>], edges: &RTree<Edge>) -> Result<(), Error> {
    for edge in edges {
        let ([ring, at], Line { from, to }) = (edge.data, *edge.geom());
        for other in edges
            .locate_in_envelope_intersecting(&edge.envelope())
            .filter(|other| other.data > edge.data)
        {
            let is_neighbour =
                other.data[0] == ring && [1, rings[ring].len() - 1].contains(&(other.data[1] - at));
            if let Some(share) =
                crossing([from, to], [other.geom().from, other.geom().to]).filter(|_| !is_neighbour)
            {
                let [x, y] = [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]));
                let what = if other.data[0] == ring {
                    "the polygon crosses itself"
                } else {
                    "two rings of the polygons cross or touch"
                };
                return Err(Error::Problem(format!(
                    "{what} at {x}, {y}; correct the outline there"
                )));
            }
        }
    }
    Ok(())
}

/// The ring with each end of a named line that lies within one of its edges as a vertex.
fn split(ring: &[Corner], ends: &[Corner], slack: f64) -> Vec<Corner> {
    let apart = |a: Corner, b: Corner| (a[0] - b[0]).hypot(a[1] - b[1]);
    let mut corners = Vec::new();
    for [from, to] in pairs(ring) {
        let line = Line::new(from, to);
        let mut within: Vec<Corner> = ends
            .iter()
            .filter(|end| line.distance_2(end) <= slack * slack)
            .map(|end| line.nearest_point(end))
            .collect();
        within.retain(|&end| apart(end, from).min(apart(end, to)) > slack);
        within.sort_by(|&a, &b| apart(a, from).total_cmp(&apart(b, from)));
        within.dedup_by(|a, b| apart(*a, *b) <= slack);
        corners.push(from);
        corners.extend(within);
    }
    corners
}

/// The rings with the domain on their left and the part of each edge, and the names of the parts.
pub(super) fn labelled(
    mut rings: Vec<Vec<Corner>>,
    named: &[(String, Vec<Corner>)],
) -> Result<Labelled, Error> {
    for ring in &mut rings {
        ring.dedup();
        ring.truncate(ring.len() - usize::from(ring.len() > 1 && ring.first() == ring.last()));
    }
    let is_moderate = rings
        .iter()
        .chain(named.iter().map(|line| &line.1))
        .flatten()
        .flatten()
        .all(|x| x.abs() < 1e100);
    if rings.is_empty() || rings.iter().any(|ring| ring.len() < 3) || !is_moderate {
        return Err(Error::Problem(
            "each ring of a domain needs three or more distinct, finite corners".to_owned(),
        ));
    }
    let edges = indexed(&rings);
    check_crossings(&rings, &edges)?;
    let whole = edges.root().envelope();
    let slack = ON_BOUNDARY
        * (whole.upper()[0] - whole.lower()[0]).max(whole.upper()[1] - whole.lower()[1]);
    let ends: Vec<Corner> = named
        .iter()
        .flat_map(|(_, line)| line.first().into_iter().chain(line.last()))
        .copied()
        .collect();
    let lines = named.iter().enumerate().flat_map(|(at, (_, line))| {
        line.windows(2).map(move |pair| GeomWithData::new(Line::new(pair[0], pair[1]), at))
    });
    let lines = RTree::bulk_load(lines.filter(|line| line.geom().from != line.geom().to).collect());

    let (mut labelled, mut parts, mut holes) = (Vec::new(), Vec::<Vec<String>>::new(), 0);
    for (at, ring) in rings.iter().enumerate() {
        let is_hole = crossed(&edges, ring[0]).filter(|edge| edge.data[0] != at).count() % 2 == 1;
        let area: f64 = pairs(ring).map(|[from, to]| turn(ring[0], from, to)).sum();
        if area.abs() <= slack * slack {
            return Err(Error::Problem(format!(
                "the ring through {}, {} has no area",
                ring[0][0], ring[0][1]
            )));
        }
        let mut corners = split(ring, &ends, slack);
        if (area > 0.0) == is_hole {
            corners.reverse();
        }
        holes += usize::from(is_hole);
        let own = if is_hole { format!("hole{holes}") } else { "outer".to_owned() };
        let label = |[from, to]: [Corner; 2]| {
            let line = lines
                .locate_within_distance(
                    [0, 1].map(|axis| from[axis].midpoint(to[axis])),
                    slack * slack,
                )
                .map(|line| line.data)
                .max();
            let names: Vec<String> =
                line.map(|line| &named[line].0).into_iter().chain([&own]).cloned().collect();
            let part = parts.iter().position(|known| *known == names).unwrap_or(parts.len());
            parts.extend((part == parts.len()).then_some(names));
            ([from[0], from[1], 0.0], part)
        };
        labelled.push(pairs(&corners).map(label).collect());
    }
    Ok((labelled, parts))
}
