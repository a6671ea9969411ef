//! Pictures of fields: a plot in 1-D, a map in 2-D, and the middle slice of a 3-D grid.

mod canvas;
mod errors;

mod plot;
mod relief;
mod scale;
mod shaded;

use std::ops::Range;

use ndarray::{Array2, ArrayView1, ArrayView2, Axis};
use plotters::prelude::*;

use crate::layout::{Layout, Results, Rows};
use crate::layout::{Look, Marks, Scale};
use crate::{Error, Output, contour};
pub use errors::write_error_plot;
use meshfree_data::Grid;
pub use plot::{Curve, write_fit_plot, write_log_plot};
use relief::Relief;
use scale::{Colours, FADING, faded, lit, padded, range};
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

/// More samples than one in so many pixels would hide the map, and are not marked.
const PIXELS_A_MARK: usize = 150;
/// A slice shows the samples within this share of their extent across it.
const SLAB: f64 = 0.05;

/// The size of a map with true proportions, within reason. A degree of longitude is as long as in the map's middle.
fn map_size([x, y]: [(f64, f64); 2], panels: usize, look: &Look) -> (u32, u32) {
    let side = look.side.map_or(if panels > 1 { PANEL_SIDE } else { MAX_SIDE as f64 }, f64::from);
    let ratio = match (y.1 - y.0) / (x.1 - x.0) {
        ratio if look.is_in_degrees => (ratio / y.0.midpoint(y.1).to_radians().cos().abs())
            .clamp(TRUE_RATIOS.start, TRUE_RATIOS.end),
        ratio if TRUE_RATIOS.contains(&ratio) => ratio,
        _ => USUAL_RATIO,
    };
    ((side / ratio.max(1.0)) as u32, (side * ratio.min(1.0)) as u32)
}

/// Dots shrink as they multiply, so that they just fill a map of this side.
fn dot_radius(count: usize, side: u32) -> u32 {
    (0.4 * f64::from(side) / (count as f64).sqrt()).clamp(1.0, 6.0) as u32
}

/// A dot, with a rim if it has room for one, so that a pale one shows.
fn dot(
    place: (f64, f64),
    radius: u32,
    colour: RGBColor,
) -> impl Iterator<Item = Circle<(f64, f64), u32>> {
    let rim =
        (radius > 2).then(|| Circle::new(place, radius + 1, RGBColor(150, 150, 150).filled()));
    rim.into_iter().chain([Circle::new(place, radius, colour.filled())])
}

/// How remote from the samples a row is, in the panel of this result. Only values fade.
fn remoteness(layout: &Layout, results: ArrayView2<'_, f64>, (row, result): (usize, usize)) -> f64 {
    results.get((row, layout.results.len() + result)).copied().unwrap_or(0.0)
}

/// The rows of the samples that a result's panel marks: those with its value that lie near the section through this point.
fn marked(
    layout: &Layout,
    result: usize,
    axes: &[usize],
    through: ArrayView1<'_, f64>,
) -> Vec<usize> {
    let Some(Marks { sites, values }) = layout.marks.as_ref().filter(|own| !own.values.is_empty())
    else {
        return Vec::new();
    };
    let extents = meshfree_core::points::bounds(sites.view());
    let is_near = |row: usize, axis: usize| {
        axes.contains(&axis)
            || (sites[(row, axis)] - through[axis]).abs()
                <= SLAB * (extents[axis].1 - extents[axis].0)
    };
    let is_shown = |&row: &usize| {
        !values[(row, result % values.ncols())].is_nan()
            && (0..sites.ncols()).all(|axis| is_near(row, axis))
    };
    (0..sites.nrows()).filter(is_shown).collect()
}

/// Marks those places that lie in the chart, if they are few enough to see.
fn draw_marks(
    chart: &mut canvas::Chart<'_, '_>,
    places: impl Iterator<Item = (f64, f64)>,
) -> canvas::Drawn {
    let (across, up, (width, height)) =
        (chart.x_range(), chart.y_range(), chart.plotting_area().dim_in_pixel());
    let inside: Vec<_> = places.filter(|(x, y)| across.contains(x) && up.contains(y)).collect();
    if inside.len() * PIXELS_A_MARK > (width * height) as usize {
        Ok(())
    } else {
        canvas::marks(chart, &inside)
    }
}

/// The points and the results of the rows to `keep`.
fn gather(
    layout: &Layout,
    results_of: Results<'_>,
    rows: Range<usize>,
    keep: impl Fn(usize) -> bool,
) -> Result<[Array2<f64>; 2], Error> {
    let mut kept = [Array2::zeros((0, layout.axes.len())), Array2::zeros((0, layout.width()))];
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
    let fixed = |z: usize| {
        let (low, high) = grid.bounds()[z];
        format!(
            "{} = {}",
            layout.axes[z],
            canvas::tick(layout, z, points[(0, z)], range([low, high].into_iter()))
        )
    };
    let across: Vec<String> =
        (0..layout.axes.len()).filter(|axis| !axes.contains(axis)).map(fixed).collect();
    let caption =
        if across.is_empty() { String::new() } else { format!(" at {}", across.join(", ")) };
    let place = |node: usize| axes.map(|axis| points[(node, axis)]);
    let map =
        Map { grid, axes, width: nx.div_ceil(x_step), caption: &caption, corner: points.row(0) };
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
    /// One of its nodes.
    corner: ArrayView1<'a, f64>,
}

