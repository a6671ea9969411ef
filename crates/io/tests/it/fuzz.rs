//! Damaged files of the formats whose parsers are our own. `FUZZ_CASES` makes it a longer campaign.

use std::io::Write;

use meshfree_io::data::{Columns, Crs, Grid, Wanted};
use meshfree_io::{Error, FieldFormat, FieldLayout, Output, ReadOptions, Rows, Table};
use proptest::prelude::*;

fn written(name: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let (path, rows) = (
        folder.path().join(name),
        Rows::Grid(Grid::new(&[3, 2], &[(0.0, 2.0), (0.0, 1.0)]).unwrap()),
    );
    let layout = FieldLayout::new(
        FieldFormat::of(&path).unwrap(),
        rows,
        &["x".into(), "y".into()],
        &["v".into()],
    )
    .unwrap()
    .with_crs(Crs::WGS84);
    let mut output = Output::create(&path, &[]).unwrap();
    layout
        .write(&mut output, |rows| Ok::<_, Error>(ndarray::Array2::ones((rows.len(), 1))))
        .unwrap();
    output.commit().unwrap();
    std::fs::read(path).unwrap()
}

/// One point, compressed and appended raw.
fn appended_vtu() -> Vec<u8> {
    let mut block = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::none());
    block.write_all(&[0; 12]).unwrap();
    let block = block.finish().unwrap();
    let xml = r#"<VTKFile type="UnstructuredGrid" compressor="vtkZLibDataCompressor"><UnstructuredGrid><Piece NumberOfPoints="1"><Points>
        <DataArray type="Float32" NumberOfComponents="3" format="appended" offset="0"/></Points></Piece></UnstructuredGrid><AppendedData encoding="raw">_"#;
    [xml.as_bytes(), [1, 12, 12, block.len() as u32].map(u32::to_le_bytes).as_flattened(), &block]
        .concat()
}

fn seeds() -> Vec<Vec<u8>> {
    let table = "well;date;lat;lon;v\n#1;31.01.2024 12:00;47°30′N;8:15E;<0,5\nB;01.02.2024;47°31′N;8:16E;2,5\nSum;;;;3\n";
    let mut seeds = ["t.asc", "t.vtu", "t.ply", "t.nc", "t.tif", "t.geojson", "t.parquet"]
        .map(written)
        .to_vec();
    seeds.extend([appended_vtu(), table.into()]);
    seeds
}

/// Reads the file, and chooses and reads its columns.
fn read(bytes: &[u8]) -> Result<usize, Error> {
    let table = Table::from_bytes("t", bytes, &ReadOptions::new().with_max_bytes(1 << 24))?;
    assert!(table.numbers(&table.geometry).map_or(true, |points| points.nrows() == table.height()));
    let _ = Columns::default().survey(&table, Wanted::Unknown);
    Ok(table.height())
}

#[test]
fn the_seeds_are_sound() {
    assert_eq!(
        seeds().iter().map(|seed| read(seed).unwrap()).collect::<Vec<_>>(),
        [6, 6, 6, 6, 6, 6, 6, 1, 2]
    );
}

fn config() -> ProptestConfig {
    ProptestConfig {
        cases: std::env::var("FUZZ_CASES").map_or(5000, |cases| cases.parse().unwrap()),
        ..crate::config()
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_damaged_file_gives_a_table_or_a_message(
        seed in prop::sample::select(seeds()),
        edits in prop::collection::vec((any::<usize>(), prop_oneof![any::<u8>(), b'0'..=b'9', Just(0xff)]), 0..6),
        kept in 0.0..6.0,
    ) {
        if let Err(error) = read(&crate::damaged(seed, &edits, kept)) {
            prop_assert!(error.to_string().starts_with('t'), "{error}");
        }
    }

    #[test]
    fn damaged_well_known_text_is_a_system_or_a_message(edits in prop::collection::vec((any::<usize>(), 32..127_u8), 0..4), kept in 0.0..4.0) {
        let text = r#"GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],UNIT["Degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]"#;
        if let Ok(crs) = String::from_utf8_lossy(&crate::damaged(text.into(), &edits, kept)).parse::<Crs>() {
            prop_assert_eq!(crs.to_string().parse::<Crs>().ok(), Some(crs));
        }
    }
}
