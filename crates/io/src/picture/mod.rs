//! Pictures of fields: a plot in 1-D, a map in 2-D, and the middle slice of a 3-D grid.

mod canvas;
mod plot;
mod scale;
mod shaded;

use ndarray::{Array2, ArrayView1, ArrayView2, Axis};
use plotters::prelude::*;

use crate::field::Source;
use crate::{Error, FieldLayout, Grid, Output, Rows};
pub use plot::{Curve, write_log_plot};
use scale::{Colours, label, range};
pub(crate) use shaded::write_shaded;

pub(crate) const MAX_PANELS: usize = 16;
/// The most nodes along a side of a map, and points in a plot, that are kept for drawing.
const MAX_SIDE: usize = 1000;
const MAX_POINTS: usize = 1_000_000;

/// The size of a map with true proportions, within reason.
fn map_size([x, y]: [(f64, f64); 2], panels: usize) -> (u32, u32) {
    let (side, ratio) =
        (if panels > 1 { 600.0 } else { MAX_SIDE as f64 }, (y.1 - y.0) / (x.1 - x.0));
    let ratio = if (0.2..5.0).contains(&ratio) { ratio } else { 0.75 };
    ((side / ratio.max(1.0)) as u32, (side * ratio.min(1.0)) as u32)
}

pub(crate) fn write<E: From<Error>>(
    layout: &FieldLayout,
    output: &mut Output,
    source: Source<'_, E>,
) -> Result<(), E> {
    let mut gather = |rows: std::ops::Range<usize>,
                      keep: &dyn Fn(usize) -> bool|
     -> Result<[Array2<f64>; 2], E> {
        let mut kept =
            [Array2::zeros((0, layout.axes.len())), Array2::zeros((0, layout.results.len()))];
        for block in layout.blocks(rows, 1) {
            let picked: Vec<usize> = (0..block.len()).filter(|i| keep(block.start + i)).collect();
            let parts = [
                layout.rows.points(block.clone()).select(Axis(0), &picked),
                source(block)?.select(Axis(0), &picked),
            ];
            for (all, part) in kept.iter_mut().zip(parts) {
                all.append(Axis(0), part.view()).map_err(Error::encoding)?;
            }
        }
        Ok(kept)
    };
    let count = layout.rows.count();
    let (spread, grid): (Vec<usize>, _) = match &layout.rows {
        Rows::Grid(grid) => {
            ((0..layout.axes.len()).filter(|&axis| grid.counts()[axis] > 1).collect(), Some(grid))
        }
        Rows::Points(_) => ((0..layout.axes.len()).collect(), None),
    };
    if let (Some(grid), &[x, y, ..]) = (grid, &spread[..]) {
        let (nx, ny) = (grid.counts()[x], grid.counts()[y]);
        let (first, steps) =
            (count / (nx * ny) / 2 * nx * ny, [nx, ny].map(|count| count.div_ceil(MAX_SIDE)));
        let [points, results] = gather(first..first + nx * ny, &|row| {
            (row % nx) % steps[0] == 0 && (row / nx % ny) % steps[1] == 0
        })?;
        let slice = (0..layout.axes.len()).find(|axis| ![x, y].contains(axis));
        let slice = slice.map_or(String::new(), |z| {
            format!(
                " at {} = {}",
                layout.axes[z],
                label(points[(0, z)], range([grid.bounds()[z].0, grid.bounds()[z].1].into_iter()))
            )
        });
        return Ok(draw_map(
            layout,
            output,
            grid,
            [x, y],
            nx.div_ceil(steps[0]),
            results.view(),
            &slice,
        )?);
    }
    let [points, results] = gather(0..count, &|row| row % count.div_ceil(MAX_POINTS) == 0)?;
    match spread[..] {
        [x, y, ..] => {
            Ok(draw_points(layout, output, [points.column(x), points.column(y)], results.view())?)
        }
        _ => Ok(draw_curves(
            layout,
            output,
            spread.first().copied().unwrap_or(0),
            points.view(),
            results.view(),
        )?),
    }
}

fn draw_map(
    layout: &FieldLayout,
    output: &mut Output,
    grid: &Grid,
    axes: [usize; 2],
    nx: usize,
    results: ArrayView2<'_, f64>,
    slice: &str,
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
        let area = canvas::axes(plot, axes.map(|axis| layout.axes[axis].as_str()), ranges, None)?
            .plotting_area()
            .strip_coord_spec();
        let (width, height) = (area.dim_in_pixel().0 as usize, area.dim_in_pixel().1 as usize);
        for (down, across) in
            (0..height).flat_map(|down| (0..width).map(move |across| (down, across)))
        {
            let node = (height - 1 - down) * ny / height * nx + across * nx / width;
            area.draw_pixel((across as i32, down as i32), &colours.of(values[node], 1.0))?;
        }
        canvas::colour_bar(bar, &colours)
    })
}

fn padded((low, high): (f64, f64)) -> (f64, f64) {
    (low - 0.03 * (high - low), high + 0.03 * (high - low))
}

fn draw_points(
    layout: &FieldLayout,
    output: &mut Output,
    [xs, ys]: [ArrayView1<'_, f64>; 2],
    results: ArrayView2<'_, f64>,
) -> Result<(), Error> {
    let ranges = [xs, ys].map(|axis| padded(range(axis.iter().copied())));
    let radius = (300.0 / (xs.len() as f64).sqrt()).clamp(1.0, 6.0) as u32;
    canvas::write(output, results.ncols(), map_size(ranges, results.ncols()), |i, plot, bar| {
        let colours = Colours::new(results.column(i).iter().copied());
        canvas::title(plot, &layout.results[i])?;
        let dots = (0..xs.len()).filter(|&row| xs[row].is_finite() && ys[row].is_finite());
        let dots = dots.map(|row| {
            Circle::new((xs[row], ys[row]), radius, colours.of(results[(row, i)], 1.0).filled())
        });
        canvas::axes(plot, [&layout.axes[0], &layout.axes[1]], ranges, None)?.draw_series(dots)?;
        canvas::colour_bar(bar, &colours)
    })
}

fn draw_curves(
    layout: &FieldLayout,
    output: &mut Output,
    axis: usize,
    points: ArrayView2<'_, f64>,
    results: ArrayView2<'_, f64>,
) -> Result<(), Error> {
    let xs = points.column(axis);
    let mut rows: Vec<usize> = (0..xs.len()).filter(|&row| xs[row].is_finite()).collect();
    rows.sort_by(|&a, &b| xs[a].total_cmp(&xs[b]));
    canvas::write(output, results.ncols(), (800, 450), |i, plot, _| {
        let values = results.column(i);
        canvas::title(plot, &layout.results[i])?;
        let ranges = [range(xs.iter().copied()), padded(range(values.iter().copied()))];
        let mut chart = canvas::axes(plot, [&layout.axes[axis], &layout.results[i]], ranges, None)?;
        for run in rows.split(|&row| !values[row].is_finite()) {
            let line = LineSeries::new(
                run.iter().map(|&row| (xs[row], values[row])),
                RGBColor(49, 104, 142).filled().stroke_width(2),
            );
            chart.draw_series(line.point_size(if rows.len() < 50 { 3 } else { 0 }))?;
        }
        Ok(())
    })
}
