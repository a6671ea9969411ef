//! `meshfree interpolate`.

use std::io::Write;
use std::sync::Arc;

use clap::Args;
use meshfree::data::Wanted;
use meshfree::io::Output;
use meshfree::{Filling, Model};

use crate::args::outputs::{announce, check_apart, commit, second_output};
use crate::args::reading::Reading;
use crate::args::samples::{Samples, fit, tell_survey};
use crate::args::targets::{Targets, answer, fill};
use crate::console::Console;
use crate::failure::Failure;

const EXAMPLES: &str = "Examples:
  meshfree interpolate survey.csv --grid 500x500 -o map.png --report map.html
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

/// The model stays, even if the reader of the results goes away.
fn save(model: &Model, file: Option<Output>) -> Result<(), Failure> {
    let Some(mut file) = file else { return Ok(()) };
    file.write_all(&model.to_bytes()?)?;
    Ok(file.commit()?)
}

impl Interpolate {
    pub(crate) fn run(self, console: &Console) -> Result<(), Failure> {
        let mut output = self.targets.open(&self.samples.inputs())?;
        let inputs = self.targets.inputs(&self.samples.inputs());
        let saved = second_output(self.save.as_deref(), &self.targets.output, &inputs)?;
        check_apart(self.save.as_deref(), self.targets.looks.report.as_deref())?;
        let report = self.targets.open_report(&self.samples.inputs())?;
        let (recipe, question) = (self.samples.recipe()?, self.targets.question()?);
        let (dataset, region) = self.samples.read(self.reading.options(), console)?;
        if let Some(polygons) = self.targets.polygons()? {
            let survey = recipe.survey(&dataset, Wanted::Axes(2))?;
            tell_survey(&survey, console);
            let model = fit(&recipe, &survey, &[], Model::summary, console)?;
            save(&model, saved)?;
            self.targets.write_means(&model, &polygons, output, console)?;
            return self.targets.report(report, &model, &question, console);
        }
        let dataset = Arc::new(dataset);
        let filling = self
            .is_like_itself()
            .then(|| Filling::new(dataset.clone(), &recipe, &question))
            .transpose()?
            .flatten();
        let filling = filling.map(|own| {
            if saved.is_some() || report.is_some() { own.with_all_cells() } else { own }
        });
        let (export, survey) = match &filling {
            Some(filling) => (
                self.targets.export_to(meshfree::Targets::Like(dataset.clone()))?,
                filling.survey(&recipe)?,
            ),
            None => {
                question.check_without_a_raster()?;
                let export = self.targets.export(
                    self.reading.options().beside(&dataset),
                    region.as_deref(),
                    console,
                )?;
                let survey = recipe.survey(&dataset, export.wanted())?;
                (export, survey)
            }
        };
        drop(dataset);
        tell_survey(&survey, console);
        let results = question.plan(
            export,
            &survey.coordinates,
            &survey.names,
            (region.as_deref(), &recipe.covariates),
            &recipe.options,
        )?;
        announce(&results, console);

        let mut model = fit(
            &recipe,
            &survey,
            &question.operators(&survey.coordinates)?,
            Model::summary,
            console,
        )?;
        drop(survey);
        save(&model, saved)?;
        match &filling {
            Some(filling) => fill(filling, &model, &question, &results, &mut output, console)?,
            None => model = answer(model, &question, &results, &mut output, console)?,
        }
        commit(&results, output, &self.targets.output, "targets", console)?;
        self.targets.report(report, &model, &question, console)
    }

    /// Whether the samples are written on their own grid.
    fn is_like_itself(&self) -> bool {
        let place = self.samples.path.canonicalize().ok();
        place.is_some()
            && self.targets.like.as_ref().is_some_and(|like| like.canonicalize().ok() == place)
    }
}
