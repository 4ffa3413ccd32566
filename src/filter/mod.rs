//! What an observer believes about a machine's state, given the symbols so far.
//!
//! Scoring, decoding and predicting all follow this belief along a series. It moves by the machine
//! as it is (`exact`), by a model that is not unifilar (`hidden`, with `stepper`), or by one that
//! allows for what it has never seen (`smoothed`). `learning` fits any of them to a subject. `future` is the backward pass, and `matching`
//! says which symbol of the data is which of the machine.

mod belief;
mod exact;
mod future;
mod hidden;
mod learning;
mod matching;
mod smoothed;
mod stepper;

pub use belief::{DecodedStates, Decoding};
pub use matching::{Code, Matching};
pub use smoothed::ASSUMED_VISITS;

use crate::data::Series;
use crate::error::{Result, fail};
use crate::machine::Conditioning;
use crate::measure::generator::{Generator, Transition};
use crate::measure::matrices::Matrices;
use crate::process::{Source, Started};
use crate::progress::Monitor;
use crate::setting::{EXACT, SMOOTH};
use belief::{Belief, Impossible};
use exact::Exact;
use hidden::Hidden;
pub use learning::Counts;
use smoothed::Smoothed;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

const ROUNDING: f64 = 1e-12;

/// How a process meets data, in [`Process::score`](crate::Process::score) and its like.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FilterOptions {
    /// Let an edge or a symbol that the process lacks cost a finite amount. A process with counts is an
    /// estimate, and is smoothed without this. `docs/using.md` gives the method.
    pub smooth: bool,
    /// Take a process with counts as it is.
    pub exact: bool,
    /// The name of the state that every series begins in, or `stationary`. The default is the model's
    /// own start, and without one the stationary distribution. A model with transient states has no
    /// such default, unless each symbol names its state; the first symbol is then taken as given.
    pub start: Option<String>,
    /// In decoding, also give the probability of every state after each symbol, by the past alone.
    pub beliefs: bool,
}

impl FilterOptions {
    pub(crate) fn exact() -> Self {
        Self { exact: true, ..Self::default() }
    }

    pub(crate) fn smooths(&self, source: Source<'_>) -> bool {
        self.smooth || !self.exact && source.observed().counts.is_some()
    }
}

enum Model {
    /// With its twin for a series that has missing values, where no start fixes the path.
    Exact(Exact, OnceLock<Box<Hidden>>),
    Hidden(Box<Hidden>),
    Smoothed(Smoothed),
}

/// About the visits to an edge between two looks for a request to stop.
const BETWEEN_LOOKS: usize = 1 << 20;

pub struct Filter {
    model: Model,
    /// It counts the symbols of each pass. Once it is stopped, all results are cut short and worthless.
    pub monitor: Arc<Monitor>,
    /// The most edges that one symbol can take.
    pub cost: usize,
    symbols: usize,
    pub conditioning: Conditioning,
    /// The probability of each symbol in each state, by state.
    emissions: Vec<f64>,
    /// That of each row, if the subjects differ.
    concentrations: Vec<f64>,
    start: Belief,
    /// The state that only waits for the first symbol, if that is taken as given.
    waiting: Option<usize>,
}

/// Where one series has got to.
#[derive(Clone)]
pub struct FilterState {
    /// Empty while it is lost.
    belief: Belief,
    /// What it has learnt of the subject.
    pub counts: Counts,
    pub log_likelihood: f64,
    /// The steps so far, and those among them that had no symbol, or one that was taken as given.
    pub length: usize,
    pub missing: usize,
    pub given: usize,
    /// Whether a symbol since the last cut could not be, and the steps before that cut.
    pub is_lost: bool,
    pub cut_at: usize,
    /// The first symbol that could not be, counted from 1.
    pub impossible_at: Option<usize>,
}

/// With a symbol that has no edge, for any that the model lacks, and one that has all, for a
/// missing value.
fn with_unknown_symbols(matrices: &Matrices) -> Matrices {
    let unseen =
        matrices.all_edges().map(|edge| Transition { symbol: matrices.symbols + 1, ..edge });
    Matrices::new(matrices.states, matrices.symbols + 2, matrices.all_edges().chain(unseen))
}

impl Filter {
    pub fn new(source: Source<'_>, options: &FilterOptions) -> Result<Self> {
        if options.smooth && options.exact {
            fail!(Settings, "give {SMOOTH} or {EXACT}, not both"; SMOOTH, EXACT);
        }
        let started = source.started(options.start.as_deref(), true)?;
        let Started { matrices, counts, .. } = &started;
        let monitor = Arc::<Monitor>::default();
        let model = match source {
            _ if options.smooths(source) => {
                let own = source.matrices();
                let has_shares = counts.is_none() && own.is_strongly_connected();
                let mut shares = if has_shares { source.stationary()? } else { own.even_weights() };
                shares.resize(matrices.states, 0.0);
                Model::Smoothed(Smoothed::new(
                    matrices,
                    started.conditioning,
                    &shares,
                    started.typical_counts().as_deref(),
                    monitor.clone(),
                ))
            }
            Source::Process(process) => return Ok(Self::exact(&process.generator, started)),
            Source::Hidden(_) => {
                Model::Hidden(Hidden::new(&with_unknown_symbols(matrices), monitor.clone()).into())
            }
        };
        Ok(Self::of(model, monitor, started))
    }

