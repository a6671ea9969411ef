//! What a raster says of its cells, and what GDAL's `.aux.xml` beside it says in its place.

use meshfree_data::shape::Placement;
use meshfree_data::{Column, Dataset, Reference, nodata};
use roxmltree::Node;

use crate::Error;
use crate::file::source::{Source, stated};
use crate::file::xml;

/// What is said of one band.
#[derive(Debug, Clone, Default)]
pub(crate) struct Band {
    pub(crate) name: Option<String>,
    pub(crate) nodata: Option<f64>,
    pub(crate) scale: Option<f64>,
    pub(crate) offset: Option<f64>,
}

impl Band {
    /// Its stored numbers in their unit, with NaN for no data.
    fn column(&self, usual_name: &str, mut values: Vec<f64>) -> Column {
        self.nodata.into_iter().for_each(|mark| nodata::blank(&mut values, mark));
        if self.scale.or(self.offset).is_some() {
            let (scale, offset) = (self.scale.unwrap_or(1.0), self.offset.unwrap_or(0.0));
            values.iter_mut().for_each(|value| *value = *value * scale + offset);
        }
        Column::of_numbers(self.name.as_deref().unwrap_or(usual_name), values)
    }
}

/// A raster without its cells.
pub(crate) struct Description {
    /// Its columns and rows.
    pub(crate) counts: [usize; 2],
    pub(crate) placement: Option<Placement>,
    pub(crate) reference: Reference,
    pub(crate) bands: Vec<Band>,
}

fn text<'a>(parent: Node<'a, '_>, tag: &str) -> Option<&'a str> {
    let text = parent.children().find(|node| node.has_tag_name(tag))?.text()?.trim();
    Some(text).filter(|text| !text.is_empty())
}

impl Description {
    /// Applies the `.aux.xml` beside the file, which has the last word as it has for GDAL.
    pub(crate) fn amended(mut self, source: &Source<'_>) -> Result<Self, Error> {
        let Some(bytes) = source.companion(".aux.xml")? else { return Ok(self) };
        let xml = String::from_utf8_lossy(&bytes);
        let document =
            xml::parse(&xml).map_err(|why| source.damaged(format!("in its .aux.xml, {why}")))?;
        let root = document.root_element();
        if let Some(system) = text(root, "SRS") {
            self.reference = stated("its .aux.xml", system);
        }
        let numbers: Option<Vec<f64>> = text(root, "GeoTransform")
            .and_then(|list| list.split(',').map(|own| own.trim().parse().ok()).collect());
        if let Some(&[x, a, b, y, d, e]) = numbers.as_deref() {
            self.placement = Some(Placement { corner: [x, y], across: [a, d], down: [b, e] });
        }
        for node in root.children().filter(|node| node.has_tag_name("PAMRasterBand")) {
            let place =
                node.attribute("band").and_then(|own| own.parse::<usize>().ok()?.checked_sub(1));
            let Some(band) = place.and_then(|at| self.bands.get_mut(at)) else { continue };
            let number = |tag| text(node, tag).and_then(|own| own.parse().ok());
            *band = Band {
                name: text(node, "Description").map(str::to_owned).or(band.name.take()),
                nodata: number("NoDataValue").or(band.nodata),
                scale: number("Scale").or(band.scale),
                offset: number("Offset").or(band.offset),
            };
        }
        Ok(self)
    }

    /// A row for each cell, given the stored numbers of each band unless the grid alone is wanted.
    pub(crate) fn dataset(
        self,
        source: &Source<'_>,
        cells: impl FnOnce(&Self) -> Result<Vec<Vec<f64>>, Error>,
    ) -> Result<Dataset, Error> {
        let placement = self.placement.ok_or_else(|| {
            source.refusal("is a picture with no place on a map, or with control points alone; give it one with gdal_translate -a_ullr, or gdalwarp")
        })?;
        let mut bands = Vec::new();
        if !source.options.is_grid_alone {
            source.check_room(
                self.counts[0] as f64 * self.counts[1] as f64 * (self.bands.len() + 2) as f64,
            )?;
            bands = cells(&self)?;
        }
        let count = bands.len();
        let column = |(at, (band, values)): (usize, (&Band, Vec<f64>))| {
            band.column(
                &if count == 1 { "value".to_owned() } else { format!("band{}", at + 1) },
                values,
            )
        };
        let columns = self.bands.iter().zip(bands).enumerate().map(column).collect();
        let mut table = Dataset::of_raster(&source.name, self.counts, placement, columns)?;
        table.reference = self.reference;
        Ok(table)
    }
}
