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
