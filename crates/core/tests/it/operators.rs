use meshfree_core::{Error, MultiIndex, Operator};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[test]
fn text_and_algebra_give_the_same_operator() {
    let d = Operator::partial;
    for (text, want) in [
        ("value", Operator::value()),
        ("dyx", d(&[1, 1])),
        (" 2*dxx + dyy - 0.5 * dx", 2.0 * d(&[2]) + d(&[0, 2]) - 0.5 * d(&[1])),
        ("-1e-3*dz+value-dx4", -1e-3 * d(&[0, 0, 1]) + Operator::value() - d(&[0, 0, 0, 1])),
        ("Laplacian-dzz-dx4x4", Operator::laplacian(2)),
    ] {
        assert_eq!(Operator::parse(text, 4), Ok(want), "{text}");
    }
    assert_eq!(Operator::parse("dxxxx+2*dxxyy+dyyyy", 2), Ok(Operator::bilaplacian(2)));
}

#[test]
fn bad_text_is_refused_with_its_cause() {
    for text in ["", "d", "dw", "2dx", "dx+", "dx*2", "dy2", "dx0", "dé", "dx--dy", "d x"] {
        assert_eq!(Operator::parse(text, 3), Err(Error::OperatorSyntax(text.into())));
    }
    assert!(matches!(Operator::parse("dz", 2), Err(Error::OperatorAxis { dimension: 2, .. })));
    assert!(matches!(Operator::parse("inf*dx", 2), Err(Error::OperatorCoefficient(_))));
    assert_eq!(Operator::partial(&[9, 8]).check(2), Err(Error::OperatorOrder(17)));
}

#[test]
fn an_index_displays_as_its_monomial() {
    let shown = [&[][..], &[1, 1, 0], &[2, 0, 1, 3]].map(|c| MultiIndex::new(c).to_string());
    assert_eq!(shown, ["1", "xy", "x^2zx4^3"]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn display_round_trips(terms in prop::collection::vec((-1e3..1e3, [0..3_usize, 0..3, 0..3, 0..3]), 0..5)) {
        let start = 0.0 * Operator::value();
        let operator = terms.iter().fold(start, |sum, (c, orders)| sum + *c * Operator::partial(orders));
        prop_assert_eq!(Operator::parse(&operator.to_string(), 4), Ok(operator));
    }
}
