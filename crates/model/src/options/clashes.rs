//! The options that cannot go together. Every other pair works.

use meshfree_saddle::Smoothing;

use super::given::{Choice, Options};
use crate::error::Error;
use crate::geometry::Anisotropy;
use crate::method::{Method, Takes};

/// What a clash may depend on.
struct Case<'a> {
    options: &'a Options,
    /// `Auto` until the samples have settled it.
    method: Method,
    dimension: usize,
    columns: usize,
}

impl std::ops::Deref for Case<'_> {
    type Target = Options;
    fn deref(&self) -> &Options {
        self.options
    }
}

impl Case<'_> {
    fn lacks(&self, option: Takes) -> bool {
        !self.method.takes(option)
    }

    fn has_slopes(&self) -> bool {
        self.gradient.is_some()
    }

    fn has_covariates(&self) -> bool {
        self.covariates.is_some()
    }

    fn has_further_axes(&self) -> bool {
        self.lines.is_some() || self.covariate_axes == Some(true)
    }

    fn has_skew(&self) -> bool {
        self.skew.is_some() || self.average.0.iter().any(|member| member.skew.is_some())
    }

    fn is_circular(&self) -> bool {
        self.value_transform.period.is_some()
    }

    fn is_log(&self) -> bool {
        self.value_transform.is_log()
    }

    /// Whether the scale changes longitude or latitude.
    fn scales_the_sphere(&self) -> bool {
        let axes = self.degrees.unwrap_or([0, 1]);
        self.scale
            .given()
            .is_some_and(|lengths| axes.iter().any(|&axis| lengths.get(axis) != Some(&1.0)))
    }
}

