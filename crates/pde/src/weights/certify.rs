//! The bounds of Davydov and Schaback (2016), for weights that were found in any way.

use meshfree_core::Operator;
use meshfree_core::points::{bounds, check_sites, check_targets};
use meshfree_kernels::AnyKernel;
use meshfree_linalg::Sparse;
use meshfree_polyspace::{Minimal, Monomials, Norm, Span};
use meshfree_saddle::PowerFunction;
use ndarray::{ArrayView1, ArrayView2, Axis, aview1, s};
use rayon::prelude::*;

use super::options::Weights;
use crate::Error;
use crate::error::ensure;
use meshfree_core::periodic;

/// Exactness is tested up to this degree, and this many monomials for each node. Symmetry alone makes a
/// formula exact on more monomials than it has nodes.
const HIGHEST_DEGREE: usize = 12;
const MONOMIALS_A_NODE: usize = 20;
/// Exact weights miss a polynomial by less than this share of their size. The bounds leave that miss out.
const EXACT: f64 = 1e-11;
/// Rows between reports of progress.
const WAVE: usize = 1024;

/// What is known of the error of one formula. A bound that does not hold for it is infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Certificate {
    /// The nodes that it uses.
    pub neighbors: usize,
    /// The degree up to which it is exact, to eleven digits.
    pub degree: Option<usize>,
    /// The sum of its weights' sizes.
    pub lebesgue: f64,
    /// Its power function: the error is at most this times the function's native norm (equation 21).
    pub power: f64,
    /// The error is at most this times the size of the derivatives of order `q`, one above the degree (equation 34).
    pub bound: f64,
    /// The growth function: `q!` times the least such bound of any weights on these nodes (lemma 8).
    pub growth: f64,
    /// The bound that it gives on the power function of the best weights there (theorem 9). That takes
    /// a positive definite kernel with derivatives of order `2q`.
    pub power_bound: f64,
}

impl Certificate {
    /// What the user of these formulas should know, in words.
    pub fn warnings(all: &[Self]) -> Vec<String> {
        let unbounded =
            all.iter().filter(|one| one.power.is_infinite() && one.bound.is_infinite()).count();
        let warning = || {
            format!(
                "{unbounded} of the {} rows have no bound: they are not exact on the polynomials of the operator's \
                 order; check the operator, the order of the nodes, and that the weights have all their digits",
                all.len()
            )
        };
        (unbounded > 0).then(warning).into_iter().collect()
    }
}

/// A row of a matrix, as a formula.
struct Row<'a> {
    operator: &'a Operator,
    point: &'a [f64],
    nodes: ArrayView2<'a, f64>,
    weights: ArrayView1<'a, f64>,
}

impl Row<'_> {
    /// The highest degree on which it is exact, and a span that reaches the operator's order and that degree.
    fn degree(&self, highest: usize) -> Result<(Option<usize>, Span), Error> {
        let (count, dimension) = self.nodes.dim();
        let is_tested =
            |&degree: &usize| Monomials::count(dimension, degree) <= MONOMIALS_A_NODE * count;
        let span_of = |degree: usize| {
            Ok::<_, Error>(Span::new(&Monomials::new(dimension, degree)?, self.nodes)?)
        };
        let (mut exact, mut span) = (None, span_of(self.operator.order() + 1)?);
        let mut moments = span.moments(self.operator, self.point)?;
        for degree in (0..=highest).take_while(is_tested) {
            if span.monomials().degree() < Some(degree) {
                span = span_of(degree + 1)?;
                moments = span.moments(self.operator, self.point)?;
            }
            let own = moments.slice(s![..Monomials::count(dimension, degree)]);
            if !span.up_to(degree)?.is_exact_within(EXACT, own, self.weights) {
                break;
            }
            exact = Some(degree);
        }
        Ok((exact, span))
    }

    fn certificate(&self, kernel: &AnyKernel, highest: usize) -> Result<Certificate, Error> {
        let Self { operator, point, nodes, weights } = *self;
        let mut certificate = Certificate {
            neighbors: weights.len(),
            degree: None,
            lebesgue: weights.abs().sum(),
            power: f64::INFINITY,
            bound: f64::INFINITY,
            growth: f64::INFINITY,
            power_bound: f64::INFINITY,
        };
        if weights.is_empty() {
            return Ok(certificate);
        }
        let span;
        (certificate.degree, span) = self.degree(highest)?;
        if certificate.degree >= kernel.cpd_order().checked_sub(1) {
            certificate.power = PowerFunction::of_exact(kernel, operator, point, nodes, weights)?;
        }
        // Weights that are exact on too little still have nodes, whose growth function tells what those could do.
        let degree = certificate.degree.unwrap_or(0).max(operator.order());
        if certificate.degree == Some(degree) {
            certificate.bound = Minimal::remainder(degree, point, nodes, weights);
        }
        let span = span.up_to(degree)?;
        if span.check(operator, point).is_ok() {
            certificate.growth = Minimal::on_span(Norm::L1, &span, operator, point, nodes)?.cost;
        }
        if let Ok(constant) = PowerFunction::growth_constant(kernel, degree + 1, point.len()) {
            certificate.power_bound =
                (1..=degree + 1).fold(constant * certificate.growth, |bound, k| bound / k as f64);
        }
        Ok(certificate)
    }
}

