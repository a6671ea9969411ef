//! What `validate` and `--report` tell of a model.

use meshfree::kernels::{AnyKernel, Power};
use meshfree::{Model, Query, Validation};
use ndarray::{Array2, Axis, concatenate, s};

use crate::command::Folder;
use crate::{largest, noise, random, sample, wave};

fn noisy(count: usize) -> (Array2<f64>, Array2<f64>) {
    let sites = random(3, count, 2);
    let values = sample(&sites, wave) + noise(4, count, 0.1);
    (sites, values)
}

#[test]
fn the_figures_are_those_of_the_table_and_the_band_holds_noise() {
    let (folder, (sites, values)) = (Folder::new(), noisy(600));
    folder.write_samples("s.csv", &sites, &values);
    for flags in ["", "--method local", "--anisotropy 30,1.2 --kernel cubic --smoothing auto"] {
        let json = folder.run(&format!("validate s.csv {flags} --json -o e.csv"));
        let table = folder.shell("cat e.csv");
        let [actual, predicted, errors, std] =
            ["v", "v_predicted", "v_error", "v_std"].map(|name| table.column(name));
        assert_eq!(table.table().slice(s![.., ..2]), sites);
        assert!(
            largest(&(&actual - &values.column(0))) < 1e-12
                && largest(&(&predicted - &actual - &errors)) < 1e-12
        );
        let square = errors.pow2().mean().unwrap();
        let cover = (errors.abs() / std).mapv(|z| f64::from(z <= 1.96)).mean().unwrap();
        let figures = [
            ("rmse", square.sqrt()),
            ("bias", errors.mean().unwrap()),
            ("r2", 1.0 - square / actual.var(0.0)),
            ("cover", cover),
        ];
        let text = folder.run(&format!("validate s.csv {flags}")).stdout;
        for (name, figure) in figures {
            assert!((json.number(name) - figure).abs() < 1e-12, "{flags}: {name}");
            let line = text.lines().find(|line| line.starts_with(name)).unwrap();
            let printed: f64 = line.split_whitespace().nth(1).unwrap().parse().unwrap();
            assert_eq!(printed, format!("{figure:.3e}").parse::<f64>().unwrap(), "{line}");
        }
        assert!(
            (0.92..=1.0).contains(&cover) && text.starts_with("held out: one site"),
            "{flags}: {text}"
        );
    }
}

#[test]
fn a_group_is_predicted_by_a_fit_of_the_other_groups() {
    let (folder, (sites, values)) = (Folder::new(), noisy(120));
    let groups = sample(&sites, |p| (4.0 * p[1]).floor());
    folder.write_table("s.csv", "x,y,v,block", &concatenate![Axis(1), sites, values, groups]);
    let run = folder.run("validate s.csv --kernel linear --hold-out block -o -");
    run.says("values v").says("held out: each of 4 groups in turn");
    let (held, rest): (Vec<usize>, Vec<usize>) = (0..120).partition(|&row| groups[(row, 0)] == 2.0);
    let [others, known] = [&sites, &values].map(|all| all.select(Axis(0), &rest));
    let model =
        Model::builder().with_kernel(Power::LINEAR).fit(others.view(), known.view()).unwrap();
    let found =
        model.evaluate(sites.select(Axis(0), &held).view(), &Query::new().with_std(true)).unwrap();
    for (name, expected) in [("v_predicted", found.values), ("v_std", found.std.unwrap())] {
        assert!(
            largest(&(run.column(name).select(Axis(0), &held) - expected.column(0))) < 1e-9,
            "{name}"
        );
    }

    folder.refuses("validate s.csv --where block=1 --hold-out block", "one group");
    folder.refuses("validate s.csv --hold-out block --against s.csv", "cannot be used with");
    let years = [1.0, 2.0]
        .map(|year| concatenate![Axis(1), sites, values, Array2::from_elem((120, 1), year)]);
    folder.write_table("twice.csv", "x,y,v,visit", &concatenate![Axis(0), years[0], years[1]]);
    folder.refuses("validate twice.csv --hold-out visit", "share their sites");
}

#[test]
fn a_site_left_out_in_closed_form_has_about_the_deviation_of_a_fit_without_it() {
    let (sites, values) = noisy(300);
    let fit = |first: usize| {
        let builder = Model::builder().with_kernel(Power::LINEAR).with_smoothing(0.1);
        builder.fit(sites.slice(s![first.., ..]), values.slice(s![first.., ..])).unwrap()
    };
    let checked = fit(0).check_held_out(&Validation::new().with_std(true)).unwrap();
    let without = fit(1).evaluate(sites.slice(s![..1, ..]), &Query::new().with_std(true)).unwrap();
    assert!((checked.predicted[(0, 0)] - without.values[(0, 0)]).abs() < 1e-9);
    assert!((checked.deviations[(0, 0)] / without.std.unwrap()[(0, 0)] - 1.0).abs() < 0.1);
}

