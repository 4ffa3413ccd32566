//! A machine together with its path through the data, so that a change is scored by what it changes.
//!
//! A change puts the path in another state at some *seeds*. From each, the new path is walked only
//! until it meets the old one. The edges are those that the path uses, so they come and go with it.

use super::subject_counts::SubjectCounts;
use super::training::TrainingData;
use super::{Candidate, Objective};
use crate::data::boundaries::{Boundaries, has};
use crate::evidence::mixture::PathCounts;
use crate::evidence::start_prior::Support;
use crate::machine::{MAX_ALPHABET, WideTable};
use crate::platform::Portable;

use itertools::Itertools;

/// The states that there is room for. Those that the path does not visit are free.
pub const SLOTS: usize = 256;

/// A state and a symbol, as `state << shift | symbol`. With symbol 0 it stands for the state.
/// The symbol after the alphabet's last marks the gap between series. In place of a state, that has the
/// *lead* of the next series: its first symbol if that takes no edge, and else 0.
pub type Position = u16;

/// An entry for every value of a [`Position`], so that no index needs a check.
/// Only the part in use is ever in the cache.
pub struct ByPosition<T>(Box<[T; 1 << Position::BITS]>);

impl<T: Clone + Default> ByPosition<T> {
    pub fn new() -> Self {
        let entries = vec![T::default(); 1 << Position::BITS].into_boxed_slice();
        Self(entries.try_into().unwrap_or_else(|_| unreachable!("the length is the array's")))
    }
}

impl<T> std::ops::Index<Position> for ByPosition<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, at: Position) -> &T {
        &self.0[usize::from(at)]
    }
}

impl<T> std::ops::IndexMut<Position> for ByPosition<T> {
    #[inline(always)]
    fn index_mut(&mut self, at: Position) -> &mut T {
        &mut self.0[usize::from(at)]
    }
}

/// A symbol that a state has never emitted is predicted as if it had, this many times.
const UNSEEN: f64 = 0.2;

/// The places in the data at which the path takes one edge. Changes only add to the list, and
/// it is put right when it is next read.
#[derive(Clone, Default)]
struct Places {
    places: Vec<u32>,
    is_stale: bool,
}

/// A guess stops below `floor`, and after `reach` steps.
#[derive(Clone, Copy)]
pub struct Cutoff {
    pub floor: f32,
    pub reach: usize,
}

/// The parts of a score.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// The log evidence, given the starts. Where the subjects may differ, that of a [`Share`] is still pooled.
    pub evidence: f64,
    pub states: usize,
    pub edges: usize,
}

/// One state's part in an [`Outcome`].
#[derive(Clone, Copy, Default)]
pub struct Share {
    pub evidence: f64,
    pub degree: usize,
    pub visits: u32,
}

pub struct Trace<'a> {
    pub objective: &'a Objective,
    pub boundaries: Boundaries,
    pub shift: u32,
    /// The position at each place of the data. It begins and ends with a gap.
    pub path: Vec<Position>,
    /// The weight of the series at each place. It is empty if all are 1.
    weights: Vec<u32>,
    /// The place at which each series begins.
    pub firsts: Vec<u32>,
    /// The state that each position leads to. From a live state it is a live one, also where the
    /// path has no edge.
    pub targets: ByPosition<Position>,
    pub counts: ByPosition<u32>,
    /// The logarithm of each position's probability, roughly, for guesses at what a change gains.
    pub logs: ByPosition<f32>,
    places: Vec<Places>,
    /// How many series have each *opening*, a state and a lead as one position, and where those begin.
    pub openings: ByPosition<u32>,
    opened: Vec<Places>,
    /// The states that the path visits, ascending.
    pub live: Vec<Position>,
    shares: [Share; SLOTS],
    pub outcome: Outcome,
    /// What the change on trial adds to each count, and the states where that is not nothing.
    change: ByPosition<i32>,
    is_changed: [bool; SLOTS],
    /// If the subjects may differ.
    subjects: Option<Box<SubjectCounts>>,
    /// The steps so far. Budgets go by these, so that no clock decides a result.
    pub work: u64,
}

