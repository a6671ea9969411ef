//! What the user says of a dataset's columns, and what is made of that.

use crate::crs::Crs;
use crate::dataset::Dataset;
use crate::error::Error;

/// Some columns of a dataset.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum Pick {
    /// None were named.
    #[default]
    Open,
    /// Names, or numbers from 1, with commas between them.
    List(String),
    /// Their places from 0, where a program has put separate arrays side by side.
    Places(Vec<usize>),
    /// Those of the first so many that serve no other purpose.
    First(usize),
}

impl Pick {
    /// The columns in a dataset.
    pub fn find(&self, dataset: &Dataset) -> Result<Vec<usize>, Error> {
        match self {
            Self::Open => Ok(Vec::new()),
            Self::First(count) => Ok((0..dataset.width().min(*count)).collect()),
            Self::List(list) => dataset.find_all(list),
            Self::Places(places) => {
                places.iter().map(|&at| dataset.column(at).map(|_| at)).collect()
            }
        }
    }
}

impl From<Option<String>> for Pick {
    fn from(list: Option<String>) -> Self {
        list.map_or(Self::Open, Self::List)
    }
}

/// What the user says of longitude and latitude.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Measure {
    /// Nothing: their names or their system tell.
    #[default]
    Open,
    /// They are plain numbers.
    Planar,
    /// East and north are in degrees, whatever they are called.
    Geographic,
}

/// What the user says of a dataset. The rest is found from its geometry, its names and its numbers.
///
/// ```
/// use meshfree_data::{Column, Columns, Dataset, Wanted};
///
/// let columns = [("zinc", [210.0, 260.0]), ("y", [5.0, 6.0]), ("x", [1.0, 2.0]), ("elev", [7.0, 9.0])];
/// let columns = columns.map(|(name, values)| Column::of_numbers(name, values.to_vec()));
/// let soil = Dataset::of_columns("soil", "row", columns.to_vec());
/// let survey = Columns::default().survey(&soil, Wanted::Unknown)?;
/// assert_eq!((survey.coordinates.names(), survey.names), (vec!["y".into(), "x".into()], vec!["zinc".into()]));
/// // The height is an axis only of a volume.
/// assert_eq!(Columns::default().survey(&soil, Wanted::Volume)?.sites.ncols(), 3);
/// # Ok::<(), meshfree_data::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Columns {
    /// The coordinates.
    pub coordinates: Pick,
    /// The values.
    pub values: Pick,
    /// A column of labels, between which no values are shared.
    pub region: Pick,
    /// A column of labels, by which a validation holds out whole groups. It may have another use too.
    pub groups: Pick,
    /// A column of measurement errors.
    pub sigma: Pick,
    /// The slope along each coordinate.
    pub gradient: Pick,
    /// The dip and its azimuth, in degrees, in place of a gradient.
    pub dip: Pick,
    /// The covariates.
    pub covariates: Pick,
    /// Pairs of value columns, as `EAST,NORTH`, that are one vector each.
    pub vectors: Vec<String>,
    /// Conditions such as `analyte=Cu`, all of which a row must meet.
    pub conditions: Vec<String>,
    /// The coordinate system. Samples that have another are brought to it.
    pub crs: Option<Crs>,
    /// What longitude and latitude are.
    pub measure: Measure,
    /// Whether a coordinate has a period, so that it may start again.
    pub is_periodic: bool,
    /// Whether rows at one site are to be averaged, whatever tells them apart.
    pub averages: bool,
    /// Whether, where no map is among them, all the other columns are coordinates however many they are.
    pub takes_the_rest: bool,
}

/// What the results are wanted at. It decides whether a height or a date beside a map is an axis.
#[derive(Debug, Clone, Copy)]
pub enum Wanted<'a> {
    /// Nothing is known.
    Unknown,
    /// The rows of these targets.
    Rows(&'a Dataset),
    /// A grid or a map with this many axes.
    Axes(usize),
    /// A volume or a surface in space, if the samples have a height.
    Volume,
}

/// Which columns of a dataset serve as what.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// The coordinates.
    pub coordinates: Vec<usize>,
    /// The values.
    pub values: Vec<usize>,
    /// The regions.
    pub region: Option<usize>,
    /// The groups to hold out.
    pub groups: Option<usize>,
    /// The measurement errors.
    pub sigma: Option<usize>,
    /// The slopes.
    pub gradient: Vec<usize>,
    /// The dip and its azimuth.
    pub dip: Vec<usize>,
    /// The covariates.
    pub covariates: Vec<usize>,
    /// The columns that are no coordinates here, but would be for other targets.
    pub further: Vec<usize>,
}

impl Selection {
    /// Every column that serves a purpose.
    pub(super) fn used(&self) -> Vec<usize> {
        let mut used = [
            &self.coordinates,
            &self.values,
            self.region.as_slice(),
            self.sigma.as_slice(),
            &self.gradient,
            &self.dip,
            &self.covariates,
        ]
        .concat();
        used.extend(self.groups.filter(|column| !used.contains(column)));
        used
    }
}
