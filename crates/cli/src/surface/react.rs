//! `meshfree surface react`.

use std::path::{Path, PathBuf};

use clap::Args;
use meshfree::io::Output;
use meshfree::ndarray::Array2;
use meshfree::pde::{self, Stepping};
use rayon::prelude::*;

use super::Common;
use super::setup::Setup;
use crate::console::Console;
use crate::expression::Expression;
use crate::failure::Failure;
use crate::samples::Numbers;

/// The fewest usual steps, and the longest as a share of the reaction's shortest time.
const FEWEST_STEPS: f64 = 200.0;
const STEP_SHARE: f64 = 0.1;
/// If steps of twice the length change the result by this share of its range, the user is told.
const DOUBTFUL: f64 = 0.05;

#[derive(Args)]
pub(crate) struct React {
    /// u at time 0, and given again, v; `noise` is random, from -1 to 1
    #[arg(long, value_name = "EXPR", required = true, allow_hyphen_values = true)]
    initial: Vec<Expression>,
    /// f, and given again, g; they may use u, v and t
    #[arg(long, value_name = "EXPR", required = true, allow_hyphen_values = true)]
    rate: Vec<Expression>,
    /// The diffusivities of u and of v
    #[arg(long, value_name = "DU,DV", allow_hyphen_values = true)]
    diffusivity: Numbers,
    /// The final time
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    time: f64,
    /// The longest time step [default: from the reaction's rates, and checked]
    #[arg(long, allow_negative_numbers = true)]
    dt: Option<f64>,
    /// Also write N earlier states, evenly spaced from time 0, as OUT with _0000, _0001, … before its extension
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..10_000))]
    frames: Option<u16>,
    #[command(flatten)]
    common: Common,
}

/// The two rates, each with the data that it uses.
struct Rates<'a> {
    setup: &'a Setup,
    rates: Vec<(Expression, Vec<Vec<f64>>)>,
}

impl Rates<'_> {
    fn at(&self, time: f64, fields: &[&[f64]]) -> Vec<Vec<f64>> {
        let points = self.setup.solver().points();
        let rate = |(expression, data): &(Expression, Vec<Vec<f64>>)| {
            let value = |row: usize, name: usize| match name {
                0 | 1 => fields[name][row],
                2 => time,
                _ => data[name - 3][row],
            };
            (0..points.len())
                .into_par_iter()
                .with_min_len(1024)
                .map(|row| expression.at(points[row], &|name| value(row, name)))
                .collect()
        };
        self.rates.iter().map(rate).collect()
    }

    /// A bound on the Jacobian at the start: one over the reaction's shortest time.
    fn speed(&self, initial: &[(f64, Vec<f64>)]) -> f64 {
        const NUDGE: f64 = 1e-6;
        let fields: Vec<&[f64]> = initial.iter().map(|(_, values)| &values[..]).collect();
        let before = self.at(0.0, &fields).concat();
        let by_field = |k: usize| {
            let step = NUDGE * fields[k].iter().fold(NUDGE, |size, x| size.max(x.abs()));
            let (nudged, mut moved): (Vec<f64>, _) =
                (fields[k].iter().map(|x| x + step).collect(), fields.clone());
            moved[k] = &nudged;
            self.at(0.0, &moved)
                .concat()
                .iter()
                .zip(&before)
                .fold(0.0, |most: f64, (a, b)| most.max((a - b).abs() / step))
        };
        by_field(0) + by_field(1)
    }
}

fn side_by_side(fields: &[impl AsRef<[f64]>]) -> Array2<f64> {
    Array2::from_shape_fn((fields[0].as_ref().len(), fields.len()), |(row, k)| {
        fields[k].as_ref()[row]
    })
}

fn frame_path(path: &Path, number: usize) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("_{number:04}."));
    name.push(path.extension().unwrap_or_default());
    path.with_file_name(name)
}

impl React {
    pub(super) fn run(self, console: &Console) -> Result<(), Failure> {
        let (path, output) = self.common.open()?;
        if [self.initial.len(), self.rate.len(), self.diffusivity.0.len()] != [2; 3] {
            return Err(Failure::input(
                "give --initial twice, --rate twice and two numbers to --diffusivity: first for u, then for v",
            ));
        } else if self.frames.is_some() && path.extension().is_none() {
            return Err(Failure::input("--frames needs a file as the output"));
        }
        let setup = self.common.setup(f64::INFINITY, console)?;
        let writer = setup.writer(path, &["u".to_owned(), "v".to_owned()])?;
        let start = |(&diffusivity, expression)| Ok((diffusivity, setup.function(expression)?));
        let initial: Vec<(f64, Vec<f64>)> = self
            .diffusivity
            .0
            .iter()
            .zip(&self.initial)
            .map(start)
            .collect::<Result<_, Failure>>()?;
        let bound = self.rate.iter().map(|rate| setup.bind(rate, &["u", "v", "t"]));
        let rates = Rates { setup: &setup, rates: bound.collect::<Result<_, _>>()? };

        let frames = self.frames.map_or(1.0, f64::from);
        let wanted = self.dt.map_or_else(
            || FEWEST_STEPS.max(self.time * rates.speed(&initial) / STEP_SHARE),
            |dt| self.time / dt,
        );
        let per_frame = (wanted / frames).ceil();
        let dt = if per_frame >= 1.0 && self.time > 0.0 {
            self.time / (per_frame * frames)
        } else {
            self.dt.unwrap_or(1.0)
        };
        console.note(format_args!("stepping with --dt {dt:.3e}"));
        let stepping =
            |dt: f64| Stepping::until(self.time).with_step(dt).with_progress(console.progress());
        let (mut states, mut step) = (Vec::new(), 0_usize);
        let mut recorded = |time: f64, fields: &[&[f64]]| {
            states.extend(
                (self.frames.is_some() && step.is_multiple_of(per_frame as usize))
                    .then(|| side_by_side(fields)),
            );
            step += 1;
            Ok(rates.at(time, fields))
        };
        let last = setup.solver().react(&initial, &mut recorded, &stepping(dt))?;
        if self.dt.is_none() {
            let coarse = setup.solver().react(
                &initial,
                &mut |time, fields| Ok(rates.at(time, fields)),
                &stepping(2.0 * dt),
            );
            warn_of_steps(&last, coarse, console);
        }
        for (number, state) in states.iter().enumerate() {
            let mut frame = Output::create(&frame_path(path, number), &self.common.inputs())?;
            writer.write(state, &mut frame)?;
            frame.commit()?;
        }
        writer.finish(&side_by_side(&last), output, path, console)
    }
}

fn warn_of_steps(fine: &[Vec<f64>], coarse: Result<Vec<Vec<f64>>, pde::Error>, console: &Console) {
    let largest =
        |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, |size: f64, x| size.max(x.abs()));
    let differs = |(one, other): (&Vec<f64>, &Vec<f64>)| {
        largest(&mut one.iter().zip(other).map(|(a, b)| a - b))
            > DOUBTFUL * largest(&mut one.iter().copied())
    };
    if !coarse.is_ok_and(|coarse| !fine.iter().zip(&coarse).any(differs)) {
        console.warn("steps of twice the length give another result, so this one may depend on its steps too; give a smaller --dt");
    }
}
