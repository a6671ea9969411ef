//! A mesh or a point cloud, coloured by a value and lit from the viewer, seen from two sides.

use super::canvas;
use super::scale::{Colours, lit, range};
use crate::{Error, Output};

const SIDE: usize = 640;
/// The first view's turn and both views' tilt, in radians: oblique, so that a box shows three faces.
const TURN: f64 = 0.9;
const TILT: f64 = 0.4;
/// The share of a view that the shape fills.
const FILL: f64 = 0.94;
/// The light on a face that is seen edge on.
const AMBIENT: f64 = 0.45;
/// The barycentric coordinates of a pixel that a triangle covers. The slack closes the seams.
const COVERED: std::ops::RangeInclusive<f64> = -1e-9..=1.1;
/// The pixels above the views that the title takes.
const TITLE_HEIGHT: i32 = 45;

/// The nearest depth so far at each pixel, with its value and light.
struct Screen(Vec<(f64, f64, f64)>);

impl Screen {
    /// Offers each pixel of a box what `shade` gives for its centre.
    fn paint(
        &mut self,
        [x, y]: [(f64, f64); 2],
        shade: impl Fn(f64, f64) -> Option<(f64, f64, f64)>,
    ) {
        let pixels = |(low, high): (f64, f64)| low as usize..(high as usize + 1).min(SIDE);
        for (across, down) in pixels(x).flat_map(|across| pixels(y).map(move |down| (across, down)))
        {
            let pixel = &mut self.0[down * SIDE + across];
            *pixel = shade(across as f64 + 0.5, down as f64 + 0.5)
                .filter(|shaded| shaded.0 > pixel.0)
                .unwrap_or(*pixel);
        }
    }
}

/// The vertices in pixels, with the depth towards the viewer last.
fn project(vertices: &[[f64; 3]], turn: f64) -> Vec<[f64; 3]> {
    let ((sine, cosine), (rise, run)) = (turn.sin_cos(), (TILT * turn.cos().signum()).sin_cos());
    let view = |&[x, y, z]: &[f64; 3]| {
        [
            cosine * x + sine * z,
            rise * (cosine * z - sine * x) - run * y,
            run * (cosine * z - sine * x) + rise * y,
        ]
    };
    let viewed: Vec<[f64; 3]> = vertices.iter().map(view).collect();
    let ranges = [0, 1, 2].map(|axis| range(viewed.iter().map(|point| point[axis])));
    let scale = FILL * SIDE as f64 / (ranges[0].1 - ranges[0].0).max(ranges[1].1 - ranges[1].0);
    viewed
        .iter()
        .map(|point| {
            [0, 1, 2].map(|axis| {
                (point[axis] - ranges[axis].0.midpoint(ranges[axis].1)) * scale + SIDE as f64 / 2.0
            })
        })
        .collect()
}

/// Paints each triangle, brighter the more it faces the viewer.
fn paint_faces(screen: &mut Screen, points: &[[f64; 3]], triangles: &[[u32; 3]], values: &[f64]) {
    for corners in triangles {
        let [a, b, c] = corners.map(|corner| points[corner as usize]);
        let at = corners.map(|corner| values[corner as usize]);
        let normal = [(1, 2), (2, 0), (0, 1)]
            .map(|(i, j)| (b[i] - a[i]) * (c[j] - a[j]) - (b[j] - a[j]) * (c[i] - a[i]));
        let facing = normal[2].abs() / normal[0].hypot(normal[1]).hypot(normal[2]);
        let light = AMBIENT + (1.0 - AMBIENT) * facing;
        let around = [0, 1].map(|k| (a[k].min(b[k]).min(c[k]), a[k].max(b[k]).max(c[k])));
        screen.paint(around, |x, y| {
            let shares = [(b, c), (c, a), (a, b)]
                .map(|(p, q)| ((p[0] - x) * (q[1] - y) - (p[1] - y) * (q[0] - x)) / normal[2]);
            let mix = |ends: [f64; 3]| (0..3).map(|k| shares[k] * ends[k]).sum();
            let is_covered = shares.iter().all(|share| COVERED.contains(share));
            is_covered.then(|| (mix([a[2], b[2], c[2]]), mix(at), light))
        });
    }
}

/// Paints a cloud as dots just large enough to hide its far side, dimmer with depth.
fn paint_dots(screen: &mut Screen, points: &[[f64; 3]], values: &[f64]) {
    let radius = (1.6 * SIDE as f64 / (points.len() as f64).sqrt()).clamp(1.0, 8.0);
    for (point, &value) in points.iter().zip(values) {
        let light = (0.3 + 0.7 * point[2] / SIDE as f64).clamp(0.4, 1.0);
        screen.paint([0, 1].map(|k| (point[k] - radius, point[k] + radius)), |x, y| {
            ((x - point[0]).hypot(y - point[1]) <= radius).then_some((point[2], value, light))
        });
    }
}

pub(crate) fn write_shaded(
    vertices: &[[f64; 3]],
    triangles: &[[u32; 3]],
    fields: &[(&str, Vec<f64>)],
    look: &super::Look,
    output: &mut Output,
) -> Result<(), Error> {
    // The views also take the margins that axes would have.
    canvas::write(
        output,
        look.title.as_deref(),
        fields.len(),
        (2 * SIDE as u32 - 100, SIDE as u32 - 50),
        |at, plot, bar| {
            let (name, values) = &fields[at];
            let colours = Colours::of_result(look, at, values.iter().copied());
            for (side, turn) in [TURN, TURN + std::f64::consts::PI].into_iter().enumerate() {
                let points = project(vertices, turn);
                let mut screen = Screen(vec![(f64::NEG_INFINITY, 0.0, 0.0); SIDE * SIDE]);
                if triangles.is_empty() {
                    paint_dots(&mut screen, &points, values);
                } else {
                    paint_faces(&mut screen, &points, triangles, values);
                }
                for (at, (depth, value, light)) in screen.0.into_iter().enumerate() {
                    if depth.is_finite() {
                        let pixel =
                            ((side * SIDE + at % SIDE) as i32, (at / SIDE) as i32 + TITLE_HEIGHT);
                        plot.draw_pixel(pixel, &lit(colours.of(value), light))?;
                    }
                }
            }
            canvas::title(plot, name)?;
            canvas::colour_bar(bar, &colours)
        },
    )
}
