//! The evidence for many candidates at a time.
//!
//! The *head* of the series screens each candidate from all its starts at once. Paths that
//! have met by then share a lane for the *tail*. The head can only lower the evidence, so it
//! is counted only for a candidate that is high enough to change some result.

use super::lanes::Lexicon;
use crate::Series;
use crate::data::boundaries::Boundaries;
use crate::evidence::corpus::Corpus;
use crate::evidence::mixture::{Evidence, mean_over_starts};
use crate::evidence::paths::{Counts, walk};
use crate::evidence::polya::EdgePrior;
use crate::evidence::polya::Polya;
use crate::evidence::starts::StartChoices;
use crate::evidence::tallies::Owned;
use crate::machine::{MAX_POSITIONS, Table, members};
use crate::measure::batch::Batch;
use crate::platform::Portable;
use fearless_simd::Level;
use std::time::Duration;

/// A batch fills the widest vector.
const LANES: usize = 512;

/// Fewer paths than this are quicker one by one.
const FEWEST: usize = 12;

/// The head is this share of the series, within limits. It costs little beside the tail then,
/// and on a long series few paths that will end or meet get a lane.
const HEAD_SHARE: usize = 256;
const SHORTEST_HEAD: usize = 32;
const LONGEST_HEAD: usize = 4096;

/// About what one step of a batch takes.
const STEP_TIME: Duration = Duration::from_nanos(20);

/// More different series than this are scored one candidate at a time.
const MOST_PARTS: usize = 64;

/// Series, made ready to score candidates against.
pub struct Scorer<'a> {
    pub symbols: usize,
    polya: Polya,
    corpus: Corpus<'a>,
    /// One for each different series, or none if they are too many.
    parts: Vec<Part<'a>>,
    /// If the subjects differ.
    subjects: Option<Owned<'a>>,
}

struct Part<'a> {
    head: &'a [u8],
    tail: Lexicon,
    times: f64,
}

/// Candidates of one shape that have passed the screen, and wait for a full batch.
#[derive(Default)]
pub struct Queue {
    survivors: Vec<(u128, Table)>,
    /// For each survivor and then each part, the states that the head can leave it in.
    states: Vec<u16>,
    /// The paths of the first part.
    lanes: usize,
    counts: Vec<u64>,
}

/// Hears of each candidate that can emit the series.
pub trait Scores {
    /// A log evidence below this changes nothing but the number of such candidates.
    fn floor(&self) -> f64;

    /// `log_evidence` may be left out if it is below the floor.
    fn add(&mut self, index: u128, table: &Table, log_evidence: Option<f64>);
}

/// Turns the `counts` of `word` along the `old` path, a start and an end, into those from
/// `new`, and returns that path's end. Only the part before the two meet is walked.
fn reroute(
    table: &Table,
    (mut old, end): (usize, usize),
    mut new: usize,
    word: &[u8],
    counts: &mut Counts,
) -> Option<usize> {
    let k = table.shape.symbols();
    for symbol in word.iter().map(|&symbol| usize::from(symbol)) {
        if new == old {
            return Some(end);
        }
        counts[old * k + symbol] -= 1;
        counts[new * k + symbol] += 1;
        (old, new) = (table.target(old, symbol)?, table.target(new, symbol)?);
    }
    Some(new)
}

/// The highest log probability that any edge probabilities give a path with these counts.
fn log_likelihood(counts: &[u64], k: usize) -> f64 {
    let weigh =
        |count: u64| if count == 0 { 0.0 } else { count as f64 * (count as f64).portable_ln() };
    counts
        .chunks(k)
        .map(|row| row.iter().copied().map(weigh).sum::<f64>() - weigh(row.iter().sum()))
        .sum()
}

impl<'a> Scorer<'a> {
    pub fn new(series: &'a Series, boundaries: Boundaries, states: usize, alpha: f64) -> Self {
        let corpus = Corpus::new(series, boundaries, states);
        let part = |(symbols, times): (&'a [u8], u64)| {
            let tail = Lexicon::new(
                symbols,
                (symbols.len() / HEAD_SHARE).clamp(SHORTEST_HEAD, LONGEST_HEAD),
                states,
            );
            Part { head: &symbols[..tail.skipped], tail, times: times as f64 }
        };
        let parts =
            corpus.parts().filter(|_| corpus.parts().len() <= MOST_PARTS).map(part).collect();
        Self {
            symbols: series.alphabet().len(),
            polya: Polya::tabulated(
                EdgePrior::plain(alpha, series.alphabet().len()),
                series.length(),
            ),
            corpus,
            parts,
            subjects: None,
        }
    }

    /// For subjects who differ. No bound rules a candidate out then, so each is scored by itself.
    pub fn by_subject(self, series: &'a Series) -> Self {
        Self { parts: Vec::new(), subjects: Some(series.into()), ..self }
    }

    /// Whether it scores many candidates at a time.
    pub fn is_sliced(&self) -> bool {
        !self.parts.is_empty()
    }

