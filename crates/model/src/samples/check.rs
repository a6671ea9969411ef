//! Whether the arrays and the numbers in the options suit each other.

use ndarray::ArrayView2;

use crate::error::{Error, ensure};
use crate::geometry::{LENGTHS, check_lengths};
use crate::options::Options;

pub(crate) fn check(
    options: &Options,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
) -> Result<(), Error> {
    let (n, dimension) = sites.dim();
    meshfree_polyspace::Monomials::new(dimension, None)?;
    ensure(values.nrows() == n && values.ncols() > 0, || {
        format!(
            "there are {n} sites but {} by {} values; give one row for each site",
            values.nrows(),
            values.ncols()
        )
    })?;
    ensure(options.regions.as_ref().is_none_or(|labels| labels.len() == n), || {
        format!("give one region for each of the {n} sites")
    })?;
    check_lengths(
        options.scale.given().map(Vec::as_slice),
        options.log_axes.as_deref(),
        dimension,
    )?;
    ensure(
        options.merge_distance.is_none_or(|distance| (0.0..f64::INFINITY).contains(&distance)),
        || "the merge distance must be finite and not negative".to_owned(),
    )?;
    if let Some(smoothing) = options.smoothing.given() {
        smoothing.check(n)?;
    }
    if let Some(anisotropy) = &options.anisotropy {
        anisotropy.check(dimension)?;
    }
    options.value_transform.finite().check()?;
    options.value_transform.check_request(options.derivative_order, false)?;
    check_gradient(options, sites, values)?;
    check_sigma(options, values)
}

fn check_sigma(options: &Options, values: ArrayView2<'_, f64>) -> Result<(), Error> {
    let Some(sigma) = &options.sigma else { return Ok(()) };
    ensure(sigma.len() == values.nrows(), || {
        format!("give one sigma for each of the {} sites", values.nrows())
    })?;
    let has_value = |row: usize| values.row(row).iter().any(|value| !value.is_nan());
    let is_usable = |sigma: f64| sigma == 0.0 || LENGTHS.contains(&sigma);
    if let Some(row) = (0..sigma.len()).find(|&row| has_value(row) && !is_usable(sigma[row])) {
        let problem = format!("sigma is {}; give each value a finite error, 0 or more", sigma[row]);
        return Err(Error::Sample { row, problem });
    }
    ensure(sigma.iter().any(|&sigma| sigma > 0.0), || {
        "every sigma is 0; for exact values, give the smoothing 0 instead".to_owned()
    })
}

fn check_gradient(
    options: &Options,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
) -> Result<(), Error> {
    let Some(gradient) = &options.gradient else { return Ok(()) };
    ensure(gradient.dim() == sites.dim() && values.ncols() == 1, || {
        format!(
            "a gradient belongs to one value column, and has a slope along each of the {} coordinates at each site",
            sites.ncols()
        )
    })?;
    if let Some(((row, _), slope)) = gradient.indexed_iter().find(|(_, slope)| slope.abs() > 1e150)
    {
        return Err(Error::Sample {
            row,
            problem: format!("a slope is {slope:e}; mark it as missing, or rescale"),
        });
    }
    Ok(())
}
