//! Pictures of a cross-validation.

use ndarray::{ArrayView1, ArrayView2};
use plotters::prelude::*;

use super::canvas::{self, Area, Drawn};
use super::scale::{Colours, padded, range};
use super::{Look, MAX_POINTS, Scale, dot, dot_radius, map_size};
use crate::{Error, Output};

/// Dots let each other shine through, so that their density shows.
const OPACITY: f64 = 0.5;

/// Draws predicted against actual values, and a map of the errors, as a PNG. It does not commit the
/// output. The map has the first two coordinates; with one, it plots the errors along that.
///
/// ```
/// use meshfree_io::{Output, ndarray::array, write_error_plot};
///
/// let folder = tempfile::tempdir()?;
/// let mut output = Output::create(&folder.path().join("errors.png"), &[])?;
/// let (sites, axes) = (array![[0.0, 0.0], [1.0, 2.0]], ["x".to_owned(), "y".to_owned()]);
/// let (actual, errors) = (array![3.0, 5.0], array![0.1, -0.2]);
/// write_error_plot(&mut output, ("depth", &Default::default()), &axes, sites.view(), actual.view(), errors.view())?;
/// output.commit()?;
/// assert!(std::fs::read(folder.path().join("errors.png"))?.starts_with(b"\x89PNG"));
/// # Ok::<(), meshfree_io::Error>(())
/// ```
pub fn write_error_plot(
    output: &mut Output,
    (name, look): (&str, &Look),
    axes: &[String],
    sites: ArrayView2<'_, f64>,
    actual: ArrayView1<'_, f64>,
    errors: ArrayView1<'_, f64>,
) -> Result<(), Error> {
    let count = sites.nrows();
    if axes.is_empty() || (axes.len(), actual.len(), errors.len()) != (sites.ncols(), count, count)
    {
        return Err(Error::encoding(
            "give a name for each coordinate, and a value and an error for each site",
        ));
    }
    let is_known = |&row: &usize| (sites.row(row).sum() + actual[row] + errors[row]).is_finite();
    let mut rows: Vec<usize> =
        (0..count).step_by(count.div_ceil(MAX_POINTS).max(1)).filter(is_known).collect();
    // The largest errors are drawn last, on top.
    rows.sort_by(|&a, &b| errors[a].abs().total_cmp(&errors[b].abs()));
    let places = |x: &dyn Fn(usize) -> f64, y: &dyn Fn(usize) -> f64| -> Vec<(f64, f64)> {
        rows.iter().map(|&row| (x(row), y(row))).collect()
    };
    let upward = if axes.len() > 1 { sites.column(1) } else { errors.view() };
    let names = [axes[0].as_str(), axes.get(1).map_or("error", String::as_str)];
    let mapped = places(&|row| sites[(row, 0)], &|row| upward[row]);
    let ranges =
        [range(mapped.iter().map(|at| at.0)), range(mapped.iter().map(|at| at.1))].map(padded);
    let (width, height) = map_size(ranges, 2, look);
    let side = width.max(height);
    canvas::write(output, look.title.as_deref(), 2, (side, side), |panel, plot, bar| {
        if panel == 0 {
            canvas::title(plot, name)?;
            return draw_agreement(
                plot,
                &places(&|row| actual[row], &|row| actual[row] + errors[row]),
            );
        }
        canvas::title(plot, "predicted less actual")?;
        let plot = &if axes.len() > 1 {
            plot.margin(0, side - height, 0, side - width)
        } else {
            plot.clone()
        };
        // With both signs of each, zero lies in the middle of the scale.
        let colours = Colours::new(
            rows.iter().flat_map(|&row| [errors[row], -errors[row]]),
            Scale::Signed,
            None,
        );
        let radius = dot_radius(rows.len(), side);
        let dots = mapped
            .iter()
            .zip(&rows)
            .flat_map(|(&place, &row)| dot(place, radius, colours.of(errors[row])));
        canvas::axes(plot, names, ranges, None)?.draw_series(dots)?;
        canvas::colour_bar(bar, &colours)
    })
}

fn draw_agreement(plot: &Area<'_>, pairs: &[(f64, f64)]) -> Drawn {
    let (low, high) =
        padded(range(pairs.iter().flat_map(|&(actual, predicted)| [actual, predicted])));
    let mut chart = canvas::axes(plot, ["actual", "predicted"], [(low, high); 2], None)?;
    let (radius, style) = (
        dot_radius(pairs.len(), plot.dim_in_pixel().1).div_ceil(2),
        canvas::INK.mix(OPACITY).filled(),
    );
    chart.draw_series(pairs.iter().map(|&pair| Circle::new(pair, radius, style)))?;
    chart.draw_series(LineSeries::new([(low, low), (high, high)], BLACK))?;
    Ok(())
}
