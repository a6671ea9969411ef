//! The convex hull in one to three dimensions, by Quickhull (Barber, Dobkin and Huhdanpaa 1996).

use std::collections::BTreeSet;

pub(crate) const MAX_DIMENSION: usize = 3;
/// In shares of the sites' box: a point no farther than this from a facet lies on it. A target gets
/// ten times as much, so that every site is inside.
const FLAT: f64 = 1e-9;

/// In the sites' box, with zeros for the axes that it lacks.
type Point = [f64; MAX_DIMENSION];

#[derive(Debug, Clone)]
struct Facet {
    /// Its sites, rising.
    corners: Vec<usize>,
    normal: Point,
    offset: f64,
    /// The sites beyond it that no other facet has claimed.
    beyond: Vec<usize>,
}

#[derive(Debug, Clone)]
pub(crate) struct Hull {
    bounds: Vec<(f64, f64)>,
    facets: Vec<Facet>,
}

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// `a - factor * b`.
fn less(a: Point, factor: f64, b: Point) -> Point {
    [0, 1, 2].map(|axis| a[axis] - factor * b[axis])
}

fn unit(a: Point) -> Point {
    a.map(|x| x / dot(a, a).sqrt())
}

fn in_box(point: &[f64], bounds: &[(f64, f64)]) -> Point {
    std::array::from_fn(|axis| {
        bounds.get(axis).map_or(0.0, |(low, high)| (point[axis] - low) / (high - low))
    })
}

/// The way to a point from the flat through these sites, at right angles to it.
fn off_flat(sites: &[Point], corners: &[usize], point: Point) -> Point {
    let Some((&last, earlier)) = corners.split_last().filter(|(_, earlier)| !earlier.is_empty())
    else {
        return less(point, 1.0, sites[corners[0]]);
    };
    let (along, way) =
        (unit(off_flat(sites, earlier, sites[last])), off_flat(sites, earlier, point));
    less(way, dot(way, along), along)
}

impl Facet {
    fn new(sites: &[Point], mut corners: Vec<usize>, inside: Point) -> Self {
        corners.sort_unstable();
        let normal = unit(off_flat(sites, &corners, inside)).map(|x| -x);
        Self { offset: dot(normal, sites[corners[0]]), corners, normal, beyond: Vec::new() }
    }

    fn height(&self, point: Point) -> f64 {
        dot(self.normal, point) - self.offset
    }
}

/// The list without each of its members in turn.
fn faces(corners: &[usize]) -> impl Iterator<Item = Vec<usize>> {
    (0..corners.len()).map(|at| [&corners[..at], &corners[at + 1..]].concat())
}

fn farthest(rows: impl Iterator<Item = usize>, distance: impl Fn(usize) -> f64) -> Option<usize> {
    rows.map(|row| (distance(row), row))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .filter(|best| best.0 > FLAT)
        .map(|best| best.1)
}

/// Gives each of these sites to the first facet that it lies beyond.
fn share_out(facets: &mut [Facet], sites: &[Point], rows: impl Iterator<Item = usize>) {
    for row in rows {
        if let Some(facet) = facets.iter_mut().find(|facet| facet.height(sites[row]) > FLAT) {
            facet.beyond.push(row);
        }
    }
}

impl Hull {
    /// `None` if the sites span fewer directions than they have coordinates.
    pub(crate) fn new(sites: &[Vec<f64>], bounds: &[(f64, f64)]) -> Option<Self> {
        if bounds.iter().any(|(low, high)| low >= high) {
            return None;
        }
        let sites: &[Point] = &sites.iter().map(|site| in_box(site, bounds)).collect::<Vec<_>>();
        let mut simplex = vec![farthest(0..sites.len(), |row| dot(sites[row], sites[row]))?];
        for _ in bounds {
            let way = |row: usize| off_flat(sites, &simplex, sites[row]);
            simplex.push(farthest(0..sites.len(), |row| dot(way(row), way(row)).sqrt())?);
        }
        let inside = simplex
            .iter()
            .fold([0.0; 3], |sum, &row| less(sum, -1.0 / simplex.len() as f64, sites[row]));
        let mut facets: Vec<Facet> =
            faces(&simplex).map(|corners| Facet::new(sites, corners, inside)).collect();
        share_out(&mut facets, sites, 0..sites.len());

        while let Some(apex) = facets.iter().find_map(|facet| {
            farthest(facet.beyond.iter().copied(), |row| facet.height(sites[row]))
        }) {
            let seen: Vec<Facet> =
                facets.extract_if(.., |facet| facet.height(sites[apex]) > FLAT).collect();
            // The horizon has the ridges that belong to one of those facets alone.
            let mut horizon = BTreeSet::new();
            for ridge in seen.iter().flat_map(|facet| faces(&facet.corners)) {
                if !horizon.remove(&ridge) {
                    horizon.insert(ridge);
                }
            }
            let mut cone: Vec<Facet> = horizon
                .into_iter()
                .map(|ridge| Facet::new(sites, [ridge, vec![apex]].concat(), inside))
                .collect();
            share_out(
                &mut cone,
                sites,
                seen.into_iter().flat_map(|facet| facet.beyond).filter(|&row| row != apex),
            );
            facets.extend(cone);
        }
        Some(Self { bounds: bounds.to_vec(), facets })
    }

    pub(crate) fn contains(&self, point: &[f64]) -> bool {
        let point = in_box(point, &self.bounds);
        self.facets.iter().all(|facet| facet.height(point) <= 10.0 * FLAT)
    }
}
