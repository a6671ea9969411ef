use meshfree_core::Operator;
use meshfree_core::points::Points;
use meshfree_core::simd::Simd;
use meshfree_kernels::{AnyKernel, Power};
use meshfree_saddle::{Error, Formulas, Functional, KernelRule, Rule, Saddle, Space, Stencils};
use ndarray::{Array2, Axis, aview1, concatenate};

use crate::{largest, random, ring};

fn solve(
    rule: &KernelRule,
    sites: &Array2<f64>,
    targets: &Array2<f64>,
    nodes: &[Vec<u32>],
    lower: bool,
) -> Formulas {
    let (sites, targets) = (Points::new(sites.view()), Points::new(targets.view()));
    let mut stencils = Stencils::new(&sites, &targets).unwrap();
    (0..).zip(nodes).for_each(|(target, nodes)| stencils.push(target, nodes).unwrap());
    let mut formulas = Formulas::default();
    rule.solve(&stencils, lower, &mut formulas);
    formulas.sort();
    formulas
}

#[test]
fn every_width_agrees_with_the_careful_path_on_mixed_stencils() {
    // Stencils on the ring are deficient, and share batches with those off it.
    let sites = concatenate![Axis(0), ring(40), random(1, 40, 2)];
    let targets = ring(75).slice_move(ndarray::s![40.., ..]);
    let nodes: Vec<Vec<u32>> =
        (0..35).map(|t| (t / 2 * 3..).take(14 + t as usize / 30).collect()).collect();
    let along = Functional::varying(-&targets.column(1), Operator::partial(&[1]))
        + Functional::varying(targets.column(0).to_owned(), Operator::partial(&[0, 1]));
    let functionals = [Operator::value().into(), along];
    for (name, degree) in [("thin_plate_spline", Some(2)), ("cubic", Some(3)), ("wendland:1", None)]
    {
        for smoothing in [vec![0.0; 80], (0..80).map(|site| f64::from(site % 3) * 0.01).collect()] {
            let space = Space::new(AnyKernel::parse(name, 2).unwrap())
                .with_degree(degree)
                .with_smoothing(smoothing);
            for simd in Simd::available() {
                let rule = KernelRule::new(&space, &functionals, 2).unwrap().with_simd(simd);
                let formulas = solve(&rule, &sites, &targets, &nodes, false);
                assert_eq!(formulas.len(), 70);
                for formula in formulas.iter() {
                    let (target, rows) = (
                        formula.slot.target as usize,
                        formula.nodes.iter().map(|&node| node as usize),
                    );
                    let stencil = sites.select(Axis(0), &rows.clone().collect::<Vec<_>>());
                    let saddle = Saddle::new(&space.select(rows), stencil.view()).unwrap();
                    let operator = functionals[formula.slot.functional as usize].at(target);
                    let expected =
                        saddle.weights(&operator, &targets.row(target).to_vec()).unwrap();
                    assert!(
                        largest(&(&expected - &aview1(formula.weights)))
                            < 1e-9 * largest(&expected),
                        "{name} {simd}"
                    );
                    assert_eq!(formula.quality.rank, saddle.span().rank());
                }
            }
        }
    }
}

#[test]
fn an_inconsistent_functional_fails_unless_lowering_is_allowed() {
    let rule =
        KernelRule::new(&Space::new(Power::CUBIC).with_degree(2), &[Operator::value().into()], 2)
            .unwrap();
    let (inside, nodes) = (ndarray::array![[0.1, 0.2]], [(0..12).collect()]);
    let failures = solve(&rule, &ring(12), &inside, &nodes, false).take_failures();
    assert_eq!(failures[0].1.missed().unwrap().to_string(), "y^2");
    let lowered = solve(&rule, &ring(12), &inside, &nodes, true);
    assert!(lowered.get(0).quality.lowered);
    assert_eq!(lowered.get(0).quality.degree, Some(1));
    assert!((lowered.get(0).apply(|site| ring(12)[(site, 1)]) - 0.2).abs() < 1e-13);
}

#[test]
fn coincident_nodes_are_named_by_their_rows() {
    let sites = concatenate![Axis(0), random(1, 9, 2), random(1, 5, 2)];
    let rule = KernelRule::new(&Space::new(Power::CUBIC), &[Operator::value().into()], 2).unwrap();
    let failures =
        solve(&rule, &sites, &random(2, 1, 2), &[vec![4, 5, 6, 7, 13]], false).take_failures();
    assert_eq!(failures[0].1, Error::Coincident(4, 13));
}
