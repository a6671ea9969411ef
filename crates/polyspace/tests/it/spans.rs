use meshfree_core::Operator;
use meshfree_core::points::halton;
use meshfree_polyspace::{Error, Lagrange, Monomials, Span};
use ndarray::{Array2, array};

fn span(points: &Array2<f64>, degree: usize) -> Span {
    Span::new(&Monomials::new(points.ncols(), degree).unwrap(), points.view()).unwrap()
}

fn curve<const D: usize>(count: usize, point: impl Fn(f64) -> [f64; D]) -> Array2<f64> {
    halton(count, 1).iter().map(|&t| point(t)).collect::<Vec<_>>().into()
}

#[test]
fn monomials_are_graded_and_counted() {
    let names: Vec<_> =
        Monomials::new(2, 2).unwrap().exponents().iter().map(|e| e.to_string()).collect();
    assert_eq!(names, ["1", "x", "y", "x^2", "xy", "y^2"]);
    assert_eq!(Monomials::new(6, 3).unwrap().len(), 84);
    assert_eq!(Monomials::count(6, 3), 84);
    assert!(Monomials::new(3, None).unwrap().is_empty());
    assert!(matches!(Monomials::new(3, usize::MAX), Err(Error::Degree { .. })));
}

#[test]
fn rank_is_that_of_the_variety_in_any_units() {
    for (shift, scale) in [(0.0, 1.0), (7.7e6, 1e3), (0.0, 1e-9), (-3.0, 1e-3)] {
        let place = |points: Array2<f64>| points * scale + shift;
        let line = place(curve(40, |t| [t, 0.3 * t + 0.1]));
        let level = place(curve(40, |t| [t, 0.7]));
        let circle = place(curve(40, |t| [(6.3 * t).cos(), (6.3 * t).sin()]));
        for degree in 0..5 {
            assert_eq!(span(&line, degree).rank(), degree + 1);
            assert_eq!(span(&level, degree).rank(), degree + 1);
            assert_eq!(span(&circle, degree).rank(), 2 * degree + 1);
            assert!(span(&place(halton(60, 3)), degree).is_unisolvent());
        }
    }
}

#[test]
fn only_functionals_along_a_curve_are_consistent() {
    let circle = span(&curve(30, |t| [(6.3 * t).cos(), (6.3 * t).sin()]), 3);
    let along = Operator::parse("-0.8*dx+0.6*dy", 2).unwrap();
    assert_eq!(circle.check(&along, &[0.6, 0.8]), Ok(()));
    assert_eq!(circle.check(&Operator::value(), &[0.6, 0.8]), Ok(()));
    for (operator, point) in
        [(Operator::partial(&[1]), [0.6, 0.8]), (Operator::value(), [0.6, 0.7])]
    {
        assert!(
            matches!(circle.check(&operator, &point), Err(Error::Inconsistent(m)) if m.total() == 2)
        );
    }
}

#[test]
fn the_basis_on_a_line_is_constant_across_it() {
    let lagrange = Lagrange::new(&span(&curve(9, |t| [t, 0.01 * t]), 1)).unwrap();
    let across = lagrange.apply(&Operator::parse("dy-0.01*dx", 2).unwrap(), &[0.3, 0.4]).unwrap();
    assert!(across.iter().all(|slope| slope.abs() < 1e-10), "{across}");
}

#[test]
fn the_lagrange_basis_is_cardinal_and_small() {
    let points = halton(200, 2) * array![5.0, 0.1];
    let lagrange = Lagrange::new(&span(&points, 4)).unwrap();
    assert_eq!(lagrange.subset().len(), 15);
    for (j, &row) in lagrange.subset().iter().enumerate() {
        let values = lagrange.apply(&Operator::value(), &points.row(row).to_vec()).unwrap();
        assert!(
            values.iter().enumerate().all(|(i, value)| (value - f64::from(i == j)).abs() < 1e-11)
        );
    }
    assert!(lagrange.values().iter().all(|value| value.abs() < 2.0));
}
