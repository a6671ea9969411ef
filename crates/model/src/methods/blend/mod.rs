//! A direction that varies over the map: a smooth blend of global fits, each stretched another way.
//!
//! The field is `f₀ + Σ wₖ (fₖ - f₀)`, where each weight is itself a spline. So it is as smooth as its
//! members, and passes through the data if they do.

mod votes;

use meshfree_core::Progress;
use meshfree_global::Convergence;
use meshfree_kernels::{AnyKernel, Tension};
use meshfree_local::{Field, Request, spatial_order};
use meshfree_saddle::Space;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use rayon::prelude::*;

use super::member::{self, Member};
use super::whole;
use crate::arrays::Arrays;
use crate::error::ensure;
use crate::fitted::{Fit, Fitted};
use crate::geometry::Geometry;
use crate::holdout::holes::{Holes, Scales};
use crate::holdout::misses::Misses;
use crate::holdout::trial::Trial;
use crate::jet::orders_for;
use crate::problem::Problem;
use crate::samples::Samples;
use crate::{Anisotropy, Error, Settings};
use meshfree_core::statistics::median;
use votes::Votes;

/// Beside the fit as it is, members are stretched along these directions by this ratio. More
/// directions gain nothing that shows.
const DIRECTIONS: [f64; 3] = [0.0, 60.0, 120.0];
const RATIO: f64 = 4.0;
/// So many clusters, of so many held-out sites, tell whether the blend gains. A cluster is several times the sites that vote at a place.
const CLUSTERS: usize = 16;
const CLUSTER: usize = 250;
/// Up to this many sites, telling would take as long as the blend itself.
pub(super) const UNTRIED_SITES: usize = CLUSTERS * CLUSTER;
/// It gains if it leaves at most this share of the squared error. Surveys give 0.96 to 0.985, and fields that are alike everywhere 0.998.
const GAIN: f64 = 0.99;
/// The weights' spline has a knot for this many held-out sites, and meets them to this tolerance.
const KNOT_ONE_IN: usize = 6;
const KNOT_TOLERANCE: f64 = 1e-4;
/// Its length and its smoothing, in spacings of the knots and in the kernel's units.
const KNOT_LENGTH: f64 = 1.0;
const KNOT_SMOOTHING: f64 = 0.05;

fn geometries(dimension: usize) -> Result<Vec<Geometry>, Error> {
    let mut geometries = vec![Geometry::default()];
    for angle in DIRECTIONS {
        geometries.push(Geometry::of_plane(&Anisotropy::plane(angle, RATIO)?, dimension));
    }
    Ok(geometries)
}

#[derive(Debug, Clone)]
pub(crate) struct Blend {
    members: Vec<Member>,
    /// The columns of each member after the first, in turn.
    weights: Member,
    convergence: Vec<Convergence>,
}

fn plain(problem: &Problem) -> Settings {
    Settings {
        anisotropy: problem.settings.anisotropy.uniform(),
        guard: false,
        ..problem.settings.clone()
    }
}

/// The problem of the weights, given their values at the knots.
fn weighing(problem: &Problem, sites: Array2<f64>, values: Array2<f64>) -> Result<Problem, Error> {
    let spacings = meshfree_local::Tree::new(sites.view())?.distances(sites.view(), 2)?;
    let spacing = median(spacings.into_iter().filter(|spacing| spacing.is_normal()));
    let settings = Settings {
        kernel: AnyKernel::from(Tension).with_epsilon((KNOT_LENGTH * spacing).recip())?,
        degree: Some(0),
        smoothing: KNOT_SMOOTHING,
        tolerance: Some(KNOT_TOLERANCE),
        ..plain(problem)
    };
    let (columns, shares) = ((0..values.ncols()).collect(), vec![1.0; sites.nrows()]);
    let scatter = vec![0.0; values.ncols()];
    Problem::new(
        settings,
        Samples {
            columns,
            region: 0,
            sites,
            values,
            shares,
            drifts: None,
            orientations: None,
            scatter,
            slopes: None,
            outliers: Vec::new(),
        },
        false,
    )
}

/// Whether a blend predicts held-out sites better than the one fit of these settings, which measured the samples.
pub(super) fn gains(settings: &Settings, samples: &Samples) -> Result<bool, Error> {
    let holes = Holes::in_clusters(Scales::new(samples.sites.view())?.into(), CLUSTERS, CLUSTER);
    let trial = Trial::plain(samples, &holes, settings.process().degree())?;
    let first = Misses::new(&trial, settings, &Geometry::default())?;
    let votes = Votes::new(&trial, settings, &first, &geometries(samples.dimension())?[1..])?;
    Ok(votes.error_ratio() < GAIN)
}

/// Fits or loads a member, given its problem and the name of its arrays.
type Solve<'a> = &'a mut dyn FnMut(&Problem, &str) -> Fit;

