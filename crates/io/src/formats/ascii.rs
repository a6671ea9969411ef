//! ESRI ASCII grids.

use std::path::Path;

use meshfree_data::notation::cell::is_number;
use meshfree_data::shape::Placement;
use meshfree_data::text::excerpt;
use meshfree_data::{Crs, Grid};

use crate::driver::{Companions, Contents, Driver, Holds};
use crate::file::output::put;
use crate::file::source::Source;
use crate::layout::{Layout, Results};
use crate::raster::{self, Band, Description};
use crate::{Error, Output};

pub(crate) const DRIVER: Driver = Driver {
    name: "ESRI ASCII",
    recognises: |source| {
        let mut words = source.start.split_whitespace();
        matches!(words.next(), Some("ncols" | "nrows")) && words.next().is_some_and(is_number)
    },
    read,
    extensions: &["asc"],
    holds: Holds::Raster,
    wants_square_cells: true,
    fault,
    losses,
    write,
    companions,
    ..Driver::NONE
};

/// The format's mark for no data, where the header gives none.
const USUAL_NODATA: f64 = -9999.0;
/// The mark that is written: the lowest 32-bit float, as ArcGIS uses. No measurement comes near it.
const NODATA: f64 = f32::MIN as f64;
/// Sides of a cell that differ by this share differ only by rounding.
const SQUARE: f64 = 1e-9;
/// The other formats that keep their system in a `.prj`.
const SHARERS: [&str; 4] = ["shp", "SHP", "flt", "bil"];

/// ArcGIS writes the decimal mark of its locale.
fn number(word: &str) -> Option<f64> {
    fast_float2::parse(word).ok().or_else(|| word.replace(',', ".").parse().ok())
}

fn read(source: Source<'_>) -> Result<Contents, Error> {
    let parse = |word: &str| {
        number(word).ok_or_else(|| source.damaged(format!("`{}` is not a number", excerpt(word))))
    };
    let (mut words, mut header) = (source.start.split_whitespace().peekable(), Vec::new());
    while let Some(key) =
        words.next_if(|word| number(word).is_none() && word.starts_with(char::is_alphabetic))
    {
        header.push((key, parse(words.next().unwrap_or(""))?));
    }
    let get = |key: &str| header.iter().find(|(own, _)| *own == key).map(|(_, value)| *value);
    let needed = |key: &str| {
        get(key)
            .filter(|value| value.is_finite())
            .ok_or_else(|| source.damaged(format!("its header lacks {key}")))
    };
    let counts @ [width, height] = [needed("ncols")? as usize, needed("nrows")? as usize];
    let size = |key: &str| needed(key).or_else(|_| needed("cellsize"));
    let (dx, dy) = (size("dx")?, size("dy")?);
    if dx.min(dy) <= 0.0 {
        return Err(source.damaged("its cells have no size"));
    }
    let lower = |axis: &str, size: f64| {
        let centre = needed(&format!("{axis}llcenter")).map(|centre| centre - size / 2.0);
        centre.or_else(|_| needed(&format!("{axis}llcorner")))
    };
    let corner = [lower("x", dx)?, lower("y", dy)? + height as f64 * dy];
    let description = Description {
        counts,
        placement: Some(Placement { corner, across: [dx, 0.0], down: [0.0, -dy] }),
        reference: source.projection()?,
        bands: vec![Band { nodata: get("nodata_value").or(Some(USUAL_NODATA)), ..Band::default() }],
    };
    let table = description.amended(&source)?.dataset(&source, |_| {
        let (text, _) = source.text()?;
        let values = text
            .split_whitespace()
            .skip(2 * header.len())
            .map(parse)
            .collect::<Result<Vec<f64>, _>>()?;
        if values.len() != width * height {
            return Err(
                source.damaged(format!("it has {} cells, not {width} by {height}", values.len()))
            );
        }
        Ok(vec![values])
    });
    Ok(table?.into())
}

fn is_square(grid: &Grid) -> bool {
    (grid.spacing(0) - grid.spacing(1)).abs() <= SQUARE * grid.spacing(0)
}

fn fault(layout: &Layout) -> Option<&'static str> {
    if layout.results.len() > 1 {
        Some("an ASCII grid holds one result; write .tif, which has a band for each")
    } else {
        layout
            .grid()?
            .is_turned()
            .then_some("an ASCII grid faces north, and this raster is turned; write .tif")
    }
}

fn losses(layout: &Layout) -> Vec<String> {
    let oblong = layout.grid().filter(|grid| !is_square(grid)).map(|_| {
        "the cells are not square, so GMT and ArcGIS cannot read this .asc; give --spacing H, or write .tif or .nc".to_owned()
    });
    oblong.into_iter().chain(layout.lost_system(|crs| crs.prj().is_some())).collect()
}

fn write(layout: &Layout, output: &mut Output, results_of: Results<'_>) -> Result<(), Error> {
    let grid = raster::grid(layout)?;
    let (Placement { corner: [west, north], across: [dx, _], down: [_, down] }, counts) =
        (grid.placement(), grid.counts());
    // GDAL and QGIS read oblong cells; ArcGIS needs square ones.
    let cell =
        if is_square(grid) { format!("cellsize {dx}") } else { format!("dx {dx}\ndy {}", -down) };
    let (width, height) = (counts[0], counts[1]);
    let south = north + height as f64 * down;
    let header = format!(
        "ncols {width}\nnrows {height}\nxllcorner {west}\nyllcorner {south}\n{cell}\nNODATA_value {NODATA:e}\n"
    );
    put(output, header.as_bytes())?;
    let mut buffer = ryu::Buffer::new();
    raster::each_line(layout, results_of, |line| {
        let mut text = String::new();
        for &value in line {
            text += buffer.format(if value.is_finite() { value } else { NODATA });
            text.push(' ');
        }
        text.pop();
        put(output, (text + "\n").as_bytes())
    })
}

/// Its `.prj`, or the end of that of the grid which it replaces. One that belongs to another file stays, and must be right for both.
fn companions(layout: &Layout, path: &Path) -> Result<Companions, Error> {
    let (own, mut all) = (path.with_extension("prj"), raster::stale(path));
    if !SHARERS.iter().any(|other| path.with_extension(other).exists()) {
        let text = layout.crs.as_ref().and_then(|crs| Some(crs.prj()?.into_owned()));
        all.extend((text.is_some() || path.exists()).then_some((own, text)));
        return Ok(all);
    }
    let theirs: Option<Crs> = std::fs::read_to_string(&own).ok().and_then(|text| text.parse().ok());
    if layout.crs == theirs
        || layout
            .crs
            .as_ref()
            .zip(theirs)
            .is_some_and(|(crs, theirs)| crs.is_equivalent_to(&theirs))
    {
        return Ok(all);
    }
    Err(Error::file(
        &own.display().to_string(),
        "belongs to a shapefile or a raster in another system; choose another name for the grid",
    ))
}
