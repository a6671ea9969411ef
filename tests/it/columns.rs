//! Files are read as their users mean them.

use ndarray::{Array2, array};

use crate::command::Folder;
use crate::{largest, random};

/// A file with this header, and a row for each of 30 sites on `v = x + 2y`.
fn plane(folder: &Folder, header: &str, row: impl Fn(usize, f64, f64, f64) -> String) {
    let sites = (random(3, 30, 2) * array![100.0, 60.0]).round();
    let rows = sites
        .rows()
        .into_iter()
        .enumerate()
        .map(|(at, p)| row(at, p[0], p[1], p[0] + 2.0 * p[1]) + "\n");
    folder.write("s.csv", format!("{header}\n{}", rows.collect::<String>()));
}

#[track_caller]
fn gives(folder: &Folder, arguments: &str, expected: f64) -> crate::command::Run {
    let run = folder.run(&format!("interpolate {arguments} -o -"));
    let last = run.stdout.lines().nth(1).unwrap().rsplit(',').next().unwrap();
    assert!(
        (last.parse::<f64>().unwrap() - expected).abs() < 1e-3,
        "{arguments}: {}{}",
        run.stderr,
        run.stdout
    );
    run
}

#[test]
fn rows_and_sheets_that_are_no_samples_are_told_from_those_that_are() {
    let folder = Folder::new();
    for file in [
        "hash_ids.csv",
        "r_write_table_noquote.txt",
        "hidden_sheet_first.xlsx",
        "about_sheet_first.xlsx",
        "sum_row_named.xlsx",
        "side_text.xlsx",
    ] {
        gives(&folder, &format!("{file} --kernel cubic --at at.csv"), 90.0).says("30 rows");
    }
    gives(&folder, "hidden_sheet_first.xlsx --at at.csv", 90.0).says("`old` (hidden)");
    gives(&folder, "hidden_sheet_first.xlsx --sheet old --at at.csv", 45.0);
    gives(&folder, "hidden_sheet_first.xlsx --sheet 2 --at at.csv", 90.0);
    folder.refuses("interpolate hidden_sheet_first.xlsx --sheet 3 --at at.csv -o o.csv", "`Data`");
    folder.refuses("interpolate geo.csv --sheet 1 --at at.csv -o o.csv", "--sheet");
    folder.refuses("interpolate formula_xlsxwriter.xlsx --at at.csv -o o.csv", "never calculated");

    plane(&folder, "well,x,y,v", |at, x, y, v| format!("#{at},{x},{y},{v}"));
    gives(&folder, "s.csv --at at.csv", 90.0).says("30 rows");
    plane(&folder, "well,x,y,v", |at, x, y, v| {
        if at == 0 { format!("#W0,{x},{y},7") } else { format!("W{at},{x},{y},{v}") }
    });
    gives(&folder, "s.csv --at at.csv", 90.0).says("comments that look like data in 1 row");
    // Wells may be called Max and Total.
    plane(&folder, "well,x,y,v", |at, x, y, v| {
        format!("{},{x},{y},{v}", ["A", "Max", "Total", "B"][at % 4])
    });
    assert!(gives(&folder, "s.csv --at at.csv", 90.0).says("30 rows").warnings().is_empty());
    let sites = folder.read_table("clean.csv");
    let total = sites.sum_axis(ndarray::Axis(0)).insert_axis(ndarray::Axis(0));
    folder.write_table("s.csv", "x,y,v", &ndarray::concatenate![ndarray::Axis(0), sites, total]);
    folder.run("interpolate s.csv --grid 2 -o -").says("60 rows").says("totals");
    folder.shell("(cat clean.csv; echo Mean,,3) > s.csv");
    folder.run("interpolate s.csv --grid 2 -o -").says("60 rows").says("totals");
}

