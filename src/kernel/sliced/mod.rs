//! The bit-sliced kernel: a sieve over the last digits of a flag.
//!
//! The plain algorithm, which `kernel::reference` follows, looks at one string at a time:
//!
//! ```text
//! for each string of the flag, in index order:
//!     if some state does not reach state 0:         reject it     (connectivity)
//!     else if another root gives an earlier string: reject it     (canonical root)
//!     else if two states allow the same words:      reject it     (minimality)
//!     else it is a machine
//! ```
//!
//! The sieve gives the same machines, and never looks at a single string. It gets there in steps.
//!
//! 1. **Prefixes** (`kernel::prefix`). The leading digits are chosen depth first, and a prefix that
//!    dooms all its strings is dropped. The digits that are left open are the *tail* (`tail`), and
//!    the strings of one prefix are a *block*, with a bit for each.
//! 2. **Cubes** (`rejection`). Each test reads only a few digits of the tail before it decides. So
//!    the strings that it rejects form a few *cubes*: a set of values for each digit. The stages
//!    `connectivity`, `canonical` and `minimality`, or `twins` in the general class, list these.
//!    Cubes grow far more slowly than strings, so a block has up to a billion strings.
//!    Where the cubes are many, those within a large one are dropped (`thinning`).
//! 3. **Rows and columns** (`axis`). The lowest digits of the tail pick a column, and the others a
//!    row. A row is a mask that fits the vector registers (`lanes`). The columns of a cube come
//!    from a table with one lookup for each half of each digit.
//! 4. **Bands** (`bands`). Cubes with the same rows are united, and then struck as one.
//! 5. **The walk** (`sieve`, `frame`). The row digits are chosen depth first. A band is struck at
//!    the last digit that it confines, once for all the rows below, and until then it is handed
//!    down only to the values that it holds. A count takes the digits in the `order` that strikes least.
//! 6. **Sheets** (`survivors`). Most places of the walk are at its last digit, so that one is not
//!    walked. Its rows lie side by side as a *sheet*, and a band is struck from them in place.
//! 7. **Counting** (`survivors`). Sixteen rows are added lane by lane before any bits are counted.
//!
//! With very few edges the rows would be nearly empty, and `sparse` stands in for steps 3 to 7.
//!
//! # One small block
//!
//! The first flag of two binary states has the strings `a,1,b,c`, where `a` is `-` (no edge) or
//! `0`, and `b` and `c` may also be `1`. Let all three be the tail, with `c` picking the column,
//! `b` the row of a sheet, and `a` the sheet. The stages list these cubes, where a cell
//! gives each value that the digit may have:
//!
//! | | stage | `a` | `b` | `c` | because |
//! |---|---|---|---|---|---|
//! | 1 | connectivity | any | `-`, `1` | `-`, `1` | state 1 never returns |
//! | 2 | canonical root | `0` | `-` | `0` | from state 1, the string is `-,1,0,0`, which is earlier |
//! | 3 | canonical root | any | `-`, `1` | `-`, `1` | the labelling from state 1 gets stuck |
//! | 4 | minimality | `-` | `-` | `0`, `1` | both states allow just the word 111… |
//! | 5 | minimality | `0` | `0`, `1` | `0`, `1` | both states allow every word |
//!
//! Cubes 1 and 3 confine only the last row digit, so they are struck once, from the sheet that all
//! others begin as. Cubes 2, 4 and 5 become bands that are due at `a`. For each value of `a` the
//! walk copies that sheet, and strikes the bands that hold the value:
//!
//! ```text
//!            a = -            a = 0
//!          c: - 0 1         c: - 0 1
//!   b = -     1 4 1            1 2 1        A digit names the cube that strikes a string.
//!   b = 0     # # #            # 5 5        Each # is a machine: in index order they are
//!   b = 1     1 # 1            1 5 1        3, 4, 5, 7 and 12.
//! ```

mod axis;
mod bands;
mod canonical;
mod connectivity;
mod frame;
mod lanes;
mod minimality;
mod order;
mod partition;
mod rejection;
mod sieve;
mod sparse;
mod survivors;
mod tail;
mod thinning;
mod twins;

pub(crate) use survivors::Survivors;

use super::pattern::Cube;
use super::prefix::{Prefixes, must_be_complete};
use super::{Flow, Found, Scan, Sink};
use crate::Selection;
use crate::machine::index::FlagSpan;
use fearless_simd::{Level, dispatch};
use rejection::Rejection;
pub use rejection::Stage;
use sieve::Sieve;
use std::ops::Range;
pub(crate) use tail::Limits;
use tail::Tail;

/// The most strings in a block where only complete DFAs are canonical. The prefix search drops most
/// strings there, which a large block would have to strike.
const COMPLETE_STRINGS: u64 = 1 << 22;

pub struct Sliced {
    prefixes: Prefixes,
    /// Tests narrow this: no result may depend on it.
    pub(crate) limits: Limits,
    /// Tests and benchmarks narrow this, to look at one stage alone.
    pub(crate) stages: Vec<Stage>,
    /// The most strings in a block, going by the cubes of recent ones.
    room: u64,
    sieve: Sieve,
    cubes: Vec<Cube>,
}