impl<'a> Trace<'a> {
    /// Every series is in state 0 before its first symbol. The trace is not ready before a [`Self::reroute`], which
    /// may give them other starts.
    pub fn new(objective: &'a Objective, data: &TrainingData<'_>, table: &WideTable) -> Self {
        let k = data.symbols;
        let shift = data.symbols.ilog2() + 1;
        let mut targets = ByPosition::new();
        // An edge that is lacking leads where the last on its symbol does.
        let usual =
            |symbol: usize| table.targets.iter().skip(symbol).step_by(k).flatten().last().copied();
        let usual = (0..k).map(usual).collect_vec();
        for (at, target) in table.targets.iter().enumerate() {
            let target = target.or(usual[at % k]).unwrap_or(0);
            targets[(((at / k) << shift) | (at % k)) as Position] = (target << shift) as Position;
        }
        let mut this = Self {
            objective,
            boundaries: data.boundaries,
            shift,
            path: Vec::with_capacity(data.len + data.parts.len() + 1),
            weights: Vec::new(),
            firsts: Vec::with_capacity(data.parts.len()),
            targets,
            counts: ByPosition::new(),
            logs: ByPosition::new(),
            places: vec![Places::default(); SLOTS << shift],
            openings: ByPosition::new(),
            opened: vec![Places::default(); SLOTS << shift],
            live: Vec::new(),
            shares: [Share::default(); SLOTS],
            outcome: Outcome { evidence: 0.0, states: 0, edges: 0 },
            change: ByPosition::new(),
            is_changed: [false; SLOTS],
            subjects: SubjectCounts::new(data, shift).map(Box::new),
            work: 4 * data.len as u64 + (1 << 16),
        };
        for (first, steps, weight) in data.steps() {
            let lead = Position::from(first.unwrap_or(0));
            let mut state = first.map_or(0, |_| this.targets[lead]);
            this.path.push(lead << shift | k as Position);
            this.firsts.push(this.path.len() as u32);
            if data.has_weights() {
                this.weights.resize(this.path.len() + steps.len() + 1, weight);
            }
            this.open(state | lead, this.path.len());
            for &symbol in steps {
                let position = state | Position::from(symbol);
                this.places[usize::from(position)].places.push(this.path.len() as u32);
                this.counts[position] += weight;
                if let Some(subjects) = &mut this.subjects {
                    subjects.add(this.path.len(), position, 1);
                }
                this.path.push(position);
                state = this.targets[position];
            }
        }
        this.path.push(k as Position);
        this.subjects.iter_mut().for_each(|subjects| subjects.commit());
        this
    }

    /// How many series the one at this `place` stands for.
    #[inline(always)]
    pub fn weight(&self, place: usize) -> u32 {
        self.weights.get(place).copied().unwrap_or(1)
    }

    /// The same for several places together.
    pub fn weight_of(&self, places: &[u32]) -> usize {
        match self.weights.is_empty() {
            true => places.len(),
            false => places.iter().map(|&place| self.weights[place as usize] as usize).sum(),
        }
    }

    fn open(&mut self, opening: Position, first: usize) {
        self.openings[opening] += self.weight(first);
        self.opened[usize::from(opening)].places.push(first as u32);
        self.opened[usize::from(opening)].is_stale = true;
    }

    /// The opening of the series that begins at `place`, if one does.
    pub fn opening_at(&self, place: usize) -> Option<Position> {
        let mask = self.symbol_mask();
        let before = self.path[place - 1];
        (before & mask == self.symbols()).then(|| self.path[place] & !mask | before >> self.shift)
    }

    /// The places at which the series with this `opening` begin, ascending.
    pub fn opened(&mut self, opening: Position) -> &[u32] {
        let Places { mut places, is_stale } =
            std::mem::take(&mut self.opened[usize::from(opening)]);
        if is_stale {
            self.work += places.len() as u64;
            places.retain(|&place| self.opening_at(place as usize) == Some(opening));
            places.sort();
            places.dedup();
        }
        self.opened[usize::from(opening)].places = places;
        &self.opened[usize::from(opening)].places
    }

    pub fn symbols(&self) -> Position {
        self.objective.topology_prior.symbols as Position
    }

    /// The bits of a position that hold its symbol.
    #[inline(always)]
    pub fn symbol_mask(&self) -> Position {
        (1 << self.shift) - 1
    }

    #[inline(always)]
    pub fn slot(&self, position: Position) -> usize {
        usize::from(position >> self.shift) % SLOTS
    }

    pub fn share(&self, state: Position) -> Share {
        self.shares[self.slot(state)]
    }

    pub fn positions(&self, state: Position) -> std::ops::Range<Position> {
        state..state + self.symbols()
    }

    /// The positions of the edges, ascending.
    pub fn edges(&self) -> Vec<Position> {
        let positions = self.live.iter().flat_map(|&state| self.positions(state));
        positions.filter(|&at| self.counts[at] > 0).collect()
    }

