//! Bytes as text.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::Error;

/// The bytes from the first one beyond ASCII that the detector weighs. It takes a second for some megabytes.
const WEIGHED: usize = 1 << 18;

/// A table has few words to go by, so the detector is told to expect those of Western Europe.
const WESTERN_DOMAIN: &[u8] = b"de";

/// Whether the text has this ASCII character. It is several times as fast as `str::contains`.
pub(crate) fn has(text: &str, byte: u8) -> bool {
    memchr::memchr(byte, text.as_bytes()).is_some()
}

/// The encoding with this name, or with this number of a code page.
pub(crate) fn named(name: &str, label: &str) -> Result<&'static Encoding, Error> {
    let of_page = || {
        codepage::to_encoding(label.trim_start_matches(|c: char| !c.is_ascii_digit()).parse().ok()?)
    };
    Encoding::for_label(label.as_bytes()).or_else(of_page).ok_or_else(|| {
        Error::file(
            name,
            format!(
                "there is no encoding `{label}`; use one such as utf-8, utf-16le or windows-1251"
            ),
        )
    })
}

/// The encoding that these bytes are likely to have.
pub(crate) fn likely(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        // No detector takes UTF-16 without its mark.
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ if Encoding::utf8_valid_up_to(bytes) == bytes.len() => UTF_8,
        _ => {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            let end = bytes.len().min(Encoding::ascii_valid_up_to(bytes) + WEIGHED);
            detector.feed(&without_micro_signs(&bytes[..end]), end == bytes.len());
            detector.guess(Some(WESTERN_DOMAIN), Utf8Detection::Deny)
        }
    }
}

/// The bytes with `ug` for `µg`. The detector knows prose and no units, and would take those for Chinese.
fn without_micro_signs(bytes: &[u8]) -> Vec<u8> {
    let mut plain = bytes.to_vec();
    for (at, around) in bytes.windows(3).enumerate() {
        if let [0..=127, 0xB5, b'A'..=b'z'] = around {
            plain[at + 1] = b'u';
        }
    }
    plain
}

/// The text, with `\n` ending every line, and a note if its encoding had to be guessed.
pub(crate) fn decode<'a>(
    name: &str,
    bytes: &'a [u8],
    label: Option<&str>,
) -> Result<(Cow<'a, str>, Option<String>), Error> {
    // Clean UTF-8, the usual case, is checked on two cores and needs no copy.
    if label.is_none()
        && Encoding::for_bom(bytes).is_none()
        && let (Some(text), None) = rayon::join(
            || UTF_8.decode_without_bom_handling_and_without_replacement(bytes),
            || memchr::memchr2(0, b'\r', bytes),
        )
    {
        return Ok((text, None));
    }
    // A byte-order mark overrides the encoding given.
    let (mut text, encoding, _) =
        label.map_or_else(|| Ok(likely(bytes)), |own| named(name, own))?.decode(bytes);
    if has(text.trim_end_matches('\0'), 0) {
        return Err(Error::unread(
            name,
            "is not text in a known encoding; save it as CSV in UTF-8, or as .xlsx or .npy",
        ));
    }
    if has(&text, b'\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into();
    }
    let note = (label.is_none() && !encoding.name().starts_with("UTF")).then(|| {
        format!(
            "it is not UTF-8, and was read as {}; if names look wrong, give --encoding",
            encoding.name()
        )
    });
    Ok((text, note))
}
