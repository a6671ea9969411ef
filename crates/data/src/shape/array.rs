//! Numbers on a mesh, with the type that their file gave them.

macro_rules! scalars {
    ($($variant:ident $number:ty, $vtk:literal $ply:literal $($other:literal)*;)*) => {
        /// The type of a number in a mesh's file.
        #[derive(Debug, Clone, Copy, PartialEq)]
        pub enum Scalar { $(#[doc = $vtk] $variant),* }

        impl Scalar {
            /// By its name in VTK or PLY.
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $($vtk | $ply $(| $other)* => Some(Self::$variant),)*
                    _ => None,
                }
            }

            /// Its name in VTK.
            pub fn vtk_name(self) -> &'static str {
                match self { $(Self::$variant => $vtk),* }
            }

            /// Its name in PLY.
            pub fn ply_name(self) -> &'static str {
                match self { $(Self::$variant => $ply),* }
            }

            /// Its bytes.
            pub fn size(self) -> usize {
                match self { $(Self::$variant => size_of::<$number>()),* }
            }

            /// The first number in these bytes.
            pub fn first(self, bytes: &[u8], is_big_endian: bool) -> Option<f64> {
                Some(match self {
                    $(Self::$variant if is_big_endian => <$number>::from_be_bytes(*bytes.first_chunk()?) as f64,
                    Self::$variant => <$number>::from_le_bytes(*bytes.first_chunk()?) as f64,)*
                })
            }

            /// Appends the number, little-endian.
            pub fn push(self, bytes: &mut Vec<u8>, number: f64) {
                match self { $(Self::$variant => bytes.extend((number as $number).to_le_bytes())),* }
            }
        }
    };
}

scalars! {
    I8 i8, "Int8" "char" "int8";
    U8 u8, "UInt8" "uchar" "uint8";
    I16 i16, "Int16" "short" "int16";
    U16 u16, "UInt16" "ushort" "uint16";
    I32 i32, "Int32" "int" "int32";
    U32 u32, "UInt32" "uint" "uint32";
    I64 i64, "Int64" "int64" "long";
    U64 u64, "UInt64" "uint64" "ulong";
    F32 f32, "Float32" "float" "float32";
    F64 f64, "Float64" "double" "float64";
}

impl Scalar {
    /// All the numbers in these bytes.
    pub fn decode(self, bytes: &[u8], is_big_endian: bool) -> Vec<f64> {
        bytes.chunks_exact(self.size()).filter_map(|item| self.first(item, is_big_endian)).collect()
    }
}

/// Data on a mesh's vertices or cells.
#[derive(Debug, Clone)]
pub struct Array {
    /// Its name.
    pub name: String,
    /// The type that its file had.
    pub kind: Scalar,
    /// The numbers for each vertex or cell.
    pub components: usize,
    /// All of them in turn.
    pub values: Vec<f64>,
}

impl Array {
    /// One double for each vertex or cell.
    pub fn of_doubles(name: &str, values: Vec<f64>) -> Self {
        Self { name: name.to_owned(), kind: Scalar::F64, components: 1, values }
    }

    /// An array for each component, called as ParaView calls them: `U:0`, `U:1` and so on.
    pub fn split(&self) -> impl Iterator<Item = Self> {
        (0..self.components).map(|at| Self {
            name: if self.components == 1 {
                self.name.clone()
            } else {
                format!("{}:{at}", self.name)
            },
            kind: self.kind,
            components: 1,
            values: self.values.iter().skip(at).step_by(self.components).copied().collect(),
        })
    }

    /// The arrays, with runs of such components joined again.
    pub fn joined(arrays: &[Self]) -> Vec<Self> {
        let (mut joined, mut rest) = (Vec::new(), arrays);
        while let Some(first) = rest.first() {
            let stem = first.name.strip_suffix(":0").unwrap_or(&first.name);
            let run = rest
                .iter()
                .enumerate()
                .take_while(|(at, array)| array.name == format!("{stem}:{at}"))
                .count();
            let (parts, later) = rest.split_at(run.max(1));
            let values = (0..first.values.len())
                .flat_map(|row| parts.iter().map(move |part| part.values[row]));
            let name = if run > 1 { stem } else { &first.name };
            joined.push(Self {
                name: name.to_owned(),
                kind: first.kind,
                components: parts.len(),
                values: values.collect(),
            });
            rest = later;
        }
        joined
    }
}
