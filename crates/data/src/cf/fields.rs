//! The fields of a set of variables, as a dataset.

use super::axes::Surroundings;
use super::cells::Cells;
use super::store::{Store, Wanted};
use super::table::table;
use super::variable::Variable;
use crate::dataset::Dataset;
use crate::error::Error;
use crate::role::Role;
use crate::text::{abridged, excerpt, is_listed};

/// The attributes that name the variables which describe one, and the endings of UGRID's.
const REFERENCES: [&str; 8] = [
    "coordinates",
    "connectivity",
    "bounds",
    "climatology",
    "grid_mapping",
    "cell_measures",
    "ancillary_variables",
    "formula_terms",
];

/// The variables that hold data, as opposed to those that describe others.
fn fields(variables: &[Variable]) -> Vec<&Variable> {
    let attributes = variables.iter().flat_map(|variable| &variable.attributes);
    let lists: Vec<&String> = attributes
        .filter(|(key, _)| REFERENCES.iter().any(|own| key.ends_with(own)))
        .map(|(_, list)| list)
        .collect();
    let is_field = |variable: &&Variable| {
        !(variable.dimensions.is_empty()
            || variable.is_text
            || variable.is_of_dimension()
            || variable.is_numbering())
            && variable.role().is_none_or(|role| role == Role::Vertical)
            && !lists.iter().any(|list| is_listed(&variable.name, list))
    };
    variables.iter().filter(is_field).collect()
}

/// A row for each cell of the largest field, with its coordinates and the other fields on the same cells.
///
/// ```
/// use meshfree_data::cf::{Store, Variable, Wanted, dataset};
/// use meshfree_data::{Column, Error};
///
/// struct Counting;
/// impl Store for Counting {
///     type Error = Error;
///     fn read(&self, variable: &Variable) -> Result<Column, Error> {
///         let count = variable.dimensions.iter().map(|(_, length)| length).product();
///         Ok(Column::of_numbers("", (0..count).map(|at: usize| at as f64).collect()))
///     }
///     fn check_room(&self, _: f64) -> Result<(), Error> {
///         Ok(())
///     }
/// }
/// let variable = |name: &str, dimensions: &[&str]| {
///     let mut own = Variable::default();
///     (own.name, own.dimensions) = (name.into(), dimensions.iter().map(|&name| (name.into(), 3)).collect());
///     own
/// };
/// let variables = [variable("lat", &["lat"]), variable("lon", &["lon"]), variable("air", &["lat", "lon"])];
/// let air = dataset("air.nc", &variables, &Counting, Wanted::default())?;
/// assert_eq!(air.numbers(&[0, 1, 2])?.row(5).to_vec(), [2.0, 1.0, 5.0]);
/// # Ok::<(), Error>(())
/// ```
pub fn dataset<S: Store>(
    source: &str,
    variables: &[Variable],
    store: &S,
    wanted: Wanted<'_>,
) -> Result<Dataset, S::Error> {
    let fields = fields(variables);
    let numeric = || variables.iter().filter(|own| !own.is_text && !own.dimensions.is_empty());
    let is_named =
        |own: &&Variable| wanted.field.is_some_and(|name| name.eq_ignore_ascii_case(&own.name));
    let named = numeric().find(is_named).filter(|own| !own.is_of_dimension());
    // Without a field, the cells are those of all the coordinates.
    let mut bare = Variable::default();
    for dimension in numeric().filter(|own| own.role().is_some()).flat_map(|own| &own.dimensions) {
        bare.dimensions.extend((!bare.dimensions.contains(dimension)).then(|| dimension.clone()));
    }
    let largest = fields.iter().copied().rev().max_by(|a, b| a.size().total_cmp(&b.size()));
    let field = named.or(largest).unwrap_or(&bare);
    if field.dimensions.is_empty() || field.size() == 0.0 {
        return Err(
            Error::input(source, "has no variable with numbers, other than coordinates").into()
        );
    }
    if !wanted.is_grid_alone {
        store.check_room(field.size())?;
    }
    let cells = cells_of(field, variables, store)?;
    let around = Surroundings { field, variables, cells: &cells };
    let mut dataset = table(source, &around, &fields, store, wanted)?;
    let passed: Vec<String> =
        fields.iter().filter(|own| !around.is_whole(own)).map(|own| excerpt(&own.name)).collect();
    if !passed.is_empty() && named.is_none() && !wanted.is_grid_alone {
        let passed = abridged(passed.into_iter());
        dataset
            .warnings
            .push(format!("passed over {passed}, whose dimensions differ; choose with --values"));
    }
    Ok(dataset)
}

fn cells_of<S: Store>(
    field: &Variable,
    variables: &[Variable],
    store: &S,
) -> Result<Cells, S::Error> {
    let mut cells = Cells::new(&field.dimensions);
    let dimension = |name: &&str| {
        variables.iter().flat_map(|own| &own.dimensions).find(|own| own.0 == *name).cloned()
    };
    let next = |cells: &Cells| {
        variables.iter().find_map(|variable| {
            let (from, to) = cells.link(variable)?;
            Some((variable, from, to.iter().map(dimension).collect::<Option<Vec<_>>>()?))
        })
    };
    while let Some((variable, from, to)) = next(&cells) {
        store.check_room(field.size().max(variable.size()))?;
        cells.follow(variable, &store.read(variable)?.values, from, to);
    }
    Ok(cells)
}
