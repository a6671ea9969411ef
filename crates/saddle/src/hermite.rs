//! Any functionals as data: `s = Σ_j c_j λ_j K(·, y) + p`, with `λ_i s = f_i` (Wu 1992).

use std::sync::OnceLock;

use meshfree_core::points::{Points, bounds, check_sites, check_targets, check_values, repeats};
use meshfree_core::{MultiIndex, Operator};
use meshfree_kernels::Derivative;
use meshfree_linalg::{Svd, memory, product, symmetric_product};
use meshfree_polyspace::{Frame, Monomials};
use ndarray::parallel::prelude::*;
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1, concatenate, s};

use crate::factor::{Factor, largest_entry};
use crate::power::floored;
use crate::{Centres, Error, Functional, PowerFunction, Prepared, Space};

/// Targets whose kernel columns are held at once.
const BLOCK: usize = 256;
/// A functional is exact on a polynomial if it misses by less than this share of its size.
const CONSISTENT: f64 = 1e-8;

/// A kernel system whose data are values, slopes or any other operators, each at points of its own.
///
/// The conditions count through the groups in turn, and so does a smoothing by site. The kernel
/// must have derivatives of twice their order.
///
/// ```
/// use meshfree_saddle::{Hermite, Operator, Space, kernels::Power, ndarray::array};
///
/// // Values and slopes at two points give Hermite's cubic, here x³.
/// let (ends, dx) = (array![[0.0], [1.0]], Operator::partial(&[1]));
/// let groups = [(Operator::value().into(), ends.view()), (dx.into(), ends.view())];
/// let hermite = Hermite::new(&Space::new(Power::CUBIC), &groups)?;
/// let coefficients = hermite.solve(array![[0.0], [1.0], [0.0], [3.0]].view())?;
/// let middle = array![[0.5]];
/// assert!((hermite.evaluate(coefficients.view(), &Operator::value(), middle.view())?[(0, 0)] - 0.125).abs() < 1e-14);
/// let weights = hermite.weights(&Operator::value(), middle.view())?;
/// assert!((weights - array![[0.5], [0.5], [0.125], [-0.125]]).abs().sum() < 1e-14);
/// # Ok::<(), meshfree_saddle::Error>(())
/// ```
#[derive(Debug)]
pub struct Hermite {
    space: Space,
    groups: Vec<(Functional, Centres)>,
    monomials: Monomials,
    frame: Frame,
    /// A column with the factor that frees each condition of its units.
    scales: Array2<f64>,
    /// The scaled conditions on the monomials are `U Σ Vᵀ`.
    on_monomials: Svd,
    factor: OnceLock<Factor>,
}

fn stacked(blocks: impl Iterator<Item = Result<Array2<f64>, Error>>) -> Result<Array2<f64>, Error> {
    let blocks: Vec<_> = blocks.collect::<Result<_, _>>()?;
    let views: Vec<_> = blocks.iter().map(|block| block.view()).collect();
    Ok(concatenate(Axis(0), &views).map_err(|_| meshfree_linalg::Error::Shape)?)
}

/// The functional on each monomial, one row a point.
fn moments(
    (monomials, frame): (&Monomials, &Frame),
    functional: &Functional,
    points: ArrayView2<'_, f64>,
) -> Result<Array2<f64>, Error> {
    let (prepared, points) = (Prepared::new(functional, None, monomials)?, Points::new(points));
    let (mut all, mut row) = (Array2::zeros((points.len(), monomials.len())), Vec::new());
    for (at, mut out) in all.rows_mut().into_iter().enumerate() {
        prepared.moments(frame, points.row(at), &[at as u32], &mut row);
        out.assign(&aview1(&row));
    }
    Ok(all)
}

