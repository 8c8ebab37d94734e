//! Changes one value in the text of a case, and keeps its comments and layout.

use alloc::{format, string::String, vec::Vec};
use core::ops::Range;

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
        if is_inline(node, text) {
            return splice(node.place.span().start, value, node.place.span().end);
        }
        // It is spread over headers or dotted keys, which make way for the one line.
        let mut lines = Vec::new();
        if crate::FOR_LESSONS || find_lines(node, text, &mut lines).is_none() {
            return no_place();
        }
        lines.sort_unstable_by_key(|line| core::cmp::Reverse(line.start));
        let mut rest = String::from(text);
        lines.into_iter().for_each(|line| rest.replace_range(line, ""));
        let is_item = document
            .find(key.rsplit_once('.').map_or("", |(around, _)| around))
            .is_some_and(|around| matches!(around.value, Value::List(_)));
        return if is_item || rest == text { no_place() } else { with_value(&rest, key, value) };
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

fn is_inline(node: &Node, text: &str) -> bool {
    match node.value {
        Value::Table(_) => text[node.place.span()].starts_with('{'),
        Value::List(_) => text[..node.place.span().start].trim_end().ends_with(['=', ',', '[']),
        _ => true,
    }
}

/// Those of the headers and the assignments of a node, unless it shares one with something else.
fn find_lines(node: &Node, text: &str, lines: &mut Vec<Range<usize>>) -> Option<()> {
    let span = node.place.span();
    let start = text[..span.start].rfind('\n').map_or(0, |end| end + 1);
    let line = start..text[span.end..].find('\n').map_or(text.len(), |end| span.end + end + 1);
    match &node.value {
        _ if is_inline(node, text) => {
            let is_alone = text[start..span.start].matches('=').count() == 1
                && text[span.end..line.end].split('#').next()?.trim().is_empty();
            is_alone.then(|| lines.push(line))
        }
        Value::List(items) => items.iter().try_for_each(|item| find_lines(item, text, lines)),
        Value::Table(entries) => {
            lines.extend(text[span].starts_with('[').then_some(line));
            entries.iter().try_for_each(|entry| find_lines(&entry.node, text, lines))
        }
        _ => None,
    }
}
