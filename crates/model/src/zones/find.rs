//! Finding the jumps in some samples.
//!
//! A quadratic is fitted around every site, and each site takes the one nearby that explains it best, which
//! lies on its own side of any jump (Harten, Engquist, Osher and Chakravarthy 1987). Two neighbours whose
//! quadratics disagree by far more than their errors have a jump between them.

use meshfree_linalg::{Eigen, Svd};
use meshfree_local::{Neighbor, Tree};
use meshfree_polyspace::{Frame, Monomials};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use rayon::prelude::*;

use super::found::Found;
use super::link::{Link, group};
use crate::error::ensure;
use crate::samples::clean::{scaled_by_extents, uneven_axes};
use crate::{Error, Notice, Options};
use meshfree_core::statistics::median;

/// The highest dimension, past which too few stencils keep to one side of a jump.
const MOST_DIMENSIONS: usize = 3;
/// A stencil has this many sites for each monomial. A site chooses among so many stencils' worth of
/// neighbours, and is linked to half a stencil. Longer links reach too far out to show a jump in noise.
const SITES_A_MONOMIAL: f64 = 2.5;
const CHOICES: usize = 3;
/// A site that they all miss by this many times their least misfit chooses among so many more. In a sharp
/// corner, the nearest stencil that keeps to its side is that far away.
const UNEXPLAINED: f64 = 100.0;
const FAR_CHOICES: usize = 80;
/// A direction in which a stencil spreads less than this share is left out of its fit.
const RANK_TOLERANCE: f64 = 1e-4;
/// No error counts as below this share of a column's range, or the second share of its usual misfit.
const ROUNDING: f64 = 1e-9;
const LEAST_ERROR: f64 = 0.1;

/// A quadratic around one site, in the directions of the user's coordinates there.
struct Patch {
    /// From offsets to local coordinates, in which the stencil has the radius 1.
    map: Array2<f64>,
    coefficients: Array2<f64>,
    /// For each column, the root mean square by which it misses its stencil.
    misfits: Array1<f64>,
}

struct Finder<'a> {
    tree: &'a Tree,
    values: Array2<f64>,
    monomials: Monomials,
    size: usize,
}

fn length(vector: Array1<f64>) -> f64 {
    vector.dot(&vector).sqrt()
}

