//! Exactly uniform samples of a selection, and estimates of its size.

use super::proposal::Proposal;
use crate::error::{Error, Result, fail};
use crate::kernel::{Flow, Found, Sink, is_selected};
use crate::machine::index::{FlagSpan, rank, unrank};
use crate::machine::{Table, symbol_permutations};
use crate::measure::dirichlet::NO_DRAW;
use crate::random::Stream;
use crate::select::{Selector, meets_conditions};
use crate::{Class, Observer, Selection, Topology};
use std::ops::Range;

// These decide how a selection is drawn from, and so which sample a seed gives. They must stay.
/// Some milliseconds of tries.
const PILOT_TRIES: usize = 1 << 13;
/// A thin selection is listed within these limits: 32 MB, and about a second.
const MOST_LISTED: usize = 1 << 21;
const LISTING_STEPS: usize = 1 << 16;
/// Past the permutations of four symbols, a step costs in proportion to their number.
const CHEAP_PERMUTATIONS: usize = 24;

/// A condition that takes milliseconds cuts the tries and steps by this factor.
const SLOW_CONDITION_COST: usize = 16;

/// Enough machines to place any share of them within about 1%.
const CENSUS_SIZE: usize = 1 << 11;

/// One machine of a sample.
pub(crate) struct Drawn {
    pub index: u128,
    /// What its random probabilities are keyed by, if it has any.
    pub key: u64,
    pub string: Table,
}

impl Drawn {
    pub fn topology(&self) -> Topology {
        Topology::from_canonical(&self.string, self.index)
    }
}

/// Each try of each draw has its own key, so that a condition on the probabilities is tested on
/// fresh ones. The stride is 2⁶⁴ over the golden ratio, which keeps the tries far from all draws.
fn key_of(number: u64, attempt: u64) -> u64 {
    (number + 1).wrapping_add(attempt.wrapping_mul(0x9E37_79B9_7F4A_7C15))
}

/// Draws candidates among which every selected machine is equally likely.
struct Rejection {
    selection: Selection,
    permutations: Vec<[u8; 16]>,
    /// Without it, an index of the range is drawn.
    proposal: Option<Proposal>,
}

/// The strings that stand for each machine. A topological one has n, and all are accepted. A
/// symmetric topology has fewer, so in the general class only the canonical one is.
fn accepted_roots(selection: &Selection) -> u128 {
    if selection.class == Class::General { 1 } else { selection.shape.states() as u128 }
}

impl Rejection {
    fn new(selection: &Selection) -> Self {
        let permutations = symbol_permutations(selection.shape.symbols(), selection.up_to_symbols);
        let indices = selection.range.end - selection.range.start;
        let is_narrower =
            |proposal: &Proposal| proposal.strings() / accepted_roots(selection) < indices;
        let proposal = Some(Proposal::new(selection)).filter(is_narrower);
        Self { selection: selection.clone(), permutations, proposal }
    }

    /// The number of machines that there would be if every try succeeded.
    fn capacity(&self) -> f64 {
        match &self.proposal {
            _ if self.selection.is_plainly_empty() => 0.0,
            Some(proposal) => proposal.strings() as f64 / accepted_roots(&self.selection) as f64,
            None => (self.selection.range.end - self.selection.range.start) as f64,
        }
    }

    fn attempt(&self, random: &mut Stream, key: u64, undecided: &mut u64) -> Option<Drawn> {
        let Selection { shape, range, .. } = &self.selection;
        let string = match &self.proposal {
            Some(proposal) if self.selection.class == Class::General => proposal.draw(random),
            Some(proposal) => Some(proposal.draw(random))
                .filter(|s| self.selection.admits_edges_of(s))?
                .canonical()?,
            None => unrank(*shape, range.start + random.below(range.end - range.start)),
        };
        let index =
            is_selected(&string, &self.selection, &self.permutations).then(|| rank(&string))?;
        let verdict = range
            .contains(&index)
            .then(|| meets_conditions(&self.selection, index, key, &string))?;
        *undecided += u64::from(verdict.is_none());
        verdict?.then_some(Drawn { index, key, string })
    }

