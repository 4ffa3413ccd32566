//! The changes that a climber tries. Each is first guessed at cheaply, and only a promising one
//! is scored exactly.

use super::climber::Climber;
use super::trace::{Cutoff, Position};
use crate::evidence::polya::log_polya;
use itertools::Itertools;

/// The most seeds that a guess looks at, and the most steps from each.
const SAMPLE: usize = 128;
const REACH: usize = 48;

/// The loss in nats at which a guess is given up: a fixed part, and a part for each edge that the
/// change would save. A refit can win that much back.
const HOPELESS: f32 = 8.0;
const HOPELESS_PER_EDGE: f32 = 5.0;

/// Guesses go by pooled counts, in which states seem further apart if they only tell subjects apart.
/// So where those may differ, a guess may lose this many times as much.
const LENIENCE: f32 = 4.0;

/// The number of best guesses that are scored exactly.
const BEST_TARGETS: usize = 2;

/// Fewer seeds than this cannot pay for a state.
const FEWEST_SEEDS: usize = 4;

/// A place where the path can be turned: an edge, or the series that have one opening.
#[derive(Clone, Copy)]
pub enum Entrance {
    Edge(Position),
    Start(Position),
}

/// Copies of some states, as a tree: each child is entered from its parent, on a symbol.
struct Copies {
    original: Position,
    /// The guess at what this state's copy gains, and what all of them do.
    own_gain: f64,
    gain: f64,
    children: Vec<(Position, Copies)>,
}