    /// Roughly, for a full batch.
    pub fn batch_time(&self) -> Duration {
        STEP_TIME.mul_f64(self.parts.iter().map(|part| part.tail.steps() as f64).sum::<f64>().abs())
    }

    /// The plain evidence for one candidate.
    pub fn evidence(&self, table: &Table) -> Option<Evidence> {
        Some(self.corpus.evidence(table, &self.polya)?.by_subject(self.subjects.as_ref()))
    }

    /// The starts that the series can have in one candidate.
    pub fn choices(&self, table: &Table) -> Option<StartChoices> {
        self.corpus.choices(table, self.polya.prior)
    }

    fn score_plainly(&self, index: u128, table: &Table, scores: &mut impl Scores) {
        if let Some(found) = self.evidence(table) {
            scores.add(index, table, Some(found.log));
        }
    }

    /// Queues the candidates that the heads do not rule out, and scores each full batch.
    pub fn screen(
        &self,
        level: Level,
        batch: &Batch<'_>,
        queue: &mut Queue,
        scores: &mut impl Scores,
    ) {
        let Some((first, others)) = self.parts.split_first() else {
            let lanes = batch.indices.iter().enumerate();
            return lanes
                .for_each(|(lane, &index)| self.score_plainly(index, &batch.table(lane), scores));
        };
        let mut later = vec![[0; LANES]; others.len()];
        for (part, ends) in others.iter().zip(&mut later) {
            batch.each_emitting(part.head, |lane, states| ends[lane] = states);
        }
        batch.each_emitting(first.head, |lane, states| {
            if later.iter().any(|ends| ends[lane] == 0) {
                return;
            }
            let lanes = states.count_ones() as usize;
            if queue.lanes + lanes > LANES {
                self.score(level, queue, scores);
            }
            queue.survivors.push((batch.indices[lane], batch.table(lane)));
            queue.states.extend(std::iter::once(states).chain(later.iter().map(|ends| ends[lane])));
            queue.lanes += lanes;
        });
    }

    /// Empties the queue.
    pub fn score(&self, level: Level, queue: &mut Queue, scores: &mut impl Scores) {
        if std::mem::take(&mut queue.lanes) < FEWEST {
            queue
                .survivors
                .iter()
                .for_each(|(index, table)| self.score_plainly(*index, table, scores));
        } else if self.corpus.is_one_series() {
            self.score_one_series(level, queue, scores);
        } else {
            self.score_several(level, queue, scores);
        }
        queue.survivors.clear();
        queue.states.clear();
    }

    /// Follows the tail of one part, and visits each survivor with the counts from each state that gets through.
    fn each_tail(
        &self,
        level: Level,
        nth: usize,
        queue: &mut Queue,
        mut visit: impl FnMut(usize, u128, &Table, &[(usize, &[u64])]),
    ) {
        let ends =
            || queue.survivors.iter().zip(queue.states.iter().skip(nth).step_by(self.parts.len()));
        let mut paths = Vec::with_capacity(LANES);
        ends().for_each(|((_, table), &states)| {
            paths.extend(members(states).map(|state| (table, state)))
        });
        let arrived = self.parts[nth].tail.follow(level, &paths, &mut queue.counts);
        let mut lanes = queue.counts.chunks(paths[0].0.shape.positions()).zip(arrived);
        let mut tails = Vec::new();
        for (at, ((index, table), &states)) in ends().enumerate() {
            tails.clear();
            tails.extend(members(states).zip(&mut lanes).filter_map(
                |(state, (counts, has_arrived))| has_arrived.then_some((state, counts)),
            ));
            visit(at, *index, table, &tails);
        }
    }

    fn score_one_series(&self, level: Level, queue: &mut Queue, scores: &mut impl Scores) {
        self.each_tail(level, 0, queue, |_, index, table, tails| {
            let Some(bound) =
                tails.iter().map(|tail| self.polya.log_evidence(table, tail.1)).reduce(f64::max)
            else {
                return;
            };
            let tail = |state: usize| tails.iter().find(|tail| tail.0 == state).map(|tail| tail.1);
            scores.add(
                index,
                table,
                (bound >= scores.floor()).then(|| self.with_heads(table, tail)),
            );
        });
    }

    /// No evidence is above the product of each tail's greatest likelihood.
    fn score_several(&self, level: Level, queue: &mut Queue, scores: &mut impl Scores) {
        let mut bounds = vec![Some(0.0); queue.survivors.len()];
        for (nth, part) in self.parts.iter().enumerate() {
            self.each_tail(level, nth, queue, |at, _, table, tails| {
                let best = tails
                    .iter()
                    .map(|tail| log_likelihood(tail.1, table.shape.symbols()))
                    .reduce(f64::max);
                bounds[at] = bounds[at].zip(best).map(|(sum, best)| sum + part.times * best);
            });
        }
        for ((index, table), bound) in queue.survivors.iter().zip(bounds) {
            match bound {
                Some(bound) if bound < scores.floor() => scores.add(*index, table, None),
                Some(_) => self.score_plainly(*index, table, scores),
                None => {}
            }
        }
    }

