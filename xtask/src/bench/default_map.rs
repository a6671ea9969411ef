//! Our side of the maps with no options, and the survey that one of them is made of.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use meshfree::data::Grid;
use meshfree::io::{ReadOptions, Table};
use meshfree::{Lines, Model, Query};
use ndarray::{Array2, ArrayView1, Axis, s};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::inputs::{Inputs, Outcome};
use super::ours::timed;

/// The nodes along a side. GMT is at its fastest where the cells' number has many factors.
/// `peers/default_map.py` has the same number.
const SIDE: usize = 1001;

/// All of Britain's magnetic survey, and a grid over it.
pub(super) fn britain(folder: PathBuf) -> Result<Inputs> {
    let data = std::env::var("MESHFREE_DATA")
        .context("MESHFREE_DATA must name the folder of the public data")?;
    let table =
        Table::read(&Path::new(&data).join("britain-magnetic.csv.xz"), &ReadOptions::new())?;
    let sites = table.numbers(&table.find_all("longitude,latitude")?)?;
    let values = table.numbers(&table.find_all("total_field_anomaly_nt")?)?;
    let targets =
        Grid::new(&[SIDE; 2], &meshfree::points::bounds(sites.view()))?.points(0..SIDE * SIDE);
    Ok(Inputs { sites, values, targets, folder })
}

/// The cleaning, the choice, the fit and its values.
pub(super) fn run(inputs: &Inputs) -> Outcome {
    timed(|| {
        let model = Model::builder().fit(inputs.sites.view(), inputs.values.view())?;
        Ok(model.evaluate(inputs.targets.view(), &Query::new())?.values)
    })
}

/// The values, and their deviations.
pub(super) fn with_deviations(inputs: &Inputs) -> Outcome {
    timed(|| {
        let model = Model::builder().fit(inputs.sites.view(), inputs.values.view())?;
        Ok(model.evaluate(inputs.targets.view(), &Query::new().with_std(true))?.values)
    })
}

/// A field with an exponential covariance of unit variance, as a sum of random waves.
pub(super) fn rough(points: &Array2<f64>) -> Array2<f64> {
    const WAVES: usize = 400;
    const LENGTH: f64 = 0.15;
    let mut rng = StdRng::seed_from_u64(2);
    let mut wave = || {
        let [size, turn, phase] = [(); 3].map(|()| rng.random::<f64>());
        let number = (size.powi(-2) - 1.0).sqrt() / LENGTH;
        [number * (TAU * turn).cos(), number * (TAU * turn).sin(), TAU * phase]
    };
    let waves = [(); WAVES].map(|()| wave());
    let at = |p: ArrayView1<'_, f64>| {
        waves.iter().map(|[x, y, phase]| (x * p[0] + y * p[1] + phase).cos()).sum::<f64>()
    };
    points.map_axis(Axis(1), at).insert_axis(Axis(1)) * (2.0 / WAVES as f64).sqrt()
}

/// The fit, and 100 draws at the targets. The result is the map at those that the peer takes.
pub(super) fn draws(inputs: &Inputs) -> Outcome {
    timed(|| {
        let model = Model::builder().fit(inputs.sites.view(), inputs.values.view())?;
        Ok(model
            .evaluate(inputs.targets.view(), &Query::new().with_draws(100, 0))?
            .values
            .slice_move(s![..;101, ..]))
    })
}

/// The map of values to which a covariate has been added, without that again.
pub(super) fn with_covariate(inputs: &Inputs) -> Outcome {
    let [at_sites, at_targets] =
        [&inputs.sites, &inputs.targets].map(|own| (90.0 * &own.slice(s![.., ..1])).sin());
    let values = &inputs.values + &at_sites;
    timed(|| {
        let model =
            Model::builder().with_covariates(at_sites).fit(inputs.sites.view(), values.view())?;
        Ok(model
            .evaluate(inputs.targets.view(), &Query::new().with_covariates(at_targets.clone()))?
            .values
            - at_targets)
    })
}

/// The map of values to which the jump of a fault has been added, without that again.
pub(super) fn with_fault(inputs: &Inputs) -> Outcome {
    let jump = |p: ArrayView1<'_, f64>| (p[1] - 0.5).signum() * (0.7 - p[0]).max(0.0);
    let [at_sites, at_targets] = [&inputs.sites, &inputs.targets]
        .map(|own| own.map_axis(Axis(1), jump).insert_axis(Axis(1)));
    let (values, fault) =
        (&inputs.values + at_sites, Lines::new().with_fault(vec![[-0.1, 0.5], [0.7, 0.5]]));
    timed(|| {
        let model = Model::builder().with_lines(fault).fit(inputs.sites.view(), values.view())?;
        Ok(model.evaluate(inputs.targets.view(), &Query::new())?.values - at_targets)
    })
}
