//! The tokens of the DOT language, and the text that a label shows.

use crate::error::Location::Line;
use crate::error::{Result, error};
use std::rc::Rc;

#[derive(Clone, PartialEq)]
pub enum Token {
    /// A name without quotes, which may be a keyword.
    Word(Rc<str>),
    /// A quoted or HTML string. Its escapes are left for [`shown`].
    Text(Rc<str>),
    Arrow,
    Mark(char),
}

/// The text from its first token on.
pub fn after_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let (open, close) = if text.starts_with("/*") { (2, "*/") } else { (0, "\n") };
        if open == 0 && !text.starts_with('#') && !text.starts_with("//") {
            return text;
        }
        text = text[open..].split_once(close).map_or("", |(_, after)| after);
    }
}

/// The string that `rest` begins with, after its opening quote, and what follows it.
fn quoted(rest: &str) -> Option<(String, &str)> {
    let mut text = String::new();
    let mut characters = rest.chars();
    loop {
        match characters.next()? {
            '"' => return Some((text, characters.as_str())),
            '\\' => match characters.next()? {
                // The string goes on in the next line.
                '\n' => {}
                escaped => text.extend(['\\', escaped]),
            },
            other => text.push(other),
        }
    }
}

/// Like [`quoted`] for an HTML string, of which the text and the line breaks are kept.
fn html(mut rest: &str) -> Option<(String, &str)> {
    let mut text = String::new();
    loop {
        let (words, after) = rest.split_at(rest.find(['<', '>'])?);
        text += &words.replace('\\', "\\\\").replace('\n', " ");
        let (tag, after) = after.split_once('>')?;
        if tag.is_empty() {
            return Some((text, after));
        } else if ["<br", "</tr"].iter().any(|end| tag.to_lowercase().starts_with(end)) {
            text.push('\n');
        }
        rest = after;
    }
}

/// Each token, with its line.
pub fn tokens(mut rest: &str) -> Result<Vec<(usize, Token)>> {
    let mut found = Vec::new();
    let mut line = 1;
    let is_in_name =
        |c: char| c.is_alphanumeric() || "_.".contains(c) || !c.is_ascii() && !c.is_whitespace();
    loop {
        let start = after_comments(rest);
        line += rest[..rest.len() - start.len()].matches('\n').count();
        let Some(first) = start.chars().next() else { return Ok(found) };
        let after = &start[first.len_utf8()..];
        let token;
        (token, rest) = match first {
            '-' if after.starts_with('>') => (Token::Arrow, &after[1..]),
            '"' | '<' => {
                let open = || error!(at Line(line), "this {first} is not closed");
                let (text, next) =
                    if first == '"' { quoted(after) } else { html(after) }.ok_or_else(open)?;
                (Token::Text(text.into()), next)
            }
            _ if is_in_name(first) || first == '-' && after.starts_with(is_in_name) => {
                let next = after.trim_start_matches(is_in_name);
                (Token::Word(start[..start.len() - next.len()].into()), next)
            }
            _ => (Token::Mark(first), after),
        };
        found.push((line, token));
        line += start[..start.len() - rest.len()].matches('\n').count();
    }
}

/// The text that Graphviz shows for a label. The `names` are those that `\N`, `\H` and their like stand for.
pub fn shown(label: &str, names: &[(char, &str)]) -> String {
    // The most times that names are put in, which keeps a short file from standing for a huge text.
    const MOST_NAMES: usize = 8;
    let mut text = String::new();
    let mut characters = label.chars();
    let mut used = 0;
    while let Some(next) = characters.next() {
        let escaped = (next == '\\').then(|| characters.next()).flatten();
        match (escaped, names.iter().find(|name| Some(name.0) == escaped)) {
            (Some('n' | 'l' | 'r'), _) => text.push('\n'),
            (_, Some((_, name))) if used < MOST_NAMES => (text, used) = (text + name, used + 1),
            _ => text.push(escaped.unwrap_or(next)),
        }
    }
    html_escape::decode_html_entities(&text).into_owned()
}
