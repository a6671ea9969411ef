//! A kernel and a surface of your own, used in interpolation, weights and a surface solve.

use meshfree::kernels::Kernel;
use meshfree::ndarray::{Axis, array};
use meshfree::pde::{Discretization, Point, Scheme, Stencil, Surface};
use meshfree::saddle::Space;
use meshfree::{Error, Model, Operator, Query, Real, Weights, points::halton};

/// `1 / (1 + r²) + exp(-r²)`. Its derivatives follow from the profile.
#[derive(Debug, Clone, Copy)]
struct Mixture;

impl Kernel for Mixture {
    #[inline(always)]
    fn profile<T: Real>(&self, r2: T) -> T {
        (r2 + 1.0).recip() + (-r2).exp()
    }
    fn cpd_order(&self) -> usize {
        0
    }
    fn smoothness(&self) -> f64 {
        f64::INFINITY
    }
}

/// A running track: the points at distance 1 from the segment between `(-1, 0)` and `(1, 0)`.
struct Track;

impl Surface for Track {
    fn closest_point(&self, [x, y, _]: Point) -> Point {
        let centre = x.clamp(-1.0, 1.0);
        let angle = y.atan2(x - centre);
        [centre + angle.cos(), angle.sin(), 0.0]
    }
    fn seeds(&self) -> Vec<Point> {
        vec![[-2.0, 0.0, 0.0], [2.0, 0.0, 0.0]]
    }
    fn dimension(&self) -> usize {
        2
    }
}

fn report(what: &str, found: f64, exact: f64) {
    println!("{what}: {found:.5}, exactly {exact:.5}");
    assert!((found - exact).abs() < 5e-3);
}

fn main() -> Result<(), Error> {
    let (sites, target) = (halton(400, 2), array![[0.4, 0.6]]);
    let values = sites.map_axis(Axis(1), |p| p[0].sin() * p[1]).insert_axis(Axis(1));
    let model = Model::builder().with_kernel(Mixture).fit(sites.view(), values.view())?;
    report(
        "value",
        model.evaluate(target.view(), &Query::new())?.values[(0, 0)],
        0.4_f64.sin() * 0.6,
    );

    let row = Weights::new().with_kernel(Mixture).with_degree(2).formulas(
        sites.view(),
        &[Operator::laplacian(2).into()],
        target.view(),
    )?;
    report("Laplacian", row.get(0).apply(|site| values[(site, 0)]), -0.4_f64.sin() * 0.6);

    // Along the track's arc length `s` from its right end, `cos(k s)` is an eigenfunction.
    let (bend, k) =
        (std::f64::consts::FRAC_PI_2, std::f64::consts::PI / (2.0 + std::f64::consts::PI));
    let arc = |[x, y, _]: Point| y.abs().atan2(x - x.clamp(-1.0, 1.0)) + 1.0 - x.clamp(-1.0, 1.0);
    let grid = Discretization::new(
        &Track,
        0.05,
        Scheme::Kernel {
            space: Space::new(Mixture).with_degree(3),
            ball: 5,
            stencil: Stencil::Centred,
        },
    )?;
    let u = grid.poisson(1.0, &grid.function(|point| (1.0 + k * k) * (k * arc(point)).cos()))?;
    report("Poisson", grid.sample(&u, &[[1.0, 1.0, 0.0]])?[0], (k * bend).cos());
    Ok(())
}
