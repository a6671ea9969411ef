//! Numbers in the text of an option.

use meshfree_core::wording::exact;

pub(super) fn number(text: &str) -> Result<f64, String> {
    text.trim().parse().map_err(|_| format!("`{text}` is not a number"))
}

pub(super) fn numbers(text: &str) -> Result<Vec<f64>, String> {
    text.split(',').map(number).collect()
}

pub(super) fn count(text: &str) -> Result<usize, String> {
    text.parse().map_err(|_| format!("`{text}` is no whole number from 0 up"))
}

pub(super) fn degree(text: &str) -> Result<Option<usize>, String> {
    if text == "-1" {
        return Ok(None);
    }
    count(text)
        .map(Some)
        .map_err(|_| "give a whole number from 0 up, or -1 for no polynomial".to_owned())
}

pub(super) fn listed(numbers: &[f64]) -> String {
    numbers.iter().copied().map(exact).collect::<Vec<_>>().join(",")
}

pub(super) fn spelled_degree(degree: Option<usize>) -> String {
    degree.map_or("-1".into(), |degree| degree.to_string())
}

pub(super) fn yes_or_no(text: &str) -> Result<bool, String> {
    match text.to_ascii_lowercase().as_str() {
        "yes" => Ok(true),
        "no" => Ok(false),
        _ => Err(format!("`{text}` is neither yes nor no")),
    }
}

pub(super) fn spelled_yes_or_no(is_yes: bool) -> String {
    if is_yes { "yes" } else { "no" }.to_owned()
}
