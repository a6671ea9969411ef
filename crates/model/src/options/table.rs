//! Each option as text. The command's flags, Python's keywords and the printed flags all come from here.

use std::fmt;
use std::str::FromStr;

use meshfree_core::wording::{exact, flag};
use meshfree_saddle::Smoothing;

use super::given::{Choice, Options};
use super::text::{
    count, degree, listed, number, numbers, spelled_degree, spelled_yes_or_no, yes_or_no,
};
use crate::error::Error;
use crate::geometry::Anisotropy;
use crate::method::Method;

/// One option that text can give.
#[derive(Debug)]
#[non_exhaustive]
pub struct OptionSpec {
    /// Its name, such as `merge-distance`.
    pub name: &'static str,
    /// What stands for its value in a help text. It is empty for a switch.
    pub value: &'static str,
    /// What it does.
    pub help: &'static str,
    /// Whether it tells of the values, and not of the model.
    pub is_about_values: bool,
    set: Set,
    get: Get,
}

type Set = fn(&mut Options, &str) -> Result<(), String>;
type Get = fn(&Options) -> Option<String>;

const fn of_model(
    name: &'static str,
    value: &'static str,
    help: &'static str,
    set: Set,
    get: Get,
) -> OptionSpec {
    OptionSpec { name, value, help, is_about_values: false, set, get }
}

const fn of_values(
    name: &'static str,
    value: &'static str,
    help: &'static str,
    set: Set,
    get: Get,
) -> OptionSpec {
    OptionSpec { name, value, help, is_about_values: true, set, get }
}

