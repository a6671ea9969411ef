//! Pictures of fields: a plot in 1-D, a map in 2-D, and the middle slice of a 3-D grid.

mod canvas;
mod errors;
mod plot;
mod scale;
mod shaded;

use std::ops::Range;

use ndarray::{Array2, ArrayView1, ArrayView2, Axis};
use plotters::prelude::*;

use crate::layout::{Layout, Results, Rows};
use crate::{Error, Output, contour};
pub use errors::write_error_plot;
use meshfree_data::Grid;
pub use plot::{Curve, write_log_plot};
use scale::{Colours, padded, range};
pub(crate) use shaded::write_shaded;

/// The most nodes along a side of a map, and points in a plot, that are kept for drawing.
const MAX_SIDE: usize = 1000;
const MAX_POINTS: usize = 1_000_000;

/// The longer side of a map that is one of several, and the size of a plot, in pixels.
const PANEL_SIDE: f64 = 600.0;
const PLOT_SIZE: (u32, u32) = (800, 450);
/// Outside these ratios of height to width the axes hardly share a unit, and a map takes the usual one.
const TRUE_RATIOS: Range<f64> = 0.2..5.0;
const USUAL_RATIO: f64 = 0.75;
/// A plot of fewer points marks each.
const MARKED_POINTS: usize = 50;

/// The size of a map with true proportions, within reason.
fn map_size([x, y]: [(f64, f64); 2], panels: usize) -> (u32, u32) {
    let side = if panels > 1 { PANEL_SIDE } else { MAX_SIDE as f64 };
    let ratio = (y.1 - y.0) / (x.1 - x.0);
    let ratio = if TRUE_RATIOS.contains(&ratio) { ratio } else { USUAL_RATIO };
    ((side / ratio.max(1.0)) as u32, (side * ratio.min(1.0)) as u32)
}

/// Dots shrink as they multiply, so that they just fill the map.
fn dot_radius(count: usize) -> u32 {
    (300.0 / (count as f64).sqrt()).clamp(1.0, 6.0) as u32
}

/// The points and the results of the rows to `keep`.
fn gather(
    layout: &Layout,
    results_of: Results<'_>,
    rows: Range<usize>,
    keep: impl Fn(usize) -> bool,
) -> Result<[Array2<f64>; 2], Error> {
    let mut kept =
        [Array2::zeros((0, layout.axes.len())), Array2::zeros((0, layout.results.len()))];
    for block in layout.blocks(rows, 1) {
        let picked: Vec<usize> = (0..block.len()).filter(|i| keep(block.start + i)).collect();
        let parts = [
            layout.rows.points(block.clone()).select(Axis(0), &picked),
            results_of(block)?.select(Axis(0), &picked),
        ];
        for (all, part) in kept.iter_mut().zip(parts) {
            all.append(Axis(0), part.view()).map_err(Error::encoding)?;
        }
    }
    Ok(kept)
}

pub(crate) fn write(
    layout: &Layout,
    output: &mut Output,
    results_of: Results<'_>,
) -> Result<(), Error> {
    // A grid with one node along an axis is drawn without that axis.
    let mut spread: Vec<usize> = (0..layout.axes.len()).collect();
    if let Rows::Grid(grid) = &layout.rows {
        spread.retain(|&axis| grid.counts()[axis] > 1);
        if let [x, y, ..] = spread[..] {
            return write_slice(layout, output, results_of, grid, [x, y]);
        }
    }
    let count = layout.rows.count();
    let [points, results] =
        gather(layout, results_of, 0..count, |row| row % count.div_ceil(MAX_POINTS) == 0)?;
    if let [x, y, ..] = spread[..] {
        draw_points(layout, output, [points.column(x), points.column(y)], results.view())?;
    } else {
        let axis = spread.first().copied().unwrap_or(0);
        draw_curves(layout, output, axis, points.view(), results.view())?;
    }
    Ok(())
}

/// Maps the grid's middle slice along these two axes, thinned to the pixels that there are.
fn write_slice(
    layout: &Layout,
    output: &mut Output,
    results_of: Results<'_>,
    grid: &Grid,
    axes: [usize; 2],
) -> Result<(), Error> {
    let [nx, ny] = axes.map(|axis| grid.counts()[axis]);
    let first = grid.nodes() / (nx * ny) / 2 * nx * ny;
    let [x_step, y_step] = [nx, ny].map(|count| count.div_ceil(MAX_SIDE));
    let keep =
        |row: usize| (row % nx).is_multiple_of(x_step) && (row / nx % ny).is_multiple_of(y_step);
    let [points, results] = gather(layout, results_of, first..first + nx * ny, keep)?;
    let across = (0..layout.axes.len()).find(|axis| !axes.contains(axis));
    let caption = across.map_or(String::new(), |z| {
        let (low, high) = grid.bounds()[z];
        format!(
            " at {} = {}",
            layout.axes[z],
            canvas::tick(layout, z, points[(0, z)], range([low, high].into_iter()))
        )
    });
    let place = |node: usize| axes.map(|axis| points[(node, axis)]);
    let map = Map { grid, axes, width: nx.div_ceil(x_step), caption: &caption };
    let lines = contour::lines(results.column(0), map.width, place, &layout.levels, layout.period);
    draw_map(layout, output, &map, results.view(), &lines)
}