    /// The indices that a fixed series of tries finds, and the number of tries.
    fn pilot(
        &self,
        most_tries: usize,
        enough: usize,
        observer: &dyn Observer,
    ) -> (Vec<u128>, usize) {
        let mut random = Stream::new(0, u128::MAX);
        let mut found = Vec::new();
        let mut tries = 0;
        let has_candidates = self.capacity() > 0.0;
        while has_candidates
            && tries < most_tries
            && found.len() < enough
            && !observer.should_stop()
        {
            found.extend(
                self.attempt(&mut random, key_of(0, tries as u64), &mut 0).map(|drawn| drawn.index),
            );
            tries += 1;
        }
        (found, tries)
    }
}

/// A small sample that stands for a whole selection.
pub(crate) struct PilotSample {
    /// Ascending.
    pub indices: Vec<u128>,
    machines: f64,
    range: Range<u128>,
}

impl PilotSample {
    /// The conditions are left out, as they are in the work of a search.
    pub fn take(selection: &Selection) -> Self {
        let rejection = Rejection::new(&selection.without_conditions());
        let tries = PILOT_TRIES * selection.shape.states() / accepted_roots(selection) as usize;
        let (mut indices, tries) = rejection.pilot(tries, CENSUS_SIZE, &());
        let machines = rejection.capacity() * indices.len() as f64 / tries.max(1) as f64;
        indices.sort_unstable();
        Self { indices, machines, range: selection.range.clone() }
    }

    /// Whether the sample is large enough to go by.
    pub fn is_telling(&self) -> bool {
        self.indices.len() >= 16
    }

    /// The estimated number of machines in `range`.
    pub fn machines_in(&self, range: &Range<u128>) -> f64 {
        let share_below = |index: u128| {
            let passed = self.indices.partition_point(|&sampled| sampled < index);
            let from = passed.checked_sub(1).map_or(self.range.start, |last| self.indices[last]);
            let to = self.indices.get(passed).copied().unwrap_or(self.range.end);
            let between = (index - from) as f64 / (to - from).max(1) as f64;
            (passed as f64 + between) / (self.indices.len() + 1) as f64
        };
        self.machines * (share_below(range.end) - share_below(range.start))
    }
}

impl Selection {
    /// Roughly how many machines are selected, from a random sample that takes milliseconds.
    /// A selection that holds less than a thousandth of the candidates may come out as 0.
    pub fn estimate(&self) -> f64 {
        let pilot = PilotSample::take(self);
        let stride = if self.has_slow_condition() { SLOW_CONDITION_COST } else { 1 };
        let tried = pilot.indices.iter().step_by(stride);
        let is_kept = |&&index: &&u128| {
            meets_conditions(self, index, NO_DRAW, &unrank(self.shape, index)) == Some(true)
        };
        pilot.machines * (tried.clone().filter(is_kept).count() as f64 / tried.len().max(1) as f64)
    }
}

/// Lists a selection within a budget of search steps, so that no clock decides the outcome.
struct Budgeted<'a> {
    indices: Vec<u128>,
    undecided: u128,
    steps_left: usize,
    observer: &'a dyn Observer,
}

impl Sink for Budgeted<'_> {
    fn take(&mut self, _: &FlagSpan, found: &Found<'_>) -> Flow {
        found.each_index(|index| {
            if self.indices.len() == MOST_LISTED {
                return Flow::Break(index);
            }
            self.indices.push(index);
            Flow::Continue(())
        })
    }

    fn leave_undecided(&mut self, _: u32) {
        self.undecided += 1;
    }

    fn is_due(&mut self) -> bool {
        self.steps_left = self.steps_left.saturating_sub(1);
        self.steps_left == 0 || self.observer.should_stop()
    }
}

