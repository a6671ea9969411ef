//! NetCDF 3 and 4, by the CF conventions 1.11.

use netcdf_reader::{NcFile, NcType, NcVariable};

use super::source::Source;
use crate::Error;
use meshfree_data::notation::date::{self, DAY};
use meshfree_data::text::excerpt;
use meshfree_data::text::is_listed;
use meshfree_data::{Column, nodata};
use meshfree_data::{Crs, Dataset, Grid, Notation, Role};

const KIND: &str = "NetCDF";
/// What the library writes where a program wrote no number.
const UNWRITTEN: f64 = 9.969_209_968_386_869e36;
fn text(variable: &NcVariable, attribute: &str) -> Option<String> {
    Some(variable.attribute(attribute)?.value.as_string()?.trim_matches(['\0', ' ']).to_owned())
}

/// The variable's dimensions, less the length of its strings.
fn dimensions(variable: &NcVariable) -> Vec<&str> {
    let mut names: Vec<&str> =
        variable.dimensions.iter().map(|dimension| dimension.name.as_str()).collect();
    names.truncate(names.len().saturating_sub(usize::from(variable.dtype == NcType::Char)));
    names
}

fn is_text(variable: &NcVariable) -> bool {
    matches!(variable.dtype, NcType::Char | NcType::String)
}

/// A coordinate's role, by its attributes or else its name (CF, chapter 4).
fn role(variable: &NcVariable) -> Option<Role> {
    let [units, axis, standard] = ["units", "axis", "standard_name"]
        .map(|key| text(variable, key).unwrap_or_default().to_lowercase());
    Some(
        match (
            units.trim_start_matches("degree").trim_start_matches(['s', '_']),
            &*axis,
            &*standard,
        ) {
            ("east" | "e", ..) | (.., "longitude") => Role::Longitude,
            ("north" | "n", ..) | (.., "latitude") => Role::Latitude,
            (_, "x", _) | (.., "projection_x_coordinate") => Role::East,
            (_, "y", _) | (.., "projection_y_coordinate") => Role::North,
            (_, "z", _) => Role::Vertical,
            _ if units.contains(" since ") => Role::Time,
            _ => return Role::of(&variable.name),
        },
    )
}

struct Variables<'a> {
    source: &'a Source<'a>,
    file: &'a NcFile,
    variables: &'a [NcVariable],
    /// The variable whose dimensions the table has.
    main: &'a NcVariable,
}

pub(super) fn read(source: &Source<'_>) -> Result<Dataset, Error> {
    let file = NcFile::from_bytes(&source.bytes).map_err(|error| source.damaged(KIND, error))?;
    let variables = file.variables().map_err(|error| source.damaged(KIND, error))?;
    let fields = fields(variables);
    let wanted = source.options.values.as_deref().and_then(|list| list.split(',').next());
    let named = variables
        .iter()
        .find(|variable| wanted.is_some_and(|name| name.eq_ignore_ascii_case(&variable.name)));
    let largest = |list: Vec<_>| {
        list.into_iter()
            .rev()
            .max_by_key(|variable: &&NcVariable| variable.num_elements().unwrap_or(0))
    };
    let numeric =
        variables.iter().filter(|variable| !is_text(variable) && variable.ndim() > 0).collect();
    let main = named.or_else(|| largest(fields.clone())).or_else(|| largest(numeric));
    let main = main.ok_or_else(|| {
        Error::file(
            source.name,
            "has no variable of numbers outside its groups; save it as NetCDF with none",
        )
    })?;
    let mut table = Variables { source, file: &file, variables, main }.table()?;
    let passed: Vec<String> = (fields.iter())
        .filter(|field| table.find(&field.name).is_err())
        .map(|field| excerpt(&field.name))
        .collect();
    if !passed.is_empty() && named.is_none() {
        table.warnings.push(format!(
            "passed over {}, whose dimensions differ; choose with --values",
            passed.join(", ")
        ));
    }
    Ok(table)
}

/// The variables that hold data, as opposed to those that describe others.
fn fields(variables: &[NcVariable]) -> Vec<&NcVariable> {
    let references = ["coordinates", "bounds", "climatology", "grid_mapping"];
    let referred: Vec<String> = variables
        .iter()
        .flat_map(|variable| references.iter().filter_map(|key| text(variable, key)))
        .collect();
    let is_field = |variable: &&NcVariable| {
        variable.ndim() > 0
            && !is_text(variable)
            && !variable.is_coordinate_variable()
            && role(variable).is_none_or(|role| role.axis() > 1)
            && !referred.iter().any(|list| is_listed(&variable.name, list))
    };
    variables.iter().filter(is_field).collect()
}