impl Finder<'_> {
    fn site(&self, row: usize) -> ArrayView1<'_, f64> {
        ndarray::aview1(self.tree.points().row(row))
    }

    fn nearest(&self, row: usize, count: usize, near: &mut Vec<Neighbor>) -> Vec<usize> {
        self.tree.nearest(self.tree.points().row(row), count, near);
        near.iter().map(|one| one.site as usize).collect()
    }

    fn terms(&self, local: ArrayView1<'_, f64>) -> Array1<f64> {
        let mut terms = vec![0.0; self.monomials.len()];
        self.monomials.evaluate(&Frame::identity(0.0, local.len()), &local.to_vec(), &mut terms);
        terms.into()
    }

    fn patch(&self, row: usize, near: &mut Vec<Neighbor>) -> Result<Patch, Error> {
        let rows = self.nearest(row, self.size, near);
        let offsets = self.tree.points().view().select(Axis(0), &rows) - self.site(row);
        let radius =
            near.last().map_or(0.0, |last| last.squared.sqrt()).max(f64::MIN_POSITIVE.sqrt());
        // On a sphere or a circle, the leading directions are the tangents.
        let directions = Eigen::new(offsets.t().dot(&offsets).view())?.vectors;
        let map =
            directions.slice(s![.., offsets.ncols() - self.monomials.dimension()..]).t().to_owned()
                / radius;
        let mut design = Array2::zeros((rows.len(), self.monomials.len()));
        for (offset, mut out) in offsets.rows().into_iter().zip(design.rows_mut()) {
            out.assign(&self.terms(map.dot(&offset).view()));
        }
        let (svd, values) = (Svd::new(design.view())?, self.values.select(Axis(0), &rows));
        let coefficients = svd.solve(values.view(), svd.rank(RANK_TOLERANCE));
        let squares = (design.dot(&coefficients) - values).pow2().sum_axis(Axis(0));
        Ok(Patch {
            map,
            coefficients,
            misfits: (squares / (rows.len() - self.monomials.len()) as f64).sqrt(),
        })
    }

    /// The patch of one site at another, and how far out that is, in its radii.
    fn predict(&self, patches: &[Patch], centre: usize, row: usize) -> (Array1<f64>, f64) {
        let local = patches[centre].map.dot(&(&self.site(row) - &self.site(centre)));
        (self.terms(local.view()).dot(&patches[centre].coefficients), length(local))
    }

    /// The links between neighbours, with the size of the jump over the errors on either side.
    fn links(&self) -> Result<Vec<Link>, Error> {
        let rows = || (0..self.values.nrows()).into_par_iter().with_min_len(64);
        let patches: Vec<Patch> = rows()
            .map_init(Vec::new, |near, row| self.patch(row, near))
            .collect::<Result<_, _>>()?;
        // In these units, the columns' errors compare.
        let ranges = meshfree_core::points::bounds(self.values.view());
        let unit = |(column, (low, high)): (usize, &(f64, f64))| {
            let usual = median(patches.iter().map(|patch| patch.misfits[column]));
            usual
                .max(ROUNDING * (high - low).max(high.abs()).max(low.abs()))
                .max(f64::MIN_POSITIVE.sqrt())
        };
        let units: Array1<f64> = ranges.iter().enumerate().map(unit).collect();
        let misfits: Vec<f64> =
            patches.iter().map(|patch| length(&patch.misfits / &units) + LEAST_ERROR).collect();
        // A quadratic's error grows with the cube of the distance.
        let expected = |centre: usize, reach: f64| misfits[centre] * (1.0 + reach.powi(3));
        let explain = |near: &mut Vec<Neighbor>, row: usize| {
            let error = |centre: usize| {
                let (predicted, reach) = self.predict(&patches, centre, row);
                (
                    centre,
                    expected(centre, reach) + length((predicted - self.values.row(row)) / &units),
                )
            };
            let best_of = |centres: Vec<usize>| {
                centres
                    .into_iter()
                    .map(error)
                    .min_by(|a, b| a.1.total_cmp(&b.1))
                    .unwrap_or((row, 0.0))
            };
            let centres = self.nearest(row, CHOICES * self.size, near);
            let least = centres.iter().map(|&centre| misfits[centre]).fold(f64::INFINITY, f64::min);
            let best = best_of(centres);
            if best.1 > UNEXPLAINED * least {
                return best_of(self.nearest(row, FAR_CHOICES * self.size, near));
            }
            best
        };
        let sides: Vec<(usize, f64)> = rows().map_init(Vec::new, explain).collect();
        let link = |ends @ [one, other]: [usize; 2]| {
            // Each end is known, so the nearer of the two predictions across the link tells its jump.
            let across = |from: usize, to: usize| {
                let (predicted, reach) = self.predict(&patches, sides[from].0, to);
                length((predicted - self.values.row(to)) / &units)
                    / (expected(sides[from].0, reach) + sides[from].1)
            };
            Link { ends, clarity: across(one, other).min(across(other, one)) }
        };
        let of_row = |near: &mut Vec<Neighbor>, row: usize| {
            let others = self.nearest(row, self.size.div_ceil(2), near).into_iter();
            let mut links: Vec<Link> =
                others.filter(|&other| other != row).map(|other| link([row, other])).collect();
            // At the tip of a corner, no neighbour may lead to the rest of its zone.
            if links.iter().any(Link::is_plain) && sides[row].0 != row {
                links.push(link([row, sides[row].0]));
            }
            links
        };
        Ok(rows().map_init(Vec::new, of_row).flatten().collect())
    }
}

/// The zones of the rows that have all their numbers, and how sure they are.
pub(super) fn zones(
    options: &Options,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
) -> Result<(Found, Vec<Notice>), Error> {
    ensure(sites.ncols() <= MOST_DIMENSIONS, || {
        format!("jumps are found in up to {MOST_DIMENSIONS} dimensions; give regions")
    })?;
    let (values, mut geometry) = (options.value_transform.forward(values)?, options.geometry());
    let is_whole = |&row: &usize| {
        sites.row(row).iter().chain(values.row(row)).all(|x| x.abs() < 1e100)
            && geometry.fault(sites.row(row)).is_none()
    };
    let mut rows: Vec<usize> = (0..sites.nrows()).filter(is_whole).collect();
    // A repeat adds no direction to a stencil.
    let repeats = meshfree_core::points::repeats(sites.select(Axis(0), &rows).view());
    repeats.iter().flat_map(|group| &group[1..]).for_each(|&at| rows[at] = usize::MAX);
    rows.retain(|&row| row != usize::MAX);
    let (sites, monomials) = (sites.select(Axis(0), &rows), Monomials::new(sites.ncols(), 2)?);
    let size = (SITES_A_MONOMIAL * monomials.len() as f64) as usize;
    ensure(rows.len() >= CHOICES * size, || {
        format!(
            "finding jumps takes at least {} sites that have every value; give the zones",
            CHOICES * size
        )
    })?;
    if geometry.scale().is_none()
        && options.sphere.is_none()
        && uneven_axes(&meshfree_core::points::bounds(sites.view())).is_some()
    {
        geometry = scaled_by_extents(sites.view(), None).with_periods(options.period.as_deref());
    }
    let tree = Tree::new(geometry.measure(sites.view()).view())?;
    let links =
        Finder { tree: &tree, values: values.select(Axis(0), &rows), monomials, size }.links()?;
    let (zones, notices) = group(rows.len(), &links, size)?;
    Ok((Found::new(geometry, tree, zones), notices))
}
