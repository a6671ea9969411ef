//! One sheet of an `.xlsx` workbook, read as tab-separated text.

use std::io::{Cursor, Read};

use calamine::{DataRef, ExcelDateTime, Reader, SheetVisible, Xlsx};
use meshfree_data::notation::cell;
use meshfree_data::text::excerpt;
use meshfree_data::{Dataset, Role};

use crate::driver::{Contents, Driver};
use crate::file::source::Source;
use crate::file::{foreign, input};
use crate::{Error, ReadOptions, text};

pub(crate) const DRIVER: Driver = Driver {
    name: ".xlsx",
    recognises: |source| source.opening.starts_with(b"PK\x03\x04"),
    flags: &["--sheet", "--delimiter", "--header", "--skip-rows"],
    read,
    ..Driver::NONE
};

/// What stands in the text for a cell's own tabs and line breaks, from Unicode's private use.
const STAND_INS: [(&str, &str); 3] = [("\t", "\u{f8f9}"), ("\n", "\u{f8fa}"), ("\r", "\u{f8fd}")];
/// After a number such as 1.234, it keeps the point from reading as one between thousands.
const EXPONENT: &str = "e0";
/// A table of fewer rows may be a cover's list of revisions or key figures, if a later one has this many times as many.
const COVER_ROWS: usize = 12;
const COVER_RATIO: usize = 3;
/// Excel's own limits.
const ROWS: u32 = 1 << 20;
const COLUMNS: u32 = 1 << 14;
/// The most text that a sheet may unfold to.
const MAX_TEXT: u64 = 1 << 30;

fn damaged(name: &str, why: impl std::fmt::Display) -> Error {
    Error::file(name, format!("is not a usable .xlsx workbook ({why}); save it again, or as CSV"))
}

/// A sheet's text, whose lines are its rows.
#[derive(Default)]
struct Sheet {
    text: String,
    /// The rows with anything, with one number or more, and with several.
    rows: [usize; 3],
    /// Whether a formula has a result other than 0.
    has_results: bool,
    has_formulas: bool,
    /// Whether any cell so far lies beyond the first column.
    is_wide: bool,
}

impl Sheet {
    /// A row that ends in its first cell gets a delimiter, as in a CSV, which shows that it is a row of the table.
    fn end_row(&mut self, last_column: u32) {
        self.text.extend((last_column == 0 && self.is_wide).then_some('\t'));
    }

    /// A page of notes has a number here and there; a table has several on most rows.
    fn is_table(&self) -> bool {
        let [filled, numbered, several] = self.rows;
        several > 0 && 2 * several >= numbered && 4 * several >= filled
    }

    /// The rows above the first with several numbers.
    fn heading(&self) -> impl Iterator<Item = &str> {
        self.text
            .lines()
            .take_while(|line| line.split('\t').filter(|own| is_datum(own)).count() < 2)
    }

    /// Whether it is a cover or a summary beside a later table: that one names a map's axes and this one does not, or
    /// this one has a few rows under another heading.
    fn is_cover_of(&self, later: &Self) -> bool {
        let names_a_map = |sheet: &Self| {
            sheet.heading().any(|line| {
                let roles = Role::of_all(&line.split('\t').collect::<Vec<_>>());
                (0..2).all(|axis| roles.iter().flatten().any(|role| role.axis() == axis))
            })
        };
        let is_short = self.rows[2] < COVER_ROWS && COVER_RATIO * self.rows[2] <= later.rows[2];
        match (names_a_map(self), names_a_map(later)) {
            (false, true) => true,
            (true, false) => false,
            _ => is_short && self.heading().last() != later.heading().last(),
        }
    }

    fn table(&self, name: &str, options: &ReadOptions) -> Result<Dataset, Error> {
        let layout = ReadOptions { delimiter: Some(Some(b'\t')), ..options.clone() };
        let mut table = text::read(name, &self.text, &layout).map_err(|error| {
            let problem = "has formulas that were never calculated; open it in a spreadsheet, and save it again";
            if self.has_formulas && !self.has_results { Error::file(name, problem) } else { error }
        })?;
        for column in &mut table.columns {
            column.name =
                STAND_INS.iter().fold(column.name.clone(), |name, own| name.replace(own.1, " "));
            for label in &mut column.labels {
                let number = label
                    .strip_suffix(EXPONENT)
                    .filter(|own| has_three_decimals(own) && cell::is_number(own));
                *label = STAND_INS.iter().fold(number.unwrap_or(label).to_owned(), |text, own| {
                    text.replace(own.1, own.0)
                });
            }
        }
        Ok(table)
    }
}

