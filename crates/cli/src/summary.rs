//! The notes on what was made of the samples, and on the model, whose parts may differ in their settings.

use meshfree::data::Survey;
use meshfree::data::text::abridged;
use meshfree::{Model, PartSettings};

use crate::console::Console;

/// The parts that standard error lists. `validate --json` has them all.
const LISTED: usize = 12;

/// Whether one line of flags would be wrong for some of the model.
pub(crate) fn differ(model: &Model) -> bool {
    let flags = model.settings().to_string();
    model.parts().any(|part| part.settings.to_string() != flags)
}

/// The names of a part's value columns.
pub(crate) fn values(model: &Model, part: &PartSettings<'_>) -> Vec<String> {
    part.columns.iter().map(|&column| model.names()[column].clone()).collect()
}

pub(crate) fn note_samples(survey: &Survey, console: &Console) {
    let (dataset, chosen) = (&survey.origin, &survey.selection);
    let source = &dataset.source;
    console.note(format_args!(
        "{source}: {} rows; coordinates {}; values {}",
        survey.sites.nrows(),
        dataset.listed(&chosen.coordinates),
        dataset.listed(&chosen.values)
    ));
    if let (Some(from), Some(to)) = (&survey.brought_from, survey.coordinates.reference().crs()) {
        console.note(format_args!("{source}: brought from {from} to {}", to.name()));
    }
    if let Some(sides) = &survey.sides {
        let count = sides.iter().filter(|side| side.is_ne()).count();
        console
            .note(format_args!("{source}: {count} of the values are bounds, which the map keeps"));
    }
    if !chosen.gradient.is_empty() {
        let pair = |(&column, axis): (&usize, String)| {
            format!("{} along {axis}", dataset.listed(&[column]))
        };
        console.note(format_args!(
            "slopes: {}",
            abridged(chosen.gradient.iter().zip(survey.coordinates.names()).map(pair))
        ));
    }
}

/// Notes the sphere, a line for each part if they differ, and how an iteration ended.
pub(crate) fn note_model(model: &Model, console: &Console) {
    if model.settings().sphere.is_some_and(|sphere| !sphere.is_in_kilometres) {
        console
            .note("longitude and latitude lie on the sphere, and distances are in degrees of arc");
    }
    if differ(model) {
        note_parts(model, console);
    }
    if let Some(worst) = model.convergence() {
        console.note(format_args!(
            "solved in {} iterations to a residual of {:.1e} of the values' range, checked by direct sums",
            worst.iterations,
            worst.share()
        ));
    }
}

fn note_parts(model: &Model, console: &Console) {
    console.note("those are the settings of the largest part; each has its own:");
    for part in model.parts().take(LISTED) {
        let region = part.region.map_or_else(String::new, |region| format!(" in region {region}"));
        let values = abridged(values(model, &part).into_iter());
        console.note(format_args!("  {values}{region}: {}", model.flags_for(part.settings)));
    }
    if model.parts().count() > LISTED {
        console.note(format_args!("  and {} more", model.parts().count() - LISTED));
    }
}
