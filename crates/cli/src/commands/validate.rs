//! `meshfree validate`.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use meshfree::data::{Dataset, Pick, Selection, Wanted};
use meshfree::io::{Output, write_error_plot};
use meshfree::{Checked, Compared, Errors, Model, PartSettings};
use serde_json::json;

use crate::args::reading::{Reading, read_and_warn};
use crate::args::samples::{Samples, fit, tell_survey};
use crate::console::Console;
use crate::failure::Failure;
use crate::summary;

const EXAMPLES: &str = "Examples:
  meshfree validate survey.csv -o errors.png
  meshfree validate survey.csv --kernel cubic --against checks.csv --json";

/// Measure a model's errors, by cross-validation or against other samples
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Validate {
    /// Predict the values in this table instead of cross-validating
    #[arg(long, value_name = "FILE")]
    against: Option<PathBuf>,
    /// Also draw predicted against actual values, and a map of the errors, to a .png
    #[arg(long, short, value_name = "PICTURE")]
    output: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    samples: Samples,
    #[command(flatten)]
    reading: Reading,
}

impl Validate {
    pub(crate) fn run(self, console: &Console) -> Result<(), Failure> {
        let (mut picture, recipe) = (self.open()?, self.samples.recipe()?);
        let (dataset, region) = self.samples.read(self.reading.options(), console)?;
        let beside = self.samples.with_labels(self.reading.options().beside(&dataset));
        let beside = region.iter().fold(beside, |options, name| options.with_labels(name));
        let other = self
            .against
            .as_deref()
            .map(|path| read_and_warn(path, &beside, console))
            .transpose()?;
        let survey =
            recipe.survey(&dataset, other.as_ref().map_or(Wanted::Unknown, Wanted::Rows))?;
        tell_survey(&survey, console);
        if picture.is_some() && survey.values.ncols() > 1 {
            return Err(Failure::input(
                "the picture shows one value column; name it with --values",
            ));
        }
        let model = fit(&recipe, &survey, &[], console)?;
        let checked = match &other {
            Some(other) => check(&model, other, (&dataset, &survey.selection), console)?,
            None => model.check_held_out()?,
        };
        let errors =
            checked.summary().map_err(|error| error.about(other.as_ref().unwrap_or(&dataset)))?;
        if let Some(output) = &mut picture {
            let (Checked { sites, actual, errors, .. }, axes) =
                (&checked, model.coordinates().names());
            write_error_plot(
                output,
                &model.names()[0],
                &axes,
                sites.view(),
                actual.view(),
                errors.view(),
            )?;
        }
        let mut stdout = std::io::stdout();
        if self.json {
            writeln!(stdout, "{}", as_json(&model, &errors))?;
        } else {
            write_text(&mut stdout, &model, &errors)?;
        }
        Ok(picture.map_or(Ok(()), Output::commit)?)
    }

    fn open(&self) -> Result<Option<Output>, Failure> {
        let Some(path) = &self.output else { return Ok(None) };
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) {
            return Err(Failure::input(format!("{}: the picture must be a .png", path.display())));
        }
        let inputs: Vec<_> =
            self.samples.inputs().into_iter().chain(self.against.as_deref()).collect();
        Ok(Some(Output::create(path, &inputs)?))
    }
}

fn as_json(model: &Model, errors: &Errors) -> serde_json::Value {
    let mut report = json!(errors);
    report["flags"] = model.flags().into();
    let compared = |one: &Compared| json!({"flags": model.flags_for(&one.settings), "rmse": one.rmse, "weight": one.weight, "reason": one.reason});
    report["compared"] = model.compared().iter().map(compared).collect();
    if summary::differ(model) {
        let describe = |part: PartSettings<'_>| {
            let (values, flags) = (summary::values(model, &part), model.flags_for(part.settings));
            json!({"values": values, "region": part.region, "flags": flags})
        };
        report["parts"] = model.parts().map(describe).collect();
    }
    report
}

fn write_text(out: &mut impl Write, model: &Model, errors: &Errors) -> std::io::Result<()> {
    let Errors { n, rmse, mae, max_error, .. } = errors;
    writeln!(out, "n          {n}\nrmse       {rmse}\nmae        {mae}\nmax_error  {max_error}")?;
    if !model.compared().is_empty() {
        writeln!(out, "\nheld-out rmse and weight of the candidates, the likeliest first:")?;
    }
    for one in model.compared() {
        writeln!(
            out,
            "{:<10.4e} {}\n{:<10} {}",
            one.rmse,
            model.flags_for(&one.settings),
            one.weight,
            one.reason
        )?;
    }
    Ok(())
}

/// The model's errors at other samples. Two files without headers have their columns in the same places.
fn check(
    model: &Model,
    other: &Dataset,
    (own, chosen): (&Dataset, &Selection),
    console: &Console,
) -> Result<Checked, Failure> {
    let (mut other, mut values) = (std::borrow::Cow::Borrowed(other), Pick::Open);
    if own.name(0).is_none() && other.name(0).is_none() {
        let places =
            Pick::Places([&chosen.coordinates[..], &chosen.values].concat()).find(&other)?;
        other.to_mut().columns = places.iter().map(|&place| other.columns[place].clone()).collect();
        values = Pick::Places((chosen.coordinates.len()..places.len()).collect());
    }
    let checked = model.check_against(&other, &values)?;
    let [coordinates, values] = checked.columns.each_ref().map(|columns| other.listed(columns));
    console.note(format_args!("{}: coordinates {coordinates}; values {values}", other.source));
    console.tell_of(&checked.origin, checked.notices.clone());
    Ok(checked)
}