/// Every option that text can give, in the order in which flags are printed.
#[rustfmt::skip]
pub const OPTIONS: &[OptionSpec] = &[
    of_model("method", "METHOD", "One of auto, global, local, pu, greedy, mls, unified, kriging [default: auto]",
        |o, text| put(&mut o.method, named(text)),
        |o| (o.method != Method::Auto).then(|| o.method.to_string())),
    of_model("kernel", "K|auto", "auto, linear, thin_plate_spline, cubic, quintic, multiquadric, inverse_multiquadric, \
        inverse_quadratic, gaussian, tension, phs:BETA, tps:K, matern:NU, wendland:K, multiquadric:BETA or \
        inverse_multiquadric:BETA",
        |o, text| { o.kernel = None; put(&mut o.kernel_name, or_auto(text, named)) },
        |o| o.kernel.as_ref().map(|own| own.built_in_name().unwrap_or("custom".into())).or(o.kernel_name.clone())),
    of_model("epsilon", "E|auto", "The shape parameter, which multiplies distances",
        |o, text| put(&mut o.epsilon, or_auto(text, number)),
        |o| o.epsilon.map(exact)),
    of_model("degree", "N", "The degree of the polynomial part, or -1 for none",
        |o, text| put(&mut o.degree, degree(text).map(Some)),
        |o| o.degree.map(spelled_degree)),
    of_model("smoothing", "S|auto", "What is added to the kernel matrix's diagonal [default: 0 with --kernel, else auto]",
        |o, text| put(&mut o.smoothing, choice(text, |text| number(text).map(Smoothing::Uniform))),
        |o| spelled(&o.smoothing, |own| if let Smoothing::Uniform(own) = own { Some(exact(*own)) } else { None })),
    of_model("weight", "W", "The weight of --method mls: wendland, gaussian, matern or interpolating",
        |o, text| put(&mut o.weight, named(text).map(Some)),
        |o| o.weight.map(|weight| weight.to_string())),
    of_model("neighbors", "K", "The sites in each stencil or patch; alone, it implies --method local",
        |o, text| put(&mut o.neighbors, count(text).map(Some)),
        |o| o.neighbors.map(|count| count.to_string())),
    of_model("tolerance", "T", "Solve --method global by iteration, until the largest residual is this share of the \
        values' range [default: 1e-6 above 10,000 sites, and a dense solve below]",
        |o, text| put(&mut o.tolerance, number(text).map(Some)),
        |o| o.tolerance.map(exact)),
    of_model("rank", "M", "Solve --method global by least squares on the kernels at M of the sites, for a smooth kernel \
        and noisy values",
        |o, text| put(&mut o.rank, count(text).map(Some)),
        |o| o.rank.map(|count| count.to_string())),
    of_model("steps", "N", "The most sites that --method greedy takes for a target",
        |o, text| put(&mut o.steps, count(text).map(Some)),
        |o| o.steps.map(|count| count.to_string())),
    of_model("threshold", "P", "Stop --method greedy once a target's power function is below this",
        |o, text| put(&mut o.threshold, number(text).map(Some)),
        |o| o.threshold.map(exact)),
    of_model("period", "P1,P2,...", "The period of each coordinate, or 0 where it has none; one alone serves all",
        |o, text| put(&mut o.period, numbers(text).map(Some)),
        |o| o.period.as_deref().map(listed)),
    of_model("log-axes", "K1,K2,...", "Measure each coordinate x as asinh(x/K), which is a logarithm above K; 0 leaves \
        it as it is",
        |o, text| put(&mut o.log_axes, numbers(text).map(Some)),
        |o| o.log_axes.as_deref().map(listed)),
    of_model("scale", "S1,S2,...|auto", "Divide each coordinate by a length before measuring distances",
        |o, text| put(&mut o.scale, choice(text, numbers)),
        |o| spelled(&o.scale, |lengths| Some(listed(lengths)))),
    of_model("anisotropy", "A", "The directions in which the field persists: auto, none, local (varying over the map), \
        ANGLE,RATIO (degrees from x towards y, and the length along over that across), or in 3-D \
        AZIMUTH,DIP,PLUNGE,RATIO,RATIO [default: none with --kernel or --scale, else auto]",
        |o, text| put(&mut o.anisotropy, named(text).map(Some)),
        |o| o.anisotropy.as_ref().map(Anisotropy::to_string)),
    of_model("geographic", "", "East and north are longitude and latitude, whatever their names, and distances are in \
        kilometres [default: degrees of arc, for columns so named or a system in degrees]",
        |o, _| put(&mut o.geographic, Ok(true)),
        |o| o.geographic.then(String::new)),
    of_model("planar", "", "Longitude and latitude are plain numbers, and lie on no sphere",
        |o, _| put(&mut o.planar, Ok(true)),
        |o| o.planar.then(String::new)),
    of_values("transform", "log", "Fit the logarithm of positive values",
        |o, text| put(&mut o.value_transform.transform, named(text)),
        |o| o.value_transform.is_log().then(|| "log".into())),
    of_values("skew", "K", "Fit the logarithm of the values' height over a floor, and give the mean. The floor is K times \
        as far below the least value as the median is above it; a negative K gives a ceiling",
        |o, text| put(&mut o.skew, number(text).map(Some)),
        |o| o.skew.map(exact)),
    of_values("circular", "PERIOD", "The values are angles with this period, such as 360",
        |o, text| put(&mut o.value_transform.period, number(text).map(Some)),
        |o| o.value_transform.period.map(exact)),
    of_values("min", "A", "No result is below this; -inf lifts a limit that the values suggest",
        |o, text| put(&mut o.value_transform.min, number(text).map(Some)),
        |o| o.value_transform.min.map(exact)),
    of_values("max", "B", "No result is above this; inf lifts a limit that the values suggest",
        |o, text| put(&mut o.value_transform.max, number(text).map(Some)),
        |o| o.value_transform.max.map(exact)),
    of_values("classes", "", "The values are codes, such as land cover; each target gets the likeliest",
        |o, _| put(&mut o.classes, Ok(true)),
        |o| o.classes.then(String::new)),
    of_values("drift", "B1,B2,...", "The slope of the values on each covariate, and then on a height among the coordinates \
        [default: found from the data]",
        |o, text| put(&mut o.drift, numbers(text).map(Some)),
        |o| o.drift.as_deref().map(listed)),
    of_values("covariate-axes", "yes|no", "Whether sites that are alike in the covariates also count as nearer to each other \
        [default: if that predicts better]",
        |o, text| put(&mut o.covariate_axes, yes_or_no(text).map(Some)),
        |o| o.covariate_axes.map(spelled_yes_or_no)),
    of_values("stations", "yes|no", "Whether each site that repeats in time has a lasting level of its own [default: if that \
        predicts better]",
        |o, text| put(&mut o.stations, yes_or_no(text).map(Some)),
        |o| o.stations.map(spelled_yes_or_no)),
    of_values("robust", "", "Leave out values that their neighbours contradict",
        |o, _| put(&mut o.robust, Ok(true)),
        |o| o.robust.then(String::new)),
    of_model("merge-distance", "D", "Merge sites within this distance [default: only those that coincide, or very nearly]",
        |o, text| put(&mut o.merge_distance, number(text).map(Some)),
        |o| o.merge_distance.map(exact)),
    of_model("no-guard", "", "Keep values that swing far outside the data",
        |o, _| put(&mut o.unguarded, Ok(true)),
        |o| o.unguarded.then(String::new)),
    of_model("calm", "R", "Level off beyond the samples' range where the fit is in doubt, and within R such ranges \
        everywhere; keep each gross outlier's effect local [default: chosen, if the kernel is]",
        |o, text| put(&mut o.calm, number(text).map(Some)),
        |o| o.calm.map(exact)),
    of_model("average", "FITS", "Average with other fits, each WEIGHT/KERNEL/EPSILON/DEGREE/SMOOTHING and any of /skew=K, \
        /scale=S1,S2 and /anisotropy=A, with + between them [default: chosen, if the kernel is]",
        |o, text| put(&mut o.average, named(text)),
        |o| (!o.average.is_empty()).then(|| o.average.to_string())),
];

