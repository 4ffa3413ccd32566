//! Edge counts of many paths at a time, one path a lane.
//!
//! A state is a few bit planes. All lanes read the same data, so one step takes a whole word
//! of it through a sliced table. The states in which each word is read are counted with
//! carry-save adders, and those counts are folded into edge counts at the end.

use crate::machine::{Shape, Table, limits::entry_bits};
use fearless_simd::{Level, dispatch, prelude::*};
use rustc_hash::FxHashMap;

/// More distinct words than this would push their tables out of the second-level cache.
const MAX_WORDS: usize = 128;

/// A word is looked up by its symbols as the nibbles of a `u64`.
const MAX_LENGTH: usize = 16;

/// One round of the adders takes `ROUND` states, and leaves `ROUND_BITS` planes in place.
const ROUND: usize = 1 << ROUND_BITS;
const ROUND_BITS: usize = 4;

/// Steps between looks at whether any path is left.
const STRETCH: usize = 1 << 10;

/// A word, or an ending of one.
#[derive(Clone, Copy)]
struct Node {
    first: usize,
    /// The node of what follows the first symbol, which comes later.
    rest: Option<usize>,
    /// The planes that hold its count.
    bits: usize,
}

/// The end of a series, cut into words of one length.
pub struct Lexicon {
    /// The symbols before the first word.
    pub skipped: usize,
    /// The words, and then their endings from long to short.
    nodes: Vec<Node>,
    words: usize,
    text: Vec<u8>,
    /// The planes that hold any count.
    bits: usize,
}

fn planes_for(count: usize) -> usize {
    entry_bits(count).max(ROUND_BITS)
}

impl Lexicon {
    /// Skips at least `head` symbols, and picks the word length that costs least.
    pub fn new(symbols: &[u8], head: usize, states: usize) -> Self {
        // The cost of a node's table and its folding, in steps for each state.
        const STEPS_PER_NODE: usize = 3;
        let cost = |cut: &Self| cut.text.len() + STEPS_PER_NODE * states * cut.nodes.len();
        let cuts = (1..=MAX_LENGTH).map_while(|length| Self::cut(symbols, head, length));
        cuts.min_by_key(cost).expect("an alphabet has few enough symbols to be the words")
    }

    /// None if there are too many words.
    pub fn cut(symbols: &[u8], head: usize, length: usize) -> Option<Self> {
        let tail = symbols.len().saturating_sub(head) / length * length;
        let skipped = symbols.len() - tail;
        // Each distinct word of one length, and how often it is read.
        let mut level = Vec::<(u64, usize)>::new();
        let mut numbers = FxHashMap::default();
        let mut meet = |level: &mut Vec<(u64, usize)>, length: usize, word: u64, times: usize| {
            let at = *numbers.entry((length, word)).or_insert(level.len());
            level.resize(level.len().max(at + 1), (word, 0));
            level[at].1 += times;
            at
        };
        let mut text = Vec::with_capacity(tail / length);
        for word in symbols[skipped..].chunks_exact(length) {
            let word = word.iter().rev().fold(0, |rest, &symbol| rest << 4 | u64::from(symbol));
            let number = meet(&mut level, length, word, 1);
            if number >= MAX_WORDS {
                return None;
            }
            text.push(number as u8);
        }
        let words = level.len();
        let mut nodes = Vec::new();
        for shorter in (0..length).rev() {
            let mut endings = Vec::new();
            let start = nodes.len() + level.len();
            for (word, times) in level {
                let rest =
                    (shorter > 0).then(|| start + meet(&mut endings, shorter, word >> 4, times));
                nodes.push(Node { first: word as usize & 15, rest, bits: planes_for(times) });
            }
            level = endings;
        }
        Some(Self { skipped, nodes, words, text, bits: planes_for(tail) })
    }

    /// The number of steps that a batch takes.
    pub fn steps(&self) -> usize {
        self.text.len()
    }

