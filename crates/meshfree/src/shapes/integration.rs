//! Weights that integrate from a dataset's nodes.

use std::path::Path;
use std::sync::Arc;

use meshfree_core::Progress;
use meshfree_core::periodic::{self, TURN};
use meshfree_data::{Columns, Coordinates, Dataset, Measure, Outline, Reach, Reference};
use meshfree_pde::{Domain, Quadrature, Region};
use ndarray::{Array2, Axis, aview1};

use super::domain::{Boundary, pieces, read_boundary};
use super::surface::SurfaceShape;
use crate::notice::notices;
use crate::{Error, Notice};

/// What is integrated over.
#[derive(Clone)]
#[non_exhaustive]
pub enum Over {
    /// The box with a lower and an upper end for each of the nodes' columns.
    Box(Vec<f64>),
    /// Polygons in any system. Those that share edges are one.
    Polygons(Arc<Outline>),
    /// A solid, or any domain that has facets.
    Domain(Arc<dyn Domain>),
    /// A curve or a surface.
    Surface(Box<SurfaceShape>),
}

impl Over {
    /// The polygons in a file, or the inside of its closed mesh.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Ok(match read_boundary(path)? {
            Boundary::Polygons(outline) => Self::Polygons(outline.into()),
            Boundary::Solid(solid) => Self::Domain(Arc::new(*solid)),
        })
    }

    fn dimension(&self) -> usize {
        match self {
            Self::Box(ends) => ends.len().div_ceil(2),
            Self::Polygons(_) => 2,
            Self::Domain(domain) => domain.dimension(),
            Self::Surface(shape) => shape.surface.dimension(),
        }
    }
}

/// A [`Quadrature`] on a dataset's nodes. On longitude and latitude, it weighs by true areas in square kilometres.
///
/// ```
/// use meshfree::data::{Column, Columns, Dataset};
/// use meshfree::{Integration, Over, Progress, points::halton};
///
/// let places = halton(500, 2);
/// let column = |name, axis, half: f64| Column::of_numbers(name, places.column(axis).mapv(|x| half * (2.0 * x - 1.0)).to_vec());
/// let nodes = Dataset::of_columns("stations", "row", vec![column("lon", 0, 180.0), column("lat", 1, 90.0)]);
/// let globe = Over::Box(vec![-180.0, 180.0, -90.0, 90.0]);
/// let earth = Integration::new(&nodes, &Columns::default(), &globe, None, &Progress::default())?;
/// assert!((earth.rule.measure / 510.0659e6 - 1.0).abs() < 1e-6);
/// # Ok::<(), meshfree::Error>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Integration {
    /// The weights, with their certificate.
    pub rule: Quadrature,
    /// What the nodes' coordinates mean. Nodes with no system are in that of the polygons.
    pub coordinates: Coordinates,
    /// Their columns.
    pub columns: Vec<usize>,
    /// The nodes as the region has them: east first, but for a box.
    pub nodes: Array2<f64>,
    /// Whether areas are true ones on the sphere.
    pub is_on_the_sphere: bool,
    /// What the user should know of the region.
    pub notices: Vec<Notice>,
}

impl Integration {
    /// The weights of a dataset's nodes, exact to this degree or the usual one.
    pub fn new(
        dataset: &Dataset,
        columns: &Columns,
        over: &Over,
        degree: Option<usize>,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let (mut coordinates, own, mut nodes) = columns.nodes(dataset, Some(over.dimension()))?;
        let mut order = coordinates.map_order().to_vec();
        let (mut found, mut longitudes) = (Vec::new(), None);
        let (ends, polygons);
        let region = match over {
            Over::Box(given) => {
                order.sort_unstable();
                ends = coordinates.given_bounds(&order, given, Reach::Required)?;
                longitudes = coordinates.degrees().map(|[east, _]| ends[east]);
                Region::Box(&ends)
            }
            Over::Polygons(outline) => {
                let plain = || (**outline).clone().with_reference(Reference::default());
                let is_plain =
                    columns.measure == Measure::Planar && outline.reference().is_in_degrees();
                let (adopted, notice) = if is_plain {
                    coordinates.adopt(&plain())?
                } else {
                    coordinates.adopt(outline)?
                };
                if let (None, Some(crs)) =
                    (coordinates.reference().crs(), adopted.reference().crs())
                {
                    coordinates = coordinates.with_crs(crs)?;
                }
                (found, longitudes, polygons) =
                    (notices(notice), Some(adopted.bounds()[0]), pieces(&adopted)?);
                Region::Polygons(&polygons)
            }
            Over::Domain(domain) => Region::Domain(&**domain),
            Over::Surface(shape) => {
                let located = shape.coordinates.locate(
                    dataset,
                    &columns.values.find(dataset)?,
                    Reach::Unlimited,
                );
                if let Some(located) = located
                    .ok()
                    .filter(|located| located.columns.iter().all(|column| own.contains(column)))
                {
                    shape.check_targets(&located.conversion)?;
                    (nodes, order) = (located.points(dataset)?, (0..own.len()).collect());
                }
                Region::Surface(&*shape.surface)
            }
        };
        let degrees = coordinates.degrees().filter(|_| !matches!(over, Over::Surface(_)));
        if let (Some([east, _]), Some((west, far_east))) = (degrees, longitudes) {
            nodes
                .column_mut(east)
                .mapv_inplace(|x| periodic::nearest(x, west.midpoint(far_east), TURN));
            dataset.check_distinct(nodes.view())?;
        }
        let latitudes = degrees.map(|[_, north]| nodes.column(north).to_owned());
        let nodes = nodes.select(Axis(1), &order).as_standard_layout().into_owned();
        let mut rule = Quadrature::new(nodes.view(), region, degree, progress)?;
        if let Some(latitudes) = &latitudes {
            rule = rule.on_the_sphere(latitudes.view());
        }
        Ok(Self {
            rule,
            coordinates,
            columns: own,
            nodes,
            is_on_the_sphere: latitudes.is_some(),
            notices: found,
        })
    }

    /// The integral of a column with a row for each node, and an estimate of its error.
    ///
    /// # Errors
    ///
    /// If a value is missing, or is a usual mark for that: every node has a weight.
    pub fn integrate(&self, dataset: &Dataset, column: usize) -> Result<(f64, f64), Error> {
        Ok(self.rule.integrate(aview1(&dataset.whole_column(column)?))?)
    }
}
