//! Weights on stretched nodes, and what is certified of any weights.

use meshfree::points::halton;
use ndarray::{Array2, ArrayView1, array, s};
use serde_json::Value;

use crate::command::Folder;
use crate::{grid, largest, random, rms, sample, wave};

fn slope(p: ArrayView1<'_, f64>) -> f64 {
    3.0 * (3.0 * p[0]).cos() * (2.0 * p[1]).cos()
}

#[test]
fn a_stretched_grid_has_the_error_of_a_square_one() {
    let (folder, square) = (Folder::new(), grid(41));
    let (values, (sine, cosine)) = (sample(&square, wave), 0.5_f64.sin_cos());
    let (long, thin) = (&square * &array![1.0, 0.01], &square * &array![0.01, 1.0]);
    let turned = long.dot(&array![[cosine, sine], [-sine, cosine]]);
    for flags in ["", "--degree 4", "--method greedy", "--method minimal --degree 2"] {
        let error = |nodes: &Array2<f64>, operator: &str| {
            let (run, found) =
                folder.differentiate(nodes, &values, &format!("--operator {operator} {flags}"));
            assert!(run.warnings().is_empty(), "{flags}: {}", run.stderr);
            largest(&(found - sample(&square, slope)))
        };
        let allowed = 1.5 * error(&square, "dx");
        assert!(error(&long, "dx") < allowed && error(&thin, "0.01*dx") < allowed, "{flags}");
        assert!(error(&turned, &format!("{cosine}*dx+{sine}*dy")) < allowed, "{flags}");
    }
}

#[test]
fn overlapped_stencils_have_about_the_error_of_single_ones() {
    let (folder, nodes) = (Folder::new(), halton(3000, 2));
    let values = sample(&nodes, wave);
    let errors = |flags: &str| {
        folder.differentiate(&nodes, &values, &format!("--operator laplacian --degree 6 {flags}")).1
            + 13.0 * &values
    };
    let (single, shared) = (errors(""), errors("--overlap"));
    assert!(
        shared != single
            && rms(&shared) < 1.3 * rms(&single)
            && largest(&shared) < 1.3 * largest(&single)
    );
    let refused =
        folder.shell("meshfree weights rain.csv --operator dx --overlap --method mls -o W.mtx");
    assert!(refused.code == 2 && refused.stderr.contains("overlapped"), "{}", refused.stderr);
}

#[test]
fn the_stretch_does_not_magnify_the_error_of_a_field_that_is_alike_in_all_directions() {
    let (folder, square) = (Folder::new(), grid(41));
    let error = |nodes: &Array2<f64>| {
        let values = sample(nodes, wave);
        largest(
            &(folder.differentiate(nodes, &values, "--operator laplacian --degree 4").1
                + 13.0 * values),
        )
    };
    assert!(error(&(&square * &array![1.0, 0.01])) < 1.5 * error(&square));
}

#[test]
fn rows_that_stay_poor_are_reported_and_scattered_ones_are_not() {
    let (folder, square) = (Folder::new(), grid(41));
    let values = sample(&square, wave);
    let shaken = (&square + (random(1, 41 * 41, 2) - 0.5) / 1000.0) * array![1.0, 0.01];
    folder.differentiate(&shaken, &values, "--operator dx").0.says("poor at 1681 targets");
    folder.differentiate(&(&square * &array![1.0, 0.01]), &values, "--operator dxy").0.says("poor");
    for operator in ["dx", "laplacian", "bilaplacian"] {
        let (run, _) = folder.differentiate(
            &random(2, 41 * 41, 2),
            &values,
            &format!("--operator {operator}"),
        );
        assert!(run.warnings().is_empty(), "{}", run.stderr);
    }
}

#[test]
fn scattered_nodes_of_a_squashed_square_are_reported_but_not_a_long_grid_of_square_cells() {
    let (folder, square) = (Folder::new(), grid(41));
    let warnings = |nodes: Array2<f64>| {
        let (run, _) = folder.differentiate(&nodes, &sample(&nodes, wave), "--operator dx");
        run.warnings().concat()
    };
    let shaken = &square + (random(1, 41 * 41, 2) - 0.5) / 200.0;
    for nodes in [shaken, random(2, 2000, 2), halton(10_000, 2)] {
        assert!(warnings(nodes * array![1.0, 0.01]).contains("poor"));
    }
    let channel =
        Array2::from_shape_fn((3000, 2), |(i, axis)| [i / 10, i % 10][axis] as f64 / 300.0);
    assert_eq!(warnings(channel), "");
}

#[test]
fn greedy_weights_converge_with_their_own_shape() {
    let folder = Folder::new();
    let [coarse, fine] = [250, 4000].map(|count| {
        let nodes = halton(count, 2);
        let (_, found) =
            folder.differentiate(&nodes, &sample(&nodes, wave), "--operator dx --method greedy");
        rms(&(found - sample(&nodes, slope)))
    });
    // The default kernel's power function falls at order 1.5, and the spacing fourfold.
    assert!((coarse / fine).log(4.0) > 1.5);
}

