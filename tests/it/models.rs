//! Every method through the command: regions, automatic choices, and saved models.

use std::path::{Path, PathBuf};

use meshfree::kernels::Power;
use meshfree::{Model, Query};
use ndarray::{Axis, array, concatenate, s};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::command::Folder;
use crate::{largest, methods, random, sample, wave};

/// The stored models of each format, each beside the table that it gave.
fn stored_models() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("models");
    let list = |folder: PathBuf| folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut models: Vec<PathBuf> =
        list(folder).filter(|path| path.is_dir()).flat_map(list).collect();
    models.retain(|path| path.extension().is_some_and(|extension| extension == "npz"));
    models.sort();
    models
}

#[test]
fn every_method_fits_repeats_from_its_flags_and_saves() {
    let (folder, sites) = (Folder::new(), random(1, 600, 2));
    folder.write_table(
        "many.csv",
        "a,b,v",
        &concatenate![Axis(1), sites, sample(&sites, wave) + 1000.0],
    );
    for method in methods() {
        let wanted = "--grid 12 --derivative dx --power --std -o -";
        let run = folder
            .run(&format!("interpolate many.csv --method {method} {wanted} --save model.npz"));
        let table = run.table();
        assert!(run.stdout.starts_with("a,b,v,v_dx,power,v_std\n"));
        assert!(
            largest(&(sample(&table, wave) + 1000.0 - table.slice(s![.., 2..3]))) < 0.05,
            "{method}"
        );
        assert!(table.column(5).iter().all(|std| (0.0..0.5).contains(std)), "{method}");
        let loaded = folder.run(&format!("evaluate model.npz {wanted}")).table();
        assert_eq!(loaded.slice(s![.., ..4]), table.slice(s![.., ..4]), "{method}");
        assert!(
            largest(&(loaded - &table)) < 1e-12,
            "{method}: the bounds come from a new factorisation"
        );
        let flags = run.flags();
        assert_eq!(
            folder.run(&format!("interpolate many.csv {flags} {wanted}")).stdout,
            run.stdout,
            "{flags}"
        );
    }
}

#[test]
fn regions_keep_a_jump_sharp() {
    let (folder, sites, targets) = (Folder::new(), random(2, 2000, 2), random(3, 500, 2));
    let side = |points: &ndarray::Array2<f64>| sample(points, |p| f64::from(p[0] > p[1] * p[1]));
    folder.write_table(
        "fault.csv",
        "x,y,side,v",
        &concatenate![Axis(1), sites, side(&sites), sample(&sites, wave) + side(&sites)],
    );
    folder.write_table("labelled.csv", "x,y,side", &concatenate![Axis(1), targets, side(&targets)]);
    folder.write_table("bare.csv", "x,y", &targets);
    for method in ["local", "pu", "greedy", "mls"] {
        let errors = |at: &str| {
            folder
                .run(&format!(
                    "interpolate fault.csv --method {method} --region side --at {at} -o -"
                ))
                .values()
                - sample(&targets, wave)
                - side(&targets)
        };
        assert!(largest(&errors("labelled.csv")) < 0.02, "{method}");
        assert!(
            errors("bare.csv").iter().filter(|error| error.abs() > 0.02).count() < 15,
            "{method}"
        );
    }
}

#[test]
fn the_automatic_choice_interpolates_exact_data_and_smooths_noise() {
    let (sites, targets) = (random(4, 2000, 2), random(5, 2000, 2));
    let error = |builder: meshfree::Builder, noise: f64| {
        let model = builder
            .fit(sites.view(), (sample(&sites, wave) + (random(6, 2000, 1) - 0.5) * noise).view())
            .unwrap();
        (model.evaluate(targets.view(), &Query::new()).unwrap().values - sample(&targets, wave))
            .pow2()
            .mean()
            .unwrap()
            .sqrt()
    };
    assert!(error(Model::builder(), 0.0) <= error(Model::builder().with_kernel(Power::CUBIC), 0.0));
    assert!(
        error(Model::builder(), 0.3)
            < 0.35 * error(Model::builder().with_kernel(Power::CUBIC), 0.3)
    );
}

#[test]
fn targets_far_from_any_site_can_be_left_empty() {
    let values = Folder::new()
        .run("interpolate clean.csv --grid 3x1 --bounds 0.5,2.5,0.5,0.5 --max-distance 0.6 -o -")
        .table();
    assert_eq!(values.column(2).mapv(f64::is_nan).to_vec(), [false, false, true]);
}

