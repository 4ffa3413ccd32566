//! The belief in a machine as it is.
//!
//! A state and a symbol fix the next state, so each start has one path. The paths are walked one by
//! one, a stretch at a time, and those that have met go on as one. Soon just one is left, and a
//! step is then one lookup. Only a missing value or a first symbol can lead to several states.

use super::belief::{Belief, DecodedStates, Hypothesis, Impossible, heaviest};
use super::matching::Code;
use crate::data::Series;
use crate::machine::Conditioning;
use crate::measure::generator::{Generator, Transition};
use crate::measure::matrices::Matrices;
use itertools::Itertools;

/// Stretches double from the first length to the second. Short ones waste little on paths that
/// have met, and a sum over a long one still has all its digits.
const FIRST_STRETCH: usize = 2;
const LONGEST_STRETCH: usize = 4096;

const NO_EDGE: u32 = u32::MAX;

pub struct Exact {
    /// The row of a state begins at `state << shift`, and has room for a symbol that the machine lacks.
    shift: u32,
    /// The row that each position leads to, and the logarithm of its probability.
    targets: Vec<u32>,
    logs: Vec<f64>,
    /// The same edges, and those of missing values and of any opening.
    pub matrices: Matrices,
}

/// `symbols` in stretches that grow, each with the number of symbols before it.
fn stretches(symbols: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let (mut done, mut length) = (0, FIRST_STRETCH);
    std::iter::from_fn(move || {
        let before = done;
        let end = symbols.len().min(done + length);
        (done, length) = (end, LONGEST_STRETCH.min(2 * length));
        (before < end).then(|| (before, &symbols[before..end]))
    })
}

impl Exact {
    pub fn new(generator: &Generator, conditioning: Conditioning, matrices: Matrices) -> Self {
        let shift = generator.symbols.ilog2() + 1;
        let k = generator.symbols;
        let size = generator.states() << shift;
        let mut this =
            Self { shift, targets: vec![NO_EDGE; size], logs: vec![0.0; size], matrices };
        let logs = match conditioning.is_none() {
            true => generator.log_probabilities(),
            false => generator.edges.iter().map(|edge| edge.map_or(0.0, |(_, p)| p).ln()).collect(),
        };
        for Transition { from, symbol, to, .. } in generator.all_edges() {
            this.targets[from << shift | symbol] = (to << shift) as u32;
            this.logs[from << shift | symbol] = logs[from * k + symbol];
        }
        this
    }

    /// Follows `symbols` from `state`, and visits each position with the state that it leads to.
    #[inline(always)]
    fn walk(
        &self,
        state: usize,
        symbols: &[u8],
        code: &Code,
        mut visit: impl FnMut(usize, usize),
    ) -> Result<usize, Impossible> {
        let mut row = (state << self.shift) as u32;
        for (after, &symbol) in symbols.iter().enumerate() {
            let position = row as usize + code.of(symbol);
            row = self.targets[position];
            if row == NO_EDGE {
                return Err(Impossible { after });
            }
            visit(position, (row >> self.shift) as usize);
        }
        Ok((row >> self.shift) as usize)
    }

    /// Where the path from `state` ends, and its log probability.
    fn weigh(&self, state: usize, symbols: &[u8], code: &Code) -> Result<Hypothesis, Impossible> {
        let mut log = 0.0;
        let state = self.walk(state, symbols, code, |position, _| log += self.logs[position])?;
        Ok(Hypothesis { state, log })
    }

    /// Returns the log probability of `symbols`.
    pub fn advance(
        &self,
        belief: &mut Belief,
        symbols: &[u8],
        code: &Code,
    ) -> Result<f64, Impossible> {
        let mut total = 0.0;
        let mut done = 0;
        while let rest @ [next, ..] = &symbols[done..] {
            let is_opening =
                belief.0.first().is_some_and(|it| it.state << self.shift >= self.targets.len());
            if is_opening || *next == Series::MISSING {
                total += belief
                    .step(&self.matrices, code.of(*next))
                    .ok_or(Impossible { after: done })?;
                done += 1;
                continue;
            }
            let seen = &rest[..memchr::memchr(Series::MISSING, rest).unwrap_or(rest.len())];
            let later = |Impossible { after }| Impossible { after: done + after };
            total += self.follow(belief, seen, code).map_err(later)?;
            done += seen.len();
        }
        Ok(total)
    }

