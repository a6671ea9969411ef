//! Dates and angles.

use meshfree_io::data::{DateOrder, Notation};
use meshfree_io::{ReadOptions, Table};
use proptest::prelude::*;

/// The numbers of a column of these cells.
fn column(name: &str, cells: &[&str], options: &ReadOptions) -> Result<Vec<f64>, String> {
    let text = format!("{name}|v\n{}|1\n", cells.join("|1\n"));
    let table =
        Table::from_bytes("t", text.as_bytes(), options).map_err(|error| error.to_string())?;
    Ok(table.numbers(&[0]).map_err(|error| error.to_string())?.into_iter().collect())
}

#[test]
fn each_spelling_has_its_number() {
    // `date -ud 2024-02-29 +%s` is 19782 days.
    let days = [
        "2024-02-29",
        "2024/2/29",
        "29.02.2024",
        "2/29/24",
        "29-Feb-2024",
        "February 29, 2024",
        "20240229",
        "2024-02-29T01:00+01:00",
        "2024-02-28 24:00:00",
        "2/29/2024 12:00 AM",
    ];
    let evenings = [
        "2024-02-29T18:00:00.000Z",
        "2024-02-29 6:00 PM",
        "20240229T180000",
        "2024-02-29 12:30 -0530",
    ];
    let west = [
        "8:48:18W",
        "8°48′18″W",
        "8°48'18\"W",
        "W 8° 48.3'",
        "-8d48m18s",
        "8 48 18 W",
        "8.805W",
        "8,805° w",
        "-8:48:18",
    ];
    for (name, cells, number) in [
        ("date", &days[..], 19782.0),
        ("when", &evenings, 19782.75),
        ("lon", &west, -8.805),
        ("lat", &["-0°30'", "0.5S"], -0.5),
        ("time", &["18:30", "6:30 PM"], 18.5),
    ] {
        for cell in cells {
            let found = column(name, &[cell], &ReadOptions::new());
            assert!(
                found.as_ref().is_ok_and(|found| (found[0] - number).abs() < 1e-9),
                "{cell}: {found:?}"
            );
        }
    }
    for (name, cell) in
        [("date", "2023-02-29"), ("date", "2024-01-01 25:00"), ("lon", "8:61:00E"), ("zone", "32N")]
    {
        assert!(column(name, &[cell], &ReadOptions::new()).is_err(), "{cell}");
    }
}

#[test]
fn the_column_settles_the_order_of_day_and_month() {
    let plain = ReadOptions::new();
    assert_eq!(column("d", &["01/02/1970", "13/01/1970"], &plain), Ok(vec![31.0, 12.0]));
    assert_eq!(column("d", &["01/02/1970", "01/13/1970"], &plain), Ok(vec![1.0, 12.0]));
    assert!(column("d", &["01/02/1970"], &plain).is_err_and(|error| error.contains("--dates")));
    assert!(column("d", &["13/01/1970", "01/13/1970"], &plain).is_err());
    assert_eq!(
        column("d", &["01/02/1970"], &plain.with_dates(DateOrder::MonthFirst)),
        Ok(vec![1.0])
    );
}

proptest! {
    #![proptest_config(crate::config())]

    #[test]
    fn what_is_spelled_reads_back(seconds in -4_000_000_000_i64..4_000_000_000, degrees in -180.0..180.0_f64) {
        let days = seconds as f64 / 86_400.0;
        for pattern in ["%Y-%m-%dT%H:%M:%SZ", "%d %b %Y %H:%M:%S"] {
            prop_assert!((Notation::number(&Notation::new(pattern).spell(days)).unwrap() - days).abs() < 1e-9);
        }
        for pattern in ["%D°%M′%S″%E", "%N%D:%M", "%D:%M:%S", "%D°"] {
            prop_assert!((Notation::number(&Notation::new(pattern).spell(degrees)).unwrap() - degrees).abs() < 1e-9);
        }
    }

    #[test]
    fn no_text_breaks_the_parsers(text in "[0-9]{0,9}([-/.:T °′'\"+,][0-9]{0,7}){0,7}[ZNSEWsmé]{0,2}", pattern in "[%DMSYNEdm.3f:]{0,9}", number in any::<f64>()) {
        prop_assert!(Notation::number(&text).is_none_or(|number| !number.is_nan()));
        prop_assert!(Notation::new(&pattern).spell(number).len() < 400);
    }
}
