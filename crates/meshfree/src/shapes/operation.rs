//! An operator from a dataset's nodes to some targets.

use meshfree_core::Operator;
use meshfree_data::{Columns, Coordinates, Dataset, Outline, Reach};
use ndarray::Array2;

use crate::notice::notices;
use crate::{Error, Notice};

/// The polygon of each point, if it lies in any.
type Zones = Vec<Option<usize>>;

/// The nodes and the targets of a matrix of [`Weights`](crate::Weights), in the nodes' coordinates. Each
/// row of either becomes a row or a column of the matrix, so none may be missing.
///
/// ```
/// use meshfree::io::{ReadOptions, Table};
/// use meshfree::{Operation, Operator, data::Columns};
///
/// let nodes = Table::from_bytes("nodes.csv", b"y,x\n0,0\n0,1\n1,0\n", &ReadOptions::new())?;
/// let operation = Operation::new(&nodes, &Columns::default(), None, "dx")?;
/// assert_eq!(operation.operator, Operator::partial(&[0, 1]));
/// # Ok::<(), meshfree::Error>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Operation {
    /// What the nodes' coordinates mean.
    pub coordinates: Coordinates,
    /// The nodes, which are distinct.
    pub nodes: Array2<f64>,
    /// The targets.
    pub targets: Array2<f64>,
    /// The operator, along the nodes' columns.
    pub operator: Operator,
    /// The columns of the nodes, and those of the targets.
    pub columns: [Vec<usize>; 2],
    /// What the user should know of the targets.
    pub notices: Vec<Notice>,
}

impl Operation {
    /// Reads the nodes, the targets if they are others, and the operator.
    pub fn new(
        nodes: &Dataset,
        columns: &Columns,
        targets: Option<&Dataset>,
        operator: &str,
    ) -> Result<Self, Error> {
        let (coordinates, own, nodes) = columns.nodes(nodes, None)?;
        let (operator, mut found) = (coordinates.operator(operator)?, Vec::new());
        let (theirs, targets) = match targets {
            Some(dataset) => {
                let reach = if columns.is_periodic { Reach::Unlimited } else { Reach::Required };
                let located = coordinates.locate(dataset, &[], reach)?;
                let points = located.points(dataset)?;
                dataset.check_whole(points.view())?;
                let is_foreign = operator.order() > 0
                    && (0..own.len()).any(|axis| located.conversion.moves(axis));
                found.extend(
                    notices(located.notices)
                        .into_iter()
                        .chain(is_foreign.then_some(Notice::ForeignDerivatives)),
                );
                (located.columns, points)
            }
            None => (own.clone(), nodes.clone()),
        };
        Ok(Self { coordinates, nodes, targets, operator, columns: [own, theirs], notices: found })
    }

    /// The polygon that holds each node, and that of each target; and what the user should know of bringing the polygons to the nodes.
    pub fn zones(&self, polygons: &Outline) -> Result<([Zones; 2], Option<Notice>), Error> {
        let ((outline, notice), [east, north]) =
            (self.coordinates.adopt(polygons)?, self.coordinates.map().unwrap_or([0, 1]));
        let zones = |points: &Array2<f64>| {
            points.rows().into_iter().map(|own| outline.find([own[east], own[north]])).collect()
        };
        Ok(([&self.nodes, &self.targets].map(zones), notice.map(Notice::from)))
    }
}
