//! Damaged files for each parser that is our own. With `FUZZ_SECONDS`, each test goes on for so long.

use std::io::Write;
use std::time::Instant;

use meshfree_io::data::cf::{self, Store, Variable};
use meshfree_io::data::{self, Column, Columns, Crs, Dataset, Grid, Wanted};
use meshfree_io::{Error, Format, Layout, Output, ReadOptions, Rows, Table};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

/// The cases of an ordinary run.
const CASES: usize = 1500;
/// What a count or a number may turn into.
const NUMBERS: [&str; 12] = [
    "0",
    "-1",
    "1",
    "3",
    "255",
    "65536",
    "4294967295",
    "99999999999999999999",
    "1e308",
    "1e-320",
    "nan",
    "inf",
];
const MARKS: [&str; 16] =
    ["\n", "\r", "\t", " ", ",", ";", "\"", "#", "[", "]", "<", ">", ":", "é", "°", "\0"];

/// The bytes after one slip: a piece is changed, dropped, repeated, or taken from another seed.
fn slip(bytes: &mut Vec<u8>, seeds: &[Vec<u8>], rng: &mut StdRng) {
    let mut piece = |of: &[u8]| {
        let start = rng.random_range(0..=of.len());
        start..of.len().min(start + (1 << rng.random_range(0..7)))
    };
    let other = &seeds[bytes.len() % seeds.len()];
    let (own, theirs) = (piece(bytes), piece(other));
    let digits = own.start
        ..own.start + bytes[own.start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let (range, new) = match rng.random_range(0..16) {
        0..4 => (own.start..own.end.min(own.start + 1), vec![rng.random()]),
        4..8 => (digits, NUMBERS[rng.random_range(0..NUMBERS.len())].into()),
        8..10 => (own.start..own.start, MARKS[rng.random_range(0..MARKS.len())].into()),
        10 | 11 => (own, Vec::new()),
        12 => (own.clone(), bytes[own].repeat(rng.random_range(2..40))),
        13 => (own.clone(), vec![0xff; own.len()]),
        14 => (own, other[theirs].to_vec()),
        _ => (own.start..bytes.len(), Vec::new()),
    };
    bytes.splice(range, new);
}

/// Each seed must be read, and no damaged one may make the parser panic.
fn fuzz(seeds: &[Vec<u8>], parse: impl Fn(&[u8]) -> Result<(), String>) {
    seeds
        .iter()
        .for_each(|seed| assert_eq!(parse(seed), Ok(()), "{}", String::from_utf8_lossy(seed)));
    let seconds: f64 = std::env::var("FUZZ_SECONDS").map_or(0.0, |own| own.parse().unwrap());
    let (started, mut rng) = (Instant::now(), StdRng::seed_from_u64(1));
    for case in (0..).take_while(|&case| case < CASES || started.elapsed().as_secs_f64() < seconds)
    {
        let mut bytes = seeds[case % seeds.len()].clone();
        (0..rng.random_range(1..6)).for_each(|_| slip(&mut bytes, seeds, &mut rng));
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| parse(&bytes)));
        // The registry turns a reader's panic into this message.
        let has_panicked =
            outcome.map_or(true, |own| own.is_err_and(|why| why.contains("it is damaged")));
        assert!(!has_panicked, "case {case}: {}", bytes.escape_ascii());
    }
}

fn survey(table: &Dataset) {
    assert!(table.columns.iter().all(|column| column.values.len() == table.height()));
    let _ = (Columns::default().survey(table, Wanted::Unknown), table.lattice());
}

/// Reads files of this name, as samples and as targets.
fn fuzz_files(name: &str, seeds: &[Vec<u8>]) {
    let samples = ReadOptions::new().with_max_bytes(1 << 24);
    let targets = samples.clone().for_targets().with_kept("all");
    fuzz(seeds, |bytes| {
        let options = if bytes.len().is_multiple_of(2) { &samples } else { &targets };
        let table = Table::from_bytes(name, bytes, options).map_err(|error| error.to_string())?;
        table.mesh.iter().filter(|mesh| mesh.is_surface()).for_each(|mesh| drop(mesh.triangles()));
        survey(&table);
        Ok(())
    });
}

