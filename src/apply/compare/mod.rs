//! Two machines side by side: whether they are one process, which word tells them apart, and how far
//! each is from the other.

mod divergence;
mod witness;

use crate::data::json::{json_text, number};
use crate::data::quoting::label;
use crate::data::symbol::numbered;
use crate::error::{Result, fail};
use crate::measure::generator::Generator;
use crate::progress::Monitor;
use crate::{Automaton, Class, Process, Run};
use itertools::Itertools;
use serde_json::json;
use std::fmt;

/// The most pairs of states times symbols. Their graph takes about half a gigabyte.
const MAX_PAIR_EDGES: usize = 1 << 24;

/// How two stationary processes differ. It prints as `finitary compare` does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// Whether every word is equally likely in both. Probabilities may differ by one part in 10⁹.
    pub same_process: bool,
    /// Whether they allow the same words.
    pub same_words: bool,
    /// The bits a symbol that are lost by taking the second for the first: the relative entropy
    /// rate. It is infinite if the second forbids a word of the first.
    pub divergence: f64,
    /// The same the other way round.
    pub reverse_divergence: f64,
    /// The most by which either can be off. It is 0 or tiny, unless both machines are large and slow to mix.
    pub divergence_error: f64,
    /// A shortest word that only one of them allows, or else a shortest whose probabilities differ.
    pub witness: Option<Vec<String>>,
    /// Its probability in each.
    pub witness_probabilities: Option<[f64; 2]>,
}

/// A generator over more symbols.
fn widened(process: &Process, symbols: &[String]) -> Generator {
    let own =
        symbols.iter().map(|name| process.symbols.iter().position(|own| own == name)).collect_vec();
    let row = |state| own.iter().map(move |&symbol| process.generator.row(state)[symbol?]);
    Generator { symbols: symbols.len(), edges: (0..process.states.len()).flat_map(row).collect() }
}

/// Both as one automaton. Each is strongly connected, so if any state of one is equivalent to
/// some state of the other, then all are.
fn union([first, second]: &[Generator; 2]) -> Automaton {
    let shifted = second.edges.iter().map(|edge| edge.map(|(to, p)| (to + first.states(), p)));
    let both = Generator {
        symbols: first.symbols,
        edges: first.edges.iter().copied().chain(shifted).collect(),
    };
    Automaton::of_generator(&both, numbered(both.states()), numbered(both.symbols))
}

impl Process {
    /// Compares it with another, with symbols matched by name. Both are taken as stationary, so
    /// their starts and transient states play no part.
    ///
    /// ```
    /// # use finitary::*;
    /// let named = |name| Automaton::parse(name, None)?.process();
    /// let found = named("golden-mean")?.compare(&named("n1_k2_id3")?)?;
    /// assert!((found.divergence - 1.0 / 3.0).abs() < 1e-12);
    /// assert_eq!(found.witness.unwrap(), ["0", "0"]);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If one has no [ε-machine](Self::epsilon_machine), or the states of one, times those of the other, times the symbols, pass 2²⁴.
    pub fn compare(&self, other: &Self) -> Result<Comparison> {
        Run::new().compare(self, other)
    }

    fn compare_machines(&self, other: &Self, monitor: &Monitor) -> Result<Comparison> {
        let symbols = self.symbols.iter().chain(&other.symbols).unique().cloned().collect_vec();
        let (n, m) = (self.states.len(), other.states.len());
        if n * m * symbols.len() > MAX_PAIR_EDGES {
            fail!(
                Refused,
                "machines of {n} and {m} states on {} symbols are too large to compare: the product of these may be {MAX_PAIR_EDGES} at most",
                symbols.len()
            );
        }
        let pair = [widened(self, &symbols), widened(other, &symbols)];
        let both = union(&pair);
        let are_alike = |least: Vec<usize>| least[n] < n;
        let same_words = are_alike(both.table.equivalents_in(Class::Topological));
        let same_process = are_alike(both.equivalents(Class::General));
        let rate = |from: usize| {
            if same_process {
                Ok(Default::default())
            } else {
                divergence::rate(&pair[from], &pair[1 - from], monitor)
            }
        };
        monitor.expect(2 * divergence::WORK);
        let (forward, backward) = rayon::join(|| rate(0), || rate(1));
        let (forward, backward) = (forward?, backward?);
        let by_words = (!same_words).then(|| witness::forbidden(&pair)).flatten();
        let word = by_words.or_else(|| (!same_process).then(|| witness::unequal(&pair))?);
        Ok(Comparison {
            same_process,
            same_words,
            divergence: forward.value,
            reverse_divergence: backward.value,
            divergence_error: forward.error.max(backward.error),
            witness_probabilities: word
                .as_ref()
                .map(|word| pair.each_ref().map(|each| witness::probability(each, word))),
            witness: word.map(|word| word.iter().map(|&symbol| symbols[symbol].clone()).collect()),
        })
    }
}

impl Run {
    /// [`Process::compare`], while the observer hears of its progress and can stop it.
    ///
    /// # Errors
    /// As that, and if it is stopped.
    pub fn compare(&self, first: &Process, second: &Process) -> Result<Comparison> {
        self.executor.watch(|monitor| {
            first.epsilon_machine()?.compare_machines(&second.epsilon_machine()?, monitor)
        })
    }
}

impl Comparison {
    /// One object on one line, with a key for each field.
    pub fn to_json(&self) -> String {
        json_text(&json!({
            "same_process": self.same_process,
            "same_words": self.same_words,
            "divergence": number(self.divergence),
            "reverse_divergence": number(self.reverse_divergence),
            "divergence_error": self.divergence_error,
            "witness": self.witness,
            "witness_probabilities": self.witness_probabilities,
        }))
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let answer = |is_so| if is_so { "yes" } else { "no" };
        let bits = |value: f64| match self.divergence_error {
            error if error > 1e-10 && value.is_finite() => {
                format!("{value:.10} ± {error:.1e} bits a symbol")
            }
            _ if value.is_finite() => format!("{value:.10} bits a symbol"),
            _ => "infinite".into(),
        };
        writeln!(f, "same process        {}", answer(self.same_process))?;
        writeln!(f, "same words          {}", answer(self.same_words))?;
        writeln!(f, "divergence          {}, of the first from the second", bits(self.divergence))?;
        writeln!(f, "reverse divergence  {}", bits(self.reverse_divergence))?;
        if let Some((word, odds)) = self.witness.as_ref().zip(self.witness_probabilities) {
            let [first, second] = odds.map(|p| format!("{p:.9e}").parse().unwrap_or(p));
            let word = word.iter().map(|name| label(name)).join(" ");
            writeln!(
                f,
                "witness             {word}, with probability {first:?} in the first and {second:?} in the second"
            )?;
        }
        Ok(())
    }
}
