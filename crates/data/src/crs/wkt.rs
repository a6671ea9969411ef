//! The elements of well-known text (ISO 19162, and its first version).

use crate::text::{is_listed, words};

const PROJECTED: &str = "PROJCS PROJCRS PROJECTEDCRS";
const GEOGRAPHIC: &str = "GEOGCS GEOGCRS GEOGRAPHICCRS GEODCRS GEODETICCRS BASEGEOGCRS BASEGEODCRS";
const DATUM: &str = "DATUM GEODETICDATUM ENSEMBLE";
/// A system nests less deeply than this, and the parsers of other crates recurse.
const MAX_DEPTH: usize = 16;

/// A keyword and its brackets, such as `UNIT["metre",1]`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Element<'a> {
    pub(super) text: &'a str,
    depth: usize,
}

/// All the elements of a text, in the order in which they open. There are none if the first is never closed.
fn elements(text: &str) -> Vec<Element<'_>> {
    let (mut all, mut open, mut is_quoted) = (Vec::new(), Vec::new(), false);
    for (at, c) in text.char_indices() {
        match c {
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            '[' if open.len() == MAX_DEPTH => break,
            '[' => {
                let before = text[..at].trim_end();
                let start = before.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_');
                all.push(Element { text: "", depth: open.len() });
                open.push((all.len() - 1, start.len()));
            }
            ']' => {
                let Some((place, start)) = open.pop() else { break };
                all[place].text = &text[start..=at];
                // Esri puts a vertical system after the horizontal one.
                if open.is_empty() {
                    return all;
                }
            }
            _ => {}
        }
    }
    Vec::new()
}

impl<'a> Element<'a> {
    /// The horizontal system in a text: all of it, or a part of a compound or bound one.
    pub(super) fn horizontal(text: &'a str) -> Option<Self> {
        let all = elements(text);
        let is_horizontal = |own: &&Self| own.is(PROJECTED) || own.is(GEOGRAPHIC);
        let first = all.first().filter(|own| own.text.starts_with(char::is_alphabetic));
        all.iter().find(is_horizontal).or(first).copied()
    }

    /// The first element of a text that has one of these keywords.
    pub(super) fn find(text: &'a str, keywords: &str) -> Option<Self> {
        elements(text).into_iter().find(|own| own.is(keywords))
    }

    /// Whether its keyword is in this list.
    pub(super) fn is(self, keywords: &str) -> bool {
        let keyword = self.text.split('[').next().unwrap_or("");
        is_listed(&keyword.trim_end().to_uppercase(), keywords)
    }

    /// The elements right inside it that have one of these keywords.
    pub(super) fn children(self, keywords: &'a str) -> impl Iterator<Item = Self> {
        elements(self.text).into_iter().filter(move |own| own.depth == 1 && own.is(keywords))
    }

    /// Its first quoted text.
    pub(super) fn name(self) -> &'a str {
        self.text.split('"').nth(1).unwrap_or("")
    }

    /// What follows that name, such as a parameter's number.
    pub(super) fn value(self) -> Option<f64> {
        let rest = self.text.splitn(3, '"').nth(2)?.split([',', ']']).nth(1)?;
        rest.trim_matches(|c: char| c == '"' || c.is_whitespace()).parse().ok()
    }

    /// The EPSG code that it gives to itself, as opposed to a part.
    pub(super) fn code(self) -> Option<u16> {
        let id = self.children("AUTHORITY ID").find(|id| id.name().eq_ignore_ascii_case("EPSG"))?;
        (id.value()? as u32).try_into().ok()
    }

    pub(super) fn is_projected(self) -> bool {
        self.is(PROJECTED)
    }

    pub(super) fn is_geographic(self) -> bool {
        self.is(GEOGRAPHIC) && !self.text.contains("geocentric")
    }

    /// The longitudes and latitudes of a system, which may be that system itself.
    pub(super) fn base(self) -> Option<Self> {
        Self::find(self.text, GEOGRAPHIC)
    }

    /// The datum of a system.
    pub(super) fn datum(self) -> Option<Self> {
        Self::find(self.text, DATUM)
    }

    /// The names of a system's base and of its datum, which Esri and EPSG mix.
    pub(super) fn datum_names(self) -> Vec<String> {
        let names = self.base().into_iter().chain(self.datum()).map(|own| essence(own.name()));
        let is_vague = |name: &str| ["unknown", "unnamed"].iter().any(|own| name.starts_with(own));
        names.filter(|name| !name.is_empty() && !is_vague(name)).collect()
    }
}

/// A name, without what differs between Esri's spelling and EPSG's.
pub(super) fn essence(name: &str) -> String {
    // CH1903+ is another datum than CH1903.
    let mut words = words(&name.replace('+', " plus "));
    words.retain(|word| !is_listed(word, "gcs d datum ensemble"));
    // Esri writes `WGS_1984` for `WGS 84`.
    let short = words
        .iter()
        .map(|word| word.strip_prefix("19").filter(|year| year.len() == 2).unwrap_or(word));
    short.collect::<String>().replace("northamerican", "nad")
}

/// A name between quotes.
pub(super) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace(|c: char| c == '"' || c.is_control(), " "))
}
