//! Any linear operator of second order, as the coefficients of a [`Pde`].

use meshfree_saddle::Functional;

use crate::{Error, Function, Nodes, Pde};

/// The coefficients of `a Δu + b·∇u + c u` at one node: `a`, each of `b`, and `c`. `None` if it has another form, or `a` is 0.
fn coefficients(operator: &Functional, node: usize, dimension: usize) -> Option<[f64; 5]> {
    let (mut second, mut found) = ([0.0; 3], [0.0; 5]);
    for (orders, factor) in operator.at(node).terms() {
        match (orders.total(), (0..dimension).find(|&axis| orders.count(axis) == orders.total())) {
            (0, _) => found[4] = factor,
            (1, Some(axis)) => found[1 + axis] = factor,
            (2, Some(axis)) => second[axis] = factor,
            _ if factor == 0.0 => {}
            _ => return None,
        }
    }
    found[0] = second[0];
    second[..dimension].iter().all(|&own| own == second[0] && own != 0.0).then_some(found)
}

/// The PDE and the source of `operator(u) = source` under the conditions of a plain `pde`. If the second derivatives make a
/// Laplacian, the equation is divided by its factor, and has a weak form. Any other keeps its operator, for collocation.
pub(super) fn restated<'a>(
    mut pde: Pde<'a>,
    nodes: &Nodes,
    operator: Functional,
    source: Function<'a>,
) -> Result<(Pde<'a>, Function<'a>), Error> {
    let (count, dimension) = (nodes.points().len(), nodes.dimension());
    let all: Option<Vec<[f64; 5]>> =
        (0..count).map(|node| coefficients(&operator, node, dimension)).collect();
    let Some(all) = all.filter(|all| all.iter().all(|own| own[0] * all[0][0] > 0.0)) else {
        pde.operator = Some(operator);
        return Ok((pde, source));
    };
    let function = |value: &dyn Fn(&[f64; 5]) -> f64| {
        nodes.function(&all.iter().map(value).collect::<Vec<_>>())
    };
    let divided = |term: usize| function(&|own| -own[term] / own[0]);
    pde.velocity = (1..=dimension).map(divided).collect::<Result<_, _>>()?;
    if pde.velocity.iter().all(|component| component.constant() == Some(0.0)) {
        pde.velocity.clear();
    }
    pde.absorption = divided(4)?;
    Ok((pde, source.over(function(&|own| -own[0])?)))
}
