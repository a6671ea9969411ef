//! Minimal polynomial formulas and the growth function (Davydov and Schaback 2016, section 4).
//!
//! Weights that are exact below degree `q` miss by at most `Σ |w_j| |x_j - z|^q / q!` times the
//! seminorm of the `q`-th derivatives (equation 34). The least such sum is the growth function
//! (lemma 8). In `y_j = w_j |x_j - z|^q` with orthonormal constraints, it is a well-scaled linear program.

use meshfree_core::Operator;
use meshfree_core::points::check_values;
use meshfree_linalg::{PivotedQr, Svd, product, solve_lower};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1, s};

use crate::simplex::least_in_l1;
use crate::span::NEGLIGIBLE;
use crate::{Error, Monomials, Span};

/// A node within this share of the stencil's radius is at the target, and costs nothing.
const AT_TARGET: f64 = 1e-12;
/// In a program scaled to 1, a smaller entry of the solution is the simplex method's rounding.
const UNUSED: f64 = 1e-13;

/// What a minimal formula minimises.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Norm {
    /// `Σ |w_j| |x_j - z|^q`. The formula is sparse, with at most one node for each polynomial.
    #[default]
    L1,
    /// `Σ w_j² |x_j - z|^2q`.
    L2,
}

/// A formula that is exact on polynomials, with its error bound.
///
/// ```
/// use meshfree_polyspace::{Minimal, Norm, Operator, ndarray::array};
///
/// // Of five nodes, the second difference takes the three nearest.
/// let nodes = array![[-2.0], [-1.0], [0.0], [1.0], [2.0]];
/// let formula = Minimal::new(Norm::L1, 2, &Operator::partial(&[2]), &[0.0], nodes.view())?;
/// assert!((formula.weights - array![0.0, 1.0, -2.0, 1.0, 0.0]).abs().sum() < 1e-12);
/// # Ok::<(), meshfree_polyspace::Error>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Minimal {
    /// One weight for each node.
    pub weights: Array1<f64>,
    /// `Σ |w_j| |x_j - z|^q`, where `q` is one above the degree.
    pub cost: f64,
    /// The number of polynomials that the nodes tell apart.
    pub rank: usize,
}

fn costs(degree: usize, point: &[f64], nodes: ArrayView2<'_, f64>) -> Array1<f64> {
    (&nodes - &aview1(point)).map_axis(Axis(1), |x| x.dot(&x).sqrt().powi(degree as i32 + 1))
}

impl Minimal {
    /// The formula that is exact up to this degree and least in this norm.
    pub fn new(
        norm: Norm,
        degree: usize,
        operator: &Operator,
        point: &[f64],
        nodes: ArrayView2<'_, f64>,
    ) -> Result<Self, Error> {
        Self::on_span(
            norm,
            &Span::new(&Monomials::new(nodes.ncols(), degree)?, nodes)?,
            operator,
            point,
            nodes,
        )
    }

    /// The formula that is exact on a span of these nodes, and least in this norm.
    pub fn on_span(
        norm: Norm,
        span: &Span,
        operator: &Operator,
        point: &[f64],
        nodes: ArrayView2<'_, f64>,
    ) -> Result<Self, Error> {
        check_values(span.values(), nodes.nrows())?;
        span.check(operator, point)?;
        let degree = span.monomials().degree().unwrap_or(0);
        let moments = span.moments(operator, point)?;
        let (mut basis, mut wanted) =
            (span.values().to_owned(), span.coefficients().t().dot(&moments));
        let distances = costs(0, point, nodes);
        let radius = distances.fold(0.0, |far: f64, &distance| far.max(distance));
        let mut rows: Vec<usize> = (0..nodes.nrows()).collect();
        rows.sort_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        // A free node takes care of the constant; the other polynomials are made to vanish on it.
        let free = (distances[rows[0]] <= AT_TARGET * radius).then_some(rows[0]);
        if let Some(row) = free {
            wanted = (&wanted - &(&basis.row(row) * moments[0])).slice_move(s![1..]);
            basis = (&basis - &basis.row(row)).slice_move(s![.., 1..]);
            rows.retain(|&row| distances[row] > AT_TARGET * radius);
        }
        let scales: Array1<f64> =
            rows.iter().map(|&row| (radius / distances[row]).powi(degree as i32 + 1)).collect();
        let basis = basis.select(Axis(0), &rows);
        // From the weights of the nodes in `rows` to those of all.
        let spread = |own: &Array1<f64>| {
            let mut weights = Array1::zeros(nodes.nrows());
            rows.iter().zip(own).for_each(|(&row, &weight)| weights[row] = weight);
            if let Some(row) = free {
                weights[row] = moments[0] - weights.sum();
            }
            weights
        };
        let mut own = Array1::zeros(rows.len());
        if !wanted.is_empty() {
            let constraints = &basis * &scales.view().insert_axis(Axis(1));
            let (q, scaled) = orthonormal(constraints.view(), wanted.view())?;
            own = match norm {
                Norm::L2 => &product(q.view(), scaled.view()).column(0) * &scales,
                Norm::L1 => exact_on(sparsest(&q, scaled.view())?, &basis, &wanted, |own| {
                    span.is_exact(moments.view(), spread(own).view())
                })?,
            };
        }
        let weights = spread(&own);
        Ok(Self {
            cost: weights.abs().dot(&costs(degree, point, nodes)),
            weights,
            rank: span.rank(),
        })
    }

