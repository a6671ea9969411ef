//! A mesh as the polyhedron that it is: linear elements on its refined, intrinsic Delaunay triangles.

mod intrinsic;
mod medium;
mod reaction;
mod sampling;

use meshfree_core::Operator;
use meshfree_linalg::{Sparse, memory};

use crate::error::{are_values, positive};
use crate::medium::Driven;
use crate::pieces::pieces;
use crate::refined::Refined;
use crate::space::{area, extent};
use crate::system::{System, check_homogeneous};
use crate::{Error, Medium, Mesh, Point, Reaction, Source, Spectrum, Stepping, SurfaceSolver};

/// The longest edge over the spacing: a little more than the diagonal of a square.
const LONGEST: f64 = 1.5;
/// The usual spacing gives about this many nodes, and this many along the mesh's longest side.
const USUAL_NODES: f64 = 12_000.0;
const USUAL_ACROSS: f64 = 80.0;
/// It adds no more triangles than this, which long slivers or a short length would.
const USUAL_MOST: usize = 600_000;
/// The nodes across the shortest length of a solution that keep its error near a thousandth.
const ACROSS_DETAIL: f64 = 6.0;
/// The bytes for each triangle, with the factors.
const BYTES: f64 = 1000.0;
/// Steps of fourth order that leave an error near 1e-6, where heat merely spreads.
const HEAT_STEPS: f64 = 8.0;
/// The residual of a mode. Its eigenvalue is good to about the square of that.
const MODE_TOLERANCE: f64 = 1e-3;

/// A mesh with unknowns about `dx` apart, among them its vertices. The error falls as `dx²`, across creases
/// too, and heat is conserved. Open edges are insulated, and the faces at an edge of three share its heat.
///
/// ```
/// use meshfree_pde::{Mesh, Polyhedron, SurfaceSolver};
///
/// // Two unit squares at right angles unfold to a rectangle of 2 by 1.
/// let vertices = vec![[1., 0., 0.], [0., 0., 0.], [0., 1., 0.], [1., 0., 1.], [0., 0., 1.], [0., 1., 1.]];
/// let fold = Mesh::new(vertices, vec![[0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4]])?;
/// let values = Polyhedron::new(&fold, 0.05)?.eigen(2)?.values;
/// assert!(values[0] == 0.0 && (values[1] - std::f64::consts::FRAC_PI_2.powi(2)).abs() < 2e-3);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Polyhedron {
    mesh: Refined,
    /// A third of the area of each node's triangles.
    areas: Vec<f64>,
    on_edge: Vec<bool>,
    /// That of `−Δ` with no edge fixed, and the nodes that it couples.
    stiffness: Sparse,
    pieces: Vec<Vec<usize>>,
    medium: Medium,
    /// Whether the open edges are fixed; and their values, with 0 elsewhere.
    is_fixed: bool,
    fixed: Vec<f64>,
}

impl Polyhedron {
    /// A spacing that gives errors well under half a percent, for a solution that changes over lengths no
    /// shorter than `detail`: the root of the time of a heat equation, say, or infinity.
    pub fn usual_spacing(mesh: &Mesh, detail: f64) -> f64 {
        let welded = Refined::welded(mesh);
        let whole: f64 =
            welded.triangles.iter().map(|&triangle| area(welded.corners(triangle))).sum();
        let usual = (whole / USUAL_NODES).sqrt().min(extent(&welded.points) / USUAL_ACROSS);
        let mut dx = usual.min((detail / ACROSS_DETAIL).max(usual / 4.0));
        while dx > 0.0
            && welded.clone().cut(LONGEST * dx, USUAL_MOST + welded.triangles.len()).is_none()
        {
            dx *= std::f64::consts::SQRT_2;
        }
        crate::error::short(dx)
    }

    /// Refines the mesh to this spacing.
    pub fn new(mesh: &Mesh, dx: f64) -> Result<Self, Error> {
        let welded = Refined::welded(mesh);
        let whole: f64 =
            welded.triangles.iter().map(|&triangle| area(welded.corners(triangle))).sum();
        if whole == 0.0 {
            return Err(Error::Surface("the mesh has no area"));
        }
        let nodes = whole / positive("dx", dx)?.powi(2);
        memory::check(2.0 * BYTES * nodes).map_err(|cause| Error::TooFine { dx, nodes, cause })?;
        let mesh = welded.cut(LONGEST * dx, (memory::available() / BYTES) as usize).ok_or(
            Error::Surface(
                "the mesh's long slivers need more memory than there is at this spacing; raise dx",
            ),
        )?;

        let (size, edges) = (mesh.points.len(), mesh.edges());
        // A node of flat triangles alone keeps a trace of mass, so that it is no constraint.
        let (mut areas, mut on_edge) =
            (vec![f64::EPSILON * whole / size as f64; size], vec![false; size]);
        for &triangle in &mesh.triangles {
            let third = area(mesh.corners(triangle)) / 3.0;
            triangle.iter().for_each(|&row| areas[row as usize] += third);
        }
        for sides in edges.chunk_by(|a, b| a.0 == b.0).filter(|sides| sides.len() == 1) {
            sides[0].0.iter().for_each(|&row| on_edge[row as usize] = true);
        }
        Ok(Self {
            stiffness: intrinsic::stiffness(&mesh, &edges)?,
            pieces: pieces(size, edges.iter().map(|([a, b], _)| (*a as usize, *b as usize))),
            medium: Medium::default(),
            is_fixed: false,
            fixed: vec![0.0; size],
            mesh,
            areas,
            on_edge,
        })
    }

