//! The machine or Markov chain that a Graphviz file shows.

mod graph;
mod tokens;

use crate::data::Coding;
use crate::data::quoting::of_label;
use crate::data::symbol::check_is_text;
use crate::error::Location::Line;
use crate::error::{Result, fail};
use crate::machine::parse_ratio;
use crate::message::message;
use crate::process::{Alphabet, Edge, Input};
use crate::{Automaton, Presentation};
use graph::{Arrow, Graph, MOST_EDGES, PROBABILITIES};
use itertools::Itertools;
use tokens::shown;

/// The shapes that people give the node that a start arrow comes from.
const UNSEEN: [&str; 4] = ["none", "point", "plaintext", "plain"];

pub fn is_it(text: &str) -> bool {
    let words = tokens::after_comments(text).split(|c: char| !c.is_alphanumeric()).take(8);
    let mut words =
        words.map(str::to_lowercase).filter(|word| !word.is_empty() && word != "strict");
    text.contains('{')
        && words
            .next()
            .is_some_and(|word| word == "digraph" || word == "graph" && text.contains("--"))
        && tokens::after_comments(text).starts_with(char::is_alphabetic)
}

/// How the labels are read.
#[derive(Clone, Copy, PartialEq)]
enum Order {
    /// As we and CSSR write them: `p | symbol`, and `symbol: p`.
    Usual,
    /// With each probability on the other side.
    Swapped,
    /// A label is a probability alone, and the symbol is the state that the edge leads to.
    Chain,
}

/// What one line of a label says: a symbol, and its probability as it is written.
fn label_line(text: &str, order: Order) -> Option<(&str, Option<&str>)> {
    let first = |mark| text.split_once(mark).map(|(p, symbol)| (symbol, p));
    let last = |mark| text.rsplit_once(mark);
    let bracketed = text.trim_end().strip_suffix(')').and_then(|rest| rest.rsplit_once(" ("));
    let splits = match order {
        Order::Chain => return Some(("", Some(text).filter(|text| !text.is_empty()))),
        Order::Usual => [first(" | "), last(":"), first("|"), last("|"), first(":")],
        Order::Swapped => [last("|"), first(":"), first("|"), last(":"), None],
    };
    let mut splits = splits.into_iter().chain([bracketed, last(" / ")]).flatten();
    match splits.find(|(_, p)| parse_ratio(p).is_some()) {
        Some((symbol, p)) => Some((symbol, Some(p))),
        None => (!text.contains(['|', ',', '/', ':'])).then_some((text, None)),
    }
}

/// The most by which a number is off if it was rounded to be written as `text`.
fn rounding(text: &str) -> f64 {
    if let Some(hundredths) = text.trim().strip_suffix('%') {
        return rounding(&format!("{}e-2", hundredths.trim_end()));
    }
    let (digits, exponent) = text.trim().split_once(['e', 'E']).unwrap_or((text.trim(), "0"));
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len()) as f64;
    let half_a_digit = 0.5 * 10f64.powf(exponent.parse().unwrap_or(0.0) - decimals);
    // Whole numbers and fractions are meant exactly.
    if half_a_digit > 0.1 { 1e-9 } else { half_a_digit * (1.0 + 1e-9) }
}

impl Arrow {
    fn get(&self, attribute: &str) -> Option<&str> {
        self.attributes.get(attribute).map(|value| &**value)
    }

    fn label(&self) -> &str {
        self.get("label").filter(|label| !label.is_empty()).or(self.get("xlabel")).unwrap_or("")
    }

    /// The one value of the probabilities that are `written` for an edge: the last, as the most exact.
    fn probability(&self, written: &[&str]) -> Result<Option<f64>> {
        let mut agreed: Option<(&str, f64)> = None;
        for &text in written {
            let Some(value) = parse_ratio(text) else {
                fail!(at Line(self.line), "{text:?} is no probability");
            };
            if let Some((other, _)) =
                agreed.filter(|(other, p)| (p - value).abs() > rounding(other).max(rounding(text)))
            {
                fail!(
                    at Line(self.line),
                    "the probabilities {} and {} of this edge disagree; correct or remove one",
                    other.trim(), text.trim()
                );
            }
            agreed = Some((text, value));
        }
        Ok(agreed.map(|(_, value)| value))
    }
}

