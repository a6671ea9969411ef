//! Reading arrays as text, in base 64 or appended, and with any of its compressors.
//!
//! The reader is the project's own, since `vtkio` needs C libraries for two of those.

use std::io::Read;

use base64::Engine;
use memchr::memmem;
use meshfree_data::shape::{Array, Scalar, Unstructured};
use meshfree_data::text::excerpt;
use roxmltree::Node;

use crate::Error;
use crate::file::source::Source;
use crate::file::{input, xml};

/// No block of LZ4 unfolds to more than this many times its size.
const LZ4_RATIO: usize = 256;
type Outcome<T> = Result<T, String>;

/// How a file stores its arrays.
struct Storage<'a> {
    /// What follows the `_` of the appended data, and whether it is raw.
    appended: (&'a [u8], bool),
    /// The type of the lengths that head each array.
    length: Scalar,
    is_big_endian: bool,
    compressor: Option<&'a str>,
    source: &'a Source<'a>,
}

pub(super) fn read(source: &Source<'_>) -> Result<Unstructured, Error> {
    let (xml, appended) = split(source.bytes()?);
    let document = xml::parse(&xml).map_err(|why| source.damaged(why))?;
    let root = document.root_element();
    let pieces: Vec<Node<'_, '_>> =
        root.descendants().filter(|node| node.has_tag_name("Piece")).collect();
    let (Some("UnstructuredGrid"), [piece]) = (root.attribute("type"), &pieces[..]) else {
        let kind = excerpt(root.attribute("type").unwrap_or("unknown"));
        let problem = format!(
            "is a VTK {kind} file with {}, which meshfree does not read; save it as a .vtu of one piece",
            meshfree_core::wording::counted(pieces.len(), "piece")
        );
        return Err(source.refusal(problem));
    };
    let is_raw = root
        .children()
        .any(|node| node.has_tag_name("AppendedData") && node.attribute("encoding") == Some("raw"));
    let storage = Storage {
        appended: (appended, is_raw),
        length: if root.attribute("header_type") == Some("UInt64") {
            Scalar::U64
        } else {
            Scalar::U32
        },
        is_big_endian: root.attribute("byte_order") == Some("BigEndian"),
        compressor: root.attribute("compressor").filter(|name| !name.is_empty()),
        source,
    };
    storage.mesh(*piece).map_err(|why| source.damaged(why))
}

/// The XML, and the appended data, which may be no text.
fn split(bytes: &[u8]) -> (String, &[u8]) {
    let start = memmem::find(bytes, b"<AppendedData")
        .and_then(|tag| Some(tag + memchr::memchr(b'_', &bytes[tag..])?));
    match start {
        Some(at) => (
            String::from_utf8_lossy(&bytes[..at]).into_owned() + "</AppendedData></VTKFile>",
            &bytes[at + 1..],
        ),
        None => (String::from_utf8_lossy(bytes).into_owned(), &[]),
    }
}

fn cut_short() -> String {
    "an array is cut short".to_owned()
}

/// Decodes base 64 as it is needed. A file encodes an array's lengths with its data, or apart.
struct Stream<'a> {
    rest: &'a [u8],
    is_raw: bool,
    decoded: Vec<u8>,
}

impl Stream<'_> {
    fn take(&mut self, count: usize) -> Outcome<Vec<u8>> {
        if self.is_raw {
            return Ok(self.rest.split_off(..count).ok_or_else(cut_short)?.to_vec());
        }
        while self.decoded.len() < count {
            let wanted =
                (count - self.decoded.len()).div_ceil(3).saturating_mul(4).min(self.rest.len());
            let end = memchr::memchr(b'=', &self.rest[..wanted])
                .map_or(wanted, |at| (at + 1).next_multiple_of(4));
            let text =
                self.rest.split_off(..end).filter(|text| !text.is_empty()).ok_or_else(cut_short)?;
            base64::prelude::BASE64_STANDARD
                .decode_vec(text, &mut self.decoded)
                .map_err(|error| error.to_string())?;
        }
        let rest = self.decoded.split_off(count);
        Ok(std::mem::replace(&mut self.decoded, rest))
    }
}