fn texts(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().to_vec()).collect()
}

fn written(name: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let (path, grid) =
        (folder.path().join(name), Grid::new(&[3, 2], &[(0.0, 2.0), (0.0, 1.0)]).unwrap());
    let layout = Layout::new(Rows::Grid(grid), &["x".into(), "y".into()], &["v".into()]).unwrap();
    let field = meshfree_io::Field::new(Format::of(&path).unwrap(), layout).unwrap();
    let mut output = Output::create(&path, &[]).unwrap();
    field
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

#[test]
fn tables() {
    let mut seeds = texts(&[
        "well;date;lat;lon;v\n#1;31.01.2024 12:00;47°30′N;8:15E;<0,5\nB;01.02.2024;47°31′N;8:16E;2,5\nC;;;;\nSum;;;;3\n",
        "date,x,v\n2024-01-01T06:00+01:00,(1.5),2\n,,\n\"Feb 3, 2024 6:00 PM\",3,4\n20240301,5,6\nMean,2.2,4\nEnd\n",
    ]);
    seeds.extend(crate::tables::text_forms());
    fuzz_files("t.csv", &seeds);
}

#[test]
fn ascii_grids() {
    let centred = "NCOLS 2\nNROWS 2\nXLLCENTER 0,5\nYLLCENTER 1\nDX 1\nDY 2\n1 2\n-9999 4\n";
    fuzz_files("t.asc", &[written("t.asc"), centred.into()]);
}

#[test]
fn vtu() {
    let text = r#"<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="3">
        <Points><DataArray type="Float64" NumberOfComponents="3">0 0 0 1 0 0 0 1 0</DataArray></Points><Cells>
        <DataArray type="Int32" Name="connectivity">0 1 2</DataArray><DataArray type="Int32" Name="offsets">3</DataArray>
        <DataArray type="UInt8" Name="types">5</DataArray></Cells>
        <CellData><DataArray type="Float32" Name="p">1</DataArray></CellData></Piece></UnstructuredGrid></VTKFile>"#;
    fuzz_files("t.vtu", &[written("t.vtu"), appended_vtu(), text.into()]);
}

fn fuzz_meshes(name: &str) {
    let forms = crate::meshes::forms().into_iter().filter(|form| form.0.eq_ignore_ascii_case(name));
    fuzz_files(name, &forms.map(|form| form.1).collect::<Vec<_>>());
}

#[test]
fn ply() {
    fuzz_meshes("m.ply");
}

#[test]
fn obj() {
    fuzz_meshes("m.obj");
}

#[test]
fn off() {
    fuzz_meshes("m.off");
}

#[test]
fn stl() {
    fuzz_meshes("m.stl");
}

#[test]
fn arrays_and_matrices() {
    let folder = tempfile::tempdir().unwrap();
    let (path, market) = (
        folder.path().join("m"),
        "%%MatrixMarket matrix coordinate real symmetric\n%\n2 2 2\n1 1 1.5\n2 1 -1\n",
    );
    fuzz(&[written("t.npy"), market.into()], |bytes| {
        let outcome = if bytes.starts_with(b"%") {
            std::fs::write(&path, bytes).unwrap();
            meshfree_io::read_sparse(&path, (2, 2)).map(drop)
        } else {
            Table::from_bytes("t", bytes, &ReadOptions::new()).map(drop)
        };
        outcome.map_err(|error| error.to_string())
    });
}

#[test]
fn coordinate_systems() {
    let own: Crs =
        "+proj=lcc +lat_1=40 +lat_2=45 +lon_0=9 +ellps=bessel +towgs84=1,2,3 +units=us-ft"
            .parse()
            .unwrap();
    let mut seeds = texts(&[
        "+proj=utm +zone=32 +south +ellps=intl",
        "urn:ogc:def:crs:EPSG::25832+7837",
        "Projection ALBERS\nDatum NAD83\nUnits METERS\nParameters\n29 30 0 /* first\n45 30 0\n-96 0 0\n23 0 0\n0.0\n0.0\n",
        "[[1,1,0,6,1024,0,1,1,2057,34736,1,0,3072,0,1,32767,3075,0,1,15,3076,0,1,9002,3081,34736,1,1],[6371000,71],\"a|\"]",
        r#"COMPD_CS["a",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],UNIT["Degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]]"#,
    ]);
    seeds.extend([own.to_string(), own.projjson().unwrap().to_string()].map(String::into_bytes));
    fuzz(&seeds, |bytes| {
        let crs: Crs = String::from_utf8_lossy(bytes)
            .parse()
            .map_err(|error: data::Error| error.to_string())?;
        // A saved model keeps its system as this text.
        assert!(crs.to_string().parse::<Crs>().is_ok());
        let _ = (crs.name(), crs.prj(), crs.projjson(), crs.keys(), crs.unit());
        let _ = Crs::WGS84
            .reprojection(&crs)
            .map(|way| way.apply(&mut ndarray::array![[9.0, 47.0]], [0, 1]));
        Ok(())
    });
}

/// Variables whose values are those of their attribute `is`, over and over.
struct Listed;

impl Store for Listed {
    type Error = Error;

    fn read(&self, variable: &Variable) -> Result<Column, Error> {
        let listed = variable.attributes.get("is").map_or("0 1 2", String::as_str).split(' ');
        let count = variable.dimensions.iter().map(|own| own.1).fold(1, usize::saturating_mul);
        Ok(Column::of_numbers(
            "",
            listed.map(|own| own.parse().unwrap_or(f64::NAN)).cycle().take(count).collect(),
        ))
    }

    fn check_room(&self, numbers: f64) -> Result<(), Error> {
        if numbers < 1e5 { Ok(()) } else { Err(Error::Layout("too large".to_owned())) }
    }
}

#[test]
fn cf_conventions() {
    // A line is a variable: its name, its dimensions, and its attributes.
    let seeds = texts(&[
        "x;x:3;units=km\ny;y:2;units=km\ntime;time:2;units=hours since 1-1-1 0:0\nv;time:2 y:2 x:3;grid_mapping=m\n\
         m;;grid_mapping_name=polar_stereographic;latitude_of_projection_origin=90;standard_parallel=70",
        "rlon;rlon:3\nrlat;rlat:2\nv;member:2 rlat:2 rlon:3;grid_mapping=p\np;;grid_north_pole_latitude=39;grid_north_pole_longitude=-162",
        "lon;s:2\nlat;s:2\nof;p:3;instance_dimension=s\nn;p:3;sample_dimension=obs;is=1 2 1\nz;obs:4;positive=up\nv;obs:4;coordinates=z",
        "lon;lon:3\nlat;lat:2\nland;land:3;compress=lat lon\nv;land:3",
        "m;;node_coordinates=a b;face_node_connectivity=f\na;n:3\nb;n:3\nf;f:2 c:3;start_index=0\nv;f:2;mesh=m;location=face",
    ]);
    fuzz(&seeds, |bytes| {
        let variable = |line: &str| {
            let (mut own, mut parts) = (Variable::default(), line.split(';'));
            own.name = parts.next().unwrap_or("").to_owned();
            let dimensions =
                parts.next().unwrap_or("").split(' ').filter_map(|pair| pair.split_once(':'));
            own.dimensions = dimensions
                .map(|(name, length)| (name.to_owned(), length.parse().unwrap_or(1)))
                .collect();
            own.attributes = parts
                .filter_map(|pair| pair.split_once('='))
                .map(|(key, value)| (key.into(), value.into()))
                .collect();
            own
        };
        let variables: Vec<Variable> =
            String::from_utf8_lossy(bytes).lines().map(variable).collect();
        let wanted = cf::Wanted { field: None, is_grid_alone: bytes.len() % 3 == 0 };
        survey(&cf::dataset("t", &variables, &Listed, wanted).map_err(|error| error.to_string())?);
        Ok(())
    });
}