#[test]
fn columns_with_gaps_share_the_rows_of_their_sites_and_keep_their_own_units() {
    let (folder, (sites, values)) = (Folder::new(), noisy(100));
    let mut large = 1000.0 * &values;
    large.slice_mut(s![..;3, ..]).fill(f64::NAN);
    folder.write_table("s.csv", "x,y,a,b", &concatenate![Axis(1), sites, large, values]);
    let run = folder.run("validate s.csv --values a,b --kernel linear --json -o e.csv");
    let table = folder.read_table("e.csv");
    assert_eq!(table.slice(s![.., ..2]), sites);
    assert_eq!(table.column(4).is_nan(), large.column(0).is_nan());
    let json: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    let [a, b] = ["a", "b"].map(|name| json["values"][name]["rmse"].as_f64().unwrap());
    assert!(json["values"]["a"]["n"] == 66 && (700.0..1500.0).contains(&(a / b)), "{json}");
}

#[test]
fn the_table_invents_no_value_for_a_bound() {
    let folder = Folder::new();
    folder.write("s.csv", "x,y,v\n0,0,<2\n1,0,3\n0,1,4\n1,1,6\n2,1,7\n1,2,9\n");
    let run = folder.run("validate s.csv --kernel linear -o -");
    assert_eq!(run.stdout.lines().nth(1), Some("0,0,,,,"));
}

#[test]
fn the_variogram_of_white_noise_is_its_variance_at_every_distance() {
    let (sites, values) = (random(5, 3000, 2), noise(6, 3000, 2.0));
    let kernel = AnyKernel::parse("matern:0.5", 2).unwrap().with_epsilon(1e4).unwrap();
    let model = Model::builder().with_kernel(kernel).fit(sites.view(), values.view()).unwrap();
    let lags = model.variogram(0).unwrap().unwrap().lags;
    assert_eq!(lags.len(), 16);
    for lag in lags {
        let shares = [lag.observed, lag.expected].map(|own| own / values.var(0.0));
        assert!(shares.iter().all(|share| (0.85..1.15).contains(share)), "{lag:?}");
    }
}

#[test]
fn every_kind_of_model_has_a_report_with_the_pictures_that_suit_it() {
    let (folder, points) = (Folder::new(), random(7, 90, 4));
    let layers = [
        sample(&points, wave) + 2.0,
        sample(&points, |p| (3.0 * p[0]).floor()),
        sample(&points, |p| 300.0 + 200.0 * p[1]),
    ];
    folder.write_table(
        "s.csv",
        "a,b,c,d,v,code,angle",
        &concatenate![Axis(1), points, layers[0], layers[1], layers[2]],
    );
    folder.write("one.csv", "x,y,v\n0,0,1\n");
    folder.write("three.csv", "x,y,v\n0,0,1\n1,0,1\n0,1,1\n");
    for (arguments, pictures) in [
        ("s.csv --coords a --values v", 3),
        ("s.csv --coords a,b,c,d --values v", 3),
        ("s.csv --coords a,b --values v,c --transform log", 6),
        ("s.csv --coords a,b --values v --method mls --region code", 3),
        ("s.csv --coords a,b --values v --covariate c", 3),
        ("s.csv --coords a,b --values v --gradient c,d --kernel cubic", 3),
        ("s.csv --coords a,b --values code --classes", 1),
        ("s.csv --coords a,b --values angle --circular 360", 2),
        ("s.csv --coords a,b --values c,d --vector c,d --geographic", 4),
        ("three.csv", 2),
        ("one.csv", 1),
    ] {
        let file = arguments.split(' ').next().unwrap();
        folder.run(&format!("interpolate {arguments} --at {file} -o o.csv --report r.html"));
        let page = std::fs::read_to_string(folder.path("r.html")).unwrap();
        assert_eq!(page.matches("data:image/png").count(), pictures, "{arguments}");
        assert!(page.contains(&format!("meshfree interpolate {arguments}")), "{arguments}");
    }
}

#[test]
fn options_of_a_picture_or_a_report_that_cannot_be_met_are_refused() {
    let folder = Folder::new();
    for (arguments, words) in [
        ("--grid 9 -o o.csv --title T", "belong to a picture"),
        ("--grid 9 -o o.png --range 2,1", "the lower first"),
        ("--grid 9 -o o.png --range 1", "two finite numbers"),
        ("--at clean.csv -o o.png --shade", "on a grid"),
        ("--grid 9 -o o.png --circular 360 --shade", "their own colours"),
        ("--grid 9 -o o.png --report o.txt", "an .html file"),
        ("--grid 9 -o o.png --report o.html --save o.html", "two outputs"),
    ] {
        folder.refuses(&format!("interpolate clean.csv {arguments}"), words);
    }
    folder.refuses("validate clean.csv --shade", "give --report");
}
