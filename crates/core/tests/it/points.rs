use meshfree_core::Error;
use meshfree_core::points::{Points, check_sites, check_targets, check_values, halton, repeats};
use ndarray::{Array2, array};

#[test]
fn halton_starts_as_tabulated() {
    assert_eq!(halton(3, 2), array![[0.5, 1.0 / 3.0], [0.25, 2.0 / 3.0], [0.75, 1.0 / 9.0]]);
}

#[test]
fn repeats_ignore_the_sign_of_zero() {
    let points = array![[1.0, 0.0], [2.0, 3.0], [1.0, -0.0], [2.0, 4.0], [1.0, 0.0]];
    assert_eq!(repeats(points.view()), [[0, 2, 4]]);
}

#[test]
fn a_transposed_view_gives_its_own_rows() {
    let columns = array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]];
    assert_eq!(Points::new(columns.t()).row(1), [2.0, 5.0]);
}

#[test]
fn checks_name_the_fault() {
    assert_eq!(check_sites(Array2::zeros((0, 2)).view()), Err(Error::NoPoints));
    assert_eq!(check_sites(Array2::zeros((3, 0)).view()), Err(Error::Dimension(0)));
    let bad = array![[0.0, 0.0], [1.0, f64::INFINITY]];
    assert!(matches!(check_sites(bad.view()), Err(Error::Coordinate { row: 1, .. })));
    assert!(matches!(check_targets(bad.view(), 3), Err(Error::DimensionMismatch { .. })));
    assert_eq!(check_values(bad.view(), 2), Err(Error::Value(1)));
    assert!(matches!(check_values(bad.view(), 3), Err(Error::Length { found: 2, .. })));
}
