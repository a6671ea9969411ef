//! The polynomials as a point set sees them: the range and the null space of `P = [p_j(x_i)]`.
//!
//! A functional `λ` has weights with `Pᵀw = λp` exactly when it vanishes on the null space: it is
//! then *consistent* (Davydov 2020, theorem 2). The basis is built one degree at a time, each by an
//! SVD, so that it also tells up to which degree an inconsistent functional can be reproduced.

use meshfree_core::points::{Points, check_sites, check_targets};
use meshfree_core::{MultiIndex, Operator};
use meshfree_linalg::{Svd, add_product, memory, product};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, ShapeBuilder, aview1, s};

use crate::{Error, Frame, Monomials};

/// Singular values below this share of the largest are rounding.
pub(crate) const NEGLIGIBLE: f64 = 1e-14;

/// A polynomial space on a point set that need not determine it.
///
/// ```
/// use meshfree_polyspace::{Monomials, Operator, Span, ndarray::array};
///
/// // Points on the diagonal give the slope along it, but not that in x.
/// let line = array![[0.0, 0.0], [1.0, 1.0], [2.0, 2.0]];
/// let span = Span::new(&Monomials::new(2, 1)?, line.view())?;
/// assert_eq!(span.rank(), 2);
/// assert!(span.check(&Operator::parse("dx + dy", 2)?, &[1.0, 1.0]).is_ok());
/// assert!(span.check(&Operator::parse("dx", 2)?, &[1.0, 1.0]).is_err());
/// # Ok::<(), meshfree_polyspace::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Span {
    monomials: Monomials,
    frame: Frame,
    values: Array2<f64>,
    coefficients: Array2<f64>,
    degrees: Vec<usize>,
    /// Polynomials of unit coefficients that vanish on the points, by rising degree.
    null: Array2<f64>,
    null_degrees: Vec<usize>,
}

impl Span {
    /// The span of the monomials on these points.
    pub fn new(monomials: &Monomials, points: ArrayView2<'_, f64>) -> Result<Self, Error> {
        check_sites(points)?;
        check_targets(points, monomials.dimension())?;
        let (n, m) = (points.nrows(), monomials.len());
        let coordinates: Vec<f64> = points.t().iter().copied().collect();
        let mut frame = Frame::identity(0.0, points.ncols());
        frame.fit(&coordinates);
        memory::check(24.0 * (n + m) as f64 * m as f64)?;
        let mut matrix = Array2::zeros((n, m).f());
        monomials.evaluate(
            &frame,
            &coordinates,
            matrix.as_slice_memory_order_mut().unwrap_or(&mut []),
        );
        let mut span = Self {
            monomials: monomials.clone(),
            frame,
            values: Array2::zeros((n, 0).f()),
            coefficients: Array2::zeros((m, 0).f()),
            degrees: Vec::new(),
            null: Array2::zeros((m, 0).f()),
            null_degrees: Vec::new(),
        };
        for (degree, grade) in monomials.grades().enumerate() {
            span.extend(degree, grade.start, matrix.slice(s![.., grade]))?;
        }
        Ok(span)
    }

