//! The candidates, and what each costs before the data is seen.
//!
//! A candidate is a kind of model, and a point of that kind's lattice.

use meshfree_core::wording::rounded;
use meshfree_kernels::{AnyKernel, Gaussian, Matern, Tension};
use meshfree_polyspace::Monomials;
use meshfree_saddle::Space;

use super::stretches::{STEP, Start, Stretches};
use super::task::{Open, Task};
use crate::holdout::trial::JITTER;
use crate::settings::Settings;

/// The places of a point's coordinates. The steps of its stretch follow.
pub(super) const SIZE: usize = 0;
pub(super) const NOISE: usize = 1;
pub(super) const SKEW: usize = 2;
pub(super) const STEPS: usize = 3;

/// The kernel's length doubles in this many steps of its size, from the sites' spacing at 0.
const SIZES_AN_OCTAVE: f64 = 4.0;
/// The longest kernel, in diameters of the sites. It is then a polynomial over them.
const LONGEST: f64 = 16.0;
/// Beside gaps, a rough kernel's shape parameter is at least this over their radius. The widest gaps are far wider
/// than any hole, and in those it must be linear, or it swings.
const CALM_IN_GAPS: f64 = 8.0;

/// The prior, as minus its logarithm. Each step to a smoother kernel about halves the odds.
const SMOOTHER: f64 = 0.7;
/// Noise must be shown, and among very few sites it is even more easily imagined: this, and so much over their number.
const NOISY: [f64; 2] = [2.5, 15.0];
/// It is that much less likely again where most values lie exactly on a plane.
const PINNED: f64 = 30.0;
/// Each further part of a model: a logarithm, a trend, another start for the axes, a stretch.
const FURTHER: f64 = 1.25;
/// A stretch also pays this for each unit in the logarithm of its ratio.
const STRETCHED: f64 = 2.0;
/// Errors across holes are related and have heavy tails, so chance gains more on many. The price of a further part is
/// paid again for each so many holes.
const LUCKY_HOLES: f64 = 40.0;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Kind {
    /// The places of its kernel and of the start of its stretch, in their lists.
    pub(super) kernel: usize,
    pub(super) start: usize,
    pub(super) is_noisy: bool,
    pub(super) is_stretched: bool,
    pub(super) is_skewed: bool,
    pub(super) has_trend: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Point {
    pub(super) kind: Kind,
    pub(super) at: Vec<i32>,
}

impl Point {
    /// Whether both have the same settings: a stretch of no steps is none.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.at == other.at
            && Kind { is_stretched: other.kind.is_stretched, ..self.kind } == other.kind
    }

    /// The nearest point of another kind.
    pub(super) fn of_kind(&self, kind: Kind) -> Self {
        let keeps = |place: usize| match place {
            SIZE => true,
            NOISE => kind.is_noisy,
            SKEW => kind.is_skewed,
            _ => kind.is_stretched && kind.start == self.kind.start,
        };
        Self {
            kind,
            at: self
                .at
                .iter()
                .enumerate()
                .map(|(place, &x)| if keeps(place) { x } else { 0 })
                .collect(),
        }
    }
}

pub(super) struct Pool<'a> {
    pub(super) task: Task<'a>,
    pub(super) start: &'a Settings,
    pub(super) open: &'a Open,
    pub(super) stretches: Stretches,
    /// The samples' usual share of the smoothing.
    pub(super) share: f64,
    /// The number of sites that are predicted across holes.
    pub(super) holes: usize,
    /// The radius of the gaps, if there are any and the map is one fit, with no plainer one beside it.
    pub(super) gap: Option<f64>,
}

