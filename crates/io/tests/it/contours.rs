//! Contour lines.

use meshfree_io::data::Grid;
use meshfree_io::{Error, Field, Format, Layout, Output, Rows};
use ndarray::Axis;

/// The lines of a function on the square from -1 to 1.
fn lines(side: usize, level: f64, field: fn(f64, f64) -> f64) -> Vec<Vec<[f64; 2]>> {
    let (folder, rows) = (
        tempfile::tempdir().unwrap(),
        Rows::Grid(Grid::new(&[side; 2], &[(-1.0, 1.0); 2]).unwrap()),
    );
    let path = folder.path().join("lines.geojson");
    let layout = Layout::new(rows, &["x".into(), "y".into()], &["v".into()]).unwrap();
    let layout =
        Field::new(Format::of(&path).unwrap(), layout.with_levels(&[level], None).unwrap())
            .unwrap();
    let mut output = Output::create(&path, &[]).unwrap();
    let values = |rows| {
        layout.rows().points(rows).map_axis(Axis(1), |p| field(p[0], p[1])).insert_axis(Axis(1))
    };
    layout.write(&mut output, |rows| Ok::<_, Error>(values(rows))).unwrap();
    output.commit().unwrap();
    let json: serde_json::Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    json["features"]
        .as_array()
        .unwrap()
        .iter()
        .map(|line| serde_json::from_value(line["geometry"]["coordinates"].clone()).unwrap())
        .collect()
}

#[test]
fn a_contour_closes_round_a_hill_and_converges() {
    let [coarse, fine] = [30, 60].map(|side| {
        let [ring] = &lines(side, -0.25, |x, y| -x * x - y * y)[..] else { panic!("one ring") };
        assert_eq!(ring.first(), ring.last());
        std::f64::consts::PI / 4.0
            - ring.windows(2).map(|p| p[0][0] * p[1][1] - p[1][0] * p[0][1]).sum::<f64>() / 2.0
    });
    assert!(fine.abs() < 2e-3 && (3.0..5.5).contains(&(coarse / fine)), "{coarse} {fine}");
}

#[test]
fn a_contour_ends_at_edges_and_gaps_and_passes_saddles() {
    let broken = lines(21, 0.05, |x, y| if y.abs() < 0.2 { f64::NAN } else { x });
    assert!(broken.len() == 2 && broken.iter().flatten().all(|p| (p[0] - 0.05).abs() < 1e-12));
    for level in [1e-4, -1e-4] {
        let branches = lines(10, level, |x, y| x * y);
        assert!(
            branches.len() == 2 && branches.iter().flatten().all(|p| p[0] * p[1] * level > 0.0)
        );
        assert!(branches.iter().all(|line| line.iter().all(|p| p[0] * line[0][0] > 0.0)));
    }
}