    /// Takes in the monomials of one degree, which start at `first` and have the values `block`.
    fn extend(
        &mut self,
        degree: usize,
        first: usize,
        block: ArrayView2<'_, f64>,
    ) -> Result<(), Error> {
        let (n, width) = block.dim();
        // Rows of zeros give the SVD a right vector for every monomial.
        let mut padded = Array2::zeros((n.max(width), width).f());
        let mut rest = padded.slice_mut(s![..n, ..]);
        rest.assign(&block);
        let mut combinations = Array2::zeros((self.monomials.len(), width).f());
        combinations.slice_mut(s![first..first + width, ..]).diag_mut().fill(1.0);
        // One pass of Gram and Schmidt loses orthogonality where much cancels; two never do.
        self.orthogonalise(rest.view_mut(), combinations.view_mut());
        self.orthogonalise(rest, combinations.view_mut());
        // Split what is left into polynomials that are new on the points, and ones that vanish there.
        let svd = Svd::new(padded.view())?;
        let combinations = product(combinations.view(), svd.v.view());
        let sizes = combinations.map_axis(Axis(0), |column| column.dot(&column).sqrt());
        let tolerance = self.frame.rank_tolerance() * (n as f64).sqrt();
        let room = n - self.rank();
        let (kept, null): (Vec<_>, Vec<_>) =
            (0..width).partition(|&j| j < room && svd.values[j] > tolerance * sizes[j]);

        let mut values = svd.u.slice(s![..n, ..]).select(Axis(1), &kept);
        let mut coefficients = (&combinations / &svd.values).select(Axis(1), &kept);
        // Dividing by a small singular value magnifies what is left of the earlier columns.
        self.orthogonalise(values.view_mut(), coefficients.view_mut());
        let null = (combinations / sizes).select(Axis(1), &null);
        if !null.is_empty() {
            self.make_isotropic(first..first + width, &mut coefficients, null.view())?;
        }
        for (whole, part) in [
            (&mut self.values, &values),
            (&mut self.coefficients, &coefficients),
            (&mut self.null, &null),
        ] {
            whole.append(Axis(1), part.view()).map_err(|_| meshfree_linalg::Error::Singular)?;
        }
        self.degrees.resize(self.values.ncols(), degree);
        self.null_degrees.resize(self.null.ncols(), degree);
        Ok(())
    }

    fn orthogonalise(
        &self,
        values: ndarray::ArrayViewMut2<'_, f64>,
        coefficients: ndarray::ArrayViewMut2<'_, f64>,
    ) {
        let overlap = product(self.values.t(), values.view());
        add_product(values, -1.0, self.values.view(), overlap.view());
        add_product(coefficients, -1.0, self.coefficients.view(), overlap.view());
    }

    /// Away from the points, a polynomial is fixed only up to the null space. This takes the one
    /// whose leading form is least in Bombieri's norm, which no rotation changes: on a line, it is
    /// constant across the line.
    fn make_isotropic(
        &self,
        grade: std::ops::Range<usize>,
        kept: &mut Array2<f64>,
        null: ArrayView2<'_, f64>,
    ) -> Result<(), Error> {
        let scale = self.frame.scale();
        let least = scale.iter().copied().fold(f64::INFINITY, f64::min);
        let weight = |exponent: &MultiIndex| {
            let axes = exponent.counts().iter().zip(scale);
            axes.flat_map(|(&count, s)| (1..=count).map(move |k| s / least * (k as f64).sqrt()))
                .product()
        };
        let weights: Array1<f64> =
            self.monomials.exponents()[grade.clone()].iter().map(weight).collect();
        let weights = weights.insert_axis(Axis(1));
        let svd = Svd::new((&null.slice(s![grade.clone(), ..]) * &weights).view())?;
        let shares =
            svd.solve((&kept.slice(s![grade, ..]) * &weights).view(), svd.rank(NEGLIGIBLE));
        add_product(kept.view_mut(), -1.0, null, shares.view());
        Ok(())
    }

    /// The span of the monomials up to a lower degree. The basis is graded, so that is a leading part of this one.
    pub fn up_to(&self, degree: usize) -> Result<Self, Error> {
        let monomials =
            Monomials::new(self.monomials.dimension(), self.monomials.degree().min(Some(degree)))?;
        let [rank, nullity] = [&self.degrees, &self.null_degrees]
            .map(|own| own.partition_point(|&own| own <= degree));
        Ok(Self {
            frame: self.frame.clone(),
            values: self.values.slice(s![.., ..rank]).to_owned(),
            coefficients: self.coefficients.slice(s![..monomials.len(), ..rank]).to_owned(),
            degrees: self.degrees[..rank].to_vec(),
            null: self.null.slice(s![..monomials.len(), ..nullity]).to_owned(),
            null_degrees: self.null_degrees[..nullity].to_vec(),
            monomials,
        })
    }

