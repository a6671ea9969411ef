//! One band of a raster, as a function of position.

use meshfree_core::periodic::{TURN, nearest};
use ndarray::{Array1, Array2, ArrayView2, Axis};
use serde::{Deserialize, Serialize};

use crate::coordinates::Coordinates;
use crate::dataset::Dataset;
use crate::error::Error;
use crate::notice::Notice;
use crate::reference::Reference;

/// The cells lie evenly if each is within this share of a step of where the first three put it.
const EVEN: f64 = 0.05;

/// One band of a raster with even cells, which is read between them by bilinear interpolation.
///
/// ```
/// use meshfree_data::{Column, Coordinates, Dataset, Raster, ndarray::array};
///
/// let columns = [("x", [0.0, 1.0, 0.0, 1.0]), ("y", [0.0, 0.0, 1.0, 1.0]), ("height", [0.0, 10.0, 20.0, 30.0])];
/// let mut cells = Dataset::of_columns("hill", "cell", columns.map(|(name, own)| Column::of_numbers(name, own.to_vec())).to_vec());
/// (cells.geometry, cells.counts) = (vec![0, 1], vec![2, 2]);
/// let raster = Raster::new(&cells, "height", &mut Vec::new())?;
/// let found = raster.at(&Coordinates::unnamed(&[(0.0, 1.0); 2]), array![[0.5, 0.25], [9.0, 0.0]].view())?;
/// assert!(found[0] == 10.0 && found[1].is_nan());
/// # Ok::<(), meshfree_data::Error>(())
/// ```
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Raster {
    /// What messages call it.
    source: String,
    /// The centre of the first cell, and the step to the next one in its row and in its column.
    origin: [f64; 2],
    steps: [[f64; 2]; 2],
    /// Its system as text, if it states one.
    crs: Option<String>,
    is_in_degrees: bool,
    /// Its cells, with NaN for a missing one. They are stored apart from the rest.
    #[serde(skip)]
    pub cells: Array2<f64>,
}

impl Raster {
    /// The band of this name, or else the only one.
    pub fn new(dataset: &Dataset, name: &str, notices: &mut Vec<Notice>) -> Result<Self, Error> {
        let (&[width @ (2..), height @ (2..), ..], Some(&map)) =
            (&dataset.counts[..], dataset.geometry.first_chunk::<2>())
        else {
            return Err(dataset.refusal("is no raster"));
        };
        let bands = dataset.usable(&dataset.geometry);
        let band = if let [only] = bands[..] { only } else { dataset.find(name)? };
        let cells = dataset.measurements(&[band], notices)?.into_shape_with_order((height, width));
        let cells =
            cells.map_err(|_| dataset.refusal("has more than two dimensions; give one map"))?;
        let centre = |cell: usize| map.map(|axis| dataset.columns[axis].values[cell]);
        let step = |stride: usize, count: usize| {
            [0, 1].map(|axis| {
                (centre(stride * (count - 1))[axis] - centre(0)[axis]) / (count - 1) as f64
            })
        };
        let reference = dataset.reference_of(map);
        reference.check_read().map_err(|error| dataset.refusal(error))?;
        let own = Self {
            source: dataset.source.clone(),
            origin: centre(0),
            steps: [step(1, width), step(width, height)],
            crs: reference.stated_crs().map(ToString::to_string),
            is_in_degrees: reference.is_in_degrees(),
            cells,
        };
        let is_in_place = |cell: usize| {
            let [column, row] = own.place(centre(cell));
            (column - (cell % width) as f64).abs().max((row - (cell / width) as f64).abs()) <= EVEN
        };
        if !(0..width * height).all(is_in_place) {
            return Err(dataset.refusal("its cells are uneven; resample it to an even grid"));
        }
        Ok(own)
    }

    /// What messages call it.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// A point's column and row, which need not be whole.
    fn place(&self, point: [f64; 2]) -> [f64; 2] {
        let ([x, y], [[a, b], [c, d]]) =
            ([0, 1].map(|axis| point[axis] - self.origin[axis]), self.steps);
        [x * d - y * c, y * a - x * b].map(|own| own / (a * d - b * c))
    }

    /// The value at a point in its own system. Cells that are missing do not count, unless the point is in one.
    fn value(&self, [x, y]: [f64; 2]) -> f64 {
        let (height, width) = self.cells.dim();
        let middle = self.origin[0]
            + (self.steps[0][0] * width as f64 + self.steps[1][0] * height as f64) / 2.0;
        let [column, row] =
            self.place([if self.is_in_degrees { nearest(x, middle, TURN) } else { x }, y]);
        let around = |place: f64, count: usize| {
            let within = (-0.5 - EVEN..=count as f64 - 0.5 + EVEN)
                .contains(&place)
                .then(|| place.clamp(0.0, (count - 1) as f64))?;
            let first = within.floor();
            Some([(first as usize, 1.0 + first - within), (within.ceil() as usize, within - first)])
        };
        let (Some(columns), Some(rows)) = (around(column, width), around(row, height)) else {
            return f64::NAN;
        };
        let (mut sum, mut total) = (0.0, 0.0);
        for ((row, down), (column, across)) in
            rows.into_iter().flat_map(|row| columns.map(|column| (row, column)))
        {
            match self.cells[(row, column)] {
                value if !value.is_nan() => {
                    (sum, total) = (sum + down * across * value, total + down * across)
                }
                _ if down > 0.5 && across > 0.5 => return f64::NAN,
                _ => {}
            }
        }
        sum / total
    }

    /// Its values at points with the sites' coordinates, and NaN outside it.
    pub fn at(
        &self,
        sites: &Coordinates,
        points: ArrayView2<'_, f64>,
    ) -> Result<Array1<f64>, Error> {
        let refusal = |problem: String| Error::input(&self.source, problem);
        let map = sites
            .map()
            .filter(|_| !self.cells.is_empty())
            .ok_or_else(|| refusal("a raster and its samples need two coordinates".to_owned()))?;
        let own = match &self.crs {
            Some(crs) => Reference::stated(Some(crs.parse()?)),
            None if self.is_in_degrees => Reference::degrees(),
            None => Reference::default(),
        };
        let mut places = points.select(Axis(1), &map).as_standard_layout().into_owned();
        let way = sites.reference().way_to(&own).map_err(|error| refusal(error.to_string()))?;
        way.apply(&mut places, [0, 1]).map_err(|error| refusal(error.to_string()))?;
        Ok(places.map_axis(Axis(1), |place| self.value([place[0], place[1]])))
    }
}
