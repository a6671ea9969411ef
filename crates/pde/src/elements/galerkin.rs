//! A PDE's weak form on one space.

use meshfree_core::simd::add_scaled;
use meshfree_linalg::Sparse;

use super::condensed::Condensed;
use super::forms::{Forms, Sampled};
use super::space::Space;
use super::walls::Walls;
use crate::discrete::Discrete;
use crate::error::ensure;
use crate::pieces::pieces;
use crate::statement::Posed;
use crate::system::{Solver, System, check_shift, filtered};
use crate::{BoundaryNode, Error, Function};

/// The weak form, before anything is assembled.
pub(super) struct WeakForm<'a> {
    space: &'a Space,
    posed: &'a Posed<'a>,
    forms: Forms,
    walls: Walls,
    robin: Sparse,
    is_definite: bool,
    /// The unknowns of each piece on which a constant is free.
    floating: Vec<Vec<usize>>,
}

impl<'a> WeakForm<'a> {
    pub(super) fn new(space: &'a Space, posed: &'a Posed<'a>) -> Result<Self, Error> {
        let (forms, walls) = (Forms::new(posed, space)?, Walls::new(posed, space)?);
        let ((robin, has_gain), absorption, is_fixed) =
            (walls.robin()?, forms.absorption.range(), walls.is_fixed());
        let is_definite = posed.pde.velocity.is_empty() && !has_gain && absorption.0 >= 0.0;
        let pairs = (0..space.cells.len()).map(|cell| space.unknowns(cell));
        let pairs =
            pairs.flat_map(|own| own.iter().map(|&other| (own[0] as usize, other as usize)));
        let mut floating = pieces(space.points.len(), pairs);
        floating.retain(|piece| {
            absorption == (0.0, 0.0)
                && piece.iter().all(|&row| robin.row(row).0.is_empty() && !is_fixed[row])
        });
        Ok(Self { space, posed, forms, walls, robin, is_definite, floating })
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

    /// The system of the first unknowns with this mass, and this stiffness within the cells.
    fn system(&self, mass: Sparse, inside: Sparse) -> Result<System, Error> {
        let is_fixed = self.walls.is_fixed();
        let stiffness = Sparse::from_rows(inside.shape(), |row, entries| {
            if is_fixed[row] {
                entries.push((row as u32, 1.0));
            } else {
                entries.extend(inside.scaled_row(row, 1.0).chain(self.robin.scaled_row(row, 1.0)));
            }
            Ok::<_, Error>(())
        })?;
        let solver = if self.is_definite { Solver::Cholesky } else { Solver::Lu };
        Ok(System {
            mass: filtered(&mass, |row, _| !is_fixed[row])?,
            stiffness,
            solver,
            floating: Vec::new(),
        })
    }

    pub(super) fn assembled(self) -> Result<Galerkin<'a>, Error> {
        let mass = self.space.assembled(&self.forms.mass(self.space)?)?;
        let stiffness = self.space.assembled(&self.forms.stiffness(self.space)?)?;
        Ok(Galerkin {
            system: System { floating: self.floating.clone(), ..self.system(mass, stiffness)? },
            form: self,
        })
    }

    /// Solves `shift u + L u = source`. A positive definite problem is condensed, and needs no matrix of all the unknowns.
    pub(super) fn steady(self, shift: f64, source: &Function<'_>) -> Result<Vec<f64>, Error> {
        check_shift(shift)?;
        if shift == 0.0 {
            self.check_coupled()?;
        }
        if !self.is_definite || (shift == 0.0 && !self.floating.is_empty()) {
            return self.assembled()?.steady(shift, source);
        }
        let mut blocks = self.forms.stiffness(self.space)?;
        if shift > 0.0 {
            add_scaled(&mut blocks, shift, &self.forms.mass(self.space)?);
        }
        let condensed = Condensed::new(self.space, blocks);
        let mut values = self.forms.moments(self.space, &Sampled::new(source, self.space, 0.0)?);
        condensed.forward(&mut values);
        self.clear_fixed(&mut values);
        add_scaled(&mut values, 1.0, &self.walls.load(self.posed, 0.0)?);
        let matrix = condensed.matrix()?;
        let shared = &mut values[..matrix.shape().0];
        let found =
            self.system(Sparse::identity(shared.len()), matrix)?.shifted(0.0)?.solve(shared)?;
        shared.copy_from_slice(&found);
        condensed.backward(&mut values);
        Ok(values)
    }

    fn clear_fixed(&self, load: &mut [f64]) {
        load.iter_mut().zip(self.walls.is_fixed()).filter(|own| own.1).for_each(|own| *own.0 = 0.0);
    }
}

/// The weak form with its matrices.
pub(crate) struct Galerkin<'a> {
    pub(super) form: WeakForm<'a>,
    system: System,
}

impl<'a> Galerkin<'a> {
    pub(crate) fn new(space: &'a Space, posed: &'a Posed<'a>) -> Result<Self, Error> {
        WeakForm::new(space, posed)?.assembled()
    }

    pub(super) fn places(&self) -> &[BoundaryNode] {
        &self.form.walls.places
    }

    pub(super) fn moments_of(&self, function: &Sampled) -> Vec<f64> {
        let mut moments = self.form.forms.moments(self.form.space, function);
        self.form.clear_fixed(&mut moments);
        moments
    }
}

impl Discrete for Galerkin<'_> {
    fn system(&self) -> &System {
        &self.system
    }

    fn moments(&self, function: &Function<'_>, time: f64) -> Result<Vec<f64>, Error> {
        Ok(self.moments_of(&Sampled::new(function, self.form.space, time)?))
    }

    fn boundary_load(&self, time: f64) -> Result<Vec<f64>, Error> {
        self.form.walls.load(self.form.posed, time)
    }

    fn nodal(&self, function: &Function<'_>) -> Result<Vec<f64>, Error> {
        function.at(&self.form.space.points, 0.0)
    }

    fn slowest_rate(&self) -> f64 {
        self.form.forms.conductivity.range().0 / self.form.space.cells.width().powi(2)
    }
}