    fn of(
        model: Model,
        monitor: Arc<Monitor>,
        Started { matrices, start, concentrations, is_first_given, conditioning, .. }: Started,
    ) -> Self {
        let own = if let Model::Smoothed(model) = &model {
            model.emissions()
        } else {
            matrices.emissions.clone()
        };
        // An output has its probability also where the input after it has no edge.
        let cells = conditioning.shared(&own);
        Self {
            conditioning,
            monitor,
            cost: matrices.all_edges().count().div_ceil(matrices.symbols).max(matrices.states),
            concentrations: concentrations.unwrap_or_default(),
            symbols: matrices.symbols,
            waiting: is_first_given.then_some(matrices.states - 1),
            emissions: (0..own.len()).map(|at| cells[conditioning.cell(at)]).collect(),
            start: Belief::new(start.into_iter().enumerate()),
            model,
        }
    }

    fn exact(generator: &Generator, started: Started) -> Self {
        let exact =
            Exact::new(generator, started.conditioning, with_unknown_symbols(&started.matrices));
        Self::of(Model::Exact(exact, OnceLock::new()), Arc::default(), started)
    }

    /// For a machine as it is, with a weight for each state before the first symbol.
    pub fn starting(generator: &Generator, start: Vec<f64>) -> Self {
        Self::exact(
            generator,
            Started {
                matrices: generator.into(),
                start,
                counts: None,
                concentrations: None,
                is_first_given: false,
                conditioning: Conditioning::none(generator.symbols),
            },
        )
    }

    pub fn takes_first_as_given(&self) -> bool {
        self.waiting.is_some()
    }

    fn is_waiting(&self, track: &FilterState) -> bool {
        self.waiting.is_some() && self.waiting == track.belief.0.first().map(|only| only.state)
    }

    /// The missing values at the beginning of `symbols`, which tell nothing while the state waits.
    fn idle(symbols: &[u8]) -> usize {
        symbols.iter().take_while(|&&symbol| symbol == Series::MISSING).count()
    }

    /// The likeliest state and its probability.
    pub fn state(&self, track: &FilterState) -> Option<(usize, f64)> {
        track.belief.likeliest().filter(|_| !self.is_waiting(track))
    }

    /// Sets the probability of each of the model's states; NaN if that is not known.
    pub fn beliefs(&self, track: &FilterState, beliefs: &mut [f64]) {
        let is_known = !track.is_lost && !self.is_waiting(track);
        beliefs.fill(if is_known { 0.0 } else { f64::NAN });
        for (state, p) in track.belief.probabilities().filter(|_| is_known) {
            beliefs.get_mut(state).into_iter().for_each(|own| *own = p);
        }
    }

    pub fn symbols(&self) -> usize {
        self.symbols
    }

    pub fn begin(&self) -> FilterState {
        FilterState {
            belief: self.start.clone(),
            counts: Counts::default(),
            is_lost: false,
            cut_at: 0,
            log_likelihood: 0.0,
            length: 0,
            missing: 0,
            given: 0,
            impossible_at: None,
        }
    }

    /// Lets a series begin anew, where it was cut.
    pub fn restart(&self, track: &mut FilterState) {
        track.cut_at = track.length;
        track.belief = self.start.clone();
        track.is_lost = false;
    }

    fn step(&self, belief: &mut Belief, symbols: &[u8], code: &Code) -> Result<f64, Impossible> {
        match &self.model {
            Model::Exact(exact, _) => exact.advance(belief, symbols, code),
            Model::Hidden(hidden) => hidden.advance(belief, symbols, code),
            Model::Smoothed(smoothed) => Ok(smoothed.advance(belief, symbols, code)),
        }
    }

