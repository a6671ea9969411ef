//! Tests of the linear algebra, the same for both back ends.
#![cfg(test)]

mod dense;

#[test]
fn recycled_solutions_solve_any_combination_of_their_systems() {
    let matrix = meshfree_linalg::Sparse::from_parts(
        3,
        vec![0, 2, 5, 6],
        vec![0, 1, 2, 1, 2, 2],
        vec![2.0, 1.0, 1.0, 3.0, 1.0, 5.0],
    )
    .unwrap();
    assert_eq!(matrix.row(1), (&[1, 2][..], &[3.0, 2.0][..]));
    let mut earlier = meshfree_linalg::Recycled::default();
    for x in [[1.0, 2.0, 3.0], [0.0, 1.0, -1.0], [1.0, 3.0, 2.0]] {
        earlier.add(|v, out| matrix.multiply_into(v, out, |_, sum| sum), &x);
    }
    let x = [2.0, 1.0, 9.0];
    let guess = earlier.guess(&matrix.multiply(&x).unwrap());
    assert_eq!(earlier.rank(), 2);
    assert!(guess.iter().zip(x).all(|(guess, x)| (guess - x).abs() < 1e-13));
}