impl Storage<'_> {
    fn mesh(&self, piece: Node<'_, '_>) -> Outcome<Unstructured> {
        let arrays = |section: &str| -> Outcome<Vec<Array>> {
            let nodes = piece
                .children()
                .filter(|node| node.has_tag_name(section))
                .flat_map(|node| node.children());
            let numeric = nodes
                .filter(|node| node.has_tag_name("DataArray"))
                .filter_map(|node| Some((node, Scalar::named(node.attribute("type")?)?)));
            numeric.map(|(node, kind)| self.array(node, kind)).collect()
        };
        let (points, mut cells) =
            (arrays("Points")?.pop().ok_or("it has no points")?, arrays("Cells")?);
        let mut take = |name: &str| {
            cells
                .iter()
                .position(|array| array.name == name)
                .map_or_else(Vec::new, |at| cells.remove(at).values)
        };
        let count =
            piece.attribute("NumberOfPoints").and_then(|count| count.trim().parse::<usize>().ok());
        if !(2..=3).contains(&points.components)
            || count.and_then(|count| count.checked_mul(points.components))
                != Some(points.values.len())
        {
            return Err("its points are not as many as it says".to_owned());
        }
        let mesh = Unstructured {
            points: points
                .values
                .chunks_exact(points.components)
                .map(|point| [point[0], point[1], *point.get(2).unwrap_or(&0.0)])
                .collect(),
            corners: take("connectivity").into_iter().map(|row| row as i64 as u32).collect(),
            ends: take("offsets").into_iter().map(|end| end as usize).collect(),
            kinds: take("types").into_iter().map(|kind| kind as u8).collect(),
            faces: cells,
            groups: Vec::new(),
            point_data: arrays("PointData")?,
            cell_data: arrays("CellData")?,
        };
        mesh.fault().map_or(Ok(mesh), |problem| Err(problem.to_owned()))
    }

    fn array(&self, node: Node<'_, '_>, kind: Scalar) -> Outcome<Array> {
        let text: String =
            node.children().filter(Node::is_text).filter_map(|part| part.text()).collect();
        let values = match node.attribute("format") {
            Some("binary") => {
                let compact: Vec<u8> =
                    text.bytes().filter(|byte| !byte.is_ascii_whitespace()).collect();
                kind.decode(&self.bytes(&compact, false)?, self.is_big_endian)
            }
            Some("appended") => {
                let offset: Option<usize> =
                    node.attribute("offset").and_then(|offset| offset.trim().parse().ok());
                let data = offset
                    .and_then(|offset| self.appended.0.get(offset..))
                    .ok_or_else(cut_short)?;
                kind.decode(&self.bytes(data, self.appended.1)?, self.is_big_endian)
            }
            _ => {
                let number = |word: &str| {
                    fast_float2::parse(word)
                        .map_err(|_| format!("`{}` is not a number", excerpt(word)))
                };
                text.split_whitespace().map(number).collect::<Outcome<_>>()?
            }
        };
        let components = node
            .attribute("NumberOfComponents")
            .and_then(|count| count.trim().parse().ok())
            .unwrap_or(1);
        Ok(Array {
            name: node.attribute("Name").unwrap_or("").to_owned(),
            kind,
            components,
            values,
        })
    }

    /// An array's bytes: after its length, or after the number and the lengths of its compressed blocks.
    fn bytes(&self, data: &[u8], is_raw: bool) -> Outcome<Vec<u8>> {
        let mut stream = Stream { rest: data, is_raw, decoded: Vec::new() };
        let mut lengths = |count: usize| -> Outcome<Vec<usize>> {
            let bytes = stream.take(count.saturating_mul(self.length.size()))?;
            Ok(self
                .length
                .decode(&bytes, self.is_big_endian)
                .into_iter()
                .map(|length| length as usize)
                .collect())
        };
        let Some(compressor) = self.compressor else {
            let length = lengths(1)?[0];
            return stream.take(length);
        };
        let (blocks, size) = lengths(3).map(|header| (header[0], header[1]))?;
        let mut bytes = Vec::new();
        for length in lengths(blocks)? {
            let block = stream.take(length)?;
            let read = match compressor {
                "vtkZLibDataCompressor" => {
                    self.unfolded(flate2::read::ZlibDecoder::new(&block[..]), size)
                }
                "vtkLZMADataCompressor" => self.unfolded(input::xz(&block), size),
                "vtkLZ4DataCompressor" => {
                    lz4_flex::decompress(&block, size.min(LZ4_RATIO * length))
                        .map_err(|error| error.to_string())
                }
                other => Err(format!("its compressor, `{}`, is unknown", excerpt(other))),
            };
            bytes.extend(read?);
            if bytes.capacity() - bytes.len() < size {
                self.source
                    .check_room(bytes.len() as f64 / 4.0)
                    .map_err(|_| "it is too large for the memory or the limit on an input")?;
            }
        }
        Ok(bytes)
    }

    fn unfolded(&self, block: impl Read, size: usize) -> Outcome<Vec<u8>> {
        let limit = (size as u64).min(self.source.options.max_bytes);
        input::read_limited(&self.source.name, block, limit)
            .map_err(|_| "a compressed block is damaged".to_owned())
    }
}