fn draw_map(
    layout: &Layout,
    output: &mut Output,
    &Map { grid, axes, width: nx, caption: slice, corner }: &Map<'_>,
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
    let (ny, panels, look) = (results.nrows() / nx, layout.results.len(), &layout.look);
    let size = map_size(
        ranges,
        panels,
        &Look { is_in_degrees: look.is_in_degrees && axes == [0, 1], ..look.clone() },
    );
    canvas::write(output, look.title.as_deref(), panels, size, |i, plot, bar| {
        let values = results.column(i);
        let colours = Colours::of_result(look, i, values.iter().copied());
        canvas::title(plot, &format!("{}{slice}", layout.results[i]))?;
        let mut chart = canvas::field_axes(plot, layout, axes, ranges)?;
        let area = chart.plotting_area().strip_coord_spec();
        let (width, height) = (area.dim_in_pixel().0 as usize, area.dim_in_pixel().1 as usize);
        let cell = [width as f64 / nx as f64, height as f64 / ny as f64];
        let relief = (look.shade && i < look.values()).then(|| Relief::new(values, nx, cell));
        let of_node = |node: usize| {
            let light = relief.as_ref().map_or(1.0, |own| own.light(node));
            faded(lit(colours.of(values[node]), light), remoteness(layout, results, (node, i)))
        };
        let painted: Vec<RGBColor> = (0..values.len()).map(of_node).collect();
        for (down, across) in
            (0..height).flat_map(|down| (0..width).map(move |across| (down, across)))
        {
            let node = (height - 1 - down) * ny / height * nx + across * nx / width;
            area.draw_pixel((across as i32, down as i32), &painted[node])?;
        }
        if i == 0 {
            canvas::contours(&mut chart, lines)?;
        }
        if let Some(Marks { sites, .. }) = &layout.marks {
            let place = |row: usize| (sites[(row, axes[0])], sites[(row, axes[1])]);
            draw_marks(&mut chart, marked(layout, i, &axes, corner).into_iter().map(place))?;
        }
        if (0..values.len()).any(|node| {
            !values[node].is_nan()
                && remoteness(layout, results, (node, i)) > FADING.start.midpoint(FADING.end)
        }) {
            canvas::remark(bar, 1, "pale: a guess")?;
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
    let (ranges, look) = ([xs, ys].map(|axis| padded(range(axis.iter().copied()))), &layout.look);
    let size = map_size(ranges, layout.results.len(), look);
    let radius = dot_radius(xs.len(), size.0.max(size.1));
    canvas::write(output, look.title.as_deref(), layout.results.len(), size, |i, plot, bar| {
        let colours = Colours::of_result(look, i, results.column(i).iter().copied());
        canvas::title(plot, &layout.results[i])?;
        let colour = |row: usize| {
            faded(colours.of(results[(row, i)]), remoteness(layout, results, (row, i)))
        };
        let rows = (0..xs.len()).filter(|&row| xs[row].is_finite() && ys[row].is_finite());
        let dots = rows.flat_map(|row| dot((xs[row], ys[row]), radius, colour(row)));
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
    let (xs, look) = (points.column(axis), &layout.look);
    let mut rows: Vec<usize> = (0..xs.len()).filter(|&row| xs[row].is_finite()).collect();
    rows.sort_by(|&a, &b| xs[a].total_cmp(&xs[b]));
    let size = look.side.map_or(PLOT_SIZE, |side| (side, side * PLOT_SIZE.1 / PLOT_SIZE.0));
    canvas::write(output, look.title.as_deref(), layout.results.len(), size, |i, plot, _| {
        let (values, across, is_value) =
            (results.column(i), range(xs.iter().copied()), i < look.values());
        let mut samples = Vec::new();
        if let (Some(own), Some(&first), true) = (&layout.marks, rows.first(), is_value) {
            let places = marked(layout, i, &[axis], points.row(first))
                .into_iter()
                .map(|row| (own.sites[(row, axis)], own.values[(row, i)]));
            samples.extend(places.filter(|(x, _)| (across.0..=across.1).contains(x)));
        }
        canvas::title(plot, &layout.results[i])?;
        let heights = padded(range(values.iter().copied().chain(samples.iter().map(|own| own.1))));
        let ranges = [padded(across), look.range.filter(|_| is_value).map_or(heights, Into::into)];
        let mut chart = canvas::field_axes(plot, layout, [axis, layout.axes.len() + i], ranges)?;
        draw_marks(&mut chart, samples.into_iter())?;
        let is_shown = |row: &usize| (ranges[1].0..=ranges[1].1).contains(&values[*row]);
        let ink = |row: usize| faded(canvas::INK, remoteness(layout, results, (row, i)));
        let place = |row: usize| (xs[row], values[row]);
        let steps = rows.windows(2).filter(|ends| ends.iter().all(is_shown));
        chart.draw_series(steps.map(|ends| {
            PathElement::new([place(ends[0]), place(ends[1])], ink(ends[0]).stroke_width(2))
        }))?;
        let few = rows.iter().filter(|row| rows.len() < MARKED_POINTS && is_shown(row));
        chart.draw_series(few.map(|&row| Circle::new(place(row), 3, ink(row).filled())))?;
        Ok(())
    })
}
