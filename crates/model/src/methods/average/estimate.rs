//! One fit's estimate of the values themselves: back from any logarithm, and calm.

use meshfree_core::{MultiIndex, Progress};
use meshfree_local::Field;
use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::calm::Calm;
use crate::error::{Error, ensure};
use crate::fitted::Fit;
use crate::jet::Jet;
use crate::methods::member::Member;
use crate::methods::whole;
use crate::problem::Problem;
use crate::samples::Samples;
use crate::settings::Settings;
use crate::skew::Logarithm;

/// A deviation of this many ranges says that nothing is known, as well as any greater one would.
const UNKNOWN: f64 = 1e6;

#[derive(Debug, Clone)]
pub(super) struct Estimate {
    pub(super) weight: f64,
    pub(super) member: Member,
    /// Each column's floor and unit, if the member fits logarithms.
    logarithms: Option<[Array1<f64>; 2]>,
    /// Of the values that the member fits, and of those that they stand for.
    calms: Option<[Calm; 2]>,
}

/// An estimate at some targets.
pub(super) struct Estimated {
    pub(super) jet: Jet,
    /// What the member's fit told beside its values, and those values.
    pub(super) field: Field,
    fitted: Array2<f64>,
    /// The values before they were made calm.
    unlevelled: Array2<f64>,
}

impl Estimate {
    /// The samples have no outliers, and are as the `whole` field's settings measure them.
    pub(super) fn new(
        whole: &Problem,
        samples: &Samples,
        (weight, settings): (f64, Settings),
        solve: impl FnOnce(&Problem) -> Fit,
    ) -> Result<Self, Error> {
        let geometry = whole.settings.geometry().way_to(&settings.geometry(), samples.dimension());
        let (mut own, mut logarithms) =
            (Samples { sites: geometry.measure(samples.sites.view()), ..samples.clone() }, None);
        if let Some(skew) = settings.skew {
            let all: Vec<Logarithm> = samples
                .values
                .columns()
                .into_iter()
                .filter_map(|values| Logarithm::new(values, skew))
                .collect();
            ensure(all.len() == samples.columns.len(), || {
                "half the values lie on their floor, and so have no skew; drop it, and give a limit"
                    .to_owned()
            })?;
            own.values
                .indexed_iter_mut()
                .for_each(|((_, column), value)| *value = all[column].of(*value));
            own.scatter.fill(0.0);
            logarithms = Some([
                all.iter().map(|one| one.floor).collect(),
                all.iter().map(|one| one.unit).collect(),
            ]);
        }
        let calms = whole
            .settings
            .calm
            .map(|reach| [&own, samples].map(|samples| Calm::new(samples.values.view(), reach)));
        let keeps_factors = whole.keeps_factors && whole.settings.average.is_empty();
        let problem = Problem::new(
            Settings { skew: None, guard: settings.guard && calms.is_none(), ..settings },
            own,
            keeps_factors,
        )?;
        Ok(Self {
            weight,
            member: Member { geometry, fitted: solve(&problem)?, problem },
            logarithms,
            calms,
        })
    }

    pub(super) fn with_progress(self, progress: &Progress) -> Self {
        Self { member: self.member.with_progress(progress), ..self }
    }

    pub(super) fn is_linear(&self) -> bool {
        self.logarithms.is_none()
    }

    /// The variance of a new sample of the fitted values, as a jet like this one.
    fn variances(&self, targets: ArrayView2<'_, f64>, like: &Jet) -> Result<Jet, Error> {
        let Member { geometry, problem, .. } = &self.member;
        let largest = problem
            .samples
            .values
            .std_axis(Axis(0), 0.0)
            .mapv(|spread| (UNKNOWN * spread).powi(2).min(f64::MAX));
        let at = |points: ArrayView2<'_, f64>| {
            let mut variances = problem
                .cells()?
                .of_new_samples(&problem.samples, geometry.measure(points).view())?;
            variances
                .zip_mut_with(&largest, |variance, &largest| *variance = variance.min(largest));
            Ok(variances)
        };
        let spacings = || problem.cells()?.spacings(geometry.measure(targets).view());
        Jet::by_differences(targets, like.orders(), spacings, at)
    }

    pub(super) fn at(
        &self,
        targets: ArrayView2<'_, f64>,
        orders: &[MultiIndex],
        power: bool,
    ) -> Result<Estimated, Error> {
        let (mut jet, field) = self.member.jet(targets, orders, power)?;
        let (fitted, like) = (jet.value().clone(), jet.select(&[]));
        let Some([floors, units]) = &self.logarithms else {
            if let Some([calm, _]) = &self.calms {
                calm.apply(&mut jet, |rows| {
                    self.variances(targets.select(Axis(0), rows).view(), &like)
                })?;
            }
            return Ok(Estimated { jet, field, unlevelled: fitted.clone(), fitted });
        };
        let variances = self.variances(targets, &like)?;
        if let Some([calm, _]) = &self.calms {
            calm.apply(&mut jet, |rows| Ok(variances.select(rows)))?;
        }
        // The mean of a lognormal number. Far from the sites, a value is no less known than one drawn from them all.
        let most = like
            .map(|_| Array2::zeros(fitted.dim()))
            .shifted(|value| *value += &self.most_variances(units).recip());
        let variances = variances.map(|partial| partial / units / units).saturated(&most);
        let height = (jet.map(|partial| partial / units) + &(variances.clone() * 0.5))
            .exp()
            .map(|partial| partial * units);
        let mut jet = height.clone().shifted(|value| *value += floors);
        let unlevelled = jet.value().clone();
        if let Some([_, calm]) = &self.calms {
            calm.apply(&mut jet, |rows| {
                Ok(&(&height.select(rows) * &height.select(rows))
                    * &(variances.select(rows).exp() + -1.0))
            })?;
        }
        Ok(Estimated { jet, field, fitted, unlevelled })
    }

    /// The variance of all the samples' logarithms.
    fn most_variances(&self, units: &Array1<f64>) -> Array1<f64> {
        self.member.problem.samples.values.var_axis(Axis(0), 0.0) / units / units
    }

    /// The variance of a new sample about the estimate.
    pub(super) fn variances_about(
        &self,
        targets: ArrayView2<'_, f64>,
        found: &Estimated,
    ) -> Result<Array2<f64>, Error> {
        let Member { geometry, problem, fitted } = &self.member;
        let mut variances = fitted.deviations(problem, geometry.measure(targets).view())?.pow2();
        let Some([floors, units]) = &self.logarithms else {
            return Ok(variances + (found.jet.value() - &found.unlevelled).pow2());
        };
        variances /= &units.pow2();
        variances.zip_mut_with(&self.most_variances(units), |variance, &most| {
            *variance = variance.min(most).exp_m1() * (*variance / most).max(1.0)
        });
        Ok(variances * (found.jet.value() - floors).pow2())
    }

    /// How far the estimate can be from a function whose fitted values have the member's own norms.
    pub(super) fn bounds(&self, found: &Estimated) -> Result<Array2<f64>, Error> {
        let norms = whole::norms(&*self.member.fitted, &self.member.problem)?;
        let bounds = found.field.power.clone().unwrap_or_default().insert_axis(Axis(1)) * norms;
        let Some([floors, units]) = &self.logarithms else {
            return Ok(bounds + (found.jet.value() - &found.fitted).abs());
        };
        let [mut below, above] = [-1.0, 1.0].map(|side| {
            (((&found.fitted + side * &bounds) / units).exp() * units + floors - found.jet.value())
                .abs()
        });
        below.zip_mut_with(&above, |below, &above| *below = below.max(above));
        Ok(below)
    }
}
