//! The domains of the elementary cellular automata, among all binary ε-machines.
//!
//! A *domain* of a rule is a machine whose set of words the rule maps onto itself, at once or after
//! some steps. The fewest steps are its *period*. Nearly all machines fail a test on a few words.
//! The rest are decided exactly, by applying the rule as a transducer and comparing languages.
//!
//! ```sh
//! cargo run --release --example domains -- --states 6 --period 2 > domains.csv
//! cargo run --release --example domains -- --rule 18 --draw n2_k2_id22 > rule-18.svg
//! ```
//!
//! In a word that is held as bits, the first symbol is the highest.

use clap::Parser;
use finitary::{Error, Fold, Machine, Member, Observer, Progress, Run, Selection, Shape};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, HashSet, VecDeque};
use std::{cell::LazyCell, path::PathBuf, sync::Arc};

/// Sets of states are bytes, and short words are long enough to decide a cell after four steps.
const MAX_STATES: usize = 8;
const MAX_PERIOD: usize = 4;
const SHORT: usize = 2 * MAX_PERIOD + 1;

/// A bit for each word of `SHORT` symbols.
type Words = [u128; 4];

fn words(is_in: impl Fn(u64) -> bool) -> Words {
    [0, 128, 256, 384].map(|first| (0..128).map(|at| u128::from(is_in(first + at)) << at).sum())
}

fn is_within(ours: &Words, theirs: &Words) -> bool {
    ours.iter().zip(theirs).all(|(ours, theirs)| ours & !theirs == 0)
}

/// The places of the set bits.
fn members(set: &[u64]) -> impl Iterator<Item = usize> {
    let rests = |bits: u64| {
        std::iter::successors(Some(bits), |rest| Some(rest & rest.wrapping_sub(1)))
            .take_while(|&rest| rest != 0)
    };
    set.iter().enumerate().flat_map(move |(at, &bits)| {
        rests(bits).map(move |rest| 64 * at + rest.trailing_zeros() as usize)
    })
}

fn last(length: usize, word: u64) -> u64 {
    word & ((1 << length) - 1)
}

/// What a word becomes after `steps` steps. It loses two symbols at each.
pub fn apply(rule: u8, steps: usize, word: u64) -> u64 {
    (0..steps).fold(word, |word, _| {
        let pick = |by: u64, zero: u64, one: u64| zero ^ (by & (zero ^ one));
        let output = |neighbourhood: u8| 0u64.wrapping_sub(u64::from(rule >> neighbourhood & 1));
        let [a, b, c, d] = [0, 2, 4, 6].map(|pair| pick(word, output(pair), output(pair + 1)));
        pick(word >> 2, pick(word >> 1, a, b), pick(word >> 1, c, d))
    })
}

/// The least rule of each class under mirroring, and under exchanging the symbols.
pub fn classes() -> impl Iterator<Item = u8> {
    let mirrored =
        |rule: u8| (0..8u8).map(|cells| (rule >> (cells.reverse_bits() >> 5) & 1) << cells).sum();
    let exchanged = |rule: u8| !rule.reverse_bits();
    (0..=255).filter(move |&rule| {
        rule <= mirrored(rule) && rule <= exchanged(rule) && rule <= exchanged(mirrored(rule))
    })
}

/// What can be worked out for a rule before any machine is seen.
struct Rule {
    number: u8,
    /// The short words that can occur after some steps. A domain has no others.
    lasting: Words,
    /// For each number of steps and each cell, the short words for which those steps copy that cell.
    copies: Vec<(usize, Words)>,
    /// The short words that each word of two symbols less comes from.
    sources: Vec<Words>,
}

impl Rule {
    fn new(number: u8) -> Self {
        let mut is_image = [false; 1 << SHORT];
        for word in 0..1 << (SHORT + 2 * MAX_PERIOD) {
            is_image[last(SHORT, apply(number, MAX_PERIOD, word)) as usize] = true;
        }
        let copy = |steps, cell: usize| {
            (steps, words(|word| (apply(number, steps, word) ^ word >> cell) & 1 == 0))
        };
        Self {
            number,
            lasting: words(|word| is_image[word as usize]),
            copies: (1..=MAX_PERIOD)
                .flat_map(|steps| (0..=2 * steps).map(move |cell| copy(steps, cell)))
                .collect(),
            sources: (0..128)
                .map(|image| words(|word| last(SHORT - 2, apply(number, 1, word)) == image))
                .collect(),
        }
    }

    /// The fewest steps that only shift each word of a machine, which proves it a domain.
    fn shifts_after(&self, short: &Words) -> Option<usize> {
        self.copies.iter().find(|(_, copied)| is_within(short, copied)).map(|copy| copy.0)
    }

