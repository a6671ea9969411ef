//! The benchmarks, and their inputs.

use std::path::PathBuf;

use anyhow::Result;
use meshfree::data::Grid;
use meshfree::io::Rows;
use meshfree::kernels::{Power, ThinPlate};
use meshfree::local::Request;
use meshfree::saddle::Space;
use ndarray::Array2;
use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::inputs::{Inputs, Outcome};
use super::ours::*;
use super::{default_map, iterative, pde};

pub(super) enum Peer {
    Python(&'static str),
    /// An earlier case of our own.
    Ours(&'static str),
}

enum Targets {
    /// A grid with this many nodes a side.
    Grid(usize),
    Random(usize),
    /// Those that come with real samples, which replace the random ones.
    Survey(fn(PathBuf) -> Result<Inputs>),
}

pub(super) struct Case {
    pub(super) name: &'static str,
    pub(super) peer: Peer,
    pub(super) run: fn(&Inputs) -> Outcome,
    pub(super) truth: Option<fn(&Inputs) -> Array2<f64>>,
    /// Whether the values have noise. Errors are then given as the largest, over the values' range.
    pub(super) is_noisy: bool,
    /// Whether they are those of a rough field with noise instead. Errors are then root mean squares.
    is_rough: bool,
    /// Too slow for every run.
    pub(super) on_request: bool,
    sites: usize,
    dimension: usize,
    columns: usize,
    targets: Targets,
}

/// The largest noise on a field whose range is 2 to 4.
const NOISE: f64 = 0.1;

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
            Targets::Survey(read) => return read(folder),
        };
        let mut values =
            if self.is_rough { default_map::rough(&sites) } else { field(&sites, self.columns) };
        if self.is_noisy || self.is_rough {
            values.mapv_inplace(|value| value + rng.random_range(-NOISE..NOISE));
        }
        Ok(Inputs { sites, values, targets, folder })
    }
}

const LOCAL: Case = Case {
    name: "local",
    peer: Peer::Python("SciPy"),
    run: |inputs| local(inputs, Space::new(ThinPlate::CLASSIC)),
    truth: Some(|inputs| field(&inputs.targets, inputs.values.ncols())),
    is_noisy: false,
    is_rough: false,
    on_request: false,
    sites: 200_000,
    dimension: 2,
    columns: 1,
    targets: Targets::Grid(448),
};
const TENFOLD: Case = Case { sites: 2_000_000, targets: Targets::Grid(1417), ..LOCAL };
const GLOBAL: Case = Case { sites: 5000, targets: Targets::Random(5000), ..LOCAL };

const CALLS: Case = Case { sites: 1000, targets: Targets::Random(1000), ..LOCAL };
const LAPLACIAN: Case = Case { sites: 100_000, truth: None, ..LOCAL };
const SIXTH: Case = Case {
    peer: Peer::Ours(""),
    run: |inputs| sixth_degree(inputs, false),
    truth: Some(|inputs| -25.0 * &inputs.values),
    ..LAPLACIAN
};
const SMALL: Case = Case { sites: 100, targets: Targets::Random(1), truth: None, ..LOCAL };
/// Each side's result is its error.
const PDE: Case =
    Case { peer: Peer::Python("libigl"), truth: Some(|_| Array2::zeros((1, 1))), ..SMALL };
const DOMAIN: Case = Case { peer: Peer::Python("scikit-fem"), run: pde::domain, ..PDE };
const CLOUD: Case = Case { targets: Targets::Random(10_000_000), ..TABLE };
const TABLE: Case =
    Case { peer: Peer::Python("pandas"), targets: Targets::Random(1_000_000), ..SMALL };
const SCALING: Case = Case { peer: Peer::Ours("scaling-4"), on_request: true, ..LOCAL };
const SPLINE: Case = Case {
    peer: Peer::Python("ferreus_rbf"),
    run: iterative::fit,
    truth: Some(iterative::checked_values),
    is_noisy: true,
    sites: 50_000,
    targets: Targets::Random(1),
    ..LOCAL
};
const SPLINE_GRID: Case =
    Case { run: iterative::evaluate, truth: None, targets: Targets::Grid(1000), ..SPLINE };
const SOLID_GRID: Case = Case { dimension: 3, targets: Targets::Grid(100), ..SPLINE_GRID };
const DEFAULT: Case =
    Case { peer: Peer::Python("scikit-learn"), run: default_map::run, is_noisy: true, ..CALLS };