#[test]
fn greedy_selection_in_high_precision_passes_the_floor_of_doubles() {
    let folder = Folder::new();
    folder.write_table("nodes.csv", "x,y", &(halton(200, 2) / 20.0));
    folder.write("at.csv", "x,y\n0.02,0.03\n");
    let power = |flags: &str| {
        let line =
            "weights nodes.csv --at at.csv --operator value --method greedy --kernel matern:5";
        folder.run(&format!("{line} --epsilon 1 {flags} -o W.mtx --report report.csv"));
        folder.shell("cat report.csv").column("power")[0]
    };
    assert!(power("--precision 60") < 1e-5 * power(""));
}

/// The first set of Davydov and Schaback's experiment, as an independent computation has it.
fn reference_set() -> (Value, Array2<f64>) {
    let mut all: Value =
        serde_json::from_str(include_str!("../../xtask/reference/error_bounds.json")).unwrap();
    let set = all["sets"][0].take();
    let points: Vec<[f64; 2]> = serde_json::from_value(set["points"].clone()).unwrap();
    (set, points.into())
}

const AT_ORIGIN: &str = "nodes.csv --at origin.csv --operator laplacian";

#[test]
fn the_power_function_of_a_flat_gaussian_is_that_of_the_weights_written() {
    let (folder, (set, nodes)) = (Folder::new(), reference_set());
    folder.write("origin.csv", "x,y\n0,0\n");
    let line = format!("{AT_ORIGIN} --kernel gaussian --epsilon 2");
    for level in set["levels"].as_array().unwrap() {
        folder.write_table("nodes.csv", "x,y", &(&nodes * level["h"].as_f64().unwrap()));
        let least = level["gaussian_power"].as_f64().unwrap();
        for precision in ["", "--precision 100"] {
            folder.run(&format!(
                "weights {line} --neighbors 32 {precision} -o W.mtx --report report.csv"
            ));
            let reported = folder.shell("cat report.csv").column("power")[0];
            let certified = folder.run(&format!("certify {line} --weights W.mtx"));
            let rounding = f64::EPSILON * certified.column("lebesgue")[0];
            for power in [reported, certified.column("power")[0]] {
                assert!(
                    power > 0.999 * least && power < 1.01 * least + 100.0 * rounding,
                    "{level}: {power}"
                );
            }
            // Weights in doubles cannot do better than their own rounding.
            assert!(reported > rounding / 1000.0);
        }
    }
}

#[test]
fn a_certificate_has_the_growth_function_and_bounds_that_hold() {
    let (folder, (set, nodes)) = (Folder::new(), reference_set());
    folder.write("origin.csv", "x,y\n0,0\n");
    folder.write_table("nodes.csv", "x,y", &nodes);
    for row in set["polynomial"].as_array().unwrap() {
        let (q, growth) = (row["q"].as_u64().unwrap(), row["rho"].as_f64().unwrap());
        folder.run(&format!(
            "weights {AT_ORIGIN} --method least-squares --degree {} --neighbors 32 -o W.npz",
            q - 1
        ));
        let found = folder
            .run(&format!("certify {AT_ORIGIN} --kernel gaussian --epsilon 2 --weights W.npz"));
        let sum = found.column("bound")[0] * (1..=q).product::<u64>() as f64;
        assert_eq!(found.column("degree")[0], (q - 1) as f64);
        assert!((found.column("growth")[0] / growth - 1.0).abs() < 1e-6);
        assert!((sum / row["l2_sum"].as_f64().unwrap() - 1.0).abs() < 1e-6);
        assert!(
            found.column("power_bound")[0] > set["levels"][0]["gaussian_power"].as_f64().unwrap()
        );
    }
}

#[test]
fn weights_of_another_operator_get_no_bound() {
    let folder = Folder::new();
    folder.write_table("nodes.csv", "x,y", &halton(60, 2));
    folder.run("weights nodes.csv --operator dx -o W.mtx");
    let run = folder.run("certify nodes.csv --operator dy --weights W.mtx");
    assert_eq!(run.says("60 of the 60 rows have no bound").stdout.matches("inf,inf").count(), 60);
    folder.write_table("fewer.csv", "x,y", &halton(60, 2).slice_move(s![..50, ..]));
    folder.refuses("certify fewer.csv --operator dx --weights W.mtx", "50");
}

#[test]
fn moving_least_squares_keep_to_their_region() {
    let nodes = meshfree::points::halton(500, 2);
    let regions = crate::sample(&nodes, |p| f64::from(p[0] > 0.5));
    let folder = Folder::new();
    folder.write_table(
        "n.csv",
        "x,y,side",
        &ndarray::concatenate![ndarray::Axis(1), nodes, regions],
    );
    folder.run("weights n.csv --method mls --region side --operator dx -o W.npz");
    let matrix = meshfree::io::read_sparse(&folder.path("W.npz"), (500, 500)).unwrap();
    let slopes = matrix.multiply(&(&nodes.column(0) - 0.5).abs().to_vec()).unwrap();
    assert!(
        slopes.iter().zip(&regions).all(|(slope, side)| (slope + 1.0 - 2.0 * side).abs() < 1e-9)
    );
}
