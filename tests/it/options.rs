//! An option is honoured or refused, and never ignored.

use ndarray::{Axis, array, concatenate, s};

use crate::command::Folder;
use crate::{largest, methods, noise, random, sample, wave};

/// Each option, and the methods that refuse it.
const OPTIONS: [(&str, &[&str]); 16] = [
    ("--epsilon 5", &[]),
    ("--degree 3", &["greedy"]),
    ("--smoothing 0.01", &["greedy", "mls"]),
    ("--smoothing auto", &["greedy", "mls"]),
    ("--neighbors 45", &["global", "kriging"]),
    ("--weight gaussian", &["global", "local", "pu", "greedy", "unified", "kriging"]),
    ("--tolerance 0.01", &["local", "pu", "greedy", "mls", "unified"]),
    ("--scale 1,3", &[]),
    ("--scale auto", &[]),
    ("--geographic", &[]),
    ("--merge-distance 0.02", &[]),
    ("--region side", &[]),
    ("--max-distance 0.03", &[]),
    ("--period 1,0", &[]),
    ("--steps 2", &["global", "local", "pu", "mls", "unified", "kriging"]),
    ("--threshold 0.5", &["global", "local", "pu", "mls", "unified", "kriging"]),
];

#[test]
fn every_option_changes_every_methods_values_or_is_refused() {
    let (folder, sites) = (Folder::new(), random(1, 300, 2));
    let values = sample(&sites, |p| (12.0 * p[0]).sin() + p[1]) + noise(2, 300, 0.2);
    let side = sample(&sites, |p| p[0].round());
    folder.write_table("data.csv", "x,y,side,v", &concatenate![Axis(1), sites, side, values]);
    for method in methods() {
        let kernel = if method == "unified" { "wendland:1" } else { "matern:1.5" };
        let line =
            format!("interpolate data.csv --coords x,y --values v --method {method} --grid 9 -o -");
        let plain = folder.run(&format!("{line} --kernel {kernel}")).values();
        let differs = |flags: &str| {
            let change = largest(&(folder.run(&format!("{line} {flags}")).values() - &plain));
            assert!(change > 1e-6 || change.is_nan(), "{method} ignores {flags}");
        };
        differs("--kernel wendland:2");
        for (option, refusers) in OPTIONS {
            let flags = format!("--kernel {kernel} {option}");
            if refusers.contains(&method.as_str()) {
                let name = option[2..].split(' ').next().unwrap();
                folder.refuses(&format!("{line} {flags}"), name);
            } else {
                differs(&flags);
            }
        }
    }
}

#[test]
fn automatic_smoothing_and_scale_lower_the_error() {
    let (folder, sites, targets) = (Folder::new(), random(3, 600, 2), random(4, 500, 2));
    let units = array![1.0, 1000.0];
    folder.write_samples("noisy.csv", &sites, &(sample(&sites, wave) + noise(5, 600, 0.1)));
    folder.write_samples("noisy-truth.csv", &targets, &sample(&targets, wave));
    folder.write_samples("uneven.csv", &(&sites * &units), &sample(&sites, wave));
    folder.write_samples("uneven-truth.csv", &(&targets * &units), &sample(&targets, wave));
    let error = |file: &str, flags: String| {
        folder
            .run(&format!("validate {file}.csv --against {file}-truth.csv {flags} --json"))
            .number("rmse")
    };
    for method in ["global", "local", "pu", "kriging"] {
        let with = |flags: &str| format!("--method {method} --kernel cubic {flags}");
        assert!(
            error("noisy", with("--smoothing auto")) < 0.4 * error("noisy", with("")),
            "{method}"
        );
        assert!(
            error("uneven", with("--scale auto")) < 0.1 * error("uneven", with("")),
            "{method}"
        );
        assert!(
            error("uneven", with("--scale 1,1000")) < 0.1 * error("uneven", with("")),
            "{method}"
        );
    }
}

