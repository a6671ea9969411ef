//! Each column and each region gets the settings that it would get alone.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use meshfree::{Model, Progress};
use ndarray::{Array2, Axis, concatenate, s};

use crate::command::Folder;
use crate::{largest, methods, noise, random, sample, wave};

#[test]
fn a_column_gets_what_it_gets_alone() {
    let (folder, sites) = (Folder::new(), random(1, 400, 2));
    let smooth = sample(&sites, wave);
    let noisy = &smooth + noise(2, 400, 0.1);
    let ridged = sample(&sites, |p| 1e6 * (p[0] - 0.4).abs() + 1e3 * (40.0 * p[1]).sin());
    folder.write_table(
        "three.csv",
        "x,y,a,b,c",
        &concatenate![Axis(1), sites, smooth, noisy, ridged],
    );
    let by_method = methods().into_iter().map(|method| format!("--method {method}"));
    let open = ["--kernel gaussian --smoothing auto", "--scale auto"].map(str::to_owned);
    for flags in by_method.chain(open) {
        let run = |values: &str| {
            let line = format!("interpolate three.csv --coords x,y --values {values} {flags}");
            folder.run(&format!("{line} --grid 9 -o -")).table().slice_move(s![.., 2..])
        };
        let together = run("a,b,c");
        for (column, name) in ["a", "b", "c"].into_iter().enumerate() {
            let alone = run(name);
            let change = largest(&(&together.column(column) - &alone.column(0)));
            assert!(change < 1e-6 * largest(&alone), "{flags}: {name} changes by {change}");
        }
    }
}

#[test]
fn a_region_gets_what_it_gets_alone() {
    let (folder, left) = (Folder::new(), random(3, 300, 2));
    let right = random(4, 500, 2) + ndarray::array![1.0, 0.0];
    let smooth = sample(&left, wave);
    let noisy = sample(&right, wave) + noise(5, 500, 0.1);
    let labelled = [
        concatenate![Axis(1), left, Array2::zeros((300, 1)), smooth],
        concatenate![Axis(1), right, Array2::ones((500, 1)), noisy],
    ];
    folder.write_table("both.csv", "x,y,side,v", &concatenate![Axis(0), labelled[0], labelled[1]]);
    folder.write_samples("left.csv", &left, &smooth);
    folder.write_samples("right.csv", &right, &noisy);
    for (file, bounds) in [("left.csv", "0.1,0.8,0.1,0.9"), ("right.csv", "1.2,1.9,0.1,0.9")] {
        let wanted = format!("--grid 9 --bounds {bounds} --std -o -");
        let together = folder.run(&format!("interpolate both.csv --region side {wanted}"));
        let alone = folder.run(&format!("interpolate {file} {wanted}"));
        assert!(largest(&(together.table() - alone.table())) < 1e-9, "{file}");
        together.says("v in region 0: --method global").says("v in region 1: --method global");
    }
    let report = folder.run("validate both.csv --region side --json").stdout;
    let report: serde_json::Value = serde_json::from_str(&report).unwrap();
    assert_eq!(report["parts"][1]["flags"], report["flags"]);
    assert_ne!(report["parts"][0]["flags"], report["flags"]);
}

#[test]
fn a_thousand_columns_share_their_search_and_their_factorisations() {
    let sites = random(6, 300, 2);
    // The search reports each set of settings that it tries.
    let fit = |columns: usize| {
        let values = Array2::from_shape_fn((300, columns), |(row, column)| {
            (3.0 * sites[(row, 0)] + column as f64).sin() * (2.0 * sites[(row, 1)]).cos()
        });
        let trials = Arc::new(AtomicUsize::new(0));
        let counter = trials.clone();
        let progress = Progress::new(move |step| {
            counter.fetch_add(usize::from(step.stage == "choosing"), Relaxed);
            ControlFlow::Continue(())
        });
        let model = Model::builder().with_progress(progress).fit(sites.view(), values.view());
        (model.unwrap().parts().count(), trials.load(Relaxed))
    };
    let ((_, for_one), (parts, for_all)) = (fit(1), fit(1000));
    assert!(parts <= 10, "{parts} parts");
    assert!(for_one > 0 && for_all <= 5 * for_one, "{for_all} trials against {for_one}");
}
