//! `meshfree surface`.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand, ValueEnum};
use meshfree::Names;
use meshfree::io::{self, FieldFormat, FieldLayout, MeshFormat, Output, Rows};
use meshfree::kernels::AnyKernel;
use meshfree::ndarray::{Axis, aview1, aview2, s};
use meshfree::pde::{
    Blend, Circle, Cloud, Discretization, Mesh, Point, Scheme, Sphere, Stepping, Surface, Torus,
};
use meshfree::saddle::Space;

use crate::console::Console;
use crate::expression::Expression;
use crate::failure::Failure;
use crate::reading::{Reading, read_and_warn};
use crate::weights::whole_points;

const EXAMPLES: &str = "Examples:
  meshfree surface heat --surface sphere --dx 0.05 --initial 'x*y' --time 0.5 -o heat.png
  meshfree surface heat --surface part.stl --dx 0.02 --initial 'x > 0' --time 0.1 -o heat.vtk
  meshfree surface poisson --surface torus --dx 0.05 --rhs 'sin(3*x)' --shift 1 -o u.csv";

/// Solve a PDE on a curve or surface
#[derive(Subcommand)]
#[command(after_help = EXAMPLES)]
pub(crate) enum Equation {
    /// Solve u_t = Δu
    #[command(after_help = EXAMPLES)]
    Heat {
        /// u at time 0, in x, y and z
        #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
        initial: Expression,
        /// The final time
        #[arg(long, value_name = "T", allow_negative_numbers = true)]
        time: f64,
        /// The longest time step
        #[arg(long, allow_negative_numbers = true)]
        dt: Option<f64>,
        /// Step implicitly; `auto` always does, and the other methods otherwise step explicitly
        #[arg(long)]
        implicit: bool,
        #[command(flatten)]
        common: Common,
    },
    /// Solve C u − Δu = f
    #[command(after_help = EXAMPLES)]
    Poisson {
        /// f, in x, y and z
        #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
        rhs: Expression,
        /// C, which must be positive
        #[arg(long, value_name = "C", allow_negative_numbers = true)]
        shift: f64,
        #[command(flatten)]
        common: Common,
    },
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Method {
    Auto,
    RuuthMerriman,
    RbfFd,
    DRbfPu,
}

#[derive(Args)]
pub(crate) struct Common {
    /// circle, sphere, torus, a mesh (.obj, .ply, .stl, .off), or a table of points
    #[arg(long, value_name = "S")]
    surface: PathBuf,
    /// The grid spacing
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    dx: f64,
    /// The output: .csv, .tsv, .npy, .vtk, .vtu, .ply, .png or the like; `-` writes CSV to standard output
    #[arg(long, short, value_name = "OUT")]
    output: PathBuf,
    /// The scheme
    #[arg(long, value_name = "M", default_value = "auto")]
    method: Method,
    /// A table of points at which to give u [default: the mesh's vertices, or points that cover the surface]
    #[arg(long, value_name = "FILE")]
    at: Option<PathBuf>,
    /// The kernel of rbf-fd and d-rbf-pu, as for `interpolate`
    #[arg(long, value_name = "K")]
    kernel: Option<String>,
    /// Its shape parameter
    #[arg(long, value_name = "E", requires = "kernel")]
    epsilon: Option<f64>,
    /// The degree of its polynomials, or -1 for none
    #[arg(long, value_name = "N", value_parser = crate::samples::degree, allow_negative_numbers = true, requires = "kernel")]
    degree: Option<i32>,
    /// Blend the patches of d-rbf-pu smoothly, instead of taking the nearest
    #[arg(long)]
    smooth: bool,
    #[command(flatten)]
    reading: Reading,
}

impl Common {
    fn load(&self, console: &Console) -> Result<Box<dyn Surface>, Failure> {
        let in_file = |error: meshfree::pde::Error| {
            Failure::input(format!("{}: {error}", self.surface.display()))
        };
        Ok(match self.surface.to_str() {
            Some("circle") => Box::new(Circle::UNIT),
            Some("sphere") => Box::new(Sphere::UNIT),
            Some("torus") => Box::new(Torus::STANDARD),
            _ if io::Mesh::is_named(&self.surface) => match io::Mesh::read(&self.surface)? {
                mesh if mesh.triangles.is_empty() => {
                    Box::new(Cloud::new(aview2(&mesh.vertices)).map_err(in_file)?)
                }
                mesh => Box::new(Mesh::new(mesh.vertices, mesh.triangles).map_err(in_file)?),
            },
            _ if self.surface != Path::new("-") && !self.surface.exists() => {
                return Err(Failure::input(format!(
                    "there is no surface or file `{}`; give circle, sphere, torus, a mesh or a table of points",
                    self.surface.display()
                )));
            }
            _ => {
                let table = read_and_warn(&self.surface, &self.reading.options(), console)?;
                let columns = table
                    .matching(&Names::usual(3, 0).axes, &[])
                    .or_else(|_| table.matching(&Names::usual(2, 0).axes, &[]))?;
                Box::new(
                    Cloud::new(whole_points(&table, &columns, console)?.view()).map_err(in_file)?,
                )
            }
        })
    }

