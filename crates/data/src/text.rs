//! Names and other text from users.

/// The lower-case words of a name, parted at marks, digits and capitals.
pub fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut before) = (String::new(), ' ');
    for c in name.chars() {
        let starts_word = (c.is_uppercase() && before.is_lowercase())
            || c.is_ascii_digit() != before.is_ascii_digit();
        if starts_word {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
        before = c;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// Whether a list, with spaces between its words, has this one.
pub fn is_listed(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|listed| listed == word)
}

/// A file's text for a message: short, and with no control characters to act on a terminal.
pub fn excerpt(text: &str) -> String {
    let shown: String =
        text.chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(60).is_some() { shown + "…" } else { shown }
}

/// A name without its case, its stray spaces, and the mark that keeps a spreadsheet from running it.
pub fn folded(name: &str) -> String {
    name.trim_start_matches('\'').split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// The first few of these names, and how many more there are.
pub fn abridged(names: impl ExactSizeIterator<Item = String>) -> String {
    /// As many as fit on a line.
    const SHOWN: usize = 8;
    let hidden = names.len().saturating_sub(SHOWN);
    let shown = names.take(SHOWN).collect::<Vec<_>>().join(", ");
    if hidden == 0 { shown } else { format!("{shown} and {hidden} more") }
}

/// What a value column without a name is called, among so many: `value`, or `value1`, `value2` and so on.
pub fn value_name(column: usize, columns: usize) -> String {
    if columns == 1 { "value".to_owned() } else { format!("value{}", column + 1) }
}
