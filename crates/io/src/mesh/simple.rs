//! OBJ, OFF and STL.

use std::str::{FromStr, SplitWhitespace};

use super::{Fault, Unstructured};
use meshfree_data::text::excerpt;

/// The words of each line that has any outside a comment, and its number.
fn lines(text: &str) -> impl Iterator<Item = (usize, SplitWhitespace<'_>)> {
    (1..)
        .zip(text.lines())
        .map(|(line, text)| (line, text.split('#').next().unwrap_or("").split_whitespace()))
        .filter(|(_, words)| words.clone().next().is_some())
}

fn number<T: FromStr>(line: usize, word: Option<&str>) -> Result<T, Fault> {
    let problem = || {
        word.map_or("a number is missing".to_owned(), |word| {
            format!("`{}` is not the number expected", excerpt(word))
        })
    };
    word.and_then(|word| word.parse().ok()).ok_or_else(|| (Some(line), problem()))
}

fn vertex(line: usize, words: &mut SplitWhitespace<'_>) -> Result<[f64; 3], Fault> {
    Ok([number(line, words.next())?, number(line, words.next())?, number(line, words.next())?])
}

pub(super) fn obj(text: &str) -> Result<Unstructured, Fault> {
    let (mut mesh, joined, mut highest) =
        (Unstructured::default(), text.replace("\\\n", " "), (0, 0));
    for (line, mut words) in lines(&joined) {
        match words.next() {
            Some("v") => mesh.points.push(vertex(line, &mut words)?),
            Some("g" | "o") => {
                mesh.groups.extend(words.next().map(|name| (mesh.kinds.len(), name.to_owned())))
            }
            Some("f") => {
                // Indices count from 1, or back from the latest vertex.
                let row = |word: &str| {
                    number::<i32>(line, word.split('/').next()).map(|index| if index < 0 { mesh.points.len() as i64 + i64::from(index) } else { i64::from(index) - 1 } as u32)
                };
                let corners = words.map(row).collect::<Result<Vec<_>, _>>()?;
                if corners.len() < 3 {
                    return Err((Some(line), "a face has fewer than three corners".to_owned()));
                }
                highest =
                    corners.iter().fold(highest, |highest, &corner| highest.max((corner, line)));
                mesh.push_face(&corners);
            }
            _ => {}
        }
    }
    if highest.1 > 0 && highest.0 as usize >= mesh.points.len() {
        return Err((
            Some(highest.1),
            format!("a face names a vertex that is not among the {}", mesh.points.len()),
        ));
    }
    Ok(mesh)
}

pub(super) fn off(text: &str) -> Result<Unstructured, Fault> {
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

/// The corners of each triangle in turn.
pub(super) fn stl(bytes: &[u8]) -> Result<Vec<[f64; 3]>, Fault> {
    // A binary file may start with `solid` too, so its length decides.
    let declared = bytes
        .get(80..84)
        .and_then(|count| count.try_into().ok())
        .map(|count| u64::from(u32::from_le_bytes(count)));
    if declared.is_some_and(|count| 84 + 50 * count == bytes.len() as u64) {
        let corner = |bytes: &[u8]| {
            std::array::from_fn(|axis| f64::from(f32::from_le_bytes(bytes.as_chunks().0[axis])))
        };
        return Ok(bytes[84..]
            .chunks_exact(50)
            .flat_map(|facet| facet[12..48].chunks_exact(12).map(corner))
            .collect());
    }
    let (text, mut corners) = (String::from_utf8_lossy(bytes).to_lowercase(), Vec::new());
    for (line, mut words) in lines(&text) {
        if words.next() == Some("vertex") {
            corners.push(vertex(line, &mut words)?);
        }
    }
    if text.contains("endsolid") && corners.len() % 3 == 0 {
        Ok(corners)
    } else {
        Err((None, "it is cut short".to_owned()))
    }
}
