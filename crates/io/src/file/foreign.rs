//! Formats that are not read, known well enough to be named in a refusal.

use std::io::Cursor;

use super::source::Source;
use crate::Error;

const AS_TABLE: &str = "save it as CSV or .xlsx";
const AS_FEATURES: &str = "convert it to GeoJSON or a shapefile, with ogr2ogr";
const AS_RASTER: &str = "convert it to GeoTIFF or NetCDF, with gdal_translate";
const AS_MESH: &str = "save it as one .vtu or .ply";
const AS_CLOUD: &str = "export it as LAS or PLY";
const UNPACK: &str = "unpack it, and give the file inside";

/// By their opening bytes.
const BINARY: [(&[u8], &str, &str); 21] = [
    (b"\xd0\xcf\x11\xe0", "an old .xls workbook, or an encrypted one", AS_TABLE),
    (b"SQLite format 3", "a GeoPackage or another SQLite database", AS_FEATURES),
    (b"fgb\x03", "a FlatGeobuf file", AS_FEATURES),
    (b"%PDF-", "a PDF document", AS_TABLE),
    (b"\x89PNG", "a PNG picture", AS_RASTER),
    (b"\xff\xd8\xff", "a JPEG picture", AS_RASTER),
    (b"\0\0\0\x0cjP", "a JPEG 2000 picture", AS_RASTER),
    (b"\x0e\x03\x13\x01", "an HDF4 file", AS_RASTER),
    (b"GRIB\0", "a GRIB file", AS_RASTER),
    (b"EHFA_HEADER", "an ERDAS Imagine raster", AS_RASTER),
    (b"DSBB", "a Surfer grid", AS_RASTER),
    (b"DSRB", "a Surfer grid", AS_RASTER),
    (b"DSAA", "a Surfer grid", AS_RASTER),
    (b"ARROW1", "an Arrow or Feather file", "save it as Parquet"),
    (b"MATLAB ", "a MATLAB file", AS_TABLE),
    (b"ASTM-E57", "an E57 point cloud", AS_CLOUD),
    (b"glTF", "a glTF scene", AS_MESH),
    (b"\x28\xb5\x2f\xfd", "a Zstandard archive", UNPACK),
    (b"BZh91AY", "a bzip2 archive", UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"Rar!\x1a", "a RAR archive", UNPACK),
];
/// By how their text starts, in lower case.
const TEXTUAL: [(&str, &str, &str); 8] = [
    ("# vtk datafile", "a legacy VTK file", AS_MESH),
    ("$meshformat", "a Gmsh mesh", AS_MESH),
    ("# .pcd", "a PCD point cloud", AS_CLOUD),
    ("~version", "a LAS well log", AS_TABLE),
    ("<!doctype html", "a web page", AS_TABLE),
    ("<html", "a web page", AS_TABLE),
    ("[{", "a JSON array", "save it as GeoJSON or CSV"),
    ("0\nsection", "a DXF drawing", AS_FEATURES),
];
/// By the root of their XML.
const XML: [(&str, &str, &str); 4] = [
    ("<kml", "a KML file", AS_FEATURES),
    ("<gpx", "a GPX file", AS_FEATURES),
    ("opengis.net/gml", "a GML file", AS_FEATURES),
    ("", "an XML file", AS_TABLE),
];
/// By their extension alone.
const NAMED: [(&str, &str, &str); 10] = [
    (".dbf", "a dBASE table", "give the .shp beside it, or save it as CSV"),
    (".shx", "the index of a shapefile", "give the .shp beside it"),
    (".prj", "a coordinate system alone", "give the file beside it"),
    (".dxf", "a DXF drawing", AS_FEATURES),
    (".mif", "a MapInfo file", AS_FEATURES),
    (".grib", "a GRIB file", AS_RASTER),
    (".grib2", "a GRIB file", AS_RASTER),
    (".tar", "a tar archive", UNPACK),
    (".tar.gz", "a tar archive", UNPACK),
    (".tgz", "a tar archive", UNPACK),
];
/// By how the name of a member ends, if they are zip archives.
const ZIPPED: [(&str, &str, &str); 7] = [
    ("content.xml", "an OpenDocument (.ods) spreadsheet", AS_TABLE),
    ("workbook.bin", "a binary .xlsb workbook", AS_TABLE),
    ("word/document.xml", "a Word document", AS_TABLE),
    (".kml", "a KMZ file", AS_FEATURES),
    (
        ".npy",
        "a .npz archive or a saved model",
        "save one array as .npy, or give a model to `meshfree evaluate`",
    ),
    (".shp", "a shapefile in a zip archive", UNPACK),
    ("", "a zip archive", UNPACK),
];

type Kind = (&'static str, &'static str);

fn first<T: Copy>(
    kinds: &[(T, &'static str, &'static str)],
    test: impl Fn(T) -> bool,
) -> Option<Kind> {
    kinds.iter().find(|kind| test(kind.0)).map(|&(_, what, remedy)| (what, remedy))
}

fn refusal(source: &Source<'_>, (what, remedy): Kind) -> Error {
    Error::unread(&source.name, &format!("is {what}, which meshfree does not read; {remedy}"))
}

/// Refuses a zip archive, unless it has a member whose name ends as `wanted`.
pub(crate) fn refuse_archive(source: &Source<'_>, wanted: &str) -> Result<(), Error> {
    let Ok(mut archive) = zip::ZipArchive::new(Cursor::new(source.bytes()?)) else { return Ok(()) };
    let title = |at| {
        Some(String::from_utf8_lossy(archive.by_index_raw(at).ok()?.name_raw()).to_lowercase())
    };
    let names: Vec<String> = (0..).map_while(title).collect();
    let has = |ending: &str| names.iter().any(|name| name.ends_with(ending));
    first(&ZIPPED, has).filter(|_| !has(wanted)).map_or(Ok(()), |kind| Err(refusal(source, kind)))
}

/// Refuses a file that has any other of these formats.
pub(crate) fn refuse(source: &Source<'_>) -> Result<(), Error> {
    let (name, start) = (source.name.to_lowercase(), &source.start);
    let is_xml = start.starts_with("<?xml") || start.starts_with("<kml");
    let compact: String = start.chars().filter(|c| !c.is_whitespace()).take(2).collect();
    let kind = first(&XML, |root| is_xml && start.contains(root))
        .or_else(|| first(&BINARY, |magic| source.opening.starts_with(magic)))
        .or_else(|| first(&TEXTUAL, |own| start.starts_with(own) || compact == own))
        .or_else(|| first(&NAMED, |extension| name.ends_with(extension)));
    kind.map_or(Ok(()), |kind| Err(refusal(source, kind)))
}
