//! The evidence for many candidates at a time.
//!
//! The *head* of the series screens each candidate from all its starts at once. Paths that
//! have met by then share a lane for the *tail*. The head can only lower the evidence, so it
//! is counted only for a candidate that is high enough to change some result.

use super::evidence::{Evidence, Prior, mean_over_starts};
use super::lanes::Lexicon;
use super::paths::{Counts, Words, walk};
use crate::machine::{MAX_POSITIONS, Table, members};
use crate::measure::batch::Batch;
use fearless_simd::Level;
use std::time::Duration;

/// A batch fills the widest vector.
const LANES: usize = 512;

/// Fewer paths than this are quicker one by one.
const FEWEST: usize = 12;

/// The head is this share of the series, within limits. It costs little beside the tail then,
/// and on a long series few paths that will end or meet get a lane.
const HEAD_SHARE: usize = 256;
const HEADS: (usize, usize) = (32, 4096);

/// About what one step of a batch takes.
const STEP_TIME: Duration = Duration::from_nanos(20);

/// A series, made ready to score candidates against.
pub struct Scorer<'a> {
    pub prior: Prior,
    pub words: Words<'a>,
    head: &'a [u8],
    tail: Lexicon,
}

struct Survivor {
    index: u128,
    table: Table,
    /// The states that the head can leave it in.
    states: u16,
}

/// Candidates of one shape that have passed the screen, and wait for a full batch.
#[derive(Default)]
pub struct Queue {
    survivors: Vec<Survivor>,
    lanes: usize,
    counts: Vec<u64>,
}

/// Hears of each candidate that can emit the series.
pub trait Scores {
    /// A log evidence below this changes nothing but the number of such candidates.
    fn floor(&self) -> f64;

    /// `log_evidence` may be left out if it is below the floor.
    fn add(&mut self, index: u128, log_evidence: Option<f64>);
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

impl<'a> Scorer<'a> {
    pub fn new(symbols: &'a [u8], k: usize, states: usize, alpha: f64) -> Self {
        let tail =
            Lexicon::new(symbols, (symbols.len() / HEAD_SHARE).clamp(HEADS.0, HEADS.1), states);
        let (prior, words) =
            (Prior::tabulated(alpha, k, symbols.len()), Words::new(symbols, states));
        Self { prior, words, head: &symbols[..tail.skipped], tail }
    }

    /// Roughly, for a full batch.
    pub fn batch_time(&self) -> Duration {
        STEP_TIME.mul_f64(self.tail.steps() as f64)
    }

    /// The plain evidence for one candidate.
    pub fn evidence(&self, table: &Table) -> Option<Evidence> {
        Evidence::new(table, self.words.paths(table), &self.prior)
    }

    /// Queues the candidates that the head does not rule out, and scores each full batch.
    pub fn screen(
        &self,
        level: Level,
        batch: &Batch<'_>,
        queue: &mut Queue,
        scores: &mut impl Scores,
    ) {
        batch.each_emitting(self.head, |lane, states| {
            let lanes = states.count_ones() as usize;
            if queue.lanes + lanes > LANES {
                self.score(level, queue, scores);
            }
            queue.survivors.push(Survivor {
                index: batch.indices[lane],
                table: batch.table(lane),
                states,
            });
            queue.lanes += lanes;
        });
    }

    /// Empties the queue.
    pub fn score(&self, level: Level, queue: &mut Queue, scores: &mut impl Scores) {
        if std::mem::take(&mut queue.lanes) < FEWEST {
            for Survivor { index, table, .. } in queue.survivors.drain(..) {
                self.evidence(&table)
                    .into_iter()
                    .for_each(|found| scores.add(index, Some(found.log)));
            }
            return;
        }
        let mut paths = Vec::with_capacity(LANES);
        for survivor in &queue.survivors {
            paths.extend(members(survivor.states).map(|state| (&survivor.table, state)));
        }
        let (arrived, mut first) = (self.tail.follow(level, &paths, &mut queue.counts), 0);
        for survivor in &queue.survivors {
            let (table, positions) = (&survivor.table, survivor.table.shape.positions());
            let counts =
                |lane: usize| arrived[lane].then(|| &queue.counts[lane * positions..][..positions]);
            let lanes = first..first + survivor.states.count_ones() as usize;
            first = lanes.end;
            let tails = lanes.clone().filter_map(counts);
            match tails.map(|tail| self.prior.log_evidence(table, tail)).reduce(f64::max) {
                None => {}
                Some(bound) if bound < scores.floor() => scores.add(survivor.index, None),
                Some(_) => {
                    let tail = |state: usize| {
                        counts(
                            lanes.start
                                + (survivor.states & ((1 << state) - 1)).count_ones() as usize,
                        )
                    };
                    scores.add(survivor.index, Some(self.with_heads(table, tail)));
                }
            }
        }
        queue.survivors.clear();
    }

