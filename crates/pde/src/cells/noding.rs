//! Lines that cross, touch or run along a boundary, cut so that all meet at their ends alone.

use rstar::primitives::Line;
use rstar::{PointDistance, RTree, RTreeObject};

use crate::domain::crossing;
use crate::space::Corner;

/// The boundary's segments, and then the lines', cut where they meet. What comes within the `slack` meets.
pub(super) fn noded(
    boundary: &[[Corner; 2]],
    lines: &[[Corner; 2]],
    slack: f64,
) -> [Vec<[Corner; 2]>; 2] {
    let (mut all, mut of_lines) = (RTree::bulk_load(boundary.concat()), RTree::new());
    let mut snapped = |point: Corner| {
        let near =
            all.nearest_neighbor(&point).filter(|own| own.distance_2(&point) <= slack * slack);
        let own = near.copied().unwrap_or(point);
        for tree in [&mut all, &mut of_lines] {
            if !tree.contains(&own) {
                tree.insert(own);
            }
        }
        own
    };
    let mut lines: Vec<[Corner; 2]> = lines.iter().map(|ends| ends.map(&mut snapped)).collect();
    lines.retain(|[from, to]| from != to);
    let segments = boundary.iter().chain(&lines).map(|&[from, to]| Line::new(from, to));
    let segments = RTree::bulk_load(segments.collect());
    for &[from, to] in &lines {
        for other in segments.locate_in_envelope_intersecting(&Line::new(from, to).envelope()) {
            if let Some(share) = crossing([from, to], [other.from, other.to]) {
                snapped([0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis])));
            }
        }
    }
    // The boundary's own corners do not cut it, however near they come.
    [(boundary, &of_lines), (&lines, &all)].map(|(segments, points)| {
        segments.iter().flat_map(|&ends| cut(ends, points, slack)).collect()
    })
}

/// A segment in pieces, between the points that lie beside it within the slack.
fn cut([from, to]: [Corner; 2], points: &RTree<Corner>, slack: f64) -> Vec<[Corner; 2]> {
    let line = Line::new(from, to);
    let [low, high] = [(line.envelope().lower(), -slack), (line.envelope().upper(), slack)]
        .map(|(corner, margin)| corner.map(|x| x + margin));
    let is_beside = |point: &Corner| {
        line.distance_2(point) <= slack * slack
            && ![from, to].contains(point)
            && ![from, to].contains(&line.nearest_point(point))
    };
    let near = points.locate_in_envelope(&rstar::AABB::from_corners(low, high));
    let mut stops: Vec<Corner> = near.copied().filter(is_beside).collect();
    stops.sort_by(|a, b| a.distance_2(&from).total_cmp(&b.distance_2(&from)));
    let stops = [&[from], &stops[..], &[to]].concat();
    stops.windows(2).map(|pair| [pair[0], pair[1]]).collect()
}
