//! PLY, as text or in either byte order.

use meshfree_data::shape::{Array, Scalar, Unstructured};

use crate::driver::{Driver, Holds};
use crate::file::output::{distinct, put};
use crate::mesh::{self, Fault};
use crate::{Error, Output};

pub(crate) const DRIVER: Driver = Driver {
    name: "PLY",
    recognises: |source| {
        source.has_extension("ply") || source.start.split_whitespace().take(2).eq(["ply", "format"])
    },
    read: |source| mesh::checked(&source, read(source.bytes()?)),
    extensions: &["ply"],
    holds: Holds::Surface,
    fault: |layout| {
        let is_unfit = layout.mesh.as_deref().is_some_and(|mesh| !can_hold(mesh));
        is_unfit.then_some("PLY holds polygons alone, and the mesh has other cells; write .vtu")
    },
    write: |layout, output, results_of| write(&mesh::of_results(layout, results_of)?, output),
    ..Driver::NONE
};

struct Property<'a> {
    /// The type of its length, if it is a list.
    length: Option<Scalar>,
    kind: Scalar,
    name: &'a str,
}

struct Element<'a> {
    name: &'a str,
    count: u64,
    properties: Vec<Property<'a>>,
}

/// The next number of the body.
fn next(body: &mut &[u8], format: &str, kind: Scalar) -> Option<f64> {
    if format != "ascii" {
        return kind.first(body.split_off(..kind.size())?, format == "binary_big_endian");
    }
    let rest = body.trim_ascii_start();
    let (word, after) =
        rest.split_at(rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len()));
    *body = after;
    fast_float2::parse(word).ok()
}

/// The format of the body, and the elements that it holds.
fn read_header(header: &str) -> Result<(&str, Vec<Element<'_>>), Fault> {
    let (mut format, mut elements) = ("", Vec::new());
    for (line, text) in (1..).zip(header.lines()) {
        match (&text.split_whitespace().collect::<Vec<_>>()[..], elements.last_mut()) {
            (
                &["format", kind @ ("ascii" | "binary_little_endian" | "binary_big_endian"), ..],
                _,
            ) => format = kind,
            (&["element", name, count], _) if let Ok(count) = count.parse() => {
                elements.push(Element { name, count, properties: Vec::new() })
            }
            (&["property", "list", length, kind, name], Some(element))
                if let (length @ Some(_), Some(kind)) =
                    (Scalar::named(length), Scalar::named(kind)) =>
            {
                element.properties.push(Property { length, kind, name })
            }
            (&["property", kind, name], Some(element)) if let Some(kind) = Scalar::named(kind) => {
                element.properties.push(Property { length: None, kind, name })
            }
            (&["format" | "element" | "property", ..], _) => {
                return Err((Some(line), "this line of the header is damaged".to_owned()));
            }
            _ => {}
        }
    }
    Ok((format, elements))
}

fn read(bytes: &[u8]) -> Result<Unstructured, Fault> {
    let end = memchr::memmem::find(bytes, b"end_header")
        .filter(|_| bytes.starts_with(b"ply"))
        .ok_or((None, "it has no PLY header".to_owned()))?;
    let header = String::from_utf8_lossy(&bytes[..end]);
    let (format, elements) = read_header(&header)?;
    let start = memchr::memchr(b'\n', &bytes[end..]).map_or(bytes.len(), |at| end + at + 1);
    let (mut mesh, mut body) = (Unstructured::default(), &bytes[start..]);
    for element in elements.iter().filter(|element| !element.properties.is_empty()) {
        let mut arrays = read_element(element, &mut mesh, |kind| next(&mut body, format, kind))
            .ok_or((None, "its data is cut short or damaged".to_owned()))?;
        if element.name == "vertex" {
            let mut take = |name| {
                arrays
                    .iter()
                    .position(|array| array.name == name)
                    .map(|at| arrays.remove(at).values)
            };
            let (Some(x), Some(y), z) = (take("x"), take("y"), take("z")) else {
                return Err((None, "its vertices have no x and y".to_owned()));
            };
            mesh.points = (0..x.len())
                .map(|row| [x[row], y[row], z.as_ref().map_or(0.0, |z| z[row])])
                .collect();
            mesh.point_data = arrays;
        } else if element.name == "face" && element.count == mesh.kinds.len() as u64 {
            mesh.cell_data = arrays;
        }
    }
    Ok(mesh)
}

