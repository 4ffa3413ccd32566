//! Scoring every candidate, as a task for the runner.
//!
//! Topologies are sampled from the posterior in the same pass. Each candidate has
//! its own seeded Poisson process, whose rate is its evidence times its prior.
//! The owners of the S earliest arrivals are S independent draws from the posterior.

use crate::Selection;
use crate::infer::Settings;
use crate::infer::exhaustive::scorer::{Queue, Scorer, Scores};
use crate::infer::exhaustive::tally::{LogSum, Size, Tally};
use crate::kernel::{Flow, Found};
use crate::machine::Table;
use crate::measure::Effort;
use crate::measure::batch::LANES;
use crate::measure::ranking::{Lowest, Ranked};
use crate::platform::Portable;
use crate::random::Stream;
use crate::run::{OnMachines, Piece, Task};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// No arrival comes before 2⁻⁵³ of its mean time, and this is below the logarithm of that.
const EARLIEST: f64 = -37.0;

/// Far more than the rounding of any log evidence.
const MARGIN: f64 = 1.0;

/// A unit ends with a batch that is partly empty, so it should hold this many.
const BATCHES_PER_UNIT: u32 = 16;

pub struct Scoring<'a> {
    settings: &'a Settings,
    scorer: &'a Scorer<'a>,
    /// For each number of states, the least penalty of a topology, and what each number of edges adds.
    penalties: Vec<(f64, Vec<f64>)>,
    best: Lowest,
    arrivals: Lowest,
    /// For each number of states, the bits of the highest log evidence that any thread has met.
    highest: Vec<AtomicU64>,
}

impl<'a> Scoring<'a> {
    pub fn new(settings: &'a Settings, scorer: &'a Scorer<'a>) -> Self {
        let topology_prior = settings.topology_prior(scorer.symbols);
        let of_size = |states: usize| {
            let least = topology_prior.least_penalty(states);
            (
                least,
                (0..=states * scorer.symbols)
                    .map(|edges| topology_prior.penalty(states, edges) - least)
                    .collect(),
            )
        };
        Self {
            penalties: (1..=settings.max_states).map(of_size).collect(),
            settings,
            scorer,
            best: Lowest::new(settings.top),
            arrivals: Lowest::with_repeats(settings.samples),
            highest: (0..settings.max_states).map(|_| f64::NEG_INFINITY.to_bits().into()).collect(),
        }
    }
}

/// Puts the scores of the candidates of one size into a tally.
struct Recorder<'a> {
    scoring: &'a Scoring<'a>,
    states: usize,
    tally: &'a mut Tally,
}

impl Scores for Recorder<'_> {
    fn floor(&self) -> f64 {
        let Scoring { penalties, best, arrivals, highest, .. } = self.scoring;
        let in_sum = f64::from_bits(highest[self.states - 1].load(Relaxed)) - LogSum::DEPTH;
        let in_lists = penalties[self.states - 1].0 - best.bound().max(arrivals.bound() - EARLIEST);
        in_sum.min(in_lists) - MARGIN
    }

    fn add(&mut self, index: u128, table: &Table, log_evidence: Option<f64>) {
        let (Scoring { settings, penalties, best, arrivals, highest, .. }, states) =
            (self.scoring, self.states);
        let size = &mut self.tally.sizes[states - 1];
        size.possible += 1;
        let Some(log) = log_evidence else { return };
        let (least, surcharges) = &penalties[states - 1];
        let log = log - surcharges[table.edges()];
        size.evidence.add_term(log);
        let higher = |bits| (log > f64::from_bits(bits)).then_some(log.to_bits());
        let _ = highest[states - 1].fetch_update(Relaxed, Relaxed, higher);
        let key = least - log;
        let variant = states as u64;
        best.offer(&mut self.tally.best, Ranked { key, variant, index });
        if key + EARLIEST > arrivals.bound() {
            return;
        }

        // An index is below 2¹²⁰.
        let mut random = Stream::new(settings.seed, (states as u128) << 120 | index);
        let mut time = 0.0;
        for _ in 0..settings.samples {
            time -= random.unit().portable_ln();
            if !arrivals.offer(
                &mut self.tally.arrivals,
                Ranked { key: key + time.portable_ln(), variant, index },
            ) {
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

    fn least_unit_time(&self) -> Duration {
        self.scorer.batch_time() * BATCHES_PER_UNIT
    }
}

impl OnMachines for Scoring<'_> {
    fn take(&self, _: &Selection, found: &Found<'_>, piece: &mut Piece<Tally>) -> Flow {
        let level = piece.level;
        let states = piece.cursor.shape().states();
        let before = piece.machines;
        let all = Selection::new(piece.cursor.shape());
        let mut queue = Queue::default();
        let flow = piece.each_batch(
            found,
            if self.scorer.is_sliced() { LANES } else { 1 },
            &all,
            Effort::QUICK,
            |batch, piece| {
                let scores = &mut Recorder { scoring: self, states, tally: &mut piece.tally };
                self.scorer.screen(level, batch, &mut queue, scores);
            },
        );
        self.scorer.score(
            level,
            &mut queue,
            &mut Recorder { scoring: self, states, tally: &mut piece.tally },
        );
        piece.tally.sizes[states - 1].candidates += u128::from(piece.machines - before);
        flow
    }
}
