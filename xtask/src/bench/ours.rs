//! Our side of each benchmark. The peers' sides are in `peers/measure.py`.

use anyhow::Result;
use meshfree::global::{Dense, Kriging, Unified};
use meshfree::io::{Field, Format, Layout, Output, ReadOptions, Rows, Table};
use meshfree::kernels::{AnyKernel, Matern, Power, ThinPlate, Wendland};
use meshfree::local::{Greedy, Local, Method, Mls, Patches, Profile, Request};
use meshfree::pde::{Discretization, Scheme, Sphere, Stepping};
use meshfree::saddle::Space;
use meshfree::{Operator, Weights};
use ndarray::{Array2, ArrayView1, ArrayView2, Axis};
use std::time::Instant;

use super::inputs::{Inputs, Outcome};

pub(super) fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let start = Instant::now();
    let result = work()?;
    Ok((start.elapsed().as_secs_f64(), result))
}

pub(super) fn local(inputs: &Inputs, method: impl Into<Method>) -> Outcome {
    timed(|| {
        Ok(Local::new(inputs.sites.view(), method)?
            .recover(inputs.values.view(), inputs.targets.view(), &Request::new())?
            .values)
    })
}

/// The work of `local` by the command, from CSV to `.npy`.
pub(super) fn local_command(inputs: &Inputs) -> Outcome {
    let [samples, grid] =
        ["table.csv", "grid.npy"].map(|name| inputs.folder.join(name).display().to_string());
    let row =
        |(site, value): (ArrayView1<'_, f64>, &f64)| format!("{},{},{value}\n", site[0], site[1]);
    let rows: String = inputs.sites.rows().into_iter().zip(&inputs.values).map(row).collect();
    std::fs::write(&samples, format!("x,y,value\n{rows}"))?;
    let options = format!(
        "--kernel thin_plate_spline --neighbors 30 --grid {} --bounds 0,1,0,1 -q",
        inputs.targets.nrows().isqrt()
    );
    let words = ["meshfree", "interpolate", &samples, "-o", &grid].into_iter();
    let (seconds, code) = timed(|| Ok(meshfree_cli::run(words.chain(options.split(' ')))))?;
    anyhow::ensure!(code == 0, "the command failed");
    let values: Array2<f64> = ndarray_npy::read_npy(grid)?;
    Ok((seconds, values.into_shape_with_order((inputs.targets.nrows(), 1))?))
}

pub(super) fn dense(inputs: &Inputs) -> Result<Dense> {
    Ok(Dense::fit(&Space::new(ThinPlate::CLASSIC), inputs.sites.view(), inputs.values.view())?)
}

/// The fit alone is timed.
pub(super) fn dense_fit(inputs: &Inputs) -> Outcome {
    let (seconds, fit) = timed(|| dense(inputs))?;
    Ok((seconds, evaluate(&fit, inputs)?))
}

pub(super) fn evaluate(fit: &Dense, inputs: &Inputs) -> Result<Array2<f64>> {
    Ok(fit.evaluate(inputs.targets.view(), &Request::new())?.values)
}

/// Evaluates with one target a call.
pub(super) fn calls(
    inputs: &Inputs,
    call: impl Fn(ArrayView2<'_, f64>) -> Result<Array2<f64>>,
) -> Outcome {
    timed(|| {
        let mut values = Array2::zeros((0, inputs.values.ncols()));
        for target in inputs.targets.axis_chunks_iter(Axis(0), 1) {
            values.append(Axis(0), call(target)?.view())?;
        }
        Ok(values)
    })
}

pub(super) fn local_calls(inputs: &Inputs) -> Outcome {
    let fit = Local::new(inputs.sites.view(), Space::new(ThinPlate::CLASSIC))?;
    calls(inputs, |target| Ok(fit.recover(inputs.values.view(), target, &Request::new())?.values))
}

pub(super) fn partition(inputs: &Inputs) -> Outcome {
    let patches = Patches::new(Space::new(Power::CUBIC).with_degree(2));
    timed(|| {
        Ok(patches
            .fit(inputs.sites.view(), inputs.values.view())?
            .evaluate(inputs.targets.view(), &Request::new())?
            .values)
    })
}

pub(super) fn greedy(inputs: &Inputs) -> Outcome {
    let kernel = AnyKernel::from(Matern::new(2.0)?)
        .with_epsilon(0.1 * (inputs.sites.nrows() as f64).sqrt())?;
    local(inputs, Greedy::new(kernel).with_constants(true))
}

pub(super) fn mls(inputs: &Inputs) -> Outcome {
    local(inputs, Mls::new(2, Profile::Wendland)?)
}

/// The Laplacian's matrix, applied to the values. `r³` is too rough to certify it, so `r⁵` does.
pub(super) fn laplacian(inputs: &Inputs, power: bool) -> Outcome {
    let weights = Weights::new()
        .with_kernel(Power::CUBIC)
        .with_degree(3)
        .with_neighbors(30)
        .with_power(power)
        .with_power_kernel(Power::QUINTIC);
    laplacian_by(inputs, &weights)
}

pub(super) fn sixth_degree(inputs: &Inputs, overlaps: bool) -> Outcome {
    laplacian_by(inputs, &Weights::new().with_degree(6).with_overlap(overlaps))
}

fn laplacian_by(inputs: &Inputs, weights: &Weights) -> Outcome {
    let nodes = inputs.sites.view();
    let (seconds, matrix) = timed(|| {
        Ok(weights
            .formulas(nodes, &[Operator::laplacian(2).into()], nodes)?
            .into_matrix(0, nodes.nrows())?)
    })?;
    Ok((seconds, matrix.multiply_columns(inputs.values.view())?))
}

pub(super) fn unified(inputs: &Inputs) -> Outcome {
    let kernel = AnyKernel::from(Wendland::new(2, 1)?)
        .with_epsilon((std::f64::consts::PI * inputs.sites.nrows() as f64 / 30.0).sqrt())?;
    let (seconds, fit) = timed(|| {
        Ok(Unified::fit(
            &Space::new(kernel).with_degree(10),
            inputs.sites.view(),
            inputs.values.view(),
        )?)
    })?;
    Ok((seconds, fit.evaluate(inputs.targets.view(), &Request::new())?.values))
}

/// The mean and the variance, with an exponential covariance, a linear trend and a nugget.
pub(super) fn kriging(inputs: &Inputs) -> Outcome {
    let space = Space::new(AnyKernel::from(Matern::new(0.5)?).with_epsilon(3.0)?)
        .with_degree(1)
        .with_smoothing(0.01);
    let (seconds, (mean, variance)) = timed(|| {
        Ok(Kriging::new(space)
            .with_variance(1.0)
            .fit(inputs.sites.view(), inputs.values.column(0))?
            .predict(inputs.targets.view())?)
    })?;
    Ok((seconds, ndarray::stack![Axis(1), mean, variance]))
}

/// The heat equation from `z` on the unit sphere if `solve`, else its matrix applied to `z`.
pub(super) fn sphere(dx: f64, solve: bool) -> Outcome {
    let (seconds, (grid, matrix)) = timed(|| {
        Ok(Discretization::new(&Sphere::UNIT, dx, Scheme::high_order()).and_then(|grid| {
            (!solve).then(|| grid.diffusion()).transpose().map(|matrix| (grid, matrix))
        })?)
    })?;
    let z = grid.function(|[_, _, z]| z);
    let (more, u) = matrix.map_or_else(
        || timed(|| Ok(grid.heat(&z, &Stepping::until(0.5).with_step(dx / 4.0))?)),
        |matrix| Ok((0.0, matrix.multiply(&z)?)),
    )?;
    Ok((seconds + more, ndarray::Array1::from(u).insert_axis(Axis(1))))
}

/// Writes the targets and their `x` to a file in blocks, as the command does.
pub(super) fn write(inputs: &Inputs, name: &str, rows: Rows) -> Result<f64> {
    let path = inputs.folder.join(name);
    let layout = Layout::new(rows, &["x".to_owned(), "y".to_owned()], &["value".to_owned()])?;
    let layout = Field::new(Format::of(&path)?, layout)?;
    let work = || {
        let mut output = Output::create(&path, &[])?;
        layout.write(&mut output, |rows| {
            Ok::<_, meshfree::io::Error>(
                layout.rows().points(rows).slice(ndarray::s![.., ..1]).to_owned(),
            )
        })?;
        Ok(output.commit()?)
    };
    Ok(timed(work)?.0)
}

pub(super) fn read(inputs: &Inputs) -> Outcome {
    write(inputs, "table.csv", Rows::Points(inputs.targets.clone()))?;
    timed(|| {
        Ok(Table::read(&inputs.folder.join("table.csv"), &ReadOptions::new())?
            .numbers(&[0, 1, 2])?)
    })
}

/// Reads the three columns of a file that the format's own library wrote.
pub(super) fn read_foreign(inputs: &Inputs, name: &str) -> Outcome {
    let (path, mut writer) =
        (inputs.folder.join(name), std::process::Command::new(crate::python::interpreter()?));
    writer
        .arg(crate::root().join("xtask/peers/formats.py"))
        .arg(&path)
        .arg(inputs.folder.join("targets.npy"));
    crate::python::output(&mut writer)?;
    timed(|| Ok(Table::read(&path, &ReadOptions::new())?.numbers(&[0, 1, 2])?))
}

/// A hundred million nodes from a fit to a `.npy` file, by the command.
pub(super) fn stream(inputs: &Inputs) -> Outcome {
    write(inputs, "table.csv", Rows::Points(inputs.sites.clone()))?;
    let [samples, grid] =
        ["table.csv", "grid.npy"].map(|name| inputs.folder.join(name).display().to_string());
    let (seconds, code) = timed(|| {
        Ok(meshfree_cli::run([
            "meshfree",
            "interpolate",
            &samples,
            "--kernel",
            "cubic",
            "--grid",
            "10000",
            "-q",
            "-o",
            &grid,
        ]))
    })?;
    anyhow::ensure!(
        code == 0 && std::fs::metadata(&grid)?.len() > 800_000_000,
        "the grid was not written"
    );
    std::fs::remove_file(grid)?;
    Ok((seconds, inputs.targets.clone()))
}

/// The rate that bounds all the others: a product of two square matrices.
pub(super) fn product(_: &Inputs) -> Outcome {
    let matrix = Array2::from_elem((3000, 3000), 0.5);
    timed(|| Ok(meshfree::linalg::product(matrix.view(), matrix.view())))
}
