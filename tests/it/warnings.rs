//! A result that is wrong says so, a saved model says so again, and a right one is quiet.

use ndarray::{Axis, concatenate, s};

use crate::command::Folder;
use crate::{largest, methods, noise, random, sample, wave};

#[test]
fn a_method_that_misses_its_data_warns() {
    let (folder, sites) = (Folder::new(), random(1, 1500, 2));
    let values = sample(&sites, wave) + noise(2, 1500, 0.1);
    folder.write_samples("noisy.csv", &sites, &values);
    let mut missed = 0;
    // Moving least squares is not meant to pass through its data.
    for method in methods().into_iter().filter(|method| method != "mls") {
        let flat =
            if method == "unified" { "wendland:4 --epsilon 0.02" } else { "gaussian --epsilon 2" };
        for kernel in [flat, "wendland:1 --epsilon 8 --no-guard"] {
            let run = folder.shell(&format!(
                "meshfree interpolate noisy.csv --method {method} --kernel {kernel} --at noisy.csv -o -"
            ));
            if run.code != 0 {
                run.says("singular");
            } else if largest(&(run.values() - &values)) > 1e-3 {
                run.says("misses its own data");
                missed += 1;
            } else if kernel != flat {
                assert_eq!(run.warnings(), [""; 0], "{method}");
            }
        }
    }
    assert!(missed >= 3, "the kernel must be flat enough to fail");
}

#[test]
fn a_saved_model_gives_the_same_warnings() {
    let (folder, sites) = (Folder::new(), random(3, 200, 2));
    let mut rows = concatenate![Axis(1), sites, sample(&sites, wave) + noise(4, 200, 0.1)];
    rows.slice_mut(s![5..7, ..2]).fill(0.5);
    (rows[(9, 0)], rows[(12, 2)]) = (f64::NAN, -9999.0);
    folder.write_table("messy.csv", "x,y,v", &rows);
    let fitted = folder
        .run("interpolate messy.csv --kernel gaussian --epsilon 1 --grid 4 -o - --save model.npz");
    fitted
        .says("took -9999 in v as missing")
        .says("line 11")
        .says("lines 7 and 8")
        .says("misses its own data");
    assert_eq!(
        folder.run("evaluate model.npz --grid 4 -o - --quiet").warnings(),
        fitted.warnings()
    );
}

#[test]
fn derivatives_on_the_globe_keep_their_degree() {
    let folder = Folder::new();
    let place = |seed, count| random(seed, count, 2) * ndarray::array![40.0, 30.0] + 20.0;
    let (sites, targets) = (place(5, 2000), place(6, 200) * 0.8 + 8.0);
    folder.write_samples(
        "land.csv",
        &sites,
        &sample(&sites, |p| (p[0] / 10.0).sin() * (p[1] / 15.0).cos()),
    );
    folder.write_table("at.csv", "x,y", &targets);
    let truth = sample(&targets, |p| (p[0] / 10.0).cos() * (p[1] / 15.0).cos() / 10.0);
    for flags in
        ["", "--method local", "--method local --kernel quintic", "--method pu", "--method mls"]
    {
        let run = folder.run(&format!(
            "interpolate land.csv --geographic {flags} --at at.csv --derivative dx -o -"
        ));
        assert!(!run.stderr.contains("lowered"), "{flags}: {}", run.stderr);
        assert!(largest(&(run.values() - &truth)) < 2e-3, "{flags}");
    }
}
