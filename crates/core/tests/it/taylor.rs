use meshfree_core::{Real, Taylor};

#[test]
fn identities_hold_to_every_order() {
    let x = Taylor::variable(1.3, 8);
    let zeros = [x.ln().exp() - x, x.sqrt().powi(4) / x - x, (x * 2.0).exp() - x.exp() * x.exp()];
    for (zero, order) in zeros.iter().flat_map(|zero| (0..=8).map(move |order| (zero, order))) {
        // The terms are of size one, and the derivative multiplies them by up to 8!.
        assert!(zero.derivative(order).abs() < 1e-10, "order {order}: {zero:?}");
    }
    assert_eq!(x.powi(5).derivative(5), 120.0);
    assert!(x.derivative(9).is_nan());
}

#[test]
fn the_root_of_a_square_is_smooth_at_zero() {
    let r = Taylor::variable(0.0, 5);
    let decay = (-(r * r * 4.0).sqrt()).exp();
    assert_eq!([0, 1, 2, 4].map(|order| decay.derivative(order)), [1.0, -2.0, 4.0, 16.0]);
}
