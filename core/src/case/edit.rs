//! Changes one value in the text of a case, and keeps its comments and layout.

use alloc::{format, string::String};

use super::document::{Node, Value};
use super::reader::Result;
use crate::Error;

/// A key that is not there goes into the nearest table around it that is written with a header or braces.
pub(super) fn with_value(text: &str, key: &str, value: &str) -> Result<String> {
    let text = text.trim_start_matches('\u{feff}');
    let mut document = Node::parse("case", text)?;
    let splice = |start: usize, new: &str, end: usize| Ok([&text[..start], new, &text[end..]].concat());
    let no_place = || {
        Err(Error::new(format!("`{key}` has no place of its own in this case")).with_help("write it as key = value"))
    };
    if let Some(node) = document.find(key) {
        let span = node.place.span();
        return match &node.value {
            Value::Table(_) if !text[span.clone()].starts_with('{') => no_place(),
            Value::List(_) if !text[..span.start].trim_end().ends_with(['=', ',', '[']) => no_place(),
            _ => splice(span.start, value, span.end),
        };
    }
    for (dot, _) in key.rmatch_indices('.') {
        let Some(around) = document.find(&key[..dot]) else { continue };
        let Value::Table(entries) = &around.value else { return no_place() };
        let (span, assignment) = (around.place.span(), format!("{} = {value}", &key[dot + 1..]));
        if text[span.clone()].starts_with('{') {
            // `find` has added the key to the document, but not to the text.
            let comma = if entries.iter().all(|entry| entry.key_place.span().is_empty()) { " " } else { "," };
            return splice(span.start + 1, &format!(" {assignment}{comma}"), span.start + 1);
        }
        if text[span.clone()].starts_with('[') {
            let end = text[span.end..].find(['\r', '\n']).map_or(text.len(), |end| span.end + end);
            return splice(end, &format!("\n{assignment}"), end);
        }
    }
    // Under the comments that open the file.
    let start = text.split_inclusive('\n').take_while(|line| line.trim_start().starts_with('#')).map(str::len).sum();
    splice(start, &format!("{key} = {value}\n"), start)
}
