//! `meshfree validate`.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use meshfree::data::{Dataset, Pick, Selection, Survey, Wanted};
use meshfree::io::{Format, Output};
use meshfree::wording::significant;
use meshfree::{Checked, Compared, Model, PartSettings, Report, Scores, Validation};
use serde_json::json;

use crate::args::reading::{Reading, read_and_warn};
use crate::args::report::Looks;
use crate::args::samples::{Samples, fit, tell_survey};
use crate::console::Console;
use crate::failure::Failure;
use crate::summary;

const EXAMPLES: &str = "Examples:
  meshfree validate survey.csv -o errors.png --report survey.html
  meshfree validate survey.csv --hold-out line -o errors.csv
  meshfree validate survey.csv --kernel cubic --against checks.csv --json";

/// The digits of a printed figure.
const DIGITS: usize = 4;

/// Measure a model's errors, by cross-validation or against other samples
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Validate {
    /// Predict the values in this table instead of cross-validating
    #[arg(long, value_name = "FILE")]
    against: Option<PathBuf>,
    /// Leave out whole groups: the rows that have one label in this column, such as a survey line
    #[arg(long, value_name = "COLUMN", conflicts_with = "against")]
    hold_out: Option<String>,
    /// Also write each site's prediction, error and deviation to a table, or draw them to a .png
    #[arg(long, short, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    samples: Samples,
    #[command(flatten)]
    looks: Looks,
    #[command(flatten)]
    reading: Reading,
}

impl Validate {
    pub(crate) fn run(self, console: &Console) -> Result<(), Failure> {
        let ((output, page), mut recipe) = (self.open()?, self.samples.recipe()?);
        recipe.columns.groups = self.hold_out.clone().into();
        let options =
            self.hold_out.iter().fold(self.reading.options(), |own, name| own.with_labels(name));
        let (dataset, region) = self.samples.read(options, console)?;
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
        if let Some(path) = &self.output {
            Checked::check_format(Format::of(path)?, survey.values.ncols())?;
        }
        let validation = validation(&survey)?;

        let model = fit(&recipe, &survey, &[], Model::description, console)?;
        let mut checked = match &other {
            Some(other) => check(&model, other, (&dataset, &survey.selection), console)?,
            None => model.check_held_out(&validation)?,
        };
        let scores = checked
            .scores(None)
            .map_err(|error| error.about(other.as_ref().unwrap_or(&dataset)))?;
        let text = if self.json {
            format!("{}\n", as_json(&model, &checked, &scores))
        } else {
            as_text(&model, &checked)
        };
        // Where the table takes standard output, the figures go beside the notes.
        match self.output.as_deref() == Some(Path::new("-")) {
            true => console.note(text.trim_end()),
            false => std::io::stdout().write_all(text.as_bytes())?,
        }
        if let Some((output, path)) = output.zip(self.output.as_deref()) {
            if other.is_none() {
                checked.align(survey.sites.view())?;
            }
            checked.write(&model, &self.looks.look()?, output, path)?;
        }
        let mut report = Report::default();
        report.checked = Some(&checked);
        self.looks.write(page, &model, report, console)
    }

    /// Opens any output, and any report.
    fn open(&self) -> Result<(Option<Output>, Option<Output>), Failure> {
        let inputs: Vec<_> =
            self.samples.inputs().into_iter().chain(self.against.as_deref()).collect();
        let (look, format) =
            (self.looks.look()?, self.output.as_deref().map(Format::of).transpose()?);
        let is_drawn = format.is_some_and(|own| own.holds() == meshfree::io::Holds::Picture);
        if self.looks.report.is_none()
            && (look.range.is_some() || look.shade || (look.title.is_some() && !is_drawn))
        {
            return Err(Failure::input(
                "--title, --range and --shade belong to the report here; give --report",
            ));
        }
        let output =
            self.output.as_deref().map(|path| Output::create(path, &inputs)).transpose()?;
        Ok((
            output,
            self.looks.open(self.output.as_deref().unwrap_or(&self.samples.path), &inputs)?,
        ))
    }
}

fn validation(survey: &Survey) -> Result<Validation, meshfree::Error> {
    let plain = Validation::new().with_std(true);
    Ok(survey
        .groups
        .iter()
        .try_fold(plain, |own, labels| own.with_groups(survey.sites.view(), labels))?)
}

fn as_json(model: &Model, checked: &Checked, scores: &Scores) -> serde_json::Value {
    let mut report = json!(scores);
    (report["held_out"], report["flags"]) = (checked.held_out().into(), model.flags().into());
    let of_column =
        |(column, name): (usize, &String)| (name.clone(), json!(checked.scores(Some(column)).ok()));
    report["values"] = model.names().iter().enumerate().map(of_column).collect();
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

/// The figures of each value column, which has its own units; then the candidates.
fn as_text(model: &Model, checked: &Checked) -> String {
    let mut lines = vec![format!("held out: {}", checked.held_out())];
    for (column, name) in model.names().iter().enumerate() {
        let Ok(scores) = checked.scores(Some(column)) else { continue };
        let name = name.replace(char::is_control, " ");
        lines.push(format!(
            "\nn          {:<10} the values of {name} that were predicted",
            scores.errors.n
        ));
        let known = scores
            .explained()
            .into_iter()
            .filter_map(|(name, figure, meaning)| Some((name, figure?, meaning)));
        lines.extend(known.map(|(name, figure, meaning)| {
            format!("{name:<10} {:<10} {meaning}", significant(figure, DIGITS))
        }));
    }
    if let Some(chosen) = model.compared().first() {
        lines.push("\nthe candidates: each one's weight in the map, and its error in the search over that of the first".to_owned());
        for one in model.compared() {
            let ratio = if one.rmse == chosen.rmse { 1.0 } else { one.rmse / chosen.rmse };
            lines.push(format!("{:<5.2} {:<6} {}", one.weight, significant(ratio, 3), one.reason));
            lines.push(format!("{:13}{}", "", model.flags_for(&one.settings)));
        }
    }
    lines.join("\n") + "\n"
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
