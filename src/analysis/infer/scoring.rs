//! Scoring every candidate, as a task for the runner.
//!
//! Topologies are sampled from the posterior in the same pass. Each candidate has
//! its own seeded Poisson process, whose rate is its evidence times its prior.
//! The owners of the S earliest arrivals are S independent draws from the posterior.

use super::Inference;
use super::evidence::Evidence;
use super::paths::Words;
use super::tally::{Lowest, Ranked, Size, Tally};
use crate::analysis::random::Stream;
use crate::kernel::{Flow, Found};
use crate::machine::Table;
use crate::run::{Piece, Task};

pub struct Scoring<'a> {
    settings: &'a Inference,
    pub words: Words<'a>,
    best: Lowest,
    arrivals: Lowest,
    /// Machines between looks at the clock.
    patience: u64,
}

impl<'a> Scoring<'a> {
    pub fn new(settings: &'a Inference, symbols: &'a [u8]) -> Self {
        Self {
            settings,
            words: Words::new(symbols, settings.max_states),
            best: Lowest::new(settings.top),
            arrivals: Lowest::new(settings.samples),
            patience: (1_000_000 / symbols.len() as u64).clamp(1, 64),
        }
    }

    fn score(&self, index: u128, table: &Table, tally: &mut Tally) {
        let states = table.shape.states();
        let size = &mut tally.sizes[states - 1];
        size.candidates += 1;
        let Some(evidence) = Evidence::new(table, &self.words, self.settings.alpha) else { return };
        size.possible += 1;
        size.evidence.add_term(evidence.log);
        let key = self.settings.beta * states as f64 - evidence.log;
        self.best.offer(&mut tally.best, Ranked { key, states, index });

        // An index is below 2¹²⁰.
        let mut random = Stream::new(self.settings.seed, (states as u128) << 120 | index);
        let mut time = 0.0;
        for _ in 0..self.settings.samples {
            time -= random.unit().ln();
            if !self
                .arrivals
                .offer(&mut tally.arrivals, Ranked { key: key + time.ln(), states, index })
            {
                break;
            }
        }
    }
}

impl Task for Scoring<'_> {
    type Tally = Tally;

    fn empty(&self) -> Tally {
        let sizes = vec![Size::default(); self.settings.max_states];
        Tally { sizes, best: Vec::new(), arrivals: Vec::new() }
    }

    fn add(&self, total: &mut Tally, part: Tally) {
        for (sum, more) in total.sizes.iter_mut().zip(part.sizes) {
            sum.candidates += more.candidates;
            sum.possible += more.possible;
            sum.evidence.add(more.evidence);
        }
        total.best.extend(part.best);
        self.best.trim(&mut total.best);
        total.arrivals.extend(part.arrivals);
        self.arrivals.trim(&mut total.arrivals);
    }

    fn is_plausible(&self, tally: &Tally, machines: u128) -> bool {
        let candidates =
            tally.sizes.iter().try_fold(0u128, |sum, size| sum.checked_add(size.candidates));
        tally.sizes.len() == self.settings.max_states
            && candidates == Some(machines)
            && tally.sizes.iter().all(|size| size.possible <= size.candidates)
    }

    fn take(&self, found: &Found<'_>, piece: &mut Piece<Tally>) -> Flow {
        piece.each_machine(found, self.patience, |index, table, tally, _| {
            self.score(index, table, tally)
        })
    }
}