/// A slice of a grid.
struct Map<'a> {
    grid: &'a Grid,
    axes: [usize; 2],
    /// The nodes in a row, once thinned.
    width: usize,
    caption: &'a str,
}

fn draw_map(
    layout: &Layout,
    output: &mut Output,
    &Map { grid, axes, width: nx, caption: slice }: &Map<'_>,
    results: ArrayView2<'_, f64>,
    lines: &[contour::Line],
) -> Result<(), Error> {
    let ranges = axes.map(|axis| {
        range(
            [
                grid.bounds()[axis].0 - grid.spacing(axis) / 2.0,
                grid.bounds()[axis].1 + grid.spacing(axis) / 2.0,
            ]
            .into_iter(),
        )
    });
    let ny = results.nrows() / nx;
    canvas::write(output, results.ncols(), map_size(ranges, results.ncols()), |i, plot, bar| {
        let (values, colours) =
            (results.column(i), Colours::new(results.column(i).iter().copied()));
        canvas::title(plot, &format!("{}{slice}", layout.results[i]))?;
        let mut chart = canvas::field_axes(plot, layout, axes, ranges)?;
        let area = chart.plotting_area().strip_coord_spec();
        let (width, height) = (area.dim_in_pixel().0 as usize, area.dim_in_pixel().1 as usize);
        for (down, across) in
            (0..height).flat_map(|down| (0..width).map(move |across| (down, across)))
        {
            let node = (height - 1 - down) * ny / height * nx + across * nx / width;
            area.draw_pixel((across as i32, down as i32), &colours.of(values[node], 1.0))?;
        }
        if i == 0 {
            canvas::contours(&mut chart, lines)?;
        }
        canvas::colour_bar(bar, &colours)
    })
}

fn draw_points(
    layout: &Layout,
    output: &mut Output,
    [xs, ys]: [ArrayView1<'_, f64>; 2],
    results: ArrayView2<'_, f64>,
) -> Result<(), Error> {
    let ranges = [xs, ys].map(|axis| padded(range(axis.iter().copied())));
    let radius = dot_radius(xs.len());
    canvas::write(output, results.ncols(), map_size(ranges, results.ncols()), |i, plot, bar| {
        let colours = Colours::new(results.column(i).iter().copied());
        canvas::title(plot, &layout.results[i])?;
        let dots = (0..xs.len()).filter(|&row| xs[row].is_finite() && ys[row].is_finite());
        let dots = dots.map(|row| {
            Circle::new((xs[row], ys[row]), radius, colours.of(results[(row, i)], 1.0).filled())
        });
        canvas::field_axes(plot, layout, [0, 1], ranges)?.draw_series(dots)?;
        canvas::colour_bar(bar, &colours)
    })
}

fn draw_curves(
    layout: &Layout,
    output: &mut Output,
    axis: usize,
    points: ArrayView2<'_, f64>,
    results: ArrayView2<'_, f64>,
) -> Result<(), Error> {
    let xs = points.column(axis);
    let mut rows: Vec<usize> = (0..xs.len()).filter(|&row| xs[row].is_finite()).collect();
    rows.sort_by(|&a, &b| xs[a].total_cmp(&xs[b]));
    canvas::write(output, results.ncols(), PLOT_SIZE, |i, plot, _| {
        let values = results.column(i);
        canvas::title(plot, &layout.results[i])?;
        let ranges = [range(xs.iter().copied()), padded(range(values.iter().copied()))];
        let mut chart = canvas::field_axes(plot, layout, [axis, layout.axes.len() + i], ranges)?;
        for run in rows.split(|&row| !values[row].is_finite()) {
            let line = LineSeries::new(
                run.iter().map(|&row| (xs[row], values[row])),
                RGBColor(49, 104, 142).filled().stroke_width(2),
            );
            chart.draw_series(line.point_size(if rows.len() < MARKED_POINTS { 3 } else { 0 }))?;
        }
        Ok(())
    })
}
