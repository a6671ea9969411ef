//! The way from the user's arrays to a model: samples, settings, and a fit for each part.

use meshfree_core::points::present_bounds;
use meshfree_core::{Operator, Progress, periodic};
use meshfree_kernels::AnyKernel;
use meshfree_polyspace::Monomials;
use ndarray::{Array2, ArrayView2, CowArray, Ix2};
use rayon::prelude::*;

use crate::error::ensure;
use crate::geometry::Sphere;
use crate::interpolant::{Lasting, has_room_for_factors};
use crate::knowledge::{Drift, Knowledge, Observed};
use crate::methods;
use crate::notice::add_notices;
use crate::part::Part;
use crate::problem::Problem;
use crate::samples::check::check;
use crate::samples::clean::{Cleaned, Set, clean, extent};
use crate::samples::{Samples, evident};
use crate::search::{Chosen, Task, joined};
use crate::vectors::Vectors;
use crate::zones::Zoning;
use crate::{Builder, Error, Interpolant, Options, Query};

impl Interpolant {
    /// Options for a fit, none of them set.
    pub fn builder() -> Builder<Self> {
        Options::default().into()
    }
}

/// A search on up to this many sites is too small to keep all cores busy, so several run at once.
const SMALL_SET: usize = 500;
/// Fewer sites than this show no slope along a height that could be trusted above them.
const DRIFTING_SITES: usize = 20;

impl Options {
    /// The model of extended sites. Any drift that is not `known` is found under the settings of the model `before`.
    pub(crate) fn fit_extended(
        &self,
        mut known: Knowledge,
        extended: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
        before: Option<&Interpolant>,
    ) -> Result<Interpolant, Error> {
        let (places, sites, columns) =
            (known.places(extended), known.lifted(extended), values.ncols());
        let mut options =
            known.lifted_options(self, places.ncols()).settled(sites.view(), values)?;
        let vectors = options
            .sphere
            .filter(|_| !options.vectors.is_empty())
            .map(|sphere| Vectors::new(&options.vectors, sphere, places));
        vectors.iter().try_for_each(|vectors| vectors.check(places.ncols(), columns))?;
        let fitted: CowArray<'_, f64, Ix2> = match &vectors {
            Some(vectors) => vectors.forward(places, values).into(),
            None => options.value_transform.forward(values)?,
        };
        let (mut zoning, mut notices) = (None, Vec::new());
        if let Some(zones) = options.zones.take() {
            let (own, labels, found) = Zoning::divide(&zones, &options, places, values)?;
            (zoning, options.regions, notices) = (Some(own), Some(labels), found);
        }

        let height = options.drifting_height(places);
        let terms: Vec<usize> =
            (places.ncols()..places.ncols() + known.covariates).chain(height).collect();
        if known.drift.is_none() && !terms.is_empty() {
            let observed = Observed {
                options: &options,
                extended: extended.reborrow(),
                sites: sites.view(),
                values: fitted.view(),
            };
            let of = |column: usize| {
                let mut problems = before?.parts.iter().map(|part| &part.problem);
                problems.find(|own| own.samples.columns.contains(&column)).map(|own| &own.settings)
            };
            known.drift = Some(Drift::new(&observed, &terms, of)?);
        }
        let mut drifts = known.drift.as_ref().map(|drift| {
            Array2::from_shape_fn(fitted.dim(), |(row, column)| drift.at(extended.row(row), column))
        });

        let mut lasting = None;
        if let Some(time) = options.time.filter(|_| options.stations == Some(true)) {
            let sum = drifts.get_or_insert_with(|| Array2::zeros(fitted.dim()));
            let own = Lasting::new(&options, time, places, (&fitted - &*sum).view())?;
            *sum += &own.at(places, &Query::new())?.values;
            lasting = Some(Box::new(own));
        }