impl Climber<'_> {
    /// The places at which the path has just come through `entrance`, and the state there.
    pub fn seeds(&mut self, entrance: Entrance) -> (Vec<u32>, Position) {
        let trace = &mut self.trace;
        match entrance {
            Entrance::Edge(edge) => {
                let mut seeds = trace.places(edge).iter().map(|place| place + 1).collect_vec();
                let symbol = edge & trace.symbol_mask();
                let target = trace.targets[edge];
                let edges = trace.live.iter().map(|state| state | symbol);
                let entering =
                    edges.filter(|&at| trace.counts[at] > 0 && trace.targets[at] == target);
                // Series may begin there only because of this edge, and so they go with it.
                if trace.boundaries.has_own_start
                    && trace.openings[target | symbol] > 0
                    && entering.count() == 1
                {
                    seeds.extend(trace.opened(target | symbol));
                    seeds.sort();
                }
                (seeds, target)
            }
            Entrance::Start(opening) => {
                (trace.opened(opening).into(), opening & !trace.symbol_mask())
            }
        }
    }

    /// Leads `entrance` to `state`, if that is accepted.
    fn lead(&mut self, entrance: Entrance, seeds: &[u32], state: Position) -> bool {
        let Entrance::Edge(edge) = entrance else { return self.accept(seeds, state, 0.0) };
        let old = std::mem::replace(&mut self.trace.targets[edge], state);
        let is_accepted = self.accept(seeds, state, 0.0);
        if !is_accepted {
            self.trace.targets[edge] = old;
        }
        is_accepted
    }

    /// The states other than `old` in which the path would do best at the `seeds`, by a guess.
    /// That guess has `turned` lead to the state as well.
    fn best_targets(
        &mut self,
        seeds: &[u32],
        old: Position,
        turned: &[Position],
        allowance: f32,
    ) -> Vec<Position> {
        let stride = seeds.len().div_ceil(SAMPLE).max(1);
        let mut sample =
            seeds.iter().copied().skip(self.random.index(stride)).step_by(stride).collect_vec();
        self.random.shuffle(&mut sample);
        let trace = &mut self.trace;
        let lenience = if trace.has_subjects() { LENIENCE } else { 1.0 };
        let floor = -lenience * allowance * self.acceptance.penalty.max(1.0) as f32;
        let mut guesses = Vec::new();
        let mut steps = 0;
        for nth in 0..trace.live.len() {
            let state = trace.live[nth];
            if state == old {
                continue;
            }
            turned.iter().for_each(|&edge| trace.targets[edge] = state);
            let go_on = |sum, &seed: &u32| {
                Some(trace.guess(
                    seed,
                    state,
                    sum,
                    trace.weight(seed as usize) as f32,
                    Cutoff { floor, reach: REACH },
                    &mut steps,
                ))
                .filter(|&sum| sum >= floor)
            };
            guesses.extend(sample.iter().try_fold(0.0, go_on).map(|sum| (sum, state)));
        }
        turned.iter().for_each(|&edge| trace.targets[edge] = old);
        trace.work += steps;
        guesses
            .into_iter()
            .k_largest_by(BEST_TARGETS, |a, b| a.0.total_cmp(&b.0))
            .map(|guess| guess.1)
            .collect()
    }

    /// Turns an edge to another state.
    pub fn turn(&mut self, edge: Position) -> bool {
        let (seeds, old) = self.seeds(Entrance::Edge(edge));
        let best_targets = self.best_targets(&seeds, old, &[edge], HOPELESS);
        best_targets.into_iter().any(|state| self.lead(Entrance::Edge(edge), &seeds, state))
    }

    /// Merges `state` into another, which takes over the edges that it lacks itself.
    pub fn merge(&mut self, state: Position) -> bool {
        let trace = &mut self.trace;
        let mut seeds = Vec::new();
        trace.positions(state).for_each(|edge| seeds.extend(trace.places(edge)));
        seeds.sort();
        trace.work += 2 * seeds.len() as u64;
        let positions = trace.live.iter().flat_map(|&from| trace.positions(from));
        let entering = positions.filter(|&at| trace.targets[at] == state).collect_vec();
        let allowance = HOPELESS + HOPELESS_PER_EDGE * trace.share(state).degree as f32;
        for other in self.best_targets(&seeds, state, &entering, allowance) {
            let trace = &mut self.trace;
            let own_row = trace.positions(other).map(|at| trace.targets[at]).collect_vec();
            entering.iter().for_each(|&at| trace.targets[at] = other);
            for symbol in (0..trace.symbols()).filter(|symbol| trace.counts[other | symbol] == 0) {
                trace.targets[other | symbol] = trace.targets[state | symbol];
            }
            let saving = self.saving_in_starts(state, other);
            if self.accept(&seeds, other, saving) {
                return true;
            }
            let trace = &mut self.trace;
            trace.positions(other).zip(own_row).for_each(|(at, target)| trace.targets[at] = target);
            entering.iter().for_each(|&at| trace.targets[at] = state);
        }
        false
    }

    /// What it saves not to say in which of two states a series began. That is a true saving only
    /// as far as the data tell the starts apart, so climbers differ in whether they count it.
    fn saving_in_starts(&self, p: Position, q: Position) -> f64 {
        if !self.acceptance.counts_starts {
            return 0.0;
        }
        let trace = &self.trace;
        let of_lead = |lead| {
            log_polya([p, q].iter().map(|state| f64::from(trace.openings[state | lead])), 1.0)
        };
        -(0..trace.symbols()).map(of_lead).sum::<f64>()
    }

    /// The best tree of copies, up to `depth` deep, for the paths that are in `original` at the `seeds`.
    fn best_copies(
        &mut self,
        original: Position,
        seeds: &mut [u32],
        depth: usize,
    ) -> Option<Copies> {
        let trace = &mut self.trace;
        let k = self.objective.topology_prior.symbols;
        let old = trace.share(original);
        let mask = trace.symbol_mask();
        // Each list keeps its order, so the data are always read forwards. The last is for the gaps.
        let mut counts = vec![0u32; k + 1];
        let symbols =
            seeds.iter().map(|&seed| (trace.path[seed as usize] & mask) as u8).collect_vec();
        let mut places = vec![0; k + 1];
        for (&symbol, &seed) in symbols.iter().zip(&*seeds) {
            counts[usize::from(symbol)] += trace.weight(seed as usize);
            places[usize::from(symbol)] += 1;
        }
        trace.work += (2 * seeds.len() + 4 * k + 32) as u64;
        let taken = trace.share_of(counts[..k].iter().copied());
        if (taken.visits as usize) < FEWEST_SEEDS || taken.visits == old.visits {
            return None;
        }
        let left = trace.share_of(
            trace.positions(original).zip(&counts).map(|(at, taken)| trace.counts[at] - taken),
        );
        let penalty = self.penalty_of_more(taken.degree + left.degree - old.degree);
        let own_gain = taken.evidence + left.evidence - old.evidence - penalty;
        let mut copies = Copies { original, own_gain, gain: own_gain, children: Vec::new() };
        if depth > 1 {
            let mut ends = places
                .iter()
                .scan(0, |end, &count| Some(std::mem::replace(end, *end + count)))
                .collect_vec();
            let onward = seeds.iter().map(|seed| seed + 1).collect_vec();
            for (seed, symbol) in onward.into_iter().zip(symbols) {
                seeds[ends[usize::from(symbol)]] = seed;
                ends[usize::from(symbol)] += 1;
            }
            for symbol in (0..k).filter(|&symbol| counts[symbol] as usize >= FEWEST_SEEDS) {
                let next = self.trace.targets[original | symbol as Position];
                let end = ends[symbol];
                let child =
                    self.best_copies(next, &mut seeds[end - places[symbol]..end], depth - 1);
                if let Some(child) = child.filter(|child| child.gain > 0.0) {
                    copies.gain += child.gain;
                    copies.children.push((symbol as Position, child));
                }
            }
        }
        Some(copies)
    }

    /// A free state with the targets of `original`.
    fn copy(&mut self, original: Position, free: &mut Vec<Position>) -> Option<Position> {
        let copy = free.pop()?;
        let trace = &mut self.trace;
        (0..trace.symbols())
            .for_each(|symbol| trace.targets[copy | symbol] = trace.targets[original | symbol]);
        Some(copy)
    }

    /// Makes as many of the copies as there is room for, and returns the root.
    fn build(&mut self, copies: &Copies, free: &mut Vec<Position>) -> Option<Position> {
        let root = self.copy(copies.original, free)?;
        for (symbol, child) in &copies.children {
            if let Some(child) = self.build(child, free) {
                self.trace.targets[root | symbol] = child;
            }
        }
        Some(root)
    }

    /// Gives the paths through `entrance` states of their own, for as long as they go on otherwise
    /// than the rest do.
    pub fn split(&mut self, entrance: Entrance) -> bool {
        let (seeds, old) = self.seeds(entrance);
        let Some(mut copies) = self.best_copies(old, &mut seeds.clone(), self.acceptance.depth)
        else {
            return false;
        };
        // The guess counts a path twice where it comes through again, so the root alone may do better.
        // Differences among the subjects can hide memory from a guess.
        let is_blind = self.trace.has_subjects() && self.random.index(3) == 0;
        while copies.gain > -self.acceptance.noise || is_blind {
            let root = self.build(&copies, &mut self.room());
            if root.is_some_and(|root| self.lead(entrance, &seeds, root)) {
                return true;
            }
            if std::mem::take(&mut copies.children).is_empty() {
                break;
            }
            copies.gain = copies.own_gain;
        }
        false
    }

    /// Puts a short run of new states behind an edge, and turns its end at random. This finds loops,
    /// such as one that counts, which no copy of the old paths would show.
    pub fn detour(&mut self, edge: Position) -> bool {
        let (seeds, old) = self.seeds(Entrance::Edge(edge));
        let mut free = self.room();
        let mut original = if self.random.index(3) == 0 { self.any_state() } else { old };
        let Some(head) =
            self.copy(original, &mut free).filter(|_| self.trace.weight_of(&seeds) >= FEWEST_SEEDS)
        else {
            return false;
        };
        let mut last = head;
        loop {
            let used = self
                .trace
                .positions(original)
                .filter(|&at| self.trace.counts[at] > 0)
                .collect_vec();
            let onward = used[self.random.index(used.len())];
            let end = last | onward & self.trace.symbol_mask();
            let next = self.trace.targets[onward];
            let longer = if self.random.index(3) == 0 { self.copy(next, &mut free) } else { None };
            self.trace.targets[end] = match longer {
                Some(copy) => copy,
                None if self.random.index(2) == 0 => head,
                None => self.any_state(),
            };
            let Some(copy) = longer else { break };
            (last, original) = (copy, next);
        }
        self.lead(Entrance::Edge(edge), &seeds, head)
    }

    fn any_state(&mut self) -> Position {
        self.trace.live[self.random.index(self.trace.live.len())]
    }

    /// The free states that the limit allows to be used.
    fn room(&self) -> Vec<Position> {
        let mut free = self.trace.free();
        free.truncate(self.most_states.saturating_sub(self.trace.live.len()));
        free.reverse();
        free
    }
}
