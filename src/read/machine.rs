//! Machine files: which format one is in.

use super::{chain, dot, edge_list, json, stream, text};
use crate::data::symbol;
use crate::error::Location::Line;
use crate::error::{Error, Result, fail};
use crate::message::message;
use crate::setting::CHAIN;
use crate::{Automaton, Presentation};
use itertools::Itertools;

/// The format that `text` is in, if it is one that we know and do not read.
fn foreign_format(text: &str) -> Option<&'static str> {
    let lines = || text::lines(text).map(|(_, line)| line.trim());
    let starts =
        |marks: &[&str]| lines().any(|line| marks.iter().any(|mark| line.starts_with(mark)));
    let is_number = |field: &str| field.parse::<u32>().is_ok();
    let is_key = |line: &str| {
        line.split_once(':').is_some_and(|(key, value)| {
            key.trim_start_matches("- ").chars().all(|c| c.is_alphabetic() || c == '_')
                && value.trim().is_empty() | value.starts_with(' ')
        })
    };
    // AT&T ends with the final states, each alone or with a weight.
    let has_final_state = lines().count() > 1
        && lines().all(|line| {
            line.split_whitespace().next().is_some_and(is_number) && !line.contains([',', ';'])
        })
        && lines().any(|line| line.split_whitespace().count() <= 2);
    [
        ("FAdo", starts(&["@DFA", "@NFA", "@TDFA", "@GFA", "@Transducer"])),
        ("Grail", starts(&["(START)"]) || lines().any(|line| line.ends_with("(FINAL)"))),
        ("HOA", starts(&["HOA:"])),
        (
            "XML, such as SVG, GraphML or JFLAP",
            starts(&["<?xml", "<svg", "<graphml", "<structure"]),
        ),
        ("TikZ", starts(&["\\begin{tikzpicture}"])),
        ("GML", starts(&["graph ["])),
        ("YAML", starts(&["---", "%YAML"]) || lines().filter(|line| is_key(line)).count() > 1),
        ("AT&T, or an edge list with a short line", has_final_state),
    ]
    .into_iter()
    .find_map(|(name, is_it)| is_it.then_some(name))
}

impl Automaton {
    /// The longest machine file, in bytes. A thousand states with every edge take a tenth of it.
    pub const MAX_FILE: usize = 16 << 20;

    /// From the bytes of an edge list, a CMPy string, a DOT file, or finitary's JSON.
    /// `docs/measures.md` describes them. `symbols` is as for [`Self::from_edges`].
    ///
    /// # Errors
    /// If the file is in none of these forms, is ambiguous or too long, or holds no DFA.
    pub fn read(file: &[u8], symbols: Option<usize>) -> Result<Self> {
        Presentation::read(file, symbols)?.into_unifilar()
    }

    /// A Markov chain of up to 64 states, from a transition matrix, a table of from, to and
    /// probability, or DOT with probabilities. Each step emits the name of the state that it enters.
    ///
    /// # Errors
    /// If the file is in none of these forms, or the probabilities of a state do not add up to 1.
    pub fn read_chain(file: &[u8]) -> Result<Self> {
        Presentation::read_chain(file)?.into_unifilar()
    }

    fn text(file: &[u8]) -> Result<String> {
        let text = stream::whole_text(file, Self::MAX_FILE)?;
        for (number, line) in text::lines(&text) {
            symbol::check_is_text(line).map_err(|error| error.at(Line(number)))?;
        }
        Ok(text)
    }
}

impl Presentation {
    /// As [`Automaton::read`]. A state may have several edges on one symbol, if there are probabilities.
    ///
    /// # Errors
    /// As that, and as [`HiddenMarkovModel::from_edges`](crate::HiddenMarkovModel::from_edges).
    pub fn read(file: &[u8], symbols: Option<usize>) -> Result<Self> {
        let text = Automaton::text(file)?;
        let (machine, chain) = match dot::is_it(&text) {
            true => dot::Picture::new(&text)
                .map(|it| (it.machine(symbols), it.chain().and_then(Self::into_unifilar)))?,
            false => (Self::from_text(&text, symbols), chain::read_plain(&text)),
        };
        let is_fraction =
            |name: &String| symbol::number(name).is_some_and(|value| value.fract() != 0.0);
        let perhaps_chain = |error: Error| {
            error.with_advice(message!(
                "if this is a Markov chain, give {CHAIN}";
                CHAIN
            ))
        };
        match (machine, chain) {
            (_, Ok(chain)) if symbols.is_none() && chain.edges() > chain.states.len() => {
                fail!(
                    Data,
                    "this looks like a Markov chain: give {CHAIN} to read it as one";
                    CHAIN
                )
            }
            (Err(error), Ok(_)) => Err(perhaps_chain(error)),
            (Ok(Self::Unifilar(machine)), Err(error))
                if machine.states.iter().any(is_fraction) && machine.epsilon_machine().is_err() =>
            {
                fail!(
                    Data,
                    "this is no machine, and no Markov chain for {CHAIN} either: {error}";
                    CHAIN, error
                )
            }
            (Err(error), Err(_)) if Self::read_chain(file).is_ok() => Err(perhaps_chain(error)),
            (machine, _) => machine,
        }
    }

    /// As [`Automaton::read_chain`]. In DOT, nodes that share a label emit that, which need not be unifilar.
    ///
    /// # Errors
    /// As that.
    pub fn read_chain(file: &[u8]) -> Result<Self> {
        let text = Automaton::text(file)?;
        if dot::is_it(&text) {
            dot::Picture::new(&text)?.chain()
        } else {
            chain::read(&text).map(Self::Unifilar)
        }
    }

    fn from_text(text: &str, symbols: Option<usize>) -> Result<Self> {
        let first = text::lines(text).next().map_or("", |(_, line)| line.trim());
        if first.starts_with('{') {
            return json::read(text);
        }
        if let Some(format) = foreign_format(text) {
            fail!(
                Data,
                "this looks like {format}, which is not read: give one edge a line, as from, symbol, to"
            );
        }
        // One row of a listing names a machine.
        let rows =
            text::lines(text).map(|(_, line)| line).filter(|line| !line.starts_with("index,name,"));
        let listed = rows.exactly_one().ok().and_then(|row| {
            let name = row.split(',').nth(1).filter(|_| first.starts_with("index,name,"));
            Self::parse(name.unwrap_or(row), symbols).ok()
        });
        edge_list::read(text, symbols).or_else(|error| listed.ok_or(error))
    }
}