/// Checks that no group has the same condition twice without smoothing.
fn check_distinct(
    space: &Space,
    groups: &[(Functional, ArrayView2<'_, f64>)],
) -> Result<(), Error> {
    let mut first = 0;
    for (functional, points) in groups {
        for mut rows in repeats(*points) {
            rows.retain(|row| space.smoothing().at(first + row) == 0.0);
            if let Some(pair) =
                rows.windows(2).find(|pair| functional.at(pair[0]) == functional.at(pair[1]))
            {
                return Err(Error::Coincident(first + pair[0], first + pair[1]));
            }
        }
        first += points.nrows();
    }
    Ok(())
}

impl Hermite {
    /// The system of these groups, each a functional at some points. It is factored when first
    /// needed, in `8 n²` bytes for `n` conditions.
    pub fn new(space: &Space, groups: &[(Functional, ArrayView2<'_, f64>)]) -> Result<Self, Error> {
        let dimension = groups.first().ok_or(meshfree_core::Error::NoPoints)?.1.ncols();
        for (functional, points) in groups {
            check_sites(*points)?;
            check_targets(*points, dimension)?;
            functional.check(points.nrows(), dimension)?;
            space.kernel().check_order(2 * functional.order())?;
        }
        let all = stacked(groups.iter().map(|group| Ok(group.1.to_owned())))?;
        space.smoothing().check(all.nrows())?;
        check_distinct(space, groups)?;
        let (monomials, mut frame) = (space.monomials(dimension)?, Frame::identity(0.0, dimension));
        frame.fit(&all.t().iter().copied().collect::<Vec<_>>());

        // Over the points' width, or the kernel's if that is less, all its derivatives are of one size.
        let width =
            bounds(all.view()).iter().fold(0.0, |width, (low, high)| (high - low).hypot(width));
        let own = if space.kernel().is_scale_free() {
            f64::INFINITY
        } else {
            space.kernel().epsilon().recip()
        };
        let length = if width > 0.0 { width.min(own) } else { own.min(1.0) };
        let sizes = groups.iter().flat_map(|(functional, points)| {
            (0..points.nrows()).map(move |at| functional.size(at, length))
        });
        let scales: Array1<f64> = sizes.map(f64::recip).collect();
        if let Some(row) = scales.iter().position(|scale| !scale.is_finite()) {
            return Err(Error::EmptyCondition(row));
        }
        let scales = scales.insert_axis(Axis(1));

        let rows = groups
            .iter()
            .map(|(functional, points)| moments((&monomials, &frame), functional, *points));
        let mut svd = Svd::new((stacked(rows)? * &scales).view())?;
        let kept = s![.., ..svd.rank(frame.rank_tolerance())];
        (svd.u, svd.v) = (svd.u.slice(kept).to_owned(), svd.v.slice(kept).to_owned());
        let own = |(functional, points): &(Functional, ArrayView2<'_, f64>)| {
            (functional.clone(), Centres::new(*points))
        };
        let (space, groups) = (space.clone(), groups.iter().map(own).collect());
        Ok(Self {
            space,
            groups,
            monomials,
            frame,
            scales,
            on_monomials: svd,
            factor: OnceLock::new(),
        })
    }

    /// The number of conditions.
    pub fn conditions(&self) -> usize {
        self.scales.nrows()
    }

    /// The operator on each scaled condition's translate, one column a target.
    fn columns(
        &self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        let of_group = |(functional, centres): &(Functional, Centres)| {
            functional.combine(0, |own| {
                let both = operator.clone() * own.adjoint();
                let columns = centres.columns(
                    &Derivative::new(self.space.kernel(), &both, targets.ncols())?,
                    targets,
                )?;
                if columns.iter().any(|entry| entry.is_nan()) {
                    self.space.kernel().check_order(both.order())?;
                }
                Ok(columns)
            })
        };
        Ok(stacked(self.groups.iter().map(of_group))? * &self.scales)
    }

    /// The scaled kernel matrix, without its smoothing.
    fn gram(&self) -> Result<Array2<f64>, Error> {
        // Its blocks are built before they are stacked.
        memory::check(24.0 * (self.conditions() as f64).powi(2))?;
        let rows = |(functional, centres): &(Functional, Centres)| {
            functional
                .combine(0, |own| self.columns(own, centres.view()).map(Array2::reversed_axes))
        };
        Ok((stacked(self.groups.iter().map(rows))? * &self.scales).reversed_axes())
    }

    fn smoothing(&self, row: usize) -> f64 {
        self.space.smoothing().at(row) * self.scales[(row, 0)].powi(2)
    }

    fn factor(&self) -> Result<&Factor, Error> {
        if let Some(factor) = self.factor.get() {
            return Ok(factor);
        }
        let build = || {
            let mut matrix = self.gram()?;
            matrix
                .diag_mut()
                .indexed_iter_mut()
                .for_each(|(row, entry)| *entry += self.smoothing(row));
            Ok(matrix)
        };
        let factor = Factor::of_matrix(&self.space, build, self.on_monomials.u.clone())?;
        Ok(self.factor.get_or_init(|| factor))
    }

    /// Whether the matrix is singular to rounding, so that a fit may miss its data.
    pub fn is_singular(&self) -> Result<bool, Error> {
        Ok(self.factor()?.ill_conditioned)
    }

    /// The number of polynomials that the conditions tell apart.
    pub fn rank(&self) -> usize {
        self.on_monomials.u.ncols()
    }

    /// `ln det K + ln det PᵀK⁻¹P` for the monomials `P` of the points' box, unless the matrix is not definite to
    /// rounding. It is the part of the restricted likelihood that does not depend on the data.
    pub fn log_determinant(&self) -> Result<Option<f64>, Error> {
        let singular_values = self.on_monomials.values.slice(s![..self.rank()]);
        let unscaling = 2.0 * (singular_values.ln().sum() - self.scales.ln().sum());
        Ok(self.factor()?.log_determinant().map(|scaled| scaled + unscaling))
    }

    /// `V Σ⁻¹`: the monomials' coefficients in each column of `U`.
    fn basis(&self) -> Array2<f64> {
        &self.on_monomials.v / &self.on_monomials.values.slice(s![..self.on_monomials.v.ncols()])
    }

    /// The coefficients of the fit of each column of data: one row a condition, then one a monomial.
    pub fn solve(&self, data: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        check_values(data, self.conditions())?;
        let mut kernel = &data * &self.scales;
        let polynomial = product(self.basis().view(), self.factor()?.fit(kernel.view_mut()).view());
        Ok(concatenate![Axis(0), kernel * &self.scales, polynomial])
    }

    /// The operator on the fit with these coefficients, one row a target.
    pub fn evaluate(
        &self,
        coefficients: ArrayView2<'_, f64>,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        check_values(coefficients, self.conditions() + self.monomials.len())?;
        check_targets(targets, self.monomials.dimension())?;
        let (kernel, polynomial) = coefficients.split_at(Axis(0), self.conditions());
        let (kernel, mut results) =
            (&kernel / &self.scales, Array2::zeros((targets.nrows(), coefficients.ncols())));
        let blocks = results.axis_chunks_iter_mut(Axis(0), BLOCK).into_par_iter();
        blocks.zip(targets.axis_chunks_iter(Axis(0), BLOCK)).try_for_each(|(out, points)| {
            let translates = product(self.columns(operator, points)?.t(), kernel.view());
            (translates + product(self.moments(operator, points)?.view(), polynomial))
                .assign_to(out);
            Ok::<_, Error>(())
        })?;
        Ok(results)
    }

    fn moments(
        &self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        check_targets(targets, self.monomials.dimension())?;
        moments((&self.monomials, &self.frame), &operator.clone().into(), targets)
    }

    /// For each target, a monomial that the conditions leave open there, if there is one. Slopes alone,
    /// say, leave the constant open.
    pub fn missed(
        &self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Vec<Option<&MultiIndex>>, Error> {
        let (moments, v) = (self.moments(operator, targets)?, &self.on_monomials.v);
        let misses = &moments - &moments.dot(v).dot(&v.t());
        let first_missed = |row: usize| {
            let allowed = CONSISTENT * moments.row(row).abs().sum();
            self.monomials
                .exponents()
                .get(misses.row(row).iter().position(|miss| miss.abs() > allowed)?)
        };
        Ok((0..targets.nrows()).map(first_missed).collect())
    }

    /// The weights on the scaled conditions, given their [`columns`](Self::columns).
    fn scaled_weights(
        &self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
        mut columns: Array2<f64>,
    ) -> Result<Array2<f64>, Error> {
        let on_basis = product(self.basis().t(), self.moments(operator, targets)?.t());
        self.factor()?.solve(columns.view_mut(), on_basis.view());
        Ok(columns)
    }

    /// The optimal weights of the operator on the data, one column a target: a Hermite stencil. It is an
    /// error if none are exact on the polynomials.
    pub fn weights(
        &self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        if let Some(monomial) = self.missed(operator, targets)?.into_iter().flatten().next() {
            return Err(Error::inconsistent(monomial));
        }
        Ok(self.scaled_weights(operator, targets, self.columns(operator, targets)?)? * &self.scales)
    }

    /// The power function at each target; and its square plus the noise that the weights pass on.
    pub fn bounds(
        &self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
    ) -> Result<[Array1<f64>; 2], Error> {
        let (kernel, missed) = (self.space.kernel(), self.missed(operator, targets)?);
        let mut power = Array1::from_elem(targets.nrows(), f64::INFINITY);
        let mut variance = power.clone();
        let norm = PowerFunction::new(kernel, &[operator.clone().into()], targets.ncols())?.norm(
            0,
            0.0,
            &[],
        );
        let (Some((norm, norm_size)), true) = (norm, self.space.is_definite()) else {
            return Ok([power, variance]);
        };
        let gram = self.gram()?;
        let size = largest_entry(gram.view())?;
        for (block, points) in targets.axis_chunks_iter(Axis(0), BLOCK).enumerate() {
            let columns = self.columns(operator, points)?;
            let weights = self.scaled_weights(operator, points, columns.clone())?;
            let image = symmetric_product(gram.view(), weights.view());
            for (at, target) in (0..points.nrows()).zip(block * BLOCK..) {
                if missed[target].is_some_and(|monomial| monomial.total() < kernel.cpd_order()) {
                    continue;
                }
                let (w, a) = (weights.column(at), columns.column(at));
                let square = norm - 2.0 * w.dot(&a) + w.dot(&image.column(at));
                let largest = a.fold(0.0, |largest: f64, a| largest.max(a.abs()));
                power[target] = floored(square, norm_size, largest, size, w.abs().sum());
                let noise: f64 = w.indexed_iter().map(|(row, w)| self.smoothing(row) * w * w).sum();
                variance[target] = power[target].powi(2) + noise;
            }
        }
        Ok([power, variance])
    }
}
