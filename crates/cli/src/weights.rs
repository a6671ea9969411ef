//! `meshfree weights`.

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use meshfree::io::{Output, Table, write_matrix_market};
use meshfree::kernels::AnyKernel;
use meshfree::ndarray::Array2;
use meshfree::polyspace::Norm;
use meshfree::saddle::Formulas;
use meshfree::{Names, Operator, Tally, WeightMethod};

use crate::console::Console;
use crate::failure::Failure;
use crate::reading::{Reading, listed, second_output};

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
    /// The matrix in Matrix Market form, one row a target and one column a node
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
        options = kernel(&self.kernel)?.into_iter().fold(options, Weights::with_kernel);
        options = kernel(&self.power_kernel)?.into_iter().fold(options, Weights::with_power_kernel);
        options = self.epsilon.into_iter().fold(options, Weights::with_epsilon);
        options = self
            .degree
            .map(|degree| usize::try_from(degree).ok())
            .into_iter()
            .fold(options, Weights::with_degree);
        options = self.neighbors.into_iter().fold(options, Weights::with_neighbors);
        Ok(self.precision.into_iter().fold(options, Weights::with_precision))
    }

    pub(crate) fn run(self, console: &Console) -> Result<(), Failure> {
        let inputs = [&*self.nodes, self.at.as_deref().unwrap_or(&self.nodes)];
        let (mut output, mut report) = (
            Output::create(&self.output, &inputs)?,
            second_output(self.report.as_deref(), &self.output, &inputs)?,
        );
        let table = self.reading.read(&self.nodes, true, None, console)?;
        let columns = self.coords.as_deref().map_or_else(
            || Ok(table.numeric(table.find("value").ok().as_slice())),
            |list| table.find_all(list),
        )?;
        let nodes = whole_points(&table, &columns, console)?;
        if let Some(rows) = meshfree::points::repeats(nodes.view()).first() {
            let problem = format!(
                "this node repeats that of line {}; a matrix needs distinct nodes, so remove one",
                table.lines()[rows[0]]
            );
            return Err(Failure::in_table(
                meshfree::Error::Sample { row: rows[1], problem },
                &table,
            ));
        }
        let other = self
            .at
            .as_deref()
            .map(|path| self.reading.read(path, false, None, console))
            .transpose()?;
        let names: Vec<String> = columns
            .iter()
            .zip(Names::usual(columns.len(), 0).axes)
            .map(|(&column, usual)| table.name(column).map_or(usual, str::to_owned))
            .collect();
        let targets = other.as_ref().map_or_else(
            || Ok(nodes.clone()),
            |other| whole_points(other, &other.matching(&names, &[])?, console),
        )?;

        let operator = Operator::parse(&self.operator, columns.len()).map_err(Failure::input)?;
        let local = self
            .options(columns.len(), console)?
            .local(nodes.view(), operator.order())
            .map_err(|error| Failure::in_table(error, &table))?;
        let (method, listing) = (local.method(), other.as_ref().unwrap_or(&table));
        let kernel = method.kernel().map_or(String::new(), |kernel| {
            format!(
                "--kernel {} --epsilon {} ",
                kernel.name().unwrap_or_default(),
                kernel.epsilon()
            )
        });
        console.note(format_args!(
            "using {kernel}--degree {} --neighbors {}",
            method.degree().map_or(-1, |degree| degree as i64),
            local.neighbors()
        ));
        let formulas = local
            .formulas(&[operator.into()], targets.view(), report.is_some())
            .map_err(|error| Failure::in_table(error, listing))?;
        for notice in Tally::of(&formulas).notices() {
            console.warn(notice.describe("line", |row| listing.lines()[row]));
        }
        let widened =
            formulas.iter().filter(|formula| formula.nodes.len() > local.neighbors()).count();
        if widened > 0 {
            console.warn(format_args!("took more neighbors at {widened} targets, where the nearest could not support the degree"));
        }
        let matrix = formulas.matrix(0, nodes.nrows()).map_err(Failure::other)?;
        write_matrix_market(&mut output, &matrix)?;
        report.iter_mut().try_for_each(|file| write_report(file, &formulas))?;
        report.into_iter().chain([output]).try_for_each(Output::commit)?;
        console.wrote(
            format_args!(
                "a {} by {} matrix with {} entries",
                targets.nrows(),
                nodes.nrows(),
                matrix.nonzeros()
            ),
            &self.output,
        );
        Ok(())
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
