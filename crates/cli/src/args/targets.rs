//! The targets, what to compute at them, and where to write it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use clap::{ArgGroup, Args};
use meshfree::data::GridSize;
use meshfree::data::text::abridged;
use meshfree::io::{FieldFormat, Output, ReadOptions};
use meshfree::wording::flag;
use meshfree::{Area, Export, Model, Question, Results};

use super::reading::read;
use super::values::{Counts, Numbers, counts, ends};
use crate::console::Console;
use crate::failure::Failure;

#[derive(Args)]
#[command(next_help_heading = "Targets and output", group(ArgGroup::new("targets").required(true).args(["at", "grid", "spacing", "like"])))]
pub(crate) struct Targets {
    /// A table or mesh of targets; its coordinates are matched by name, or else by position
    #[arg(long, value_name = "FILE")]
    at: Option<PathBuf>,
    /// A grid with this many nodes along each axis
    #[arg(long, value_name = "NX[xNY[xNZ]]", value_parser = counts)]
    grid: Option<Counts>,
    /// A grid with this spacing; that of dates is in days
    #[arg(long, value_name = "H[,HY[,HZ]]", allow_hyphen_values = true)]
    spacing: Option<Numbers>,
    /// The grid and coordinate system of this raster
    #[arg(long, value_name = "RASTER")]
    pub(crate) like: Option<PathBuf>,
    /// The grid's extent [default: that of the --clip polygons, or else of the samples]
    #[arg(long, value_name = "x0,x1,y0,y1,...", value_parser = ends, allow_hyphen_values = true, conflicts_with_all = ["at", "like"])]
    bounds: Option<Numbers>,
    /// The output: .csv, .tsv, .parquet, .npy, .asc, .tif, .nc, .geojson, .vtk, .vtu, .ply, .obj or
    /// .png; `-` writes CSV to standard output
    #[arg(long, short, value_name = "OUT")]
    pub(crate) output: PathBuf,
    /// Also write a derivative, such as dx, dxy, laplacian or 2*dxx+dyy; may be repeated
    #[arg(long, value_name = "OP", allow_hyphen_values = true)]
    derivative: Vec<String>,
    /// Also write the power function, which bounds the error
    #[arg(long)]
    power: bool,
    /// Also write a standard deviation, in the data's units
    #[arg(long)]
    std: bool,
    /// Also write the power function times the fit's native norm: a bound in the data's units
    #[arg(long)]
    error_bound: bool,
    /// Also write these columns of --at, such as the targets' names
    #[arg(long, value_name = "COLUMN,...|all")]
    keep: Option<String>,
    /// Write contour lines to .geojson or on a .png, or closed isosurfaces to .ply or .obj
    #[arg(long, value_name = "A,B,...", allow_hyphen_values = true)]
    levels: Option<Numbers>,
    /// Leave targets empty that are farther than this from every site; with `inf`, even the farthest are wanted
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    max_distance: Option<f64>,
    /// Leave targets empty outside the polygons in this file, or outside the sites' convex hull
    #[arg(long, value_name = "FILE|hull")]
    clip: Option<PathBuf>,
}

impl Targets {
    /// The files that no output may replace: the `main` inputs, and those named here.
    pub(crate) fn inputs<'a>(&'a self, main: &[&'a Path]) -> Vec<&'a Path> {
        [&self.at, &self.like, &self.clip]
            .into_iter()
            .filter_map(Option::as_deref)
            .chain(main.iter().copied())
            .collect()
    }

    pub(crate) fn open(&self, main: &[&Path]) -> Result<Output, Failure> {
        FieldFormat::of(&self.output)?;
        Ok(Output::create(&self.output, &self.inputs(main))?)
    }

    pub(crate) fn question(&self) -> Result<Question, Failure> {
        let mut question = Question::default();
        (question.power, question.std, question.error_bound) =
            (self.power, self.std, self.error_bound);
        (question.derivatives, question.max_distance) =
            (self.derivative.clone(), self.max_distance);
        question.clip = self.clip.as_deref().map(Area::read).transpose()?;
        Ok(question)
    }

    /// Reads the targets, whose `region` column has labels.
    pub(crate) fn export(
        &self,
        options: ReadOptions,
        region: Option<&str>,
        console: &Console,
    ) -> Result<Export, Failure> {
        let options = region.into_iter().fold(options, ReadOptions::with_labels);
        let options = self.keep.as_deref().into_iter().fold(options, ReadOptions::with_kept);
        let numbers = |list: &Option<Numbers>| list.clone().map(|list| list.0);
        let targets = match (&self.at, &self.like, &self.grid) {
            (Some(path), ..) => meshfree::Targets::At(read(path, &options, console)?.into()),
            (_, Some(path), _) => meshfree::Targets::Like(read(path, &options, console)?.into()),
            (.., Some(Counts(counts))) => meshfree::Targets::Grid(GridSize::Counts(counts.clone())),
            _ => meshfree::Targets::Grid(GridSize::Spacing(
                numbers(&self.spacing).unwrap_or_default(),
            )),
        };
        let mut export = Export::new(FieldFormat::of(&self.output)?, targets);
        (export.bounds, export.keep, export.levels) =
            (numbers(&self.bounds), self.keep.clone(), numbers(&self.levels).unwrap_or_default());
        Ok(export)
    }
}

/// Writes a model's answers under one progress bar, without committing them.
pub(crate) fn answer(
    model: Model,
    question: &Question,
    results: &Results,
    output: &mut Output,
    console: &Console,
) -> Result<(), Failure> {
    if question.error_bound {
        let norms = model.names().iter().zip(model.native_norms()?);
        console.note(format_args!(
            "native norms: {}",
            abridged(norms.map(|(name, norm)| format!("{name} {norm:.6e}")))
        ));
    }
    // Where the current block starts among all the targets, and its size.
    let block = Arc::new(Mutex::new((0.0, 0.0)));
    let (current, all) = (block.clone(), results.targets() as f64);
    let model = model.with_progress(
        console.progress_within(move || current.lock().map_or((0.0, 1.0), |shares| *shares)),
    );
    let notices = results.write(&mut model.answers(question, results)?, output, |done, next| {
        if let Ok(mut shares) = block.lock() {
            *shares = (done as f64 / all, next as f64 / all);
        }
    })?;
    console.tell(notices, None, &results.wording(flag));
    Ok(())
}
