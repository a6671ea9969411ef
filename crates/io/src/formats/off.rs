//! The Object File Format of Geomview.

use meshfree_data::shape::Unstructured;

use crate::driver::Driver;
use crate::mesh::{self, Fault, lines, number, vertex};

pub(crate) const DRIVER: Driver = Driver {
    name: "OFF",
    recognises: |source| source.has_extension("off"),
    read: |source| mesh::checked(&source, read(&source.text()?.0)),
    ..Driver::NONE
};

fn read(text: &str) -> Result<Unstructured, Fault> {
    let (_, body) =
        text.split_once("OFF").ok_or((Some(1), "it does not start with OFF".to_owned()))?;
    let (mut mesh, mut lines) = (Unstructured::default(), lines(body));
    let mut next = || lines.next().ok_or((None, "it is cut short".to_owned()));
    let (line, mut counts) = next()?;
    let (vertices, faces): (usize, usize) =
        (number(line, counts.next())?, number(line, counts.next())?);
    for _ in 0..vertices {
        let (line, mut words) = next()?;
        mesh.points.push(vertex(line, &mut words)?);
    }
    for _ in 0..faces {
        let (line, mut words) = next()?;
        let count: usize = number(line, words.next())?;
        mesh.push_face(
            &(0..count).map(|_| number(line, words.next())).collect::<Result<Vec<_>, _>>()?,
        );
    }
    Ok(mesh)
}