impl Graph {
    /// In a DFA that marks its accepting states, drops those from which no word is accepted.
    fn drop_rejecting(&mut self) -> Option<String> {
        let accepts = |(_, attributes): &(_, graph::Attributes)| {
            attributes.get("shape").is_some_and(|shape| shape.starts_with("double"))
                || attributes.get("peripheries").is_some_and(|rings| &**rings == "2")
        };
        let has_probability = |arrow: &Arrow| {
            PROBABILITIES[..4]
                .iter()
                .any(|key| arrow.get(key).is_some_and(|given| !given.is_empty()))
                || arrow.label().contains(['|', ':', '.', '/'])
        };
        let mut is_live = self.nodes.iter().map(accepts).collect_vec();
        if !is_live.contains(&true) || self.arrows.iter().any(has_probability) {
            return None;
        }
        let sources =
            self.arrows.iter().map(|arrow| (arrow.ends[1], arrow.ends[0])).into_group_map();
        let mut open = is_live.iter().positions(|&is| is).collect_vec();
        while let Some(node) = open.pop() {
            let earlier = sources.get(&node).into_iter().flatten();
            open.extend(earlier.filter(|&&source| !std::mem::replace(&mut is_live[source], true)));
        }
        // A double ring may as well mark a start, which is then all that would be left.
        let (live, dead): (Vec<_>, Vec<_>) =
            self.arrows.iter().partition(|arrow| is_live[arrow.ends[1]]);
        if live.is_empty() || dead.is_empty() {
            return None;
        }
        let names = dead.iter().map(|arrow| &self.nodes[arrow.ends[1]].0).unique().collect_vec();
        let remark = message!(
            "no word is accepted from {names:?}, so edges that lead there are forbidden ones"
        );
        self.arrows.retain(|arrow| is_live[arrow.ends[1]]);
        Some(remark.into())
    }
}

/// A graph without the arrows that are no edges.
pub struct Picture {
    graph: Graph,
    states: Vec<String>,
    /// What each node emits in a Markov chain: its label if labels repeat, and else its name.
    emitted: Vec<String>,
    /// Graphviz lays out by `weight`, so that is a probability only if it looks like one throughout.
    has_weights: bool,
    remarks: Vec<String>,
}

