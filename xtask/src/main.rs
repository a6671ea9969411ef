//! `cargo xtask`: the project's own tools.

mod bench;
mod experiment;
mod python;

use std::path::{Path, PathBuf};

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Time meshfree beside other libraries on the same inputs
    Bench(bench::Options),
    /// Reproduce the papers' experiments, and write CSV and plots to target/experiments
    Experiment(experiment::Options),
    /// Run one side of one benchmark, in a process of its own
    #[command(hide = true)]
    Measure { name: String },
    /// Set up the Python environment of the peers and the checks, and print its interpreter
    Python,
}

/// The workspace's folder.
fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().map(Path::to_owned).unwrap_or_default()
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Bench(options) => bench::run(&options),
        Task::Experiment(options) => experiment::run(&options),
        Task::Measure { name } => bench::measure(&name),
        Task::Python => python::interpreter().map(|python| println!("{}", python.display())),
    }
}
