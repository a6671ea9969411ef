//! `meshfree surface react`.

use std::path::{Path, PathBuf};

use clap::Args;
use meshfree::io::Output;
use meshfree::ndarray::{Array2, Axis};
use meshfree::pde::react;
use meshfree::{Given, Notice};

use super::common::Common;
use super::setup::{Detail, Setup};
use crate::args::values::Numbers;
use crate::console::Console;
use crate::expression::Expression;
use crate::failure::Failure;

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
        let setup = Setup::new(&self.common, Detail::default(), console)?;
        let results = setup.results(path, &["u".to_owned(), "v".to_owned()], console)?;
        let start = |(&diffusivity, expression)| Ok((diffusivity, setup.function(expression)?));
        let initial: Vec<(f64, Vec<f64>)> = self
            .diffusivity
            .0
            .iter()
            .zip(&self.initial)
            .map(start)
            .collect::<Result<_, Failure>>()?;
        let bound = self.rate.iter().map(|rate| setup.bind(rate, &["u", "v", "t"]));
        let rates: Vec<_> = bound.collect::<Result<_, _>>()?;

        let mut reaction = |time: f64, fields: &[&[f64]]| {
            Ok(rates.iter().map(|rate| setup.at_nodes_with(rate, fields, &[time])).collect())
        };
        let frames = self.frames.map_or(0, usize::from);
        let reacted = react(
            setup.solver(),
            &initial,
            &mut reaction,
            (self.time, self.dt),
            frames,
            &console.progress(),
        )?;
        console.note(format_args!("stepped with --dt {:.3e}", reacted.dt));
        console.doubt(reacted.depends_on_steps.then_some(Notice::DependsOnSteps));
        if !reacted.frames.is_empty() {
            // All at once, so that the targets find their closest points only once.
            let states = side_by_side(&reacted.frames.iter().flatten().collect::<Vec<_>>());
            let values =
                results.evaluate(&mut setup.shape.solution(&setup.unknowns, states.view()))?;
            for (number, state) in values.axis_chunks_iter(Axis(1), 2).enumerate() {
                let mut frame = Output::create(&frame_path(path, number), &self.common.inputs())?;
                results.write(&mut Given(state), &mut frame, |_, _| ())?;
                frame.commit()?;
            }
        }
        setup.write(&results, side_by_side(&reacted.fields).view(), (path, output), console)
    }
}
