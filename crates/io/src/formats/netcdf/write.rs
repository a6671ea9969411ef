//! Writing by the CF conventions, in the classic format with 64-bit offsets.
//!
//! The writer is the project's own, since `netcdf3` needs a path and whole arrays.

use std::io::{Seek, SeekFrom};

use meshfree_data::notation::date::DAY;
use meshfree_data::{Crs, Role};
use ndarray::ArrayView1;

use crate::file::output::{distinct, put};
use crate::layout::{Copied, Layout, Results, Rows};
use crate::{Error, Output};

/// The format's numbers for its types and its lists.
const CHAR: u32 = 2;
const INT: u32 = 4;
const DOUBLE: u32 = 6;
const DIMENSIONS: u32 = 10;
const VARIABLES: u32 = 11;
const ATTRIBUTES: u32 = 12;
/// The longest name, less room for a number that tells like names apart.
const MAX_NAME: usize = 240;

enum Value {
    Text(String),
    Numbers(Vec<f64>),
}

type Attributes = Vec<(&'static str, Value)>;

fn text(key: &'static str, value: &str) -> (&'static str, Value) {
    (key, Value::Text(value.to_owned()))
}

struct Variable {
    name: String,
    dimensions: Vec<usize>,
    kind: u32,
    attributes: Attributes,
    /// Empty for a result, which is written in blocks.
    data: Vec<u8>,
}

struct Contents {
    dimensions: Vec<(String, usize)>,
    attributes: Attributes,
    /// The results come last.
    variables: Vec<Variable>,
}

fn doubles(numbers: impl IntoIterator<Item = f64>) -> Vec<u8> {
    numbers.into_iter().flat_map(f64::to_be_bytes).collect()
}

/// A name that the format allows.
fn legal(name: &str) -> String {
    let name = name.trim().replace(|c: char| c.is_control() || c == '/' || c.is_whitespace(), "_");
    let mark = if name.starts_with(|c: char| c.is_alphanumeric() || c == '_') { "" } else { "_" };
    format!("{mark}{}", &name[..name.floor_char_boundary(MAX_NAME)])
}

/// What CF, chapter 4, says of a coordinate.
fn axis_attributes(layout: &Layout, axis: usize) -> Attributes {
    let role = Role::of_all(&layout.axes)[axis];
    let is_degrees = layout
        .crs
        .as_ref()
        .map_or(matches!(role, Some(Role::Longitude | Role::Latitude)), Crs::is_geographic);
    let is_map = layout.crs.is_some() && axis < 2;
    let pairs: &[(&str, &str)] =
        match role.map(Role::axis).filter(|_| !is_map).or(is_map.then_some(axis)) {
            _ if layout.is_dated(axis) => &[
                ("standard_name", "time"),
                ("units", "milliseconds since 1970-01-01"),
                ("calendar", "proleptic_gregorian"),
                ("axis", "T"),
            ],
            Some(0) if is_degrees => {
                &[("standard_name", "longitude"), ("units", "degrees_east"), ("axis", "X")]
            }
            Some(1) if is_degrees => {
                &[("standard_name", "latitude"), ("units", "degrees_north"), ("axis", "Y")]
            }
            Some(0) => &[("standard_name", "projection_x_coordinate"), ("axis", "X")],
            Some(1) => &[("standard_name", "projection_y_coordinate"), ("axis", "Y")],
            Some(2) => &[("axis", "Z")],
            _ => &[],
        };
    let mut attributes: Attributes = pairs.iter().map(|(key, value)| text(key, value)).collect();
    if let Some(unit) = layout.crs.as_ref().filter(|_| is_map && !is_degrees).and_then(Crs::unit) {
        attributes.push(text("units", unit));
    }
    attributes.push(text("long_name", &layout.axes[axis]));
    attributes
}

/// The dimensions along which a coordinate of a grid's cells varies, from the slowest, and its numbers on those.
fn on_own_dimensions(cells: ArrayView1<'_, f64>, counts: &[usize]) -> (Vec<usize>, Vec<f64>) {
    let stride = |dimension: usize| counts[..dimension].iter().product::<usize>();
    let place = |cell: usize, dimension: usize| cell / stride(dimension) % counts[dimension];
    let varies = |&dimension: &usize| {
        let first = |cell: usize| cell - place(cell, dimension) * stride(dimension);
        (0..cells.len()).any(|cell| cells[cell].to_bits() != cells[first(cell)].to_bits())
    };
    let (own, others): (Vec<usize>, Vec<usize>) = (0..counts.len()).rev().partition(varies);
    let kept = (0..cells.len())
        .filter(|&cell| others.iter().all(|&dimension| place(cell, dimension) == 0));
    (own, kept.map(|cell| cells[cell]).collect())
}

impl Contents {
    fn new(layout: &Layout) -> Self {
        // Once xarray has computed with a field, rioxarray finds its system only under this name.
        let own = ["spatial_ref", "point"].map(str::to_owned).into_iter();
        let own = own.chain((1..=layout.counts.len()).map(|at| format!("index{at}")));
        let mut names = distinct(layout.names().map(|name| legal(name)).chain(own)).into_iter();
        let [copied, axes, results, own]: [Vec<String>; 4] =
            [layout.copied.len(), layout.axes.len(), layout.results.len(), 2 + layout.counts.len()]
                .map(|count| names.by_ref().take(count).collect());
        let mut dataset = Self {
            dimensions: Vec::new(),
            attributes: vec![text("Conventions", "CF-1.8"), text("source", "meshfree")],
            variables: Vec::new(),
        };
        let mut coordinates = dataset.add_axes(layout, &axes, &own[1..]);
        let mut shared = Vec::new();
        let shape: Vec<usize> = (0..dataset.dimensions.len()).rev().collect();
        for (column, name) in layout.copied.iter().zip(copied) {
            dataset.add_copy(name, column);
        }
        if let Some((crs, definition)) = layout.crs.as_ref().and_then(|crs| Some((crs, crs.wkt()?)))
        {
            let mut attributes = vec![text("crs_wkt", definition), text("spatial_ref", definition)];
            attributes.extend(
                crs.is_geographic().then(|| text("grid_mapping_name", "latitude_longitude")),
            );
            dataset.variables.push(Variable {
                name: own[0].clone(),
                dimensions: Vec::new(),
                kind: INT,
                attributes,
                data: vec![0; 4],
            });
            shared.push(("grid_mapping", own[0].clone()));
            // As a coordinate, it stays with a field that xarray takes out of the file.
            coordinates.push(own[0].clone());
        }
        shared.extend((!coordinates.is_empty()).then(|| ("coordinates", coordinates.join(" "))));
        for (name, title) in results.into_iter().zip(&layout.results) {
            let mut attributes = vec![
                ("actual_range", Value::Numbers(vec![f64::NAN; 2])),
                ("_FillValue", Value::Numbers(vec![f64::NAN])),
                text("long_name", title),
            ];
            attributes.extend(shared.iter().map(|(key, value)| text(key, value)));
            dataset.variables.push(Variable {
                name,
                dimensions: shape.clone(),
                kind: DOUBLE,
                attributes,
                data: Vec::new(),
            });
        }
        dataset
    }

    /// Adds the dimensions and their coordinates, and returns the names of the auxiliary ones. A dimension
    /// with no coordinate of its own takes a `spare` name.
    fn add_axes(&mut self, layout: &Layout, names: &[String], spare: &[String]) -> Vec<String> {
        let is_list = layout.grid().is_none() && layout.counts.is_empty();
        self.dimensions = match &layout.rows {
            Rows::Grid(grid) => names.iter().cloned().zip(grid.counts().iter().copied()).collect(),
            Rows::Points(points) if is_list => vec![(spare[0].clone(), points.nrows())],
            Rows::Points(_) => {
                spare[1..].iter().cloned().zip(layout.counts.iter().copied()).collect()
            }
        };
        let mut auxiliary = Vec::new();
        for (axis, name) in names.iter().enumerate() {
            let (dimensions, mut nodes) = match &layout.rows {
                Rows::Grid(grid) => {
                    (vec![axis], (0..grid.counts()[axis]).map(|at| grid.node(axis, at)).collect())
                }
                Rows::Points(points) if is_list => (vec![0], points.column(axis).to_vec()),
                Rows::Points(points) => on_own_dimensions(points.column(axis), &layout.counts),
            };
            let mut attributes = axis_attributes(layout, axis);
            match dimensions[..] {
                [own]
                    if !is_list
                        && (layout.grid().is_some() || spare.contains(&self.dimensions[own].0)) =>
                {
                    self.dimensions[own].0.clone_from(name);
                }
                _ => auxiliary.push(&**name),
            }
            if layout.is_dated(axis) {
                nodes.iter_mut().for_each(|days| *days = (*days * DAY * 1e3).round());
            }
            // By this range GMT knows that the nodes are no centres of cells.
            attributes
                .push(("actual_range", Value::Numbers(widened([f64::NAN; 2], &nodes).to_vec())));
            self.variables.push(Variable {
                name: name.clone(),
                dimensions,
                kind: DOUBLE,
                attributes,
                data: doubles(nodes),
            });
        }
        self.attributes.extend(is_list.then(|| text("featureType", "point")));
        auxiliary.into_iter().map(str::to_owned).collect()
    }

    fn add_copy(&mut self, name: String, column: &Copied) {
        let variable = match column.doubles() {
            Some(numbers) => Variable {
                name,
                dimensions: vec![0],
                kind: DOUBLE,
                attributes: Vec::new(),
                data: doubles(numbers.iter().copied()),
            },
            None => {
                let texts = &column.texts;
                let width = texts.iter().map(String::len).fold(1, usize::max);
                let data = texts
                    .iter()
                    .flat_map(|text| text.bytes().chain(std::iter::repeat(0)).take(width))
                    .collect();
                self.dimensions.push((format!("{name}_length"), width));
                Variable {
                    name,
                    dimensions: vec![0, self.dimensions.len() - 1],
                    kind: CHAR,
                    attributes: vec![text("_Encoding", "utf-8")],
                    data,
                }
            }
        };
        self.variables.push(variable);
    }

    fn size(&self, variable: &Variable) -> usize {
        let count: usize = variable.dimensions.iter().map(|&at| self.dimensions[at].1).product();
        if variable.data.is_empty() { 8 * count } else { variable.data.len().next_multiple_of(4) }
    }

    /// The header, for data that starts here.
    fn header(&self, mut start: usize) -> Vec<u8> {
        let mut header = Header(b"CDF\x02\0\0\0\0".to_vec());
        header.counts(&[DIMENSIONS, self.dimensions.len() as u32]);
        for (name, size) in &self.dimensions {
            header.text(name);
            header.counts(&[*size as u32]);
        }
        header.attributes(&self.attributes);
        header.counts(&[VARIABLES, self.variables.len() as u32]);
        for variable in &self.variables {
            header.text(&variable.name);
            header.counts(&[variable.dimensions.len() as u32]);
            header.counts(&variable.dimensions.iter().map(|&at| at as u32).collect::<Vec<_>>());
            header.attributes(&variable.attributes);
            header.counts(&[variable.kind, self.size(variable) as u32]);
            header.0.extend((start as u64).to_be_bytes());
            start += self.size(variable);
        }
        header.0
    }
}

struct Header(Vec<u8>);

impl Header {
    fn counts(&mut self, counts: &[u32]) {
        self.0.extend(counts.iter().flat_map(|count| count.to_be_bytes()));
    }

    fn text(&mut self, text: &str) {
        self.counts(&[text.len() as u32]);
        self.0.extend(text.bytes());
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    fn attributes(&mut self, attributes: &Attributes) {
        self.counts(&[if attributes.is_empty() { 0 } else { ATTRIBUTES }, attributes.len() as u32]);
        for (key, value) in attributes {
            self.text(key);
            match value {
                Value::Text(text) => {
                    self.counts(&[CHAR]);
                    self.text(text);
                }
                Value::Numbers(numbers) => {
                    self.counts(&[DOUBLE, numbers.len() as u32]);
                    self.0.extend(doubles(numbers.iter().copied()));
                }
            }
        }
    }
}

fn widened<'a>(range: [f64; 2], numbers: impl IntoIterator<Item = &'a f64>) -> [f64; 2] {
    numbers.into_iter().fold(range, |[low, high], &x| [low.min(x), high.max(x)])
}

pub(super) fn write(
    layout: &Layout,
    output: &mut Output,
    results_of: Results<'_>,
) -> Result<(), Error> {
    let seek = |output: &mut Output, to: usize| {
        output.seek(SeekFrom::Start(to as u64)).map_err(Error::from)
    };
    let mut dataset = Contents::new(layout);
    let (start, first_result) =
        (dataset.header(0).len(), dataset.variables.len() - layout.results.len());
    let mut at = start;
    for variable in &dataset.variables[..first_result] {
        seek(output, at)?;
        put(output, &variable.data)?;
        at += dataset.size(variable);
    }
    let (rows, mut ranges) = (layout.rows.count(), vec![[f64::NAN; 2]; layout.results.len()]);
    for block in layout.blocks(0..rows, 1) {
        for (result, column) in results_of(block.clone())?.columns().into_iter().enumerate() {
            ranges[result] = widened(ranges[result], column);
            seek(output, at + 8 * (result * rows + block.start))?;
            put(output, &doubles(column.iter().copied()))?;
        }
    }
    // The header comes last, when the ranges are known.
    for (variable, range) in dataset.variables[first_result..].iter_mut().zip(ranges) {
        variable.attributes[0].1 = Value::Numbers(range.to_vec());
    }
    seek(output, 0)?;
    put(output, &dataset.header(start))
}