    /// Follows each path, a machine and its state after the skipped symbols, to the end. Says
    /// of each whether it got there, and puts its count for each position in `counts`.
    pub fn follow(
        &self,
        level: Level,
        paths: &[(&Table, usize)],
        counts: &mut Vec<u64>,
    ) -> Vec<bool> {
        let Some(shape) = paths.first().map(|path| path.0.shape) else { return Vec::new() };
        counts.resize(paths.len() * shape.positions(), 0);
        let mut arrived = vec![false; paths.len()];
        match entry_bits(shape.states()) {
            ..=2 => {
                dispatch!(level, simd => self.follow_on::<_, 2>(simd, shape, paths, counts, &mut arrived))
            }
            3 => {
                dispatch!(level, simd => self.follow_on::<_, 3>(simd, shape, paths, counts, &mut arrived))
            }
            _ => {
                dispatch!(level, simd => self.follow_on::<_, 4>(simd, shape, paths, counts, &mut arrived))
            }
        }
        arrived
    }

    #[inline(always)]
    fn follow_on<S: Simd, const B: usize>(
        &self,
        simd: S,
        shape: Shape,
        paths: &[(&Table, usize)],
        counts: &mut [u64],
        arrived: &mut [bool],
    ) {
        let n = shape.states();
        let k = shape.symbols();
        let bits = self.bits;
        let width = 64 * S::u64s::LEN;
        let none = S::u64s::splat(simd, 0);
        let outputs = counts.chunks_mut(width * n * k).zip(arrived.chunks_mut(width));
        for (paths, (counts, arrived)) in paths.chunks(width).zip(outputs) {
            let (edges, mut state) = slice::<S, B>(simd, shape, paths);

            // Where each node leads from each state.
            let mut tables = vec![[none; B]; self.nodes.len() * n];
            for (at, node) in self.nodes.iter().enumerate().rev() {
                for q in 0..n {
                    let target = edges[q * k + node.first];
                    tables[at * n + q] = match node.rest {
                        Some(rest) => step::<S, B>(none, &tables[rest * n..][..n], target),
                        None => target,
                    };
                }
            }

            // How often each node is read in each state, and the states that wait to be counted.
            let mut visits = vec![none; self.nodes.len() * n * bits];
            let mut waiting = vec![[[none; B]; ROUND]; self.words];
            let mut filled = [0; MAX_WORDS];
            for stretch in self.text.chunks(STRETCH) {
                for &word in stretch {
                    let word = usize::from(word) % MAX_WORDS;
                    waiting[word][filled[word] % ROUND] = state;
                    filled[word] += 1;
                    state = step::<S, B>(none, &tables[word * n..][..n], state);
                    if filled[word] % ROUND == 0 {
                        let visits = &mut visits[word * n * bits..][..n * bits];
                        count_round::<S, B>(
                            simd,
                            &waiting[word],
                            visits,
                            n,
                            bits,
                            self.nodes[word].bits,
                        );
                    }
                }
                if is_empty::<S>(any::<S, B>(state)) {
                    break;
                }
            }
            for (word, round) in waiting.iter_mut().enumerate() {
                round[filled[word] % ROUND..].fill([none; B]);
                count_round::<S, B>(
                    simd,
                    round,
                    &mut visits[word * n * bits..][..n * bits],
                    n,
                    bits,
                    self.nodes[word].bits,
                );
            }

            // Reading a node takes one edge, and then reads the rest from that edge's target.
            let mut taken = vec![none; n * k * bits];
            for (at, node) in self.nodes.iter().enumerate() {
                let (done, later) = visits.split_at_mut((at + 1) * n * bits);
                for (q, times) in done[at * n * bits..].chunks_exact(bits).enumerate() {
                    let times = &times[..node.bits];
                    let position = q * k + node.first;
                    add::<S>(none, &mut taken[position * bits..][..bits], times, !none);
                    let Some(rest) = node.rest else { continue };
                    for (target, sum) in later[(rest - at - 1) * n * bits..][..n * bits]
                        .chunks_exact_mut(bits)
                        .enumerate()
                    {
                        let lanes = holding::<S, B>(edges[position], target + 1);
                        if !is_empty::<S>(lanes) {
                            add::<S>(none, &mut sum[..self.nodes[rest].bits], times, lanes);
                        }
                    }
                }
            }

            let alive = any::<S, B>(state);
            for (lane, arrived) in arrived.iter_mut().enumerate() {
                *arrived = alive[lane / 64] >> (lane % 64) & 1 != 0;
            }
            let fields = 64 / bits;
            for (group, planes) in taken.chunks(fields * bits).enumerate() {
                let mut square = [none; 64];
                square[..planes.len()].copy_from_slice(planes);
                transpose(simd, &mut square);
                for (lane, counts) in counts.chunks_exact_mut(n * k).enumerate() {
                    let mut word = square[lane % 64][lane / 64];
                    for count in counts[group * fields..].iter_mut().take(fields) {
                        (*count, word) = (word & ((1 << bits) - 1), word >> bits);
                    }
                }
            }
        }
    }
}