#[test]
fn names_decide_before_position() {
    let folder = Folder::new();
    gives(&folder, "geo.csv --geographic --at lat_lon_at.csv", 90.0);
    folder.write("t.csv", "name,Northing (m),UTM_E\nA,20,50\n");
    for header in [
        "T,Points:0,Points:1",
        "temp,lon,lat",
        "v,X,Y",
        "v,E,N",
        "v,decimalLongitude,decimalLatitude",
    ] {
        plane(&folder, header, |_, x, y, v| format!("{v},{x},{y}"));
        gives(&folder, "s.csv --planar --at t.csv", 90.0);
        gives(&folder, "s.csv --planar --at at.csv", 90.0);
    }
    plane(&folder, "T,Points:0,Points:1,Points:2", |at, x, y, v| format!("{v},{x},{y},{}", at % 7));
    folder.write("t.csv", "z,y,x\n3,20,50\n");
    gives(&folder, "s.csv --at t.csv", 90.0);
    plane(&folder, "n,x,y,z", |at, x, y, v| format!("{},{x},{y},{v}", at + 1));
    gives(&folder, "s.csv --at at.csv", 90.0);
    plane(&folder, "x,y,cu,zn", |at, x, y, v| format!("{x},{y},{},{v}", at * at));
    gives(&folder, "s.csv --values zn --at at.csv", 90.0).says("passed over the data in cu");

    plane(&folder, "lon,lat,v", |_, x, y, v| format!("{},{y},{v}", x + 200.0));
    folder.write("t.csv", "lon,lat\n-110,20\n");
    gives(&folder, "s.csv --planar --at t.csv", 90.0);

    plane(&folder, "Y,X,z", |_, x, y, v| format!("{y},{x},{v}"));
    let run = gives(&folder, "s.csv --at at.csv --derivative dx --save m.npz", 1.0);
    assert!(run.stdout.starts_with("Y,X,z,z_dx\n20,50,"), "a table keeps its columns' order");
    folder.run("evaluate m.npz --grid 3x2 --bounds 0,100,0,60 -o m.asc");
    let raster = folder.read_raster("m.asc");
    assert!(largest(&(raster.row(2).to_owned() - array![100.0, 60.0, 220.0])) < 1e-6);
    let entries = |name: &str| folder.shell(&format!("tail -n +3 {name} | tr ' ' ,")).table();
    folder.run("weights s.csv --coords Y,X --operator dx -o W.mtx");
    folder.run("weights s.csv --coords X,Y --operator dx -o V.mtx");
    assert!(largest(&(entries("W.mtx") - entries("V.mtx"))) < 1e-9);
}

#[test]
fn position_stays_where_it_was_right() {
    let folder = Folder::new();
    folder.write("t.csv", "50,20\n");
    for header in ["x,t,y", "a,b,y", "lat,lon,v", "x1,x2,east"] {
        plane(&folder, header, |_, x, y, v| format!("{x},{y},{v}"));
        assert!(gives(&folder, "s.csv --planar --at t.csv", 90.0).stdout.starts_with(header));
    }
    let run = folder.run("interpolate latlon.csv --grid 2 --bounds 47,49,8,12 -o -");
    assert_eq!(run.table().row(1).slice(ndarray::s![..2]), array![49.0, 8.0]);
    // The day of sampling is no coordinate of a map.
    plane(&folder, "date,x,y,v", |at, x, y, v| format!("2024-01-{:02},{x},{y},{v}", at + 1));
    gives(&folder, "s.csv --at at.csv", 90.0).says("passed over the data in date");
    folder.run("interpolate s.csv --grid 5 -o m.tif");
}

#[test]
fn a_raster_has_east_to_the_right() {
    let folder = Folder::new();
    for (arguments, west, south) in [
        ("latlon.csv --crs EPSG:4326", 8.0, 47.0),
        ("northing_first.csv --crs EPSG:32632", 5e5, 5.2e6),
    ] {
        folder.run(&format!("interpolate {arguments} --grid 9x5 -o m.tif"));
        let table = meshfree::io::Table::read(&folder.path("m.tif"), &Default::default()).unwrap();
        let grid = table.grid_along(&[0, 1]).unwrap();
        assert_eq!(grid.counts(), [9, 5]);
        assert!(
            (grid.bounds()[0].0 / west - 1.0).abs() < 0.05
                && (grid.bounds()[1].0 / south - 1.0).abs() < 0.05
        );
    }
    let grid =
        folder.run("interpolate dateline.csv --geographic --grid 100 --save m.npz -o -").table();
    assert!(grid.column(0).iter().all(|longitude| (175.0..=185.0).contains(longitude)));
    assert_eq!(folder.run("evaluate m.npz --grid 100 -o -").table().column(0), grid.column(0));
    assert_eq!(
        folder.run("interpolate dateline.csv --grid 100 -o -").table().column(0),
        grid.column(0)
    );
}

