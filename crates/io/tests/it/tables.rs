use std::io::Write;

use meshfree_io::data::{Columns, Decimal, Wanted};
use meshfree_io::{Error, ReadOptions, Table};
use ndarray::{Array2, array};
use proptest::prelude::*;

const PLAIN: &str = "x,y,value\n0.5,1200.25,-3\n1.5,980,4\n2.5,1,0.005\n";

fn expected() -> Array2<f64> {
    array![[0.5, 1200.25, -3.0], [1.5, 980.0, 4.0], [2.5, 1.0, 0.005]]
}

fn read(bytes: &[u8], options: &ReadOptions) -> Result<Array2<f64>, Error> {
    let table = Table::from_bytes("t", bytes, options)?;
    let chosen = Columns::default().select(&table, Wanted::Unknown)?;
    Ok(table.numbers(&[chosen.coordinates, chosen.values].concat())?)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn workbook() -> Vec<u8> {
    let cell = |text: &str| {
        if text.parse::<f64>().is_ok() {
            format!("<c><v>{text}</v></c>")
        } else {
            format!("<c t=\"inlineStr\"><is><t>{text}</t></is></c>")
        }
    };
    let rows: String = PLAIN
        .lines()
        .map(|line| format!("<row>{}</row>", line.split(',').map(cell).collect::<String>()))
        .collect();
    let link = |kind: &str, target: &str| {
        format!(
            "<Relationships><Relationship Id=\"r\" Type=\"http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}\" Target=\"{target}\"/></Relationships>"
        )
    };
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, xml) in [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        (
            "xl/workbook.xml",
            "<workbook><sheets><sheet name=\"s\" r:id=\"r\"/></sheets></workbook>".to_owned(),
        ),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/s.xml")),
        ("xl/worksheets/s.xml", format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")),
    ] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub(crate) fn text_forms() -> Vec<Vec<u8>> {
    let texts = [
        PLAIN,
        "\u{feff}Title;;\r\n;;\r\nX ; Y;Höhe (m)\r\nm;m;m\r\n0,5;1.200,25;-3\r\n1,5;980;4\r\n2,5;1;0,005\r\n",
        "x\ty\tv\r0,5\t1\u{a0}200,25\t−3\r1,5\t980\t4\r\r2,5\t1\t5E-03",
        "# x y z\n> a\n 0.5   1.20025D+03 -3 # first\n> b\n1.5\t980 +4\n2.5 1. .5d-2\n",
        "\"\",\"name\",\"x\",\"y\",\"v\"\n\"1\",\"a, \"\"b\"\"\nc\",0.5,\"1,200.25\",-3\n\"2\",d,1.5,980,4\n\"3\",e,2.5,1,0.005\n",
        "survey\n4\nID\nX\tmeters\nY\tmeters\nv\n1,0.5,1200.25,-3\n2,1.5,980,4\n3,2.5,1,0.005\n\n",
        "sep=|\nid|x|y|v|note|\n7|0.5|1'200.25|-3||\n8|1.5|980|4|wet|\nid|x|y|v|note|\n9|2.5|1|0.005\nEnd of file\n\u{1a}",
        "A short title\nEast (m) North (m) Depth (m)\n0.5 1200.25 -3\n1.5 980 4\n2.5 1 0.005\n",
    ];
    let mut forms: Vec<Vec<u8>> = texts.iter().map(|text| text.as_bytes().to_vec()).collect();
    forms.push(PLAIN.encode_utf16().flat_map(u16::to_le_bytes).collect());
    forms.push(format!("\u{feff}{PLAIN}").encode_utf16().flat_map(u16::to_be_bytes).collect());
    forms.push(encoding_rs::WINDOWS_1252.encode(&PLAIN.replace("value", "Höhe")).0.to_vec());
    forms
}

fn forms() -> Vec<Vec<u8>> {
    let mut forms = text_forms();
    let mut xz =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    xz.write_all(PLAIN.as_bytes()).unwrap();
    let mut npy = Vec::new();
    ndarray_npy::WriteNpyExt::write_npy(&expected(), &mut npy).unwrap();
    forms.extend([gzip(PLAIN.as_bytes()), xz.finish().unwrap(), npy, workbook()]);
    forms
}

#[test]
fn every_ordinary_form_gives_the_same_numbers() {
    for form in forms() {
        let numbers = read(&form, &ReadOptions::new()).map_err(|error| error.to_string());
        assert_eq!(numbers, Ok(expected()), "{}", String::from_utf8_lossy(&form));
    }
}

#[test]
fn an_ambiguous_or_broken_table_names_its_cause() {
    for (text, words) in [
        (
            "x;v\n1;1,234\n2;2,500\n",
            "line 2: in column v, `1,234` could hold a decimal mark or a thousands separator; give --decimal",
        ),
        ("x,y\n0,5,1,5\n0,7,2,5\n", "decimal commas"),
        ("0,1,2\n0.5,0.5,1\n0.1,0.2,3\n", "--header"),
        ("1 2 3\n4 5\n6 7 8\n", "line 2: has 2 cells"),
        ("x,v\n1,2\n2,3,4\n3,4\n", "line 3: has 3 cells"),
        ("x,n,v\n1,a,2\n2,\"b,3\n3,c,4\n", "line 3: opens a quote"),
        ("x,v\n1,2\n2,inf\n3,1\n", "line 3"),
        ("x,y,v\n1,2,5%\n2,1,6%\n", "`5%` is not a finite number"),
        ("", "no rows of numbers"),
    ] {
        let message = read(text.as_bytes(), &ReadOptions::new()).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let settled =
        read(b"x;v\n1;1,234\n2;2,500\n", &ReadOptions::new().with_decimal(Decimal::Comma));
    assert_eq!(settled.unwrap(), array![[1.0, 1.234], [2.0, 2.5]]);
}

#[test]
fn marks_of_missing_values_become_nan() {
    let text = b"x,v\n1,-9999.0\n#N/A,2\n3,gap\n4,\n5,6\n";
    let numbers = read(text, &ReadOptions::new().with_nodata("-9999").with_nodata("gap")).unwrap();
    assert_eq!(
        numbers.mapv(|x| u8::from(x.is_nan())),
        array![[0, 1], [1, 0], [0, 1], [0, 1], [0, 0]]
    );
}

#[test]
fn limits_on_size_and_line_length_hold() {
    let bomb = gzip(&vec![b'1'; 20 << 20]);
    assert!(
        read(&bomb, &ReadOptions::new().with_max_bytes(1 << 20))
            .unwrap_err()
            .to_string()
            .contains("limit of 1048576 bytes")
    );
    assert!(
        read(&bomb, &ReadOptions::new())
            .unwrap_err()
            .to_string()
            .contains("line 1: is longer than the limit")
    );
}

proptest! {
    #![proptest_config(crate::config())]

    #[test]
    fn damaged_tables_give_numbers_or_a_message(form in prop::sample::select(forms()), edits in prop::collection::vec(any::<(usize, u8)>(), 0..5), kept in 0.0..3.0, noise in "[0-9,;.\" \t\n#eE+x-]{0,60}") {
        for bytes in [crate::damaged(form, &edits, kept), noise.into_bytes()] {
            match read(&bytes, &ReadOptions::new()) {
                Ok(numbers) => prop_assert!(numbers.nrows() <= bytes.len() && !numbers.iter().any(|x| x.is_infinite())),
                Err(error) => prop_assert!(error.to_string().starts_with('t')),
            }
        }
    }
}

#[test]
fn a_long_plain_table_reads_like_one_with_a_comment_at_its_end() {
    let rows = (0..90_000).map(|i| format!("{},{:e}\n", f64::from(i) / 7.0, f64::from(i).sin()));
    let text = "A title\nx,v\n".to_owned() + &rows.collect::<String>();
    let [plain, general] = [text.clone(), text + "# end\n"]
        .map(|text| Table::from_bytes("t", text.as_bytes(), &ReadOptions::new()).unwrap());
    assert_eq!(
        (plain.lines.clone(), plain.notes.clone()),
        (general.lines.clone(), general.notes.clone())
    );
    assert_eq!(plain.numbers(&[0, 1]).unwrap(), general.numbers(&[0, 1]).unwrap());
    assert_eq!(plain.numbers(&[0]).unwrap()[(89_999, 0)], 89_999.0 / 7.0);
}

#[test]
fn a_file_of_many_megabytes_is_read_whole() {
    let rows = 600_000;
    let text: String = (0..rows).map(|row| format!("{row},{}.5\n", 2 * row)).collect();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("long.csv");
    std::fs::write(&path, text).unwrap();
    let numbers = Table::read(&path, &ReadOptions::new()).unwrap().numbers(&[0, 1]).unwrap();
    let expected = |(row, column)| if column == 0 { row as f64 } else { 2.0 * row as f64 + 0.5 };
    assert!(numbers == ndarray::Array2::from_shape_fn((rows, 2), expected));
}
