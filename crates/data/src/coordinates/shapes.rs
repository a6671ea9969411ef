//! Polygons, from a table and into the sites' coordinates.

use meshfree_core::periodic::{self, TURN};
use meshfree_core::points::{bounds, diagonal};
use ndarray::aview2;

use super::axes::Coordinates;
use super::reach::gap;
use crate::dataset::Dataset;
use crate::error::{Error, ensure};
use crate::notice::Notice;
use crate::reference::{Way, box_fits_degrees};
use crate::shape::{Outline, Ring};

impl Dataset {
    /// The rings in a table of corners. A ring ends where it returns to its start, or at a break in the rows.
    pub fn rings(&self) -> Result<Outline, Error> {
        let numeric = self.numeric(&[]);
        let map = Coordinates::named_by(self, &numeric, false).map();
        let map = map
            .ok_or_else(|| self.refusal("needs two columns of coordinates"))?
            .map(|axis| numeric[axis]);
        let (mut rings, mut ring, mut next_line) = (Vec::new(), Ring::new(), 0);
        for (corner, &line) in self.numbers(&map)?.rows().into_iter().zip(&self.lines) {
            let (corner, is_closed) =
                ([corner[0], corner[1]], ring.len() > 3 && ring.first() == ring.last());
            let is_missing = corner.iter().any(|x| x.is_nan());
            if is_closed || is_missing || (line != next_line && ring.len() > 2) {
                rings.push(std::mem::take(&mut ring));
            }
            ring.extend((!is_missing).then_some(corner));
            next_line = line + 1;
        }
        rings.push(ring);
        rings.retain(|ring| !ring.is_empty());
        let outline = Outline::new(vec![rings]).map_err(|error| self.refusal(error))?;
        Ok(outline.with_reference(self.reference_of(map)))
    }
}

impl Coordinates {
    /// The lines of a layer of features, in the sites' system and units. In a table of corners, a line ends at a break in the rows.
    ///
    /// # Errors
    ///
    /// If there is none, or they lie far from the sites.
    pub fn adopt_lines(&self, dataset: &Dataset) -> Result<Vec<Ring>, Error> {
        let columns = dataset.possible_axes(&[]);
        let map = Self::named_by(dataset, &columns, false).map().filter(|_| self.map().is_some());
        let map = map
            .ok_or_else(|| dataset.refusal("lines and their samples need two coordinates"))?
            .map(|axis| columns[axis]);
        let (mut corners, extent) = (dataset.numbers(&map)?, self.map_extent());
        let way = dataset
            .reference_of(map)
            .way_to(&self.reference)
            .map_err(|error| dataset.refusal(error))?;
        way.apply(&mut corners, [0, 1]).map_err(|error| dataset.refusal(error))?;
        if self.degrees().is_some() {
            corners
                .column_mut(0)
                .mapv_inplace(|x| periodic::nearest(x, extent[0].0.midpoint(extent[0].1), TURN));
        }
        let is_placed = |row: usize| corners.row(row).iter().all(|x| x.is_finite());
        let goes_on = |&before: &usize, &row: &usize| {
            let is_next =
                dataset.geometry.is_empty() && dataset.lines[row] == dataset.lines[before] + 1;
            is_placed(before)
                && is_placed(row)
                && dataset
                    .paths
                    .get(row)
                    .map_or(is_next, |&path| path > 0 && path == dataset.paths[before])
        };
        let rows = Vec::from_iter(0..dataset.height());
        let line = |rows: &[usize]| {
            rows.iter().map(|&row| [corners[(row, 0)], corners[(row, 1)]]).collect::<Ring>()
        };
        let lines: Vec<Ring> = rows
            .chunk_by(goes_on)
            .map(line)
            .filter(|own| own.iter().any(|corner| *corner != own[0] && own.len() > 1))
            .collect();
        if lines.is_empty() {
            return Err(dataset.refusal("holds no lines"));
        }
        let own = bounds(aview2(&lines.concat()));
        if gap(&own, &extent) > diagonal(&extent) {
            return Err(dataset.refusal("its lines lie far from the samples; give both in the same units and coordinate system, or state each one's"));
        }
        Ok(lines)
    }

    /// The polygons in the sites' system and units, and what the user should know of that. Sites with no
    /// system are taken to be in the polygons', which then keep theirs.
    ///
    /// # Errors
    ///
    /// If the polygons lie far from the sites, as those in other units do.
    pub fn adopt(&self, outline: &Outline) -> Result<(Outline, Option<Notice>), Error> {
        ensure(self.map().is_some(), || {
            "polygons need two coordinates, and the samples have one".to_owned()
        })?;
        let (own, extent) = (outline.reference().of_shape(&outline.bounds()), self.map_extent());
        let way = outline.reference().way_to(&self.reference)?;
        let is_open = self.reference.crs().is_none();
        ensure(
            !(is_open && outline.reference().is_known() && own.is_in_degrees())
                || box_fits_degrees(&extent),
            || {
                "the polygons are in degrees, and the samples are not; give their coordinate system with --crs".to_owned()
            },
        )?;
        let reference = if is_open && !way.moves() { own } else { self.reference.clone() };
        let mut adopted = outline.clone();
        if outline.reference().is_in_degrees() && way.moves() {
            adopted = adopted.on_the_globe(0.0)?;
        }
        if way.moves() {
            adopted = adopted
                .moved(matches!(way, Way::Projected(_)), |corners| way.apply(corners, [0, 1]))?;
        }
        adopted = adopted.with_reference(reference);
        if adopted.reference().is_in_degrees() && box_fits_degrees(&adopted.bounds()) {
            adopted = adopted.on_the_globe(extent[0].0.midpoint(extent[0].1))?;
        }
        let width = diagonal(&extent).max(diagonal(&adopted.bounds()));
        ensure(gap(&adopted.bounds(), &extent) <= width, || {
            let [(west, east), (south, north)] = adopted.bounds();
            format!(
                "the polygons run from {west} to {east} east and from {south} to {north} north, far from the samples; give both in the same units and coordinate system, or state each one's"
            )
        })?;
        Ok((adopted, way.judge(self.spacing_in_metres())?))
    }
}