    /// The log evidence, given the counts of the `tail` from each state that has one.
    fn with_heads<'t>(&self, table: &Table, tail: impl Fn(usize) -> Option<&'t [u64]>) -> f64 {
        let mut logs = [0.0; 16];
        let mut found = 0;
        let head = self.parts[0].head;
        let positions = table.shape.positions();
        // The last start that could emit the head and its end, and the counts of that path.
        let mut known = None;
        let mut along = [0; MAX_POSITIONS];
        let mut counts = along;
        for start in 0..table.shape.states() {
            counts[..positions].copy_from_slice(&along[..positions]);
            let end = match known {
                None => walk(table, start, head, 1, &mut counts),
                Some(path) => reroute(table, path, start, head, &mut counts),
            };
            let Some(end) = end else { continue };
            known = Some((start, end));
            along[..positions].copy_from_slice(&counts[..positions]);
            if let Some(tail) = tail(end) {
                counts.iter_mut().zip(tail).for_each(|(sum, more)| *sum += more);
                (logs[found], found) = (self.polya.log_evidence(table, &counts), found + 1);
            }
        }
        mean_over_starts(table, logs[..found].iter().copied())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Kernel;
    use crate::{Class, Sampler, Selection, Shape, random::Stream};
    use crate::{machine::index::Cursor, measure::Effort};

    struct Heard(f64, Vec<(u128, Option<f64>)>);

    impl Scores for Heard {
        fn floor(&self) -> f64 {
            self.0
        }

        fn add(&mut self, index: u128, _: &Table, log_evidence: Option<f64>) {
            self.1.push((index, log_evidence));
        }
    }

    #[test]
    fn batches_give_the_plain_evidence_at_every_width() {
        let mut random = Stream::new(9, 0);
        let mut scored = 0;
        let mut spared = 0;
        for (n, k) in [(1, 3), (2, 2), (3, 2), (4, 3), (7, 2), (8, 2), (15, 2), (3, 16), (7, 6)] {
            let class = Selection::of_class(Shape::new(n, k).unwrap(), Class::General);
            let mut candidates: Vec<_> =
                Sampler::new(&class).unwrap().topologies(1).take(600).collect();
            candidates.sort();
            let indices: Vec<_> = candidates.iter().map(|t| t.index()).collect();
            for (seed, longest) in [(0, 40), (1, 300), (2, 6000), (3, 6000), (4, 900)] {
                let length = 1 + random.below(longest) as usize;
                let mut symbols: Vec<u8> =
                    candidates[seed * 140].simulate(0, None).unwrap().take(length).collect();
                // A slip late in the series ends paths that the head let through.
                symbols[length * 9 / 10] = if seed == 3 { 0 } else { symbols[length * 9 / 10] };
                // Cuts make several series of it, which may begin anywhere.
                let ends = if seed == 4 { vec![length / 3 + 1, length + 1] } else { vec![length] };
                symbols.resize(ends[ends.len() - 1], 0);
                let series = Series {
                    coding: None,
                    pairs: None,
                    symbols,
                    ends,
                    labels: Default::default(),
                    weights: Vec::new(),
                    end: None,
                    alphabet: crate::data::symbol::numbered(k),
                };
                let scorer = Scorer::new(&series, series.boundaries(false), n, 0.7);
                let plain = |t: &crate::Topology| {
                    Some((
                        t.index(),
                        scorer.corpus.evidence(&t.dfa().table(), &Polya::new(0.7, k))?.log,
                    ))
                };
                let expected: Vec<_> = candidates.iter().filter_map(plain).collect();
                let floor = expected
                    .last()
                    .filter(|_| seed % 2 == 0 && seed > 0)
                    .map_or(f64::NEG_INFINITY, |last| last.1 + 99.0);
                for level in Kernel::ALL[3..].iter().filter_map(|kernel| kernel.level().ok()) {
                    let mut queue = Queue::default();
                    let mut heard = Heard(floor, Vec::new());
                    for indices in indices
                        .chunks(LANES - 7 * seed)
                        .flat_map(|chunk| [&chunk[..1], &chunk[1..]])
                    {
                        let batch = Batch::new(
                            indices,
                            &class,
                            Effort::QUICK,
                            level,
                            &mut Cursor::new(class.shape, 0),
                        );
                        scorer.screen(level, &batch, &mut queue, &mut heard);
                    }
                    scorer.score(level, &mut queue, &mut heard);
                    assert_eq!(heard.1.len(), expected.len());
                    for (&(index, found), &plain) in heard.1.iter().zip(&expected) {
                        assert!(found.is_some() || plain.1 < floor);
                        assert_eq!(
                            (index, found.unwrap_or(plain.1)),
                            plain,
                            "({n},{k}), {length} symbols"
                        );
                        (scored, spared) = (scored + 1, spared + usize::from(found.is_none()));
                    }
                }
            }
        }
        assert!(scored > 5000 && spared > 100, "{scored}, {spared}");
    }
}
