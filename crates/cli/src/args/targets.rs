//! The targets, what to compute at them, and where to write it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use clap::{ArgGroup, Args};
use meshfree::data::text::abridged;
use meshfree::data::{GridSize, Outline};
use meshfree::io::{Format, Holds, Output, ReadOptions, read_outline};
use meshfree::wording::flag;
use meshfree::{Area, Export, Filling, Given, Model, Notice, Question, Report, Results};

use super::outputs::commit;
use super::reading::read;
use super::report::Looks;
use super::values::{Counts, Numbers, counts, ends};
use crate::console::Console;
use crate::failure::Failure;

#[derive(Args)]
#[command(next_help_heading = "Targets and output", group(ArgGroup::new("targets").required(true).args(["at", "grid", "spacing", "like", "over"])))]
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
    /// The grid and coordinate system of this raster; if it is the samples, their holes are filled
    #[arg(long, value_name = "RASTER")]
    pub(crate) like: Option<PathBuf>,
    /// Polygons; each gets a row with its area and the mean of each value over it
    #[arg(long, value_name = "FILE", conflicts_with_all = ["bounds", "derivative", "power", "error_bound", "keep", "levels", "clip"])]
    over: Option<PathBuf>,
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
    /// Also write the chance that the value is above this level
    #[arg(long, value_name = "LEVEL", allow_negative_numbers = true)]
    exceed: Option<f64>,
    /// Also write this many draws of the field, given the data
    #[arg(long, value_name = "N")]
    simulate: Option<usize>,
    /// The seed of the draws [default: 0]
    #[arg(long, value_name = "S", requires = "simulate")]
    seed: Option<u64>,
    /// Also write these columns of --at, such as the targets' names
    #[arg(long, value_name = "COLUMN,...|all")]
    keep: Option<String>,
    /// Write contour lines to .geojson or on a .png, or closed isosurfaces to .ply or .obj
    #[arg(long, value_name = "A,B,...", allow_hyphen_values = true)]
    levels: Option<Numbers>,
    /// Leave targets empty that are farther than this from every site; with `inf`, even the farthest are wanted
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    max_distance: Option<f64>,
    /// Leave targets empty outside the polygons in this file, outside the sites' convex hull, or outside
    /// the outline of a raster whose holes are filled
    #[arg(long, value_name = "FILE|hull|outline")]
    clip: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) looks: Looks,
}

fn numbers(list: &Option<Numbers>) -> Option<Vec<f64>> {
    list.clone().map(|list| list.0)
}