#[test]
fn dates_and_angles_are_numbers_and_come_back_as_they_came() {
    let folder = Folder::new();
    let run = folder.run("interpolate lake_dates.csv --at lake_at.csv --save m.npz -o -");
    assert!(
        run.stdout.contains("\n2023-01-16,0,")
            && largest(&(run.values() - array![[6.23], [19.84]])) < 0.3
    );
    folder.write("t.csv", "depth;when\n0;15.07.2023\n");
    assert!(folder.run("evaluate m.npz --at t.csv -o -").stdout.contains("\n15.07.2023,0,19.8"));
    let grid = folder.run("evaluate m.npz --spacing 0.5,9 --bounds 2023-03-01,2023-03-02,0,0 -o -");
    assert!(grid.stdout.contains("\n2023-03-01T12:00:00,0,"));
    folder.write("t.csv", "date,depth\n01/07/2023,0\n");
    folder.refuses("evaluate m.npz --at t.csv -o o.csv", "--dates day-first");
    let [july, january] = ["day", "month"].map(|first| {
        folder
            .run(&format!("evaluate m.npz --at t.csv --dates {first}-first -o - | cut -d, -f2-"))
            .values()[(0, 0)]
    });
    assert!(july > 18.0 && january < 7.0);
    folder.write("t.csv", "date,depth\n45122,0\n");
    assert!(folder.run("evaluate m.npz --at t.csv -o -").stdout.contains("\n45122,0,19.8"));
    folder.shell("awk -F, -v OFS=, '{print $3, $1, $2}' lake_dates.csv > s.csv");
    folder
        .run("interpolate s.csv --at lake_at.csv -o -")
        .says("coordinates date, depth; values temp");
    folder.write("t.csv", "date,depth\n196,0\n");
    folder.refuses("evaluate m.npz --at t.csv -o o.csv", "plain numbers");

    folder.write("t.csv", "lon,lat,elev\n8.805,47.80777777777778,1011\n");
    gives(&folder, "dms_colon.csv --values temp --kernel cubic --at t.csv", 0.19);
    let run = gives(&folder, "dms_sym.csv --values temp --kernel cubic --at dms_sym.csv", 0.19);
    assert!(run.stdout.contains("\n8°48′18″E,47°48′28″N,1126,"));
}

#[test]
fn the_sphere_takes_further_axes() {
    let folder = Folder::new();
    let field = |p: &Array2<f64>| {
        crate::sample(p, |p| (p[1] / 3.0).sin() + (p[2] / 4.0).cos() + (p[0] / 900.0).sin())
    };
    let place =
        |seed, rows| random(seed, rows, 3) * array![3000.0, 10.0, 10.0] + array![0.0, 40.0, 175.0];
    let (sites, targets) = (place(1, 400), place(2, 50));
    folder.write_table(
        "s.csv",
        "depth,lat,lon,v",
        &ndarray::concatenate![ndarray::Axis(1), sites, field(&sites)],
    );
    folder.write_table("t.csv", "depth,lat,lon", &targets);
    let run =
        folder.run("interpolate s.csv --geographic --at t.csv --derivative dz --save m.npz -o -");
    let slope = targets.column(0).mapv(|depth| (depth / 900.0).cos() / 900.0);
    assert!(largest(&(&run.table().column(3) - &field(&targets).column(0))) < 0.01);
    assert!(largest(&(&run.table().column(4) - &slope)) < 1e-4);
    assert_eq!(folder.run("evaluate m.npz --at t.csv --derivative dz -o -").stdout, run.stdout);
    let again =
        folder.run(&format!("interpolate s.csv {} --at t.csv --derivative dz -o -", run.flags()));
    assert!(largest(&(again.table() - run.table())) < 1e-6);
    folder.refuses("interpolate s.csv --geographic --scale 2,1,1 --at t.csv -o o.csv", "1,1");
}

#[test]
fn no_data_is_passed_over_in_silence() {
    let folder = Folder::new();
    folder
        .run("interpolate nondetect.csv --grid 3 -o -")
        .says("values As_ppm")
        .says("12 of the values are bounds");
    folder.run("interpolate nondetect.csv --nodata '<' --grid 3 -o -").says("values As_ppm");
    folder.run("interpolate sigma.csv --grid 3 -o -").says("values g").says("--sigma sigma");
    folder.run("interpolate nodata_9999.csv --grid 3 -o -").says("took 9999 in t as missing");
    for mark in ["32767", "-32767", "-99.9", "-999.9", "1.70141e38", "9.96921e36"] {
        plane(&folder, "x,y,v", |at, x, y, v| {
            if at == 4 { format!("{x},{y},{mark}") } else { format!("{x},{y},{v}") }
        });
        gives(&folder, "s.csv --at at.csv", 90.0).says("as missing");
        gives(&folder, &format!("s.csv --nodata {mark} --at at.csv"), 90.0);
    }
    plane(&folder, "x,y,v", |_, x, y, v| {
        if v < 95.0 {
            format!("{x},{y},({})", 95.0 - v)
        } else {
            format!("{x},{y},{}", v - 95.0).replace('1', "１")
        }
    });
    gives(&folder, "s.csv --at at.csv", -5.0);
    plane(&folder, "x,y,depth,v", |at, x, y, v| format!("{x},{y},{at}.5 m,{v}"));
    gives(&folder, "s.csv --at at.csv", 90.0).says("passed over the data in depth");
}

