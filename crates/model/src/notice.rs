//! What a model did to the data or found in it, for the user to know.

use std::fmt;
use std::mem::discriminant;

use meshfree_core::wording::{Wording, counted};

/// This much smoothing keeps the matrix of a flat kernel definite through rounding.
pub(crate) const JITTER: f64 = 1e-13;

/// On up to this many sites a global fit adds a jitter if it must, so a search need not name it. On more,
/// finding that out would take longer than the fit.
pub(crate) const JITTERED_SITES: usize = 500;

/// Something that a user should know about a fit or its results. Rows count from zero.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Notice {
    /// Rows without their coordinates, their region or any value were left out.
    Skipped {
        /// How many.
        rows: usize,
        /// The first of them.
        first: usize,
    },
    /// This many missing values were left out of their own column alone.
    MissingValues(usize),
    /// Sites that coincide, or nearly, became one with their mean value.
    Merged {
        /// The rows merged into an earlier one.
        repeats: usize,
        /// The merged sites whose values differ.
        disagreeing: usize,
        /// The rows of the first few of those.
        examples: Vec<Vec<usize>>,
    },
    /// One axis spans this many times as much as another.
    UnevenAxes(f64),
    /// The sites lie in a line, a plane or another flat of this many directions.
    Flat(usize),
    /// The degree given is below this one, which the kernel needs.
    LowDegree(usize),
    /// The fit misses its own data by this much.
    Residual(f64),
    /// The guard replaced wild values at this many targets.
    Repaired(usize),
    /// The sites could not support the degree at some targets.
    Lowered {
        /// How many.
        targets: usize,
        /// The first of them.
        first: usize,
        /// The lowest degree used.
        degree: Option<usize>,
    },
    /// The kernel matrix was singular to rounding at this many targets.
    IllConditioned(usize),
    /// This many targets lack a coordinate, or have a region without samples, and got no result.
    Unanswered(usize),
    /// The power function is infinite at this many targets.
    Unbounded(usize),
    /// This many neighbours end before the weight of moving least squares does, so the field jumps.
    CutOff(usize),
    /// The kernel given to moving least squares sets its power function, and not its values.
    KernelOnlyBounds,
    /// The smoothing was to be chosen, but there are too few sites, so there is none.
    TooFewToChoose,
    /// A derivative of this order was not named before the fit, whose choice then lacks it at the sites.
    TooRough(usize),
    /// An iterative fit stopped short of its tolerance.
    Unconverged {
        /// Its largest residual, over the values' range.
        reached: f64,
        /// The residual that was asked for, over the values' range.
        tolerance: f64,
    },
    /// One axis spans this many times as much as another, so their lengths were chosen from the data.
    Rescaled(f64),
    /// Rows have a value that their neighbours contradict.
    Outliers {
        /// How many.
        rows: usize,
        /// The first few.
        examples: Vec<usize>,
        /// Whether a robust fit left those values out.
        left_out: bool,
    },
    /// Rows have a value below the minimum or above the maximum that was given.
    BeyondLimits {
        /// How many.
        rows: usize,
        /// The first of them.
        first: usize,
    },
    /// The result is negative at this many targets, though no sample is.
    Negative(usize),
    /// At this many targets the result leaves the samples' range by more than that range, and was kept.
    Extrapolated(usize),
    /// This many targets lie farther from the sites' box than that is wide.
    Far(usize),
    /// A dense system was singular to rounding, and was fitted by the leading functions of its orthonormal basis.
    Truncated {
        /// How many of them.
        functions: usize,
        /// The sites, for each of which there is one in all.
        sites: usize,
    },
    /// A small dense system was singular to rounding, and was solved with a jitter on its diagonal.
    #[serde(rename = "traced")]
    Jittered,
    /// The weights of this many formulas are far larger than well-spread nodes would need, or
    /// their stencils cover much of a thin region's width.
    Poor(usize),
    /// The slopes make held-out values this many times worse.
    Contradicted(f64),
    /// The map does not keep the bounds of some rows, which the values round them contradict.
    BoundsBroken {
        /// How many.
        rows: usize,
        /// The first of them.
        first: usize,
    },
    /// The zones that were given put all the sites into one.
    OneZone,
    /// Jumps were looked for, and part the sites into zones.
    Zones {
        /// How many; 1 if no jump was found.
        zones: usize,
        /// The usual size of the least clear jump, over the error with which either side predicts its own sites.
        clarity: f64,
        /// The share of the links across that border which show a jump.
        shown: f64,
    },
    /// This many sites lie at a jump that closes off no zone.
    OpenJump(usize),
    /// This many targets lie between the sites of two zones that were found, and may belong to either.
    Doubtful(usize),
}

