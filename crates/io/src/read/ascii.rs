//! ESRI ASCII grids.

use super::raster::{self, Placement};
use super::source::Source;
use crate::{Error, input};
use meshfree_data::Dataset;
use meshfree_data::text::excerpt;
use meshfree_data::{Column, nodata};

const KIND: &str = "ESRI ASCII";
/// The format's mark for no data, where the header gives none.
const USUAL_NODATA: f64 = -9999.0;

/// ArcGIS writes the decimal mark of its locale.
fn number(word: &str) -> Option<f64> {
    fast_float2::parse(word).ok().or_else(|| word.replace(',', ".").parse().ok())
}

pub(super) fn read(source: &Source<'_>) -> Result<Dataset, Error> {
    let (text, _) = input::decode(source.name, &source.bytes, None)?;
    let parse = |word: &str| {
        number(word)
            .ok_or_else(|| source.damaged(KIND, format!("`{}` is not a number", excerpt(word))))
    };
    let (mut words, mut header) = (text.split_whitespace().peekable(), Vec::new());
    while let Some(key) =
        words.next_if(|word| number(word).is_none() && word.starts_with(char::is_alphabetic))
    {
        header.push((key.to_lowercase(), parse(words.next().unwrap_or(""))?));
    }
    let get = |key: &str| header.iter().find(|(own, _)| own == key).map(|(_, value)| *value);
    let needed = |key: &str| {
        get(key)
            .filter(|value| value.is_finite())
            .ok_or_else(|| source.damaged(KIND, format!("its header lacks {key}")))
    };
    let mut values = words.map(parse).collect::<Result<Vec<f64>, _>>()?;
    let (width, height) = (needed("ncols")? as usize, needed("nrows")? as usize);
    if values.is_empty() || width.checked_mul(height) != Some(values.len()) {
        return Err(
            source.damaged(KIND, format!("it has {} cells, not {width} by {height}", values.len()))
        );
    }
    nodata::blank(&mut values, get("nodata_value").unwrap_or(USUAL_NODATA));

    let (dx, dy) = (
        needed("dx").or_else(|_| needed("cellsize"))?,
        needed("dy").or_else(|_| needed("cellsize"))?,
    );
    if dx.min(dy) <= 0.0 {
        return Err(source.damaged(KIND, "its cells have no size"));
    }
    let centre = |axis: &str, size: f64| {
        needed(&format!("{axis}llcenter"))
            .or_else(|_| needed(&format!("{axis}llcorner")).map(|corner| corner + size / 2.0))
    };
    let first = [centre("x", dx)?, centre("y", dy)? + (height - 1) as f64 * dy];
    let place = Placement { first, across: [dx, 0.0], down: [0.0, -dy] };
    let mut table =
        raster::table(source, [width, height], &place, vec![Column::of_numbers("value", values)])?;
    table.reference = meshfree_data::Reference::stated(source.projection()?);
    Ok(table)
}