    /// Long `symbols` a piece at a time, until the work is stopped.
    pub fn pieces<'a>(&'a self, symbols: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        let pieces = symbols.chunks((BETWEEN_LOOKS / self.cost).max(1 << 8));
        pieces.take_while(|piece| self.monitor.advance(piece.len() as u64).is_ok())
    }

    /// Takes in more of a series, and returns the log probability of that given what came before.
    pub fn advance(&self, track: &mut FilterState, mut symbols: &[u8], code: &Code) -> f64 {
        track.missing += memchr::memchr_iter(Series::MISSING, symbols).count();
        if self.is_waiting(track) {
            let idle = Self::idle(symbols);
            track.length += idle;
            let Some((&first, rest)) = symbols[idle..].split_first() else { return 0.0 };
            let before = track.log_likelihood;
            if self.take(track, &[first], code).is_finite() {
                track.log_likelihood = before;
            }
            track.given += 1;
            symbols = rest;
        }
        self.take(track, symbols, code)
    }

    fn take(&self, track: &mut FilterState, symbols: &[u8], code: &Code) -> f64 {
        let mut log = f64::NEG_INFINITY;
        if !track.is_lost {
            let found = match self.learns() {
                true => self.learn(&mut track.belief, &mut track.counts, symbols, code),
                false => self.step(&mut track.belief, symbols, code),
            };
            match found {
                // Any symbol at all is sure, but for rounding.
                Ok(found) if found > -ROUNDING && symbols == [Series::MISSING] => log = 0.0,
                Ok(found) => log = found.min(0.0),
                Err(Impossible { after }) => {
                    track.is_lost = true;
                    track.impossible_at.get_or_insert(track.length + after + 1);
                }
            }
        }
        track.log_likelihood += log;
        track.length += symbols.len();
        log
    }

    /// The same a symbol at a time, with a visit to the likeliest state after each, if there is one.
    pub fn each_state(
        &self,
        track: &mut FilterState,
        symbols: &[u8],
        code: &Code,
        mut visit: impl FnMut(Option<usize>),
    ) {
        for &symbol in self.pieces(symbols).flatten() {
            self.advance(track, &[symbol], code);
            visit(self.state(track).map(|(state, _)| state));
        }
    }

    /// Adds to `odds` the probability of each symbol to come next.
    fn add_odds(&self, belief: &Belief, counts: &Counts, odds: &mut [f64]) {
        for (state, p) in belief.probabilities() {
            let row = &self.emissions[state * self.symbols..];
            for (symbol, (sum, chance)) in odds.iter_mut().zip(row).enumerate() {
                *sum += p * chance * self.ratio(counts, state, symbol);
            }
        }
    }

    /// Sets the probability of each symbol to come next; NaN if that is not known.
    pub fn odds(&self, track: &FilterState, odds: &mut [f64]) {
        odds.fill(if track.is_lost || self.is_waiting(track) { f64::NAN } else { 0.0 });
        self.add_odds(&track.belief, &track.counts, odds);
    }

    /// The odds at each of the next `steps`, end to end, whatever comes between. Those of a pair are for
    /// its input at every step.
    pub fn forecast(&self, track: &FilterState, steps: usize) -> Option<Vec<f64>> {
        if track.is_lost || self.is_waiting(track) {
            return None;
        }
        let mut all = vec![0.0; steps * self.symbols];
        let mut beliefs = vec![track.belief.clone(); self.conditioning.inputs];
        let mut own = vec![0.0; self.symbols];
        for (step, odds) in all.chunks_mut(self.symbols).enumerate() {
            if step % 64 == 0 && self.monitor.advance((steps - step).min(64) as u64).is_err() {
                break;
            }
            for (input, belief) in beliefs.iter_mut().enumerate() {
                let answers = self.conditioning.answers(input);
                if step > 0 {
                    *belief = self.after_any_of(answers.clone(), belief, &track.counts);
                }
                own.fill(0.0);
                self.add_odds(belief, &track.counts, &mut own);
                odds[answers.clone()].copy_from_slice(&own[answers]);
            }
        }
        Some(all)
    }

    fn after_any_of(&self, symbols: Range<usize>, belief: &Belief, counts: &Counts) -> Belief {
        let mut sums = vec![0.0; self.emissions.len() / self.symbols];
        let code = Code::same();
        for symbol in symbols {
            let mut after = belief.clone();
            let own = self.tilt(&mut after, counts, symbol);
            if let Ok(log) = self.step(&mut after, &[symbol as u8], &code) {
                let chance = (own + log).exp();
                after.probabilities().for_each(|(state, p)| sums[state] += chance * p);
            }
        }
        Belief::new(sums.into_iter().enumerate())
    }

    /// The state after each symbol of a whole series, as far as that is possible. None for a
    /// method that goes by the past alone. Without `has_certainty` that is left empty, which is quicker.
    pub fn decode(
        &self,
        symbols: &[u8],
        code: &Code,
        method: Decoding,
        has_certainty: bool,
    ) -> Option<DecodedStates> {
        let is_path = match method {
            Decoding::Filter => return None,
            Decoding::Posterior => false,
            Decoding::Viterbi => true,
        };
        let idle = if self.takes_first_as_given() { Self::idle(symbols) } else { 0 };
        let symbols = &symbols[idle..];
        let start = &self.start;
        let mut found = match &self.model {
            Model::Exact(exact, twin) if symbols.contains(&Series::MISSING) => {
                let twin =
                    twin.get_or_init(|| Hidden::new(&exact.matrices, self.monitor.clone()).into());
                twin.decode(start, symbols, code, is_path, has_certainty)
            }
            Model::Exact(exact, _) => exact.decode(start, symbols, code, is_path, has_certainty),
            Model::Hidden(model) => model.decode(start, symbols, code, is_path, has_certainty),
            Model::Smoothed(model) => model.decode(start, symbols, code, is_path, has_certainty),
        };
        if idle > 0 {
            found.states.splice(..0, vec![DecodedStates::NONE; idle]);
            found.certainty.splice(..0, vec![f64::NAN; if has_certainty { idle } else { 0 }]);
        }
        Some(found)
    }
}
