//! What is open in the methods that fit a kernel and polynomials through the samples.

use std::sync::Arc;

use meshfree_kernels::{AnyKernel, Gaussian, Matern, Power, Tension, ThinPlate};

use crate::error::Error;
use crate::geometry::is_flat;
use crate::holdout::holes::Scales;
use crate::search::{self, Chosen, Open, Task};
use crate::settings::Settings;

/// The roughest Matérn kernel of half-integer order that has derivatives of this order.
pub(super) fn matern_for(order: usize) -> Result<AnyKernel, Error> {
    Ok(Matern::new(order.div_ceil(2) as f64 + 0.5)?.into())
}

/// The settings where nothing can be searched, and what is open.
pub(super) fn opening(task: &Task<'_>) -> Result<(Settings, Open), Error> {
    let (options, sites) = (task.options, task.samples.sites.view());
    let kernel = task.kernel_or(|| {
        // Three sites in a row show no slope across it.
        let is_flat = !search::has_evidence(task)
            && is_flat(sites, task.geometry.given_dimension(sites.ncols()))?;
        let has_planes = options.degree.map_or(!is_flat, |degree| degree >= Some(1));
        Ok(match (has_planes, options.derivative_order) {
            (false, 0) => Power::LINEAR.into(),
            (true, 0 | 1) => ThinPlate::CLASSIC.into(),
            (true, 2) => Power::CUBIC.into(),
            (_, order) => matern_for(order)?,
        })
    })?;
    let start = task.start(task.shaped(kernel)?);
    let mut open = Open::for_named(task, &start);
    if options.leaves_kernel_open() {
        open.kernels = vec![
            Tension.into(),
            Matern::new(1.5)?.into(),
            Matern::new(2.5)?.into(),
            Matern::new(4.5)?.into(),
            Gaussian.into(),
        ];
        open.kernels.retain(|kernel| {
            kernel.check_order(options.derivative_order).is_ok()
                && (kernel.cpd_order() == 0 || options.degree != Some(None))
        });
        open.stretch = true;
    }
    Ok((start, open))
}

/// The choice for a fit of the nearest sites. It sees across a gap only if a plane makes it reach there.
pub(super) fn short_sighted(task: &Task<'_>) -> Result<Vec<Chosen>, Error> {
    let (mut start, mut open) = opening(task)?;
    if !task.options.leaves_kernel_open() {
        return search::choose(task, &start, &open);
    }
    let scales = Arc::new(Scales::new(task.samples.sites.view())?);
    if scales.have_gaps() {
        open.kernels.truncate(1);
        (start.kernel, open.degree) = (task.shaped(open.kernels[0].clone())?, false);
        start.degree = task.options.degree.unwrap_or(Some(1));
    }
    search::choose_among(task, &start, &open, Some(scales))
}
