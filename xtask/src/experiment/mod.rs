//! The papers' experiments. Each figure stands beside the paper's and beside an independent
//! computation in high precision (`xtask/reference`), which decides the verdict.

mod bases;
mod closest_point;
mod deficient;
mod error_bounds;
mod greedy;
mod mls;
mod sheet;
mod spectra;
mod stencils;
mod unified;

use anyhow::{Result, ensure};
use ndarray::{Array1, Array2, ArrayView1, Axis};
use serde_json::Value;

use sheet::Sheet;

/// The name, what it covers, its file of reference values (none if the truth is exact), and its work.
type Experiment = (&'static str, &'static str, &'static str, fn(&Value, &mut Sheet) -> Result<()>);

const EXPERIMENTS: &[Experiment] = &[
    ("grid-laplacian", "Davydov, table 1", "deficient_grid", deficient::grid),
    ("ellipse", "Davydov, table 2", "deficient_ellipse", deficient::ellipse),
    ("error-bounds", "Davydov and Schaback, section 5", "error_bounds", error_bounds::run),
    ("greedy-examples", "Schaback, figures 1 to 5", "greedy", greedy::examples),
    ("greedy-grids", "Schaback, figures 6 to 15", "greedy", greedy::grids),
    ("greedy-rates", "Schaback, figure 16, and derivatives", "greedy", greedy::rates),
    ("mls", "thesis, examples 4.4.1 to 4.4.4", "mls_vsdk", mls::run),
    ("bases", "thesis, tables 3.1 and 3.2 and test 3", "bases", bases::run),
    ("unified-examples", "Belianovich and others, sections 3 and 4", "unified", unified::examples),
    ("unified-degree", "error against degree and support", "unified", unified::degrees),
    ("tubes", "thesis, tables 5.1 and 5.2", "closest_point", closest_point::tubes),
    (
        "surface-thesis",
        "thesis, figures 5.3 and 5.4",
        "closest_point",
        closest_point::thesis_schemes,
    ),
    (
        "surface-heat",
        "Ruuth and Merriman's scheme, and the default one",
        "closest_point",
        closest_point::heat,
    ),
    (
        "surface-stability",
        "eigenvalues of the schemes, and shifted grids",
        "closest_point",
        spectra::run,
    ),
    (
        "stencil-rules",
        "kernel, greedy and minimal stencils in Poisson's equation",
        "",
        stencils::rules,
    ),
    ("mls-jump", "thesis, section 5.6: MLS with zones across a jump", "", stencils::jump),
];

#[derive(clap::Args)]
pub(crate) struct Options {
    /// An experiment, or `all`
    #[arg(required_unless_present = "list")]
    name: Option<String>,
    /// List the experiments
    #[arg(long)]
    list: bool,
    /// Leave out the largest sizes
    #[arg(long)]
    quick: bool,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    if options.list {
        EXPERIMENTS.iter().for_each(|(name, about, ..)| println!("{name:<18}{about}"));
        return Ok(());
    }
    let chosen: Vec<_> = EXPERIMENTS
        .iter()
        .filter(|experiment| [Some("all"), Some(experiment.0)].contains(&options.name.as_deref()))
        .collect();
    ensure!(!chosen.is_empty(), "there is no such experiment; --list shows them");
    let mut wrong = 0;
    for &(name, about, file, work) in chosen {
        let path = crate::root().join(format!("xtask/reference/{file}.json"));
        let reference = match file {
            "" => Value::Null,
            _ => serde_json::from_slice(&std::fs::read(path)?)?,
        };
        let mut sheet = Sheet::new(name, about, options.quick);
        if let Err(error) = work(&reference, &mut sheet) {
            sheet.require(&format!("stopped: {error}"), f64::NAN, false);
        }
        wrong += sheet.finish()?;
    }
    ensure!(wrong == 0, "{wrong} results are wrong");
    Ok(())
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

fn whole(value: &Value) -> usize {
    number(value) as usize
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or("")
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// The numbers of a list, or of a list of lists, in order.
fn numbers(value: &Value) -> Vec<f64> {
    if value.is_array() {
        list(value).iter().flat_map(numbers).collect()
    } else {
        vec![number(value)]
    }
}

/// A list of rows, or a list as one column.
fn matrix(value: &Value) -> Array2<f64> {
    let (entries, rows) = (numbers(value), list(value).len());
    Array2::from_shape_vec((rows, entries.len() / rows.max(1)), entries).unwrap_or_default()
}

fn sample(points: &Array2<f64>, function: impl Fn(ArrayView1<'_, f64>) -> f64) -> Array2<f64> {
    points.map_axis(Axis(1), function).insert_axis(Axis(1))
}

/// The grid with this many nodes a side on `[low, 1]^d`, the last axis running fastest.
fn grid(side: usize, dimension: usize, low: f64) -> Array2<f64> {
    // One division, so that nodes on a jump are exactly on it.
    let node = |i: usize| (low * (side - 1) as f64 + (1.0 - low) * i as f64) / (side - 1) as f64;
    Array2::from_shape_fn((side.pow(dimension as u32), dimension), |(row, axis)| {
        node(row / side.pow((dimension - 1 - axis) as u32) % side)
    })
}

/// Halton's points on `[-1, 1]^d`.
fn halton(count: usize, dimension: usize) -> Array2<f64> {
    meshfree::points::halton(count, dimension) * 2.0 - 1.0
}

fn kept(points: &Array2<f64>, keep: impl Fn(ArrayView1<'_, f64>) -> bool) -> Array2<f64> {
    points.select(
        Axis(0),
        &(0..points.nrows()).filter(|&row| keep(points.row(row))).collect::<Vec<_>>(),
    )
}

/// The largest entry in size; NaN if any is.
fn largest<'a>(entries: impl IntoIterator<Item = &'a f64>) -> f64 {
    entries.into_iter().map(|x| x.abs()).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}

fn rms(entries: &Array2<f64>) -> f64 {
    entries.pow2().mean().unwrap_or(f64::NAN).sqrt()
}

/// The least-squares slope of `ln y` against `ln x`.
fn slope(points: &[(f64, f64)]) -> f64 {
    let [xs, ys]: [Array1<f64>; 2] = [
        points.iter().map(|point| point.0.ln()).collect(),
        points.iter().map(|point| point.1.ln()).collect(),
    ];
    let centred = &xs - xs.sum() / xs.len() as f64;
    centred.dot(&ys) / centred.dot(&centred)
}

/// The ratio of a matrix's extreme singular values.
fn condition(matrix: &Array2<f64>) -> Result<f64> {
    let values = meshfree::linalg::Svd::new(matrix.view())?.values;
    Ok(values[0] / values[values.len() - 1])
}
