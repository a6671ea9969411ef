//! The axis lengths and rotations that a search may try.
//!
//! A stretch is a geometry to start from, and whole steps in the logarithm of the lengths. Unlike an angle
//! and a ratio, those pass smoothly through isotropy.

use meshfree_core::points::bounds;
use meshfree_core::statistics::{median, spread_rows};
use meshfree_core::wording::rounded;
use meshfree_local::Tree;
use ndarray::{Array2, Axis, array};

use super::task::Task;
use crate::geometry::{Geometry, diameter, is_flat};
use crate::options::Choice;
use crate::samples::clean::{extent, scaled_by_extents};
use crate::{Anisotropy, Error, Settings};

/// One step in the logarithm of the ratio of two lengths, and the most steps: a ratio of 160,000.
pub(super) const STEP: f64 = 0.3;
const MOST_STEPS: i32 = 40;
/// Past this many axes, finding their lengths would cost more than the fit.
const STRETCHED_AXES: usize = 20;
/// Extents that differ by more than this factor may be in different units, and are another start.
const UNEVEN: f64 = 3.0;
/// The sites that tell the spacing.
const SAMPLED: usize = 500;

/// What the steps stand for.
#[derive(Clone, Copy, PartialEq)]
enum Steps {
    /// The lengths of this many axes.
    Lengths(usize),
    /// A length for each of the axes after longitude and latitude.
    Further(usize),
    /// An anisotropy in the plane, and in space.
    Plane,
    Space,
}

/// A geometry to start from, and the sites' sizes in it.
pub(super) struct Start {
    geometry: Geometry,
    pub(super) spacing: f64,
    pub(super) diameter: f64,
    pub(super) is_flat: bool,
}

pub(super) struct Stretches {
    /// The task's own first.
    pub(super) starts: Vec<Start>,
    steps: Steps,
    /// Whether the user asked for a direction, whatever the sites can show.
    is_asked: bool,
}

impl Start {
    pub(super) fn knees(&self) -> Option<&[f64]> {
        self.geometry.knees()
    }

    /// The tree holds the task's sites.
    fn new(task: &Task<'_>, geometry: Geometry, tree: &Tree) -> Result<Self, Error> {
        let samples = task.samples.remeasured(task.geometry, &geometry);
        let some = samples.sites.select(Axis(0), &spread_rows(samples.len(), SAMPLED));
        let own =
            (geometry != *task.geometry).then(|| Tree::new(samples.sites.view())).transpose()?;
        let spacings = own.as_ref().unwrap_or(tree).distances(some.view(), 2)?;
        Ok(Self {
            spacing: median(spacings.into_iter().filter(|spacing| spacing.is_normal())),
            diameter: diameter(samples.sites.view()),
            is_flat: is_flat(some.view(), geometry.given_dimension(samples.dimension()))?,
            geometry,
        })
    }
}

/// With `is_open`, all that the user did not give is open. Otherwise only what was `auto` is. Also tells
/// whether the axes may turn.
fn steps(task: &Task<'_>, is_open: bool) -> (Steps, bool) {
    let (options, sites) = (task.options, task.samples.sites.view());
    let dimension = task.geometry.given_dimension(sites.ncols());
    let is_unset = matches!(options.scale, Choice::Unset);
    let turns = match &options.anisotropy {
        Some(anisotropy) => anisotropy.is_open(),
        // Longitude and latitude have no lengths of their own, so a direction stands in for those.
        None if options.sphere.is_some() && matches!(options.scale, Choice::Auto) => true,
        None => is_open && is_unset && options.epsilon().is_none(),
    };
    let stretches = matches!(options.scale, Choice::Auto) || (turns && is_unset);
    let turns = turns
        && options.period.is_none()
        && options.sphere.is_none_or(|sphere| dimension == 2 && sphere.is_regional(sites));
    let steps = match dimension {
        3.. if stretches && options.sphere.is_some() => {
            Steps::Further((dimension - 2).min(STRETCHED_AXES))
        }
        2 if turns => Steps::Plane,
        3 if turns => Steps::Space,
        2.. if stretches && options.sphere.is_none() => {
            Steps::Lengths(dimension.min(STRETCHED_AXES))
        }
        _ => Steps::Lengths(0),
    };
    (steps, turns && is_unset && options.sphere.is_none())
}