    /// False only if some word is sure to be lost after `steps` steps. At each step, the image is
    /// taken to have every short word whose two ends and middle it has.
    fn may_keep_all(&self, steps: usize, short: &Words) -> bool {
        (0..steps)
            .fold(*short, |before, _| {
                let is_made = |image: &Words| {
                    image.iter().zip(before).any(|(sources, had)| sources & had != 0)
                };
                let made = self
                    .sources
                    .iter()
                    .rev()
                    .fold(0u128, |made, image| made << 1 | u128::from(is_made(image)));
                words(|word| (0..3).all(|at| made >> last(SHORT - 2, word >> at) & 1 == 1))
            })
            .iter()
            .zip(short)
            .all(|(made, wanted)| wanted & !made == 0)
    }
}

/// The words of one machine.
struct Language<'a> {
    entries: &'a [i8],
    /// For each symbol and each half of a set of states, the states that those lead to.
    moves: [[[u8; 16]; 2]; 2],
}

impl<'a> Language<'a> {
    fn new(entries: &'a [i8]) -> Self {
        let mut moves = [[[0; 16]; 2]; 2];
        for (at, &target) in entries.iter().enumerate() {
            let (half, bit) = (&mut moves[at % 2][at / 8], 1 << (at / 2 % 4));
            (0..bit).for_each(|set| {
                half[bit + set] = half[set] | if target < 0 { 0 } else { 1 << target }
            });
        }
        Self { entries, moves }
    }

    fn all_states(&self) -> u8 {
        u8::MAX >> (MAX_STATES - self.entries.len() / 2)
    }

    fn after(&self, states: u8, symbol: u64) -> u8 {
        let [low, high] = &self.moves[symbol as usize & 1];
        low[usize::from(states & 15)] | high[usize::from(states >> 4)]
    }

    /// The first place from which a word of this length cannot go on, counted from its end.
    fn breaks_at(&self, length: usize, word: u64) -> Option<usize> {
        let mut states = self.all_states();
        (0..length).rev().find(|&at| {
            states = self.after(states, word >> at);
            states == 0
        })
    }

    fn short_words(&self) -> Words {
        // The words that begin in each state, one symbol longer in each round. The last is no state.
        let mut from = [1u128; MAX_STATES + 1];
        from[MAX_STATES] = 0;
        let place = |target: i8| usize::try_from(target).unwrap_or(MAX_STATES);
        for length in 0..SHORT - 2 {
            let shorter = from;
            for (words, row) in from.iter_mut().zip(self.entries.chunks(2)) {
                *words = shorter[place(row[0])] | shorter[place(row[1])] << (1 << length);
            }
        }
        [0, 1, 2, 3].map(|first| {
            let states = self.after(self.after(self.all_states(), first >> 1), first);
            (0..MAX_STATES)
                .filter(|state| states >> state & 1 == 1)
                .fold(0, |all, state| all | from[state])
        })
    }