impl Variables<'_> {
    fn table(&self) -> Result<Dataset, Error> {
        let (own, axes) = (dimensions(self.main), self.axes());
        let is_companion = |variable: &&NcVariable| {
            let is_label = is_text(variable) && dimensions(variable).len() == 1;
            let fits = dimensions(variable).iter().all(|name| own.contains(name));
            fits && (is_label || dimensions(variable).len() == own.len())
                && !axes.iter().any(|axis| axis.name == variable.name)
        };
        let variables: Vec<&NcVariable> =
            axes.iter().copied().chain(self.variables.iter().filter(is_companion)).collect();
        let rows: f64 = self.main.shape().iter().map(|&size| size as f64).product();
        self.source.check_room(rows * (variables.len() + own.len()) as f64)?;
        if rows == 0.0 {
            return Err(Error::file(self.source.name, "has no values yet"));
        }
        let (mut columns, mut warnings, mut steps) = (Vec::new(), Vec::new(), Vec::new());
        for variable in &variables {
            let mut column = self.column(variable, &mut warnings)?;
            column.standard_name = text(variable, "standard_name");
            if steps.len() < axes.len() {
                let rounding =
                    if variable.dtype == NcType::Float { f32::EPSILON.into() } else { 0.0 };
                steps.push((variable.ndim() == 1).then(|| (column.values.clone(), rounding)));
            }
            columns.push(column.repeated(&self.places(&dimensions(variable))));
        }
        // A dimension with no coordinates counts its nodes.
        let is_bare = |name: &&&str| {
            own.len() > 1 && !axes.iter().any(|axis| dimensions(axis).contains(name))
        };
        let mut geometry: Vec<usize> = (0..axes.len()).collect();
        for name in own.iter().rev().filter(is_bare) {
            let counts: Vec<f64> = self.places(&[name]).into_iter().map(|at| at as f64).collect();
            steps.push(
                counts.last().map(|&last| ((0..=last as usize).map(|at| at as f64).collect(), 0.0)),
            );
            geometry.push(columns.len());
            columns.push(Column::of_numbers(name, counts));
        }
        let mut table = Dataset::of_columns(self.source.name, "cell", columns);
        (table.warnings, table.reference, table.is_gridded) =
            (warnings, meshfree_data::Reference::stated(self.crs(&axes)?), own.len() > 1);
        if own.len() == geometry.len()
            && let Some(steps) = steps.into_iter().collect::<Option<Vec<_>>>()
        {
            table.grid =
                Grid::through(steps.iter().map(|(nodes, rounding)| (&nodes[..], *rounding)));
        }
        // A list of points with no known axes is a table like any other.
        if own.len() > 1
            || table.grid.is_some()
            || axes.iter().any(|axis| role(axis).is_some_and(|role| role.axis() == 1))
        {
            table.geometry = geometry;
        }
        Ok(table)
    }

    /// The coordinates of the main variable, in the order of a map.
    fn axes(&self) -> Vec<&NcVariable> {
        let own = dimensions(self.main);
        let of_dimension = |name: &&str| {
            let counts_rows =
                meshfree_data::is_identifier(name) || is_listed(name, "point points obs");
            self.variables.iter().find(|variable| {
                variable.is_coordinate_variable_for(name) && !is_text(variable) && !counts_rows
            })
        };
        let mut axes: Vec<&NcVariable> = own.iter().rev().filter_map(of_dimension).collect();
        let spanned: Vec<&str> = axes.iter().flat_map(|axis| dimensions(axis)).collect();
        let listed = text(self.main, "coordinates").unwrap_or_default();
        for variable in self
            .variables
            .iter()
            .filter(|variable| !is_text(variable) && variable.name != self.main.name)
        {
            let (its, axis) = (dimensions(variable), role(variable).map(Role::axis));
            let is_coordinate =
                is_listed(&variable.name, &listed) || axis.is_some_and(|axis| axis < 2);
            let is_new = its.iter().any(|name| !spanned.contains(name))
                && !axes.iter().any(|known| axis.is_some() && role(known).map(Role::axis) == axis);
            if is_coordinate
                && is_new
                && its.iter().all(|name| own.contains(name))
                && !meshfree_data::is_identifier(&variable.name)
            {
                axes.push(variable);
            }
        }
        // Axes with no role keep their order, the fastest first, before the vertical and time.
        axes.sort_by_key(|axis| role(axis).map_or(3, |role| 2 * role.axis()));
        axes
    }

    /// For each row of the table, its place in a variable of these dimensions.
    fn places(&self, names: &[&str]) -> Vec<usize> {
        let size = |name: &&str| {
            self.main
                .dimensions
                .iter()
                .find(|own| own.name == *name)
                .map_or(1, |own| own.size as usize)
        };
        let mut places = vec![0];
        for dimension in &self.main.dimensions {
            let at = names.iter().position(|&name| name == dimension.name);
            let stride: usize = at.map_or(0, |at| names[at + 1..].iter().map(size).product());
            places = places
                .iter()
                .flat_map(|place| {
                    (0..dimension.size as usize).map(move |step| place + step * stride)
                })
                .collect();
        }
        places
    }

    fn column(&self, variable: &NcVariable, warnings: &mut Vec<String>) -> Result<Column, Error> {
        let damaged = |error| self.source.damaged(KIND, error);
        if is_text(variable) {
            let labels = self.file.read_variable_as_strings(&variable.name).map_err(damaged)?;
            let mut column = Column::of_texts(&variable.name, labels, &self.source.options.cells);
            (column.is_text, column.is_aside) = (true, column.notation.is_none());
            return Ok(column);
        }
        let mut values: Vec<f64> = self
            .file
            .read_variable_unpacked_masked(&variable.name)
            .map_err(damaged)?
            .into_iter()
            .collect();
        nodata::blank(&mut values, UNWRITTEN);
        let (units, mut notation) = (text(variable, "units").unwrap_or_default(), None);
        if units.contains(" since ") {
            match time_scale(&units, &text(variable, "calendar").unwrap_or_default().to_lowercase())
            {
                Some((per_day, start)) => {
                    values.iter_mut().for_each(|value| *value = start + *value / per_day);
                    notation = Some(Notation::iso());
                }
                None => warnings.push(format!(
                    "{} is not in days of our calendar, and stays a count of `{}`",
                    excerpt(&variable.name),
                    excerpt(&units)
                )),
            }
        }
        let mut column = Column::of_numbers(&variable.name, values);
        column.notation = notation;
        Ok(column)
    }

    fn crs(&self, axes: &[&NcVariable]) -> Result<Option<Crs>, Error> {
        let name = text(self.main, "grid_mapping").unwrap_or_default();
        let mapping = self
            .variables
            .iter()
            .find(|variable| variable.name == name || variable.name == "spatial_ref");
        let stated = mapping.and_then(|mapping| {
            ["crs_wkt", "spatial_ref", "epsg_code"].iter().find_map(|key| text(mapping, key))
        });
        let stated: Option<Crs> = stated
            .map(|text| text.parse())
            .transpose()
            .map_err(|error| Error::file(self.source.name, error))?;
        Ok(match axes {
            [east, north, ..]
                if (role(east), role(north)) == (Some(Role::Longitude), Some(Role::Latitude)) =>
            {
                stated.filter(Crs::is_geographic).or(Some(Crs::WGS84))
            }
            _ => stated,
        })
    }
}

