//! Panels on a PNG, with axes and a colour bar, in a font that the program carries.

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use super::scale::{Colours, label};
use crate::layout::Layout;
use crate::{Error, Output, contour};
use meshfree_data::Notation;
use meshfree_data::text::excerpt;

pub(super) type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
pub(super) type Chart<'a, 'b> =
    ChartContext<'a, BitMapBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
pub(super) type Drawn<T = ()> = Result<T, Box<dyn std::error::Error>>;

pub(super) const FONT: &str = "meshfree";
/// Pixels around a plot: left, top and bottom; and the colour bar's strip on its right.
const LEFT: u32 = 105;
const TOP: u32 = 45;
const BOTTOM: u32 = 60;
const BAR: u32 = 150;

/// The height of a title's strip.
const HEADING: u32 = 44;
/// The colour of plain dots and lines.
pub(super) const INK: RGBColor = RGBColor(49, 104, 142);

/// Writes `count` panels whose plots have this size, under any heading. `draw` gets each one's number, plot and bar.
pub(super) fn write(
    output: &mut Output,
    heading: Option<&str>,
    count: usize,
    (width, height): (u32, u32),
    draw: impl Fn(usize, &Area<'_>, &Area<'_>) -> Drawn,
) -> Result<(), Error> {
    plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| Error::encoding("the font is damaged"))?;
    let across = (count as f64).sqrt().ceil() as usize;
    let down = count.div_ceil(across);
    let above = if heading.is_some() { HEADING } else { 0 };
    let size =
        ((width + LEFT + BAR) * across as u32, above + (height + TOP + BOTTOM) * down as u32);
    let mut pixels = vec![255; 3 * size.0 as usize * size.1 as usize];
    let root = BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area();
    heading.iter().try_for_each(|text| draw_heading(&root, text)).map_err(Error::encoding)?;
    for (i, panel) in
        root.margin(above, 0, 0, 0).split_evenly((down, across)).into_iter().take(count).enumerate()
    {
        let (plot, bar) = panel.split_horizontally(width + LEFT);
        draw(i, &plot, &bar).map_err(Error::encoding)?;
    }
    drop(root);
    let mut encoder = png::Encoder::new(output, size.0, size.1);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header().map_err(Error::encoding)?;
    writer.write_image_data(&pixels).and_then(|()| writer.finish()).map_err(Error::encoding)
}

/// Draws the text in the largest type that fits, down to that of the ticks.
fn draw_heading(root: &Area<'_>, text: &str) -> Drawn {
    /// More letters than this fit no picture.
    const LETTERS: usize = 400;
    let text: String =
        text.chars().take(LETTERS).map(|c| if c.is_control() { ' ' } else { c }).collect();
    let width = root.estimate_text_size(&text, &(FONT, 28).into_text_style(root))?.0.max(1);
    let size = (28 * (root.dim_in_pixel().0 - LEFT - 10) / width).clamp(14, 28);
    Ok(root.draw_text(&text, &(FONT, size).into_text_style(root), (LEFT as i32, 14))?)
}

pub(super) fn title(area: &Area<'_>, title: &str) -> Drawn {
    Ok(area.draw_text(&excerpt(title), &(FONT, 22).into_text_style(area), (LEFT as i32, 12))?)
}

/// Labelled axes over these ranges. `ticks` turns a position into the number shown there.
pub(super) fn axes<'a, 'b>(
    area: &'a Area<'b>,
    names: [&str; 2],
    [x, y]: [(f64, f64); 2],
    ticks: Option<fn(f64) -> String>,
) -> Drawn<Chart<'a, 'b>> {
    let text =
        |axis: usize, value| ticks.map_or_else(|| label(value, [x, y][axis]), |ticks| ticks(value));
    draw_axes(area, names, [x, y], &text)
}

/// Draws two of a layout's axes, after which its results count.
pub(super) fn field_axes<'a, 'b>(
    area: &'a Area<'b>,
    layout: &Layout,
    columns: [usize; 2],
    ranges: [(f64, f64); 2],
) -> Drawn<Chart<'a, 'b>> {
    let names = columns
        .map(|at| layout.axes.iter().chain(&layout.results).nth(at).map_or("", String::as_str));
    draw_axes(area, names, ranges, &|axis, value| tick(layout, columns[axis], value, ranges[axis]))
}

/// A number on an axis of this range, or its date.
pub(super) fn tick(layout: &Layout, axis: usize, value: f64, range: (f64, f64)) -> String {
    /// Over fewer days than this, ticks need their hours.
    const FEW_DAYS: f64 = 10.0;
    if !layout.is_dated(axis) {
        return label(value, range);
    }
    Notation::new(if range.1 - range.0 < FEW_DAYS { "%y-%m-%d %H:%M" } else { "%Y-%m-%d" })
        .spell(value)
}

