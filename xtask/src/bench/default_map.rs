//! Our side of the maps with no options, and the survey that one of them is made of.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use meshfree::data::Grid;
use meshfree::io::{ReadOptions, Table};
use meshfree::{Model, Query};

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