/// For units such as `hours since 1900-1-1 0:0:0`: how many make a day, and their start in days since 1970.
fn time_scale(units: &str, calendar: &str) -> Option<(f64, f64)> {
    let (unit, origin) = units.split_once(" since ")?;
    let per_day = match unit.trim().to_lowercase().trim_end_matches('s') {
        "day" | "d" => 1.0,
        "hour" | "hr" | "h" => 24.0,
        "minute" | "min" => 1440.0,
        "second" | "sec" | "" => DAY,
        "millisecond" => DAY * 1e3,
        "microsecond" => DAY * 1e6,
        "nanosecond" => DAY * 1e9,
        _ => return None,
    };
    let (day, time) = origin.trim().split_once([' ', 'T']).unwrap_or((origin.trim(), "0:0"));
    let parts = day
        .trim_end_matches('Z')
        .split('-')
        .map(|part| part.parse().ok())
        .collect::<Option<Vec<i16>>>()?;
    let &[year, month, day] = &parts[..] else { return None };
    let julian_lag = match calendar {
        "proleptic_gregorian" => 0,
        // The standard calendar is Julian up to its reform (CF, 4.4.1).
        "" | "standard" | "gregorian" if (year, month, day) < (1582, 10, 15) => {
            let year = year - i16::from(month < 3);
            year / 100 - year / 400 - 2
        }
        "" | "standard" | "gregorian" => 0,
        _ => return None,
    };
    let seconds = date::time_of_day(time.trim())
        .or_else(|| date::time_of_day(&format!("{}:0", time.trim())))?
        .0;
    Some((
        per_day,
        date::days(year, month as i8, day as i8)? + f64::from(julian_lag) + seconds / DAY,
    ))
}