    /// The states that the path does not visit.
    pub fn free(&self) -> Vec<Position> {
        let free = (0..SLOTS).filter(|&slot| self.shares[slot].visits == 0);
        free.map(|slot| (slot << self.shift) as Position).collect()
    }

    /// The places at which the path takes `edge`, ascending.
    pub fn places(&mut self, edge: Position) -> &[u32] {
        let Places { places, is_stale } = &mut self.places[usize::from(edge)];
        if std::mem::take(is_stale) {
            self.work += places.len() as u64;
            places.retain(|&place| self.path[place as usize] == edge);
            places.sort();
            places.dedup();
        }
        let places = &self.places[usize::from(edge)].places;
        debug_assert_eq!(self.weight_of(places), self.counts[edge] as usize);
        places
    }

    /// The share of a state with these counts.
    pub fn share_of(&self, counts: impl Iterator<Item = u32> + Clone) -> Share {
        let (degree, visits) =
            counts.clone().fold((0, 0), |(d, v), count| (d + usize::from(count > 0), v + count));
        let evidence = self.objective.polya.of_emitted(degree, counts.map(u64::from));
        Share { evidence, degree, visits }
    }

    /// What the machine would come to with the path in `state` at the `seeds`, which ascend.
    /// `targets` must have the change already. This stays on trial until the next one is.
    pub fn try_out(&mut self, seeds: &[u32], state: Position) -> Outcome {
        self.forget_trial();
        let Some(mut subjects) = self.subjects.take() else {
            return self.try_pooled(seeds, state, |_, _, _| {});
        };
        let mut outcome = self.try_pooled(seeds, state, |place, old, new| {
            subjects.add(place, old, -1);
            subjects.add(place, new, 1);
        });
        subjects.flush();
        for slot in self.is_changed.iter().positions(|&is_changed| is_changed) {
            let new = subjects.log_factor((slot << self.shift) as Position);
            outcome.evidence += new - subjects.log_factors[slot];
        }
        subjects.undo();
        self.work += std::mem::take(&mut subjects.work);
        self.subjects = Some(subjects);
        outcome
    }

    pub fn has_subjects(&self) -> bool {
        self.subjects.is_some()
    }

    /// Visits each place that would change, with its old and its new position.
    fn try_pooled(
        &mut self,
        seeds: &[u32],
        state: Position,
        mut visit: impl FnMut(usize, Position, Position),
    ) -> Outcome {
        let mask = self.symbol_mask();
        let gap = self.symbols();
        let shift = self.shift;
        let Self { path, weights, targets, change, is_changed, .. } = self;
        let (mut met, mut steps) = (0, 0);
        for &seed in seeds {
            if seed as usize <= met {
                continue;
            }
            let mut state = state;
            met = seed as usize;
            let weight = weights.get(met).map_or(1, |&weight| weight as i32);
            for &old in &path[met..] {
                let new = state | old & mask;
                if new == old || old & mask == gap {
                    break;
                }
                change[old] -= weight;
                change[new] += weight;
                visit(met, old, new);
                is_changed[usize::from(old >> shift) % SLOTS] = true;
                is_changed[usize::from(new >> shift) % SLOTS] = true;
                (state, met) = (targets[new], met + 1);
            }
            steps += met - seed as usize;
        }
        let mut outcome = self.outcome;
        for slot in self.is_changed.iter().positions(|&is_changed| is_changed) {
            let counts =
                self.positions((slot << shift) as Position).map(|at| self.count_on_trial(at));
            let old = self.shares[slot];
            let new = self.share_of(counts);
            outcome.evidence += new.evidence - old.evidence;
            outcome.edges = outcome.edges + new.degree - old.degree;
            outcome.states =
                outcome.states + usize::from(new.visits > 0) - usize::from(old.visits > 0);
            steps += 8 + usize::from(gap);
        }
        self.work += (steps + 4 * seeds.len() + SLOTS / 4) as u64;
        outcome
    }

    fn count_on_trial(&self, at: Position) -> u32 {
        self.counts[at].wrapping_add_signed(self.change[at])
    }

    pub fn forget_trial(&mut self) {
        for slot in 0..SLOTS {
            if std::mem::take(&mut self.is_changed[slot]) {
                self.positions((slot << self.shift) as Position).for_each(|at| self.change[at] = 0);
            }
        }
    }

    /// Makes the change that [`Self::try_out`] scores.
    pub fn apply(&mut self, seeds: &[u32], state: Position) {
        self.reroute(seeds.iter().map(|&seed| (seed, state)));
    }