/// Draws machines uniformly and independently from a selection.
///
/// ```
/// # use finitary::{Sampler, Selection, Shape};
/// let sampler = Sampler::new(&Selection::new(Shape::new(15, 2)?))?;
/// let machines: Vec<_> = sampler.topologies(7).take(3).collect();
/// assert_eq!(machines, sampler.topologies(7).take(3).collect::<Vec<_>>());
/// # Ok::<(), finitary::Error>(())
/// ```
pub struct Sampler {
    rejection: Rejection,
    /// Every selected index, if they are too rare for rejection; else empty.
    listed: Vec<u128>,
    /// The machines that were left off that list because a condition could not be decided.
    pub(crate) undecided: u128,
}

impl Sampler {
    /// Sizes up the selection, and chooses how to draw from it.
    ///
    /// # Errors
    /// If the selection is empty, or both too thin to hit and too wide to search.
    pub fn new(selection: &Selection) -> Result<Self> {
        Self::watched(selection, &())
    }

    /// A thin selection can take seconds to size up, so `observer` may stop that.
    pub(crate) fn watched(selection: &Selection, observer: &dyn Observer) -> Result<Self> {
        // The hits of a pilot that show that a draw will not take long.
        const HITS: usize = 8;
        let cost = if selection.has_slow_condition() { SLOW_CONDITION_COST } else { 1 };
        let most_tries = (1 << 21) / (cost * cost);
        let mut sampler =
            Self { rejection: Rejection::new(selection), listed: Vec::new(), undecided: 0 };
        let succeeds_within =
            |tries| sampler.rejection.pilot(tries, HITS, observer).0.len() == HITS;
        if succeeds_within(PILOT_TRIES) {
            return Ok(sampler);
        }
        let steps_left = LISTING_STEPS
            / cost
            / sampler.rejection.permutations.len().div_ceil(CHEAP_PERMUTATIONS);
        let mut list = Budgeted { indices: Vec::new(), undecided: 0, steps_left, observer };
        // A list cannot hold machines that meet a condition in some draws only.
        let is_random = selection.varies_by_draw()
            && selection
                .conditions
                .iter()
                .flat_map(crate::machine::Condition::measures)
                .any(crate::Measure::needs_probabilities);
        if !is_random
            && Selector::fastest(selection).scan(selection.range.clone(), &mut list)
                == selection.range.end
        {
            if list.indices.is_empty() {
                let surely = if list.undecided > 0 { "surely " } else { "" };
                fail!(Refused, "nothing to sample: no machine {surely}matches `{selection}`");
            }
            sampler.listed = list.indices;
            sampler.undecided = list.undecided;
        } else if !succeeds_within(most_tries) {
            if observer.should_stop() {
                return Err(Error::Interrupted);
            }
            fail!(
                Refused,
                "`{selection}` is empty or too thin to sample: under {HITS} of {most_tries} random \
                 candidates match; widen it, or `list` it and choose from the list"
            );
        }
        Ok(sampler)
    }

    /// The endless sample that belongs to `seed`.
    pub fn topologies(&self, seed: u64) -> impl Iterator<Item = Topology> + '_ {
        (0..).map(move |number| self.topology(seed, number))
    }

    fn topology(&self, seed: u64, number: u64) -> Topology {
        self.draw(seed, number, &mut 0).topology()
    }

    pub(crate) fn selection(&self) -> &Selection {
        &self.rejection.selection
    }

    /// Adds the tries that a condition could not decide to `undecided`.
    pub(crate) fn draw(&self, seed: u64, number: u64, undecided: &mut u64) -> Drawn {
        let mut random = Stream::new(seed, number.into());
        if !self.listed.is_empty() {
            let index = self.listed[random.below(self.listed.len() as u128) as usize];
            return Drawn {
                index,
                key: key_of(number, 0),
                string: unrank(self.selection().shape, index),
            };
        }
        let mut attempt = 0;
        loop {
            if let Some(drawn) =
                self.rejection.attempt(&mut random, key_of(number, attempt), undecided)
            {
                return drawn;
            }
            attempt += 1;
        }
    }
}

impl std::fmt::Debug for Sampler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sampler").field("selection", &self.selection()).finish_non_exhaustive()
    }
}