#[test]
fn without_the_guard_wild_values_stay() {
    // Far from noisy sites a polynomial of high degree swings, and so does a flat kernel.
    let (folder, sites) = (Folder::new(), random(6, 400, 2));
    folder.write_samples("noise.csv", &sites, &noise(7, 400, 1.0));
    for method in methods() {
        let swings =
            if method == "greedy" { "--kernel gaussian --epsilon 1" } else { "--degree 4" };
        let line = format!(
            "interpolate noise.csv --method {method} {swings} --grid 5 --bounds 2,4,2,4 -o -"
        );
        let (guarded, raw) = (folder.run(&line), folder.run(&format!("{line} --no-guard")));
        // A global fit with a kernel of our choice levels off instead.
        guarded.says(if ["global", "kriging"].contains(&method.as_str()) {
            "--calm"
        } else {
            "repaired"
        });
        assert!(!raw.stderr.contains("repaired"), "{method}");
        assert!(largest(&raw.values()) > 5.0 * largest(&guarded.values()), "{method}");
    }
}

#[test]
fn moving_least_squares_takes_every_site_within_its_radius() {
    let (folder, sites) = (Folder::new(), random(8, 1000, 2));
    let values = noise(9, 1000, 1.0);
    folder.write_samples("noise.csv", &sites, &values);
    let line = "interpolate noise.csv --method mls --weight wendland --epsilon 4 --degree 0";
    let table = folder.run(&format!("{line} --grid 50x1 --bounds 0,1,0.5,0.5 -o -")).table();
    // At degree 0 it is Shepard's mean, here of some 200 sites.
    let shepard = sample(&table, |target| {
        let weights = sample(&sites, |site| {
            let t = (4.0 * (site[0] - target[0]).hypot(site[1] - target[1])).min(1.0);
            (1.0 - t).powi(4) * (4.0 * t + 1.0)
        });
        (&weights * &values).sum() / weights.sum()
    });
    assert!(largest(&(shepard - table.slice(s![.., 2..]))) < 1e-12);
    folder.run(&format!("{line} --neighbors 24 --grid 3 -o -")).says("the field jumps");
}

#[test]
fn the_choice_has_the_derivatives_that_are_asked() {
    // A rough field, for which the roughest kernels predict best.
    let (folder, sites) = (Folder::new(), random(10, 500, 2));
    let rough = |p: ndarray::ArrayView1<'_, f64>| (7.0 * p[0] + 3.0 * p[1]).sin().signum();
    folder.write_samples("rough.csv", &sites, &sample(&sites, rough));
    for method in methods() {
        for operator in ["dx", "laplacian"] {
            let line = format!("interpolate rough.csv --method {method} --derivative {operator}");
            let run = folder.run(&format!("{line} --at rough.csv -o -"));
            assert!(largest(&run.values()).is_finite(), "{method}, {operator}");
        }
    }
}

#[test]
fn the_backup_of_a_partition_has_the_derivatives_of_its_kernel() {
    // Noise makes the quintic swing, so that patches fall back on a rougher kernel.
    let (folder, sites) = (Folder::new(), random(11, 600, 2));
    folder.write_samples("noisy.csv", &sites, &(sample(&sites, wave) + noise(12, 600, 0.1)));
    let line = "interpolate noisy.csv --method pu --kernel quintic --at noisy.csv -o -";
    let run = folder.run(&format!("{line} --derivative laplacian"));
    assert!(largest(&run.says("repaired").values()).is_finite());
}

#[test]
fn options_of_the_other_commands_are_not_ignored() {
    let folder = Folder::new();
    folder.run("interpolate clean.csv --grid 2 -o - --save model.npz");
    folder.write("at.csv", "0.9,0.9\n0.1,0.2\n0.3,0.4\n");
    assert_eq!(folder.run("evaluate model.npz --at at.csv --skip-rows 1 -o -").table().nrows(), 2);
    folder.refuses(
        "surface poisson --surface circle --dx 0.1 --rhs x --shift 1 --smooth -o u.csv",
        "d-rbf-pu",
    );
}