/// A value in each lane, by bit planes: 0 for a path that has ended, or a state plus one.
type Planes<S, const B: usize> = [<S as Simd>::u64s; B];

/// Swaps the 64 vectors with the 64 bits of each of their words.
///
/// This and [`count_round`] unroll to tens of kilobytes. They are kept out of their callers, since
/// the time to compile a function grows faster than its length.
#[inline(never)]
fn transpose<S: Simd>(simd: S, square: &mut [S::u64s; 64]) {
    simd.vectorize(
        #[inline(always)]
        || transpose_on::<S>(square),
    );
}

#[inline(always)]
fn transpose_on<S: Simd>(square: &mut [S::u64s; 64]) {
    for half in [32, 16, 8, 4, 2, 1] {
        let low_halves = u64::MAX / ((1 << half) + 1);
        for block in square.chunks_exact_mut(2 * half) {
            let (low, high) = block.split_at_mut(half);
            for (low, high) in low.iter_mut().zip(high) {
                let swapped = ((*low >> half as u32) ^ *high) & low_halves;
                *high ^= swapped;
                *low ^= swapped << half as u32;
            }
        }
    }
}

/// The entry at each position of the paths' strings, and their states.
#[inline(always)]
fn slice<S: Simd, const B: usize>(
    simd: S,
    shape: Shape,
    paths: &[(&Table, usize)],
) -> (Vec<Planes<S, B>>, Planes<S, B>) {
    let none = S::u64s::splat(simd, 0);
    let groups = shape.positions().div_ceil(8);
    let mut values = Vec::with_capacity(8 * groups + 8);
    for group in 0..=groups {
        let mut square = [none; 64];
        for (lane, (table, state)) in paths.iter().enumerate() {
            square[lane % 64][lane / 64] =
                match table.targets[..8 * groups].as_chunks::<8>().0.get(group) {
                    Some(targets) => u64::from_le_bytes(targets.map(|target| (target + 1) as u8)),
                    None => *state as u64 + 1,
                };
        }
        transpose(simd, &mut square);
        for byte in square.chunks_exact(8) {
            let mut planes = [none; B];
            planes.copy_from_slice(&byte[..B]);
            values.push(planes);
        }
    }
    let state = values[8 * groups];
    (values, state)
}

#[inline(always)]
fn is_empty<S: Simd>(lanes: S::u64s) -> bool {
    lanes.simd_eq(0).all_true()
}

#[inline(always)]
fn any<S: Simd, const B: usize>(planes: Planes<S, B>) -> S::u64s {
    let mut lanes = planes[0];
    for &plane in &planes[1..] {
        lanes |= plane;
    }
    lanes
}

/// The lanes that hold `value`.
#[inline(always)]
fn holding<S: Simd, const B: usize>(planes: Planes<S, B>, value: usize) -> S::u64s {
    let mut lanes = planes[0] ^ (value as u64 & 1).wrapping_sub(1);
    for (bit, &plane) in planes.iter().enumerate().skip(1) {
        lanes &= plane ^ (value as u64 >> bit & 1).wrapping_sub(1);
    }
    lanes
}

