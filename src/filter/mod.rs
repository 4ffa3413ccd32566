//! What an observer believes about a machine's state, given the symbols so far.
//!
//! Scoring, decoding and predicting all follow this belief along a series. It moves by the machine
//! as it is (`exact`), by a model that is not unifilar (`hidden`, with `stepper`), or by one that
//! allows for what it has never seen (`smoothed`). `future` is the backward pass, and `matching`
//! says which symbol of the data is which of the machine.

mod belief;
mod exact;
mod future;
mod hidden;
mod matching;
mod smoothed;
mod stepper;

pub use belief::{DecodedStates, Decoding};
pub use matching::{Code, Matching};
pub use smoothed::ASSUMED_VISITS;

use crate::error::{Result, fail};
use crate::measure::generator::Generator;
use crate::measure::matrices::Matrices;
use crate::process::Source;
use crate::setting::START;
use belief::{Belief, Impossible};
use exact::Exact;
use hidden::Hidden;
use itertools::Itertools;
use smoothed::Smoothed;

/// How a process meets data, in [`Process::score`](crate::Process::score) and its like.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FilterOptions {
    /// Whether an edge or a symbol that the process lacks costs a finite amount. `docs/using.md`
    /// gives the method.
    pub smooth: bool,
    /// The name of the state that every series begins in, or `stationary`. The default is
    /// [`Process::start`](crate::Process::start), and without one the stationary distribution.
    pub start: Option<String>,
}

enum Model {
    Exact(Exact),
    Hidden(Box<Hidden>),
    Smoothed(Smoothed),
}

pub struct Filter {
    model: Model,
    symbols: usize,
    /// The probability of each symbol in each state, by state.
    emissions: Vec<f64>,
    start: Belief,
}

/// Where one series has got to.
#[derive(Clone)]
pub struct FilterState {
    /// Empty once the series is impossible.
    belief: Belief,
    pub log_likelihood: f64,
    pub length: usize,
    /// The first symbol that could not be, counted from 1.
    pub impossible_at: Option<usize>,
}

impl FilterState {
    /// The likeliest state and its probability.
    pub fn state(&self) -> Option<(usize, f64)> {
        self.belief.likeliest()
    }
}

fn stationary(source: Source<'_>) -> Vec<f64> {
    match source {
        Source::Process(process) => process.generator.stationary(),
        Source::Hidden(model) => model.pi.clone(),
    }
}

fn start_of(source: Source<'_>, name: Option<&str>) -> Result<Vec<f64>> {
    let (states, own) = match source {
        Source::Process(process) => (process.states(), process.start()),
        Source::Hidden(model) => (model.states(), model.start.as_deref()),
    };
    let Some(name) = name else {
        return Ok(own.map_or_else(|| stationary(source), <[f64]>::to_vec));
    };
    if name == "stationary" {
        return Ok(stationary(source));
    }
    // States that were joined have a list of their names.
    let is_among = |joined: &String| joined.split(',').contains(&name);
    let found =
        states.iter().position(|state| state == name).or_else(|| states.iter().position(is_among));
    // The number that `show` gives a state will do, unless names could be taken for such numbers.
    let has_numbers = states.iter().any(|state| state.parse::<usize>().is_ok());
    let by_number = name.parse().ok().filter(|&state| state < states.len() && !has_numbers);
    let Some(state) = found.or(by_number) else {
        const MOST_NAMED: usize = 20;
        let more = if states.len() > MOST_NAMED { ", …" } else { "" };
        let names = states.iter().take(MOST_NAMED).map(|state| format!("{state:?}")).join(", ");
        fail!(
            Settings,
            "there is no state {name:?}: {START} is \"stationary\", or one of {names}{more}";
            START
        );
    };
    Ok((0..states.len()).map(|other| f64::from(other == state)).collect())
}

impl Filter {
    pub fn new(source: Source<'_>, options: &FilterOptions) -> Result<Self> {
        let start = start_of(source, options.start.as_deref())?;
        let smoothed = |matrices: &Matrices| {
            let model = Smoothed::new(matrices, &stationary(source), source.counts());
            (model.emissions(), Model::Smoothed(model))
        };
        let (emissions, model) = match (source, options.smooth) {
            (Source::Process(process), false) => {
                return Ok(Self::exact(&process.generator, &start));
            }
            (Source::Process(process), true) => smoothed(&(&process.generator).into()),
            (Source::Hidden(model), true) => smoothed(&model.matrices),
            (Source::Hidden(model), false) => (
                model.matrices.emissions.clone(),
                Model::Hidden(Hidden::new(&model.matrices).into()),
            ),
        };
        let symbols = source.symbols().len();
        let start = Belief::new(start.into_iter().enumerate());
        Ok(Self { model, symbols, emissions, start })
    }

