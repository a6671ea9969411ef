//! A fit as named arrays.

use meshfree_local::Patch;
use meshfree_saddle::Expansion;
use ndarray::{Array2, ArrayView2, Axis};

use crate::clean::Samples;
use crate::engine::Engine;
use crate::part::Part;

fn stack<'a>(columns: usize, blocks: impl Iterator<Item = ArrayView2<'a, f64>>) -> Array2<f64> {
    let entries: Vec<f64> = blocks.flat_map(|block| block.into_iter().copied()).collect();
    Array2::from_shape_vec((entries.len() / columns.max(1), columns), entries).unwrap_or_default()
}

fn rows(columns: usize, entries: impl Iterator<Item = f64>) -> Array2<f64> {
    stack(
        columns,
        std::iter::once(ndarray::aview1(&entries.collect::<Vec<_>>()).insert_axis(Axis(0))),
    )
}

/// The arrays of a run of expansions, under names that start with `prefix`.
fn expansions(
    prefix: &str,
    fits: &[&Expansion],
    (dimension, columns): (usize, usize),
) -> [(String, Array2<f64>); 3] {
    let frames =
        fits.iter().flat_map(|fit| fit.frame().centre().iter().chain(fit.frame().scale()).copied());
    [
        (
            format!("{prefix}coefficients"),
            stack(columns, fits.iter().map(|fit| fit.coefficients())),
        ),
        (format!("{prefix}polynomial"), stack(columns, fits.iter().map(|fit| fit.polynomial()))),
        (format!("{prefix}frames"), rows(2 * dimension, frames)),
    ]
}

/// The kind of a part's fit, and its arrays.
pub(super) fn arrays(part: &Part) -> (&'static str, Vec<(String, Array2<f64>)>) {
    let Samples { sites, values, shares, .. } = &part.samples;
    let (shape, named) =
        ((sites.ncols(), values.ncols()), |name: &str, array| (name.to_owned(), array));
    let mut arrays = vec![
        named("sites", sites.clone()),
        named("values", values.clone()),
        named("shares", rows(1, shares.iter().copied())),
    ];
    let kind = match &part.engine {
        Engine::Local(_) => "local",
        Engine::Dense(dense) => {
            arrays.extend(expansions("", &[dense.expansion()], shape));
            "dense"
        }
        Engine::Partition(partition) => {
            let patches = || partition.patches().iter();
            arrays.push(named(
                "patches",
                rows(
                    2,
                    patches().flat_map(|patch| {
                        [patch.nodes().len() as f64, f64::from(patch.backup().is_some())]
                    }),
                ),
            ));
            arrays.push(named(
                "boxes",
                rows(3 * shape.0, patches().flat_map(Patch::sides).flatten()),
            ));
            arrays.push(named(
                "nodes",
                rows(1, patches().flat_map(Patch::nodes).map(|&node| f64::from(node))),
            ));
            arrays.extend(expansions("", &patches().map(Patch::fit).collect::<Vec<_>>(), shape));
            arrays.extend(expansions(
                "backup_",
                &patches().filter_map(Patch::backup).collect::<Vec<_>>(),
                shape,
            ));
            "partition"
        }
        Engine::Unified(unified) => {
            let (basis, coefficients, polynomial) = unified.parts();
            arrays.extend([
                named("coefficients", coefficients.clone()),
                named("polynomial", polynomial.clone()),
                named("frames", basis.parts().0.clone().insert_axis(Axis(0))),
            ]);
            arrays.extend(
                basis
                    .parts()
                    .1
                    .iter()
                    .enumerate()
                    .map(|(degree, step)| (format!("recurrence{degree}"), step.clone())),
            );
            "unified"
        }
    };
    (kind, arrays)
}
