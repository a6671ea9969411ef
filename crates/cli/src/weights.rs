//! `meshfree weights`.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use meshfree::io::{self, Output, Table, write_matrix_market, write_scipy_sparse};
use meshfree::kernels::AnyKernel;
use meshfree::linalg::Sparse;
use meshfree::local::Local;
use meshfree::ndarray::Array2;
use meshfree::polyspace::Norm;
use meshfree::saddle::Formulas;
use meshfree::{Names, Tally, WeightMethod};

use crate::console::Console;
use crate::failure::Failure;
use crate::reading::{Reading, listed, read_and_warn, second_output};

const EXAMPLES: &str = "Examples:
  meshfree weights nodes.csv --operator laplacian -o W.mtx --report report.csv
  meshfree weights nodes.csv --operator dx --at wall.csv --kernel cubic --degree 3 -o Dx.mtx
  meshfree weights tiny.csv --operator dxx --kernel matern:5 --epsilon 1 --precision 80 -o W.mtx";

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    /// Kernel and polynomials on all the neighbours: RBF-FD
    Local,
    /// The few neighbours that lower the power function most
    Greedy,
    /// The sparse polynomial formula with the least error bound
    Minimal,
    /// The polynomial formula of least weighted squares
    LeastSquares,
}

/// Write a differential operator on scattered nodes as a sparse matrix
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Weights {
    /// The table of nodes
    nodes: PathBuf,
    /// value, dx, dxy, laplacian, bilaplacian, or a sum such as 2*dxx+dyy-0.5*dx
    #[arg(long, value_name = "OP", allow_hyphen_values = true)]
    operator: String,
    /// A table of targets [default: the nodes]
    #[arg(long, value_name = "FILE")]
    at: Option<PathBuf>,
    /// The matrix in Matrix Market form, or for SciPy if it ends in .npz; one row a target and one column a node
    #[arg(long, short, value_name = "W.mtx")]
    output: PathBuf,
    /// Also write each row's neighbors, degree, rank, lebesgue and power
    #[arg(long, value_name = "REPORT.csv")]
    report: Option<PathBuf>,
    /// Solve each stencil with this many decimal digits
    #[arg(long, value_name = "DIGITS")]
    precision: Option<usize>,
    /// The coordinate columns [default: the numeric ones, but for one named `value`]
    #[arg(long, value_name = "A,B,...")]
    coords: Option<String>,
    /// The kernel, as for `interpolate` [default: the roughest with a finite power function]
    #[arg(long, value_name = "K")]
    kernel: Option<String>,
    /// The shape parameter, which multiplies distances
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    epsilon: Option<f64>,
    /// The degree of the polynomials, or -1 for none
    #[arg(long, value_name = "N", value_parser = crate::samples::degree, allow_negative_numbers = true)]
    degree: Option<i32>,
    /// The nodes in each stencil
    #[arg(long, value_name = "K", alias = "neighbours")]
    neighbors: Option<usize>,
    /// How each row is found
    #[arg(long, default_value = "local")]
    method: Method,
    /// Measure the power function in this kernel's native space, at shape 1
    #[arg(long, value_name = "K")]
    power_kernel: Option<String>,
    #[command(flatten)]
    reading: Reading,
}

/// The points in these columns. Each row becomes a row or column of the matrix, so none may be missing.
pub(crate) fn whole_points(
    table: &Table,
    columns: &[usize],
    console: &Console,
) -> Result<Array2<f64>, Failure> {
    console.note(format_args!(
        "{}: {} points; coordinates {}",
        table.file(),
        table.lines().len(),
        listed(table, columns)
    ));
    let points = table.numbers(columns)?;
    match points.rows().into_iter().position(|point| point.iter().any(|x| x.is_nan())) {
        Some(row) => Err(Failure::in_table(
            meshfree::Error::Sample {
                row,
                problem: "a coordinate is missing; fill it in, or remove the row".to_owned(),
            },
            table,
        )),
        None => Ok(points),
    }
}