impl Stretches {
    /// Whether there is anything to try.
    pub(super) fn are_open(task: &Task<'_>, is_open: bool) -> bool {
        steps(task, is_open).0 != Steps::Lengths(0)
    }

    pub(super) fn new(task: &Task<'_>, is_open: bool, tree: &Tree) -> Result<Self, Error> {
        let ((steps, has_other_starts), mut geometries) =
            (steps(task, is_open), vec![task.geometry.clone()]);
        if has_other_starts {
            let (given, knees) = (task.options.geometry(), task.options.log_axes.as_deref());
            let extents = bounds(task.samples.remeasured(task.geometry, &given).sites.view());
            let extents: Vec<f64> =
                extents.iter().map(|ends| extent(ends).unwrap_or(f64::NAN)).collect();
            let is_uneven =
                extents.iter().any(|long| extents.iter().any(|short| *long > UNEVEN * short));
            let has_extents = *task.geometry != given && task.geometry.knees() == knees;
            if is_uneven && !has_extents && !extents.iter().any(|extent| extent.is_nan()) {
                geometries.push(scaled_by_extents(
                    task.geometry.restore(task.samples.sites.clone()).view(),
                    knees,
                ));
            }
            geometries.extend((given != *task.geometry).then_some(given));
        }
        let starts = geometries
            .into_iter()
            .map(|geometry| Start::new(task, geometry, tree))
            .collect::<Result<_, _>>()?;
        Ok(Self { starts, steps, is_asked: task.options.anisotropy.is_some() })
    }

    /// The number of steps that a stretch has.
    pub(super) fn len(&self) -> usize {
        match self.steps {
            // In the plane only the ratio counts.
            Steps::Lengths(2) => 1,
            Steps::Lengths(axes) | Steps::Further(axes) => axes,
            Steps::Plane => 2,
            Steps::Space => 6,
        }
    }

    /// Whether steps may be taken from this start. Flat sites show no direction.
    pub(super) fn go_from(&self, start: usize) -> bool {
        let turns = matches!(self.steps, Steps::Plane | Steps::Space);
        self.len() > 0 && (self.is_asked || !turns || !self.starts[start].is_flat)
    }

    /// The settings in this stretch.
    pub(super) fn apply(
        &self,
        mut settings: Settings,
        start: usize,
        steps: &[i32],
    ) -> Result<Settings, Error> {
        let geometry = &self.starts[start].geometry;
        (settings.scale, settings.log_axes) =
            (geometry.scale().map(<[f64]>::to_vec), geometry.knees().map(<[f64]>::to_vec));
        if steps.iter().all(|&step| step == 0) {
            return Ok(settings);
        }
        crate::error::ensure(steps.iter().all(|step| step.abs() <= MOST_STEPS), || {
            "the axes' lengths differ too much".to_owned()
        })?;
        let s: Vec<f64> = steps.iter().map(|&step| STEP * f64::from(step)).collect();
        let logarithm: Array2<f64> = match self.steps {
            Steps::Lengths(_) | Steps::Further(_) => {
                let lengths = settings.scale.get_or_insert_with(|| vec![1.0; settings.dimension]);
                for (at, step) in s.into_iter().enumerate() {
                    let axis = settings.sphere.map_or(at, |sphere| sphere.further(at));
                    lengths[axis] = rounded(lengths[axis] * step.exp());
                }
                return Ok(settings);
            }
            Steps::Plane => array![[s[0], s[1]], [s[1], -s[0]]] / 2.0,
            Steps::Space => {
                array![[2.0 * s[0], s[3], s[4]], [s[3], 2.0 * s[1], s[5]], [s[4], s[5], 2.0 * s[2]]]
                    / 2.0
            }
        };
        let found = Anisotropy::from_logarithm(&logarithm)?;
        settings.anisotropy = if settings.anisotropy.is_local() { found.local() } else { found };
        Ok(settings)
    }
}
