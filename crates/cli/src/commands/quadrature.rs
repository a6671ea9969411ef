//! `meshfree quadrature`.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use meshfree::data::{Columns, Dataset, Measure};
use meshfree::io::{Format, Output};
use meshfree::ndarray::Axis;
use meshfree::{Export, Given, Integration, Over, Results, Targets, pde};
use serde_json::{Map, Value, json};

use crate::args::outputs::commit;
use crate::args::reading::{Reading, read_and_warn, read_surface};
use crate::args::values::{Numbers, ends};
use crate::console::Console;
use crate::failure::Failure;

const EXAMPLES: &str = "Examples:
  meshfree quadrature nodes.csv --bounds 0,1,0,1 -o weights.csv
  meshfree quadrature soundings.csv --domain lake.geojson --values depth
  meshfree quadrature stations.csv --surface sphere --values t --json";

/// Write weights that integrate from scattered nodes, and integrate their values
#[derive(Args)]
#[command(after_help = EXAMPLES, group(ArgGroup::new("region").required(true).args(["bounds", "domain", "surface"])))]
pub(crate) struct Quadrature {
    /// The table of nodes
    nodes: PathBuf,
    /// Integrate over this box
    #[arg(long, value_name = "x0,x1,y0,y1,...", value_parser = ends, allow_hyphen_values = true)]
    bounds: Option<Numbers>,
    /// Integrate over polygons with holes, or the inside of a closed mesh
    #[arg(long, value_name = "FILE")]
    domain: Option<PathBuf>,
    /// Integrate over circle, sphere, torus or a mesh
    #[arg(long, value_name = "S")]
    surface: Option<PathBuf>,
    /// The coordinate columns, east first [default: by their names, else the numeric ones]
    #[arg(long, value_name = "A,B,...")]
    coords: Option<String>,
    /// Print the integrals of these columns, each with an estimate of its error
    #[arg(long, value_name = "V,...")]
    values: Option<String>,
    /// Longitude and latitude are plain numbers [default: areas are true ones, in square kilometres]
    #[arg(long)]
    planar: bool,
    /// The degree of the polynomials, from 1 to 10 [default: 6 on a line or in the plane, else 4]
    #[arg(long, value_name = "N")]
    degree: Option<usize>,
    /// The nodes with their weights, in any format of `interpolate` [default: CSV on standard output, unless --values or --json prints there]
    #[arg(long, short, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Print the certificate and the integrals as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

impl Quadrature {
    pub(crate) fn run(self, console: &Console) -> Result<(), Failure> {
        let inputs: Vec<&Path> = [&self.domain, &self.surface]
            .into_iter()
            .filter_map(Option::as_deref)
            .chain([&*self.nodes])
            .collect();
        let open =
            |path| Ok::<_, Failure>((path, Format::of(path)?, Output::create(path, &inputs)?));
        let (opened, over) = (self.path()?.map(open).transpose()?, self.over(console)?);
        let dataset = read_and_warn(&self.nodes, &self.reading.options(), console)?;
        let mut columns = Columns::default();
        (columns.coordinates, columns.values) =
            (self.coords.clone().into(), self.values.clone().into());
        columns.measure = if self.planar { Measure::Planar } else { Measure::Open };

        let integration =
            Integration::new(&dataset, &columns, &over, self.degree, &console.progress())?;
        describe(&integration, &dataset, console);
        let integrate = |column: usize| {
            let (integral, estimate) = integration.integrate(&dataset, column)?;
            Ok((dataset.listed(&[column]), integral, estimate))
        };
        let integrals = columns
            .values
            .find(&dataset)?
            .into_iter()
            .map(integrate)
            .collect::<Result<_, Failure>>()?;
        if let Some((path, format, mut output)) = opened {
            let export =
                Export::new(format, Targets::Own(dataset.numbers(&integration.columns)?, None));
            let results = Results::new(export, &integration.coordinates, &["weight".to_owned()])?;
            console.doubt(results.notices().to_vec());
            results.write(
                &mut Given(integration.rule.weights.view().insert_axis(Axis(1))),
                &mut output,
                |_, _| (),
            )?;
            commit(&results, output, path, "weights", console)?;
        }
        self.print(&integration.rule, integrals)
    }

    fn over(&self, console: &Console) -> Result<Over, Failure> {
        Ok(match (&self.domain, &self.surface) {
            (Some(path), _) => Over::read(path)?,
            (_, Some(path)) => Over::Surface(
                read_surface(path, &self.reading.options().beside(&Dataset::default()), console)?
                    .0
                    .into(),
            ),
            _ => Over::Box(self.bounds.clone().map_or_else(Vec::new, |ends| ends.0)),
        })
    }

    /// Where the weights go, if anywhere.
    fn path(&self) -> Result<Option<&Path>, Failure> {
        match (self.output.as_deref(), self.values.is_some() || self.json) {
            (Some(path), true) if path == Path::new("-") => Err(Failure::input(
                "--values and --json print to standard output; give the weights a file with -o",
            )),
            (None, false) => Ok(Some(Path::new("-"))),
            (path, _) => Ok(path),
        }
    }

    fn print(
        &self,
        rule: &pde::Quadrature,
        integrals: Vec<(String, f64, f64)>,
    ) -> Result<(), Failure> {
        let mut stdout = std::io::stdout();
        if self.json {
            let entry = |(name, integral, estimate)| {
                (name, json!({"integral": integral, "estimate": estimate}))
            };
            let integrals: Map<String, Value> = integrals.into_iter().map(entry).collect();
            let pde::Quadrature { measure, degree, bound, .. } = rule;
            let report = json!({"measure": measure, "degree": degree, "lebesgue": rule.lebesgue(), "bound": bound, "integrals": integrals});
            return Ok(writeln!(stdout, "{report}")?);
        }
        for (name, integral, estimate) in integrals {
            writeln!(
                stdout,
                "{}  {integral:?}  +/- {estimate:.1e}",
                name.replace(char::is_control, " ")
            )?;
        }
        Ok(())
    }
}

fn describe(integration: &Integration, nodes: &Dataset, console: &Console) {
    let rule = &integration.rule;
    console.found_points(nodes, &integration.columns);
    console.doubt(integration.notices.clone());
    rule.warnings().iter().for_each(|warning| console.warn(warning));
    if integration.is_on_the_sphere {
        console
            .note("longitude and latitude lie on the sphere, and areas are in square kilometres");
    }
    console.note(format_args!(
        "measure {}; exact to degree {}; lebesgue {:.3}; the error is at most {:.2e} times the derivatives of order {}",
        rule.measure, rule.degree, rule.lebesgue(), rule.bound, rule.degree + 1
    ));
}
