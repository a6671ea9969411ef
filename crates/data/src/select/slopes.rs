//! Slopes that come as angles, or as a scan's normals.

use ndarray::Array2;

use super::columns::{Columns, Pick};
use super::survey::Survey;
use crate::dataset::{Column, Dataset};
use crate::error::{Error, ensure};
use crate::role::Role;

/// The names of a normal's components.
const NORMALS: [[&str; 3]; 2] = [["nx", "ny", "nz"], ["normal_x", "normal_y", "normal_z"]];

impl Columns {
    /// Points whose only data are normals that face both up and down lie on a surface that is no map of heights. This
    /// gives them a distance of 0 from it as their value, with the normals as its slopes.
    pub(super) fn of_normals(&self, dataset: &Dataset) -> Option<(Self, Dataset)> {
        let is_open = [&self.coordinates, &self.values, &self.gradient, &self.dip]
            .iter()
            .all(|pick| **pick == Pick::Open);
        let find = |names: [&str; 3]| {
            names.map(|name| dataset.find(name).ok()).into_iter().collect::<Option<Vec<_>>>()
        };
        let normals = NORMALS.into_iter().filter(|_| is_open).find_map(find)?;
        let (axes, ups) = (dataset.usable(&normals), &dataset.columns[normals[2]].values);
        let is_in_space = axes
            .iter()
            .map(|&axis| Role::of(&dataset.columns[axis].name).map(Role::axis))
            .eq([0, 1, 2].map(Some));
        (is_in_space && ups.iter().any(|&up| up > 0.0) && ups.iter().any(|&up| up < 0.0)).then(
            || {
                let mut scan = dataset.clone();
                scan.columns.push(Column::of_numbers("distance", vec![0.0; dataset.height()]));
                let [coordinates, values, gradient] =
                    [axes, vec![dataset.width()], normals].map(Pick::Places);
                (Self { coordinates, values, gradient, ..self.clone() }, scan)
            },
        )
    }
}

impl Survey {
    /// Turns any dips into the gradient. On a map the value is the height of the layer that dips. In space it is the
    /// distance across the layers, which grows upwards.
    pub(super) fn read_dips(&mut self, dataset: &Dataset) -> Result<(), Error> {
        let (columns, axes) = (&self.selection.dip, self.coordinates.map_order());
        if columns.is_empty() {
            return Ok(());
        }
        ensure(
            columns.len() == 2 && self.gradient.is_none() && (2..=3).contains(&axes.len()),
            || {
                "--dip takes the two columns DIP,AZIMUTH, on a map or in space, in place of --gradient".to_owned()
            },
        )?;
        let angles = dataset.measurements(columns, &mut self.notices)?;
        let vertical =
            axes.get(2).map_or(&self.names[0], |&axis| &self.coordinates.axes()[axis].name);
        let up = if Role::runs_down(vertical) == Some(true) { -1.0 } else { 1.0 };
        let mut gradient = Array2::zeros((angles.nrows(), axes.len()));
        for (row, own) in angles.rows().into_iter().enumerate() {
            if own[0] < 0.0 || own[0] > 90.0 || (own[0] == 90.0 && axes.len() == 2) {
                let problem = format!(
                    "the dip is {}; give degrees from 0 to 90, and on a map under 90",
                    own[0]
                );
                return Err(dataset.refusal_at(row, problem));
            }
            // A level layer dips towards no side.
            let azimuth = if own[0] == 0.0 { 0.0 } else { own[1] };
            let ((sine, cosine), (east, north)) =
                (own[0].to_radians().sin_cos(), azimuth.to_radians().sin_cos());
            let slopes = match axes.len() {
                2 => [east, north, 0.0].map(|side| -up * side * sine / cosine),
                _ => [east * sine, north * sine, up * cosine],
            };
            axes.iter().zip(slopes).for_each(|(&axis, slope)| gradient[(row, axis)] = slope);
        }
        self.gradient = Some(gradient);
        Ok(())
    }
}