    pub fn exact(generator: &Generator, start: &[f64]) -> Self {
        Self {
            model: Model::Exact(Exact::new(generator)),
            symbols: generator.symbols,
            emissions: (0..generator.states())
                .flat_map(|state| generator.prediction(state))
                .collect(),
            start: Belief::new(start.iter().copied().enumerate()),
        }
    }

    pub fn symbols(&self) -> usize {
        self.symbols
    }

    pub fn begin(&self) -> FilterState {
        FilterState {
            belief: self.start.clone(),
            log_likelihood: 0.0,
            length: 0,
            impossible_at: None,
        }
    }

    fn step(&self, belief: &mut Belief, symbols: &[u8], code: &Code) -> Result<f64, Impossible> {
        match &self.model {
            Model::Exact(exact) => exact.advance(belief, symbols, code),
            Model::Hidden(hidden) => hidden.advance(belief, symbols, code),
            Model::Smoothed(smoothed) => Ok(smoothed.advance(belief, symbols, code)),
        }
    }

    /// Takes in more of a series, and returns the log probability of that given what came before.
    pub fn advance(&self, track: &mut FilterState, symbols: &[u8], code: &Code) -> f64 {
        let mut log = f64::NEG_INFINITY;
        if track.impossible_at.is_none() {
            match self.step(&mut track.belief, symbols, code) {
                Ok(found) => log = found.min(0.0),
                Err(Impossible { after }) => track.impossible_at = Some(track.length + after + 1),
            }
        }
        track.log_likelihood += log;
        track.length += symbols.len();
        log
    }

    /// The same a symbol at a time, with a visit to the likeliest state after each that is possible.
    pub fn each_state(
        &self,
        track: &mut FilterState,
        symbols: &[u8],
        code: &Code,
        mut visit: impl FnMut(usize),
    ) {
        for &symbol in symbols {
            self.advance(track, &[symbol], code);
            track.state().inspect(|&(state, _)| visit(state));
        }
    }

    /// Adds to `odds` the probability of each symbol to come next.
    fn add_odds(&self, belief: &Belief, odds: &mut [f64]) {
        for (state, p) in belief.probabilities() {
            let row = &self.emissions[state * self.symbols..];
            odds.iter_mut().zip(row).for_each(|(sum, chance)| *sum += p * chance);
        }
    }

    /// Sets the probability of each symbol to come next; NaN after an impossible series.
    pub fn odds(&self, track: &FilterState, odds: &mut [f64]) {
        odds.fill(if track.impossible_at.is_some() { f64::NAN } else { 0.0 });
        self.add_odds(&track.belief, odds);
    }

    /// The odds at each of the next `steps`, end to end, whatever comes between.
    pub fn forecast(&self, track: &FilterState, steps: usize) -> Option<Vec<f64>> {
        if track.impossible_at.is_some() {
            return None;
        }
        let mut all = vec![0.0; steps * self.symbols];
        let mut belief = track.belief.clone();
        for (step, odds) in all.chunks_mut(self.symbols).enumerate() {
            if step > 0 {
                belief = self.after_any_symbol(&belief);
            }
            self.add_odds(&belief, odds);
        }
        Some(all)
    }

    fn after_any_symbol(&self, belief: &Belief) -> Belief {
        let mut sums = vec![0.0; self.emissions.len() / self.symbols];
        let code = Code::same();
        for symbol in 0..self.symbols {
            let mut after = belief.clone();
            if let Ok(log) = self.step(&mut after, &[symbol as u8], &code) {
                let chance = log.exp();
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
        Some(match &self.model {
            Model::Exact(exact) => exact.decode(&self.start, symbols, code, is_path, has_certainty),
            Model::Hidden(model) => {
                model.decode(&self.start, symbols, code, is_path, has_certainty)
            }
            Model::Smoothed(model) => {
                model.decode(&self.start, symbols, code, is_path, has_certainty)
            }
        })
    }
}
