//! Scale functions, whose jumps mark those of the data.

/// A function `ψ` that lifts each point `x` to `(x, ψ(x))`. Any closure of a point is one.
pub trait ScaleFunction: Send + Sync + 'static {
    /// `ψ` at a point.
    fn at(&self, point: &[f64]) -> f64;
}

impl<F: Fn(&[f64]) -> f64 + Send + Sync + 'static> ScaleFunction for F {
    fn at(&self, point: &[f64]) -> f64 {
        self(point)
    }
}

/// Polygons in the first two coordinates, each with a level. Outside them all, the level is 0.
#[derive(Debug, Clone, Default)]
pub struct Polygons(Vec<(Vec<[f64; 2]>, f64)>);

impl Polygons {
    /// No polygons yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a polygon, which lies on top of the earlier ones.
    #[must_use]
    pub fn with(mut self, corners: &[[f64; 2]], level: f64) -> Self {
        self.0.push((corners.to_vec(), level));
        self
    }
}

impl ScaleFunction for Polygons {
    fn at(&self, point: &[f64]) -> f64 {
        let [x, y] = [0, 1].map(|axis| point.get(axis).copied().unwrap_or(0.0));
        let crosses = |(a, b): &(&[f64; 2], &[f64; 2])| {
            (a[1] > y) != (b[1] > y) && x < a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0])
        };
        let holds = |corners: &[[f64; 2]]| {
            corners.iter().zip(corners.iter().cycle().skip(1)).filter(crosses).count() % 2 == 1
        };
        self.0.iter().rfind(|(corners, _)| holds(corners)).map_or(0.0, |&(_, level)| level)
    }
}