    /// Puts the path in a state of its own at each seed.
    pub fn reroute(&mut self, seeds: impl Iterator<Item = (u32, Position)>) {
        self.forget_trial();
        let mask = self.symbol_mask();
        let gap = self.symbols();
        let mut met = 0;
        for (seed, mut state) in seeds {
            if seed as usize <= met {
                continue;
            }
            met = seed as usize;
            let weight = self.weight(met);
            if let Some(old) = self.opening_at(met).filter(|old| old & !mask != state) {
                self.openings[old] -= weight;
                self.opened[usize::from(old)].is_stale = true;
                self.open(state | old & mask, met);
            }
            loop {
                let old = self.path[met];
                let new = state | self.path[met] & mask;
                if new == old || old & mask == gap {
                    break;
                }
                self.counts[old] -= weight;
                self.counts[new] += weight;
                if let Some(subjects) = &mut self.subjects {
                    subjects.add(met, old, -1);
                    subjects.add(met, new, 1);
                }
                for position in [old, new] {
                    self.is_changed[self.slot(position)] = true;
                    self.places[usize::from(position)].is_stale = true;
                }
                self.places[usize::from(new)].places.push(met as u32);
                self.path[met] = new;
                (state, met) = (self.targets[new], met + 1);
            }
            self.work += 4 + 3 * (met as u64 - u64::from(seed));
        }
        self.recount();
    }

    /// Brings all else in line with the counts of the states that have changed.
    fn recount(&mut self) {
        let is_first = self.live.is_empty();
        self.subjects.iter_mut().for_each(|subjects| subjects.commit());
        for slot in 0..SLOTS {
            if std::mem::take(&mut self.is_changed[slot]) || is_first {
                let state = (slot << self.shift) as Position;
                self.shares[slot] = self.share_of(self.positions(state).map(|at| self.counts[at]));
                let counts =
                    self.positions(state).map(|at| f64::from(self.counts[at])).collect_vec();
                self.predict(state, &counts);
                if let Some(subjects) = &mut self.subjects {
                    subjects.log_factors[slot] = subjects.log_factor(state);
                }
            }
        }
        let live = (0..SLOTS).filter(|&slot| self.shares[slot].visits > 0);
        self.live = live.map(|slot| (slot << self.shift) as Position).collect();
        self.outcome = Outcome {
            evidence: self.shares.iter().map(|share| share.evidence).sum(),
            states: self.live.len(),
            edges: self.shares.iter().map(|share| share.degree).sum(),
        };
        if let Some(subjects) = &mut self.subjects {
            self.outcome.evidence += subjects.log_factors.iter().sum::<f64>();
            self.work += std::mem::take(&mut subjects.work);
        }
        // An edge that leads to no live state follows the commonest on its symbol.
        for symbol in 0..self.symbols() {
            let edges = self.live.iter().map(|state| state | symbol);
            let leading = edges.clone().filter(|&at| self.share(self.targets[at]).visits > 0);
            let usual = leading
                .max_by_key(|&at| self.counts[at])
                .map_or(self.live[0], |at| self.targets[at]);
            for at in edges {
                if self.share(self.targets[at]).visits == 0 {
                    self.targets[at] = usual;
                }
            }
        }
        self.work += (SLOTS + 4 * self.live.len() * usize::from(self.symbols())) as u64;
    }

    /// Sets the rough probabilities of `state` by these counts.
    pub fn predict(&mut self, state: Position, counts: &[f64]) {
        let conditioning = self.objective.polya.prior.conditioning;
        let mut cells = [0.0; MAX_ALPHABET];
        let mut totals = [0.0; MAX_ALPHABET];
        for (symbol, count) in counts.iter().enumerate() {
            cells[conditioning.cell(symbol)] += count;
            totals[conditioning.row(symbol)] += count;
        }
        for (symbol, at) in self.positions(state).enumerate() {
            let p = (cells[conditioning.cell(symbol)] + UNSEEN)
                / (totals[conditioning.row(symbol)] + 1.0);
            self.logs[at] = (p as f32).portable_ln();
        }
    }

    /// The states of the machine on trial, or else of the present one.
    fn states_on_trial(&self) -> impl Iterator<Item = Position> + Clone {
        let slots =
            (0..SLOTS).filter(|&slot| self.is_changed[slot] || self.shares[slot].visits > 0);
        slots.map(|slot| (slot << self.shift) as Position)
    }

    /// The slots that may follow each lead in that machine.
    pub fn support(&self) -> Support {
        let positions = self.states_on_trial().flat_map(|state| self.positions(state));
        let edge =
            |at: Position| (usize::from(at & self.symbol_mask()), self.slot(self.targets[at]));
        let edges = positions.filter(|&at| self.count_on_trial(at) > 0).map(edge);
        Support::new(SLOTS, edges.filter(|&(symbol, _)| !has(self.boundaries.finals, symbol)))
    }

