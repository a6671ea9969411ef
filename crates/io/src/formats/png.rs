//! Pictures.

use crate::driver::{Driver, Holds};
use crate::layout::{Layout, Results};
use crate::{Error, Output, picture};

/// More panels than this are too small to read.
const MAX_PANELS: usize = 16;

pub(crate) const DRIVER: Driver = Driver {
    name: "PNG",
    extensions: &["png"],
    holds: Holds::Picture,
    fault: |layout| {
        (layout.results.len() > MAX_PANELS)
            .then_some("a picture shows at most 16 results; choose fewer with --values")
            .or_else(|| {
                layout.look.fault(layout.grid().is_some_and(|grid| {
                    grid.counts().iter().filter(|&&count| count > 1).count() > 1
                }))
            })
    },
    write,
    ..Driver::NONE
};

/// A surface or a cloud in space is shaded, and anything else is a plot or a map.
fn write(layout: &Layout, output: &mut Output, results_of: Results<'_>) -> Result<(), Error> {
    let Some(mesh) =
        layout.mesh.as_deref().filter(|mesh| mesh.is_surface() && layout.axes.len() == 3)
    else {
        return picture::write(layout, output, results_of);
    };
    let results = layout.whole(results_of)?;
    let fields: Vec<_> = layout
        .results
        .iter()
        .zip(results.columns())
        .map(|(name, values)| (&**name, values.to_vec()))
        .collect();
    picture::write_shaded(&mesh.points, &mesh.triangles(), &fields, &layout.look, output)
}
