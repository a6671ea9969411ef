//! `meshfree interpolate`.

use clap::Args;

use crate::args::outputs::{announce, commit, second_output};
use crate::args::reading::Reading;
use crate::args::samples::{Samples, fit, survey};
use crate::args::targets::{Targets, answer};
use crate::console::Console;
use crate::failure::Failure;

const EXAMPLES: &str = "Examples:
  meshfree interpolate survey.csv --grid 500x500 -o map.png
  meshfree interpolate survey.xlsx --spacing 25 --max-distance 200 --crs EPSG:32633 -o map.tif
  meshfree interpolate survey.csv --at wells.csv --kernel cubic --derivative dx --power -o -
  meshfree interpolate holes.tif --like holes.tif -o filled.tif
  meshfree interpolate wells.shp --spacing 10 --clip basin.geojson --levels 20,40 -o heads.geojson";

/// Fit samples, and evaluate the fit on a grid or at given points
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Interpolate {
    #[command(flatten)]
    samples: Samples,
    #[command(flatten)]
    targets: Targets,
    /// Also save the model, for `meshfree evaluate`
    #[arg(long, value_name = "MODEL")]
    save: Option<std::path::PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

impl Interpolate {
    pub(crate) fn run(self, console: &Console) -> Result<(), Failure> {
        let mut output = self.targets.open(&self.samples.inputs())?;
        let inputs = self.targets.inputs(&self.samples.inputs());
        let mut saved = second_output(self.save.as_deref(), &self.targets.output, &inputs)?;
        let (mut recipe, question) = (self.samples.recipe()?, self.targets.question()?);
        if self.fills_holes() {
            recipe.keep_values()?;
        }
        let (dataset, region) = self.samples.read(self.reading.options(), console)?;
        let export = self.targets.export(
            self.reading.options().beside(&dataset),
            region.as_deref(),
            console,
        )?;
        let survey = survey(&recipe, &dataset, export.wanted(), console)?;
        drop(dataset);
        let results =
            question.plan(export, &survey.coordinates, &survey.names, region.as_deref())?;
        announce(&results, console);

        let model = fit(&recipe, &survey, &question.operators(&survey.coordinates)?, console)?;
        drop(survey);
        if let Some(file) = &mut saved {
            std::io::Write::write_all(file, &model.to_bytes()?)?;
        }
        answer(model, &question, &results, &mut output, console)?;
        if let Some(file) = saved {
            file.commit()?;
        }
        commit(&results, output, &self.targets.output, "targets", console)
    }

    /// Whether a raster is written on its own grid, where its cells should keep their values.
    fn fills_holes(&self) -> bool {
        let place = self.samples.path.canonicalize().ok();
        place.is_some()
            && self.targets.like.as_ref().is_some_and(|like| like.canonicalize().ok() == place)
    }
}
