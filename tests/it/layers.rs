//! The arrows between the crates.

use std::process::Command;

use serde_json::Value;

const LAYERS: [(&str, &str); 15] = [
    ("core", ""),
    ("linalg", "core"),
    ("kernels", "core"),
    ("multipole", "core kernels"),
    ("polyspace", "core linalg"),
    ("saddle", "core linalg kernels polyspace"),
    ("local", "core linalg kernels polyspace saddle"),
    ("global", "core linalg kernels multipole polyspace saddle local"),
    ("pde", "core linalg kernels polyspace saddle local"),
    ("model", "core linalg kernels polyspace saddle local global"),
    ("data", "core"),
    ("io", "core linalg data"),
    ("meshfree", "core linalg kernels polyspace saddle local global pde model data io"),
    ("cli", "meshfree"),
    ("python", "meshfree cli"),
];

#[test]
fn crates_use_only_the_layers_below_them() {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--format-version=1"])
        .output()
        .unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let short = |package: &Value| {
        package["name"].as_str().unwrap().trim_start_matches("meshfree-").to_owned()
    };
    let packages = metadata["packages"].as_array().unwrap().iter();
    for package in
        packages.filter(|package| !["xtask", "tests", "benches"].contains(&short(package).as_str()))
    {
        let name = short(package);
        let allowed =
            LAYERS.iter().find(|(layer, _)| *layer == name).expect("every crate has a layer").1;
        for dependency in package["dependencies"].as_array().unwrap() {
            let used = short(dependency);
            assert!(
                dependency["path"].is_null() || allowed.split(' ').any(|layer| layer == used),
                "{name} uses {used}"
            );
            assert!(
                name == "linalg"
                    || !["faer", "ndarray-linalg", "openblas-src"].contains(&used.as_str()),
                "{name} names a back end"
            );
        }
    }
}

/// Documentation tests see all of a crate's dependencies, which its users do not.
#[test]
fn each_crates_example_needs_that_crate_alone() {
    for (layer, _) in LAYERS.iter().take_while(|(layer, _)| *layer != "meshfree") {
        let path = format!("{}/../crates/{layer}/README.md", env!("CARGO_MANIFEST_DIR"));
        let readme = std::fs::read_to_string(path).unwrap();
        let imports: Vec<_> = readme.lines().filter_map(|line| line.strip_prefix("use ")).collect();
        assert!(!imports.is_empty(), "{layer} has no example");
        for import in imports {
            assert!(import.starts_with(&format!("meshfree_{layer}::")), "{layer} uses {import}");
        }
    }
}
