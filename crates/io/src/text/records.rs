//! Text cut into records and cells.

use std::borrow::Cow;

use meshfree_data::notation::cell::{is_missing, is_number};
use meshfree_data::notation::is_spelled;

use crate::Error;

/// The most bytes in a line.
const MAX_LINE: usize = 16 << 20;

/// One line's cells, trimmed. A quoted cell may span lines.
#[derive(Debug, Clone, Default)]
pub(crate) struct Record<'a> {
    pub(crate) line: usize,
    pub(crate) text: &'a str,
    pub(crate) cells: Vec<Cow<'a, str>>,
    /// The cells are those after the comment's mark.
    pub(crate) comment: bool,
    /// That mark, with any spaces after it.
    pub(crate) mark: &'a str,
    /// Whether dates and angles count as numbers, in a table that has no others.
    pub(crate) counts_spelled: bool,
}

impl Record<'_> {
    /// The cells up to the last that is not empty.
    pub(crate) fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// The cells that hold numbers, or what counts as those.
    pub(super) fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| self.is_datum(cell)).count()
    }

    pub(super) fn is_datum(&self, cell: &str) -> bool {
        is_number(cell) || (self.counts_spelled && is_spelled(cell))
    }

    /// Whether one mark stands right before the first cell, as it does in a name.
    pub(crate) fn has_tight_mark(&self) -> bool {
        self.comment && self.mark.len() == 1
    }

    /// Makes a comment's mark part of its first cell.
    pub(crate) fn restore_mark(&mut self) {
        if let Some(cell) = self.cells.first_mut() {
            *cell = format!("{}{cell}", self.mark).into();
        }
        self.comment = false;
    }

    /// Drops the cells that an empty one parts from a table of this width, and tells if there were any.
    pub(crate) fn drop_cells_beside(&mut self, width: usize) -> bool {
        let is_beside = self.filled() > width && self.cells[width].is_empty();
        if is_beside {
            self.cells.truncate(width);
        }
        is_beside
    }
}

/// The records of a text, blank lines aside. No delimiter means runs of spaces and tabs.
pub(crate) struct Records<'a> {
    name: &'a str,
    rest: &'a str,
    line: usize,
    delimiter: Option<u8>,
    quoted: csv_core::Reader,
}

fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}' | '\0')
    })
}

/// Quotes that a space kept from the CSV parser, or single ones.
fn unquote(cell: &str) -> &str {
    let inner = |quote| cell.strip_prefix(quote)?.strip_suffix(quote);
    inner('"').or_else(|| inner('\'')).map_or(cell, trim)
}

impl<'a> Records<'a> {
    pub(crate) fn new(name: &'a str, text: &'a str, delimiter: Option<u8>) -> Self {
        let quoted = csv_core::ReaderBuilder::new().delimiter(delimiter.unwrap_or(b' ')).build();
        Self { name, rest: text, line: 0, delimiter, quoted }
    }

    /// Reads the next record into `record`, and tells whether there was one.
    pub(crate) fn read(&mut self, record: &mut Record<'a>) -> Result<bool, Error> {
        while !self.rest.is_empty() {
            let end = memchr::memchr(b'\n', self.rest.as_bytes()).unwrap_or(self.rest.len());
            self.line += 1;
            if end > MAX_LINE {
                return Err(Error::line(
                    self.name,
                    self.line,
                    format!(
                        "is longer than the limit of {MAX_LINE} bytes; put each point on a line of its own"
                    ),
                ));
            }
            let (whole, line) = (self.rest, &self.rest[..end]);
            self.rest = self.rest.get(end + 1..).unwrap_or("");
            (record.line, record.text) = (self.line, line);
            let bare = line.trim_start_matches(['#', '%', '>', '!', '/', ' ', '\u{feff}']);
            let first_cell = || {
                line.split([',', ';', '\t', '|', ' ']).find(|cell| !cell.is_empty()).unwrap_or("")
            };
            record.comment =
                !trim(&line[..line.len() - bare.len()]).is_empty() && !is_missing(first_cell());
            record.mark = line[..line.len() - bare.len()].trim_start();
            record.cells.clear();
            let line = if record.comment { bare } else { line };
            match self.delimiter {
                None => split_words(line, &mut record.cells),
                Some(_) if !record.comment && memchr::memchr(b'"', line.as_bytes()).is_some() => {
                    self.split_quoted(whole, end, &mut record.cells)?
                }
                Some(_) if record.has_tight_mark() && has_paired_quotes(bare) => {
                    self.split_quoted(bare, bare.len(), &mut record.cells)?
                }
                Some(delimiter) => record.cells.extend(
                    line.split(char::from(delimiter)).map(|cell| unquote(trim(cell)).into()),
                ),
            }
            // An empty row has its delimiters, or in a single column its quotes.
            if record.filled() > 0
                || (!record.comment && (record.cells.len() > 1 || line.contains('"')))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn split_quoted(
        &mut self,
        text: &'a str,
        line_length: usize,
        cells: &mut Vec<Cow<'a, str>>,
    ) -> Result<(), Error> {
        use csv_core::ReadFieldResult::{End, Field, InputEmpty, OutputFull};
        let (mut at, mut cell, mut buffer) = (0, Vec::new(), [0; 256]);
        self.quoted.reset();
        while at <= MAX_LINE {
            let (result, read, written) =
                self.quoted.read_field(&text.as_bytes()[at..], &mut buffer);
            at += read;
            cell.extend_from_slice(&buffer[..written]);
            match result {
                InputEmpty | OutputFull => {}
                End => break,
                Field { record_end } => {
                    cells.push(unquote(trim(&String::from_utf8_lossy(&cell))).to_owned().into());
                    cell.clear();
                    if record_end {
                        break;
                    }
                }
            }
        }
        let taken = &text.as_bytes()[..at];
        if at > line_length + 1 {
            // A cell that swallows lines like its own has a stray quote, not a line break.
            let delimiters =
                |bytes: &[u8]| bytes.iter().filter(|&&byte| Some(byte) == self.delimiter).count();
            let rows = taken
                .split(|&byte| byte == b'\n')
                .filter(|line| delimiters(line) + 1 >= cells.len().max(3))
                .count();
            if at > MAX_LINE || rows > 1 || memchr::memchr_iter(b'"', taken).count() % 2 == 1 {
                return Err(Error::line(
                    self.name,
                    self.line,
                    "opens a quote that it does not close; close it or remove it",
                ));
            }
            self.line += memchr::memchr_iter(b'\n', &taken[..at - 1]).count();
            self.rest = text.get(at..).unwrap_or("");
        }
        Ok(())
    }
}

fn has_paired_quotes(line: &str) -> bool {
    let quotes = memchr::memchr_iter(b'"', line.as_bytes()).count();
    quotes > 0 && quotes.is_multiple_of(2)
}

fn split_words<'a>(line: &'a str, cells: &mut Vec<Cow<'a, str>>) {
    let mut rest = trim(line);
    while !rest.is_empty() {
        let closing = rest.strip_prefix('"').and_then(|inner| inner.find('"')).map(|at| at + 2);
        let (word, after) =
            rest.split_at(closing.or_else(|| rest.find([' ', '\t'])).unwrap_or(rest.len()));
        if word.starts_with('#') && !is_missing(word) && !cells.is_empty() {
            break;
        }
        cells.push(unquote(trim(word)).into());
        rest = after.trim_start();
    }
}