        let mut cleaned = clean(&options, sites.view(), values, fitted, drifts)?;
        cleaned.notices.splice(..0, notices);
        if known.drift.is_some() || lasting.is_some() {
            for set in &mut cleaned.sets {
                set.evident.limits = evident::shared_limits(&options, values, &set.samples.columns);
            }
        }
        let mut model = options.fit_cleaned(cleaned, columns)?;
        model.bounds.truncate(places.ncols());
        model.zoning = match zoning {
            Some(Zoning::Found(found)) => {
                Some(Zoning::of_parts(&model.parts, &model.regions, found.scale())?)
            }
            given => given,
        };
        Ok(Interpolant { vectors, knowledge: known, lasting, ..model })
    }

    /// The height among the coordinates, if the field is to have a drift along it.
    fn drifting_height(&self, sites: ArrayView2<'_, f64>) -> Option<usize> {
        let is_plain =
            self.value_transform.is_linear() && self.gradient.is_none() && self.regions.is_none();
        let is_chosen = self.chooses_calm() && is_plain && sites.nrows() >= DRIFTING_SITES;
        let varies =
            |&axis: &usize| axis < sites.ncols() && extent(&present_bounds(sites)[axis]).is_some();
        let is_given = self
            .drift
            .as_ref()
            .is_some_and(|all| all.len() > self.covariates.as_ref().map_or(0, |own| own.ncols()));
        self.height.filter(varies).filter(|_| is_given || (is_chosen && self.drift.is_none()))
    }

    /// These options, checked, with what the sites settle: the sphere, the periods and the kernel.
    fn settled(
        &self,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<Self, Error> {
        let dimension = sites.ncols();
        ensure(self.neighbors != Some(0), || {
            "the number of neighbors must be at least 1".to_owned()
        })?;
        if self.derivative_order > Operator::MAX_ORDER {
            return Err(meshfree_core::Error::OperatorOrder(self.derivative_order).into());
        }
        if let Some(tolerance) = self.tolerance {
            meshfree_global::Iterative::check_tolerance(tolerance)?;
        }
        self.check_clashes(self.method, dimension, values.ncols())?;
        ensure(self.degrees.is_none_or(|axes| Sphere::in_degrees(axes).suits(dimension)), || {
            "longitude and latitude must be two of the coordinates".to_owned()
        })?;
        check(self, sites, values)?;

        let mut settled = Self { sphere: self.sphere_for(sites), ..self.clone() };
        settled.period = self
            .period
            .as_deref()
            .map(|periods| periodic::for_each_axis(periods, sites))
            .transpose()?;
        if let Some(name) = settled.kernel_name.take() {
            settled.kernel =
                Some(AnyKernel::parse(&name, settled.geometry().dimension(dimension))?);
        }
        if settled.sphere.is_none() || !self.value_transform.is_linear() {
            settled.vectors.clear();
        }
        Ok(settled)
    }

    /// Chooses the settings of each set of samples, and fits it. The user has so many columns.
    fn fit_cleaned(&self, cleaned: Cleaned, columns: usize) -> Result<Interpolant, Error> {
        let Cleaned { sets, regions, bounds, mut notices } = cleaned;
        self.check_degree(&sets, bounds.len())?;
        let choices = self.choose_all(&sets)?;
        let sizes = sets
            .iter()
            .zip(&choices)
            .flat_map(|(set, groups)| groups.iter().map(|_| set.samples.len()));
        let (count, keeps_factors) = (sizes.clone().count(), has_room_for_factors(sizes));

        let (mut parts, mut comparisons) = (Vec::new(), Vec::new());
        for (Set { samples, geometry, .. }, groups) in sets.into_iter().zip(choices) {
            for (mut own, chosen) in deal(samples, groups) {
                self.progress.report("fitting", parts.len(), count)?;
                chosen.settings.check()?;
                geometry.unscaled().remeasure(&mut own.sites, &chosen.settings.geometry());
                let part =
                    Part::fit(Problem::new(chosen.settings, own, keeps_factors)?, &self.progress)?;
                add_notices(&mut notices, chosen.notices);
                add_notices(&mut notices, part.notices()?);
                parts.push(part);
                comparisons.push(chosen.compared);
            }
        }
        self.progress.report("fitting", count, count)?;

        let mut model = Interpolant::new(parts, columns, regions, bounds, notices)?;
        model.compared = comparisons.swap_remove(model.leading);
        Ok(model.with_progress(self.progress.clone()))
    }

    /// A degree that the user gives must have as many points as it has monomials.
    fn check_degree(&self, sets: &[Set], dimension: usize) -> Result<(), Error> {
        let (Some(Some(degree)), None) = (self.degree, &self.gradient) else { return Ok(()) };
        let needed = Monomials::new(dimension, degree)?.len();
        let sites = sets.iter().map(|set| set.samples.len()).max().unwrap_or(0);
        let (count, what) = match self.neighbors {
            Some(neighbors) if neighbors < sites => (neighbors, "neighbors"),
            _ => (sites, "distinct sites"),
        };
        ensure(needed <= count, || {
            format!(
                "degree {degree} needs at least {needed} points, but there are {count} {what}; lower the degree, or give more"
            )
        })
    }

    /// For each set, its groups of columns that choose alike.
    fn choose_all(&self, sets: &[Set]) -> Result<Vec<Vec<Chosen>>, Error> {
        let choose = |Set { samples, geometry, evident }: &Set, progress: &Progress| {
            let method = methods::resolve(self, samples);
            self.check_clashes(method, geometry.given_dimension(samples.dimension()), 1)?;
            let rest = samples.without_outliers();
            let samples = &rest.remeasured(&geometry.unscaled(), geometry);
            let task =
                Task { options: self, method, samples, geometry, evident: *evident, progress };
            Ok(joined((methods::definition(method, samples)?.choose)(&task)?))
        };
        let mut choices = Vec::new();
        for wave in sets.chunks(4 * rayon::current_num_threads()) {
            if wave.len() > 1 && wave.iter().all(|set| set.samples.len() <= SMALL_SET) {
                // The callback belongs to this thread, so it hears only of whole waves.
                self.progress.report("choosing", choices.len(), sets.len())?;
                choices.par_extend(wave.par_iter().map(|set| choose(set, &Progress::default())));
            } else {
                choices.extend(wave.iter().map(|set| choose(set, &self.progress)));
            }
            if choices.iter().any(Result::is_err) {
                break;
            }
        }
        choices.into_iter().collect()
    }
}

/// Gives each group its columns of the samples. A lone group takes them without a copy.
fn deal(samples: Samples, mut groups: Vec<Chosen>) -> Vec<(Samples, Chosen)> {
    if groups.len() == 1 {
        return vec![(samples, groups.remove(0))];
    }
    groups.sort_by_key(|group| group.columns[0]);
    groups.into_iter().map(|group| (samples.of_columns(&group.columns), group)).collect()
}
