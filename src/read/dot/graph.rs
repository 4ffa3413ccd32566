//! The graph that a DOT file describes, by the grammar and the rules of Graphviz.
//!
//! The crates for this refuse lists of nodes such as `A, B -> C`, and CSSR's graph names.

use super::tokens::{Token, tokens};
use crate::error::Location::Line;
use crate::error::{Error, Result, error, fail};
use crate::machine::{MAX_ALPHABET, MAX_PROCESS_STATES};
use itertools::Itertools;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

/// The attributes that may hold the probability of an edge. The first is ours, and is a list.
pub const PROBABILITIES: [&str; 5] = ["probabilities", "probability", "prob", "p", "weight"];

/// The other attributes that have a bearing on a machine. The rest are not kept.
const KEPT: [&str; 17] = [
    "start_probability",
    "counts",
    "spreads",
    "end",
    "coding",
    "input",
    "input_coding",
    "state",
    "partial",
    "peripheries",
    "label",
    "xlabel",
    "shape",
    "style",
    "dir",
    "key",
    "symbols",
];

/// A short statement can stand for very many edges, so they are counted as they are made.
pub const MOST_EDGES: usize = MAX_PROCESS_STATES * (MAX_ALPHABET + 1);

/// Subgraphs are read by recursion, which this keeps within any stack.
const DEEPEST: usize = 32;

pub type Attributes = BTreeMap<&'static str, Rc<str>>;

pub struct Arrow {
    pub line: usize,
    /// The tail and the head, as places among the nodes.
    pub ends: [usize; 2],
    pub attributes: Attributes,
}

#[derive(Default)]
pub struct Graph {
    pub attributes: Attributes,
    pub nodes: Vec<(Rc<str>, Attributes)>,
    pub arrows: Vec<Arrow>,
}

/// The attributes that new nodes and edges get. A subgraph changes them only for itself.
#[derive(Clone, Default)]
struct Defaults {
    node: Attributes,
    edge: Attributes,
    depth: usize,
}

#[derive(Default)]
struct Parser<'a> {
    rest: &'a [(usize, Token)],
    graph: Graph,
    places: HashMap<Rc<str>, usize>,
    is_strict: bool,
    /// The arrows that a later statement can name again: all in a strict graph, else those with a key.
    named: HashMap<([usize; 2], Option<Rc<str>>), usize>,
    made: usize,
}

