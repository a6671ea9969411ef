//! The field of a default map: the weighted mean of a few estimates, with a spike for each gross outlier.

mod calm;
mod estimate;
mod spikes;

use std::borrow::Cow;

use meshfree_core::Progress;
use meshfree_global::{Convergence, LeaveOneOut};
use meshfree_local::{Field, Request};
use meshfree_saddle::Space;
use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::{member, whole};
use crate::arrays::Arrays;
use crate::error::Error;
use crate::fitted::{Fit, Fitted};
use crate::jet::{Jet, orders_for};
use crate::notice::Notice;
use crate::problem::Problem;
use crate::settings::NEXT_TO_NO_NOISE;
use estimate::{Estimate, Estimated};
use spikes::Spikes;

/// An estimate that passes through noisy values adds at most this share to the first one's variance.
const THROUGH_NOISE: f64 = 0.5;

#[derive(Debug, Clone)]
struct Average {
    /// The first is that of the problem's own settings.
    estimates: Vec<Estimate>,
    spikes: Option<Spikes>,
    convergence: Vec<Convergence>,
}

/// The arrays of the member at this place. The first one's are where they would be if it stood alone.
pub(super) fn arrays_of<'a>(arrays: &'a mut Arrays<'_>, place: usize) -> Arrays<'a> {
    if place == 0 { arrays.borrowed() } else { arrays.within(&format!("average{place}")) }
}

/// `solve` fits or loads a member, given its place.
pub(super) fn new(problem: &Problem, mut solve: impl FnMut(&Problem, usize) -> Fit) -> Fit {
    let is_spiked = problem.settings.calm.is_some() && !problem.samples.outliers.is_empty();
    let samples = if is_spiked {
        problem.samples.without_outliers()
    } else {
        Cow::Borrowed(&problem.samples)
    };
    let of_member =
        |(place, member)| Estimate::new(problem, &samples, member, |own| solve(own, place));
    let estimates: Vec<Estimate> = problem
        .settings
        .members()?
        .into_iter()
        .enumerate()
        .map(of_member)
        .collect::<Result<_, _>>()?;
    let convergence =
        estimates.iter().flat_map(|one| one.member.fitted.convergence()).copied().collect();
    let mut average = Average { estimates, spikes: None, convergence };
    let without =
        |sites: ArrayView2<'_, f64>| Ok(average.evaluate(problem, sites, &Request::new())?.values);
    average.spikes = is_spiked.then(|| Spikes::new(problem, without)).transpose()?;
    Ok(Box::new(average))
}

impl Average {
    /// The field, and its deviations if they are wanted.
    fn mean(
        &self,
        targets: ArrayView2<'_, f64>,
        request: &Request,
        with_std: bool,
    ) -> Result<(Field, Array2<f64>), Error> {
        let orders = orders_for(request);
        let found: Vec<Estimated> = self
            .estimates
            .iter()
            .map(|one| one.at(targets, &orders, request.power()))
            .collect::<Result<_, _>>()?;
        let all = || self.estimates.iter().zip(&found);
        // As changes to the first, so that a constant keeps its digits.
        let change = |(one, own): (&Estimate, &Estimated)| {
            (own.jet.clone() + &(found[0].jet.clone() * -1.0)) * one.weight
        };
        let mut mean: Jet =
            all().skip(1).map(change).fold(found[0].jet.clone(), |sum, change| sum + &change);

        let blank = |is_wanted: bool| {
            Array2::<f64>::zeros(if is_wanted { mean.value().dim() } else { (0, 0) })
        };
        let (mut variances, mut bounds) = (blank(false), blank(request.power()));
        if with_std {
            let about = all().map(|(one, own)| {
                Ok((one.variances_about(targets, own)?, own.jet.value() - mean.value()))
            });
            variances = self.mixed(about.collect::<Result<_, Error>>()?);
        }
        for (one, own) in all().filter(|_| request.power()) {
            bounds.scaled_add(one.weight, &one.bounds(own)?);
        }
        if let Some(spikes) = &self.spikes {
            let (rows, jet, own) = spikes.at(targets, &orders)?;
            mean.add_at(&rows, &jet);
            for (sums, terms) in [(&mut variances, own.clone()), (&mut bounds, own.sqrt())] {
                let is_wanted = !sums.is_empty();
                rows.iter()
                    .zip(terms.rows())
                    .filter(|_| is_wanted)
                    .for_each(|(&row, term)| sums.row_mut(row).scaled_add(1.0, &term));
            }
        }

        let (mut field, first) = (mean.into_field(request)?, &found[0].field);
        field.power = first.power.as_ref().map(|own| self.power(&bounds, own)).transpose()?;
        (field.variance, field.lowered) = (first.variance.clone(), first.lowered.clone());
        (field.repaired, field.ill_conditioned) = (first.repaired.clone(), first.ill_conditioned);
        Ok((field, variances.mapv_into(f64::sqrt)))
    }

