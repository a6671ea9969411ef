//! Reading the variables of NetCDF 3 and 4.

use std::collections::HashMap;

use meshfree_data::cf::{self, Store, Variable, Wanted};
use meshfree_data::text::{abridged, excerpt};
use meshfree_data::{CellType, Column};
use netcdf_reader::unpack::{SignParams, UnpackParams};
use netcdf_reader::{NcAttribute, NcFile, NcGroup, NcType, NcVariable};

use crate::Error;
use crate::driver::Contents;
use crate::file::source::Source;

/// A variable, and the path of its group with a slash after it.
type Placed<'a> = (String, &'a NcVariable);

struct File<'a> {
    source: &'a Source<'a>,
    file: &'a NcFile,
    /// The variables in view, by their names.
    placed: HashMap<&'a str, &'a Placed<'a>>,
}

pub(super) fn read(mut source: Source<'_>) -> Result<Contents, Error> {
    let file = match source.on_disk() {
        Some(path) => NcFile::open(path),
        None => NcFile::from_vec(source.take_bytes()?),
    };
    let file = file.map_err(|error| source.damaged(error))?;
    let mut all = Vec::new();
    gather(file.root_group().map_err(|error| source.damaged(error))?, "", &mut all);

    // Groups are read together unless they share a name. Then it takes a path to choose one.
    let named = source.options.values.as_deref().and_then(|list| list.split(',').next());
    let (group, field) =
        named.map_or(("", ""), |own| own.split_at(own.rfind('/').map_or(0, |at| at + 1)));
    let by_name = |keeps: &dyn Fn(&str) -> bool| -> HashMap<_, _> {
        all.iter().filter(|own| keeps(&own.0)).map(|own| (&*own.1.name, own)).collect()
    };
    let is_shared = by_name(&|_| true).len() < all.len();
    let placed = by_name(&|own| !is_shared || group.trim_start_matches('/').starts_with(own));
    let is_in_view =
        |own: &&Placed<'_>| placed.get(&*own.1.name).is_some_and(|found| found.0 == own.0);
    let variables: Vec<Variable> =
        all.iter().filter(is_in_view).map(|own| described(own.1)).collect();
    let passed: Vec<String> = all
        .iter()
        .filter(|own| !is_in_view(own))
        .map(|own| excerpt(&(own.0.clone() + &own.1.name)))
        .collect();
    let remedy = (!passed.is_empty() && group.is_empty()).then(|| {
        format!(
            "its groups share names; to read one, give --values with a path from {}",
            abridged(passed.into_iter())
        )
    });

    let wanted = Wanted {
        field: Some(field).filter(|own| !own.is_empty()),
        is_grid_alone: source.options.is_grid_alone,
    };
    let outcome = cf::dataset(
        &source.name,
        &variables,
        &File { source: &source, file: &file, placed },
        wanted,
    );
    let mut table =
        outcome.map_err(|error| remedy.as_ref().map_or(error, |remedy| source.refusal(remedy)))?;
    table.warnings.extend(remedy);
    for path in
        source.options.values.iter().flat_map(|list| list.split(',')).filter(|_| !group.is_empty())
    {
        let own =
            table.columns.iter_mut().find(|column| path.strip_prefix(group) == Some(&column.name));
        own.into_iter().for_each(|column| column.name = path.to_owned());
    }
    Ok(table.into())
}

/// Adds the variables of a group that hold numbers or text, and then those of the groups in it.
fn gather<'a>(group: &'a NcGroup, path: &str, all: &mut Vec<Placed<'a>>) {
    let plain = group.variables.iter().filter(|variable| variable.dtype.is_primitive());
    all.extend(plain.map(|variable| (path.to_owned(), variable)));
    group.groups.iter().for_each(|inner| gather(inner, &format!("{path}{}/", inner.name), all));
}

fn described(own: &NcVariable) -> Variable {
    let spelled = |attribute: &NcAttribute| {
        let numbers = || {
            Some(
                attribute
                    .value
                    .as_f64_vec()?
                    .iter()
                    .map(f64::to_string)
                    .collect::<Vec<_>>()
                    .join(" "),
            )
        };
        Some((attribute.name.clone(), attribute.value.as_string().or_else(numbers)?))
    };
    let mut variable = Variable::default();
    variable.name.clone_from(&own.name);
    variable.dimensions =
        own.dimensions.iter().map(|own| (own.name.clone(), own.size as usize)).collect();
    variable.dimensions.pop_if(|_| own.dtype == NcType::Char);
    variable.attributes = own.attributes.iter().filter_map(spelled).collect();
    variable.is_text = matches!(own.dtype, NcType::Char | NcType::String);
    variable.rounding = if own.dtype == NcType::Float { f32::EPSILON.into() } else { 0.0 };
    variable
}

/// What the library writes where a program wrote no number. Bytes have no number to spare for that.
fn default_fill(variable: &NcVariable) -> Option<f64> {
    let fill = match variable.dtype {
        NcType::Short => -32_767.0,
        NcType::UShort => 65_535.0,
        NcType::Int => -2_147_483_647.0,
        NcType::UInt => 4_294_967_295.0,
        NcType::Int64 => (i64::MIN + 2) as f64,
        NcType::UInt64 => (u64::MAX - 1) as f64,
        NcType::Float | NcType::Double => 9.969_209_968_386_869e36,
        _ => return None,
    };
    // A fill of the variable's own frees a whole number for data, but no data has the float.
    let is_freed = variable.attribute("_FillValue").is_some()
        && !matches!(variable.dtype, NcType::Float | NcType::Double);
    (!is_freed)
        .then(|| SignParams::from_variable(variable).map_or(fill, |sign| sign.reinterpret(fill)))
}

impl Store for File<'_> {
    type Error = Error;

    fn read(&self, variable: &Variable) -> Result<Column, Error> {
        let (group, own) = self.placed[&*variable.name];
        let (path, damaged) = (format!("{group}{}", own.name), |error| self.source.damaged(error));
        let column = if variable.is_text {
            let labels = self.file.read_variable_as_strings(&path).map_err(damaged)?;
            let mut column = Column::of_texts(&own.name, labels, &self.source.options.cells);
            column.cell_type = CellType::Text;
            column
        } else {
            let (mut values, fill) =
                (self.file.read_variable_masked(&path).map_err(damaged)?, default_fill(own));
            values.mapv_inplace(|value| if Some(value) == fill { f64::NAN } else { value });
            UnpackParams::from_variable(own)
                .into_iter()
                .for_each(|packing| packing.apply(&mut values));
            Column::of_numbers(&own.name, values.into_raw_vec_and_offset().0)
        };
        let is_whole = column.values.len()
            == variable.dimensions.iter().map(|(_, length)| length).product::<usize>();
        Some(column)
            .filter(|_| is_whole)
            .ok_or_else(|| self.source.damaged(format!("{} is cut short", excerpt(&path))))
    }

    fn check_room(&self, numbers: f64) -> Result<(), Error> {
        self.source.check_room(numbers)
    }
}
