//! The counts of each subject along a trace, as histograms that a change can update.

use super::trace::{ByPosition, Position, SLOTS};
use super::training::TrainingData;
use crate::data::Owners;
use crate::evidence::hierarchy::{Histogram, Histograms};
use crate::machine::{Conditioning, MAX_ALPHABET};
use rustc_hash::FxHashMap;
use std::mem::take;
use std::ops::Range;

/// The steps that it costs to change one count of a subject, and to weigh one term of a histogram.
const STEPS_OF_AN_EDIT: u64 = 16;
const STEPS_OF_A_TERM: u64 = 80;

/// It counts by cell. The first cell of a row, with the bit `of_visits`, stands for the visits to that row.
pub struct SubjectCounts {
    /// By place in the path.
    owners: Owners,
    /// How many subjects each owner stands for.
    weights: Vec<u32>,
    conditioning: Conditioning,
    mask: Position,
    of_visits: Position,
    /// The cell of each symbol.
    cells: [Position; MAX_ALPHABET],
    counts: FxHashMap<(u32, Position), u32>,
    /// For each position, how many subjects have each count from 1.
    histograms: Vec<Vec<u32>>,
    /// The places of one subject, and what a change has added there that is not yet in the histograms.
    run: Range<usize>,
    owner: u32,
    pending: ByPosition<i32>,
    touched: Vec<Position>,
    /// What is in the histograms only on trial.
    edits: Vec<(u32, Position, i32)>,
    /// What each state of the present machine gains by letting its subjects differ.
    pub log_factors: [f64; SLOTS],
    pub work: u64,
}

impl SubjectCounts {
    /// With no step counted yet. None unless the subjects of the `data` may differ.
    pub fn new(data: &TrainingData<'_>, shift: u32) -> Option<Self> {
        let by_symbol = data.owners.as_ref()?;
        let mut owners = Owners::default();
        let mut end = 0;
        let mut weights = Vec::new();
        for (part, times) in data.weighted() {
            end += part.len();
            let (_, steps) = data.boundaries.split(part);
            for (nth, (length, owner)) in by_symbol.within(end - steps.len()..end).enumerate() {
                weights.resize(weights.len().max(owner + 1), 1);
                weights[owner] = times as u32;
                // A gap stands before each series.
                owners.push(length + usize::from(nth == 0), owner);
            }
        }
        Some(Self {
            owners,
            weights,
            conditioning: data.conditioning,
            of_visits: (SLOTS << shift) as Position,
            cells: std::array::from_fn(|symbol| data.conditioning.cell(symbol) as Position),
            mask: (1 << shift) - 1,
            counts: FxHashMap::default(),
            histograms: vec![Vec::new(); (2 * SLOTS) << shift],
            run: 0..0,
            owner: 0,
            pending: ByPosition::new(),
            touched: Vec::new(),
            edits: Vec::new(),
            log_factors: [0.0; SLOTS],
            work: 0,
        })
    }

    /// Adds `change` to the count of a position, for the subject at this `place`.
    #[inline(always)]
    pub fn add(&mut self, place: usize, at: Position, change: i32) {
        if !self.run.contains(&place) {
            self.enter(place);
        }
        self.hold(at & !self.mask | self.cells[usize::from(at & self.mask) % MAX_ALPHABET], change);
    }

    #[inline(always)]
    fn hold(&mut self, at: Position, change: i32) {
        if self.pending[at] == 0 {
            self.touched.push(at);
        }
        self.pending[at] += change;
    }

    fn enter(&mut self, place: usize) {
        self.flush();
        let (end, owner) = self.owners.at(place);
        self.run = place..end;
        self.owner = owner as u32;
    }

    /// Brings the histograms up to date.
    pub fn flush(&mut self) {
        let mut done = 0;
        while let Some(&at) = self.touched.get(done) {
            done += 1;
            let change = take(&mut self.pending[at]);
            if change == 0 {
                continue;
            }
            self.edit(self.owner, at, change);
            self.edits.push((self.owner, at, change));
            if at & self.of_visits == 0 {
                let output = (at & self.mask) % self.conditioning.outputs as Position;
                self.hold((at - output) | self.of_visits, change);
            }
        }
        self.work += 2 * done as u64;
        self.touched.clear();
    }

    fn edit(&mut self, owner: u32, at: Position, change: i32) {
        let count = self.counts.entry((owner, at)).or_default();
        let old = *count as usize;
        *count = count.wrapping_add_signed(change);
        let new = *count as usize;
        let weight = self.weights[owner as usize];
        let histogram = &mut self.histograms[usize::from(at)];
        histogram.resize(histogram.len().max(new), 0);
        old.checked_sub(1).inspect(|&old| histogram[old] -= weight);
        match new.checked_sub(1) {
            Some(new) => histogram[new] += weight,
            None => drop(self.counts.remove(&(owner, at))),
        }
        self.work += STEPS_OF_AN_EDIT;
    }

    /// Keeps the changes so far.
    pub fn commit(&mut self) {
        self.flush();
        self.edits.clear();
    }

    /// Takes back those since the last commit.
    pub fn undo(&mut self) {
        while let Some((owner, at, change)) = self.edits.pop() {
            self.edit(owner, at, -change);
        }
    }

    fn histogram(&mut self, at: Position) -> Histogram {
        let dense = &mut self.histograms[usize::from(at)];
        self.work += dense.len() as u64 / 2;
        while dense.pop_if(|last| *last == 0).is_some() {}
        let all = (1u32..).zip(dense.iter().copied()).filter(|&(_, times)| times > 0);
        all.map(|(count, times)| (count.into(), times.into())).collect()
    }

    /// That of a `state` as the histograms now stand. Its edges are those that are taken.
    pub fn log_factor(&mut self, state: Position) -> f64 {
        let firsts = (state..state + self.conditioning.cells() as Position)
            .step_by(self.conditioning.outputs);
        firsts.map(|first| self.log_factor_of_row(first)).sum()
    }

    fn log_factor_of_row(&mut self, first: Position) -> f64 {
        let edges =
            (first..first + self.conditioning.outputs as Position).map(|at| self.histogram(at));
        let edges: Vec<_> = edges.filter(|histogram| !histogram.is_empty()).collect();
        if edges.len() < 2 {
            return 0.0;
        }
        let histograms = Histograms { edges, visits: self.histogram(first | self.of_visits) };
        self.work += STEPS_OF_A_TERM * (4 + histograms.size() as u64);
        histograms.log_factor()
    }
}
