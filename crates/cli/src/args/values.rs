//! The values that flags take.

use std::str::FromStr;

use meshfree::data::Notation;
use meshfree::kernels::AnyKernel;

use crate::failure::Failure;

/// Numbers with commas between them.
#[derive(Clone)]
pub(crate) struct Numbers(pub(crate) Vec<f64>);

impl FromStr for Numbers {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let number =
            |part: &str| part.trim().parse().map_err(|_| format!("`{part}` is not a number"));
        text.split(',').map(number).collect::<Result<_, _>>().map(Self)
    }
}

impl Numbers {
    /// The lower and upper end of each axis.
    pub(crate) fn pairs(&self) -> Result<Vec<(f64, f64)>, Failure> {
        match self.0.as_chunks() {
            (pairs, []) => Ok(pairs.iter().map(|&[low, high]| (low, high)).collect()),
            _ => Err(Failure::input("--bounds takes a lower and an upper end for each axis")),
        }
    }
}

pub(crate) fn degree(text: &str) -> Result<i32, &'static str> {
    text.parse()
        .ok()
        .filter(|&degree| degree >= -1)
        .ok_or("give a whole number from 0 up, or -1 for no polynomial")
}

#[derive(Clone)]
pub(crate) struct Counts(pub(crate) Vec<usize>);

pub(crate) fn counts(text: &str) -> Result<Counts, &'static str> {
    let counts = text.split(['x', 'X', '×']).map(|count| count.trim().parse().ok());
    counts
        .collect::<Option<_>>()
        .map(Counts)
        .ok_or("give the nodes along each axis, such as 200 or 300x200")
}

/// The ends of axes, which may be dates or angles.
pub(crate) fn ends(text: &str) -> Result<Numbers, String> {
    let end = |part: &str| {
        Notation::number(part)
            .ok_or_else(|| format!("`{part}` is not a number, an ISO date or an angle"))
    };
    text.split(',').map(end).collect::<Result<_, _>>().map(Numbers)
}

pub(crate) fn kernel(name: Option<&str>, dimension: usize) -> Result<Option<AnyKernel>, Failure> {
    name.filter(|&name| name != "auto")
        .map(|name| AnyKernel::parse(name, dimension))
        .transpose()
        .map_err(Failure::input)
}