fn draw_axes<'a, 'b>(
    area: &'a Area<'b>,
    names: [&str; 2],
    [x, y]: [(f64, f64); 2],
    text: &dyn Fn(usize, f64) -> String,
) -> Drawn<Chart<'a, 'b>> {
    let mut builder = ChartBuilder::on(area);
    builder.margin_top(TOP).margin_left(10).x_label_area_size(BOTTOM).y_label_area_size(LEFT - 10);
    let mut chart = builder.build_cartesian_2d(x.0..x.1, y.0..y.1)?;
    chart
        .configure_mesh()
        .disable_mesh()
        .x_labels((area.dim_in_pixel().0 as usize / 120).max(4))
        .x_desc(excerpt(names[0]))
        .y_desc(excerpt(names[1]))
        .x_label_formatter(&|&value| text(0, value))
        .y_label_formatter(&|&value| text(1, value))
        .label_style((FONT, 16))
        .axis_desc_style((FONT, 18))
        .draw()?;
    Ok(chart)
}

/// Draws the lines, and labels the long ones.
pub(super) fn contours(chart: &mut Chart<'_, '_>, lines: &[contour::Line]) -> Drawn {
    /// A line has room for a label if it is this many pixels long.
    const LABELLED: f64 = 250.0;
    let area = chart.plotting_area();
    for line in lines {
        let path: Vec<(f64, f64)> = line.points.iter().map(|&[x, y]| (x, y)).collect();
        let mut pixels: Vec<(i32, i32)> =
            path.iter().map(|point| area.map_coordinate(point)).collect();
        pixels.dedup();
        let length: f64 = pixels
            .windows(2)
            .map(|pair| f64::from(pair[1].0 - pair[0].0).hypot(f64::from(pair[1].1 - pair[0].1)))
            .sum();
        area.draw(&PathElement::new(path.clone(), BLACK))?;
        if length > LABELLED {
            let text = line.level.to_string();
            let half = 5 * text.len() as i32 + 2;
            let plate = Rectangle::new([(-half, -9), (half, 9)], WHITE.filled());
            area.draw(
                &(EmptyElement::at(path[path.len() / 2])
                    + plate
                    + Text::new(text, (3 - half, -7), (FONT, 16))),
            )?;
        }
    }
    Ok(())
}

/// Marks samples at these places, smaller as they multiply.
pub(super) fn marks(chart: &mut Chart<'_, '_>, places: &[(f64, f64)]) -> Drawn {
    let (width, height) = chart.plotting_area().dim_in_pixel();
    let spacing = (f64::from(width * height) / places.len() as f64).sqrt();
    let radius = (spacing / 12.0).clamp(1.0, 3.0) as u32;
    // A white rim shows a dot on any colour.
    for (radius, colour) in [(radius + 1, WHITE.mix(0.8)), (radius, BLACK.into())] {
        chart
            .draw_series(places.iter().map(|&place| Circle::new(place, radius, colour.filled())))?;
    }
    Ok(())
}

/// Writes a few words under a colour bar, on the first or the second line.
pub(super) fn remark(bar: &Area<'_>, line: u32, text: &str) -> Drawn {
    let place = (22, (bar.dim_in_pixel().1 - BOTTOM + 16 + 18 * line) as i32);
    Ok(bar.draw_text(text, &(FONT, 14).into_text_style(bar), place)?)
}

fn legend(area: &Area<'_>, colours: &Colours) -> Drawn {
    let step = ((area.dim_in_pixel().1 - TOP - BOTTOM) / colours.classes.len() as u32).clamp(1, 28);
    let style = (FONT, step.min(16)).into_text_style(area);
    for (top, &code) in (TOP as i32..).step_by(step as usize).zip(&colours.classes) {
        area.draw(&Rectangle::new(
            [(25, top), (50, top + (4 * step).div_ceil(5) as i32)],
            colours.of(code).filled(),
        ))?;
        area.draw_text(&code.to_string(), &style, (58, top + step as i32 / 7))?;
    }
    Ok(())
}

pub(super) fn colour_bar(area: &Area<'_>, colours: &Colours) -> Drawn {
    if !colours.classes.is_empty() {
        return legend(area, colours);
    }
    let (low, high) = colours.range;
    let mut builder = ChartBuilder::on(area);
    builder.margin_top(TOP).margin_bottom(BOTTOM).margin_left(25).right_y_label_area_size(BAR - 50);
    let mut chart = builder.build_cartesian_2d(0.0..1.0, low..high)?;
    chart
        .configure_mesh()
        .disable_mesh()
        .y_label_formatter(&|&value| format!(" {}", label(value, colours.range)))
        .label_style((FONT, 16))
        .axis_desc_style((FONT, 16))
        .draw()?;
    let level = |step: u32| low + (high - low) * f64::from(step) / 256.0;
    chart.draw_series((0..256).map(|step| {
        Rectangle::new(
            [(0.0, level(step)), (1.0, level(step + 1))],
            colours.of(level(step)).filled(),
        )
    }))?;
    if colours.clipped { remark(area, 0, "1% to 99%") } else { Ok(()) }
}
