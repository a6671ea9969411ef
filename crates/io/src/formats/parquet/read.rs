//! Reading a table, or the features of GeoParquet.

use geo_traits::{
    CoordTrait, Dimensions, GeometryCollectionTrait, GeometryTrait, GeometryType, LineStringTrait,
    MultiLineStringTrait, MultiPointTrait, MultiPolygonTrait, PointTrait, PolygonTrait,
};
use meshfree_data::text::excerpt;
use meshfree_data::{Crs, Dataset, Reference};
use parquet::basic::LogicalType;
use parquet::file::metadata::FileMetaData;
use parquet::file::reader::FileReader;
use serde_json::{Value, json};

use super::columns::{File, column, each_bytes};
use crate::Error;
use crate::driver::Contents;
use crate::features::Layer;
use crate::file::source::{Source, stated};

pub(super) fn read(mut source: Source<'_>) -> Result<Contents, Error> {
    let bytes = bytes::Bytes::from(source.take_bytes()?);
    let damaged = |error| source.damaged(error);
    let file = File::new(bytes).map_err(damaged)?;
    let (about, groups) = (file.metadata().file_metadata(), file.metadata().row_groups());
    let rows: f64 = groups.iter().map(|group| group.num_rows().unsigned_abs() as f64).sum();
    source.check_room(rows * about.schema_descr().num_columns() as f64)?;
    let geo = geo(about);
    let primary = geo["primary_column"].as_str();

    let (mut columns, mut layer, mut lists) = (Vec::new(), None, Vec::new());
    for (at, leaf) in about.schema_descr().columns().iter().enumerate() {
        let (name, root) = (leaf.path().string(), &*leaf.path().parts()[0]);
        if leaf.max_rep_level() > 0 && primary == Some(root) {
            return Err(source.refusal(
                "has lines or polygons in GeoArrow's encoding, which is not read; save them as WKB",
            ));
        } else if primary == Some(&name) {
            layer = Some(shapes(&file, at, &source)?);
        } else if primary != Some(root) && describes_geometry(&geo, root) {
            continue;
        } else if leaf.max_rep_level() > 0 {
            lists.push(excerpt(root));
        } else {
            columns.push(column(&file, at, &name, source.options).map_err(damaged)?);
        }
    }
    let mut heights =
        columns.iter().map(|column| column.values.len()).chain(layer.as_ref().map(|own| own.count));
    if rows == 0.0 || heights.any(|height| height != rows as usize) {
        return Err(source.damaged("it has no rows, or its columns differ in length"));
    }
    let reference = primary.map_or_else(Reference::default, |primary| {
        match geo["columns"][primary].get("crs") {
            None => Reference::stated(Some(Crs::WGS84)),
            Some(Value::Null) => Reference::default(),
            Some(crs) => {
                stated("its `crs`", &crs.as_str().map_or_else(|| crs.to_string(), str::to_owned))
            }
        }
    });
    lists.dedup();
    let warning = (!lists.is_empty()).then(|| {
        format!("passed over the lists in {}; give each number a column", lists.join(", "))
    });
    if let Some(mut layer) = layer {
        (layer.attributes, layer.reference, layer.warnings) =
            (columns, reference, Vec::from_iter(warning));
        return Ok(Contents::Layer(layer.into()));
    }
    let mut table = Dataset::of_columns(&source.name, "row", columns);
    // GeoArrow's points have a column for each coordinate.
    let axis = |name: &str| table.find(&format!("{}.{name}", primary?)).ok();
    (table.geometry, table.reference) =
        (["x", "y", "z"].into_iter().map_while(axis).collect(), reference);
    table.warnings.extend(warning);
    Ok(table.into())
}

/// GeoParquet's description of the geometries; or the like for a column that has Parquet's own type for them.
fn geo(about: &FileMetaData) -> Value {
    let entry = |key: &str| {
        about.key_value_metadata()?.iter().find(|entry| entry.key == key)?.value.as_deref()
    };
    let of_type = || {
        about.schema_descr().columns().iter().find_map(|leaf| {
            let crs = match leaf.logical_type_ref()? {
                LogicalType::Geometry(own) => own.crs.as_deref(),
                LogicalType::Geography(own) => own.crs.as_deref(),
                _ => return None,
            };
            let crs = crs.map(|own| own.strip_prefix("projjson:").and_then(entry).unwrap_or(own).replace("srid:", "EPSG:"));
            Some(json!({"primary_column": leaf.name(), "columns": {leaf.name(): {"crs": crs.unwrap_or(Crs::WGS84.to_string())}}}))
        })
    };
    entry("geo")
        .and_then(|text| serde_json::from_str(text).ok())
        .or_else(of_type)
        .unwrap_or_default()
}

/// Whether a column is a geometry, or the boxes around one that serve as an index.
fn describes_geometry(geo: &Value, name: &str) -> bool {
    let mut geometries = geo["columns"].as_object().into_iter().flatten();
    geometries.any(|(own, about)| {
        own == name || name == "bbox" || about["covering"]["bbox"]["xmin"][0] == name
    })
}

fn shapes(file: &File, at: usize, source: &Source<'_>) -> Result<Layer, Error> {
    let (mut layer, mut fault) = (Layer::default(), None);
    let outcome = each_bytes(file, at, |cell| {
        match cell.filter(|bytes| !bytes.is_empty()).map(wkb::reader::read_wkb) {
            Some(Ok(geometry)) => add(&mut layer, &geometry),
            Some(Err(error)) => drop(
                fault.get_or_insert(format!("the geometry of row {}: {error}", layer.count + 1)),
            ),
            None => {}
        }
        layer.close();
    });
    outcome
        .err()
        .map(|error| error.to_string())
        .or(fault)
        .map_or(Ok(layer), |why| Err(source.damaged(why)))
}

fn corner(own: impl CoordTrait<T = f64>) -> [f64; 3] {
    let height = own.nth(2).filter(|_| matches!(own.dim(), Dimensions::Xyz | Dimensions::Xyzm));
    [own.x(), own.y(), height.unwrap_or(f64::NAN)]
}

fn line(own: &impl LineStringTrait<T = f64>) -> Vec<[f64; 3]> {
    own.coords().map(corner).collect()
}

fn rings(own: &impl PolygonTrait<T = f64>) -> Vec<Vec<[f64; 3]>> {
    own.exterior().into_iter().chain(own.interiors()).map(|ring| line(&ring)).collect()
}

fn add(layer: &mut Layer, geometry: &impl GeometryTrait<T = f64>) {
    match geometry.as_type() {
        GeometryType::Point(point) => layer.push_points(point.coord().map(corner)),
        GeometryType::LineString(own) => layer.push_line(line(own)),
        GeometryType::Polygon(own) => layer.push_polygon(rings(own)),
        GeometryType::MultiPoint(many) => {
            layer.push_points(many.points().filter_map(|own| own.coord().map(corner)))
        }
        GeometryType::MultiLineString(many) => {
            many.line_strings().for_each(|own| layer.push_line(line(&own)))
        }
        GeometryType::MultiPolygon(many) => {
            many.polygons().for_each(|own| layer.push_polygon(rings(&own)))
        }
        GeometryType::GeometryCollection(many) => {
            many.geometries().for_each(|own| add(layer, &own))
        }
        // Well-known binary has no others.
        _ => {}
    }
}
