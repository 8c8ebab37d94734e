//! Eclipse include files: keywords, each followed by records of numbers that end in a slash.

use crate::{Result, excerpt, fault};

/// `count*value`. A value left to its default is `None`.
pub struct Run {
    pub count: u64,
    pub value: Option<f64>,
    pub line: usize,
}

/// These change an array after it is given, so ignoring them would give other rock.
const EDITS: [&str; 12] = [
    "BOX", "EQUALS", "COPY", "MULTIPLY", "ADD", "MINVALUE", "MAXVALUE", "OPERATE", "INCLUDE", "MULTIREG", "EQUALREG",
    "COPYBOX",
];

/// Each line's number and words, without its comment or whatever follows a slash.
fn lines(text: &str) -> impl Iterator<Item = (usize, impl Iterator<Item = &str>)> {
    text.lines().zip(1..).map(|(line, number)| {
        let code = line.split("--").next().unwrap_or("");
        let (data, slash) = code.split_once('/').map_or((code, None), |(data, _)| (data, Some("/")));
        (number, data.split_whitespace().chain(slash))
    })
}

fn is_keyword(word: &str) -> bool {
    word.len() <= 8
        && word.starts_with(|c: char| c.is_ascii_alphabetic())
        && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
        && word.parse::<f64>().is_err()
}

/// In upper case. There are none in a file with no closing slash, unless it has a repeat count or a well-known keyword.
pub fn keywords(text: &str) -> Vec<String> {
    let mut found: Vec<String> = lines(text)
        .filter_map(|(_, mut words)| words.next().filter(|word| is_keyword(word)))
        .map(str::to_ascii_uppercase)
        .take(1000)
        .collect();
    found.retain(|word| !["ECHO", "NOECHO"].contains(&word.as_str()));
    let closes = |line: &str| {
        line.split("--").next().unwrap_or("").split_whitespace().any(|word| {
            word.strip_suffix('/')
                .is_some_and(|before| !before.contains(char::is_alphabetic) || before.parse::<f64>().is_ok())
        })
    };
    let is_known = |word: &String| ["SWOF", "SGOF"].contains(&word.as_str());
    if text.lines().any(closes) || found.iter().any(is_known) { found } else { Vec::new() }
}

pub fn records(name: &str, text: &str, keyword: &str) -> Result<Vec<Vec<Run>>> {
    let mut records = Vec::new();
    let mut open = Vec::new();
    let mut inside = false;
    let mut seen = false;
    for (line, word) in lines(text).flat_map(|(line, words)| words.map(move |word| (line, word))) {
        let error = |complaint: String, help: &str| fault(format!("{name}, line {line}: {complaint}"), help);
        if word.eq_ignore_ascii_case(keyword) {
            if seen {
                return Err(error(format!("{keyword} comes a second time"), "keep one of the two"));
            }
            inside = true;
            seen = true;
        } else if let Some(edit) = EDITS.iter().find(|edit| word.eq_ignore_ascii_case(edit)) {
            return Err(error(format!("the keyword {edit} is not supported"), "export the finished array by itself"));
        } else if inside && word == "/" {
            records.push(std::mem::take(&mut open));
        } else if inside && open.is_empty() && !records.is_empty() && is_keyword(word) {
            inside = false;
        } else if inside {
            let (count, value) = word.split_once('*').map_or((Ok(1), word), |(count, value)| (count.parse(), value));
            match (
                count,
                Some(value)
                    .filter(|value| !value.is_empty())
                    .map(|value| value.replace(['d', 'D'], "e").parse())
                    .transpose(),
            ) {
                (Ok(count), Ok(value)) => open.push(Run { count, value, line }),
                _ => {
                    return Err(error(
                        format!("`{}` is not a number", excerpt(word)),
                        "write decimals with a point, and end each record with a slash",
                    ));
                }
            }
        }
    }
    match (seen, open.is_empty() && !records.is_empty()) {
        (true, true) => Ok(records),
        (true, false) => {
            Err(fault(format!("{keyword} in {name} has no closing slash"), "check that the file is not cut short"))
        }
        (false, _) => Err(fault(
            format!("{name} has no keyword {keyword}"),
            &format!("its keywords are: {}", keywords(text).join(", ")),
        )),
    }
}
