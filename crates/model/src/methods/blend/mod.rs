//! A direction that varies over the map: a smooth blend of global fits, each stretched another way.
//!
//! The field is `f₀ + Σ wₖ (fₖ - f₀)`, where each weight is itself a spline. So it is as smooth as its
//! members, and passes through the data if they do.

mod votes;

use std::collections::BTreeMap;

use meshfree_core::{MultiIndex, Operator, Progress};
use meshfree_global::Convergence;
use meshfree_kernels::{AnyKernel, Tension};
use meshfree_local::{Field, Request, spatial_order};
use meshfree_saddle::Space;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use rayon::prelude::*;

use super::whole;
use crate::arrays::Arrays;
use crate::error::ensure;
use crate::fitted::{Fitted, Problem};
use crate::geometry::{Geometry, splits};
use crate::samples::Samples;
use crate::{Anisotropy, Error, Settings};
use meshfree_core::statistics::median;
use votes::Votes;

/// Beside the fit as it is, members are stretched along these directions by this ratio. More
/// directions gain nothing that shows.
const DIRECTIONS: [f64; 3] = [0.0, 60.0, 120.0];
const RATIO: f64 = 4.0;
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

/// One of the plain fits in a blend.
#[derive(Debug, Clone)]
struct Member {
    problem: Problem,
    fitted: Box<dyn Fitted>,
}

impl Member {
    fn fit(problem: Problem, progress: &Progress) -> Result<Self, Error> {
        Ok(Self { fitted: whole::fit(&problem, progress)?, problem })
    }

    fn load(problem: Problem, arrays: &mut Arrays<'_>) -> Result<Self, Error> {
        Ok(Self { fitted: whole::load(&problem, arrays)?, problem })
    }

