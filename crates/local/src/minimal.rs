//! Minimal polynomial formulas on each stencil.

use meshfree_polyspace::{Minimal, Norm};
use meshfree_saddle::{Error, Formulas, Functional, Quality, Rule, Slot, Stencils};
use ndarray::Axis;

pub(crate) struct MinimalRule {
    pub(crate) norm: Norm,
    pub(crate) degree: usize,
    pub(crate) functionals: Vec<Functional>,
}

impl Rule for MinimalRule {
    fn solve(&self, stencils: &Stencils<'_>, lower: bool, out: &mut Formulas) {
        for (target, nodes) in stencils.iter() {
            let sites = stencils
                .sites()
                .view()
                .select(Axis(0), &nodes.iter().map(|&node| node as usize).collect::<Vec<_>>());
            for (functional, operator) in
                (0..).zip(self.functionals.iter().map(|functional| functional.at(target as usize)))
            {
                let solve = |degree| {
                    Minimal::new(
                        self.norm,
                        degree,
                        &operator,
                        stencils.targets().row(target as usize),
                        sites.view(),
                    )
                    .map_err(Error::from)
                };
                let mut outcome = solve(self.degree);
                let missed = outcome
                    .as_ref()
                    .err()
                    .and_then(Error::missed)
                    .map(|monomial| monomial.total().max(1))
                    .filter(|_| lower);
                outcome = missed.map_or(outcome, |missed| solve(missed - 1));
                match outcome {
                    Err(error) => out.fail(Slot { target, functional }, error),
                    Ok(formula) => {
                        let used: Vec<usize> = (0..nodes.len())
                            .filter(|&j| {
                                formula.weights[j] != 0.0
                                    || (j == 0 && formula.weights.iter().all(|&w| w == 0.0))
                            })
                            .collect();
                        let quality = missed.into_iter().fold(
                            Quality::new(formula.rank, Some(self.degree)),
                            Quality::lowered_below,
                        );
                        out.push(
                            Slot { target, functional },
                            &used.iter().map(|&j| nodes[j]).collect::<Vec<_>>(),
                            |j| formula.weights[used[j]],
                            quality,
                        );
                    }
                }
            }
        }
    }
}