fn put<T>(field: &mut T, value: Result<T, String>) -> Result<(), String> {
    *field = value?;
    Ok(())
}

fn named<T: FromStr<Err: ToString>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: T::Err| error.to_string())
}

fn or_auto<T>(text: &str, parse: fn(&str) -> Result<T, String>) -> Result<Option<T>, String> {
    (!text.eq_ignore_ascii_case("auto"))
        .then(|| parse(text).map_err(|problem| problem + "; give a number or `auto`"))
        .transpose()
}

fn choice<T>(text: &str, parse: fn(&str) -> Result<T, String>) -> Result<Choice<T>, String> {
    Ok(or_auto(text, parse)?.map_or(Choice::Auto, Choice::Given))
}

fn spelled<T>(choice: &Choice<T>, spell: fn(&T) -> Option<String>) -> Option<String> {
    match choice {
        Choice::Unset => None,
        Choice::Auto => Some("auto".to_owned()),
        Choice::Given(value) => spell(value),
    }
}

impl Options {
    /// Sets the option of this name, from its text. A switch takes any.
    pub fn set(&mut self, name: &str, text: &str) -> Result<(), Error> {
        let spec = OPTIONS.iter().find(|spec| spec.name == name);
        let spec = spec.ok_or_else(|| Error::Invalid(format!("there is no option `{name}`")))?;
        (spec.set)(self, text)
            .map_err(|problem| Error::Invalid(format!("{}: {problem}", flag(name, None))))
    }

    /// Whether text has given this option, or could have.
    pub fn has(&self, name: &str) -> bool {
        OPTIONS.iter().any(|spec| spec.name == name && (spec.get)(self).is_some())
    }

    /// The name and the text of each option that is set, as [`set`](Self::set) takes them.
    pub fn spelled(&self) -> Vec<(&'static str, String)> {
        OPTIONS.iter().filter_map(|spec| Some((spec.name, (spec.get)(self)?))).collect()
    }

    /// These options for sites in other units, where one unit of each coordinate is so many of the new ones.
    #[must_use]
    pub fn in_units(mut self, units: &[f64]) -> Self {
        if units.iter().all(|&unit| unit == 1.0) {
            return self;
        }
        // Any further axes are those of covariates or lines, which have no unit.
        let axes = self.scale.given().map_or(0, Vec::len).max(units.len());
        let units =
            &units.iter().copied().chain(std::iter::repeat(1.0)).take(axes).collect::<Vec<_>>()[..];
        let converted = |lengths: &[f64]| {
            lengths.iter().zip(units).map(|(length, unit)| length * unit).collect()
        };
        // A logarithm has no unit.
        let knees = self.log_axes.take();
        let scaled = |lengths: Option<&Vec<f64>>| {
            let unit = |axis: usize| {
                if knees.as_ref().is_some_and(|knees| knees[axis] > 0.0) {
                    1.0
                } else {
                    units[axis]
                }
            };
            (0..units.len()).map(|axis| lengths.map_or(1.0, |all| all[axis]) * unit(axis)).collect()
        };
        self.scale = Choice::Given(scaled(self.scale.given()));
        for member in &mut self.average.0 {
            member.scale = Some(scaled(member.scale.as_ref()));
        }
        self.log_axes = knees.as_deref().map(converted);
        self.period = self.period.as_deref().map(converted);
        if let [unit] = units {
            self.merge_distance = self.merge_distance.map(|distance| distance * unit);
        }
        self
    }
}

impl fmt::Display for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spell =
            |(name, text): (&str, String)| flag(name, Some(&*text).filter(|text| !text.is_empty()));
        f.write_str(&self.spelled().into_iter().map(spell).collect::<Vec<_>>().join(" "))
    }
}
