//! Tables of nodes, and an operator from them to some targets.

use std::path::{Path, PathBuf};

use clap::Args;
use meshfree::data::{Columns, Dataset};
use meshfree::{Error, Weights, fitting};

use super::reading::{Reading, read_and_warn};
use super::values::{Numbers, degree, kernel};
use crate::console::Console;
use crate::failure::Failure;

#[derive(Args)]
pub(crate) struct Operation {
    /// The table of nodes
    nodes: PathBuf,
    /// value, dx, dxy, laplacian, bilaplacian, or a sum such as 2*dxx+dyy-0.5*dx
    #[arg(long, value_name = "OP", allow_hyphen_values = true)]
    operator: String,
    /// A table of targets [default: the nodes]
    #[arg(long, value_name = "FILE")]
    at: Option<PathBuf>,
    /// The coordinate columns [default: the numeric ones, but for one named `value`]
    #[arg(long, value_name = "A,B,...")]
    coords: Option<String>,
    /// The period of each coordinate, or 0 where it has none; one alone serves all
    #[arg(long, value_name = "P1,P2,...", allow_hyphen_values = true)]
    pub(crate) period: Option<Numbers>,
    /// The kernel, as for `interpolate` [default: the roughest with a finite power function]
    #[arg(long, value_name = "K")]
    kernel: Option<String>,
    /// The shape parameter, which multiplies distances
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    epsilon: Option<f64>,
    /// The degree of the polynomials, or -1 for none
    #[arg(long, value_name = "N", value_parser = degree, allow_negative_numbers = true)]
    degree: Option<i32>,
    #[command(flatten)]
    reading: Reading,
}

impl Operation {
    pub(crate) fn inputs(&self) -> [&Path; 2] {
        [&self.nodes, self.at.as_deref().unwrap_or(&self.nodes)]
    }

    /// The kernel, its shape and the degree.
    pub(crate) fn options(&self, dimension: usize, console: &Console) -> Result<Weights, Failure> {
        let mut options = Weights::new().with_progress(console.progress());
        if let Some(kernel) = kernel(self.kernel.as_deref(), dimension)? {
            options = options.with_kernel(kernel);
        }
        if let Some(epsilon) = self.epsilon {
            options = options.with_epsilon(epsilon);
        }
        if let Some(degree) = self.degree {
            options = options.with_degree(usize::try_from(degree).ok());
        }
        Ok(options)
    }

    /// Reads the tables, whose column `region` has labels.
    pub(crate) fn read(&self, region: Option<&str>, console: &Console) -> Result<Posed, Failure> {
        let options =
            region.into_iter().fold(self.reading.options(), meshfree::io::ReadOptions::with_labels);
        let nodes = read_and_warn(&self.nodes, &options, console)?;
        let beside = options.beside(&nodes);
        let other =
            self.at.as_deref().map(|path| read_and_warn(path, &beside, console)).transpose()?;
        let mut columns = Columns::default();
        (columns.coordinates, columns.is_periodic) =
            (self.coords.clone().into(), self.period.is_some());
        columns.region = region.map(str::to_owned).into();
        let operation = meshfree::Operation::new(&nodes, &columns, other.as_ref(), &self.operator)?;
        console.found_points(&nodes, &operation.columns[0]);
        if let Some(other) = &other {
            console.found_points(other, &operation.columns[1]);
            console.tell_of(other, operation.notices.clone());
        }
        Ok(Posed { operation, nodes, other })
    }
}

/// An [`Operation`], read.
pub(crate) struct Posed {
    pub(crate) operation: meshfree::Operation,
    nodes: Dataset,
    /// The targets, unless they are the nodes.
    other: Option<Dataset>,
}

/// The zone of each node, and of each target unless it takes that of its nearest node.
type Zones = (Vec<Option<String>>, Option<Vec<Option<String>>>);

impl Posed {
    /// The zones that a column of labels gives, or a file of polygons.
    pub(crate) fn zones(
        &self,
        column: Option<&str>,
        polygons: Option<&Path>,
        console: &Console,
    ) -> Result<Option<Zones>, Failure> {
        if let Some(column) = column {
            let theirs = self
                .listing()
                .find(column)
                .ok()
                .map(|own| self.listing().labels(own))
                .transpose()?;
            return Ok(Some((self.nodes.labels(self.nodes.find(column)?)?, theirs)));
        }
        let Some(path) = polygons else { return Ok(None) };
        let ([own, theirs], notice) = self.operation.zones(&meshfree::io::read_outline(path)?)?;
        console.doubt(notice);
        let named = |zones: Vec<Option<usize>>| {
            zones.into_iter().map(|zone| Some(zone?.to_string())).collect()
        };
        Ok(Some((named(own), Some(named(theirs)))))
    }

    /// The table of the targets.
    pub(crate) fn listing(&self) -> &Dataset {
        self.other.as_ref().unwrap_or(&self.nodes)
    }

    /// An error, with the file and the line that it is about.
    pub(crate) fn failure(&self, error: impl Into<Error>) -> Failure {
        match error.into() {
            error @ Error::Fit(fitting::Error::Target { .. }) => error.about(self.listing()).into(),
            error => error.about(&self.nodes).into(),
        }
    }
}
