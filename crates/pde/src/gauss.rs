//! Gauss's rules on a segment and on a triangle.

use crate::Point;
use crate::space::{along, area, distance, minus};

/// Newton's method has converged long before this many steps.
const NEWTON_STEPS: usize = 6;

/// The points and weights on `[0, 1]` that are exact below the degree `2 count`.
pub(crate) fn gauss(count: usize) -> Vec<(f64, f64)> {
    // Legendre's polynomial, and its slope.
    let legendre = |x: f64| {
        let (mut value, mut before) = (1.0, 0.0);
        for k in (0..count).map(|k| k as f64) {
            (value, before) = (((2.0 * k + 1.0) * x * value - k * before) / (k + 1.0), value);
        }
        (value, count as f64 * (x * value - before) / (x * x - 1.0))
    };
    let root = |at: usize| {
        let mut x = (std::f64::consts::PI * (at as f64 + 0.75) / (count as f64 + 0.5)).cos();
        for _ in 0..NEWTON_STEPS {
            let (value, slope) = legendre(x);
            x -= value / slope;
        }
        ((1.0 - x) / 2.0, ((1.0 - x * x) * legendre(x).1.powi(2)).recip())
    };
    (0..count).map(root).collect()
}

/// The length of a segment, or the area of a convex polygon.
pub(crate) fn measure(corners: &[Point]) -> f64 {
    match corners {
        [from, to] => distance(*from, *to),
        _ => corners.windows(2).skip(1).map(|pair| area([corners[0], pair[0], pair[1]])).sum(),
    }
}

/// The `line` rule on a segment, or its product on a convex polygon, which loses a degree.
pub(crate) fn on_facet(corners: &[Point], line: &[(f64, f64)]) -> Vec<(Point, f64)> {
    let between = |from: Point, share: f64, to: Point| along(from, share, minus(to, from));
    if let &[from, to] = corners {
        return line
            .iter()
            .map(|&(share, weight)| (between(from, share, to), weight * distance(from, to)))
            .collect();
    }
    let mut rule = Vec::new();
    for pair in corners.windows(2).skip(1) {
        let twice = 2.0 * area([corners[0], pair[0], pair[1]]);
        for (&(out, first), &(round, second)) in
            line.iter().flat_map(|a| line.iter().map(move |b| (a, b)))
        {
            rule.push((
                between(corners[0], out, between(pair[0], round, pair[1])),
                twice * out * first * second,
            ));
        }
    }
    rule
}
