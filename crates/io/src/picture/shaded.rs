//! A mesh or a point cloud, coloured by a value and lit from the viewer, seen from two sides.

use super::canvas;
use super::scale::{Colours, range};
use crate::{Error, Mesh, Output};

const SIDE: usize = 640;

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
fn project(mesh: &Mesh, turn: f64) -> Vec<[f64; 3]> {
    let ((sine, cosine), (rise, run)) = (turn.sin_cos(), (0.4 * (turn.cos().signum())).sin_cos());
    let view = |&[x, y, z]: &[f64; 3]| {
        [
            cosine * x + sine * z,
            rise * (cosine * z - sine * x) - run * y,
            run * (cosine * z - sine * x) + rise * y,
        ]
    };
    let viewed: Vec<[f64; 3]> = mesh.vertices.iter().map(view).collect();
    let ranges = [0, 1, 2].map(|axis| range(viewed.iter().map(|point| point[axis])));
    let scale = 0.94 * SIDE as f64 / (ranges[0].1 - ranges[0].0).max(ranges[1].1 - ranges[1].0);
    viewed
        .iter()
        .map(|point| {
            [0, 1, 2].map(|axis| {
                (point[axis] - ranges[axis].0.midpoint(ranges[axis].1)) * scale + SIDE as f64 / 2.0
            })
        })
        .collect()
}

fn render(mesh: &Mesh, values: &[f64], turn: f64) -> Screen {
    let (points, mut screen) =
        (project(mesh, turn), Screen(vec![(f64::NEG_INFINITY, 0.0, 0.0); SIDE * SIDE]));
    for corners in &mesh.triangles {
        let ([a, b, c], at) = (
            corners.map(|corner| points[corner as usize]),
            corners.map(|corner| values[corner as usize]),
        );
        let normal = [0, 1, 2].map(|k| {
            (b[(k + 1) % 3] - a[(k + 1) % 3]) * (c[(k + 2) % 3] - a[(k + 2) % 3])
                - (b[(k + 2) % 3] - a[(k + 2) % 3]) * (c[(k + 1) % 3] - a[(k + 1) % 3])
        });
        let light = 0.45 + 0.55 * normal[2].abs() / normal[0].hypot(normal[1]).hypot(normal[2]);
        screen.paint(
            [0, 1].map(|k| (a[k].min(b[k]).min(c[k]), a[k].max(b[k]).max(c[k]))),
            |x, y| {
                let shares = [(b, c), (c, a), (a, b)]
                    .map(|(p, q)| ((p[0] - x) * (q[1] - y) - (p[1] - y) * (q[0] - x)) / normal[2]);
                let mix = |ends: [f64; 3]| (0..3).map(|k| shares[k] * ends[k]).sum();
                shares
                    .iter()
                    .all(|&share| (-1e-9..=1.1).contains(&share))
                    .then(|| (mix([a[2], b[2], c[2]]), mix(at), light))
            },
        );
    }
    let radius = (1.6 * SIDE as f64 / (points.len() as f64).sqrt()).clamp(1.0, 8.0);
    for (point, &value) in points.iter().zip(values).filter(|_| mesh.triangles.is_empty()) {
        let light = (0.3 + 0.7 * point[2] / SIDE as f64).clamp(0.4, 1.0);
        screen.paint([0, 1].map(|k| (point[k] - radius, point[k] + radius)), |x, y| {
            ((x - point[0]).hypot(y - point[1]) <= radius).then_some((point[2], value, light))
        });
    }
    screen
}

pub(crate) fn write_shaded(
    mesh: &Mesh,
    name: &str,
    values: &[f64],
    output: &mut Output,
) -> Result<(), Error> {
    let colours = Colours::new(values.iter().copied());
    canvas::write(output, 1, (2 * SIDE as u32 - 100, SIDE as u32 - 50), |_, plot, bar| {
        for (side, turn) in [0.9, 0.9 + std::f64::consts::PI].into_iter().enumerate() {
            for (at, (_, value, light)) in render(mesh, values, turn)
                .0
                .into_iter()
                .enumerate()
                .filter(|(_, pixel)| pixel.0.is_finite())
            {
                plot.draw_pixel(
                    ((side * SIDE + at % SIDE) as i32, (at / SIDE) as i32 + 45),
                    &colours.of(value, light),
                )?;
            }
        }
        canvas::title(plot, name)?;
        canvas::colour_bar(bar, &colours)
    })
}