    fn with_progress(self, progress: &Progress) -> Self {
        Self { fitted: self.fitted.with_progress(progress.clone()), ..self }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Blend {
    /// Each with its map from the part's measured coordinates.
    members: Vec<(Geometry, Member)>,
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

fn member(problem: &Problem, geometry: &Geometry) -> Result<Problem, Error> {
    let sites = geometry.measure(problem.samples.sites.view());
    Problem::new(plain(problem), Samples { sites, ..problem.samples.clone() }, false)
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
        Samples { columns, region: 0, sites, values, shares, scatter, slopes: None },
        false,
    )
}

impl Blend {
    pub(crate) fn fit(problem: &Problem, progress: &Progress) -> Result<Self, Error> {
        ensure(problem.samples.len() >= crate::notice::SEARCH_SITES, || {
            "there are too few sites for a local anisotropy; give more, or drop it".to_owned()
        })?;
        let geometries = geometries(problem.samples.dimension())?;
        let votes = Votes::new(problem, &geometries)?;
        let order = spatial_order(votes.held.points()).into_iter().step_by(KNOT_ONE_IN);
        let knots: Vec<usize> = order.map(|site| site as usize).collect();
        let at_knots: Vec<_> = knots.par_iter().map(|&site| votes.weights(site)).collect();
        let columns = problem.samples.columns.len();
        let weight = |(knot, at): (usize, usize)| at_knots[knot][(1 + at / columns, at % columns)];
        let values = Array2::from_shape_fn((knots.len(), DIRECTIONS.len() * columns), weight);
        let sites = votes.held.points().view().select(Axis(0), &knots);

        let (weights, mut members) =
            (Member::fit(weighing(problem, sites, values)?, progress)?, Vec::new());
        for geometry in geometries {
            let part = Member::fit(member(problem, &geometry)?, progress)?;
            members.push((geometry, part));
        }
        Ok(Self::new(members, weights))
    }

    pub(crate) fn load(problem: &Problem, arrays: &mut Arrays<'_>) -> Result<Self, Error> {
        let (sites, mut members) = (arrays.take("knots")?, Vec::new());
        ensure(sites.ncols() == problem.samples.dimension(), || {
            "its knots have the wrong shape".to_owned()
        })?;
        let shape = (sites.nrows(), DIRECTIONS.len() * problem.samples.columns.len());
        let weighing = weighing(problem, sites, arrays.next("knot_weights", shape)?)?;
        let weights = Member::load(weighing, &mut arrays.within("weights"))?;
        for (at, geometry) in geometries(problem.samples.dimension())?.into_iter().enumerate() {
            let part = Member::load(
                member(problem, &geometry)?,
                &mut arrays.within(&format!("member{at}")),
            )?;
            members.push((geometry, part));
        }
        Ok(Self::new(members, weights))
    }

    fn new(members: Vec<(Geometry, Member)>, weights: Member) -> Self {
        let convergence =
            members.iter().flat_map(|(_, part)| part.fitted.convergence()).copied().collect();
        Self { members, weights, convergence }
    }
}

/// A field's partial derivatives, by their orders.
type Partials = BTreeMap<Vec<usize>, Array2<f64>>;

/// The part's partial derivatives that the product rule needs for this request, and the rest of its field.
fn partials(
    (geometry, part): (&Geometry, &Member),
    targets: ArrayView2<'_, f64>,
    request: &Request,
) -> Result<(Partials, Field), Error> {
    let mut needed = Vec::new();
    for functional in request.functionals() {
        let terms = functional.operators().flat_map(Operator::terms);
        needed.extend(
            terms.flat_map(|(orders, _)| splits(orders)).map(|(own, _)| own.counts().to_vec()),
        );
    }
    needed.sort_unstable();
    needed.dedup();
    let own = Request::new().with_power(request.power());
    let own =
        needed[1..].iter().fold(own, |own, orders| own.with_derivative(Operator::partial(orders)));
    let mut field = part.fitted.evaluate(
        &part.problem,
        geometry.measure(targets).view(),
        &geometry.request(&own, targets),
    )?;
    let layers = (0..needed.len()).map(|layer| std::mem::take(field.layer_mut(layer)));
    Ok((needed.iter().cloned().zip(layers).collect(), field))
}

impl Fitted for Blend {
    fn evaluate(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        let unbounded = request.clone().with_power(false);
        let (weights, _) = partials((&Geometry::default(), &self.weights), targets, &unbounded)?;
        let of_member =
            |(geometry, part): &(Geometry, Member)| partials((geometry, part), targets, request);
        let members: Vec<_> = self.members.iter().map(of_member).collect::<Result<_, _>>()?;
        let columns = problem.samples.columns.len();
        let weight = |orders: &[usize], member: usize| {
            weights[orders].slice(s![.., (member - 1) * columns..member * columns])
        };

        let partial = |orders: &MultiIndex| {
            let mut sum = members[0].0[orders.counts()].clone();
            for (own, factor) in splits(orders) {
                let rest = orders.checked_sub(&own).unwrap_or_default();
                for (at, (member, _)) in members.iter().enumerate().skip(1) {
                    let change = &member[rest.counts()] - &members[0].0[rest.counts()];
                    sum.scaled_add(factor, &(change * weight(own.counts(), at)));
                }
            }
            sum
        };
        let mut field = Field::blank(targets.nrows(), 0, request)?;
        for (layer, functional) in request.functionals().enumerate() {
            *field.layer_mut(layer) = functional.combine(0, |operator| {
                let zero = Array2::zeros((targets.nrows(), columns));
                Ok::<_, Error>(
                    operator
                        .terms()
                        .fold(zero, |sum, (orders, factor)| sum + factor * partial(orders)),
                )
            })?;
        }
        field.lowered.clone_from(&members[0].1.lowered);
        if request.power() {
            // The members' bounds add up by the sizes of their weights, for the largest of their norms.
            let (mut rest, mut power) =
                (Array2::ones((targets.nrows(), columns)), Array1::zeros(targets.nrows()));
            for (at, (_, member)) in members.iter().enumerate().rev() {
                let own = if at == 0 { rest.clone() } else { weight(&[], at).to_owned() };
                let size =
                    own.fold_axis(Axis(1), f64::MIN_POSITIVE, |size, x: &f64| x.abs().max(*size));
                power += &(size * member.power.clone().unwrap_or_default());
                rest -= &own;
            }
            (field.power, field.variance) = (Some(power), members[0].1.variance.clone());
        }
        Ok(field)
    }

    /// The first member's variance serves all, since held-out errors scale it anyway.
    fn evaluate_with_variances(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<(Field, Array2<f64>), Error> {
        let first = &self.members[0].1;
        let (_, variances) =
            first.fitted.evaluate_with_variances(&first.problem, targets, &Request::new())?;
        Ok((self.evaluate(problem, targets, request)?, variances))
    }

    fn residuals(&self, problem: &Problem) -> Result<Vec<f64>, Error> {
        let mut largest = vec![0.0; problem.samples.columns.len()];
        for (_, part) in &self.members {
            for (largest, miss) in largest.iter_mut().zip(part.fitted.residuals(&part.problem)?) {
                *largest = miss.max(*largest);
            }
        }
        Ok(largest)
    }

    fn norms(&self, problem: &Problem) -> Result<Option<Array1<f64>>, Error> {
        let mut largest = Array1::zeros(problem.samples.columns.len());
        for (_, part) in &self.members {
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
        for (at, (_, part)) in self.members.iter().enumerate() {
            part.fitted.save(&mut arrays.within(&format!("member{at}")));
        }
        "blend"
    }

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted> {
        let members = self
            .members
            .into_iter()
            .map(|(geometry, part)| (geometry, part.with_progress(&progress)));
        Box::new(Self::new(members.collect(), self.weights.with_progress(&progress)))
    }

    fn repair_space(&self, _: &Problem) -> Option<Space> {
        let first = &self.members[0].1;
        first.fitted.repair_space(&first.problem)
    }
}
