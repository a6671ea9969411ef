//! Collocation on so many nodes that most lie on a lattice.

use meshfree_pde::Condition::{Dirichlet, Neumann};
use meshfree_pde::local::Tree;
use meshfree_pde::{
    DomainMethod, Equation, Function, Nodes, Operator, Pde, Point, Polygons, Problem,
};

use crate::elements::error;

/// A diamond with a slot, so that no wall lies along the lattice.
fn slotted() -> Polygons {
    let slot = vec![[-0.3, -0.01], [0.3, 0.09], [0.3, 0.1], [-0.3, 0.0]];
    Polygons::new(vec![vec![[1.0, 0.1], [0.0, 1.0], [-1.0, 0.0], [0.1, -1.0]], slot], &[]).unwrap()
}

const SPACING: f64 = 0.009;

#[test]
fn the_nodes_leave_no_gap_and_do_not_crowd() {
    let nodes = Nodes::new(&slotted(), &|_| SPACING).unwrap();
    let (points, probes) = (
        ndarray::aview2(nodes.points()),
        meshfree_core::points::halton(20_000, 3) * ndarray::array![0.9, 0.9, 0.0]
            - ndarray::array![0.45, 0.45, 0.0],
    );
    let tree = Tree::new(points).unwrap();
    assert!(tree.fill_distance(probes.view()).unwrap() < 1.1 * SPACING);
    let gaps = tree.distances(points, 2).unwrap();
    let is_regular = |gap: &&f64| (**gap - SPACING).abs() < 1e-12;
    assert!(gaps.iter().filter(is_regular).count() > 10_000);
    let inner = (0..gaps.len())
        .filter(|&row| nodes.spacings()[row] == SPACING && points.row(row).abs().sum() < 0.8);
    assert!(inner.map(|row| gaps[row]).fold(1.0, f64::min) > 0.5 * SPACING);
}

#[test]
fn varying_coefficients_and_a_flow_keep_the_order() {
    let exact = |[x, y, _]: Point| (3.0 * x).sin() * (2.0 * y).cos();
    let slopes = |[x, y, _]: Point| {
        [3.0 * (3.0 * x).cos() * (2.0 * y).cos(), -2.0 * (3.0 * x).sin() * (2.0 * y).sin()]
    };
    let k = |[x, ..]: Point| 2.0 + x;
    let pde = Pde::new()
        .with_method(DomainMethod::RbfFd)
        .with_conductivity("all", Function::of_position(k))
        .with_velocity(vec![0.0.into(), 1.0.into()])
        .with_condition("hole1", |at| Dirichlet(exact(at.point)))
        .with_condition("outer", |at| {
            Neumann(
                k(at.point)
                    * (slopes(at.point)[0] * at.normal[0] + slopes(at.point)[1] * at.normal[1]),
            )
        });
    let source =
        Function::of_position(|at| 13.0 * k(at) * exact(at) - slopes(at)[0] + slopes(at)[1]);
    let solution = pde
        .solve(&slotted(), Some(&|_| SPACING), &Equation::Poisson { shift: 0.0, source })
        .unwrap();
    assert!(error(&solution, exact) < 1e-8, "{}", error(&solution, exact));
}

#[test]
fn a_mixed_derivative_is_exact_on_a_polynomial() {
    let exact = |[x, y, _]: Point| x.powi(3) * y * y;
    let problem = Problem::new(Nodes::new(&slotted(), &|_| SPACING).unwrap(), &["all"], |_, at| {
        Dirichlet(exact(at.point))
    })
    .unwrap();
    let source = problem.function(|[x, y, _]| -6.0 * x * y * y - 2.0 * x.powi(3) - 6.0 * x * x * y);
    let solution = problem.solve(Operator::parse("-dxx-dyy-dxy", 2).unwrap(), &source).unwrap();
    assert!(crate::gap(&solution, &problem.function(exact)) < 1e-9);
}
