//! Interpolants on many subsets of the sites, one a lane.

use meshfree_core::points::Points;
use meshfree_core::simd::{Job, Lanes, MAX_WIDTH, Simd};
use meshfree_polyspace::{Frame, Monomials};
use ndarray::{Array2, ArrayView2, Axis, ShapeBuilder};

use super::system::System;
use crate::factor::PIVOT_FLOOR;
use crate::{Centres, Error, Expansion, Saddle, Space};

/// The interpolant on each subset of the rows. One that needed the careful path, for its rank or
/// its pivots, comes with its system. Batches are fullest when many subsets have one size.
#[doc(hidden)]
pub fn interpolate_subsets(
    space: &Space,
    sites: &Points<'_>,
    values: ArrayView2<'_, f64>,
    subsets: &[&[u32]],
) -> Result<Vec<(Expansion, Option<Saddle>)>, Error> {
    let exists = |rows: &&[u32]| {
        rows.iter().max().is_some_and(|&row| (row as usize) < sites.len().min(values.nrows()))
    };
    if !subsets.iter().all(exists) {
        return Err(Error::Stencil);
    }
    let monomials = &space.monomials(sites.dimension())?;
    let fits = Simd::active().run(Fits { space, monomials, sites, values: values.view(), subsets });
    let finish = |(fit, rows): (Option<Expansion>, &&[u32])| match fit {
        Some(fit) => Ok((fit, None)),
        None => {
            let (saddle, rows) = Saddle::on_subset(space, sites, rows)?;
            Ok((saddle.interpolate(values.select(Axis(0), &rows).view())?, Some(saddle)))
        }
    };
    fits.into_iter().zip(subsets).map(finish).collect()
}

struct Fits<'a> {
    space: &'a Space,
    monomials: &'a Monomials,
    sites: &'a Points<'a>,
    values: ArrayView2<'a, f64>,
    subsets: &'a [&'a [u32]],
}

impl Job for Fits<'_> {
    type Output = Vec<Option<Expansion>>;

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> Self::Output {
        let Self { space, monomials, sites, values, subsets } = self;
        let (mut system, mut polynomial, mut fits) =
            (System::new(zero, sites.dimension()), Vec::new(), vec![None; subsets.len()]);
        let mut order: Vec<usize> = (0..subsets.len()).collect();
        order.sort_by_key(|&at| subsets[at].len());
        for batch in order
            .chunk_by(|&a, &b| subsets[a].len() == subsets[b].len())
            .flat_map(|alike| alike.chunks(T::WIDTH))
        {
            let nodes: [&[u32]; MAX_WIDTH] =
                std::array::from_fn(|lane| subsets[batch[lane.min(batch.len() - 1)]]);
            let (screening, unsound) = system.factor(space, monomials, sites, &nodes, PIVOT_FLOOR);
            if system.pivots.rank() < monomials.len() {
                continue;
            }
            let (n, m, columns) = (nodes[0].len(), monomials.len(), values.ncols());
            let mut arrays: Vec<_> = batch
                .iter()
                .map(|_| (Array2::zeros((n, columns).f()), Array2::zeros((m, columns))))
                .collect();
            for column in 0..columns {
                // A large constant in the data would cost digits in the solve.
                let base = zero.gather(|lane| {
                    if m > 0 { values[(nodes[lane][0] as usize, column)] } else { 0.0 }
                });
                for (j, datum) in system.weights.iter_mut().enumerate() {
                    *datum = zero.gather(|lane| values[(nodes[lane][j] as usize, column)]) - base;
                }
                system.fit(&mut polynomial);
                for (lane, (kernel_part, polynomial_part)) in arrays.iter_mut().enumerate() {
                    (0..n).for_each(|j| kernel_part[(j, column)] = system.weights[j].lanes()[lane]);
                    (0..m).for_each(|j| {
                        polynomial_part[(j, column)] = polynomial[j].lanes()[lane]
                            + if j == 0 { base.lanes()[lane] } else { 0.0 }
                    });
                }
            }
            for (lane, (coefficients, polynomial)) in arrays.into_iter().enumerate() {
                if (screening.deferred | screening.doubtful | unsound) >> lane & 1 == 0
                    && coefficients.sum().is_finite()
                {
                    let own = |vectors: &[T]| {
                        vectors.iter().map(|vector| vector.lanes()[lane]).collect::<Vec<_>>()
                    };
                    let frame = Frame::from_parts(
                        &own(system.pivots.frame().centre()),
                        &own(system.pivots.frame().scale()),
                    );
                    let centres = Centres::from_axes(own(&system.coordinates), sites.dimension());
                    fits[batch[lane]] = Some(Expansion::from_checked(
                        space.kernel(),
                        centres,
                        coefficients,
                        monomials,
                        frame,
                        polynomial,
                    ));
                }
            }
        }
        fits
    }
}