impl Pool<'_> {
    fn start_of(&self, kind: Kind) -> &Start {
        &self.stretches.starts[kind.start]
    }

    /// Known errors are never nothing.
    pub(super) fn must_be_noisy(&self) -> bool {
        self.open.noise && self.task.options.sigma.is_some()
    }

    fn is_sized(&self, kind: Kind) -> bool {
        self.open.shape && !self.open.kernels[kind.kernel].is_scale_free()
    }

    /// The kind from which the search starts.
    pub(super) fn first_kind(&self) -> Kind {
        Kind { is_noisy: self.open.noise, ..Kind::default() }
    }

    /// Points from which a kind's descent may start: a short and a long kernel, with little noise and with much.
    pub(super) fn seeds(&self, kind: Kind) -> Vec<Point> {
        let start = self.start_of(kind);
        let octaves = (start.diameter / start.spacing).log2();
        let sizes = [1.0, octaves - 2.0].map(|octaves| {
            if self.is_sized(kind) { octaves.round() * SIZES_AN_OCTAVE } else { 0.0 }
        });
        let point = |[size, noise]: [i32; 2]| {
            let at = [vec![size, noise, 0], vec![0; self.stretches.len()]].concat();
            Point { kind, at }.of_kind(kind)
        };
        let [short, long] = sizes.map(|size| size as i32);
        [[short, -2], [long, -2], [long, 6]].map(point).to_vec()
    }

    /// The kinds that differ from this one in one respect, those that most often gain first.
    pub(super) fn neighbors(&self, kind: Kind, may_skew: bool) -> Vec<Kind> {
        let mut all = Vec::new();
        let mut offer = |is_open: bool, other: Kind| all.extend(is_open.then_some(other));
        offer(self.open.noise && !self.must_be_noisy(), Kind { is_noisy: !kind.is_noisy, ..kind });
        for start in 0..self.stretches.starts.len() {
            offer(
                start != kind.start,
                Kind { start, is_stretched: false, has_trend: false, ..kind },
            );
        }
        offer(may_skew, Kind { is_skewed: !kind.is_skewed, ..kind });
        for kernel in (0..self.open.kernels.len()).rev() {
            offer(kernel != kind.kernel, Kind { kernel, ..kind });
        }
        offer(
            self.stretches.go_from(kind.start),
            Kind { is_stretched: !kind.is_stretched, ..kind },
        );
        offer(
            self.open.degree && !self.start_of(kind).is_flat,
            Kind { has_trend: !kind.has_trend, ..kind },
        );
        all
    }

    /// The places at which a point of this kind may move, with or without its stretch.
    pub(super) fn open_places(&self, kind: Kind, stretches: bool) -> Vec<usize> {
        let (is_sized, steps) = (
            self.is_sized(kind),
            if stretches && kind.is_stretched { self.stretches.len() } else { 0 },
        );
        let own = [(is_sized, SIZE), (kind.is_noisy, NOISE), (kind.is_skewed, SKEW)];
        let own = own.into_iter().filter_map(|(is_open, place)| is_open.then_some(place));
        (STEPS..STEPS + steps).chain(own).collect()
    }

    /// The nearest point of the plainest kernel that does not swing in gaps, if this one of a rough kernel may.
    pub(super) fn calmer(&self, point: &Point) -> Option<Point> {
        let (start, own) = (self.start_of(point.kind), self.settings(point)?);
        let length = sharpness(&self.open.kernels[0]) * self.gap? / CALM_IN_GAPS;
        let size = (SIZES_AN_OCTAVE * (length / start.spacing).log2()).floor() as i32;
        let mut calmer = point.of_kind(Kind { kernel: 0, ..point.kind });
        calmer.at[SIZE] = size;
        let may_swing = self.is_sized(point.kind)
            && !own.is_smooth()
            && point.kind.start == 0
            && point.at[SIZE] > size;
        may_swing.then_some(calmer)
    }

    /// Minus the logarithm of a point's prior probability.
    pub(super) fn prior(&self, point: &Point, is_pinned: bool) -> f64 {
        let (kind, samples) = (point.kind, self.task.samples);
        let noise = NOISY[0] + NOISY[1] / samples.len() as f64 + PINNED * f64::from(is_pinned);
        let further = [kind.is_skewed, kind.has_trend, kind.start > 0].map(f64::from);
        let stretch =
            STEP * point.at[STEPS..].iter().map(|&step| f64::from(step * step)).sum::<f64>().sqrt();
        let luck = 1.0 + self.holes as f64 / LUCKY_HOLES;
        SMOOTHER * kind.kernel as f64
            + noise * f64::from(kind.is_noisy)
            + FURTHER * f64::from(kind.is_stretched)
            + luck * (FURTHER * further.iter().sum::<f64>() + STRETCHED * stretch)
    }

    /// A point's settings, but for its skew. `None` if it is outside the lattice.
    pub(super) fn settings(&self, point: &Point) -> Option<Settings> {
        let (kind, start) = (point.kind, self.start_of(point.kind));
        let mut settings =
            self.stretches.apply(self.start.clone(), kind.start, &point.at[STEPS..]).ok()?;
        let kernel = self.open.kernels[kind.kernel].clone();
        settings.kernel = if self.is_sized(kind) {
            let length = start.spacing * (f64::from(point.at[SIZE]) / SIZES_AN_OCTAVE).exp2();
            // At a quarter of the spacing, sites are unrelated. That may be all that they show, but beside a trend it is noise.
            let shortest = if kernel.cpd_order() > 0 {
                0.125
            } else if kind.has_trend {
                0.5
            } else {
                0.25
            };
            (shortest * start.spacing..=LONGEST * start.diameter).contains(&length).then_some(())?;
            kernel.clone().with_epsilon(rounded(sharpness(&kernel) / length)).ok()?
        } else if self.open.kernels.len() > 1 {
            self.task.shaped(kernel).ok()?
        } else {
            self.start.kernel.clone()
        };
        if self.open.degree {
            settings.degree =
                Space::new(settings.kernel.clone()).degree().max(Some(usize::from(kind.has_trend)));
            let (samples, options) = (self.task.samples, self.task.options);
            let room = samples.conditions_a_site()
                * options.neighbors.unwrap_or(usize::MAX).min(samples.len());
            let monomials = Monomials::count(samples.dimension(), settings.degree?);
            (monomials == 1 || 2 * monomials <= room).then_some(())?;
        }
        if kind.is_noisy {
            // The rungs double, from the kernel's own change between neighbours.
            let noise =
                roughness(&settings.kernel, start.spacing) * f64::from(point.at[NOISE]).exp2();
            let is_felt = noise > JITTER || self.must_be_noisy() || settings.kernel.is_scale_free();
            // Past this, the kernel is lost in the noise of all the sites.
            let most = roughness(&settings.kernel, start.diameter) * self.task.samples.len() as f64;
            settings.smoothing = Some(rounded(noise / self.share))
                .filter(|own| is_felt && noise < most && own.is_normal())?;
        }
        Some(settings)
    }
}

/// The shape parameter at a length of 1. With these, the same length suits each kernel about as well.
fn sharpness(kernel: &AnyKernel) -> f64 {
    match kernel {
        _ if kernel.is::<Matern>() || kernel.is::<Tension>() => kernel.smoothness().sqrt(),
        _ if kernel.is::<Gaussian>() => 1.0,
        _ => 0.5,
    }
}

/// The variance of the kernel's differences at this spacing, over that of unit noise. Smoothing
/// begins to matter at about this size.
fn roughness(kernel: &AnyKernel, spacing: f64) -> f64 {
    // The weights of a difference that cancels the kernel's polynomials, convolved with themselves.
    let order = kernel.cpd_order().max(2);
    let mut values: Vec<f64> = (0..=order).map(|lag| (lag as f64 * spacing).powi(2)).collect();
    kernel.radial(0, &mut values);
    let (mut weight, mut sum) = (1.0, values[0]);
    for (lag, value) in values.iter().enumerate().skip(1) {
        weight *= -((order + 1 - lag) as f64) / (order + lag) as f64;
        sum += 2.0 * weight * value;
    }
    sum.abs().max(f64::EPSILON * values[0].abs())
}
