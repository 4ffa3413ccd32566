//! Graphviz files as CSSR, transCSSR and we write them.

use crate::Automaton;
use crate::error::{Error, Result, fail};
use crate::machine::parse_ratio;
use crate::process::{Alphabet, Edge};
use itertools::Itertools;
use std::collections::HashMap;

#[derive(Clone, PartialEq)]
enum Token {
    /// A name, or a quoted string with its escapes resolved.
    Text(String),
    Arrow,
    Mark(char),
}

/// The string that `rest` begins with, after its opening quote, and what follows it.
fn quoted(rest: &str) -> Option<(String, &str)> {
    let (mut text, mut characters) = (String::new(), rest.chars());
    loop {
        match characters.next()? {
            '"' => return Some((text.replace("&amp;", "&"), characters.as_str())),
            '\\' => match characters.next()? {
                'n' | 'l' | 'r' => text.push('\n'),
                '\n' => {}
                other => text.push(other),
            },
            other => text.push(other),
        }
    }
}

/// Each token, with its line.
fn tokens(mut rest: &str) -> Result<Vec<(usize, Token)>> {
    let (mut found, mut line) = (Vec::new(), 1);
    while let Some(first) = rest.chars().next() {
        let after = |end: &str| rest.split_once(end).map_or("", |(_, after)| after);
        let is_in_name = |c: char| c.is_alphanumeric() || "_.".contains(c);
        let (token, next) = match first {
            _ if first.is_whitespace() => (None, &rest[first.len_utf8()..]),
            _ if first == '#' || rest.starts_with("//") => (None, after("\n")),
            _ if rest.starts_with("/*") => (None, after("*/")),
            _ if rest.starts_with("->") => (Some(Token::Arrow), &rest[2..]),
            '"' => {
                let (text, next) = quoted(&rest[1..])
                    .ok_or_else(|| Error::Data(format!("line {line}: a quote is not closed")))?;
                (Some(Token::Text(text)), next)
            }
            _ if is_in_name(first) || first == '-' => {
                let next = rest[first.len_utf8()..].trim_start_matches(is_in_name);
                (Some(Token::Text(rest[..rest.len() - next.len()].into())), next)
            }
            _ => (Some(Token::Mark(first)), &rest[first.len_utf8()..]),
        };
        found.extend(token.map(|token| (line, token)));
        line += rest[..rest.len() - next.len()].matches('\n').count();
        rest = next;
    }
    Ok(found)
}

/// The nodes that a statement names, more than one if it has arrows, and its attributes.
struct Statement {
    line: usize,
    nodes: Vec<String>,
    attributes: HashMap<String, String>,
}

fn statements(mut tokens: &[(usize, Token)]) -> Result<Vec<Statement>> {
    use Token::{Arrow, Mark, Text};
    let (mut found, mut is_in_list) = (Vec::<Statement>::new(), false);
    loop {
        let taken = match (tokens, found.last_mut()) {
            ([(_, Mark('}'))] | [(_, Mark('}')), (_, Mark(';'))], _) if !is_in_list => {
                return Ok(found);
            }
            ([(_, Mark(';' | ',')), ..], _) => 1,
            ([(_, Mark(mark @ ('[' | ']'))), ..], Some(_)) if is_in_list == (*mark == ']') => {
                is_in_list = !is_in_list;
                1
            }
            ([(line, Text(key)), (_, Mark('=')), (_, Text(value)), ..], last) => {
                let attribute = (key.clone(), value.clone());
                match last.filter(|_| is_in_list) {
                    Some(last) => last.attributes.extend([attribute]),
                    None => found.push(Statement {
                        line: *line,
                        nodes: Vec::new(),
                        attributes: [attribute].into(),
                    }),
                }
                3
            }
            ([(_, Arrow), (_, Text(node)), ..], Some(last))
                if !is_in_list && !last.nodes.is_empty() =>
            {
                last.nodes.push(node.clone());
                2
            }
            ([(line, Text(node)), ..], _) if !is_in_list => {
                found.push(Statement {
                    line: *line,
                    nodes: vec![node.clone()],
                    attributes: HashMap::new(),
                });
                1
            }
            ([], _) => fail!(Data, "the DOT graph has no closing brace"),
            ([(line, _), ..], _) => fail!(
                Data,
                "line {line}: only one plain DOT graph is read, without subgraphs, ports or HTML labels"
            ),
        };
        tokens = &tokens[taken..];
    }
}