/// Adds a part's notices to a model's: each once, and only the largest residual of each kind.
pub(crate) fn add_notices(all: &mut Vec<Notice>, more: Vec<Notice>) {
    for notice in more {
        let is_new = !all.contains(&notice);
        let earlier =
            all.iter_mut().find(|earlier| discriminant(*earlier) == discriminant(&notice));
        match (earlier, &notice) {
            (Some(Notice::Residual(largest)), Notice::Residual(miss))
            | (
                Some(Notice::Unconverged { reached: largest, .. }),
                Notice::Unconverged { reached: miss, .. },
            ) => *largest = largest.max(*miss),
            _ if is_new => all.push(notice),
            _ => {}
        }
    }
}

/// Zones are sure if their jumps are this clear, along this share of the border.
const SURE_CLARITY: f64 = 15.0;
const SURE_SHARE: f64 = 0.8;

const SHARPEN: &str =
    "raise epsilon, add smoothing, or take a rougher kernel such as thin_plate_spline";

impl Notice {
    /// The message, in a front end's words for rows and options.
    pub fn describe(&self, wording: &Wording<'_>) -> String {
        let (noun, number, option) =
            (wording.noun(), |row| wording.number(row), |name| wording.option(name));
        let targets = |count: &usize| counted(*count, "target");
        match self {
            Self::Skipped { rows, first } => format!(
                "skipped {} with a missing coordinate or value, the first at {noun} {}",
                counted(*rows, "row"),
                number(*first)
            ),
            Self::MissingValues(count) => {
                format!("left {} out of their own columns", counted(*count, "missing value"))
            }
            Self::Merged { repeats, disagreeing, examples } => {
                merged(*repeats, *disagreeing, examples, noun, number)
            }
            Self::UnevenAxes(ratio) => format!(
                "one axis spans {ratio:.1e} times as much as another, which then hardly counts in \
                 distances; if their units differ, rescale them or use {}",
                wording.set("scale", "auto")
            ),
            Self::Rescaled(ratio) => format!(
                "one axis spans {ratio:.1e} times as much as another, so their lengths were chosen \
                 from the data, as with {}; {} keeps them as they are",
                wording.set("scale", "auto"),
                wording.set("anisotropy", "none")
            ),
            Self::Flat(0) => "there is one site, so the result is constant".to_owned(),
            Self::Flat(1) => "the sites span only one direction: they lie on a line, and say \
                              nothing about change across it"
                .to_owned(),
            Self::Flat(directions) => format!(
                "the sites span only {directions} directions, and say nothing about change in \
                 the others"
            ),
            Self::LowDegree(needed) => format!(
                "the kernel needs degree {needed} or more; below that the fit may be singular, and \
                 has no error bound"
            ),
            Self::Residual(residual) => format!(
                "the system is ill-conditioned, and the fit misses its own data by a residual of \
                 up to {residual:.2e}; {SHARPEN}"
            ),
            Self::Repaired(count) => format!(
                "repaired {} where the fit swung wildly or lay in a gap, with wider stencils or a \
                 lower order; {} keeps the raw values",
                targets(count),
                option("no-guard")
            ),
            Self::Lowered { targets: count, first, degree } => format!(
                "lowered the degree to {} at {}, the first at {noun} {}: the sites there do not \
                 spread in enough directions",
                degree.map_or(-1, |degree| degree as i64),
                targets(count),
                number(*first)
            ),
            Self::IllConditioned(count) => format!(
                "the system is ill-conditioned at {}, so their results may have few correct \
                 digits; {SHARPEN}",
                targets(count)
            ),
            Self::Unanswered(count) => format!(
                "left {} empty, for a missing coordinate or covariate, or a region or zone without samples",
                targets(count)
            ),
            Self::Unbounded(count) => format!(
                "the power function is infinite at {}: the kernel is too rough for the operator, \
                 or the degree too low for the kernel",
                targets(count)
            ),
            Self::CutOff(neighbors) => format!(
                "the weight reaches past the {neighbors} nearest sites, so the field jumps where \
                 they change; drop {} to take every site that it reaches",
                option("neighbors")
            ),
            Self::KernelOnlyBounds => format!(
                "here the kernel only sets the power function; the values of mls follow {}, {} and {}",
                option("weight"),
                option("epsilon"),
                option("degree")
            ),
            Self::TooFewToChoose => {
                "the sites are too few to choose a smoothing, so there is none; give a number"
                    .to_owned()
            }
            Self::TooRough(order) => format!(
                "the model's kernel was chosen for its values, and has no derivative of order \
                 {order} at the sites; name the derivative when fitting, or give a smoother kernel"
            ),
            Self::Unconverged { reached, tolerance } => format!(
                "the iteration stopped at a residual of {reached:.1e} of the values' range, short \
                 of the tolerance {tolerance:e}: the system is too ill-conditioned for more; add \
                 smoothing, merge close sites with {}, or take a rougher kernel",
                option("merge-distance")
            ),
            Self::Outliers { rows, examples, left_out } => {
                let listed: Vec<_> =
                    examples.iter().map(|&row| format!("{noun} {}", number(row))).collect();
                let more = if *rows > examples.len() { ", …" } else { "" };
                let (outliers, listed) = (counted(*rows, "outlier"), listed.join(", "));
                if *left_out {
                    return format!("left out {outliers}, at {listed}{more}");
                }
                format!(
                    "found {outliers}, far from all the values nearby, at {listed}{more}; the map keeps \
                     every value, so if that is a mistake, correct it or give {}",
                    option("robust")
                )
            }
            Self::BeyondLimits { rows, first } => format!(
                "the values lie beyond {} or {} in {}, the first at {noun} {}; they are \
                 fitted, but the results keep to the limits",
                option("min"),
                option("max"),
                counted(*rows, "row"),
                number(*first)
            ),
            Self::Negative(count) => format!(
                "the result is negative at {}, though no sample is; if it cannot be, give {}, \
                 or {} for values that are never 0",
                targets(count),
                wording.set("min", 0),
                wording.set("transform", "log")
            ),
            Self::Far(count) => format!(
                "found {} far from every sample, where the result is a guess; check that both have \
                 the same units, coordinate system and order of columns, or give {}",
                targets(count),
                option("max-distance")
            ),
            Self::Truncated { functions, sites } => format!(
                "the system is ill-conditioned, so the fit takes the {functions} leading functions of its \
                 orthonormal basis, and drops the {} that rounding hides; for all of them, {SHARPEN}",
                sites.saturating_sub(*functions)
            ),
            Self::Jittered => format!(
                "the system is ill-conditioned, so it was solved with a smoothing of {:e}; to do without, {SHARPEN}",
                JITTER
            ),
            Self::Poor(count) => format!(
                "the weights are poor at {}: they magnify every error, since the nodes \
                 hardly spread in some direction; rescale the coordinates, give more neighbors, or lower the degree",
                targets(count)
            ),
            Self::Contradicted(ratio) => format!(
                "the gradient contradicts the values, which are predicted {ratio:.1} times better without it; \
                 check the order of its columns, their signs and their units"
            ),
            Self::BoundsBroken { rows, first } => format!(
                "the map breaks the bound of {}, the first at {noun} {}, since the values there contradict it; check them",
                counted(*rows, "row"),
                number(*first)
            ),
            Self::OneZone => {
                "all the sites lie in one zone; check the zones' units and coordinate system"
                    .to_owned()
            }
            Self::Zones { zones: ..2, .. } => {
                "found no jump that closes off a zone, so all the sites are fitted as one"
                    .to_owned()
            }
            Self::Zones { zones, clarity, shown } => format!(
                "found {zones} zones, {}: the least clear jump is {clarity:.1e} times the error on either side, \
                 and shows along {:.0}% of its border",
                if *clarity > SURE_CLARITY && *shown > SURE_SHARE {
                    "with confidence"
                } else {
                    "but is not sure of them"
                },
                100.0 * shown
            ),
            Self::OpenJump(count) => format!(
                "the values jump at {} where no zone is closed off, and the fit smears that; for a fault that \
                 ends, give polygons as the zones",
                counted(*count, "site")
            ),
            Self::Doubtful(count) => format!(
                "the zone is in doubt at {}, between the sites of two, where the result may be off by the \
                 whole jump; {} allows for that",
                targets(count),
                option("std")
            ),
            Self::Extrapolated(count) => format!(
                "the result lies far outside the samples' range at {}, where it continues their \
                 trend; {} tells how far to trust it",
                targets(count),
                option("std")
            ),
        }
    }
}

fn merged(
    repeats: usize,
    disagreeing: usize,
    examples: &[Vec<usize>],
    noun: &str,
    number: impl Fn(usize) -> usize,
) -> String {
    /// The rows of one site that a message lists.
    const LISTED: usize = 4;
    let repeats = counted(repeats, "repeated site");
    let merged = format!("merged {repeats} (duplicate or nearly so), taking the mean");
    if disagreeing == 0 {
        return merged;
    }
    let list = |rows: &Vec<usize>| {
        let numbers: Vec<_> =
            rows.iter().take(LISTED).map(|&row| number(row).to_string()).collect();
        numbers.join(" and ")
    };
    let listed = examples.iter().map(list).collect::<Vec<_>>().join(", ");
    let more = if disagreeing > examples.len() { ", …" } else { "" };
    let sites = counted(disagreeing, "site");
    format!("{merged}; the values disagree at {sites}: {noun}s {listed}{more}")
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(&Wording::default()))
    }
}