    fn scheme(&self, surface: &dyn Surface) -> Result<Scheme, Failure> {
        let named = |name: &str| {
            let kernel = AnyKernel::parse(name, surface.dimension())?
                .with_epsilon(self.epsilon.unwrap_or(1.0))?;
            // A Laplacian converges only if quadratics are reproduced.
            let usual = kernel.cpd_order().checked_sub(1).map(|needed| needed.max(2));
            Ok::<_, meshfree::Error>(
                Space::new(kernel)
                    .with_degree(self.degree.map_or(usual, |degree| usize::try_from(degree).ok())),
            )
        };
        let space =
            || self.kernel.as_deref().map_or_else(|| Ok(Scheme::thesis_space(surface)?), named);
        Ok(match self.method {
            Method::Auto | Method::RuuthMerriman if self.kernel.is_some() => {
                return Err(Failure::input("--kernel belongs to --method rbf-fd or d-rbf-pu"));
            }
            Method::Auto | Method::RuuthMerriman | Method::RbfFd if self.smooth => {
                return Err(Failure::input("--smooth belongs to --method d-rbf-pu"));
            }
            Method::Auto => Scheme::Auto,
            Method::RuuthMerriman => Scheme::RuuthMerriman,
            Method::RbfFd => Scheme::rbf_fd(space()?, surface.dimension()),
            Method::DRbfPu => Scheme::direct_partition(
                space()?,
                surface,
                self.dx,
                if self.smooth { Blend::Smooth } else { Blend::Nearest },
            )?,
        })
    }

    /// The points of the output, with their triangles if they have any.
    fn points(&self, surface: &dyn Surface, console: &Console) -> Result<io::Mesh, Failure> {
        let Some(path) = &self.at else {
            let (vertices, triangles) = surface.cover(self.dx);
            return Ok(io::Mesh { vertices, triangles });
        };
        let table =
            read_and_warn(path, &self.reading.options().beside(&io::Table::default()), console)?;
        let points = whole_points(
            &table,
            &table.matching(&Names::usual(surface.dimension(), 0).axes, &[])?,
            console,
        )?;
        Ok(io::Mesh {
            vertices: points
                .rows()
                .into_iter()
                .map(|point| [0, 1, 2].map(|axis| point.get(axis).copied().unwrap_or(0.0)))
                .collect(),
            triangles: Vec::new(),
        })
    }

    fn describe(&self, grid: &Discretization, console: &Console) {
        let kind = match grid.scheme() {
            _ if self.method != Method::Auto => "",
            Scheme::Robust => ", and the robust second-order scheme",
            _ => ", and the high-order scheme",
        };
        console.note(format_args!("{} grid nodes{kind}", grid.tube().nodes().len()));
        if let Some(finer) = grid.finer_spacing() {
            console.warn(format_args!("--dx {} is too coarse for the surface's curvature or thickness in places, which lowers the accuracy there; try --dx {finer:.1e}", self.dx));
        }
    }

    fn run(
        &self,
        given: &Expression,
        solve: impl Fn(&Discretization, &[f64]) -> Result<Vec<f64>, meshfree::pde::Error>,
        console: &Console,
    ) -> Result<(), Failure> {
        let mut output = Output::create(
            &self.output,
            &[&self.surface, self.at.as_deref().unwrap_or(&self.surface)],
        )?;
        let surface = self.load(console)?;
        let (mesh, dimension) = (self.points(&*surface, console)?, surface.dimension());
        // A curve's picture is a plot of its points, and a surface's a rendering of its mesh.
        let as_mesh = MeshFormat::of(&self.output)
            .filter(|&format| dimension == 3 || format != MeshFormat::Png);
        let rows = Rows::Points(aview2(&mesh.vertices).slice(s![.., ..dimension]).to_owned());
        let format =
            if as_mesh.is_some() { FieldFormat::Csv } else { FieldFormat::of(&self.output)? };
        let layout =
            FieldLayout::new(format, rows, &Names::usual(dimension, 0).axes, &["u".to_owned()])?;

        let grid = Discretization::new(&*surface, self.dx, self.scheme(&*surface)?)?;
        self.describe(&grid, console);
        let u = solve(&grid, &grid.function(|point| given.at(point)))?;
        let closest: Vec<Point> =
            mesh.vertices.iter().map(|&point| surface.closest_point(point)).collect();
        let values = grid.sample(&u, &closest)?;
        match as_mesh {
            Some(format) => mesh.write(format, "u", &values, &mut output)?,
            None => layout.write(&mut output, |rows| {
                Ok::<_, Failure>(aview1(&values[rows]).insert_axis(Axis(1)).to_owned())
            })?,
        }
        output.commit()?;
        console.wrote(format_args!("{} points", values.len()), &self.output);
        Ok(())
    }
}

impl Equation {
    pub(crate) fn run(self, console: &Console) -> Result<(), Failure> {
        match self {
            Self::Heat { initial, time, dt, implicit, common } => {
                let mut stepping = Stepping::until(time)
                    .with_explicit(!implicit && common.method != Method::Auto)
                    .with_progress(console.progress());
                if let Some(step) = dt {
                    stepping = stepping.with_step(step);
                }
                common.run(&initial, |grid, initial| grid.heat(initial, &stepping), console)
            }
            Self::Poisson { rhs, shift, common } => {
                common.run(&rhs, |grid, f| grid.poisson(shift, f), console)
            }
        }
    }
}
