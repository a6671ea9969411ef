//! VTK's XML unstructured grids, which are written in base 64.

mod read;

use base64::Engine;
use meshfree_data::shape::{Array, Scalar, Unstructured};

use crate::driver::{Contents, Driver, Holds};
use crate::file::output::{distinct, put};
use crate::{Error, Output, mesh};

pub(crate) const DRIVER: Driver = Driver {
    name: "VTU",
    recognises: |source| source.start.contains("<vtkfile"),
    read: |source| Ok(Contents::Mesh(read::read(&source)?.into())),
    extensions: &["vtu"],
    holds: Holds::Volume,
    write: |layout, output, results_of| write(mesh::of_results(layout, results_of)?, output),
    ..Driver::NONE
};

/// Text for an attribute.
fn escaped(name: &str) -> String {
    let escape = |c: char| match c {
        '&' | '<' | '>' | '"' => format!("&#{};", u32::from(c)),
        c if c.is_control() => " ".to_owned(),
        c => c.to_string(),
    };
    name.chars().map(escape).collect()
}

fn put_array(
    output: &mut Output,
    name: &str,
    kind: Scalar,
    components: usize,
    values: impl Iterator<Item = f64>,
) -> Result<(), Error> {
    // The data's length comes before it.
    let mut bytes = vec![0; 8];
    values.for_each(|value| kind.push(&mut bytes, value));
    let length = bytes.len() as u64 - 8;
    bytes[..8].copy_from_slice(&length.to_le_bytes());
    // With the attribute, meshio reads a scalar as a matrix of one column.
    let components = if components > 1 {
        format!(" NumberOfComponents=\"{components}\"")
    } else {
        String::new()
    };
    let opening = format!(
        "<DataArray type=\"{}\" Name=\"{name}\"{components} format=\"binary\">",
        kind.vtk_name()
    );
    put(output, opening.as_bytes())?;
    put(output, base64::prelude::BASE64_STANDARD.encode(bytes).as_bytes())?;
    put(output, b"</DataArray>\n")
}

fn put_arrays(output: &mut Output, arrays: &[Array]) -> Result<(), Error> {
    for (array, name) in
        arrays.iter().zip(distinct(arrays.iter().map(|array| escaped(&array.name))))
    {
        put_array(output, &name, array.kind, array.components, array.values.iter().copied())?;
    }
    Ok(())
}

fn write(mut mesh: Unstructured, output: &mut Output) -> Result<(), Error> {
    mesh.show_points();
    // VTK tells its two layouts of polyhedra by the version, and meshio reads no later one than 1.0.
    let is_newer = mesh.faces.iter().any(|array| array.name == "face_connectivity");
    let version = if is_newer { "2.3" } else { "1.0" };
    let opening = format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"{version}\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n\
         <UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n<Points>\n",
        mesh.points.len(),
        mesh.kinds.len()
    );
    put(output, opening.as_bytes())?;
    put_array(output, "Points", Scalar::F64, 3, mesh.points.iter().flatten().copied())?;
    put(output, b"</Points>\n<Cells>\n")?;
    put_array(
        output,
        "connectivity",
        Scalar::I64,
        1,
        mesh.corners.iter().map(|&corner| f64::from(corner)),
    )?;
    put_array(output, "offsets", Scalar::I64, 1, mesh.ends.iter().map(|&end| end as f64))?;
    put_array(output, "types", Scalar::U8, 1, mesh.kinds.iter().map(|&kind| f64::from(kind)))?;
    put_arrays(output, &mesh.faces)?;
    put(output, b"</Cells>\n<PointData>\n")?;
    put_arrays(output, &mesh.point_data)?;
    put(output, b"</PointData>\n<CellData>\n")?;
    put_arrays(output, &mesh.cell_data)?;
    put(output, b"</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
}