impl Weights {
    /// The certificate of each row of a matrix of your own, which has a row for each target and a column for
    /// each node. The power function is that of this kernel, and a degree is the highest that is tested.
    ///
    /// ```
    /// use meshfree_pde::{Operator, Weights, linalg::Sparse, ndarray::array};
    ///
    /// // The central difference misses by at most h²/6 times the third derivative.
    /// let mut matrix = Sparse::new(2);
    /// matrix.push_row(&mut [(0, -5.0), (1, 5.0)])?;
    /// let (nodes, dx) = (array![[-0.1], [0.1]], Operator::partial(&[1]));
    /// let certificate = Weights::new().certify(nodes.view(), &dx, array![[0.0]].view(), &matrix)?[0];
    /// assert!(certificate.degree == Some(2) && (certificate.bound - 0.01 / 6.0).abs() < 1e-15);
    /// # Ok::<(), meshfree_pde::Error>(())
    /// ```
    pub fn certify(
        &self,
        nodes: ArrayView2<'_, f64>,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
        matrix: &Sparse,
    ) -> Result<Vec<Certificate>, Error> {
        self.check_unused()?;
        check_sites(nodes)?;
        check_targets(targets, nodes.ncols())?;
        operator.check(nodes.ncols())?;
        let (rows, columns) = (targets.nrows(), nodes.nrows());
        ensure(matrix.shape() == (rows, columns), || {
            format!(
                "the matrix must have a row for each of the {rows} targets, and a column for each of the {columns} nodes"
            )
        })?;
        ensure(self.degree != Some(None), || "a certificate needs a degree from 0 up".to_owned())?;
        let (kernel, highest) = (
            self.kernel(nodes, operator.order())?,
            self.degree.flatten().unwrap_or(HIGHEST_DEGREE),
        );
        let periods = self
            .period
            .as_deref()
            .map(|periods| periodic::for_each_axis(periods, nodes))
            .transpose()?;
        let certify = |row: usize| {
            let entries = matrix.scaled_row(row, 1.0).filter(|entry| entry.1 != 0.0);
            let (used, weights): (Vec<usize>, Vec<f64>) =
                entries.map(|(node, weight)| (node as usize, weight)).unzip();
            let (mut own, point) = (nodes.select(Axis(0), &used), targets.row(row));
            if let Some(periods) = &periods {
                periodic::wrap(&mut own, periods, &bounds(point.insert_axis(Axis(0))));
            }
            let formula = Row {
                operator,
                point: &point.to_vec(),
                nodes: own.view(),
                weights: aview1(&weights),
            };
            formula
                .certificate(&kernel, highest)
                .map_err(|error| Error::Target { row, problem: error.to_string() })
        };
        let mut certificates = Vec::new();
        for first in (0..rows).step_by(WAVE) {
            let wave: Vec<_> =
                (first..rows.min(first + WAVE)).into_par_iter().map(certify).collect();
            certificates.extend(wave.into_iter().collect::<Result<Vec<_>, _>>()?);
            self.progress.report("certifying", certificates.len(), rows)?;
        }
        Ok(certificates)
    }
}