impl Parser<'_> {
    fn take_if(&mut self, is_it: impl Fn(&Token) -> bool) -> bool {
        let is_next = self.rest.first().is_some_and(|(_, token)| is_it(token));
        self.rest = &self.rest[usize::from(is_next)..];
        is_next
    }

    fn take(&mut self, mark: char) -> bool {
        self.take_if(|token| *token == Token::Mark(mark))
    }

    fn take_keyword(&mut self, keyword: &str) -> bool {
        self.take_if(
            |token| matches!(token, Token::Word(word) if word.eq_ignore_ascii_case(keyword)),
        )
    }

    fn expected(&self, what: &str) -> Error {
        match self.rest.first() {
            Some((line, _)) => error!(at Line(*line), "this is not DOT: {what} should come here"),
            None => Error::data("the DOT graph has no closing brace"),
        }
    }

    /// A name or a string, with those that `+` joins to it.
    fn name(&mut self) -> Result<Rc<str>> {
        let mut name = String::new();
        loop {
            let [(_, Token::Word(part) | Token::Text(part)), rest @ ..] = self.rest else {
                return Err(self.expected("a name"));
            };
            name += part;
            self.rest = rest;
            if !self.take('+') {
                return Ok(name.into());
            }
        }
    }

    /// Reads `key = value` into `attributes`.
    fn attribute(&mut self, attributes: &mut Attributes) -> Result<()> {
        let key = self.name()?;
        let value = if self.take('=') { self.name()? } else { return Err(self.expected("=")) };
        let kept = KEPT.into_iter().chain(PROBABILITIES).find(|kept| **kept == *key);
        attributes.extend(kept.zip(Some(value)));
        Ok(())
    }

    /// Any number of lists in brackets.
    fn attributes(&mut self) -> Result<Attributes> {
        let mut attributes = Attributes::new();
        while self.take('[') {
            while !self.take(']') {
                self.attribute(&mut attributes)?;
                let _ = self.take(',') || self.take(';');
            }
        }
        Ok(attributes)
    }

    /// The nodes at one end of an arrow, and whether they are a subgraph's.
    fn end(&mut self, defaults: &Defaults) -> Result<(Vec<usize>, bool)> {
        if self.take_keyword("subgraph") && !matches!(self.rest, [(_, Token::Mark('{')), ..]) {
            self.name()?;
        }
        if self.take('{') {
            return Ok((
                self.body(Defaults { depth: defaults.depth + 1, ..defaults.clone() })?,
                true,
            ));
        }
        let mut nodes = Vec::new();
        while nodes.is_empty() || self.take(',') {
            let name = self.name()?;
            // A port only says where on the node an arrow ends.
            while self.take(':') {
                self.name()?;
            }
            nodes.push(*self.places.entry(name.clone()).or_insert_with(|| {
                self.graph.nodes.push((name, defaults.node.clone()));
                self.graph.nodes.len() - 1
            }));
        }
        Ok((nodes, false))
    }

    fn arrow(
        &mut self,
        line: usize,
        ends: [usize; 2],
        given: &Attributes,
        defaults: &Defaults,
    ) -> Result<()> {
        self.made += 1;
        if self.made > MOST_EDGES {
            fail!(at Line(line), "the graph is past the limit of {MOST_EDGES} edges");
        }
        let key = given.get("key").filter(|_| !self.is_strict).cloned();
        let new = self.graph.arrows.len();
        let at = if self.is_strict || key.is_some() {
            *self.named.entry((ends, key)).or_insert(new)
        } else {
            new
        };
        if at == new {
            self.graph.arrows.push(Arrow { line, ends, attributes: defaults.edge.clone() });
        }
        self.graph.arrows[at].attributes.extend(given.clone());
        Ok(())
    }

    /// The statements up to a closing brace. Returns the nodes that they name.
    fn body(&mut self, mut defaults: Defaults) -> Result<Vec<usize>> {
        if defaults.depth > DEEPEST {
            fail!(Data, "subgraphs are nested past the limit of {DEEPEST}");
        }
        let (mut members, mut own) = (Vec::new(), Attributes::new());
        while !self.take('}') {
            let line = self.rest.first().map_or(0, |next| next.0);
            if self.take(';') || self.take(',') {
                continue;
            } else if self.take_keyword("node") {
                defaults.node.extend(self.attributes()?);
            } else if self.take_keyword("edge") {
                defaults.edge.extend(self.attributes()?);
            } else if self.take_keyword("graph") {
                own.extend(self.attributes()?);
            } else if matches!(self.rest, [_, (_, Token::Mark('=')), ..]) {
                self.attribute(&mut own)?;
            } else {
                let (first, is_subgraph) = self.end(&defaults)?;
                let mut ends = vec![first];
                while self.take_if(|token| *token == Token::Arrow) {
                    ends.push(self.end(&defaults)?.0);
                }
                let given = self.attributes()?;
                for &node in ends[0].iter().filter(|_| ends.len() == 1 && !is_subgraph) {
                    self.graph.nodes[node].1.extend(given.clone());
                }
                for (tails, heads) in ends.iter().tuple_windows() {
                    for (&tail, &head) in tails.iter().cartesian_product(heads) {
                        self.arrow(line, [tail, head], &given, &defaults)?;
                    }
                }
                members.extend(ends.concat());
            }
        }
        // The whole graph ends last, so its attributes are those that stay.
        self.graph.attributes = own;
        Ok(members.into_iter().unique().collect())
    }
}

impl Graph {
    pub fn parse(text: &str) -> Result<Self> {
        let tokens = tokens(text)?;
        let mut parser = Parser { rest: &tokens, ..Parser::default() };
        parser.is_strict = parser.take_keyword("strict");
        if !parser.take_keyword("digraph") {
            fail!(Data, "this DOT graph is undirected, and a machine is a digraph");
        }
        // CSSR names the graph after a file, with any characters and no quotes.
        while !parser.take('{') && parser.take_if(|_| true) {}
        parser.body(Defaults::default())?;
        parser.take(';');
        match parser.rest.first() {
            Some((line, _)) => {
                fail!(at Line(*line), "the file goes on after its graph; give one graph")
            }
            None => Ok(parser.graph),
        }
    }
}