    /// The same where each symbol takes one edge.
    fn follow(&self, belief: &mut Belief, symbols: &[u8], code: &Code) -> Result<f64, Impossible> {
        let mut total = 0.0;
        for (before, stretch) in stretches(symbols) {
            let mut furthest = 0;
            belief.0.retain_mut(|each| {
                let walked = self.weigh(each.state, stretch, code);
                match walked {
                    Ok(end) => *each = Hypothesis { log: each.log + end.log, ..end },
                    Err(Impossible { after }) => furthest = furthest.max(after),
                }
                walked.is_ok()
            });
            if belief.0.is_empty() {
                return Err(Impossible { after: before + furthest });
            }
            total += belief.settle();
        }
        Ok(total)
    }

    /// The belief about the start, given as much of the series as is possible. Once all paths have
    /// met, no later symbol changes it.
    fn start_given(&self, start: &Belief, symbols: &[u8], code: &Code) -> Belief {
        // Each start, and the state that its path is in.
        let mut paths = start.0.iter().map(|&each| (each, each.state)).collect_vec();
        for (before, stretch) in stretches(symbols) {
            paths.sort_by_key(|path| path.1);
            if paths[0].1 == paths[paths.len() - 1].1 {
                break;
            }
            let mut next = Vec::new();
            let mut furthest = 0;
            for met in paths.chunk_by(|a, b| a.1 == b.1) {
                match self.weigh(met[0].1, stretch, code) {
                    Ok(end) => next.extend(met.iter().map(|&(from, _)| {
                        (Hypothesis { log: from.log + end.log, ..from }, end.state)
                    })),
                    Err(Impossible { after }) => furthest = furthest.max(after),
                }
            }
            let Some((_, most)) = heaviest(next.iter().map(|path| ((), path.0.log))) else {
                return self.start_given(start, &symbols[..before + furthest], code);
            };
            next.iter_mut().for_each(|path| path.0.log -= most);
            paths = next;
        }
        let mut belief = Belief(paths.into_iter().map(|path| path.0).collect());
        belief.settle();
        belief
    }

    /// The state after the first symbol fixes the path, so the posterior is that of this state,
    /// carried along the edges. No later value may be missing.
    pub fn decode(
        &self,
        start: &Belief,
        symbols: &[u8],
        code: &Code,
        is_path: bool,
        has_certainty: bool,
    ) -> DecodedStates {
        let mut first = start.clone();
        if symbols.first().and_then(|&symbol| first.step(&self.matrices, code.of(symbol))).is_none()
        {
            return DecodedStates::default();
        }
        let mut found = DecodedStates { states: vec![0; symbols.len()], certainty: Vec::new() };
        let first = self.start_given(&first, &symbols[1..], code);
        let mut belief = first.probabilities().filter(|each| each.1 > 0.0).collect_vec();
        let mut state = heaviest(belief.iter().copied()).map_or(0, |best| best.0);
        let mut done = 0;
        loop {
            let allowed = belief.iter().copied().filter(|each| !is_path || each.0 == state);
            let (chosen, certainty) = heaviest(allowed).unwrap_or((state, 0.0));
            found.states[done] = chosen as u16;
            found.certainty.extend(has_certainty.then_some(certainty.min(1.0)));
            state = chosen;
            done += 1;
            if done == symbols.len() || belief.len() == 1 || is_path && !has_certainty {
                break;
            }
            let step = |state| self.walk(state, &symbols[done..=done], code, |_, _| {}).ok();
            // These paths all go equally far.
            let Some(next) = step(state) else { break };
            state = next;
            belief.retain_mut(|(state, _)| step(*state).map(|next| *state = next).is_some());
            belief.sort_by_key(|each| each.0);
            belief.dedup_by(|later, earlier| {
                earlier.1 += if later.0 == earlier.0 { later.1 } else { 0.0 };
                later.0 == earlier.0
            });
        }
        let mut slots = found.states[done..].iter_mut();
        let note = |_, state: usize| slots.next().into_iter().for_each(|slot| *slot = state as u16);
        if let Err(Impossible { after }) = self.walk(state, &symbols[done..], code, note) {
            found.states.truncate(done + after);
        }
        found.certainty.resize(if has_certainty { found.states.len() } else { 0 }, 1.0);
        found
    }
}
