//! The global method above the dense sizes, and `--tolerance`, as users meet them.

use meshfree::Model;
use meshfree::fitting::Notice;
use meshfree::kernels::Power;
use ndarray::{Axis, concatenate, s};

use crate::command::Folder;
use crate::{largest, noise, random, sample, wave};

#[test]
fn a_large_global_fit_iterates_repeats_from_its_file_and_has_honest_deviations() {
    let (folder, sites, targets) = (Folder::new(), random(1, 12_000, 2), random(2, 2000, 2));
    folder.write_samples("data.csv", &sites, &(sample(&sites, wave) + noise(3, 12_000, 0.05)));
    folder.write_table("at.csv", "x,y", &targets);
    let wanted = "--at at.csv --derivative dx --power --std -o -";
    let run =
        folder.run(&format!("interpolate data.csv --method global {wanted} --save model.npz"));
    run.says("checked by direct sums");
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);

    let table = run.table();
    let errors = sample(&targets, wave) - table.slice(s![.., 2..3]);
    assert!(largest(&errors) < 0.05);
    let scores = (errors + noise(4, 2000, 0.05)) / table.slice(s![.., 5..]);
    let covered = scores.iter().filter(|score| score.abs() < 2.0).count();
    assert!((1860..1960).contains(&covered), "{covered}");

    let loaded = folder.run(&format!("evaluate model.npz {wanted}"));
    loaded.says("checked by direct sums");
    assert_eq!(loaded.stdout, run.stdout);
}

#[test]
fn a_tolerance_gives_the_dense_map_with_every_geometry_and_is_among_the_flags() {
    let (folder, sites) = (Folder::new(), random(5, 900, 2));
    let (side, values) = (sample(&sites, |p| p[0].round()), sample(&sites, wave));
    folder.write_table("data.csv", "x,y,side,v", &concatenate![Axis(1), sites, side, values]);
    for option in ["", "--geographic", "--scale 1,3", "--region side", "--smoothing 0.01"] {
        let line = format!(
            "interpolate data.csv --coords x,y --values v --kernel tps:1 {option} --grid 9 -o -"
        );
        let (dense, iterative) =
            (folder.run(&line), folder.run(&format!("{line} --tolerance 1e-9")));
        iterative.says("--method global").says("--tolerance 1e-9").says("iterations");
        assert!(!dense.stderr.contains("iterations"));
        assert!(largest(&(iterative.values() - dense.values())) < 1e-7, "{option}");
    }
}

#[test]
fn a_tolerance_that_is_not_reached_is_told_with_the_figure_even_after_saving() {
    let (sites, values) = (random(6, 2000, 2), noise(7, 2000, 1.0));
    let builder = Model::builder().with_kernel(Power::CUBIC).with_tolerance(1e-14);
    let model = builder.fit(sites.view(), values.view()).unwrap();
    let model = Model::from_bytes(&model.to_bytes().unwrap()).unwrap();
    let reached = model.convergence().unwrap().share();
    assert_eq!(model.notices(), [Notice::Unconverged { reached, tolerance: 1e-14 }]);
    assert!(reached < 1e-5 && model.warnings()[0].contains(&format!("{reached:.1e}")));
}

#[test]
fn what_cannot_be_iterated_is_refused_with_a_remedy() {
    let (folder, sites) = (Folder::new(), random(8, 100, 2));
    folder.write_samples("data.csv", &sites, &sample(&sites, wave));
    for (flags, remedy) in [
        ("--tolerance 0", "above 0 and below 1"),
        ("--tolerance nan", "above 0 and below 1"),
        ("--tolerance 1e-6 --neighbors 20", "choose the method global"),
        ("--tolerance 1e-6 --kernel gaussian", "choose thin_plate_spline"),
        ("--tolerance 1e-6 --kernel cubic --degree 0", "a degree of at least 1"),
    ] {
        folder.refuses(&format!("interpolate data.csv {flags} --grid 5 -o -"), remedy);
    }
}