    /// The log evidence, given the counts of the `tail` from each state that has one.
    fn with_heads<'t>(&self, table: &Table, tail: impl Fn(usize) -> Option<&'t [u64]>) -> f64 {
        let (mut logs, mut found) = ([0.0; 16], 0);
        // The last start that could emit the head, its end and its counts.
        let mut known: Option<(usize, usize, Counts)> = None;
        for start in 0..table.shape.states() {
            let mut counts = known.map_or([0; MAX_POSITIONS], |(_, _, counts)| counts);
            let end = match known {
                None => walk(table, start, self.head, 1, &mut counts),
                Some((other, end, _)) => {
                    reroute(table, (other, end), start, self.head, &mut counts)
                }
            };
            let Some(end) = end else { continue };
            known = Some((start, end, counts));
            if let Some(tail) = tail(end) {
                counts.iter_mut().zip(tail).for_each(|(sum, more)| *sum += more);
                (logs[found], found) = (self.prior.log_evidence(table, &counts), found + 1);
            }
        }
        mean_over_starts(table, logs[..found].iter().copied())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Class, Kernel, Sampler, Selection, Shape, random::Stream};
    use crate::{machine::index::Cursor, measure::Effort};

    struct Heard(f64, Vec<(u128, Option<f64>)>);

    impl Scores for Heard {
        fn floor(&self) -> f64 {
            self.0
        }

        fn add(&mut self, index: u128, log_evidence: Option<f64>) {
            self.1.push((index, log_evidence));
        }
    }

    #[test]
    fn batches_give_the_plain_evidence_at_every_width() {
        let (mut random, mut scored, mut spared) = (Stream::new(9, 0), 0, 0);
        for (n, k) in [(1, 3), (2, 2), (3, 2), (4, 3), (7, 2), (8, 2), (15, 2), (3, 16), (7, 6)] {
            let class = Selection::of_class(Shape::new(n, k).unwrap(), Class::General);
            let mut candidates: Vec<_> =
                Sampler::new(&class).unwrap().topologies(1).take(600).collect();
            candidates.sort();
            let indices: Vec<_> = candidates.iter().map(|t| t.index()).collect();
            for (seed, longest) in [(0, 40), (1, 300), (2, 6000), (3, 6000)] {
                let length = 1 + random.below(longest) as usize;
                let mut symbols: Vec<u8> =
                    candidates[seed * 150].simulate(0, None).unwrap().take(length).collect();
                // A slip late in the series ends paths that the head let through.
                symbols[length * 9 / 10] = if seed == 3 { 0 } else { symbols[length * 9 / 10] };
                let scorer = Scorer::new(&symbols, k, n, 0.7);
                let plain = |t: &crate::Topology| {
                    let (table, prior) = (t.dfa().table(), Prior::new(0.7));
                    Some((
                        t.index(),
                        Evidence::new(&table, scorer.words.paths(&table), &prior)?.log,
                    ))
                };
                let expected: Vec<_> = candidates.iter().filter_map(plain).collect();
                let floor = expected
                    .last()
                    .filter(|_| seed == 2)
                    .map_or(f64::NEG_INFINITY, |last| last.1 + 99.0);
                for level in Kernel::ALL[3..].iter().filter_map(|kernel| kernel.level().ok()) {
                    let (mut queue, mut heard) = (Queue::default(), Heard(floor, Vec::new()));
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