impl Weights {
    fn options(&self, dimension: usize, console: &Console) -> Result<meshfree::Weights, Failure> {
        use meshfree::Weights;
        let kernel = |name: &Option<String>| {
            name.as_deref()
                .filter(|&name| name != "auto")
                .map(|name| AnyKernel::parse(name, dimension))
                .transpose()
                .map_err(Failure::input)
        };
        let method = match self.method {
            Method::Local => WeightMethod::Local,
            Method::Greedy => WeightMethod::Greedy,
            Method::Minimal => WeightMethod::Minimal(Norm::L1),
            Method::LeastSquares => WeightMethod::Minimal(Norm::L2),
        };
        let mut options = Weights::new().with_method(method).with_progress(console.progress());
        if let Some(kernel) = kernel(&self.kernel)? {
            options = options.with_kernel(kernel);
        }
        if let Some(kernel) = kernel(&self.power_kernel)? {
            options = options.with_power_kernel(kernel);
        }
        if let Some(epsilon) = self.epsilon {
            options = options.with_epsilon(epsilon);
        }
        if let Some(degree) = self.degree {
            options = options.with_degree(usize::try_from(degree).ok());
        }
        if let Some(neighbors) = self.neighbors {
            options = options.with_neighbors(neighbors);
        }
        if let Some(digits) = self.precision {
            options = options.with_precision(digits);
        }
        Ok(options)
    }

    pub(crate) fn run(self, console: &Console) -> Result<(), Failure> {
        let inputs = [&*self.nodes, self.at.as_deref().unwrap_or(&self.nodes)];
        let write_matrix = matrix_writer(&self.output)?;
        let mut output = Output::create(&self.output, &inputs)?;
        let report = second_output(self.report.as_deref(), &self.output, &inputs)?;

        let table = read_and_warn(&self.nodes, &self.reading.options(), console)?;
        let columns = match &self.coords {
            Some(list) => table.find_all(list)?,
            None => coordinates(&table),
        };
        let nodes = distinct_points(&table, &columns, console)?;
        let names = names(&table, &columns);
        let other = self
            .at
            .as_deref()
            .map(|path| read_and_warn(path, &self.reading.options().beside(&table), console))
            .transpose()?;
        let targets = match &other {
            Some(other) => {
                let own = other.matching(&names.axes, &[])?;
                if let (Some(theirs), Some(ours)) = (other.crs(&own), table.crs(&columns))
                    && theirs != ours
                {
                    return Err(Failure::input(format!(
                        "the nodes are in {}, but the targets in {}; convert one of the files",
                        ours.name(),
                        theirs.name()
                    )));
                }
                whole_points(other, &own, console)?
            }
            None => nodes.clone(),
        };

        let operator = names.operator(&self.operator)?;
        let local = self
            .options(columns.len(), console)?
            .local(nodes.view(), operator.order())
            .map_err(|error| Failure::in_table(error, &table))?;
        console.note(format_args!("using {}", flags(&local)));
        let listing = other.as_ref().unwrap_or(&table);
        let formulas = local
            .formulas(&[operator.into()], targets.view(), report.is_some())
            .map_err(|error| Failure::in_table(error, listing))?;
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

/// The [`whole_points`], if no two are the same.
fn distinct_points(
    table: &Table,
    columns: &[usize],
    console: &Console,
) -> Result<Array2<f64>, Failure> {
    let nodes = whole_points(table, columns, console)?;
    let Some(rows) = meshfree::points::repeats(nodes.view()).into_iter().next() else {
        return Ok(nodes);
    };
    let problem = format!(
        "this node repeats that of line {}; a matrix needs distinct nodes, so remove one",
        table.lines()[rows[0]]
    );
    Err(Failure::in_table(meshfree::Error::Sample { row: rows[1], problem }, table))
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

/// The file's own geometry, less the z of a flat mesh; or else its numeric columns.
fn coordinates(table: &Table) -> Vec<usize> {
    let is_flat = |z: usize| table.numbers(&[z]).is_ok_and(|z| z.iter().all(|&x| x == z[(0, 0)]));
    match *table.geometry() {
        [] => table.numeric(table.find("value").ok().as_slice()),
        [x, y, z] if is_flat(z) => vec![x, y],
        _ => table.geometry().to_vec(),
    }
}

/// The table's names for its coordinates, and the usual ones where it has none.
fn names(table: &Table, columns: &[usize]) -> Names {
    let mut names = Names::usual(columns.len(), 0);
    for (name, &column) in names.axes.iter_mut().zip(columns) {
        *name = table.name(column).unwrap_or(name).to_owned();
    }
    names
}

/// The flags that repeat what was chosen.
fn flags(local: &Local) -> String {
    let kernel = local.method().kernel().map_or(String::new(), |kernel| {
        format!("--kernel {} --epsilon {} ", kernel.name().unwrap_or_default(), kernel.epsilon())
    });
    let degree = local.method().degree().map_or(-1, |degree| degree as i64);
    format!("{kernel}--degree {degree} --neighbors {}", local.neighbors())
}

fn warn_of(formulas: &Formulas, neighbors: usize, targets: &Table, console: &Console) {
    for notice in Tally::of(formulas).notices() {
        console.warn(notice.describe(targets.noun(), |row| targets.lines()[row]));
    }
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