struct Workbook<'a> {
    name: &'a str,
    book: Xlsx<Cursor<&'a [u8]>>,
    limit: u64,
    /// Whether its writer left the formulas for a spreadsheet to calculate, with 0 in their place.
    awaits_calculation: bool,
}

fn read(source: Source<'_>) -> Result<Contents, Error> {
    foreign::refuse_archive(&source, "workbook.xml")?;
    let (name, options) = (&*source.name, source.options);
    let mut workbook = Workbook::open(name, source.bytes()?, options.max_bytes)?;
    let sheets: Vec<(String, bool)> = (workbook.book.sheets_metadata().iter())
        .map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible))
        .collect();
    let (at, sheet, others) = match &options.sheet {
        Some(selector) => {
            let at = find(name, &sheets, selector)?;
            (at, workbook.sheet(&sheets[at].0)?, Vec::new())
        }
        None => workbook.choose(&sheets)?,
    };
    let mut table = sheet.table(name, options)?;
    if sheets.len() > 1 {
        table.notes.push(format!(
            "read the sheet `{}`, number {} of {}",
            excerpt(&sheets[at].0),
            at + 1,
            sheets.len()
        ));
    }
    if !others.is_empty() {
        table.warnings.push(format!(
            "passed over the tables on {}; choose one with --sheet",
            others.join(", ")
        ));
    }
    Ok(table.into())
}

fn describe((name, is_visible): &(String, bool)) -> String {
    format!("`{}`{}", excerpt(name), if *is_visible { "" } else { " (hidden)" })
}

/// The sheet with this name, in any case, or this number from 1.
fn find(name: &str, sheets: &[(String, bool)], selector: &str) -> Result<usize, Error> {
    let named = sheets.iter().position(|(own, _)| own.to_lowercase() == selector.to_lowercase());
    let numbered =
        || selector.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < sheets.len());
    named.or_else(numbered).ok_or_else(|| {
        let all: Vec<String> = sheets.iter().map(describe).collect();
        Error::file(
            name,
            format!("has no sheet `{}`; choose from {}", excerpt(selector), all.join(", ")),
        )
    })
}

impl<'a> Workbook<'a> {
    fn open(name: &'a str, bytes: &'a [u8], limit: u64) -> Result<Self, Error> {
        // Unpacking each part first checks its size and checksum, which the workbook reader does not.
        let mut archive =
            zip::ZipArchive::new(Cursor::new(bytes)).map_err(|error| damaged(name, error))?;
        let mut room = limit;
        for part in 0..archive.len() {
            let part = archive.by_index(part).map_err(|error| damaged(name, error))?;
            room -= input::read_limited(name, part, room)?.len() as u64;
        }
        let mut index = String::new();
        if let Ok(mut part) = archive.by_name("xl/workbook.xml") {
            part.read_to_string(&mut index).map_err(|error| damaged(name, error))?;
        }
        Ok(Self {
            name,
            book: Xlsx::new(Cursor::new(bytes)).map_err(|error| damaged(name, error))?,
            limit: limit.min(MAX_TEXT),
            awaits_calculation: ["fullCalcOnLoad=\"1\"", "fullCalcOnLoad=\"true\""]
                .iter()
                .any(|mark| index.contains(mark)),
        })
    }

    /// The first visible table that is no cover, or else the visible sheet with the most numbers; and the other tables.
    fn choose(&mut self, sheets: &[(String, bool)]) -> Result<(usize, Sheet, Vec<String>), Error> {
        let (mut chosen, mut tables) = (None::<(usize, Sheet)>, Vec::new());
        for (at, (title, is_visible)) in sheets.iter().enumerate() {
            let sheet = self.sheet(title)?;
            tables.extend(sheet.is_table().then_some(at));
            let is_better = match &chosen {
                None => sheet.rows[1] > 0,
                Some((_, best)) => {
                    if best.is_table() {
                        sheet.is_table() && best.is_cover_of(&sheet)
                    } else {
                        sheet.is_table() || sheet.rows[1] > best.rows[1]
                    }
                }
            };
            if *is_visible && is_better {
                chosen = Some((at, sheet));
            }
        }
        let Some((at, sheet)) = chosen else {
            let all: Vec<String> = sheets.iter().map(describe).collect();
            let problem = format!(
                "has no sheet with numbers in view; it has {}, which --sheet chooses from",
                all.join(", ")
            );
            return Err(Error::file(self.name, problem));
        };
        let others = tables.into_iter().filter(|&other| other != at);
        Ok((at, sheet, others.map(|other| describe(&sheets[other])).collect()))
    }