/// What one line of a label says: a symbol, its probability, and a transducer's input.
fn label_line(text: &str) -> Option<(&str, Option<f64>, Option<&str>)> {
    if let Some((probability, symbol)) =
        text.split_once(" | ").and_then(|(p, symbol)| Some((parse_ratio(p)?, symbol)))
    {
        return Some((symbol, Some(probability), None));
    }
    match text.rsplit_once(':') {
        Some((symbols, probability)) => {
            let (symbol, input) =
                symbols.split_once('|').map_or((symbols, None), |(a, b)| (a, Some(b.trim())));
            Some((symbol.trim(), Some(parse_ratio(probability)?), input))
        }
        None => (!text.contains(['|', ',', '/'])).then_some((text.trim(), None, None)),
    }
}

pub fn read(text: &str, symbols: Option<usize>) -> Result<Automaton> {
    // CSSR names the graph after a file, with any characters and no quotes.
    let tokens = tokens(text)?;
    let body = tokens.iter().position(|token| token.1 == Token::Mark('{')).map_or(0, |at| at + 1);
    let statements = statements(&tokens[body..])?;

    let is_node = |statement: &&Statement| matches!(&statement.nodes[..], [node] if !["node", "edge", "graph"].contains(&&**node));
    let labelled = statements
        .iter()
        .filter(is_node)
        .filter_map(|node| Some((&node.nodes[0], node.attributes.get("label")?)));
    let mut labels: HashMap<_, _> =
        labelled.filter(|(_, label)| !label.trim().is_empty()).collect();
    let ends =
        statements.iter().filter(|each| each.nodes.len() > 1).flat_map(|each| &each.nodes).unique();
    if !ends.map(|node| labels.get(node).copied().unwrap_or(node)).all_unique() {
        labels.clear();
    }
    let name = |node: &String| labels.get(node).copied().unwrap_or(node).clone();

    let (mut edges, mut inputs) = (Vec::new(), Vec::new());
    for Statement { line, nodes, attributes } in
        statements.iter().filter(|each| each.nodes.len() > 1)
    {
        let label = attributes.get("label").map_or("", String::as_str);
        let lines = label.lines().filter(|text| !text.trim().is_empty()).collect_vec();
        // Our own files give each probability in full, or say by an empty list that there is none.
        let mut exact =
            attributes.get("probabilities").map(|list| list.split_whitespace().map(parse_ratio));
        for text in if lines.is_empty() { vec![""] } else { lines } {
            let read = match exact.as_mut().map(Iterator::next) {
                Some(None) => Some((text, None, None)),
                Some(Some(probability)) => {
                    label_line(text).zip(probability).map(|(read, p)| (read.0, Some(p), None))
                }
                None => label_line(text),
            };
            let Some((symbol, probability, input)) = read.filter(|read| !read.0.trim().is_empty())
            else {
                fail!(
                    Data,
                    "line {line}: the label {label:?} is none of `p | symbol`, `symbol: p`, `symbol|input:p` and `symbol`"
                );
            };
            inputs.extend(input);
            for pair in nodes.windows(2) {
                edges.push(Edge {
                    place: *line,
                    names: [name(&pair[0]), symbol.into(), name(&pair[1])],
                    probability,
                });
            }
        }
    }
    if !inputs.iter().all_equal() {
        fail!(
            Data,
            "this is a transducer with the inputs {}, and no ε-machine",
            inputs.iter().unique().join(", ")
        );
    }
    let own = statements
        .iter()
        .find_map(|each| each.attributes.get("symbols").filter(|_| each.nodes.is_empty()));
    let alphabet = own
        .map_or(symbols.into(), |names| Alphabet::Named(names.lines().map(String::from).collect()));
    Automaton::build(edges, alphabet, "line")
}
