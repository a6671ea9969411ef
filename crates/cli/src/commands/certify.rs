//! `meshfree certify`.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use meshfree::Certificate;
use meshfree::io::{Output, read_sparse};

use crate::args::nodes::Operation;
use crate::console::Console;
use crate::failure::Failure;

const EXAMPLES: &str = "Columns:
  neighbors, degree, lebesgue  The row's nodes, the degree up to which it is exact, and the sum of its weights' sizes
  power        The error is at most this times the function's norm in the kernel's native space
  bound        The error is at most this times the derivatives of order q, one above the degree
  growth       q! times the least such bound of any weights on the row's nodes
  power_bound  What that gives for the power function of the best weights, with a smooth positive definite kernel

Examples:
  meshfree certify nodes.csv --weights W.mtx --operator laplacian -o report.csv
  meshfree certify nodes.csv --weights W.npz --operator dx --kernel gaussian --epsilon 2 --degree 3";

/// Bound the error of each row of a matrix of weights, your own or ours
#[derive(Args)]
#[command(after_help = EXAMPLES, mut_arg("degree", |arg| arg.help("The highest degree that the bounds count on [default: as high as each row is exact]")))]
pub(crate) struct Certify {
    /// The matrix, in Matrix Market form or SciPy's .npz; one row a target and one column a node
    #[arg(long, value_name = "W.mtx")]
    weights: PathBuf,
    /// The report, as CSV; `-` is standard output
    #[arg(long, short, value_name = "REPORT.csv", default_value = "-")]
    output: PathBuf,
    #[command(flatten)]
    operation: Operation,
}

impl Certify {
    pub(crate) fn run(self, console: &Console) -> Result<(), Failure> {
        let mut output = Output::create(
            &self.output,
            &[&self.operation.inputs()[..], &[&self.weights]].concat(),
        )?;
        let posed = self.operation.read(None, console)?;
        let meshfree::Operation { nodes, targets, operator, .. } = &posed.operation;
        let matrix = read_sparse(&self.weights, (targets.nrows(), nodes.nrows()))?;
        let mut options = self.operation.options(nodes.ncols(), console)?;
        let local =
            options.local(nodes.view(), operator.order()).map_err(|error| posed.failure(error))?;
        if let Some(kernel) = local.method().kernel() {
            console.note(format_args!(
                "using --kernel {} --epsilon {}",
                kernel.name().unwrap_or_default(),
                kernel.epsilon()
            ));
        }
        if let Some(periods) = &self.operation.period {
            options = options.with_period(&periods.0);
        }
        let rows = options
            .certify(nodes.view(), operator, targets.view(), &matrix)
            .map_err(|error| posed.failure(error))?;
        for warning in Certificate::warnings(&rows) {
            console.warn(warning);
        }
        writeln!(output, "neighbors,degree,lebesgue,power,bound,growth,power_bound")?;
        for Certificate {
            neighbors, degree, lebesgue, power, bound, growth, power_bound, ..
        } in &rows
        {
            let degree = degree.map_or(-1, |degree| degree as i64);
            writeln!(
                output,
                "{neighbors},{degree},{lebesgue:?},{power:?},{bound:?},{growth:?},{power_bound:?}"
            )?;
        }
        output.commit()?;
        console.wrote(format_args!("{} certificates", rows.len()), &self.output);
        Ok(())
    }
}
