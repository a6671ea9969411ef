//! `meshfree weights`.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use meshfree::data::Dataset;
use meshfree::io::{self, Output, write_matrix_market, write_scipy_sparse};
use meshfree::linalg::Sparse;
use meshfree::local::Local;
use meshfree::saddle::Formulas;
use meshfree::{Tally, WeightMethod};

use crate::args::nodes::Operation;
use crate::args::outputs::second_output;
use crate::args::values::kernel;
use crate::console::Console;
use crate::failure::Failure;

const EXAMPLES: &str = "Examples:
  meshfree weights nodes.csv --operator laplacian -o W.mtx --report report.csv
  meshfree weights nodes.csv --operator dx --at wall.csv --kernel cubic --degree 3 -o Dx.mtx
  meshfree weights tiny.csv --operator dxx --kernel matern:5 --epsilon 1 --precision 80 -o W.mtx";

/// Write a differential operator on scattered nodes as a sparse matrix
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Weights {
    #[command(flatten)]
    operation: Operation,
    /// The matrix in Matrix Market form, or for SciPy if it ends in .npz; one row a target and one column a node
    #[arg(long, short, value_name = "W.mtx")]
    output: PathBuf,
    /// Also write each row's neighbors, degree, rank, lebesgue and power
    #[arg(long, value_name = "REPORT.csv")]
    report: Option<PathBuf>,
    /// Solve each stencil with this many decimal digits
    #[arg(long, value_name = "DIGITS")]
    precision: Option<usize>,
    /// The nodes in each stencil
    #[arg(long, value_name = "K", alias = "neighbours")]
    neighbors: Option<usize>,
    /// Let a few targets share each stencil, which is faster for large stencils; the weights differ, at about the same error
    #[arg(long)]
    overlap: bool,
    /// How each row is found. local: kernel and polynomials on all the neighbours, which is RBF-FD; greedy: the few neighbours that lower the power
    /// function most; minimal: the sparse polynomial formula with the least error bound; least-squares: that of least weighted squares; mls: moving least squares
    #[arg(long, default_value = "local")]
    method: WeightMethod,
    /// A column of labels; each row takes only nodes with its target's label, or with that of the nearest node
    #[arg(long, value_name = "COLUMN", conflicts_with = "zones")]
    region: Option<String>,
    /// Polygons; each row takes only nodes that lie in the same one as its target, or like it in none
    #[arg(long, value_name = "FILE")]
    zones: Option<PathBuf>,
    /// The most nodes that --method greedy takes for a row
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// Stop --method greedy once a row's power function is below this
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    threshold: Option<f64>,
    /// Measure the power function in this kernel's native space, at shape 1
    #[arg(long, value_name = "K")]
    power_kernel: Option<String>,
}

impl Weights {
    fn options(&self, dimension: usize, console: &Console) -> Result<meshfree::Weights, Failure> {
        let mut options = self
            .operation
            .options(dimension, console)?
            .with_method(self.method)
            .with_overlap(self.overlap)
            .with_power(self.report.is_some());
        if let Some(kernel) = kernel(self.power_kernel.as_deref(), dimension)? {
            options = options.with_power_kernel(kernel);
        }
        if let Some(neighbors) = self.neighbors {
            options = options.with_neighbors(neighbors);
        }
        if let Some(steps) = self.steps {
            options = options.with_steps(steps);
        }
        if let Some(threshold) = self.threshold {
            options = options.with_threshold(threshold);
        }
        if let Some(digits) = self.precision {
            options = options.with_precision(digits);
        }
        Ok(options)
    }