    /// The number of polynomials that the points tell apart.
    pub fn rank(&self) -> usize {
        self.values.ncols()
    }

    /// Whether only the zero polynomial vanishes on the points.
    pub fn is_unisolvent(&self) -> bool {
        self.null.is_empty()
    }

    /// The monomials.
    pub fn monomials(&self) -> &Monomials {
        &self.monomials
    }

    /// The local coordinates that the monomials take.
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// A basis at the points, `n × rank`. The columns are orthonormal.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.values.view()
    }

    /// That basis in the monomials, one column a polynomial.
    pub fn coefficients(&self) -> ArrayView2<'_, f64> {
        self.coefficients.view()
    }

    /// The degree of each polynomial of that basis, rising.
    pub fn degrees(&self) -> &[usize] {
        &self.degrees
    }

    /// The operator on each monomial, at a point.
    pub fn moments(&self, operator: &Operator, point: &[f64]) -> Result<Array1<f64>, Error> {
        Ok(self.moments_at(operator, aview1(point).insert_axis(Axis(0)))?.column(0).to_owned())
    }

    /// The operator on each monomial, one column a target.
    pub fn moments_at(
        &self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        check_targets(targets, self.monomials.dimension())?;
        let (points, action) = (Points::new(targets), self.monomials.action(operator)?);
        let mut values = vec![0.0; self.monomials.len()];
        let mut all = memory::zeros(values.len(), points.len())?;
        for (i, column) in all.columns_mut().into_iter().enumerate() {
            self.monomials.evaluate(&self.frame, points.row(i), &mut values);
            action.add(&self.frame, &values, 1.0, column.into_slice().unwrap_or(&mut []));
        }
        Ok(all)
    }

    /// A monomial of the lowest degree that no weights reproduce, given the functional's
    /// [`moments`](Self::moments). `None` if the functional is consistent.
    pub fn missed(&self, moments: ArrayView1<'_, f64>) -> Option<&MultiIndex> {
        if self.is_unisolvent() {
            return None;
        }
        let misses = self.null.t().dot(&moments);
        self.monomials.grades().enumerate().find_map(|(degree, grade)| {
            let size = moments.slice(s![..grade.end]).fold(0.0, |size: f64, b| size.max(b.abs()));
            let below = |degree| self.null_degrees.partition_point(|&d| d < degree);
            let null = below(degree)..below(degree + 1);
            let misses = misses.slice(s![null.clone()]);
            if misses.iter().all(|miss| miss.abs() <= self.frame.consistency_tolerance() * size) {
                return None;
            }
            let blame = self.null.slice(s![grade.clone(), null]).dot(&misses);
            let worst =
                (0..grade.len()).max_by(|&a, &b| blame[a].abs().total_cmp(&blame[b].abs()))?;
            self.monomials.exponents().get(grade.start + worst)
        })
    }

    /// Whether these weights, one for each point, have these moments to rounding.
    pub fn is_exact(&self, moments: ArrayView1<'_, f64>, weights: ArrayView1<'_, f64>) -> bool {
        self.is_exact_within(self.frame.consistency_tolerance(), moments, weights)
    }

    /// Whether they have those moments to this share of the weights' size, or as closely as the points' own rounding allows.
    pub fn is_exact_within(
        &self,
        share: f64,
        moments: ArrayView1<'_, f64>,
        weights: ArrayView1<'_, f64>,
    ) -> bool {
        let misses = self.values.t().dot(&weights) - self.coefficients.t().dot(&moments);
        let tolerance = share.max(self.frame.solved_tolerance()) * weights.dot(&weights).sqrt();
        self.missed(moments).is_none() && misses.iter().all(|miss| miss.abs() <= tolerance)
    }

    /// Checks that some weights reproduce the operator at this point on every polynomial.
    pub fn check(&self, operator: &Operator, point: &[f64]) -> Result<(), Error> {
        match self.missed(self.moments(operator, point)?.view()) {
            Some(monomial) => Err(Error::Inconsistent(monomial.clone())),
            None => Ok(()),
        }
    }
}