#[test]
fn stored_models_give_the_values_that_they_gave() {
    let models = stored_models();
    assert_eq!(models.len(), 6 + 16 + 14);
    for model in models {
        let now = Folder::new()
            .run(&format!("evaluate {} --grid 5 --derivative dx -o -", model.display()));
        let stdout = std::fs::read_to_string(model.with_extension("csv")).unwrap();
        let then = crate::command::Run { code: 0, stdout, stderr: String::new() };
        assert!(largest(&(now.table() - then.table())) < 1e-9, "{}", model.display());
    }
}

#[test]
fn a_stored_model_keeps_its_raster_its_lines_and_its_bounds() {
    let model = Model::from_bytes(include_bytes!("../models/known.npz")).unwrap();
    let targets = meshfree::data::Dataset::of_array(
        "targets",
        ndarray::array![[2600.0, 2245.0], [2600.0, 2260.0]].view(),
    );
    let found = model.answer(&targets, &Default::default()).unwrap().0.values;
    assert!(largest(&(found - ndarray::array![[-786.0721945], [-869.3483184]])) < 1e-6);
    assert_eq!(model.cross_validate().unwrap().n, 37);
}

#[test]
fn a_stored_model_of_format_2_keeps_its_parts_and_its_warnings() {
    let model = Model::from_bytes(include_bytes!("../models/format-2/parts.npz")).unwrap();
    let flags: std::collections::BTreeSet<_> =
        model.parts().map(|part| part.settings.to_string()).collect();
    assert!(flags.len() > 1 && model.parts().all(|part| part.region.is_some()));
    assert!(model.warnings().concat().contains("merged 1 repeated site"));
}

#[test]
fn a_stored_model_keeps_the_noise_of_its_repeats() {
    // A plane, read ten times at each site with a noise of 0.1.
    let model = Model::from_bytes(include_bytes!("../models/format-2/repeats.npz")).unwrap();
    let results = model.evaluate(array![[0.5, 0.5]].view(), &Query::new().with_std(true)).unwrap();
    assert!((0.09..0.12).contains(&results.std.unwrap()[(0, 0)]));
}

#[test]
fn a_newer_or_cut_model_is_refused_with_the_reason() {
    let (folder, bytes) = (Folder::new(), include_bytes!("../models/format-1/pu.npz"));
    let mut archive = meshfree::io::Archive::from_bytes("model", bytes).unwrap();
    archive.header = archive.header.replace("\"format\": 1", "\"format\": 4");
    folder.write("newer.npz", archive.to_bytes().unwrap());
    folder.write("cut.npz", &bytes[..bytes.len() / 2]);
    folder.refuses("evaluate newer.npz --grid 3 -o out.csv", "format version 4, newer");
    folder.refuses("evaluate cut.npz --grid 3 -o out.csv", "damaged, cut short");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_model_is_refused_or_gives_a_whole_result(path in prop::sample::select(stored_models()), kind in 0..4, at: usize, byte: u8, number in prop::sample::select(vec![-1.0, 0.0, 1e18, f64::INFINITY, f64::NAN])) {
        let mut bytes = std::fs::read(path).unwrap();
        let (mut archive, length) = (meshfree::io::Archive::from_bytes("model", &bytes).unwrap(), bytes.len());
        // Checksums catch damaged bytes, so most of the damage is done beneath them.
        let digits: Vec<usize> = archive.header.match_indices(char::is_numeric).map(|(at, _)| at).collect();
        let count = archive.arrays.len();
        let array = archive.arrays.values_mut().nth(at % count).unwrap();
        match kind {
            0 => archive.header.replace_range(digits[at % digits.len()]..=digits[at % digits.len()], &usize::from(byte).pow(u32::from(byte) % 7).to_string()),
            1 => array.iter_mut().skip(usize::from(byte) % 5).take(1).for_each(|entry| *entry = number),
            _ => *array = ndarray::Array2::zeros((at % 70, usize::from(byte) % 4)),
        }
        if kind == 3 { bytes[at % length] = byte } else { bytes = archive.to_bytes().unwrap() }
        if let Ok(result) = Model::from_bytes(&bytes).and_then(|model| Ok(model.evaluate(random(1, 4, 2).view(), &Query::new().with_power(true))?)) {
            prop_assert_eq!(result.values.nrows(), 4);
        }
    }
}
