//! The benchmarks' inputs, and our side of each. The peers' sides are in `peers/measure.py`.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use meshfree::global::Dense;
use meshfree::io::Grid;
use meshfree::kernels::{Power, ThinPlate};
use meshfree::local::{Local, Method, Request};
use meshfree::saddle::Space;
use ndarray::Array2;
use rand::{RngExt, SeedableRng, rngs::StdRng};

pub(super) struct Inputs {
    pub(super) sites: Array2<f64>,
    pub(super) values: Array2<f64>,
    pub(super) targets: Array2<f64>,
    pub(super) folder: PathBuf,
}

/// The seconds that the library calls took, and a result to compare.
type Outcome = Result<(f64, Array2<f64>)>;

pub(super) enum Peer {
    Python(&'static str),
    /// An earlier case of our own.
    Ours(&'static str),
}

enum Targets {
    /// A grid with this many nodes a side.
    Grid(usize),
    Random(usize),
}

pub(super) struct Case {
    pub(super) name: &'static str,
    pub(super) peer: Peer,
    pub(super) run: fn(&Inputs) -> Outcome,
    pub(super) truth: Option<fn(&Inputs) -> Array2<f64>>,
    /// Too slow for every run.
    pub(super) on_request: bool,
    sites: usize,
    dimension: usize,
    columns: usize,
    targets: Targets,
}

/// `sin(3x) cos(4y)`, shifted for each further column, and times `1 + z` in 3-D.
fn field(points: &Array2<f64>, columns: usize) -> Array2<f64> {
    Array2::from_shape_fn((points.nrows(), columns), |(i, j)| {
        let p = points.row(i);
        (3.0 * p[0] + j as f64).sin() * (4.0 * p[1]).cos() * (1.0 + p.get(2).unwrap_or(&0.0))
    })
}

impl Case {
    pub(super) fn inputs(&self, folder: PathBuf) -> Result<Inputs> {
        let mut rng = StdRng::seed_from_u64(1);
        let mut random =
            |count| Array2::from_shape_simple_fn((count, self.dimension), || rng.random::<f64>());
        let sites = random(self.sites);
        let targets = match self.targets {
            Targets::Grid(side) => {
                Grid::new(&vec![side; self.dimension], &vec![(0.0, 1.0); self.dimension])?
                    .points(0..side.pow(self.dimension as u32))
            }
            Targets::Random(count) => random(count),
        };
        Ok(Inputs { values: field(&sites, self.columns), sites, targets, folder })
    }
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let start = Instant::now();
    let result = work()?;
    Ok((start.elapsed().as_secs_f64(), result))
}

fn local(inputs: &Inputs, method: impl Into<Method>) -> Outcome {
    timed(|| {
        Ok(Local::new(inputs.sites.view(), method)?
            .recover(inputs.values.view(), inputs.targets.view(), &Request::new())?
            .values)
    })
}

fn dense(inputs: &Inputs) -> Result<Dense> {
    Ok(Dense::fit(&Space::new(ThinPlate::CLASSIC), inputs.sites.view(), inputs.values.view())?)
}

fn evaluate(fit: &Dense, inputs: &Inputs) -> Result<Array2<f64>> {
    Ok(fit.evaluate(inputs.targets.view(), &Request::new())?.values)
}

const LOCAL: Case = Case {
    name: "local",
    peer: Peer::Python("SciPy"),
    run: |inputs| local(inputs, Space::new(ThinPlate::CLASSIC)),
    truth: Some(|inputs| field(&inputs.targets, inputs.values.ncols())),
    on_request: false,
    sites: 200_000,
    dimension: 2,
    columns: 1,
    targets: Targets::Grid(448),
};
const TENFOLD: Case = Case { sites: 2_000_000, targets: Targets::Grid(1417), ..LOCAL };
const GLOBAL: Case = Case { sites: 5000, targets: Targets::Random(5000), ..LOCAL };

pub(super) const CASES: &[Case] = &[
    LOCAL,
    Case { name: "local-tenfold", peer: Peer::Ours("local"), ..TENFOLD },
    Case {
        name: "volume",
        dimension: 3,
        targets: Targets::Grid(58),
        run: |inputs| local(inputs, Space::new(Power::CUBIC)),
        ..LOCAL
    },
    Case {
        name: "global-fit",
        run: |inputs| {
            timed(|| dense(inputs))
                .and_then(|(seconds, fit)| Ok((seconds, evaluate(&fit, inputs)?)))
        },
        ..GLOBAL
    },
    Case {
        name: "global-evaluate",
        targets: Targets::Random(50_000),
        run: |inputs| dense(inputs).and_then(|fit| timed(|| evaluate(&fit, inputs))),
        ..GLOBAL
    },
    Case {
        name: "global-columns",
        columns: 1000,
        run: |inputs| timed(|| evaluate(&dense(inputs)?, inputs)),
        ..GLOBAL
    },
];