impl Targets {
    /// The files that no output may replace: the `main` inputs, and those named here.
    pub(crate) fn inputs<'a>(&'a self, main: &[&'a Path]) -> Vec<&'a Path> {
        [&self.at, &self.like, &self.over, &self.clip]
            .into_iter()
            .filter_map(Option::as_deref)
            .chain(main.iter().copied())
            .collect()
    }

    pub(crate) fn open(&self, main: &[&Path]) -> Result<Output, Failure> {
        Format::of(&self.output)?;
        Ok(Output::create(&self.output, &self.inputs(main))?)
    }

    /// Opens any report, which is none of the `main` inputs and other outputs.
    pub(crate) fn open_report(&self, main: &[&Path]) -> Result<Option<Output>, Failure> {
        let is_shown =
            self.looks.report.is_some() || Format::of(&self.output)?.holds() == Holds::Picture;
        if self.looks.look()?.is_chosen() && !is_shown {
            return Err(Failure::input(
                "--title, --range and --shade belong to a picture; write a .png, or give --report",
            ));
        }
        self.looks.open(&self.output, &self.inputs(main))
    }

    /// Writes that report. Its maps are cut as the results are.
    pub(crate) fn report(
        &self,
        file: Option<Output>,
        model: &Model,
        question: &Question,
        console: &Console,
    ) -> Result<(), Failure> {
        let mut report = Report::default();
        report.clip = question.clip.clone().filter(|own| !matches!(own, Area::Outline));
        report.max_distance = question.max_distance;
        self.looks.write(file, model, report, console)
    }

    pub(crate) fn question(&self) -> Result<Question, Failure> {
        let mut question = Question::default();
        (question.power, question.std, question.error_bound) =
            (self.power, self.std, self.error_bound);
        (question.derivatives, question.max_distance) =
            (self.derivative.clone(), self.max_distance);
        (question.exceed, question.simulate, question.seed) =
            (self.exceed, self.simulate.unwrap_or(0), self.seed.unwrap_or(0));
        question.clip = self.clip.as_deref().map(Area::read).transpose()?;
        Ok(question)
    }

    /// The polygons over which means are wanted, if that is what the targets are.
    pub(crate) fn polygons(&self) -> Result<Option<Outline>, Failure> {
        Ok(self.over.as_deref().map(read_outline).transpose()?)
    }

    /// Writes a model's means over those polygons.
    pub(crate) fn write_means(
        &self,
        model: &Model,
        polygons: &Outline,
        mut output: Output,
        console: &Console,
    ) -> Result<(), Failure> {
        let means = model.over(polygons, &self.question()?)?;
        let results = means.plan(Format::of(&self.output)?, model)?;
        console.tell(results.notices().to_vec(), None, &results.wording(flag));
        results.write(&mut Given(means.results.view()), &mut output, |_, _| ())?;
        commit(&results, output, &self.output, "polygons", console)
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
        let targets = match (&self.at, &self.like, &self.grid) {
            (Some(path), ..) => {
                meshfree::Targets::At(read(path, &options.for_targets(), console)?.into())
            }
            (_, Some(path), _) => {
                meshfree::Targets::Like(read(path, &options.for_grid(), console)?.into())
            }
            (.., Some(Counts(counts))) => meshfree::Targets::Grid(GridSize::Counts(counts.clone())),
            _ => meshfree::Targets::Grid(GridSize::Spacing(
                numbers(&self.spacing).unwrap_or_default(),
            )),
        };
        self.export_to(targets)
    }

    /// The export to targets that are read already.
    pub(crate) fn export_to(&self, targets: meshfree::Targets) -> Result<Export, Failure> {
        let mut export = Export::new(Format::of(&self.output)?, targets);
        (export.bounds, export.keep, export.levels) =
            (numbers(&self.bounds), self.keep.clone(), numbers(&self.levels).unwrap_or_default());
        if export.format.holds() == Holds::Picture {
            export.look = self.looks.look()?;
        }
        Ok(export)
    }
}

fn note_norms(model: &Model, question: &Question, console: &Console) -> Result<(), Failure> {
    if question.error_bound {
        let norms = model.names().iter().zip(model.native_norms()?);
        console.note(format_args!(
            "native norms: {}",
            abridged(norms.map(|(name, norm)| format!("{name} {norm:.6e}")))
        ));
    }
    Ok(())
}

/// Writes a raster with its holes filled, without committing it.
pub(crate) fn fill(
    filling: &Filling,
    model: &Model,
    question: &Question,
    results: &Results,
    output: &mut Output,
    console: &Console,
) -> Result<(), Failure> {
    note_norms(model, question, console)?;
    let (cells, notices) = filling.fill(model, question)?;
    let more = results.write(&mut Given(results.arranged(cells)?.view()), output, |_, _| ())?;
    // The layout has told of the targets and the polygons already.
    let is_new = |notice: &Notice| !results.notices().contains(notice);
    console.tell(notices.into_iter().chain(more).filter(is_new), None, &results.wording(flag));
    Ok(())
}

/// Writes a model's answers under one progress bar, without committing them.
pub(crate) fn answer(
    model: Model,
    question: &Question,
    results: &Results,
    output: &mut Output,
    console: &Console,
) -> Result<Model, Failure> {
    note_norms(&model, question, console)?;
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
    Ok(model.with_progress(console.progress()))
}
