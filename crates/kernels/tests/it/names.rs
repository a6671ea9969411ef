use meshfree_core::Operator;
use meshfree_kernels::{AnyKernel, Error};

#[test]
fn names_give_their_formulas() {
    for (name, at_two) in [
        ("linear", -2.0),
        ("thin_plate_spline", 4.0 * 2_f64.ln()),
        ("cubic", 8.0),
        ("quintic", -32.0),
        ("multiquadric", -(5_f64.sqrt())),
        ("inverse_multiquadric", 0.2_f64.sqrt()),
        ("inverse_quadratic", 0.2),
        ("Gaussian", (-4_f64).exp()),
        ("phs:7", 128.0),
        ("phs:4", -16.0 * 2_f64.ln()),
        ("tps:2", -16.0 * 2_f64.ln()),
        ("matern:1.5", 3.0 * (-2_f64).exp()),
        ("wendland:1", 0.0),
        ("multiquadric:1.5", 125_f64.sqrt()),
        ("inverse_multiquadric:2", 0.04),
    ] {
        let got = AnyKernel::parse(name, 1).unwrap().apply(&Operator::value(), &[2.0]).unwrap();
        assert!((got - at_two).abs() <= 1e-15 * at_two.abs(), "{name}: {got}");
    }
}

#[test]
fn bad_names_and_parameters_are_refused() {
    for name in ["", "spline", "matern", "cubic:3", "phs:x"] {
        assert!(matches!(AnyKernel::parse(name, 2), Err(Error::Unknown(_))), "{name}");
    }
    for name in ["phs:0", "phs:nan", "tps:1.5", "matern:-1", "wendland:1e9", "multiquadric:2"] {
        assert!(matches!(AnyKernel::parse(name, 2), Err(Error::Parameter { .. })), "{name}");
    }
    let wendland = AnyKernel::parse("wendland:1", 2).unwrap();
    assert!(wendland.check_dimension(3).is_ok() && wendland.check_dimension(4).is_err());
    assert!(wendland.with_epsilon(0.0).is_err());
}