#[test]
fn targets_are_read_in_their_own_way_and_keep_their_names() {
    let folder = Folder::new();
    plane(&folder, "x;y;v", |_, x, y, v| format!("{x},0;{y},0;{v},0"));
    for targets in ["x,y\n50.125,20\n", "x;y\n50,125;20\n", "x;y\n50.125;20\n"] {
        folder.write("t.csv", targets);
        gives(&folder, "s.csv --decimal comma --at t.csv", 90.125);
    }
    folder.write("t.csv", "well,x,y,code\n#1,50,20,007\n=1+1,50,20,1.50\n\"a,b\",,20,\n");
    let run = folder.run("interpolate s.csv --at t.csv --keep all -o -");
    let kept: Vec<&str> =
        run.stdout.lines().filter_map(|line| Some(line.rsplit_once(',')?.0)).collect();
    assert_eq!(kept, ["well,code,x,y", "\"#1\",007,50,20", "'=1+1,1.50,50,20", "\"a,b\",,,20"]);
    folder.refuses("interpolate s.csv --at t.csv --keep wel -o o.csv", "did you mean `well`");
    folder.refuses("interpolate s.csv --at t.csv --keep well -o o.npy", "--keep");
    folder.refuses("interpolate s.csv --grid 3 --keep well -o o.csv", "--keep");
}

#[test]
fn coordinate_systems_are_checked() {
    let folder = Folder::new();
    folder.refuses("interpolate northing_first.csv --at lat_lon_at.csv -o o.csv", "is in degrees");
    folder.refuses(
        "interpolate latlon.csv --geographic --crs EPSG:32632 --grid 3 -o o.tif",
        "projected",
    );
    folder
        .refuses("interpolate northing_first.csv --crs EPSG:4326 --grid 3 -o o.tif", "in degrees");
    for code in ["1234", "5703", "4978", "99999"] {
        folder
            .refuses(&format!("interpolate latlon.csv --crs EPSG:{code} --grid 3 -o o.tif"), code);
    }
    let projected = folder.run("interpolate latlon.csv --crs EPSG:32632 --grid 2 -o -");
    assert!(
        projected.says("warning: latlon.csv: took longitude and latitude").table()[(0, 0)] > 5e6
    );
    // On its central meridian, 47° north is 5,205,164.110 m along UTM zone 32.
    plane(&folder, "x,y,v", |_, x, y, v| format!("{},{},{v}", x + 499_950.0, y + 5_205_144.11));
    folder.write("t.csv", "lat,lon\n47,9\n");
    assert!(
        gives(&folder, "s.csv --crs EPSG:32632 --at t.csv --save m.npz", 90.0)
            .stdout
            .starts_with("lon,lat,v\n9,47,")
    );
    assert!((folder.run("evaluate m.npz --at t.csv -o -").values()[(0, 0)] - 90.0).abs() < 1e-3);
    folder
        .refuses("evaluate m.npz --grid 3 --crs EPSG:32633 -o o.tif", "zone 32N), not EPSG:32633");
    folder.refuses(
        "interpolate s.csv --crs EPSG:26711 --at t.csv -o o.csv",
        "EPSG:4326 (WGS 84) cannot be brought to EPSG:26711",
    );
}

#[test]
fn a_format_that_is_not_read_is_named() {
    let folder = Folder::new();
    for (contents, name) in [
        (&b"SQLite format 3\0"[..], "GeoPackage"),
        (b"<?xml version=\"1.0\"?>\n<kml>\n1,2,3\n4,5,6\n</kml>", "KML"),
        (b"# vtk DataFile Version 3.0\nPOINTS 2 float\n0 0 0\n1 1 1\n", "legacy VTK"),
        (b"DSAA\n2 2\n0 1\n0 1\n0 1\n0 1\n0 1\n", "Surfer"),
        (b"[\n {\"x\": 1, \"y\": 2, \"v\": 3}\n]", "JSON"),
        (b"{\"x\": [1,\n2,\n3]}", "GeoJSON"),
    ] {
        folder.write("s.dat", contents);
        folder.refuses("interpolate s.dat --grid 3 -o o.csv", name);
    }
}
