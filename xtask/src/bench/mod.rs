//! Runs each side of a case in its own process, alternating, and keeps each one's best time.

mod cases;
mod commit;
mod default_map;
mod inputs;
mod iterative;
mod ours;
mod pde;

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use ndarray::Array2;
use ndarray_npy::{read_npy, write_npy};

use crate::python;
use cases::{CASES, Case, Peer};
use commit::Commit;
use inputs::Inputs;

/// Cases of the Python package, which run on request. Each is a script in `xtask/peers` that prints its own
/// figures.
const SCRIPTS: [&str; 3] = ["cluster", "regressor", "rivals"];
const INPUTS: [&str; 3] = ["sites.npy", "values.npy", "targets.npy"];

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Run only these cases. `global-` stands for all whose names start with `global`
    names: Vec<String>,
    /// Runs of each side
    #[arg(long, default_value_t = 4)]
    rounds: usize,
    /// Also time the Python package, which must be installed in the peers' environment
    #[arg(long)]
    package: bool,
    /// Time meshfree alone
    #[arg(long)]
    alone: bool,
    /// Also time this commit, which must have the cases
    #[arg(long, value_name = "COMMIT")]
    against: Option<String>,
}

/// The best time and the largest peak memory of a side's runs.
#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    megabytes: f64,
}

impl Cost {
    const NONE: Self = Self { seconds: f64::INFINITY, megabytes: 0.0 };

    fn add(&mut self, command: &mut Command) -> Result<()> {
        let output = python::output(command)?;
        let [seconds, megabytes]: [f64; 2] =
            serde_json::from_str(output.lines().last().unwrap_or(""))?;
        *self =
            Self { seconds: self.seconds.min(seconds), megabytes: self.megabytes.max(megabytes) };
        Ok(())
    }
}

fn file(name: &str) -> PathBuf {
    crate::root().join("target/bench").join(name)
}

/// A script or a peer that needs what no test does has a list of its own name.
fn install_further(name: &str) -> Result<()> {
    let list = crate::root().join(format!("xtask/peers/{name}.txt"));
    if list.exists() { python::install(&python::interpreter()?, &list) } else { Ok(()) }
}

/// Runs our side of a case, and prints its seconds and peak megabytes.
pub(crate) fn measure(name: &str) -> Result<()> {
    let case = CASES.iter().find(|case| case.name == name).context("no such case")?;
    let inputs = Inputs {
        sites: read_npy(file("sites.npy"))?,
        values: read_npy(file("values.npy"))?,
        targets: read_npy(file("targets.npy"))?,
        folder: file(""),
    };
    let (seconds, result) = (case.run)(&inputs)?;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok()
    });
    write_npy(file("ours.npy"), &result)?;
    println!("[{seconds}, {}]", peak.unwrap_or(0.0) * 1024e-6);
    Ok(())
}