    /// How many series would begin where their lead cannot take them, with the change on trial
    /// that puts the path in `state` at the `seeds`.
    pub fn unsupported(&mut self, seeds: &[u32], state: Position) -> u32 {
        if !self.boundaries.has_own_start {
            return 0;
        }
        let mask = self.symbol_mask();
        let support = self.support();
        let is_bad =
            |at: Position| u32::from(!support.allows(usize::from(at & mask), self.slot(at)));
        let openings = self.live.iter().flat_map(|&state| self.positions(state));
        let now: u32 = openings.map(|at| self.openings[at] * is_bad(at)).sum();
        let moved = seeds.iter().filter_map(|&seed| {
            Some((self.opening_at(seed as usize)?, self.weight(seed as usize)))
        });
        let after = moved.fold(now, |sum, (old, weight)| {
            sum + weight * is_bad(state | old & mask) - weight * is_bad(old)
        });
        self.work += (seeds.len() + 8 * self.live.len() * usize::from(self.symbols())) as u64;
        after
    }

    /// Nothing shows where an edge leads that only ends series. Unless the data go on in its target
    /// after that symbol, it goes where they most often do, or failing that where they begin.
    fn lead_last_edges(&mut self) {
        let mask = self.symbol_mask();
        let lasts = self.firsts[1..].iter().map(|&first| first as usize).chain([self.path.len()]);
        let ends = lasts
            .map(|next| (self.path[next - 2], self.weight(next - 2)))
            .into_grouping_map()
            .sum();
        let followed = |edge: Position| self.counts[edge] - ends.get(&edge).unwrap_or(&0);
        let edges = self.edges();
        let mut arrivals = ByPosition::<u32>::new();
        edges.iter().for_each(|&edge| arrivals[self.targets[edge] | edge & mask] += followed(edge));
        for at in self.live.iter().flat_map(|&state| self.positions(state)) {
            arrivals[at] += if self.boundaries.has_own_start { self.openings[at] } else { 0 };
        }
        let starts = self.starts();
        for edge in edges {
            let symbol = edge & mask;
            if arrivals[self.targets[edge] | symbol] == 0 {
                let use_of =
                    |&state: &Position| (arrivals[state | symbol], starts[self.slot(state)]);
                self.targets[edge] = self.live.iter().copied().max_by_key(use_of).unwrap_or(0);
            }
        }
    }

    /// The present machine, with the edges that the path takes. It has no score yet.
    pub fn draft(&mut self) -> Candidate {
        self.forget_trial();
        self.lead_last_edges();
        let mut numbers = [0; SLOTS];
        self.live
            .iter()
            .enumerate()
            .for_each(|(number, &state)| numbers[self.slot(state)] = number);
        let positions = self.live.iter().flat_map(|&state| self.positions(state));
        let target = |at| (self.counts[at] > 0).then(|| numbers[self.slot(self.targets[at])]);
        let table = WideTable {
            symbols: self.symbols().into(),
            targets: positions.clone().map(target).collect(),
        };
        let starts = self.starts();
        let uses = PathCounts {
            edges: positions.map(|at| self.counts[at].into()).collect(),
            starts: self.live.iter().map(|&state| starts[self.slot(state)].into()).collect(),
        };
        Candidate { table, uses, score: f64::NEG_INFINITY }
    }

    /// How many series begin in each slot.
    pub fn starts(&self) -> [u32; SLOTS] {
        let mut starts = [0; SLOTS];
        for &state in &self.live {
            starts[self.slot(state)] = self.positions(state).map(|at| self.openings[at]).sum();
        }
        starts
    }

    /// The log-likelihood that the path gains from `seed` on if it is in `state` there, by the
    /// rough probabilities, times `weight` and added to `sum`.
    #[inline(always)]
    pub fn guess(
        &self,
        seed: u32,
        mut state: Position,
        mut sum: f32,
        weight: f32,
        Cutoff { floor, reach }: Cutoff,
        steps: &mut u64,
    ) -> f32 {
        let mask = self.symbol_mask();
        let gap = self.symbols();
        *steps += 3;
        for &old in self.path[seed as usize..].iter().take(reach) {
            let new = state | old & mask;
            if new == old || old & mask == gap || sum < floor {
                break;
            }
            sum += weight * (self.logs[new] - self.logs[old]);
            state = self.targets[new];
            *steps += 1;
        }
        sum
    }
}