    /// The variance of a new sample about the mean, given each estimate's variance and its distance from that mean.
    fn mixed(&self, found: Vec<(Array2<f64>, Array2<f64>)>) -> Array2<f64> {
        let smoothing = |one: &Estimate| one.member.problem.settings.smoothing;
        let (mut sum, mut first) = (Array2::zeros(found[0].0.dim()), None);
        for (one, (mut about, apart)) in self.estimates.iter().zip(found) {
            let first: &Array2<f64> = first.get_or_insert_with(|| about.clone());
            // A fit through noise takes it for roughness, which grows without end in a gap.
            if smoothing(one) == 0.0 && smoothing(&self.estimates[0]) > NEXT_TO_NO_NOISE {
                about.zip_mut_with(first, |own, first| {
                    *own = own.min(first * (1.0 + THROUGH_NOISE / one.weight))
                });
            }
            sum.scaled_add(one.weight, &(about + apart.pow2()));
        }
        sum
    }

    /// What gives these bounds when it is multiplied by the first member's norms, and is at least that one's own.
    fn power(&self, bounds: &Array2<f64>, first: &Array1<f64>) -> Result<Array1<f64>, Error> {
        let first_member = &self.estimates[0].member;
        let shares = bounds / whole::norms(&*first_member.fitted, &first_member.problem)?;
        let largest = shares.fold_axis(Axis(1), f64::NAN, |largest, share| share.max(*largest));
        Ok(largest
            .iter()
            .zip(first)
            .map(|(&own, &first)| if own.is_nan() { first } else { own })
            .collect())
    }
}

impl Fitted for Average {
    fn evaluate(
        &self,
        _: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        Ok(self.mean(targets, request, false)?.0)
    }

    fn evaluate_with_deviations(
        &self,
        _: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Option<(Field, Array2<f64>)>, Error> {
        self.mean(targets, request, true).map(Some)
    }

    fn residuals(&self, _: &Problem) -> Result<Vec<f64>, Error> {
        member::residuals(self.estimates.iter().map(|one| &one.member))
    }

    fn left_out_deviations(
        &self,
        _: &Problem,
        mean: &LeaveOneOut,
    ) -> Result<Option<Array2<f64>>, Error> {
        let mut found = Vec::new();
        for Estimate { member, .. } in &self.estimates {
            let Some(left) = member.fitted.leave_one_out(&member.problem)? else { return Ok(None) };
            let own = member
                .fitted
                .calibration(&member.problem)?
                .left_out(member.problem.scales()?.tree(), &left)?;
            found.push((own.pow2(), left.residuals - &mean.residuals));
        }
        Ok(Some(self.mixed(found).sqrt()))
    }

    fn leave_one_out(&self, _: &Problem) -> Result<Option<LeaveOneOut>, Error> {
        let mut mean: Option<LeaveOneOut> = None;
        for one in &self.estimates {
            let is_linear = one.is_linear() && self.spikes.is_none();
            let own = is_linear
                .then(|| one.member.fitted.leave_one_out(&one.member.problem))
                .transpose()?;
            let Some(mut own) = own.flatten() else { return Ok(None) };
            own.residuals *= one.weight;
            mean.iter().for_each(|sum| own.residuals += &sum.residuals);
            mean = Some(own);
        }
        Ok(mean)
    }

    fn norms(&self, _: &Problem) -> Result<Option<Array1<f64>>, Error> {
        let first = &self.estimates[0].member;
        whole::norms(&*first.fitted, &first.problem).map(Some)
    }

    fn convergence(&self) -> &[Convergence] {
        &self.convergence
    }

    fn notices(&self, _: &Problem) -> Result<Vec<Notice>, Error> {
        let first = &self.estimates[0].member;
        first.fitted.notices(&first.problem)
    }

    fn save(&self, arrays: &mut Arrays<'_>) -> &'static str {
        let save = |(place, one): (usize, &Estimate)| {
            one.member.fitted.save(&mut arrays_of(arrays, place))
        };
        self.estimates.iter().enumerate().map(save).collect::<Vec<_>>()[0]
    }

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted> {
        let estimates = self.estimates.into_iter().map(|one| one.with_progress(&progress));
        Box::new(Self { estimates: estimates.collect(), ..*self })
    }

    fn repair_space(&self, _: &Problem) -> Option<Space> {
        None
    }

    fn chosen_smoothness(&self, _: &Problem) -> f64 {
        self.estimates
            .iter()
            .map(|one| one.member.fitted.chosen_smoothness(&one.member.problem))
            .fold(f64::INFINITY, f64::min)
    }
}
