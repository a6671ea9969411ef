//! The axis lengths and rotations that a search may try.
//!
//! A stretch is a scale to start from, and whole steps in the logarithm of the lengths. Unlike an angle
//! and a ratio, those pass smoothly through isotropy.

use meshfree_core::points::bounds;
use ndarray::{Array2, array};

use super::Task;
use super::lattice::Point;
use crate::options::Choice;
use crate::samples::clean::extent;
use crate::{Anisotropy, Error, Settings};
use meshfree_core::wording::rounded;

/// One step in the logarithm of the ratio of two lengths, and the most steps: a ratio of 160,000.
const STEP: f64 = 0.3;
const MOST_STEPS: i32 = 40;
/// Past this many axes, finding their lengths would cost more than the fit.
const STRETCHED_AXES: usize = 20;
/// Extents that differ by more than this factor may be in different units, and are a second start.
const UNEVEN: f64 = 3.0;

/// What the steps stand for.
#[derive(Clone, Copy, PartialEq)]
enum Steps {
    /// The lengths of this many axes.
    Lengths(usize),
    /// The same for those after longitude and latitude.
    Further(usize),
    /// An anisotropy in the plane, and in space.
    Plane,
    Space,
}

pub(super) struct Stretches {
    starts: Vec<Option<Vec<f64>>>,
    steps: Steps,
}

impl Stretches {
    /// With `is_open`, all that the user did not give is open. Otherwise only what was `auto` is.
    pub(super) fn new(task: &Task<'_>, is_open: bool) -> Self {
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

        let mut starts = vec![task.geometry.scale().map(<[f64]>::to_vec)];
        if turns && is_unset && options.sphere.is_none() {
            let extents: Vec<f64> = bounds(sites).iter().filter_map(extent).collect();
            let (least, most) = bounds(ndarray::aview1(&extents).insert_axis(ndarray::Axis(1)))[0];
            if starts[0].is_some() {
                starts.push(None);
            } else if extents.len() == dimension && most > UNEVEN * least {
                starts.push(Some(extents.into_iter().map(rounded).collect()));
            }
        }
        Self { starts, steps }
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

    /// A point of this family at each start, with this size and noise and no steps.
    pub(super) fn origins(&self, family: usize, size: i32, noise: i32) -> Vec<Point> {
        let at = [vec![size, noise], vec![0; self.len()]].concat();
        (0..self.starts.len()).map(|start| Point { family, start, at: at.clone() }).collect()
    }

    /// The settings in this stretch.
    pub(super) fn apply(
        &self,
        mut settings: Settings,
        start: usize,
        steps: &[i32],
    ) -> Result<Settings, Error> {
        settings.scale.clone_from(&self.starts[start]);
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