/// Adds an element's faces to the mesh, and returns its properties that are no lists.
fn read_element(
    element: &Element<'_>,
    mesh: &mut Unstructured,
    mut take: impl FnMut(Scalar) -> Option<f64>,
) -> Option<Vec<Array>> {
    let mut columns = vec![Vec::new(); element.properties.len()];
    for _ in 0..element.count {
        for (property, column) in element.properties.iter().zip(&mut columns) {
            let Some(length) = property.length else {
                column.push(take(property.kind)?);
                continue;
            };
            let list = (0..take(length)? as u64)
                .map(|_| Some(take(property.kind)? as i64 as u32))
                .collect::<Option<Vec<_>>>()?;
            if element.name == "face" && property.name.starts_with("vertex_ind") {
                mesh.push_face(&list);
            }
        }
    }
    let single =
        element.properties.iter().zip(columns).filter(|(property, _)| property.length.is_none());
    Some(
        single
            .map(|(property, values)| Array {
                kind: property.kind,
                ..Array::of_doubles(property.name, values)
            })
            .collect(),
    )
}

/// The arrays' components, with names and types that every reader takes, and their lines of the header.
fn properties(arrays: impl Iterator<Item = Array>) -> (Vec<Array>, String) {
    let mut parts: Vec<Array> =
        arrays.flat_map(|array| array.split().collect::<Vec<_>>()).collect();
    let names = distinct(
        parts.iter().map(|part| part.name.replace(|c: char| !c.is_ascii_alphanumeric(), "_")),
    );
    for part in parts.iter_mut().filter(|part| part.kind.size() == 8) {
        part.kind = Scalar::F64;
    }
    let lines = parts
        .iter()
        .zip(names)
        .map(|(part, name)| format!("property {} {name}\n", part.kind.ply_name()))
        .collect();
    (parts, lines)
}

/// Whether PLY, which has polygons alone, can hold the mesh.
fn can_hold(mesh: &Unstructured) -> bool {
    mesh.is_surface() && mesh.cells().all(|cell| cell.len() <= usize::from(u8::MAX))
}

fn write(mesh: &Unstructured, output: &mut Output) -> Result<(), Error> {
    let coordinates = |(axis, name)| {
        Array::of_doubles(name, mesh.points.iter().map(|point: &[f64; 3]| point[axis]).collect())
    };
    let (on_vertices, of_vertices) = properties(
        ["x", "y", "z"]
            .into_iter()
            .enumerate()
            .map(coordinates)
            .chain(mesh.point_data.iter().cloned()),
    );
    let (on_faces, of_faces) = properties(mesh.cell_data.iter().cloned());
    let faces = || mesh.cells().enumerate().filter(|(_, corners)| corners.len() > 2);
    let header = format!(
        "ply\nformat binary_little_endian 1.0\nelement vertex {}\n{of_vertices}element face {}\nproperty list uchar int vertex_indices\n{of_faces}end_header\n",
        mesh.points.len(),
        faces().count()
    );
    let mut bytes = header.into_bytes();
    let push = |bytes: &mut Vec<u8>, arrays: &[Array], row: usize| {
        for array in arrays {
            array.kind.push(bytes, array.values[row]);
        }
    };
    for row in 0..mesh.points.len() {
        push(&mut bytes, &on_vertices, row);
    }
    for (row, corners) in faces() {
        bytes.push(corners.len() as u8);
        bytes.extend(corners.iter().flat_map(|corner| corner.to_le_bytes()));
        push(&mut bytes, &on_faces, row);
    }
    put(output, &bytes)
}
