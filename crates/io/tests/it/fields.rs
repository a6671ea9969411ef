use meshfree_io::data::Grid;
use meshfree_io::{Error, Field, Format, Layout, Output, ReadOptions, Rows, Table};
use ndarray::{Array2, array};

fn written(name: &str, rows: Rows, result: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let axes = &["x", "y", "z"].map(str::to_owned)[..rows.dimension()];
    let layout = Layout::new(rows.clone(), axes, &[result.to_owned()]).unwrap();
    let layout = Field::new(Format::of(&path).unwrap(), layout).unwrap();
    let mut output = Output::create(&path, &[]).unwrap();
    let source = |range| {
        Ok::<_, Error>(rows.points(range).sum_axis(ndarray::Axis(1)).insert_axis(ndarray::Axis(1)))
    };
    layout.write(&mut output, source).unwrap();
    assert!(!path.exists());
    output.commit().unwrap();
    std::fs::read(path).unwrap()
}

fn grid(counts: &[usize]) -> Rows {
    Rows::Grid(Grid::new(counts, &vec![(0.0, 1.0); counts.len()]).unwrap())
}

#[test]
fn numbers_round_trip_and_names_stay_text() {
    let points = array![[0.1 + 0.2, -1e-300], [1e21, 1.0 / 3.0]];
    for name in ["out.csv", "out.tsv"] {
        let bytes = written(name, Rows::Points(points.clone()), "=1+1,\"x\"");
        assert!(String::from_utf8_lossy(&bytes).contains("\"'=1+1,\"\"x\"\"\"\n"));
        let table = Table::from_bytes(name, &bytes, &ReadOptions::new()).unwrap();
        assert_eq!(table.numbers(&[0, 1]).unwrap(), points);
        assert_eq!(table.find("=1+1,\"x\"").unwrap(), 2);
    }
}

#[test]
fn grids_run_fastest_in_x_and_rasters_from_the_north() {
    let array: Array2<f64> =
        ndarray_npy::ReadNpyExt::read_npy(&written("out.npy", grid(&[3, 2]), "v")[..]).unwrap();
    assert_eq!(array, array![[0.0, 0.5, 1.0], [1.0, 1.5, 2.0]]);
    assert!(written("out.asc", grid(&[3, 2]), "v").ends_with(b"\n1.0 1.5 2.0\n0.0 0.5 1.0\n"));
    assert_eq!(
        Grid::with_spacing(&[0.1, 0.3], &[(0.0, 0.3), (0.0, 1.0)]).unwrap().counts(),
        [4, 5]
    );
}

#[test]
fn pictures_of_every_shape_are_drawn_in_colour() {
    let scattered = Rows::Points(array![[0.0, 1.0], [f64::NAN, 0.0], [2.0, 1.0]]);
    for rows in
        [grid(&[40]), grid(&[9, 1]), grid(&[20, 30]), grid(&[5, 6, 7]), grid(&[1, 1]), scattered]
    {
        let mut reader = png::Decoder::new(std::io::Cursor::new(written("out.png", rows, "<b>")))
            .read_info()
            .unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut pixels).unwrap();
        assert!(pixels.chunks(3).any(|pixel| pixel[0] != pixel[2]));
    }
}