impl Blend {
    pub(crate) fn fit(problem: &Problem, progress: &Progress) -> Result<Self, Error> {
        ensure(problem.samples.len() >= 2 * KNOT_ONE_IN, || {
            "there are too few sites for a local anisotropy; give more, or drop it".to_owned()
        })?;
        let (trial, others) = (problem.trial()?, geometries(problem.samples.dimension())?);
        let first = problem.misses(Some(&trial))?.ok_or(meshfree_linalg::Error::Singular)?;
        let votes = Votes::new(&trial, &problem.settings, first, &others[1..])?;
        let order = spatial_order(votes.held.points()).into_iter().step_by(KNOT_ONE_IN);
        let knots: Vec<usize> = order.map(|site| site as usize).collect();
        let at_knots: Vec<_> = knots.par_iter().map(|&site| votes.weights(site)).collect();
        let columns = problem.samples.columns.len();
        let weight = |(knot, at): (usize, usize)| at_knots[knot][(1 + at / columns, at % columns)];
        let values = Array2::from_shape_fn((knots.len(), DIRECTIONS.len() * columns), weight);
        let sites = votes.held.points().view().select(Axis(0), &knots);
        Self::solved(problem, weighing(problem, sites, values)?, &mut |problem, _| {
            whole::fit(problem, progress)
        })
    }

    pub(crate) fn load(problem: &Problem, arrays: &mut Arrays<'_>) -> Result<Self, Error> {
        let sites = arrays.take("knots")?;
        ensure(sites.ncols() == problem.samples.dimension(), || {
            "its knots have the wrong shape".to_owned()
        })?;
        let shape = (sites.nrows(), DIRECTIONS.len() * problem.samples.columns.len());
        let weighing = weighing(problem, sites, arrays.next("knot_weights", shape)?)?;
        Self::solved(problem, weighing, &mut |problem, name| {
            whole::load(problem, &mut arrays.within(name))
        })
    }

    fn solved(problem: &Problem, weighing: Problem, solve: Solve<'_>) -> Result<Self, Error> {
        let weights = Member {
            geometry: Geometry::default(),
            fitted: solve(&weighing, "weights")?,
            problem: weighing,
        };
        let mut members = Vec::new();
        for (at, geometry) in geometries(problem.samples.dimension())?.into_iter().enumerate() {
            let sites = geometry.measure(problem.samples.sites.view());
            let problem =
                Problem::new(plain(problem), Samples { sites, ..problem.samples.clone() }, false)?;
            members.push(Member {
                geometry,
                fitted: solve(&problem, &format!("member{at}"))?,
                problem,
            });
        }
        let convergence =
            members.iter().flat_map(|member| member.fitted.convergence()).copied().collect();
        Ok(Self { members, weights, convergence })
    }
}

impl Fitted for Blend {
    fn evaluate(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        let (orders, columns) = (orders_for(request), problem.samples.columns.len());
        let (weights, _) = self.weights.jet(targets, &orders, false)?;
        let (first, own) = self.members[0].jet(targets, &orders, request.power())?;
        let (less_first, mut sum, mut rest) =
            (first.clone() * -1.0, first, Array2::ones((targets.nrows(), columns)));
        // The members' bounds add up by the sizes of their weights, for the largest of their norms.
        let size = |weights: &Array2<f64>| {
            weights.fold_axis(Axis(1), f64::MIN_POSITIVE, |size, x: &f64| x.abs().max(*size))
        };
        let mut power = Array1::zeros(targets.nrows());
        for (at, member) in self.members[1..].iter().enumerate() {
            let weight =
                weights.map(|all| all.slice(s![.., at * columns..(at + 1) * columns]).to_owned());
            let (jet, field) = member.jet(targets, &orders, request.power())?;
            sum = sum + &(&weight * &(jet + &less_first));
            field.power.into_iter().for_each(|own| power += &(size(weight.value()) * own));
            rest -= weight.value();
        }
        let mut field = sum.into_field(request)?;
        (field.power, field.variance, field.lowered) =
            (own.power.map(|own| power + size(&rest) * own), own.variance, own.lowered);
        Ok(field)
    }

    fn residuals(&self, _: &Problem) -> Result<Vec<f64>, Error> {
        member::residuals(self.members.iter())
    }

    fn norms(&self, problem: &Problem) -> Result<Option<Array1<f64>>, Error> {
        let mut largest = Array1::zeros(problem.samples.columns.len());
        for part in &self.members {
            largest.zip_mut_with(
                &part.fitted.norms(&part.problem)?.unwrap_or_default(),
                |largest: &mut f64, &norm| *largest = largest.max(norm),
            );
        }
        Ok(Some(largest))
    }

    fn convergence(&self) -> &[Convergence] {
        &self.convergence
    }

    fn save(&self, arrays: &mut Arrays<'_>) -> &'static str {
        arrays.put("knots", self.weights.problem.samples.sites.clone());
        arrays.put("knot_weights", self.weights.problem.samples.values.clone());
        self.weights.fitted.save(&mut arrays.within("weights"));
        for (at, part) in self.members.iter().enumerate() {
            part.fitted.save(&mut arrays.within(&format!("member{at}")));
        }
        "blend"
    }

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted> {
        let members =
            self.members.into_iter().map(|member| member.with_progress(&progress)).collect();
        Box::new(Self { members, weights: self.weights.with_progress(&progress), ..*self })
    }

    fn repair_space(&self, _: &Problem) -> Option<Space> {
        let first = &self.members[0];
        first.fitted.repair_space(&first.problem)
    }
}
