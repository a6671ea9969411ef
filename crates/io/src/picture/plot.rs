//! Plots of curves: on logarithmic axes, and beside observations.

use plotters::prelude::*;

use super::canvas::{self, FONT};
use super::scale::{padded, range};
use crate::{Error, Output};

/// A name, and points `(x, y)`.
pub type Curve = (String, Vec<(f64, f64)>);

/// Draws curves on logarithmic axes as a PNG, without committing the output. Points that are not
/// positive are left out.
///
/// ```
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("convergence.png");
/// let mut output = meshfree_io::Output::create(&path, &[])?;
/// let curve = ("cubic".to_owned(), vec![(0.1, 1e-3), (0.05, 6e-5)]);
/// meshfree_io::write_log_plot(&mut output, "Convergence", ["h", "error"], &[curve])?;
/// output.commit()?;
/// assert!(std::fs::read(&path)?.starts_with(b"\x89PNG"));
/// # Ok::<(), meshfree_io::Error>(())
/// ```
pub fn write_log_plot(
    output: &mut Output,
    title: &str,
    axes: [&str; 2],
    curves: &[Curve],
) -> Result<(), Error> {
    let logs = |curve: &Curve| {
        curve
            .1
            .iter()
            .map(|(x, y)| (x.log10(), y.log10()))
            .filter(|(x, y)| (x + y).is_finite())
            .collect::<Vec<_>>()
    };
    let all: Vec<(f64, f64)> = curves.iter().flat_map(logs).collect();
    let ranges = [range(all.iter().map(|point| point.0)), range(all.iter().map(|point| point.1))]
        .map(padded);
    canvas::write(output, None, 1, (900, 600), |_, plot, _| {
        canvas::title(plot, title)?;
        let mut chart =
            canvas::axes(plot, axes, ranges, Some(|log| format!("{:.1e}", 10_f64.powf(log))))?;
        for (at, curve) in curves.iter().enumerate() {
            let colour = colorous::TABLEAU10[at % 10];
            let style = RGBColor(colour.r, colour.g, colour.b).filled().stroke_width(if at < 10 {
                2
            } else {
                1
            });
            chart
                .draw_series(LineSeries::new(logs(curve), style).point_size(3))?
                .label(&curve.0)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
        }
        Ok(chart
            .configure_series_labels()
            .label_font((FONT, 14))
            .background_style(WHITE.mix(0.8))
            .position(SeriesLabelPosition::LowerRight)
            .draw()?)
    })
}

/// Draws observations as dots beside a model's line, on axes that start at zero, as a PNG. It does not commit the output.
///
/// ```
/// let mut output = meshfree_io::Output::in_memory();
/// let (dots, line) = (("samples".to_owned(), vec![(1.0, 0.9), (2.0, 2.1)]), ("model".to_owned(), vec![(1.0, 1.0), (2.0, 2.0)]));
/// meshfree_io::write_fit_plot(&mut output, "Variogram", ["distance", "semivariance"], &[dots, line])?;
/// assert!(output.into_bytes().starts_with(b"\x89PNG"));
/// # Ok::<(), meshfree_io::Error>(())
/// ```
pub fn write_fit_plot(
    output: &mut Output,
    title: &str,
    axes: [&str; 2],
    [dots, line]: &[Curve; 2],
) -> Result<(), Error> {
    let [seen, meant] = [dots, line]
        .map(|own| own.1.iter().copied().filter(|(x, y)| (x + y).is_finite()).collect::<Vec<_>>());
    let all = || seen.iter().chain(&meant).chain(&[(0.0, 0.0)]);
    let ranges = [range(all().map(|point| point.0)), range(all().map(|point| point.1))]
        .map(|own| (own.0, padded(own).1));
    canvas::write(output, None, 1, (560, 320), |_, plot, _| {
        canvas::title(plot, title)?;
        let (mut chart, stroke) =
            (canvas::axes(plot, axes, ranges, None)?, RGBColor(214, 96, 77).stroke_width(2));
        chart
            .draw_series(LineSeries::new(meant.clone(), stroke))?
            .label(&line.0)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], stroke));
        chart
            .draw_series(seen.iter().map(|&point| Circle::new(point, 4, canvas::INK.filled())))?
            .label(&dots.0)
            .legend(|(x, y)| Circle::new((x + 9, y), 4, canvas::INK.filled()));
        Ok(chart
            .configure_series_labels()
            .label_font((FONT, 16))
            .position(SeriesLabelPosition::UpperLeft)
            .draw()?)
    })
}
