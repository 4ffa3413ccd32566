//! Fitting the edges of one machine, and how its series begin.

use super::evaluation::ImpossibleSeries;
use super::fit::Fitted;
use crate::error::{Error, Result, error, fail};
use crate::evidence::heads::Heads;
use crate::evidence::mixture::{Evidence, PathCounts};
use crate::evidence::polya::check_alpha;
use crate::evidence::start_prior::StartPrior;
use crate::filter::{Code, Filter, Matching};
use crate::infer::summary::{chain::Chain, long_run, loss::loss};
use crate::infer::{Fit, FittedEdge};
use crate::machine::MAX_PROCESS_STATES;
use crate::measure::{chain::normalise, generator::Generator};
use crate::platform::Portable;
use crate::{Automaton, Process, Series};
use itertools::Itertools;
use std::f64::consts::LN_2;
use std::ops::Range;

/// A DFA without probabilities, numbered as `show` would, that is to be fitted.
pub(super) struct Fitter {
    pub automaton: Automaton,
    alpha: f64,
}

/// One series over a machine's own alphabet.
#[derive(Clone)]
pub(super) struct Part {
    pub symbols: Vec<u8>,
    pub weight: u64,
}

pub(super) fn parts(series: &Series, symbols: &[String]) -> Result<Vec<Part>> {
    series.check_none_missing()?;
    let mut matching = Matching::new(symbols, None);
    matching.meet(series.alphabet(), &[series.symbols()])?;
    let own = |part: &[u8]| part.iter().map(|&symbol| matching.code.of(symbol) as u8).collect();
    Ok(series.weighted().map(|(part, weight)| Part { symbols: own(part), weight }).collect())
}

pub(super) fn weighted(parts: &[Part]) -> impl Iterator<Item = (&[u8], u64)> {
    parts.iter().map(|part| (&part.symbols[..], part.weight))
}

fn is_one_series(parts: &[Part]) -> bool {
    matches!(parts, [Part { weight: 1, .. }])
}

/// The state in which every series begins, where that is known: by the user's word, as the one to
/// which an end leads, or as the sole start of a model that does not come back to it.
fn known_start(given: &Automaton, end: Option<usize>) -> Option<usize> {
    let table = &given.table;
    let after_end = end.and_then(|end| {
        table
            .targets
            .iter()
            .skip(end)
            .step_by(table.symbols)
            .flatten()
            .copied()
            .all_equal_value()
            .ok()
    });
    let sole = given.observed.start.as_ref().and_then(|start| start.iter().position(|&p| p == 1.0));
    let own = after_end
        .filter(|&state| table.degree(state) > 0)
        .or(sole.filter(|_| !table.is_strongly_connected()));
    given.known_start.or(own)
}

impl Fitter {
    pub fn new(given: &Automaton, alpha: f64, series: &Series) -> Result<Self> {
        check_alpha(alpha)?;
        let all = (0..given.states.len()).collect_vec();
        let table = &given.table;
        let order = if table.is_strongly_connected() {
            table.canonical_order(&all, &all).1
        } else {
            all.clone()
        };
        let states = order.iter().map(|&state| given.states[state].clone()).collect();
        let mut automaton =
            Automaton::new(states, given.symbols.clone(), table.quotient(&order, &all).targets);
        let end = series.end.and_then(|end| {
            given.symbols.iter().position(|name| *name == series.alphabet()[usize::from(end)])
        });
        automaton.known_start = known_start(given, end)
            .and_then(|start| order.iter().position(|&state| state == start));
        automaton.words = given
            .words
            .as_ref()
            .filter(|_| given.known_start.is_none())
            .map(|words| order.iter().map(|&state| words[state].clone()).collect());
        automaton.observed.first_symbols =
            given.observed.quotient(table, &order, &all).first_symbols;
        automaton.observed.coding.clone_from(&series.coding);
        automaton.observed.end = end.map(|end| given.symbols[end].clone());
        Ok(Self { automaton, alpha })
    }