    /// A word of 64 symbols from a walk that goes on from `state`.
    fn walk(&self, state: &mut usize, seed: u64) -> u64 {
        let choices = (1..4)
            .fold(seed + 1, |bits, _| (bits ^ bits >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        (0..64).fold(0, |word, at| {
            let wanted = (choices >> at & 1) as usize;
            let symbol = wanted ^ usize::from(self.entries[2 * *state + wanted] < 0);
            *state = self.entries[2 * *state + symbol] as usize;
            word << 1 | symbol as u64
        })
    }

    /// The proof. As a transducer, the rule remembers the last 2p symbols that the machine has
    /// emitted. Node (q << 2p) + w is state q after the word w, and has an edge for each of q's.
    fn is_own_image(&self, rule: u8, steps: usize) -> bool {
        let (shift, outputs) = (2 * steps, words(|window| apply(rule, steps, window) & 1 == 1));
        let edges = |node: usize| {
            let targets = self.entries[2 * (node >> shift)..][..2].iter().enumerate();
            targets.filter(|edge| *edge.1 >= 0).map(move |(symbol, &to)| {
                let window = (last(shift, node as u64) as usize) << 1 | symbol;
                let output = (outputs[window / 128] >> (window % 128) & 1) as usize;
                (output, (to as usize) << shift | last(shift, window as u64) as usize)
            })
        };
        let after = |nodes: &[u64]| {
            let mut by_output = [0, 1].map(|_| vec![0u64; nodes.len()]);
            for (output, next) in members(nodes).flat_map(edges) {
                by_output[output][next / 64] |= 1 << (next % 64);
            }
            by_output
        };
        // Once the memory is full, these are the nodes that can occur.
        let mut first = vec![0u64; (MAX_STATES << shift).div_ceil(64)];
        (0..self.entries.len() / 2)
            .map(|state| state << shift)
            .for_each(|node| first[node / 64] |= 1 << (node % 64));
        for _ in 0..shift {
            let [zeros, ones] = after(&first);
            first = zeros.iter().zip(ones).map(|(zeros, ones)| zeros | ones).collect();
        }

        // Every image is a word of ours, unless some path of nodes leaves us with no state.
        let mut open: Vec<_> = members(&first).map(|node| (node, self.all_states())).collect();
        let mut seen = vec![false; 256 * 64 * first.len()];
        while let Some((node, ours)) = open.pop() {
            for (output, next) in edges(node) {
                let ours = self.after(ours, output as u64);
                if ours == 0 {
                    return false;
                } else if !std::mem::replace(&mut seen[256 * next + usize::from(ours)], true) {
                    open.push((next, ours));
                }
            }
        }

        // Every word of ours is an image, unless some path of states leaves no node. Such a path can
        // follow any other, so the search begins anew wherever it finds fewer nodes than ever before.
        let (mut open, mut seen) = (VecDeque::from([(0, first)]), HashSet::new());
        let mut fewest = u32::MAX;
        while let Some((state, nodes)) = open.pop_front() {
            for (&to, nodes) in self.entries[2 * state..][..2].iter().zip(after(&nodes)) {
                let Ok(to) = usize::try_from(to) else { continue };
                let size = nodes.iter().map(|bits| bits.count_ones()).sum();
                if size == 0 {
                    return false;
                } else if size < fewest {
                    (fewest, open, seen) = (size, VecDeque::from([(to, nodes)]), HashSet::new());
                    break;
                } else if seen.insert((to, nodes.clone())) {
                    open.push_back((to, nodes));
                }
            }
        }
        true
    }
}

/// A rule's domains of one period.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Domains {
    /// How many have zero entropy: these are single cycles.
    pub cycles: u64,
    /// How many others are merely shifted by some steps, up to four. They come in whole families,
    /// since any machine with no further words is a domain too.
    pub shifted: u64,
    /// The names of the rest.
    pub stirred: BTreeSet<String>,
}

/// By rule and then period. It is empty until there is a domain.
pub type Census = Vec<[Domains; MAX_PERIOD]>;

/// Tells the period of a machine under each rule for which it is a domain, and whether it is merely shifted.
fn each_domain(
    rules: &[Rule],
    most: usize,
    entries: &[i8],
    mut found: impl FnMut(u8, usize, bool),
) {
    let language = Language::new(entries);
    let (short, mut state) = (language.short_words(), 0);
    let first = [0, 1].map(|seed| language.walk(&mut state, seed));
    let more =
        LazyCell::new(|| (2..32).map(|seed| language.walk(&mut state, seed)).collect::<Vec<_>>());
    for rule in rules.iter().filter(|rule| is_within(&short, &rule.lasting)) {
        let shift = rule.shifts_after(&short);
        let returns = |&steps: &usize| {
            let stays = |&word: &u64| {
                language.breaks_at(64 - 2 * steps, apply(rule.number, steps, word)).is_none()
            };
            shift == Some(steps)
                || shift.is_none_or(|shift| shift % steps == 0)
                    && first.iter().all(stays)
                    && more.iter().all(stays)
                    && rule.may_keep_all(steps, &short)
                    && language.is_own_image(rule.number, steps)
        };
        (1..=most).find(returns).inspect(|&period| found(rule.number, period, shift.is_some()));
    }
}

fn join(all: &mut Census, more: Census) {
    all.resize(all.len().max(more.len()), Default::default());
    for (all, more) in all.iter_mut().flatten().zip(more.into_iter().flatten()) {
        (all.cycles, all.shifted) = (all.cycles + more.cycles, all.shifted + more.shifted);
        all.stirred.extend(more.stirred);
    }
}

/// The domains of the `rules` among the selected binary machines, up to a `period` of four.
///
/// # Errors
/// As [`Run::fold`].
pub fn census(
    run: &Run,
    machines: &Selection,
    rules: &[u8],
    period: usize,
) -> Result<Census, Error> {
    let prepared: Vec<_> = rules.iter().copied().map(Rule::new).collect();
    let visit = |census: &mut Census, machine: Member<'_>| {
        let entries = machine.entries();
        each_domain(&prepared, period, entries, |rule, period, is_shifted| {
            census.resize_with(256, Default::default);
            let domains = &mut census[usize::from(rule)][period - 1];
            if 2 * entries.iter().filter(|&&target| target >= 0).count() == entries.len() {
                domains.cycles += 1;
            } else if is_shifted {
                domains.shifted += 1;
            } else {
                domains.stirred.insert(machine.topology().name());
            }
        });
    };
    run.fold(
        machines,
        &Fold::new(format!("domains of {rules:?} up to period {period}"), 1, visit, join),
    )
}

