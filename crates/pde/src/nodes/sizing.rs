//! The spacing of a domain's nodes.

use std::cell::Cell;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::domain::{is_usable, unusable};
use crate::{Domain, Error, Point, Spacing};

/// Away from a detail, the spacing grows by this share of the distance, in the plane and in space. A stencil
/// along a wall is six spacings long, and must stay well clear of the singular corner that it is graded to.
const GROWTH: [f64; 2] = [0.07, 0.2];

/// The user's spacing, made finer near a domain's details.
pub(super) struct Sizing<'a> {
    given: Spacing<'a>,
    details: RTree<GeomWithData<Point, f64>>,
    growth: f64,
    /// The first place where the user's spacing was unusable, and what it was.
    fault: Cell<Option<(Point, f64)>>,
}

impl<'a> Sizing<'a> {
    pub(super) fn new(domain: &(impl Domain + ?Sized), given: Spacing<'a>) -> Result<Self, Error> {
        let mut sizing = Self {
            given,
            details: RTree::new(),
            growth: GROWTH[domain.dimension() - 2],
            fault: Cell::new(None),
        };
        domain.check(&|point| sizing.at(point))?;
        sizing.check()?;
        let details = domain
            .details(&|point| sizing.at(point))
            .into_iter()
            .filter(|&(point, own)| own > 0.0 && own < sizing.at(point));
        sizing.details =
            RTree::bulk_load(details.map(|(point, own)| GeomWithData::new(point, own)).collect());
        Ok(sizing)
    }

    /// Infinite after a fault, which ends whatever walks by it.
    pub(super) fn at(&self, point: Point) -> f64 {
        let mut spacing = (self.given)(point);
        if !is_usable(spacing, point) || self.fault.get().is_some() {
            self.fault.set(self.fault.get().or(Some((point, spacing))));
            return f64::INFINITY;
        }
        for (detail, squared) in self.details.nearest_neighbor_iter_with_distance_2(&point) {
            let grown = self.growth * squared.sqrt();
            if grown >= spacing {
                break;
            }
            spacing = spacing.min(detail.data + grown);
        }
        spacing
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        self.fault.get().map_or(Ok(()), |(point, spacing)| Err(unusable(spacing, point)))
    }
}