const ROUGH: Case = Case {
    peer: Peer::Python("gpboost"),
    run: default_map::with_deviations,
    truth: Some(|inputs| default_map::rough(&inputs.targets)),
    is_rough: true,
    targets: Targets::Random(20_000),
    ..CALLS
};
const KNOWN: Case = Case {
    peer: Peer::Ours("known-nothing"),
    sites: 100_000,
    targets: Targets::Grid(316),
    ..ROUGH
};

pub(super) const CASES: &[Case] = &[
    LOCAL,
    Case { name: "local-command", run: local_command, ..LOCAL },
    Case { name: "local-tenfold", peer: Peer::Ours("local"), ..TENFOLD },
    Case {
        name: "volume",
        dimension: 3,
        targets: Targets::Grid(58),
        run: |inputs| local(inputs, Space::new(Power::CUBIC)),
        ..LOCAL
    },
    Case { name: "global-fit", run: dense_fit, ..GLOBAL },
    Case { name: "global-fit-3d", run: dense_fit, dimension: 3, ..GLOBAL },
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
    Case { name: "default-small", ..DEFAULT },
    Case {
        name: "default-britain",
        peer: Peer::Python("GMT"),
        targets: Targets::Survey(default_map::britain),
        truth: None,
        ..DEFAULT
    },
    Case { name: "rough-small", ..ROUGH },
    Case { name: "rough-medium", sites: 27_000, ..ROUGH },
    Case { name: "rough-large", sites: 100_000, ..ROUGH },
    Case {
        name: "rough-tenfold",
        peer: Peer::Ours("rough-large"),
        sites: 1_000_000,
        targets: Targets::Random(200_000),
        ..ROUGH
    },
    Case { name: "known-nothing", peer: Peer::Ours(""), run: default_map::run, ..KNOWN },
    Case { name: "known-covariate", run: default_map::with_covariate, ..KNOWN },
    Case { name: "known-fault", run: default_map::with_fault, ..KNOWN },
    Case {
        name: "draws",
        peer: Peer::Python("GSTools"),
        run: default_map::draws,
        truth: None,
        targets: Targets::Grid(500),
        ..ROUGH
    },
    Case { name: "iterative-2d", ..SPLINE },
    Case { name: "iterative-2d-large", sites: 200_000, ..SPLINE },
    Case { name: "iterative-3d", dimension: 3, ..SPLINE },
    Case { name: "iterative-3d-large", dimension: 3, sites: 200_000, ..SPLINE },
    Case { name: "iterative-2d-grid", ..SPLINE_GRID },
    Case { name: "iterative-2d-large-grid", sites: 200_000, ..SPLINE_GRID },
    Case { name: "iterative-3d-grid", ..SOLID_GRID },
    Case { name: "iterative-3d-large-grid", sites: 200_000, ..SOLID_GRID },
    Case { name: "iterative-5", peer: Peer::Ours(""), sites: 100_000, ..SPLINE },
    Case { name: "iterative-6", peer: Peer::Ours("iterative-5"), sites: 1_000_000, ..SPLINE },
    Case {
        name: "iterative-3d-tenfold",
        peer: Peer::Ours("iterative-3d"),
        dimension: 3,
        sites: 500_000,
        ..SPLINE
    },
    Case { name: "calls-local", run: local_calls, ..CALLS },
    Case {
        name: "calls-global",
        run: |inputs| {
            let fit = dense(inputs)?;
            calls(inputs, |target| Ok(fit.evaluate(target, &Request::new())?.values))
        },
        ..CALLS
    },
    Case {
        name: "laplacian",
        peer: Peer::Python("treverhines/RBF"),
        run: |inputs| laplacian(inputs, false),
        ..LAPLACIAN
    },
    Case {
        name: "laplacian-power",
        peer: Peer::Ours("laplacian"),
        run: |inputs| laplacian(inputs, true),
        ..LAPLACIAN
    },
    Case { name: "laplacian-sixth", ..SIXTH },
    Case {
        name: "laplacian-overlapped",
        peer: Peer::Ours("laplacian-sixth"),
        run: |inputs| sixth_degree(inputs, true),
        ..SIXTH
    },
    Case {
        name: "laplacian-overlapped-tenfold",
        peer: Peer::Ours("laplacian-overlapped"),
        run: |inputs| sixth_degree(inputs, true),
        sites: 1_000_000,
        ..SIXTH
    },
    Case { name: "partition", peer: Peer::Python("ferreus_rbf"), run: partition, ..LOCAL },
    Case { name: "partition-tenfold", peer: Peer::Ours("partition"), run: partition, ..TENFOLD },
    Case { name: "greedy", peer: Peer::Ours("local"), run: greedy, ..LOCAL },
    Case { name: "greedy-tenfold", peer: Peer::Ours("greedy"), run: greedy, ..TENFOLD },
    Case { name: "mls", peer: Peer::Ours("local"), run: mls, ..LOCAL },
    Case { name: "mls-tenfold", peer: Peer::Ours("mls"), run: mls, ..TENFOLD },
    Case {
        name: "unified",
        peer: Peer::Python("SciPy's sparse LU"),
        run: unified,
        targets: Targets::Random(5000),
        ..LOCAL
    },
    Case {
        name: "kriging",
        peer: Peer::Python("PyKrige"),
        run: kriging,
        sites: 1000,
        truth: None,
        ..GLOBAL
    },
    Case {
        name: "sphere-assembly",
        peer: Peer::Python("NumPy"),
        run: |_| sphere(0.025, false),
        ..SMALL
    },
    Case {
        name: "sphere-assembly-halved",
        peer: Peer::Ours("sphere-assembly"),
        run: |_| sphere(0.0125, false),
        ..SMALL
    },
    Case {
        name: "sphere-heat",
        peer: Peer::Python("NumPy and SciPy"),
        run: |_| sphere(0.025, true),
        ..SMALL
    },
    Case { name: "mesh-spot", run: |inputs| pde::mesh(inputs, "spot", false), ..PDE },
    Case { name: "mesh-torus", run: |inputs| pde::mesh(inputs, "torus", false), ..PDE },
    Case {
        name: "mesh-spot-usual",
        peer: Peer::Ours("mesh-spot"),
        run: |inputs| pde::mesh(inputs, "spot", true),
        ..PDE
    },
    Case {
        name: "mesh-torus-usual",
        peer: Peer::Ours("mesh-torus"),
        run: |inputs| pde::mesh(inputs, "torus", true),
        ..PDE
    },
    Case { name: "domain-quadratic", ..DOMAIN },
    Case { name: "domain-quartic", ..DOMAIN },
    Case {
        name: "domain-ngsolve",
        peer: Peer::Python("NGSolve"),
        run: |_| pde::domain_to_tolerance(1.0),
        ..PDE
    },
    Case {
        name: "domain-waves",
        peer: Peer::Python("NGSolve"),
        run: |_| pde::domain_to_tolerance(4.0),
        ..PDE
    },
    Case { name: "domain-large", peer: Peer::Ours(""), run: |_| pde::domain_at(0.00555), ..DOMAIN },
    Case {
        name: "domain-million",
        peer: Peer::Ours("domain-large"),
        run: |_| pde::domain_at(0.00175),
        on_request: true,
        ..DOMAIN
    },
    Case { name: "csv-read", run: read, ..TABLE },
    Case {
        name: "csv-write",
        run: |inputs| {
            Ok((
                write(inputs, "table.csv", Rows::Points(inputs.targets.clone()))?,
                inputs.targets.clone(),
            ))
        },
        ..TABLE
    },
    Case {
        name: "read-parquet",
        peer: Peer::Python("pyarrow"),
        run: |inputs| read_foreign(inputs, "points.parquet"),
        ..CLOUD
    },
    Case {
        name: "read-laz",
        peer: Peer::Python("laspy"),
        run: |inputs| read_foreign(inputs, "points.laz"),
        ..CLOUD
    },
    Case { name: "npy-stream", peer: Peer::Ours(""), run: stream, ..SMALL },
    Case { name: "product", peer: Peer::Ours(""), run: product, ..SMALL },
    Case { name: "scaling-4", sites: 10_000, targets: Targets::Grid(100), ..SCALING },
    Case { name: "scaling-5", sites: 100_000, targets: Targets::Grid(316), ..SCALING },
    Case { name: "scaling-6", sites: 1_000_000, targets: Targets::Grid(1000), ..SCALING },
    Case { name: "scaling-7", sites: 10_000_000, targets: Targets::Grid(3162), ..SCALING },
];
