//! A row for each cell of one field.

use super::axes::{Axes, Axis, Surroundings};
use super::columns::Reader;
use super::store::{Store, Wanted};
use super::system;
use super::variable::{Variable, is_list};
use crate::dataset::{Column, Dataset};
use crate::role::Role;
use crate::shape::{Grid, some_cells};

/// The field's axes, and then every variable that has a value in each of its cells. All but the `fields` stand aside.
pub(super) fn table<'a, S: Store>(
    source: &str,
    around: &'a Surroundings<'a>,
    fields: &[&Variable],
    store: &'a S,
    wanted: Wanted<'_>,
) -> Result<Dataset, S::Error> {
    let (field, mut reader) = (around.field, Reader { around, store, warnings: Vec::new() });
    let mapping = system::mapping(field, around.variables);
    let axes = around.axes(mapping.is_some_and(system::is_projection));
    let mut dataset = Dataset::of_columns(source, "cell", Vec::new());
    (dataset.geometry, dataset.is_solid) = ((0..axes.all.len()).collect(), axes.is_solid);
    dataset.counts = field.dimensions.iter().rev().map(|(_, length)| *length).collect();

    // The axes, each on its own dimensions.
    let mut columns =
        axes.all.iter().map(|&axis| reader.axis(axis)).collect::<Result<Vec<_>, _>>()?;
    if axes.are_of_a_picture() {
        columns.iter_mut().for_each(|column| column.is_index &= is_list(&column.name));
        reader.warnings.push(
            "has no coordinates for a map, so the numbers of its cells serve as those".to_owned(),
        );
    }
    if let (Some(map), [east, north, ..]) = (axes.map, &mut columns[..]) {
        dataset.reference = system::reference(map, [east, north], mapping);
    }
    let is_rotated = axes.map.is_some_and(|[east, _]| east.role() != Some(Role::Longitude));
    let pole = mapping.and_then(system::pole).filter(|_| is_rotated);
    dataset.grid = grid(around, &axes.all, &columns).filter(|_| pole.is_none());

    // Every column, on the field's cells.
    let others = if wanted.is_grid_alone { Vec::new() } else { others(around, &axes) };
    let few = (wanted.is_grid_alone && dataset.grid.is_some()).then(|| some_cells(&dataset.counts));
    let count = few.as_ref().map_or(field.size(), |few| few.len() as f64);
    store.check_room(count * (columns.len() + others.len() + 1) as f64)?;
    let spread = |column: Column, dimensions: &[(String, usize)]| {
        if few.is_none() && dimensions == field.dimensions {
            return column;
        }
        let cells = (0..count as usize).map(|row| few.as_ref().map_or(row, |few| few[row]));
        column.repeated(&around.cells.places(cells, dimensions))
    };
    for (&axis, column) in axes.all.iter().zip(columns) {
        dataset.columns.push(spread(column, &around.dimensions(axis)));
    }
    if let (Some(pole), [east, north, ..]) = (pole, &mut dataset.columns[..]) {
        dataset.reference = system::unrotate([east, north], pole);
    }
    let has_time = axes.all.iter().any(|axis| axis.role() == Some(Role::Time));
    for variable in others {
        let mut column = reader.variable(variable)?;
        let is_field =
            around.is_whole(variable) && fields.iter().any(|own| own.name == variable.name);
        // A date may be one more axis, unless another tells the time.
        column.is_aside = !is_field && (has_time || column.time().is_none());
        dataset.columns.push(spread(column, &variable.dimensions));
    }

    // A list of points with no known axes is a table like any other.
    if axes.map.is_none() && field.dimensions.len() == 1 && dataset.grid.is_none() {
        dataset
            .columns
            .iter_mut()
            .for_each(|column| column.is_aside = column.is_index || column.has_texts());
        (dataset.geometry, dataset.counts) = (Vec::new(), Vec::new());
    }
    dataset.warnings = reader.warnings;
    dataset.number_rows(1);
    Ok(dataset)
}

/// The variables besides the axes that each cell has a value of. A raster is spared those that it would repeat.
fn others<'a>(around: &Surroundings<'a>, axes: &Axes<'a>) -> Vec<&'a Variable> {
    let is_axis = |own: &Variable| {
        axes.all.iter().any(|axis| match axis {
            Axis::Index((name, _)) => *name == own.name,
            Axis::Variable(variable) | Axis::Centres(variable, _) => variable.name == own.name,
        })
    };
    let is_other = |own: &&Variable| {
        let is_place = own.role().is_some_and(|role| role.axis() < 2);
        let is_worth_it = !axes.is_raster || around.is_whole(own) || is_place;
        !own.dimensions.is_empty()
            && around.cells.reach_all(&own.dimensions)
            && is_worth_it
            && !is_axis(own)
    };
    around.variables.iter().filter(is_other).collect()
}

/// The grid of these axes, if each is even along a dimension of its own.
fn grid<'a>(around: &Surroundings<'a>, axes: &[Axis<'a>], columns: &[Column]) -> Option<Grid> {
    let own = &around.field.dimensions;
    let has_one_axis = |dimension| {
        axes.iter()
            .filter(|&&axis| around.dimensions(axis) == std::slice::from_ref(dimension))
            .count()
            == 1
    };
    let is_product = axes.len() == own.len() && own.iter().all(has_one_axis);
    let is_list = own.len() == 1 && columns.iter().all(|column| column.is_index);
    let rounding = |axis: &Axis<'_>| axis.variable().map_or(0.0, |variable| variable.rounding);
    let nodes = axes.iter().zip(columns).map(|(axis, column)| (&column.values[..], rounding(axis)));
    Grid::through(nodes).filter(|_| is_product && !is_list)
}
