//! The partition of unity: `s = Σ ω_l s_l / Σ ω_l`, for one kernel fit `s_l` on each of many
//! overlapping patches (Wendland 2002). A patch holds every site at which its weight is not zero,
//! so `s` interpolates whenever the fits do.

mod blend;
mod cells;
mod fit;
mod lookup;
mod partials;
mod power;

use meshfree_core::Progress;
use meshfree_core::points::{Points, check_sites};
use meshfree_kernels::Power;
use meshfree_polyspace::Span;
use meshfree_saddle::{Expansion, Space};
use ndarray::ArrayView2;
use rayon::prelude::*;

use crate::Error;
use cells::Side;
pub use fit::Patches;
use lookup::Lookup;

/// One fit, and the box in which it counts.
#[derive(Debug, Clone)]
#[doc(hidden)]
pub struct Patch {
    sides: Vec<Side>,
    nodes: Vec<u32>,
    fit: Expansion,
    backup: Option<Box<Expansion>>,
    /// The polynomials on the nodes, if they are not determined.
    span: Option<Box<Span>>,
    ill_conditioned: bool,
}

impl Patch {
    /// A patch from the parts that its other methods give.
    pub fn new(
        sides: &[[f64; 3]],
        nodes: Vec<u32>,
        fit: Expansion,
        backup: Option<Expansion>,
    ) -> Self {
        let sides = sides.iter().map(|&[low, high, margin]| Side { low, high, margin }).collect();
        Self { sides, nodes, fit, backup: backup.map(Box::new), span: None, ill_conditioned: false }
    }

    /// For each axis: the box's two faces, and how far its weight reaches past them.
    pub fn sides(&self) -> impl Iterator<Item = [f64; 3]> {
        self.sides.iter().map(|side| [side.low, side.high, side.margin])
    }

    /// The rows of its sites.
    pub fn nodes(&self) -> &[u32] {
        &self.nodes
    }

    /// The fit. It is zero in the columns that the backup serves.
    pub fn fit(&self) -> &Expansion {
        &self.fit
    }

    /// `-r^1.25`: hardly more given to swinging than the linear kernel, yet with a continuous gradient.
    pub fn backup_kernel() -> Power {
        Power::new(1.25).unwrap_or(Power::LINEAR)
    }

    /// That kernel's fit of the columns that swung wildly, and zero in the others.
    pub fn backup(&self) -> Option<&Expansion> {
        self.backup.as_deref()
    }
}

/// A field with a continuous gradient, fitted once in linear time and cheap to evaluate.
#[derive(Debug, Clone)]
pub struct Partition {
    space: Space,
    sites: Points<'static>,
    patches: Vec<Patch>,
    lookup: Lookup,
    progress: Progress,
}

fn backup_space(space: &Space) -> Space {
    Space::new(Patch::backup_kernel()).with_smoothing(space.smoothing().clone())
}

impl Partition {
    /// A partition from the patches of an earlier fit in this space.
    #[doc(hidden)]
    pub fn from_patches(
        space: &Space,
        sites: ArrayView2<'_, f64>,
        mut patches: Vec<Patch>,
    ) -> Result<Self, Error> {
        check_sites(sites)?;
        space.smoothing().check(sites.nrows())?;
        let (monomials, columns) = (
            space.monomials(sites.ncols())?,
            patches.first().map_or(0, |patch| patch.fit.coefficients().ncols()),
        );
        let is_sound = |patch: &Patch| {
            let suits = |fit: &Expansion, terms: usize| {
                fit.centres().dim() == (patch.nodes.len(), sites.ncols())
                    && fit.polynomial().dim() == (terms, columns)
            };
            let is_box = patch.sides.len() == sites.ncols()
                && patch.sides.iter().all(|side| side.margin > 0.0 && side.low < side.high);
            is_box
                && patch.nodes.iter().all(|&node| (node as usize) < sites.nrows())
                && suits(&patch.fit, monomials.len())
                && patch.backup().is_none_or(|backup| suits(backup, 1))
        };
        if patches.is_empty() || !patches.iter().all(is_sound) {
            return Err(meshfree_saddle::Error::Stencil.into());
        }
        patches.par_iter_mut().for_each(|patch| {
            patch.span = Span::new(&monomials, patch.fit.centres())
                .ok()
                .filter(|span| !span.is_unisolvent())
                .map(Box::new)
        });
        Ok(Self {
            space: space.clone(),
            sites: Points::new(sites).into_owned(),
            lookup: Lookup::new(&patches),
            patches,
            progress: Progress::default(),
        })
    }

    /// Sets the callback for progress.
    #[must_use]
    pub fn with_progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    /// The patches.
    #[doc(hidden)]
    pub fn patches(&self) -> &[Patch] {
        &self.patches
    }
}
