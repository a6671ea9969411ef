//! `kriging`: one global fit, with the likeliest Matérn covariance and noise.

use meshfree_kernels::{AnyKernel, Matern};
use meshfree_saddle::Space;

use super::{Definition, global, spline, whole};
use crate::error::Error;
use crate::search::{self, Chosen, Open, Task};

pub(super) const DEFINITION: Definition = Definition { choose, fit: whole::fit, load: whole::load };

fn choose(task: &Task<'_>) -> Result<Vec<Chosen>, Error> {
    global::check_kernel(task)?;
    let options = task.options;
    let kernel = task.kernel_or(|| spline::matern_for(options.derivative_order))?;
    // Ordinary kriging: the mean is unknown, even where the kernel needs no polynomial.
    let degree = options.degree.unwrap_or(Space::new(kernel.clone()).degree().max(Some(0)));
    let start = task.settings(task.shaped(kernel)?, degree);
    let mut open = Open { degree: false, ..Open::for_named(task, &start) };
    for order in [1.5, 2.5] {
        let kernel = AnyKernel::from(Matern::new(order)?);
        if options.leaves_kernel_open() && kernel.smoothness() > start.kernel.smoothness() {
            open.kernels.push(kernel);
        }
    }
    let mut groups = search::choose(task, &start, &open)?;
    groups.iter_mut().for_each(|group| global::make_calm(task, group));
    Ok(groups)
}
