//! `meshfree evaluate`.

use std::path::PathBuf;

use clap::Args;
use meshfree::Model;
use meshfree::data::Crs;

use crate::args::outputs::{announce, commit};
use crate::args::reading::Reading;
use crate::args::targets::{Targets, answer};
use crate::console::Console;
use crate::failure::Failure;

const EXAMPLES: &str = "Examples:
  meshfree interpolate survey.csv --grid 100 -o draft.png --save survey.npz
  meshfree evaluate survey.npz --spacing 10 -o map.tif";

/// Evaluate a saved model
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Evaluate {
    /// The file that `interpolate --save` wrote
    model: PathBuf,
    /// The coordinate system of a model that has none
    #[arg(long, value_name = "EPSG:N")]
    crs: Option<Crs>,
    #[command(flatten)]
    targets: Targets,
    #[command(flatten)]
    reading: Reading,
}

impl Evaluate {
    pub(crate) fn run(self, console: &Console) -> Result<(), Failure> {
        let mut output = self.targets.open(&[&self.model])?;
        let report = self.targets.open_report(&[&self.model])?;
        let mut model = Model::load(&self.model)?;
        if let Some(crs) = &self.crs {
            model = model.with_crs(crs)?;
        }
        console.note(model.summary());
        console.note(format_args!(
            "{}: {} sites, fitted with {}",
            self.model.display(),
            model.sites(),
            model.flags()
        ));
        crate::summary::note_model(&model, console);
        for warning in model.warnings() {
            console.warn(warning);
        }
        let question = self.targets.question()?;
        if let Some(polygons) = self.targets.polygons()? {
            self.targets.write_means(&model, &polygons, output, console)?;
            return self.targets.report(report, &model, &question, console);
        }
        // The targets are the only table here, so the options on layout are theirs.
        let export = self.targets.export(self.reading.options(), model.region(), console)?;
        let results = model.plan(export, &question)?;
        announce(&results, console);
        let model = answer(model, &question, &results, &mut output, console)?;
        commit(&results, output, &self.targets.output, "targets", console)?;
        self.targets.report(report, &model, &question, console)
    }
}