    /// The states that may follow a first `symbol`: those that it enters, or that the model names for
    /// it. Failing that, a state of its own name will do, as in a Markov chain.
    fn after(&self, symbol: usize) -> Vec<usize> {
        let Automaton { table, symbols, states, observed, .. } = &self.automaton;
        let entered = table.targets.iter().skip(symbol).step_by(table.symbols).flatten().copied();
        let named = observed.first_symbols.iter().filter(|first| first.symbol == symbols[symbol]);
        let all = entered.chain(named.map(|first| first.to)).sorted().dedup().collect_vec();
        if all.is_empty() {
            states.iter().positions(|name| *name == symbols[symbol]).collect()
        } else {
            all
        }
    }

    /// Those of one series are the published ones, if it is `alone` and its first symbol has an edge.
    fn starts(&self, sets: usize, alone: Option<&Part>) -> StartPrior {
        let Automaton { table, known_start, observed, .. } = &self.automaton;
        let has_edge = |part: &Part| {
            table
                .live_states()
                .any(|state| table.row(state)[usize::from(part.symbols[0])].is_some())
        };
        let is_window = alone.is_some_and(has_edge)
            && (observed.first_symbols.is_empty() || table.is_strongly_connected());
        match known_start {
            Some(state) => StartPrior::before_first(std::iter::once(*state)),
            None if is_window => StartPrior::before_first(table.live_states()),
            None => StartPrior::after_first(table.symbols, sets, |symbol| self.after(symbol)),
        }
    }

    fn why_impossible(&self, parts: &[Part], starts: &StartPrior) -> Error {
        let Automaton { table, symbols, .. } = &self.automaton;
        let generator = Generator::on(table, std::iter::repeat(0.5));
        let filter_of = |group: &Range<usize>| {
            let is_start = |state| f64::from(starts.states[group.clone()].contains(&state));
            (!group.is_empty())
                .then(|| Filter::starting(&generator, (0..table.states()).map(is_start).collect()))
        };
        let filters = starts.groups.iter().map(filter_of).collect_vec();
        let anywhere = Filter::starting(&generator, vec![1.0; table.states()]);
        let mut impossible_series = ImpossibleSeries::default();
        let mut starts = starts.clone();
        for (series, Part { symbols: part, .. }) in parts.iter().enumerate() {
            let (group, steps) = starts.admit(0, part, 1);
            let (filter, steps) =
                filters[group].as_ref().map_or((&anywhere, &part[..]), |own| (own, steps));
            let mut track = filter.begin();
            track.length = part.len() - steps.len();
            filter.advance(&mut track, steps, &Code::same());
            impossible_series.note(series, &track, part, symbols);
        }
        error!(Data, "no probabilities fit: {}", impossible_series.cause().unwrap_or_default())
    }

    fn evidence_from(&self, starts: StartPrior, sets: &[&[Part]]) -> Result<Evidence> {
        let heads = Heads::of_sets(
            self.automaton.table.clone(),
            starts.clone(),
            sets.iter().map(|parts| weighted(parts)),
        );
        Ok(heads.ok_or_else(|| self.why_impossible(&sets.concat(), &starts))?.evidence(self.alpha))
    }

    /// The tally, if the machine was made as a Markov chain.
    fn tally(&self, parts: &[Part]) -> Result<Option<Chain>> {
        let Automaton { table, words: Some(words), .. } = &self.automaton else { return Ok(None) };
        let order = words[0].len();
        let seen = Chain::seen(order, order, table.symbols, weighted(parts));
        match seen.and_then(|seen| seen.on(words.clone(), table.clone())) {
            Some(chain) => Ok(Some(chain)),
            None => fail!(
                Data,
                "no probabilities fit: the chain was made for other data, and lacks a step of these"
            ),
        }
    }

    /// The log evidence that some `sets` share the edges' probabilities, and each begins in its own way.
    pub fn log_evidence_of_sets(&self, sets: &[&[Part]]) -> Result<f64> {
        let Some(all) = self.tally(&sets.concat())? else {
            return Ok(self.evidence_from(self.starts(sets.len(), None), sets)?.log);
        };
        let own = |parts: &&[Part]| {
            Ok(self.tally(parts)?.map_or(0.0, |own| own.log_of_beginnings(self.alpha)))
        };
        Ok(all.log_of_steps(self.alpha) + sets.iter().map(own).sum::<Result<f64>>()?)
    }

