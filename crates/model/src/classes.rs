//! Values that are codes. Each class is fitted as a column of 0 and 1, and a target takes the likeliest.

use meshfree_core::statistics::spread_rows;
use meshfree_core::wording::flag;
use meshfree_local::Tree;
use ndarray::{Array2, ArrayView1, ArrayView2, Axis};

use crate::error::{Error, ensure};

/// Each class costs a fit.
const MOST_CLASSES: usize = 64;
/// So many sites are compared with so many of their nearest.
const SAMPLED: usize = 2000;
const NEAR: usize = 4;
/// Whole numbers are codes if, beside all but the commonest, this share of the neighbours have the same; and if
/// the second share of the changes, and at least so many, pass over a value that occurs. A quantity takes those in order.
const ALIKE: f64 = 0.7;
const SKIPPING: (f64, usize) = (0.3, 8);

/// The distinct values, rising.
fn distinct(values: ArrayView1<'_, f64>) -> Vec<f64> {
    let mut codes: Vec<f64> = values.iter().filter(|x| !x.is_nan()).map(|x| x + 0.0).collect();
    codes.sort_by(f64::total_cmp);
    codes.dedup();
    codes
}

/// The codes, and a column for each.
pub(crate) fn indicators(values: ArrayView1<'_, f64>) -> Result<(Vec<f64>, Array2<f64>), Error> {
    let codes = distinct(values);
    ensure(
        (1..=MOST_CLASSES).contains(&codes.len()) && codes.iter().all(|x| x.is_finite()),
        || {
            format!(
                "the values have {} codes; classes are from 1 to {MOST_CLASSES} finite numbers",
                codes.len()
            )
        },
    )?;
    let entry = |(row, class): (usize, usize)| match values[row] {
        value if value.is_nan() => value,
        value => f64::from(value == codes[class]),
    };
    let columns = Array2::from_shape_fn((values.len(), codes.len()), entry);
    Ok((codes, columns))
}

/// The code of each row's largest column, as one column.
pub(crate) fn likeliest(codes: &[f64], fitted: ArrayView2<'_, f64>) -> Array2<f64> {
    let of_row = |row: ArrayView1<'_, f64>| {
        let known = row.into_iter().zip(codes).filter(|own| !own.0.is_nan());
        known.max_by(|a, b| a.0.total_cmp(b.0)).map_or(f64::NAN, |own| *own.1)
    };
    fitted.map_axis(Axis(1), of_row).insert_axis(Axis(1))
}

/// Refuses one value column at these distinct sites, if it plainly holds codes.
pub(crate) fn check_for_codes(
    sites: ArrayView2<'_, f64>,
    values: ArrayView1<'_, f64>,
    column: usize,
) -> Result<(), Error> {
    if sites.ncols() < 2 || values.iter().any(|x| x.fract() != 0.0) {
        return Ok(());
    }
    let codes = distinct(values);
    if !(3..=MOST_CLASSES).contains(&codes.len()) {
        return Ok(());
    }
    let (tree, mut near) = (Tree::new(sites)?, Vec::new());
    let class = |site: usize| codes.partition_point(|&code| code < values[site]);
    // For each class, its sites' neighbours and those of them that are alike.
    let (mut pairs, mut changes, mut skips) = (vec![(0, 0); codes.len()], 0, 0);
    for site in spread_rows(values.len(), SAMPLED) {
        tree.nearest(tree.points().row(site), NEAR + 1, &mut near);
        for step in near.iter().skip(1).map(|one| class(one.site as usize).abs_diff(class(site))) {
            pairs[class(site)].0 += 1;
            pairs[class(site)].1 += usize::from(step == 0);
            (changes, skips) = (changes + usize::from(step > 0), skips + usize::from(step > 1));
        }
    }
    pairs.sort_unstable();
    let (all, alike) =
        pairs.iter().rev().skip(1).fold((0, 0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
    let are_codes = alike as f64 > ALIKE * all as f64
        && skips >= SKIPPING.1.max((SKIPPING.0 * changes as f64) as usize);
    ensure(!are_codes, || {
        format!(
            "value column {} holds {} whole numbers in patches, as codes do, and a number between two codes means nothing; \
             give {}, or for plain numbers a limit such as {}",
            column + 1,
            codes.len(),
            flag("classes", None),
            flag("max", Some("inf")),
        )
    })
}
