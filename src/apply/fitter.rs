//! Fitting the edges of one machine, and how its series begin.

use super::evaluation::ImpossibleSeries;
use super::fit::Fitted;
use crate::data::{Owners, Pairs};
use crate::error::{Error, Result, error, fail};
use crate::evidence::heads::Heads;
use crate::evidence::mixture::{Evidence, PathCounts};
use crate::evidence::polya::{EdgePrior, check_alpha};
use crate::evidence::population::{Population, is_telling};
use crate::evidence::start_prior::StartPrior;
use crate::evidence::tallies::{self, Owned, Tally};
use crate::filter::{Code, Filter, Matching};
use crate::infer::summary::loss::{loss, loss_of_counts};
use crate::infer::summary::subjects::{self, give_spreads};
use crate::infer::summary::{chain::Chain, long_run};
use crate::infer::{Fit, FittedEdge};
use crate::machine::MAX_PROCESS_STATES;
use crate::measure::{chain::normalise, generator::Generator};
use crate::random::Stream;

use crate::{Automaton, Process, Series};
use itertools::Itertools;

use std::ops::Range;

/// A DFA without probabilities, numbered as `show` would, that is to be fitted.
pub(super) struct Fitter {
    pub automaton: Automaton,
    pub prior: EdgePrior,
}