    /// The growth function for polynomials up to this degree: infinite if no formula is exact on them.
    pub fn growth(
        degree: usize,
        operator: &Operator,
        point: &[f64],
        nodes: ArrayView2<'_, f64>,
    ) -> Result<f64, Error> {
        match Self::new(Norm::L1, degree, operator, point, nodes) {
            Err(Error::Inconsistent(_)) => Ok(f64::INFINITY),
            outcome => Ok(outcome?.cost),
        }
    }

    /// For any weights, the `B` in `|error| ≤ B |f|`, where `|f|²` sums the squared maxima of all
    /// derivatives one above this degree, each as often as it occurs. It is infinite unless the
    /// weights are exact up to the degree, and the degree reaches the operator's order.
    pub fn error_bound(
        degree: usize,
        operator: &Operator,
        point: &[f64],
        nodes: ArrayView2<'_, f64>,
        weights: ArrayView1<'_, f64>,
    ) -> Result<f64, Error> {
        check_values(weights.insert_axis(Axis(1)), nodes.nrows())?;
        let span = Span::new(&Monomials::new(nodes.ncols(), degree)?, nodes)?;
        if !span.is_exact(span.moments(operator, point)?.view(), weights)
            || degree < operator.order()
        {
            return Ok(f64::INFINITY);
        }
        Ok(Self::remainder(degree, point, nodes, weights))
    }

    /// The [`error_bound`](Self::error_bound) of weights, one for each node, that are known to be exact up to this degree.
    pub fn remainder(
        degree: usize,
        point: &[f64],
        nodes: ArrayView2<'_, f64>,
        weights: ArrayView1<'_, f64>,
    ) -> f64 {
        let terms = weights
            .iter()
            .zip(costs(degree, point, nodes))
            .map(|(weight, cost)| weight.abs() * cost);
        (1..=degree + 1).fold(terms.sum(), |bound, k| bound / k as f64)
    }
}

/// `constraintsᵀ y = wanted` as `Qᵀ y = b`, with orthonormal columns in `Q`.
fn orthonormal(
    constraints: ArrayView2<'_, f64>,
    wanted: ArrayView1<'_, f64>,
) -> Result<(Array2<f64>, Array2<f64>), Error> {
    let PivotedQr { factors, order, .. } = PivotedQr::new(constraints)?;
    let rank = factors.r.nrows();
    let mut wanted = wanted.select(Axis(0), &order[..rank]).insert_axis(Axis(1));
    solve_lower(factors.r.slice(s![.., ..rank]).t(), wanted.view_mut());
    Ok((factors.q, wanted))
}

/// The entries that are not zero in the `y` of least ℓ1 norm with `Qᵀ y = wanted`.
fn sparsest(q: &Array2<f64>, wanted: ArrayView2<'_, f64>) -> Result<Vec<usize>, Error> {
    let size = wanted.fold(f64::MIN_POSITIVE, |size, x| size.max(x.abs()));
    let solution = least_in_l1(q.view(), (&wanted.column(0) / size).view())?;
    Ok((0..q.nrows()).filter(|&node| solution[node].abs() > UNUSED).collect())
}

/// The weights with `basisᵀ w = wanted` on the nodes that the program `used`. A node close to the target
/// costs so little that the program loses it in rounding, so the nearest join until the weights are exact.
fn exact_on(
    mut used: Vec<usize>,
    basis: &Array2<f64>,
    wanted: &Array1<f64>,
    is_exact: impl Fn(&Array1<f64>) -> bool,
) -> Result<Array1<f64>, Error> {
    let solve = |used: &[usize]| -> Result<_, Error> {
        let mut weights = Array1::zeros(basis.nrows());
        if used.is_empty() {
            return Ok((weights, 0));
        }
        let svd = Svd::new(basis.select(Axis(0), used).t())?;
        let rank = svd.rank(NEGLIGIBLE);
        let found = svd.solve(wanted.view().insert_axis(Axis(1)), rank);
        used.iter().zip(&found).for_each(|(&node, &weight)| weights[node] = weight);
        Ok((weights, rank))
    };
    let (mut weights, mut rank) = solve(&used)?;
    for node in 0..basis.nrows() {
        if rank == basis.ncols() || is_exact(&weights) {
            break;
        }
        let wider = [&used[..], &[node]].concat();
        let (other, raised) = solve(&wider)?;
        if raised > rank {
            (used, weights, rank) = (wider, other, raised);
        }
    }
    Ok(weights)
}