impl Sliced {
    pub fn new(selection: &Selection, level: Level) -> Self {
        Self {
            prefixes: Prefixes::new(selection),
            limits: Limits::suited_to(selection),
            stages: Stage::ALL.to_vec(),
            room: u64::MAX,
            sieve: Sieve::new(level),
            cubes: Vec::new(),
        }
    }

    /// Scans `window` in blocks of one size. It stops before a block whose cubes need
    /// too much memory, and returns with the flow the most that any needed.
    fn scan_blocks(
        &mut self,
        (flag, tail): (&FlagSpan, &Tail),
        window: Range<u128>,
        sink: &mut dyn Sink,
        tested: &mut u128,
    ) -> (Flow, usize) {
        let Self { prefixes, limits, stages, sieve, cubes, .. } = self;
        let selection = &prefixes.selection.clone();
        let mut rejection = Rejection::new(sieve.level, selection, stages, tail, cubes);
        let is_sparse = limits.by_skeleton && sparse::serves(selection);
        let mut most = 0;
        let flow = prefixes.walk(flag, window, tail.digits(), sink, |leaf, sink| {
            // No cubes are needed outside the window.
            let mut pattern = leaf.pattern.clone();
            if let Some(digit) = tail.rows.first() {
                pattern.values[tail.from] = digit.values_within(0, &leaf.offsets());
            }
            if is_sparse {
                let machines = sparse::machines(&mut rejection, &flag.flag, &mut pattern, &leaf);
                if rejection.has_given_up() {
                    most = usize::MAX;
                    return Flow::Break(leaf.window.start);
                }
                return sink.take(flag, &Found::Listed(&machines));
            }
            let is_rejected = rejection.search(&mut pattern, limits.by_skeleton);
            let needs_indices = sink.needs_indices();
            let mut take = |block: &Survivors| sink.take(flag, &Found::Survivors(block));
            let (flow, bytes) = match is_rejected {
                _ if rejection.has_given_up() => (Flow::Continue(()), usize::MAX),
                true => (Flow::Continue(()), 0),
                false => {
                    let whole = &pattern.cube(tail.from);
                    dispatch!(sieve.level, simd => thinning::thin(simd, whole, rejection.cubes));
                    let block = (tail, &leaf);
                    let cubes = &rejection.cubes;
                    sieve.sift(block, &selection.edges, cubes, tested, needs_indices, &mut take)
                }
            };
            most = most.max(bytes);
            if most > tail.bytes { Flow::Break(leaf.window.start) } else { flow }
        });
        (flow, most)
    }
}

impl Scan for Sliced {
    fn scan(
        &mut self,
        flag: &FlagSpan,
        mut window: Range<u128>,
        sink: &mut dyn Sink,
        tested: &mut u128,
    ) -> Flow {
        // A block is no more than twice the window, so that a short window is quick.
        // Otherwise a scheduler that shortens slow units would search one block over and over.
        let mut wanted = 2 * (window.end - window.start).min(1 << 60) as u64;
        if must_be_complete(&flag.flag) {
            wanted = wanted.min(COMPLETE_STRINGS);
        }
        loop {
            let tail = Tail::new(&flag.flag, self.limits.on_this_thread(), self.room.min(wanted));
            match self.scan_blocks((flag, &tail), window.clone(), sink, tested) {
                (Flow::Break(index), most) if most > tail.bytes => {
                    window.start = index;
                    self.room = tail.strings - 1;
                }
                (flow, most) => {
                    // One more digit brings some four times the cubes.
                    if most < tail.bytes / 4 {
                        self.room = self.room.saturating_mul(2);
                    }
                    return flow;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::pattern::Pattern;
    use crate::machine::{Flag, members};
    use crate::{Dfa, Shape};
    use itertools::Itertools;

    /// The flags tie from many roots here. Such a block of eleven states has millions of cubes.
    #[test]
    fn the_challengers_give_up_soon_after_the_most_cubes() {
        let flag = Flag::of(&Dfa::parse("0,1,2,3,4,5,6,7,0,0,0,0,0,0,0,0", 2).unwrap().table());
        for up_to_symbols in [false, true] {
            let [all, few] = [usize::MAX, 100].map(|most| {
                let mut pattern = Pattern::new(&flag);
                let mut cubes = Vec::new();
                canonical::reject(&mut pattern, up_to_symbols, 0, most, &mut cubes);
                cubes.len()
            });
            assert!(all > 2000 && (101..132).contains(&few), "{all}, {few}");
        }
    }

    #[test]
    fn the_preface_has_the_cubes_of_its_example() {
        let selection = Selection::new(Shape::new(2, 2).unwrap());
        let flag = FlagSpan::holding(selection.shape, 0);
        let cubes_of = |stage| {
            let mut sliced = Sliced::new(&selection, Level::new());
            sliced.stages = vec![stage];
            sliced.limits.columns = 3;
            let _ = sliced.scan(
                &flag,
                flag.indices.clone(),
                &mut |_: &Found<'_>| Flow::Continue(()),
                &mut 0,
            );
            let set = |values: u16| members(values).map(|value| ["-", "0", "1"][value]).join("");
            sliced
                .cubes
                .iter()
                .map(|cube| [0, 2, 3].map(|at| set(cube[at])).join(" "))
                .collect_vec()
        };
        assert_eq!(
            Stage::ALL.map(cubes_of).concat(),
            ["-0 -1 -1", "0 - 0", "-0 -1 -1", "- - 01", "0 01 01"]
        );
    }
}