/// When a clash holds, and its cause and remedy. `METHOD` stands for the method's name.
type Clash = (fn(&Case<'_>) -> bool, &'static str);

#[rustfmt::skip]
const CLASHES: &[Clash] = &[
    // What a method has no use for.
    (|c| c.smooths() && c.lacks(Takes::Smoothing),
        "the method METHOD takes no smoothing; drop it, or choose another method"),
    (|c| c.sigma.is_some() && c.lacks(Takes::Smoothing),
        "the method METHOD cannot weigh rows by their errors; drop sigma, or choose another method"),
    (|c| c.varies_direction() && c.lacks(Takes::LocalAnisotropy),
        "the method METHOD has one direction for the whole map; drop the local anisotropy, or choose the method global"),
    (|c| c.neighbors.is_some() && c.lacks(Takes::Neighbors),
        "the METHOD method takes all the sites; drop the neighbors, or choose another method"),
    (|c| c.weight.is_some() && c.lacks(Takes::Weight),
        "a weight belongs to moving least squares; choose the method mls"),
    (|c| (c.steps.is_some() || c.threshold.is_some()) && c.lacks(Takes::Steps),
        "steps and a threshold belong to greedy selection; choose the method greedy"),
    (|c| c.has_slopes() && c.lacks(Takes::Gradient),
        "the method METHOD takes no gradient; drop it, or choose the method global or local"),
    (|c| c.tolerance.is_some() && c.lacks(Takes::Tolerance),
        "the method METHOD does not iterate; drop the tolerance, or choose the method global"),
    (|c| c.rank.is_some() && (c.lacks(Takes::Tolerance) || c.neighbors.is_some()),
        "a rank belongs to a fit of all the sites; drop it, or choose the method global and no neighbors"),
    (|c| c.rank.is_some() && (c.tolerance.is_some() || c.varies_direction()),
        "a fit of low rank does not iterate, and has one direction; drop the rank, or the tolerance or local anisotropy"),
    (|c| !c.average.is_empty() && !c.has_kernel(),
        "an average is with the fit that the other options give; name its kernel"),
    (|c| c.method == Method::Greedy && c.degree > Some(Some(0)),
        "greedy selection reproduces constants at most; give degree 0 or -1"),
    (|c| c.method == Method::Unified && c.neighbors.is_some() && c.epsilon().is_some(),
        "for the method unified, neighbors and epsilon both set the kernel's support; drop one"),
    // The geometry.
    (|c| c.geographic && c.planar,
        "geographic coordinates lie on the sphere, and planar ones do not; drop one of the two"),
    (|c| c.geographic && c.dimension < 2,
        "geographic data has 2 coordinates or more, longitude and latitude first"),
    (|c| c.geographic && c.period.is_some(),
        "geographic coordinates wrap already, and take no period; drop one of the two"),
    (|c| c.geographic && c.dimension == 2 && !matches!(c.scale, Choice::Unset),
        "geographic coordinates cannot be scaled; drop one of the two options"),
    (|c| c.geographic && c.scales_the_sphere(),
        "longitude and latitude cannot be scaled; give 1,1 and then how much of each further axis counts as a kilometre"),
    (|c| c.geographic && c.dimension > 2 && c.has_direction(),
        "with further axes on the sphere, the anisotropy is auto or none; give their lengths as a scale"),
    (|c| c.period.is_some() && c.has_direction(),
        "axes with a period cannot turn, so the anisotropy is auto or none; give their lengths as a scale"),
    (|c| c.log_axes.is_some() && (c.geographic || c.period.is_some()),
        "axes that wrap have no logarithm; drop one of the two options"),
    // Zones.
    (|c| c.zones.is_some() && c.regions.is_some(),
        "zones and regions both part the sites; drop one of the two"),
    (|c| c.zones.as_ref().is_some_and(|zones| zones.levels.is_some()) && c.period.is_some(),
        "zones that are given do not repeat with a period; give regions, or zones auto"),
    // The values.
    (|c| c.is_circular() && (c.is_log() || c.value_transform.min.or(c.value_transform.max).is_some()),
        "circular values have no minimum, maximum or logarithm; drop one of the options"),
    (|c| c.insists_on_vectors && (c.is_circular() || c.is_log()),
        "the components of a vector are no angles, and have no logarithm; drop one of the options"),
    (|c| c.sigma.is_some() && c.smoothing.given().is_some_and(|own| !matches!(own, Smoothing::Uniform(x) if *x > 0.0)),
        "with sigma, the smoothing is one positive factor on its square; drop the smoothing"),
    (|c| c.sigma.is_some() && c.is_log() && c.columns > 1,
        "one sigma cannot serve the logarithms of several columns; fit one at a time"),
    (|c| c.has_skew() && (c.is_circular() || c.is_log() || c.insists_on_vectors || c.sigma.is_some()),
        "a skew is for plain values without sigma: no angles, logarithms or vectors; drop one of the options"),
    // Covariates, lines, bounds and classes.
    (|c| c.covariate_axes.is_some() && !c.has_covariates(), "there is no covariate to make an axis of; give one"),
    (|c| c.drift.is_some() && !c.has_covariates() && c.height.is_none(), "a drift belongs to covariates; give one"),
    (|c| (c.has_covariates() || c.lines.is_some()) && (c.has_slopes() || c.derivative_order > 0),
        "a fit with covariates, faults or breaks neither takes nor gives derivatives; drop one of the two"),
    (|c| c.drift.is_some() && (c.is_circular() || c.has_slopes()), "a drift is for plain values without a gradient; drop it"),
    (|c| c.has_covariates() && c.sigma.is_some() && c.is_log(),
        "covariates, sigma and a logarithm do not go together; drop one of them"),
    (|c| c.has_further_axes() && c.zones.as_ref().is_some_and(|zones| zones.levels.is_none()),
        "zones are not found beside faults, breaks or covariates as axes; give them as polygons"),
    (|c| c.has_further_axes() && c.anisotropy.as_ref().is_some_and(Anisotropy::is_of_the_plane),
        "faults, breaks and covariates as axes take no direction on the map; drop the anisotropy"),
    (|c| c.lines.is_some() && c.period.is_some(), "faults and breaks do not repeat with a period; drop one of the two"),
    (|c| c.stations == Some(true) && c.time.is_none_or(|time| time >= c.dimension || c.dimension < 2),
        "stations need a place, and a coordinate of dates or one that is called time"),
    (|c| c.stations == Some(true) && (c.regions.is_some() || c.zones.is_some() || c.lines.is_some() || c.sides.is_some()),
        "stations' own levels take no regions, zones, faults, breaks or bounds; drop one of the two"),
    (|c| c.stations == Some(true) && (c.is_circular() || c.classes || c.has_slopes() || !c.vectors.is_empty()),
        "stations have no levels of angles, classes, vectors or a fit with a gradient; drop one of the two"),
    (|c| c.sides.is_some() && (c.is_circular() || c.classes || c.robust || c.has_slopes() || !c.vectors.is_empty()),
        "a value such as <1 is no angle, class, outlier, or part of a vector or a gradient; drop the option"),
    (|c| c.classes && c.columns > 1, "classes are those of one value column; choose it"),
    (|c| c.classes && (c.value_transform != Default::default() || c.has_skew() || c.robust || c.zones.is_some()),
        "classes have no limits, logarithm, period, outliers or zones; drop the option"),
    (|c| c.classes && (c.has_slopes() || c.derivative_order > 0 || c.drift.is_some()),
        "classes have no slopes; drop one of the two options"),
    // Slopes.
    (|c| c.has_slopes() && (c.has_skew() || c.calm.is_some() || c.rank.is_some() || !c.average.is_empty()),
        "a fit with a gradient does not take skew, calm, rank or average; drop one of the two"),
    (|c| c.has_slopes() && c.tolerance.is_some(), "a fit with a gradient does not take tolerance; drop one of the two"),
    (|c| c.has_slopes() && c.sigma.is_some(), "a fit with a gradient does not take sigma; drop one of the two"),
    (|c| c.has_slopes() && c.robust, "a fit with a gradient does not take robust; drop one of the two"),
    (|c| c.has_slopes() && c.is_circular(), "a fit with a gradient does not take circular; drop one of the two"),
    (|c| c.has_slopes() && matches!(c.scale, Choice::Auto),
        "a fit with a gradient does not take scale auto; drop one of the two"),
    (|c| c.has_slopes() && (c.varies_direction() || c.anisotropy.as_ref().is_some_and(Anisotropy::is_open)),
        "a fit with a gradient does not take an anisotropy that is auto or local; drop one of the two"),
];

impl Options {
    /// Refuses the first clash, for this method and so many coordinates and value columns.
    pub(crate) fn check_clashes(
        &self,
        method: Method,
        dimension: usize,
        columns: usize,
    ) -> Result<(), Error> {
        let case = Case { options: self, method, dimension, columns };
        match CLASHES.iter().find(|(holds, _)| holds(&case)) {
            Some((_, problem)) => {
                Err(Error::Invalid(problem.replace("METHOD", &method.to_string())))
            }
            None => Ok(()),
        }
    }
}