/// The same `series` over a machine's own `symbols`.
pub(super) fn recoded(
    series: &Series,
    symbols: &[String],
    pairs: Option<&Pairs>,
) -> Result<Series> {
    series.check_none_missing()?;
    let mut matching = Matching::new(symbols, pairs, None);
    matching.meet(series.alphabet(), &[series.symbols()])?;
    let mut own =
        Series { alphabet: symbols.into(), end: None, pairs: pairs.cloned(), ..series.clone() };
    own.symbols.iter_mut().for_each(|symbol| *symbol = matching.code.of(*symbol) as u8);
    Ok(own)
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
        automaton.observed.coding = series.coding.clone().or(given.observed.coding.clone());
        automaton.observed.end = end.map(|end| given.symbols[end].clone());
        // A topology is the same wherever its input comes, so either may say that it comes after.
        automaton.observed.pairs = given.pairs().map(|own| Pairs {
            is_after: own.is_after || series.pairs().is_some_and(|pairs| pairs.is_after),
            coding: series.pairs().and_then(|pairs| pairs.coding.clone()).or(own.coding.clone()),
            ..own.clone()
        });
        Ok(Self { prior: EdgePrior { alpha, conditioning: automaton.conditioning() }, automaton })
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
    fn starts(&self, sets: usize, alone: Option<&[u8]>) -> StartPrior {
        let Automaton { table, known_start, observed, .. } = &self.automaton;
        let has_edge = |part: &[u8]| {
            table.live_states().any(|state| table.row(state)[usize::from(part[0])].is_some())
        };
        let is_window = alone.is_some_and(has_edge)
            && (observed.first_symbols.is_empty() || table.is_strongly_connected());
        match known_start {
            Some(state) => StartPrior::before_first(std::iter::once(*state)),
            None if is_window => StartPrior::before_first(table.live_states()),
            None => StartPrior::after_first(table.symbols, sets, |symbol| self.after(symbol)),
        }
    }

    fn why_impossible(&self, series: &Series, starts: &StartPrior) -> Error {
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
        for (series, part) in series.parts().enumerate() {
            let (group, steps) = starts.admit(0, part, 1);
            let (filter, steps) =
                filters[group].as_ref().map_or((&anywhere, part), |own| (own, steps));
            let mut track = filter.begin();
            track.length = part.len() - steps.len();
            filter.advance(&mut track, steps, &Code::same());
            impossible_series.note(series, &track, part, symbols);
        }
        error!(Data, "no probabilities fit: {}", impossible_series.cause().unwrap_or_default())
    }

    /// That of `all` the series, which are those of some `sets`.
    fn evidence_from(
        &self,
        starts: StartPrior,
        all: &Series,
        sets: &[&Series],
    ) -> Result<Evidence> {
        let heads = Heads::of_sets(
            self.automaton.table.clone(),
            starts.clone(),
            sets.iter().map(|set| set.weighted()),
        );
        Ok(heads.ok_or_else(|| self.why_impossible(all, &starts))?.evidence(self.prior))
    }

    fn pooled_evidence(&self, series: &Series) -> Result<Evidence> {
        let starts = self.starts(1, (series.count() == 1).then(|| series.symbols()));
        self.evidence_from(starts, series, &[series])
    }

    /// The `series` over its own symbols. Where each has its sets in blocks, and it can emit those but
    /// no such series as a whole, each block is a series of its own.
    pub fn with_sets(&self, series: &Series) -> Result<Series> {
        let whole = recoded(series, &self.automaton.symbols, self.automaton.pairs())?;
        let sets = whole.sets();
        let has_blocks = sets.iter().any(|runs| runs.len() > 1)
            && sets.iter().all(|runs| runs.iter().map(|run| run.1).all_unique());
        if has_blocks && self.log_evidence_of_sets(&whole, &[&whole]).is_err() {
            return Series::of_sets(&whole.by_group());
        }
        Ok(whole)
    }

    /// The counts of each of the `owners` of the symbols. Where a start is in doubt, it is drawn if
    /// there is a `random` stream, and else the likeliest.
    pub fn tallies(
        &self,
        series: &Series,
        owners: Owners,
        random: Option<Stream>,
    ) -> Result<Vec<Tally>> {
        let data = Owned { parts: series.weighted().collect(), owners };
        Ok(match self.chain(series)? {
            Some(chain) => chain.tallies(&data),
            None => data.tallies_under(&self.pooled_evidence(series)?, random),
        })
    }

    /// The tally, if the machine was made as a Markov chain.
    fn chain(&self, series: &Series) -> Result<Option<Chain>> {
        let Automaton { table, words: Some(words), .. } = &self.automaton else { return Ok(None) };
        let order = words[0].len();
        let seen = Chain::seen(order, order, table.symbols, series.weighted());
        match seen.and_then(|seen| seen.on(words.clone(), table.clone())) {
            Some(chain) => Ok(Some(chain)),
            None => fail!(
                Data,
                "no probabilities fit: the chain was made for other data, and lacks a step of these"
            ),
        }
    }

    /// The log evidence that some `sets` share the edges' probabilities, and each begins in its own way.
    pub fn log_evidence_of_sets(&self, all: &Series, sets: &[&Series]) -> Result<f64> {
        let Some(all) = self.chain(all)? else {
            return Ok(self.evidence_from(self.starts(sets.len(), None), all, sets)?.log);
        };
        let own = |set: &&Series| {
            Ok(self.chain(set)?.map_or(0.0, |own| own.log_of_beginnings(self.prior)))
        };
        Ok(all.log_of_steps(self.prior) + sets.iter().map(own).sum::<Result<f64>>()?)
    }

    /// The evidence of `counts` that are known, with the `log` of that.
    fn of_counts(&self, counts: Vec<f64>, log: f64) -> Evidence {
        let table = self.automaton.table.clone();
        let starts = StartPrior::before_first(table.live_states());
        let uses = PathCounts { edges: counts, starts: vec![1.0; starts.states.len()] };
        Evidence {
            table,
            starts,
            prior: self.prior,
            components: vec![(uses, 0.0)],
            log,
            is_exact: true,
            population: None,
        }
    }

    /// A chain's counts are its tally. Its log evidence is the published one for one series that it can emit.
    fn evidence_of_chain(&self, chain: &Chain, series: &Series) -> Evidence {
        let starts = StartPrior::before_first(chain.table.live_states());
        let published = (series.count() == 1)
            .then(|| Heads::new(chain.table.clone(), starts, series.weighted()));
        let log = published.flatten().map_or_else(
            || chain.log_of_steps(self.prior) + chain.log_of_beginnings(self.prior),
            |heads| heads.evidence(self.prior).log,
        );
        self.of_counts(chain.counts.clone(), log)
    }

    fn fit_of_chain(&self, chain: &Chain, evidence: &Evidence, series: &Series) -> (Fit, Process) {
        let (mut fit, mut plain) =
            Fit::new(evidence, &self.automaton.symbols, self.automaton.pairs());
        fit.start_probabilities = chain.starts();
        if fit.start_probabilities.iter().any(|&count| count > 0.0) {
            normalise(&mut fit.start_probabilities);
        }
        plain.states.clone_from(&self.automaton.states);
        plain.observed.start = None;
        let mut whole = chain.process(self.prior, &self.automaton.symbols, self.automaton.pairs());
        evidence.population.iter().for_each(|population| give_spreads(&mut whole, population));
        if evidence.table.is_strongly_connected()
            && (series.count() == 1 || whole.states.len() > MAX_PROCESS_STATES)
        {
            return (fit, plain);
        }
        if chain.order == 1 {
            fit.first_symbols.clone_from(&whole.observed.first_symbols);
        }
        (fit, whole)
    }

    fn by_position(&self, fit: &Fit, value: fn(&FittedEdge) -> f64) -> Vec<f64> {
        let targets = &self.automaton.table.targets;
        let mut values = vec![0.0; targets.len()];
        targets
            .iter()
            .positions(Option::is_some)
            .zip(&fit.edges)
            .for_each(|(at, edge)| values[at] = value(edge));
        values
    }

    /// A symmetric topology fits equally well with its states exchanged. Of such fits this gives the one
    /// that goes with the edges of `like`, so that an edge is the same edge in each.
    pub fn fitted(&self, series: &Series, like: Option<&Fitted>) -> Result<Fitted> {
        let Automaton { states, symbols, known_start, .. } = &self.automaton;
        let sizes = Sizes::of(series);
        if let Some(chain) = self.chain(series)? {
            let population = sizes.may_differ.then(|| chain.population(series, self.prior));
            let evidence = if_telling(self.evidence_of_chain(&chain, series), population);
            let (fit, whole) = self.fit_of_chain(&chain, &evidence, series);
            return Ok(self.finished(&evidence, fit, whole, loss_of_counts(&evidence), sizes));
        }
        let mut evidence = self.pooled_evidence(series)?;
        if let Some(like) = like {
            evidence.favour(&self.by_position(&like.fit, |edge| edge.probability));
        }
        let population = sizes.may_differ.then(|| Population::under(&evidence, &series.into()));
        let evidence = if_telling(evidence, population);
        let (fit, mut whole) = Fit::new(&evidence, symbols, self.automaton.pairs());
        whole.states.clone_from(states);
        if known_start.is_some() {
            whole.observed.start = Some(fit.start_probabilities.clone());
        }
        Ok(self.finished(&evidence, fit, whole, loss(&evidence, series), sizes))
    }

    /// The fit to some steps of the series, whose `tallies` are known. They begin as those of `all` do.
    pub fn fitted_to(&self, tallies: Vec<Tally>, sizes: Sizes, all: &Fitted) -> Fitted {
        let Automaton { table, states, symbols, .. } = &self.automaton;
        let counts = tallies::pooled(table, &tallies);
        let log = self.prior.log_of_table(table, &counts);
        let population = sizes.may_differ.then(|| Population::new(table, self.prior, tallies));
        let evidence = if_telling(self.of_counts(counts, log), population);
        let (mut fit, mut whole) = Fit::new(&evidence, symbols, self.automaton.pairs());
        fit.start_probabilities.clone_from(&all.fit.start_probabilities);
        whole.states.clone_from(states);
        whole.observed.start =
            (!table.is_strongly_connected()).then(|| fit.start_probabilities.clone());
        self.finished(&evidence, fit, whole, loss_of_counts(&evidence), sizes)
    }

    fn finished(
        &self,
        evidence: &Evidence,
        fit: Fit,
        mut whole: Process,
        loss: f64,
        sizes: Sizes,
    ) -> Fitted {
        let Automaton { table, states, symbols, observed, .. } = &self.automaton;
        whole.observed.end.clone_from(&observed.end);
        whole.observed.coding.clone_from(&observed.coding);
        let counts = self.by_position(&fit, |edge| edge.count);
        let entropy_rate = match &evidence.population {
            Some(population) => subjects::entropy_rate(table, population, &counts),
            None => long_run::entropy_rate(
                Generator::on(table, self.by_position(&fit, |edge| edge.probability)),
                self.prior.conditioning,
                &counts,
            ),
        };
        Fitted {
            states: states.clone(),
            symbols: observed.pairs.as_ref().map_or(symbols, |pairs| &pairs.outputs).clone(),
            pairs: observed.pairs.clone(),
            length: sizes.length,
            series: sizes.series,
            subjects: sizes.subjects,
            subjects_differ: sizes.may_differ.then_some(evidence.population.is_some()),
            entropy_rate,
            fit,
            loss,
            process: (whole.states.len() <= MAX_PROCESS_STATES)
                .then(|| Automaton::from(&whole).with_all_states()),
        }
    }
}

/// How much data a fit rests on.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    length: usize,
    series: usize,
    subjects: usize,
    may_differ: bool,
}

impl Sizes {
    pub fn of(series: &Series) -> Self {
        Self {
            length: series.length(),
            series: series.count(),
            subjects: series.subject_count(),
            may_differ: series.may_differ(),
        }
    }
}

fn if_telling(pooled: Evidence, population: Option<Population>) -> Evidence {
    match population.filter(|it| is_telling(it.log_factor)) {
        Some(population) => pooled.with_population(population),
        None => pooled,
    }
}