    pub(crate) fn run(self, console: &Console) -> Result<(), Failure> {
        let inputs: Vec<&Path> =
            self.operation.inputs().into_iter().chain(self.zones.as_deref()).collect();
        let write_matrix = matrix_writer(&self.output)?;
        let mut output = Output::create(&self.output, &inputs)?;
        let report = second_output(self.report.as_deref(), &self.output, &inputs)?;
        let posed = self.operation.read(self.region.as_deref(), console)?;
        let (nodes, targets, listing) =
            (posed.operation.nodes.view(), posed.operation.targets.view(), posed.listing());
        let options = self.options(nodes.ncols(), console)?;
        let local = options
            .local(nodes, posed.operation.operator.order())
            .map_err(|error| posed.failure(error))?;
        console.note(format_args!("using {}", flags(&local)));
        let functionals = [posed.operation.operator.clone().into()];
        let options = self
            .operation
            .period
            .iter()
            .fold(options, |options, periods| options.with_period(&periods.0));
        let formulas = match posed.zones(self.region.as_deref(), self.zones.as_deref(), console)? {
            Some((own, theirs)) => {
                options.in_zones(nodes, &functionals, targets, &own, theirs.as_deref())
            }
            None if self.operation.period.is_some() => {
                options.formulas(nodes, &functionals, targets)
            }
            None => local.formulas(&functionals, targets, report.is_some()).map_err(Into::into),
        };
        let formulas = formulas.map_err(|error| posed.failure(error))?;
        warn_of(&formulas, local.neighbors(), listing, console);
        let matrix = formulas.matrix(0, nodes.nrows()).map_err(Failure::other)?;
        write_matrix(&mut output, &matrix)?;
        if let Some(mut file) = report {
            write_report(&mut file, &formulas)?;
            file.commit()?;
        }
        output.commit()?;
        let (height, width, entries) = (targets.nrows(), nodes.nrows(), matrix.nonzeros());
        console.wrote(
            format_args!("a {height} by {width} matrix with {entries} entries"),
            &self.output,
        );
        Ok(())
    }
}

type MatrixWriter = fn(&mut Output, &Sparse) -> Result<(), io::Error>;

/// Matrix Market is text, so a name that promises another format is refused.
fn matrix_writer(path: &Path) -> Result<MatrixWriter, Failure> {
    const BINARY: [&str; 12] =
        ["npy", "mat", "h5", "hdf5", "nc", "parquet", "xlsx", "gz", "xz", "zip", "png", "tif"];
    match &*path.extension().unwrap_or_default().to_string_lossy().to_lowercase() {
        "npz" => Ok(write_scipy_sparse),
        extension if BINARY.contains(&extension) => Err(Failure::input(format!(
            "{}: a matrix cannot be written as .{extension}; end its name in .mtx or .npz",
            path.display()
        ))),
        _ => Ok(write_matrix_market),
    }
}

/// The flags that repeat what was chosen.
fn flags(local: &Local) -> String {
    let kernel = local.method().kernel().map_or(String::new(), |kernel| {
        format!("--kernel {} --epsilon {} ", kernel.name().unwrap_or_default(), kernel.epsilon())
    });
    let degree = local.method().degree().map_or(-1, |degree| degree as i64);
    format!("{kernel}--degree {degree} --neighbors {}", local.neighbors())
}

fn warn_of(formulas: &Formulas, neighbors: usize, targets: &Dataset, console: &Console) {
    console.tell_of(targets, Tally::of(formulas).notices());
    let widened = formulas.iter().filter(|formula| formula.nodes.len() > neighbors).count();
    if widened > 0 {
        console.warn(format_args!("took more neighbors at {widened} targets, where the nearest could not support the degree"));
    }
}

fn write_report(file: &mut Output, formulas: &Formulas) -> std::io::Result<()> {
    writeln!(file, "neighbors,degree,rank,lebesgue,power")?;
    formulas.iter().try_for_each(|formula| {
        let (quality, count) = (formula.quality, formula.nodes.len());
        writeln!(
            file,
            "{count},{},{},{:?},{:?}",
            quality.degree.map_or(-1, |degree| degree as i64),
            quality.rank,
            formula.lebesgue(),
            quality.power.unwrap_or(f64::INFINITY)
        )
    })
}
