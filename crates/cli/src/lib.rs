#![doc = include_str!("../README.md")]

mod allocator;
mod args;
mod commands;
mod console;
mod expression;
mod failure;
mod summary;

use std::ffi::OsString;
use std::io::Write;
use std::num::NonZero;

use clap::{CommandFactory, Parser, Subcommand};

pub use allocator::Allocator;
use commands::{certify, domain, evaluate, interpolate, quadrature, surface, validate, weights};
use console::Console;
use failure::Failure;

const EXAMPLES: &str = "Examples:
  meshfree interpolate survey.csv --grid 500x500 -o map.png
  meshfree interpolate survey.csv --coords east,north --values depth --at wells.csv -o depths.csv
  meshfree validate survey.csv --kernel cubic --neighbors 40
  meshfree weights nodes.csv --operator laplacian -o W.mtx --report report.csv
  meshfree quadrature survey.csv --domain lake.geojson --values depth
  meshfree surface heat --surface sphere --initial 'x*y' --time 0.5 -o heat.png
  meshfree domain poisson --domain plate.geojson --spacing 0.03 --rhs 1 --dirichlet all=0 -o u.png";

/// Interpolate, differentiate and solve PDEs on scattered points.
#[derive(Parser)]
#[command(name = "meshfree", version, after_help = EXAMPLES, args_override_self = true)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Use at most N threads [default: all cores]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<NonZero<u16>>,
    /// Print nothing but warnings and errors
    #[arg(long, short, global = true)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Interpolate(Box<interpolate::Interpolate>),
    Evaluate(evaluate::Evaluate),
    Validate(Box<validate::Validate>),
    Weights(weights::Weights),
    Certify(certify::Certify),
    Quadrature(quadrature::Quadrature),
    #[command(subcommand)]
    Surface(surface::Equation),
    #[command(subcommand)]
    Domain(domain::Equation),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    fn run(self, console: &Console) -> Result<(), Failure> {
        match self {
            Self::Interpolate(command) => command.run(console),
            Self::Evaluate(command) => command.run(console),
            Self::Validate(command) => command.run(console),
            Self::Weights(command) => command.run(console),
            Self::Certify(command) => command.run(console),
            Self::Quadrature(command) => command.run(console),
            Self::Surface(command) => command.run(console),
            Self::Domain(command) => command.run(console),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "meshfree", &mut script);
                Ok(std::io::stdout().write_all(&script)?)
            }
        }
    }
}

/// Runs the command with these arguments, the program's name first. Returns the exit code: 0 on
/// success, 2 for bad arguments or input, and 1 for anything else.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    let words =
        arguments.iter().skip(1).map(|word| meshfree::wording::quoted(&word.to_string_lossy()));
    let typed = words.fold("meshfree".to_owned(), |line, word| format!("{line} {word}"));
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(error) => {
            let _ = error.print();
            return if error.use_stderr() { 2 } else { 0 };
        }
    };
    let console = Console::new(arguments.quiet, typed);
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    let threads = arguments.threads.map_or(0, |threads| usize::from(threads.get()).min(4 * cores));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let outcome = pool
        .map_err(|error| Failure::input(format!("cannot start the threads: {error}; raise the limits on memory and processes (ulimit), or give --threads 1")))
        .and_then(|pool| pool.install(|| arguments.command.run(&console)));
    console.finish(outcome)
}
