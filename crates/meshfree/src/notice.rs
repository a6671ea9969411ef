//! What the user should know of an input or a result.

use meshfree_core::wording::{Wording, exact};

/// Something that a user should know. A front end [describes](Self::describe) it in its own words for options.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Notice {
    /// How a dataset was understood.
    Data(meshfree_data::Notice),
    /// What a fit did or found.
    Fit(meshfree_model::Notice),
    /// What a format will lose, in its writer's words.
    Format(String),
    /// Derivatives were asked for at targets in another system or unit.
    ForeignDerivatives,
    /// This operator is not along this axis, though the axis is called y.
    Misnamed(String, String),
    /// This many sites were too many for SciPy's dense solve, and an iteration left this residual.
    Iterated(usize, f64),
    /// No target has a result.
    AllEmpty,
    /// The results have this range, and never reach these levels.
    Unreached((f64, f64), Vec<f64>),
    /// This many targets lie outside a domain, or lack a coordinate.
    Outside(usize),
    /// The estimated error of a solution in a domain is this share of its range, which is over the tolerance.
    Inexact(f64),
    /// A scheme of closest points was asked for on a mesh.
    Creases,
    /// This spacing is too coarse for a surface's shape, and the second would do, if any does.
    CoarseForShape(f64, Option<f64>),
    /// This spacing is too coarse for a solution that changes over the second length.
    CoarseForDetail(f64, f64),
    /// The largest eigenvalues may be off by this share.
    ShortWaves(f64),
    /// Time steps of twice the length give another result.
    DependsOnSteps,
}

impl From<meshfree_data::Notice> for Notice {
    fn from(notice: meshfree_data::Notice) -> Self {
        Self::Data(notice)
    }
}

impl From<meshfree_model::Notice> for Notice {
    fn from(notice: meshfree_model::Notice) -> Self {
        Self::Fit(notice)
    }
}

impl Notice {
    /// The message, in a front end's words for rows and options.
    pub fn describe(&self, wording: &Wording<'_>) -> String {
        let option = |name| wording.option(name);
        match self {
            Self::Data(notice) => notice.describe(wording),
            Self::Fit(notice) => notice.describe(wording),
            Self::Format(warning) => warning.clone(),
            Self::ForeignDerivatives => {
                "the derivatives are along the samples' axes and in their units, not the targets'"
                    .to_owned()
            }
            Self::Misnamed(operator, axis) => format!(
                "{operator} is not taken along {axis}: with no coordinate that runs east, x, y and z are the coordinates in their order"
            ),
            Self::Iterated(sites, residual) => format!(
                "{sites} sites are too many for a dense solve here, so the fit is iterative, with a residual of {residual:.1e} of the values' range"
            ),
            Self::AllEmpty => format!(
                "every target is empty; check {} or {}",
                option("clip"),
                option("max-distance")
            ),
            Self::Unreached((low, high), levels) => format!(
                "the results run from {low:.4e} to {high:.4e}, and never reach the level {}",
                levels.iter().copied().map(exact).collect::<Vec<_>>().join(" or ")
            ),
            Self::Outside(count) => format!(
                "left {count} of the targets empty, which lie outside the domain or lack a coordinate"
            ),
            Self::Inexact(share) => format!(
                "the estimated error is {share:.1e} of the range, which is over {}; to reach that takes a finer {}, or more unknowns than are affordable",
                option("tolerance"),
                option("spacing")
            ),
            Self::Creases => format!(
                "closest points jump at the creases of a mesh, and the error there does not shrink with {}; {} is right on them",
                option("dx"),
                wording.set("method", "auto")
            ),
            Self::CoarseForShape(dx, finer) => format!(
                "{} is too coarse for the surface's curvature or thickness in places, which lowers the accuracy there; {}",
                wording.set("dx", dx),
                finer.map_or("a mesh of it would do better".to_owned(), |finer| format!(
                    "try {}",
                    wording.set("dx", finer)
                ))
            ),
            Self::CoarseForDetail(dx, detail) => {
                format!(
                    "the solution may change over {detail:.1e}, which {} cannot show; lower it",
                    wording.set("dx", dx)
                )
            }
            Self::ShortWaves(share) => format!(
                "the largest eigenvalues may be off by up to {:.0}%; lower {}",
                100.0 * share,
                option("dx")
            ),
            Self::DependsOnSteps => format!(
                "steps of twice the length give another result, so this one may depend on its steps too; give a smaller {}",
                option("dt")
            ),
        }
    }
}

/// The notices of a layer, as these.
pub(crate) fn notices<T: Into<Notice>>(own: impl IntoIterator<Item = T>) -> Vec<Notice> {
    own.into_iter().map(Into::into).collect()
}