impl Picture {
    pub fn new(text: &str) -> Result<Self> {
        let mut graph = Graph::parse(text)?;
        let mut remarks = Vec::new();
        if graph.attributes.contains_key("partial") {
            fail!(
                Data,
                "this drawing leaves out rare edges, so it is no whole machine; read a saved model"
            );
        }
        let mut is_head = vec![false; graph.nodes.len()];
        graph.arrows.iter().for_each(|arrow| is_head[arrow.ends[1]] = true);
        graph.arrows.retain(|arrow| {
            let tail = &graph.nodes[arrow.ends[0]].1;
            let is_unseen = tail.get("shape").is_some_and(|shape| UNSEEN.contains(&&**shape));
            let is_bare = arrow.label().trim_start().is_empty()
                && !PROBABILITIES[..4].iter().any(|key| arrow.get(key).is_some());
            let mut styles = arrow.get("style").unwrap_or("").split([',', ' ']);
            let what = match styles.any(|style| ["invis", "invisible"].contains(&style)) {
                true => "is invisible",
                _ if !is_head[arrow.ends[0]]
                    && (is_bare || is_unseen && arrow.label() == "start") =>
                {
                    "marks a start"
                }
                _ => return true,
            };
            remarks.push(format!("line {}: this arrow {what}, and is no edge", arrow.line));
            false
        });
        remarks.dedup();
        remarks.extend(graph.drop_rejecting());
        if let Some(arrow) =
            graph.arrows.iter().find(|arrow| matches!(arrow.get("dir"), Some("back" | "both")))
        {
            fail!(
                at Line(arrow.line),
                "dir draws this edge against its direction; write it from tail to head"
            );
        }
        // Each edge repeats its label and the names of its states, and that must fit a file.
        let size = |attributes: &graph::Attributes| {
            attributes.values().map(|value| value.len()).sum::<usize>()
        };
        let node_size = |&node: &usize| graph.nodes[node].0.len() + size(&graph.nodes[node].1);
        let sizes = graph.arrows.iter().map(|arrow| {
            size(&arrow.attributes)
                + arrow.ends.iter().map(node_size).sum::<usize>()
                    * (1 + arrow.label().matches(['\\', '\n']).count())
        });
        if sizes
            .scan(0, |sum, size| {
                *sum += size;
                Some(*sum)
            })
            .any(|sum| sum > 4 * Automaton::MAX_FILE)
        {
            fail!(
                Data,
                "the labels of the edges are past the limit of {} MiB in all",
                Automaton::MAX_FILE >> 18
            );
        }
        let weights = graph
            .arrows
            .iter()
            .map(|arrow| arrow.get("weight").and_then(parse_ratio))
            .collect_vec();
        let has_weights = weights.iter().all(|weight| weight.is_some_and(|weight| weight <= 1.0))
            && weights.iter().flatten().any(|weight| weight.fract() != 0.0);
        if !has_weights && weights.iter().flatten().any(|&weight| weight != 1.0) {
            remarks.push("the weights of the edges are no probabilities, and are not used".into());
        }
        let used = graph.arrows.iter().flat_map(|arrow| arrow.ends).unique().collect_vec();
        let mut states = graph.nodes.iter().map(|(name, _)| shown(name, &[])).collect_vec();
        let label = |&node: &usize| {
            // Our own files give a state's name apart, where its label says more.
            let attributes = &graph.nodes[node].1;
            let label = attributes
                .get("state")
                .or(attributes.get("label"))
                .map(|label| shown(label, &[('N', &states[node])]));
            label.filter(|label| !label.trim().is_empty()).unwrap_or_else(|| states[node].clone())
        };
        // Labels name the states only if they tell them apart.
        let labels = used.iter().map(label).collect_vec();
        let mut emitted = states.clone();
        let are_names = labels.iter().all_unique();
        if are_names || !labels.iter().all_equal() {
            used.iter().zip(labels).for_each(|(&node, label)| emitted[node] = label);
        }
        if are_names {
            states.clone_from(&emitted);
        }
        Ok(Self { graph, states, emitted, has_weights, remarks })
    }