    fn sheet(&mut self, title: &str) -> Result<Sheet, Error> {
        let sheet = self.cells(title, false)?;
        if self.awaits_calculation && sheet.has_formulas && !sheet.has_results {
            return self.cells(title, true);
        }
        Ok(sheet)
    }

    /// A formula without a result stands as its own text; with `shows_formulas`, every formula does.
    fn cells(&mut self, title: &str, shows_formulas: bool) -> Result<Sheet, Error> {
        let (mut sheet, mut at, mut numbers) = (Sheet::default(), (0, 0), None);
        // A chart has no cells.
        let Ok(mut cells) = self.book.worksheet_cells_reader(title) else { return Ok(sheet) };
        while let Some(cell) =
            cells.next_cell_with_formula().map_err(|error| damaged(self.name, error))?
        {
            let (row, column) = cell.pos;
            if (row, column) < at || row >= ROWS || column >= COLUMNS {
                return Err(damaged(self.name, "its cells are out of order"));
            } else if sheet.text.len() as u64 > self.limit {
                return Err(input::too_large(self.name, self.limit));
            }
            let mut shown = spelled(&cell.value);
            if let Some(formula) = &cell.formula {
                sheet.has_formulas = true;
                sheet.has_results |= !matches!(&*shown, "" | "0");
                if shows_formulas || cell.value == DataRef::Empty {
                    shown = flat(&format!("={formula} "));
                }
            }
            if shown.is_empty() {
                continue;
            }
            if row > at.0 {
                sheet.end_row(at.1);
                sheet.text += &format!("\n{}", "\t\n".repeat((row - at.0 - 1) as usize));
                (at.1, numbers) = (0, None);
            }
            sheet.text.extend(std::iter::repeat_n('\t', (column - at.1) as usize));
            (at, sheet.is_wide) = ((row, column), sheet.is_wide || column > 0);
            sheet.rows[0] += usize::from(numbers.is_none());
            let numbers = numbers.get_or_insert(0);
            if is_datum(&shown) {
                *numbers += 1;
                if let Some(rows) = sheet.rows.get_mut(*numbers) {
                    *rows += 1;
                }
            }
            sheet.text += &shown;
        }
        sheet.end_row(at.1);
        Ok(sheet)
    }
}

fn is_datum(text: &str) -> bool {
    cell::is_number(text) || cell::is_formula(text) || meshfree_data::notation::is_spelled(text)
}

fn has_three_decimals(digits: &str) -> bool {
    digits.split_once('.').is_some_and(|(_, fraction)| fraction.len() == 3)
}

/// The words as one cell of tab-separated text.
fn flat(words: &str) -> String {
    let words =
        STAND_INS.iter().fold(words.trim().to_owned(), |text, own| text.replace(own.0, own.1));
    if words.contains('"') { format!("\"{}\"", words.replace('"', "\"\"")) } else { words }
}

fn spelled(value: &DataRef<'_>) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => {
            let digits = number.to_string();
            if has_three_decimals(&digits) { digits + EXPONENT } else { digits }
        }
        DataRef::String(words) | DataRef::DateTimeIso(words) | DataRef::DurationIso(words) => {
            flat(words)
        }
        DataRef::SharedString(words) => flat(words),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::DateTime(moment) => spelled_moment(moment),
        DataRef::Error(error) => {
            Some(error.to_string()).filter(|own| cell::is_missing(own)).unwrap_or("NA".to_owned())
        }
        DataRef::Empty => String::new(),
    }
}

fn spelled_moment(moment: &ExcelDateTime) -> String {
    /// The day after the year 9999, where Excel's calendar ends.
    const END: f64 = 2_958_466.0;
    if moment.is_duration() || !(1.0..END).contains(&moment.as_f64()) {
        let hours = (moment.as_f64() * 86_400e3).round() / 3600e3;
        return meshfree_data::Notation::new("%D:%M:%S").spell(hours);
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    match (hour, minute, second, milli) {
        (0, 0, 0, 0) => date,
        (.., 0) => format!("{date}T{hour:02}:{minute:02}:{second:02}"),
        _ => format!("{date}T{hour:02}:{minute:02}:{second:02}.{milli:03}"),
    }
}
