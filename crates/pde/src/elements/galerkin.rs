//! A PDE's weak form on one space.

use meshfree_linalg::Sparse;

use super::forms::{Forms, Sampled};
use super::space::Space;
use super::walls::Walls;
use crate::discrete::Discrete;
use crate::error::ensure;
use crate::pieces::pieces;
use crate::statement::Posed;
use crate::system::{Solver, System};
use crate::{BoundaryNode, Error, Function};

pub(crate) struct Galerkin<'a> {
    pub(super) space: &'a Space,
    posed: &'a Posed<'a>,
    forms: Forms,
    walls: Walls,
    system: System,
}

impl<'a> Galerkin<'a> {
    pub(crate) fn new(space: &'a Space, posed: &'a Posed<'a>) -> Result<Self, Error> {
        let (forms, walls) = (Forms::new(posed, space)?, Walls::new(posed, space)?);
        let (mut stiffness, (robin, has_gain)) = (forms.stiffness(space)?, walls.robin()?);
        if robin.nonzeros() > 0 {
            stiffness = Sparse::combine(&[(1.0, &stiffness), (1.0, &robin)])?;
        }
        let absorption = forms.absorption.range();
        let is_definite = posed.pde.velocity.is_empty() && !has_gain && absorption.0 >= 0.0;

        let pairs = (0..space.cells.len()).map(|cell| space.unknowns(cell));
        let pairs =
            pairs.flat_map(|own| own.iter().map(|&other| (own[0] as usize, other as usize)));
        let mut floating = pieces(space.points.len(), pairs);
        floating.retain(|piece| {
            absorption == (0.0, 0.0) && piece.iter().all(|&row| robin.row(row).0.is_empty())
        });
        let solver = if is_definite { Solver::Cholesky } else { Solver::Lu };
        let system = System { mass: forms.mass(space)?, stiffness, solver, floating };
        Ok(Self { system: system.with_fixed(&walls.is_fixed())?, space, posed, forms, walls })
    }

    /// Refuses a place where nothing ties `u` to its neighbours, as a steady state needs.
    pub(super) fn check_coupled(&self) -> Result<(), Error> {
        ensure(
            self.forms.conductivity.range().0 > 0.0 || !self.posed.pde.velocity.is_empty(),
            || {
                "where the conductivity is 0 and nothing flows, the solution is not determined"
                    .to_owned()
            },
        )
    }

    pub(super) fn places(&self) -> &[BoundaryNode] {
        &self.walls.places
    }

    pub(super) fn moments_of(&self, function: &Sampled) -> Vec<f64> {
        let mut moments = self.forms.moments(self.space, function);
        moments
            .iter_mut()
            .zip(self.system.conditions())
            .filter(|own| own.1)
            .for_each(|own| *own.0 = 0.0);
        moments
    }
}

impl Discrete for Galerkin<'_> {
    fn system(&self) -> &System {
        &self.system
    }

    fn moments(&self, function: &Function<'_>, time: f64) -> Result<Vec<f64>, Error> {
        Ok(self.moments_of(&Sampled::new(function, self.space, time)?))
    }

    fn boundary_load(&self, time: f64) -> Result<Vec<f64>, Error> {
        self.walls.load(self.posed, time)
    }

    fn nodal(&self, function: &Function<'_>) -> Result<Vec<f64>, Error> {
        function.at(&self.space.points, 0.0)
    }

    fn slowest_rate(&self) -> f64 {
        self.forms.conductivity.range().0 / self.space.cells.width().powi(2)
    }
}