    fn edges(&self, order: Order) -> Result<Vec<Edge>> {
        let mut edges = Vec::new();
        let said = self.graph.attributes.get("input");
        let input_coding: Option<Coding> =
            self.graph.attributes.get("input_coding").map(|text| text.parse()).transpose()?;
        let end = self.graph.attributes.get("end").map(|name| of_label(&shown(name, &[])));
        let coding: Option<Coding> =
            self.graph.attributes.get("coding").map(|text| text.parse()).transpose()?;
        for arrow in &self.graph.arrows {
            let [from, to] = arrow.ends.map(|end| &self.states[end]);
            let [tail, head] = arrow.ends.map(|end| shown(&self.graph.nodes[end].0, &[]));
            let label = shown(
                arrow.label(),
                &[('T', &tail), ('H', &head), ('E', &format!("{tail}->{head}"))],
            );
            let lines = label.lines().filter(|text| !text.trim().is_empty()).pad_using(1, |_| "");
            // Our own files give each probability in full, or say by an empty list that there is none.
            let list =
                arrow.get(PROBABILITIES[0]).map(|list| list.split_whitespace().collect_vec());
            let others =
                PROBABILITIES[1..].iter().filter(|&&key| key != "weight" || self.has_weights);
            for (nth, text) in lines.enumerate() {
                let is_symbol = list.as_ref().is_some_and(Vec::is_empty) && order != Order::Chain;
                let read = if is_symbol { Some((text, None)) } else { label_line(text, order) };
                let Some((mut symbol, p)) =
                    read.filter(|read| order == Order::Chain || !read.0.trim().is_empty())
                else {
                    fail!(
                        at Line(arrow.line),
                        "the label {label:?} is none of `p | symbol`, `symbol: p`, `symbol|input:p` and `symbol`"
                    );
                };
                let mut input = None;
                if let Some((output, name)) = symbol
                    .rsplit_once('|')
                    .filter(|_| text.strip_prefix(symbol).is_some_and(|rest| rest.starts_with(':')))
                {
                    check_is_text(name).map_err(|error| error.at(Line(arrow.line)))?;
                    let is_after = said.is_some_and(|when| &**when == "after");
                    input = Some(Input {
                        name: of_label(name.trim()),
                        is_after,
                        coding: input_coding.clone(),
                    });
                    symbol = output;
                }
                let listed = list.as_ref().and_then(|list| list.get(nth).copied());
                let written = p
                    .into_iter()
                    .chain(others.clone().filter_map(|key| arrow.get(key)))
                    .chain(listed);
                let symbol = if order == Order::Chain {
                    &self.emitted[arrow.ends[1]]
                } else {
                    symbol.trim()
                };
                for name in [from, symbol, to] {
                    check_is_text(name).map_err(|error| error.at(Line(arrow.line)))?;
                }
                let probability = arrow.probability(&written.collect_vec())?;
                let names = [from, symbol, to].map(of_label);
                let own = |key| parse_ratio(arrow.get(key)?.split_whitespace().nth(nth)?);
                let start = self.graph.nodes[arrow.ends[0]].1.get("start_probability");
                edges.push(Edge {
                    count: own("counts").and_then(super::edge_list::count),
                    spread: own("spreads"),
                    start: start
                        .map(|text| super::edge_list::probability(arrow.line, text))
                        .transpose()?,
                    is_end: end.as_ref() == Some(&names[1]),
                    coding: coding.clone(),
                    input,
                    ..Edge::new(Line(arrow.line), names.each_ref(), probability)
                });
                if edges.len() > MOST_EDGES {
                    fail!(
                        at Line(arrow.line),
                        "the graph is past the limit of {MOST_EDGES} edges"
                    );
                }
            }
        }
        // transCSSR writes a machine without an input as one whose input is always the same.
        if said.is_none()
            && edges.iter().filter_map(|edge| Some(&edge.input.as_ref()?.name)).all_equal()
        {
            edges.iter_mut().for_each(|edge| edge.input = None);
        }
        Ok(edges)
    }

    pub fn chain(&self) -> Result<Presentation> {
        let chain = super::chain::of_edges(self.edges(Order::Chain)?)?;
        let repeats = (self.emitted != self.states)
            .then(|| "some nodes share a label, so each emits its label".into());
        Ok(chain.with_remarks(self.remarks.iter().cloned().chain(repeats)))
    }

    /// `0 | 1` can be read both ways. Nobody draws an impossible edge without need, so the reading
    /// that has none is meant.
    pub fn machine(&self, symbols: Option<usize>) -> Result<Presentation> {
        let read = |order| -> Result<(Presentation, bool)> {
            let edges = self.edges(order)?;
            let has_zero = edges.iter().any(|edge| edge.probability == Some(0.0));
            let own = self.graph.attributes.get("symbols");
            let named = |names| {
                Alphabet::Named(
                    shown(names, &[]).lines().map(|name| of_label(name.trim())).collect(),
                )
            };
            let alphabet = own.map_or(symbols.into(), |names| named(names));
            Ok((Presentation::build(edges, alphabet)?, has_zero))
        };
        let has_bars = self
            .graph
            .arrows
            .iter()
            .any(|arrow| arrow.label().contains('|') && !arrow.label().contains(':'));
        let automaton = match (read(Order::Usual), read(Order::Swapped)) {
            (
                Ok((Presentation::Hidden(_), _)),
                Ok((swapped @ Presentation::Unifilar(_), false)),
            ) => swapped,
            (Ok((usual, false)), _) => usual,
            (_, Ok((swapped, false))) => swapped,
            (Ok((usual, _)), Ok((swapped, _))) if has_bars && usual != swapped => fail!(
                Data,
                "the labels are ambiguous: the probability may be on either side of the bar; write `symbol: p`"
            ),
            (Ok((automaton, _)), _) | (_, Ok((automaton, _))) => automaton,
            (Err(error), Err(_)) => return Err(error),
        };
        Ok(automaton.with_remarks(self.remarks.clone()))
    }
}
