//! Solutions in plane domains, against exact ones.

use std::f64::consts::{PI, TAU};

use meshfree_pde::Condition::{Dirichlet, Neumann, Robin};
use meshfree_pde::{Domain, Equation, Function, Pde, Point, Polygons, Solution, Stepping};

fn polygon(ring: &[[f64; 2]]) -> Polygons {
    Polygons::new(vec![ring.to_vec()], &[]).unwrap()
}

fn square() -> Polygons {
    polygon(&[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
}

pub(crate) fn steady(pde: &Pde<'_>, domain: &dyn Domain, source: Function<'_>) -> Solution {
    pde.solve(domain, None, &Equation::Poisson { shift: 0.0, source }).unwrap()
}

/// The largest error over the range, at the unknowns where the truth is a number.
pub(crate) fn error(solution: &Solution, exact: impl Fn(Point) -> f64) -> f64 {
    let values = solution.values();
    let range = values.fold(f64::MIN, |a, &b| a.max(b)) - values.fold(f64::MAX, |a, &b| a.min(b));
    let errors = solution.points().iter().zip(values).map(|(&point, u)| (u - exact(point)).abs());
    errors.fold(0.0, f64::max) / range
}

#[track_caller]
fn assert_honest(solution: &Solution, tolerance: f64, exact: impl Fn(Point) -> f64) {
    let (error, estimate) = (error(solution, exact), solution.error());
    assert!(error <= estimate && estimate <= tolerance, "{error} {estimate}");
}

#[test]
fn the_estimate_covers_the_error_at_a_corner_of_any_angle() {
    for (angle, tolerance) in [(3.5, 1e-3), (1.5 * PI, 1e-3), (1.5 * PI, 1e-5), (TAU - 0.003, 1e-3)]
    {
        let arc = (0..=6).map(|k| (angle * f64::from(k) / 6.0).sin_cos()).map(|(y, x)| [x, y]);
        let ring: Vec<_> = [[0.0; 2]].into_iter().chain(arc).collect();
        let walls = [("walls".to_owned(), vec![ring[7], ring[0], ring[1]])];
        let exact = |[x, y, _]: Point| {
            let turn = (y.atan2(x) + 1e-9).rem_euclid(TAU);
            x.hypot(y).powf(PI / angle) * (PI / angle * turn).cos()
        };
        let pde = Pde::new()
            .with_condition("walls", |_| Neumann(0.0))
            .with_condition("all", |at| Dirichlet(exact(at.point)))
            .with_tolerance(tolerance);
        let solution = steady(&pde, &Polygons::new(vec![ring], &walls).unwrap(), 0.0.into());
        assert_honest(&solution, tolerance, exact);
    }
}

#[test]
fn a_jump_in_the_boundary_values_spoils_only_its_own_place() {
    let exact = |[x, y, _]: Point| y.atan2(x - 0.3) / PI;
    let pde = Pde::new().with_condition("all", |at| Dirichlet(exact(at.point)));
    let solution = steady(&pde, &square(), 0.0.into());
    let is_near = |[x, y, _]: Point| (x - 0.3).hypot(y) < 1e-4;
    assert_honest(&solution, 1e-3, |point| if is_near(point) { f64::NAN } else { exact(point) });
    assert!(is_near(solution.excused().unwrap().place));
}

#[test]
fn smooth_waves_take_a_higher_degree_and_few_unknowns() {
    let exact = |[x, y, _]: Point| (24.0 * x).sin() * (16.0 * y).cos();
    let pde =
        Pde::new().with_condition("all", |at| Dirichlet(exact(at.point))).with_tolerance(1e-4);
    for shift in [0.0, 50.0] {
        let source = Function::of_position(|at| (832.0 + shift) * exact(at));
        let solution = pde.solve(&square(), None, &Equation::Poisson { shift, source }).unwrap();
        assert_honest(&solution, 1e-4, exact);
        assert!(solution.element_degree() > Some(7) && solution.points().len() < 20_000);
    }
}

#[test]
fn a_narrow_source_is_found() {
    let squared = |[x, y, _]: Point| ((x - 0.43).powi(2) + (y - 0.61).powi(2)) / 0.004_f64.powi(2);
    let source = |at: Point| 4.0 * (1.0 - squared(at)) * (-squared(at)).exp() / 0.004_f64.powi(2);
    let pde = Pde::new().with_condition("all", |_| Dirichlet(0.0));
    let solution = steady(&pde, &square(), Function::of_position(source));
    assert_honest(&solution, 1e-3, |at| (-squared(at)).exp());
}

#[test]
fn thin_fins_give_off_the_heat_that_they_take_in() {
    let fin = |k: i32| {
        let x = 0.2 * f64::from(k);
        [[x + 0.01, 0.1], [x + 0.01, 0.6], [x, 0.6], [x, 0.1]]
    };
    let mut ring = vec![[0.0, 0.0], [1.01, 0.0]];
    ring.extend((0..6).rev().flat_map(fin));
    let sink = Polygons::new(vec![ring.clone()], &[("base".to_owned(), ring[..2].to_vec())]);
    let pde = Pde::new()
        .with_condition("base", |_| Neumann(1.0))
        .with_condition("all", |_| Robin(0.1, 0.0));
    let solution = steady(&pde, &sink.unwrap(), 0.0.into());
    let through = |side: usize| {
        let ([x, y], [to_x, to_y]) = (ring[side], ring[(side + 1) % ring.len()]);
        let along = |way: f64| [x + way * (to_x - x), y + way * (to_y - y), 0.0];
        let points: Vec<_> = (0..200).map(|k| along((f64::from(k) + 0.5) / 200.0)).collect();
        0.1 * solution.at(&points).unwrap().mean().unwrap() * (to_x - x).hypot(to_y - y)
    };
    let lost: f64 = (1..ring.len()).map(through).sum();
    assert!((lost / 1.01 - 1.0).abs() < 1e-5, "{lost}");
}

#[test]
fn a_conductivity_may_vary() {
    let pde = Pde::new()
        .with_condition("all", |at| Dirichlet((0.01 + at.point[0]).ln()))
        .with_conductivity("all", Function::of_position(|[x, ..]| 0.01 + x));
    assert_honest(&steady(&pde, &square(), 0.0.into()), 1e-3, |[x, ..]| (0.01 + x).ln());
}

#[test]
fn transport_is_right_down_to_no_diffusion() {
    let side = |name: &str, x: f64| (name.to_owned(), vec![[x, 0.0], [x, 0.2]]);
    let ring = vec![[0.0, 0.0], [1.0, 0.0], [1.0, 0.2], [0.0, 0.2]];
    let channel = Polygons::new(vec![ring], &[side("ends", 0.0), side("ends", 1.0)]).unwrap();
    for k in [1.0, 0.01, 1e-6, 0.0] {
        let pde = Pde::new()
            .with_condition("ends", |_| Dirichlet(0.0))
            .with_condition("all", |_| Neumann(0.0))
            .with_conductivity("all", k)
            .with_velocity(vec![1.0.into(), 0.0.into()]);
        let layer = |x: f64| (((x - 1.0) / k).exp() - (-1.0 / k).exp()) / (1.0 - (-1.0 / k).exp());
        let exact = |[x, ..]: Point| if x < 0.9999 { x - layer(x) } else { f64::NAN };
        assert!(error(&steady(&pde, &channel, 1.0.into()), exact) < 1e-3, "{k}");
    }
}

#[test]
fn a_hill_keeps_its_shape_in_a_vortex() {
    let hill = |x: f64, y: f64| (-60.0 * ((x - 0.7).powi(2) + (y - 0.5).powi(2))).exp();
    let turned = move |[x, y, _]: Point, time: f64| {
        let ((sine, cosine), x, y) = (time.sin_cos(), x - 0.5, y - 0.5);
        hill(0.5 + cosine * x + sine * y, 0.5 + cosine * y - sine * x)
    };
    let flow = [|[_, y, _]: Point| 0.5 - y, |[x, ..]: Point| x - 0.5].map(Function::of_position);
    let pde = Pde::new()
        .with_conditions("all", true, |places, time| {
            Ok(places.iter().map(|at| Dirichlet(turned(at.point, time))).collect())
        })
        .with_conductivity("all", 0.0)
        .with_velocity(flow.to_vec())
        .with_tolerance(5e-3);
    let initial = Function::of_position(|at| turned(at, 0.0));
    let heat = Equation::Heat { initial, source: 0.0.into(), stepping: Stepping::until(2.0) };
    assert_honest(&pde.solve(&square(), None, &heat).unwrap(), 5e-3, |at| turned(at, 2.0));
}
