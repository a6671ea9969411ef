//! A global fit by the kernel's translates at some of the sites, for a smooth kernel under noise.

use meshfree_core::Progress;
use meshfree_core::points::Points;
use meshfree_core::statistics::spread_rows;
use meshfree_global::{Dense, fit_low_rank};
use meshfree_local::{Field, Request, spatial_order};
use meshfree_saddle::{Expansion, Saddle, Space};
use ndarray::{Array2, ArrayView2, Axis};

use crate::arrays::Arrays;
use crate::error::{Error, ensure};
use crate::fitted::{Fit, Fitted};
use crate::holdout::trial::JITTER;
use crate::problem::Problem;
use crate::search::Task;
use crate::settings::Settings;

/// The ranks that are tried double from the first. A fit may take so many multiplications, which is some seconds,
/// and has the second rank whatever that takes.
const RANKS: [usize; 2] = [125, 1000];
const AFFORDABLE: f64 = 2e11;
/// A rank is enough if what its translates miss of the others has this share of the noise's variance. That is
/// seen at so many sites.
const UNSEEN: f64 = 0.003;
const PROBES: usize = 300;

/// So many of the sites, spread as all of them are.
fn centres(sites: ArrayView2<'_, f64>, rank: usize) -> Array2<f64> {
    let order = spatial_order(&Points::new(sites));
    sites.select(
        Axis(0),
        &spread_rows(order.len(), rank).iter().map(|&at| order[at] as usize).collect::<Vec<_>>(),
    )
}

/// The least rank that gives the fit of these settings, if one is much quicker than all the sites. If it `is_only_way`
/// to a global fit, the most that can be afforded serves too, unless the nearest sites would tell more.
pub(super) fn enough(
    task: &Task<'_>,
    settings: &Settings,
    is_only_way: bool,
) -> Result<Option<usize>, Error> {
    let samples = task.samples.remeasured(task.geometry, &settings.geometry());
    let (count, noise) = (samples.len(), settings.smoothing * samples.usual_share());
    let most = ((AFFORDABLE / count as f64).sqrt() as usize).max(RANKS[1]).min(count / 4);
    let probes = samples.sites.select(Axis(0), &spread_rows(count, PROBES));
    let space = Space::new(settings.kernel.clone()).with_smoothing(JITTER);
    let is_hopeful = UNSEEN * noise > JITTER;
    let mut missed = f64::INFINITY;
    for rank in
        (0..).map(|doublings| RANKS[0] << doublings).take_while(|&rank| is_hopeful && rank <= most)
    {
        let saddle = Saddle::new(&space, centres(samples.sites.view(), rank).view())?;
        missed = saddle.variances(probes.view())?.mean().unwrap_or(missed);
        if missed <= UNSEEN * noise {
            return Ok(Some(rank));
        }
    }
    Ok((is_only_way && (settings.is_smooth() || missed < UNSEEN.sqrt() * noise)).then_some(most))
}

pub(super) fn fit(problem: &Problem, rank: usize, progress: &Progress) -> Fit {
    let (sites, values) = (problem.samples.sites.view(), problem.samples.values.view());
    new(
        problem,
        fit_low_rank(&problem.space(), sites, values, centres(sites, rank).view(), progress)?,
    )
}

pub(super) fn load(problem: &Problem, arrays: &mut Arrays<'_>) -> Fit {
    let centres = arrays.take("centres")?;
    ensure(centres.ncols() == problem.samples.dimension(), || {
        "its centres have the wrong shape".to_owned()
    })?;
    new(
        problem,
        arrays.next_expansion(
            "",
            &problem.space(),
            centres.view(),
            problem.samples.columns.len(),
        )?,
    )
}

fn new(problem: &Problem, expansion: Expansion) -> Fit {
    Ok(Box::new(LowRank(Dense::from_expansion(&problem.space().with_smoothing(0.0), expansion)?)))
}

#[derive(Debug, Clone)]
struct LowRank(Dense);

impl Fitted for LowRank {
    /// The power function is that of the full fit which it stands for, or a little more.
    fn evaluate(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        let mut field = self.0.evaluate(targets, &request.clone().with_power(false))?;
        if request.power() {
            let variance = problem.cells()?.variances(&problem.samples, targets)?;
            (field.power, field.variance) = (Some(variance.sqrt()), Some(variance));
        }
        Ok(field)
    }

    /// Least squares have no equation at a site.
    fn residuals(&self, _: &Problem) -> Result<Vec<f64>, Error> {
        Ok(Vec::new())
    }

    fn save(&self, arrays: &mut Arrays<'_>) -> &'static str {
        arrays.put("centres", self.0.expansion().centres().to_owned());
        arrays.put_expansions("", &[self.0.expansion()]);
        "low_rank"
    }

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted> {
        Box::new(Self(self.0.with_progress(progress)))
    }
}