    /// A chain's counts are its tally. Its log evidence is the published one for one series that it can emit.
    fn fit_of_chain(&self, chain: &Chain, parts: &[Part]) -> (Fit, Process) {
        let alpha = self.alpha;
        let Chain { table, counts, .. } = chain;
        let starts = StartPrior::before_first(table.live_states());
        let published = is_one_series(parts)
            .then(|| Heads::new(table.clone(), starts.clone(), weighted(parts)))
            .flatten();
        let log = published.map_or_else(
            || chain.log_of_steps(alpha) + chain.log_of_beginnings(alpha),
            |heads| heads.evidence(alpha).log,
        );
        let uses = PathCounts { edges: counts.clone(), starts: vec![1.0; starts.states.len()] };
        let evidence = Evidence {
            table: table.clone(),
            starts,
            alpha,
            components: vec![(uses, 0.0)],
            log,
            is_exact: true,
        };
        let (mut fit, mut plain) = Fit::new(&evidence, &self.automaton.symbols);
        fit.start_probabilities = chain.starts();
        if fit.start_probabilities.iter().any(|&count| count > 0.0) {
            normalise(&mut fit.start_probabilities);
        }
        plain.states.clone_from(&self.automaton.states);
        plain.observed.start = None;
        let whole = chain.process(alpha, &self.automaton.symbols);
        if plain.is_minimal && (is_one_series(parts) || whole.states.len() > MAX_PROCESS_STATES) {
            return (fit, plain);
        }
        if chain.order == 1 {
            fit.first_symbols.clone_from(&whole.observed.first_symbols);
        }
        (fit, whole)
    }

    /// A symmetric topology fits equally well with its states exchanged. Of such fits this gives the one
    /// that goes with the edges of `like`, so that an edge is the same edge in each.
    pub fn fitted(&self, parts: &[Part], like: Option<&Fitted>) -> Result<Fitted> {
        let Automaton { table, states, symbols, observed, .. } = &self.automaton;
        let by_position = |fit: &Fit, value: fn(&FittedEdge) -> f64| {
            let mut values = vec![0.0; table.targets.len()];
            let positions = table.targets.iter().positions(Option::is_some);
            positions.zip(&fit.edges).for_each(|(at, edge)| values[at] = value(edge));
            values
        };
        let (fit, mut whole, loss) = match self.tally(parts)? {
            Some(chain) => {
                let (fit, whole) = self.fit_of_chain(&chain, parts);
                let nats = fit.edges.iter().map(|edge| edge.count * edge.probability.portable_ln());
                let loss = nats.sum::<f64>().abs() / LN_2 / chain.counts.iter().sum::<f64>();
                (fit, whole, loss)
            }
            None => {
                let starts = self.starts(1, parts.first().filter(|_| is_one_series(parts)));
                let mut evidence = self.evidence_from(starts, &[parts])?;
                if let Some(like) = like {
                    evidence.favour(&by_position(&like.fit, |edge| edge.probability));
                }
                let (fit, mut whole) = Fit::new(&evidence, symbols);
                whole.states.clone_from(states);
                if self.automaton.known_start.is_some() {
                    whole.observed.start = Some(fit.start_probabilities.clone());
                }
                (fit, whole, loss(&evidence, symbols, weighted(parts)))
            }
        };
        whole.observed.end.clone_from(&observed.end);
        whole.observed.coding.clone_from(&observed.coding);
        let generator = Generator::on(table, by_position(&fit, |edge| edge.probability));
        Ok(Fitted {
            states: states.clone(),
            symbols: symbols.clone(),
            length: parts.iter().map(|part| part.symbols.len() * part.weight as usize).sum(),
            series: parts.iter().map(|part| part.weight as usize).sum(),
            entropy_rate: long_run::entropy_rate(&generator, &by_position(&fit, |edge| edge.count)),
            fit,
            loss,
            process: (whole.states.len() <= MAX_PROCESS_STATES)
                .then(|| Automaton::from(&whole).with_all_states()),
        })
    }
}