/// Runs `$body` for each value of `B` planes from 1 to `$states`, with `$value` a constant.
macro_rules! each_state {
    ($value:ident in $states:expr, $body:block) => {
        each_state!($value in $states, $body, 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($value:ident in $states:expr, $body:block, $($case:literal)+) => {
        $(if $case < 1 << B && $case <= $states {
            let $value: usize = $case;
            $body
        })+
    };
}

/// Each lane's entry of `table`, which has one for each state.
#[inline(always)]
fn step<S: Simd, const B: usize>(
    none: S::u64s,
    table: &[Planes<S, B>],
    state: Planes<S, B>,
) -> Planes<S, B> {
    let mut next = [none; B];
    each_state!(value in table.len(), {
        let lanes = holding::<S, B>(state, value);
        for (plane, &target) in next.iter_mut().zip(&table[value - 1]) {
            *plane |= lanes & target;
        }
    });
    next
}

/// Adds two bits to `sum` in each lane, and returns the carry.
#[inline(always)]
fn carry_save<S: Simd>(sum: &mut S::u64s, a: S::u64s, b: S::u64s) -> S::u64s {
    let odd = a ^ b;
    let before = *sum;
    *sum = odd ^ before;
    a & b | odd & before
}

#[inline(always)]
fn ripple<S: Simd>(sum: &mut [S::u64s], mut carry: S::u64s) {
    for plane in sum {
        (*plane, carry) = (*plane ^ carry, *plane & carry);
    }
}

/// Adds `more` to `sum`, which has at least as many planes, in the given lanes.
#[inline(always)]
fn add<S: Simd>(none: S::u64s, sum: &mut [S::u64s], more: &[S::u64s], lanes: S::u64s) {
    let ((low, high), mut carry) = (sum.split_at_mut(more.len()), none);
    for (plane, &bit) in low.iter_mut().zip(more) {
        carry = carry_save::<S>(plane, bit & lanes, carry);
    }
    ripple::<S>(high, carry);
}

/// Counts a round of states into `visits`, which has `stride` planes for each state and uses `bits`.
#[inline(never)]
fn count_round<S: Simd, const B: usize>(
    simd: S,
    round: &[Planes<S, B>; ROUND],
    visits: &mut [S::u64s],
    states: usize,
    stride: usize,
    bits: usize,
) {
    simd.vectorize(
        #[inline(always)]
        || count_round_on::<S, B>(round, visits, states, stride, bits),
    );
}

#[inline(always)]
fn count_round_on<S: Simd, const B: usize>(
    round: &[Planes<S, B>; ROUND],
    visits: &mut [S::u64s],
    states: usize,
    stride: usize,
    bits: usize,
) {
    each_state!(value in states, {
        let (low, high) = visits[(value - 1) * stride..][..bits].split_at_mut(ROUND_BITS);
        let [mut ones, mut twos, mut fours, mut eights] = [low[0], low[1], low[2], low[3]];
        // Harley and Seal's tree: two carries of one weight make one of the next.
        macro_rules! carry {
            ($at:expr; $plane:ident) => {
                carry_save::<S>(&mut $plane, holding::<S, B>(round[2 * $at], value), holding::<S, B>(round[2 * $at + 1], value))
            };
            ($at:expr; $plane:ident $($lower:ident)+) => {{
                let a = carry!(2 * $at; $($lower)+);
                let b = carry!(2 * $at + 1; $($lower)+);
                carry_save::<S>(&mut $plane, a, b)
            }};
        }
        #[allow(clippy::erasing_op, clippy::identity_op)]
        let sixteens = carry!(0; eights fours twos ones);
        low.copy_from_slice(&[ones, twos, fours, eights]);
        ripple::<S>(high, sixteens);
    });
}
