//! The flags that every equation on a surface has.

use std::path::{Path, PathBuf};

use clap::Args;
use meshfree::io::Output;
use meshfree::kernels::AnyKernel;
use meshfree::pde::{SurfaceMethod, SurfaceOptions};

use crate::args::medium::Medium;
use crate::args::reading::Reading;
use crate::args::values::{Numbers, degree};
use crate::expression::OnPart;
use crate::failure::Failure;

#[derive(Args)]
pub(crate) struct Common {
    /// circle, sphere, torus, a mesh (.obj, .ply, .stl, .off, .vtu), a table of points, or with --bounds an
    /// expression in x, y and z that is 0 on it
    #[arg(long, value_name = "S", allow_hyphen_values = true)]
    pub(super) surface: PathBuf,
    /// A box around the zeros of that expression, with two or three axes
    #[arg(long, value_name = "x0,x1,y0,y1,...", allow_hyphen_values = true)]
    pub(super) bounds: Option<Numbers>,
    /// The spacing of the unknowns [default: from the surface]
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    pub(super) dx: Option<f64>,
    /// A table with a row for each vertex; expressions can use its columns, and the mesh's own data
    #[arg(long, value_name = "FILE")]
    pub(super) data: Option<PathBuf>,
    /// u on the open edges of a mesh, which are otherwise insulated
    #[arg(long, value_name = "edge=EXPR")]
    pub(super) dirichlet: Option<OnPart>,
    #[command(flatten)]
    pub(super) medium: Medium,
    /// The output: .csv, .tsv, .npy, .vtk, .vtu, .ply, .png or the like; `-` writes CSV to standard output
    #[arg(long, short, value_name = "OUT")]
    pub(super) output: Option<PathBuf>,
    /// The scheme: auto, ruuth-merriman, rbf-fd or d-rbf-pu; on a mesh, `auto` is intrinsic elements
    #[arg(long, value_name = "M", default_value = "auto")]
    pub(super) method: SurfaceMethod,
    /// A table of points at which to give u [default: the mesh's vertices, or points that cover the surface]
    #[arg(long, value_name = "FILE")]
    pub(super) at: Option<PathBuf>,
    /// The kernel of rbf-fd and d-rbf-pu, as for `interpolate`
    #[arg(long, value_name = "K")]
    kernel: Option<String>,
    /// Its shape parameter
    #[arg(long, value_name = "E", requires = "kernel")]
    epsilon: Option<f64>,
    /// The degree of its polynomials, or -1 for none
    #[arg(long, value_name = "N", value_parser = degree, allow_negative_numbers = true, requires = "kernel")]
    degree: Option<i32>,
    /// Blend the patches of d-rbf-pu smoothly, instead of taking the nearest
    #[arg(long)]
    smooth: bool,
    #[command(flatten)]
    pub(super) reading: Reading,
}

impl Common {
    pub(super) fn inputs(&self) -> Vec<&Path> {
        [&self.at, &self.data]
            .into_iter()
            .filter_map(Option::as_deref)
            .chain([&*self.surface])
            .collect()
    }

    pub(super) fn open(&self) -> Result<(&Path, Output), Failure> {
        let path = self
            .output
            .as_deref()
            .ok_or_else(|| Failure::input("name the output with -o, or give `-o -`"))?;
        Ok((path, Output::create(path, &self.inputs())?))
    }

    /// The discretisation of a surface in so many dimensions, for a solution that may change over the length `detail`.
    pub(super) fn options(
        &self,
        dimension: usize,
        detail: Option<f64>,
    ) -> Result<SurfaceOptions, Failure> {
        let mut options = SurfaceOptions::default();
        (options.method, options.dx, options.detail, options.is_smooth) =
            (self.method, self.dx, detail, self.smooth);
        if let Some(name) = &self.kernel {
            let kernel =
                AnyKernel::parse(name, dimension)?.with_epsilon(self.epsilon.unwrap_or(1.0))?;
            options.set_kernel(kernel, self.degree.map(|degree| usize::try_from(degree).ok()));
        }
        Ok(options)
    }
}