fn largest(array: &Array2<f64>) -> f64 {
    array.iter().map(|x| x.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}

/// Times a case, prints its row, and returns our cost.
fn compare(
    case: &Case,
    options: &Options,
    commit: Option<&Commit>,
    earlier: &[(&str, Cost)],
) -> Result<Cost> {
    let inputs = case.inputs(file(""))?;
    for (name, array) in INPUTS.into_iter().zip([&inputs.sites, &inputs.values, &inputs.targets]) {
        write_npy(file(name), array)?;
    }
    let [mut ours, mut theirs, mut package, mut before] = [Cost::NONE; 4];
    let script = || {
        Ok::<_, anyhow::Error>({
            let mut command = Command::new(python::interpreter()?);
            command.arg(crate::root().join("xtask/peers/measure.py")).arg(case.name).arg(file(""));
            command
        })
    };
    let cores = std::thread::available_parallelism()?.get();
    let outside = matches!(case.peer, Peer::Python(_)) && !options.alone;
    if let Peer::Python(name) = case.peer
        && outside
    {
        install_further(&name.to_lowercase())?;
    }
    for round in 0..options.rounds {
        ours.add(Command::new(std::env::current_exe()?).args(["measure", case.name]))?;
        if let Some(commit) = commit {
            before.add(&mut commit.measure(case.name)?)?;
        }
        if options.package && matches!(case.peer, Peer::Python("SciPy" | "treverhines/RBF")) {
            package.add(script()?.arg("meshfree"))?;
        }
        // A peer may be faster with one BLAS thread or with all, and gets the better. Slow ones run less often.
        if outside && (round == 0 || theirs.seconds < if round == 1 { 15.0 } else { 3.0 }) {
            let threads = if round % 2 == 0 { cores } else { 1 }.to_string();
            theirs.add(script()?.env("OPENBLAS_NUM_THREADS", threads))?;
        }
    }
    let result: Array2<f64> = read_npy(file("ours.npy"))?;
    let error = |result: &Array2<f64>| {
        let misses = result - case.truth?(&inputs);
        let (low, high) = meshfree::points::bounds(inputs.values.view())[0];
        let rmse = misses.pow2().mean().unwrap_or(0.0).sqrt();
        Some(if case.is_noisy { largest(&misses) / (high - low) } else { rmse })
    };
    let measure = if case.is_noisy { "largest miss" } else { "rmse" };
    let mut errors = error(&result).map_or(String::new(), |error| format!("{measure} {error:.1e}"));
    let against = match case.peer {
        Peer::Python(name) if outside => {
            let other: Array2<f64> = read_npy(file("theirs.npy"))?;
            ensure!(other.dim() == result.dim(), "{}: the results differ in shape", case.name);
            errors +=
                &error(&other).map_or(String::new(), |error| format!(" (theirs {error:.1e}), "));
            errors += &format!("apart {:.1e}", largest(&(&result - &other)) / largest(&other));
            format!(
                "{name} {:.3} s, {:.0} MB | {:.2}× as fast",
                theirs.seconds,
                theirs.megabytes,
                theirs.seconds / ours.seconds
            )
        }
        Peer::Ours(base)
            if let Some((_, cost)) = earlier.iter().find(|(name, _)| *name == base) =>
        {
            format!(
                "{base} | {:.2}× its time, {:.2}× its memory",
                ours.seconds / cost.seconds,
                ours.megabytes / cost.megabytes
            )
        }
        _ => " | ".to_owned(),
    };
    println!(
        "| {} | {:.3} s, {:.0} MB | {against} | {errors} |",
        case.name, ours.seconds, ours.megabytes
    );
    if let Some(Commit { name, .. }) = commit {
        let (Cost { seconds, megabytes }, ratio) = (before, before.seconds / ours.seconds);
        println!(
            "| {} | | {name} {seconds:.3} s, {megabytes:.0} MB | {ratio:.2}× as fast | |",
            case.name
        );
    }
    if package.seconds.is_finite() {
        println!(
            "| {}, from Python | {:.3} s, {:.0} MB | {} | {:.2}× its time | |",
            case.name,
            package.seconds,
            package.megabytes,
            case.name,
            package.seconds / ours.seconds
        );
    }
    Ok(ours)
}

pub(crate) fn run(options: &Options) -> Result<()> {
    std::fs::create_dir_all(file(""))?;
    let is_script = |name: &&String| SCRIPTS.contains(&name.as_str());
    for name in options.names.iter().filter(is_script) {
        let script = crate::root().join(format!("xtask/peers/{name}.py"));
        install_further(name)?;
        let status = Command::new(python::interpreter()?).arg(script).status()?;
        ensure!(status.success(), "{name} failed; it needs the package in the peers' environment");
    }
    if !options.names.is_empty() && options.names.iter().all(|name| is_script(&name)) {
        return Ok(());
    }
    let wanted = |case: &&Case| {
        if options.names.is_empty() {
            !case.on_request
        } else {
            options.names.iter().any(|name| match name.strip_suffix('-') {
                Some(family) => case.name.starts_with(family),
                None => case.name == name,
            })
        }
    };
    ensure!(
        options.rounds > 0 && CASES.iter().any(|case| wanted(&case)),
        "choose from: {}",
        CASES.iter().map(|case| case.name).chain(SCRIPTS).collect::<Vec<_>>().join(", ")
    );
    let commit = options.against.as_deref().map(Commit::build).transpose()?;
    println!(
        "{} lanes, {} back end, {} cores\n",
        meshfree::simd::Simd::active(),
        meshfree::linalg::BACKEND,
        std::thread::available_parallelism()?
    );
    println!("| Case | meshfree | Against | Ratio | Errors |\n| --- | --- | --- | --- | --- |");
    let mut costs = Vec::new();
    for case in CASES.iter().filter(wanted) {
        costs.push((case.name, compare(case, options, commit.as_ref(), &costs)?));
    }
    Ok(())
}