    /// Sets the conductivity and the flow.
    pub fn with_medium(self, medium: Medium) -> Result<Self, Error> {
        medium.check(self.areas.len())?;
        Ok(Self { medium, ..self })
    }

    fn system(&self, diffusivity: f64) -> Result<System, Error> {
        let free = self.free_system(diffusivity)?;
        if self.is_fixed { free.with_fixed(&self.on_edge) } else { Ok(free) }
    }

    /// Fixes the solution on the open edges, to a function's values there.
    pub fn with_dirichlet(self, values: &[f64]) -> Result<Self, Error> {
        let on_edge = &self.on_edge;
        if !on_edge.contains(&true) {
            return Err(Error::Surface(
                "the mesh is closed, so it has no edge for a Dirichlet condition",
            ));
        }
        let fixed: Vec<f64> = values
            .iter()
            .zip(on_edge)
            .map(|(&value, &is_fixed)| if is_fixed { value } else { 0.0 })
            .collect();
        self.check(&fixed)?;
        Ok(Self { is_fixed: true, fixed, ..self })
    }

    /// The function that has these values at the mesh's vertices, and is linear on its triangles.
    pub fn of_vertices(&self, values: &[f64]) -> Result<Vec<f64>, Error> {
        let mut function = self
            .mesh
            .vertices
            .iter()
            .map(|&vertex| values.get(vertex).copied())
            .collect::<Option<Vec<f64>>>()
            .ok_or(Error::Values)?;
        for &[one, other] in &self.mesh.parents {
            function.push(function[one as usize].midpoint(function[other as usize]));
        }
        Ok(function)
    }

    fn check(&self, function: &[f64]) -> Result<(), Error> {
        if are_values(function, self.areas.len()) { Ok(()) } else { Err(Error::Values) }
    }
}

impl SurfaceSolver for Polyhedron {
    fn points(&self) -> &[Point] {
        &self.mesh.points
    }

    fn weights(&self) -> Vec<f64> {
        let whole: f64 = self.areas.iter().sum();
        self.areas.iter().map(|area| area / whole).collect()
    }

    fn function(&self, function: &(dyn Fn(Point) -> f64 + Sync)) -> Vec<f64> {
        self.sampled(function)
    }

    fn matrix_at(&self, operator: &Operator, points: &[Point]) -> Result<Sparse, Error> {
        self.operator_at(operator, points)
    }

    fn diffusion(&self) -> Result<Sparse, Error> {
        let stiffness = self.free_system(1.0)?.stiffness;
        Sparse::from_rows(stiffness.shape(), |row, entries| {
            entries.extend(stiffness.scaled_row(row, -1.0 / self.areas[row]));
            Ok(())
        })
    }

    fn flow_rate(&self) -> f64 {
        self.medium.fastest() / (self.areas.iter().sum::<f64>() / self.areas.len() as f64).sqrt()
    }

    fn heat_with(
        &self,
        initial: &[f64],
        source: Option<Source<'_>>,
        stepping: &Stepping,
    ) -> Result<Vec<f64>, Error> {
        self.check(initial)?;
        let mut stepping = stepping.clone();
        if source.is_none() && self.medium.velocity.is_none() && stepping.time > 0.0 {
            stepping.step = stepping.step.or(Some(stepping.time / HEAT_STEPS));
        }
        Driven { system: &self.system(1.0)?, fixed: &self.fixed, flow_rate: self.flow_rate() }
            .heat(initial, source, &stepping)
    }

    fn steady(&self, shift: f64, f: &[f64]) -> Result<(Vec<f64>, f64), Error> {
        self.check(f)?;
        if shift == 0.0 && self.medium.velocity.is_none() {
            self.medium.least_conductivity()?;
        }
        let system = self.system(1.0)?;
        let mut b = system.mass.multiply(f)?;
        meshfree_core::simd::add_scaled(&mut b, 1.0, &self.fixed);
        system.steady(shift, &b)
    }

    fn react(
        &self,
        initial: &[(f64, Vec<f64>)],
        reaction: Reaction<'_>,
        stepping: &Stepping,
    ) -> Result<Vec<Vec<f64>>, Error> {
        for (diffusivity, values) in initial {
            meshfree_saddle::Error::require(
                "a diffusivity",
                *diffusivity,
                (0.0..1e100).contains(diffusivity),
                "finite and not negative",
            )?;
            self.check(values)?;
        }
        self.reacted(initial, reaction, stepping)
    }

    fn eigen_with(&self, count: usize, progress: &crate::Progress) -> Result<Spectrum, Error> {
        self.medium.check_still().and(check_homogeneous(&self.fixed))?;
        let shift = self.medium.least_conductivity()? / extent(&self.mesh.points).powi(2);
        self.system(1.0)?.eigen(count, shift, MODE_TOLERANCE, progress)
    }
}
