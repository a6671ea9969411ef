//! XML.

use roxmltree::Document;

/// No format here nests nearly as deeply, and the parser recurses.
const MAX_DEPTH: isize = 32;

pub(crate) fn parse(xml: &str) -> Result<Document<'_>, String> {
    if depth(xml) > MAX_DEPTH {
        return Err("its elements nest too deeply".to_owned());
    }
    Document::parse(xml).map_err(|error| error.to_string())
}

fn depth(xml: &str) -> isize {
    let step = |tag: &str| match tag.split('>').next().unwrap_or("") {
        tag if tag.starts_with('/') => -1,
        tag => isize::from(!tag.ends_with('/') && !tag.starts_with(['?', '!'])),
    };
    let depths = xml.split('<').skip(1).scan(0, |depth, tag| {
        *depth += step(tag);
        Some(*depth)
    });
    depths.max().unwrap_or(0)
}