/// Time runs down from a random row. Grey cells are 1s, and red marks where a row breaks out of the domain.
fn picture(rule: u8, domain: Machine) -> Result<String, Error> {
    const WIDTH: usize = 160;
    const HEIGHT: usize = 100;
    let entries = domain.dfa().entries();
    let (language, coin) = (Language::new(&entries), "n1_k2_id3".parse::<Machine>()?);
    // The row is so wide that its ends never reach what is shown.
    let mut row: Vec<u8> = coin.simulate(1, None)?.take(WIDTH + 2 * HEIGHT).collect();
    let mut paths = [String::new(), String::new()];
    for y in 0..HEIGHT {
        let mut states = language.all_states();
        for (x, &cell) in row.iter().enumerate() {
            states = language.after(states, cell.into());
            let layer = if states == 0 { Some(1) } else { (cell == 1).then_some(0) };
            if let Some((layer, x)) = layer.zip(x.checked_sub(HEIGHT - y).filter(|&x| x < WIDTH)) {
                paths[layer] += &format!("M{x} {y}h1");
            }
            states = if states == 0 { language.all_states() } else { states };
        }
        row = row
            .windows(3)
            .map(|cells| rule >> (4 * cells[0] + 2 * cells[1] + cells[2]) & 1)
            .collect();
    }
    let [ones, breaks] = paths;
    Ok(format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="480" viewBox="0 -0.5 {WIDTH} {HEIGHT}" shape-rendering="crispEdges">
<title>Rule {rule} and {domain}</title><rect y="-0.5" width="{WIDTH}" height="{HEIGHT}" fill="white"/>
<path d="{ones}" stroke="#aaa"/><path d="{breaks}" stroke="#c00"/></svg>"##
    ))
}

struct Stderr;

impl Observer for Stderr {
    fn progress(&self, progress: &Progress) {
        eprint!("\r{:5.1}%\r", 100.0 * progress.share);
    }
}

/// Prints a row for each rule, number of states and period that has domains. If it is stopped, the same command resumes.
#[derive(Parser)]
struct Args {
    /// The most states
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u8).range(1..=MAX_STATES as i64))]
    states: u8,
    /// The longest period
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=MAX_PERIOD as i64))]
    period: u8,
    /// Only this rule [default: the least of each of the 88 classes]
    #[arg(long)]
    rule: Option<u8>,
    /// Draw where the rows of that rule break out of this machine, as SVG
    #[arg(long, requires = "rule")]
    draw: Option<Machine>,
    /// The most domains that a row names, of those that are no cycle and not merely shifted
    #[arg(long, default_value_t = 300)]
    names: usize,
    /// The folder for checkpoints
    #[arg(long, default_value = "checkpoints")]
    checkpoints: PathBuf,
}

fn main() -> Result<(), Error> {
    let args = Args::parse();
    if let (Some(rule), Some(domain)) = (args.rule, args.draw) {
        if domain.shape().symbols() != 2 || domain.shape().states() > MAX_STATES {
            return Err(Error::Argument(format!(
                "a domain is binary, with up to {MAX_STATES} states"
            )));
        }
        println!("{}", picture(rule, domain)?);
        return Ok(());
    }
    let rules = args.rule.map_or_else(|| classes().collect(), |rule| vec![rule]);
    Run::new().observer(Arc::new(Stderr)).checkpoint_folder(args.checkpoints).keeping_checkpoints(
        |run| {
            println!("rule,states,period,cycles,shifted,stirred,names");
            for states in 1..=args.states.into() {
                let found = census(
                    run,
                    &Selection::new(Shape::new(states, 2)?),
                    &rules,
                    args.period.into(),
                )?;
                for (rule, periods) in found.into_iter().enumerate() {
                    for (period, domains) in
                        (1..).zip(periods).filter(|row| row.1 != Domains::default())
                    {
                        let Domains { cycles, shifted, stirred } = domains;
                        println!(
                            "{rule},{states},{period},{cycles},{shifted},{},{}",
                            stirred.len(),
                            if stirred.len() <= args.names {
                                Vec::from_iter(stirred).join(" ")
                            } else {
                                String::new()
                            }
                        );
                    }
                }
            }
            Ok(())
        },
    )
}
