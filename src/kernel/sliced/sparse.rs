//! Blocks whose machines have so few edges that no more than three digits are edges.
//!
//! The rows of such a block are nearly empty, so it is not walked. The strings of one skeleton are
//! a small grid by those digits. Its cubes are struck from that, and what is left is listed.

use super::rejection::Rejection;
use crate::Selection;
use crate::kernel::challenger::{self, AllOrNothing};
use crate::kernel::pattern::{CUBE_SPAN, Cube, NO_EDGE, Pattern, RADIX_LIMIT, Values};
use crate::kernel::prefix::Leaf;
use crate::kernel::skeleton::Skeleton;
use crate::machine::{Flag, members};

/// The axes of the grid. One more would make it 16 times as large, for every skeleton.
const MOST_EDGES: usize = 3;

/// Whether the selection is sparse enough. A flag itself has an edge to each state but the first.
pub fn serves(selection: &Selection) -> bool {
    *selection.edges.end() < selection.shape.states() + MOST_EDGES
}

/// The index and edges of each machine of `leaf`, in order, where `pattern` covers its window.
/// They mean nothing if `rejection` has given up.
pub fn machines(
    rejection: &mut Rejection<'_>,
    flag: &Flag,
    pattern: &mut Pattern,
    leaf: &Leaf<'_>,
) -> Vec<(u128, usize)> {
    let from = rejection.from;
    let mut search = Search { rejection, weights: [0; _], digits: 0, machines: Vec::new() };
    let mut weight = 1;
    for (position, radix) in flag.digits().rev().take_while(|digit| digit.0 >= from) {
        (search.weights[position - from], weight) = (weight, weight * radix as u64);
        search.digits |= 1 << position;
    }
    search.settle(pattern, Skeleton::of(pattern));
    search.machines.sort_unstable_by_key(|machine| machine.0);
    let wanted = search.machines.into_iter().filter(|(offset, _)| leaf.offsets().contains(offset));
    wanted.map(|(offset, edges)| (leaf.first + u128::from(offset), edges)).collect()
}

struct Search<'a, 'r> {
    rejection: &'a mut Rejection<'r>,
    /// For each position of a cube, what its digit counts for in the index.
    weights: [u64; CUBE_SPAN],
    /// The positions that have digits.
    digits: u64,
    /// Each machine, counted from the block's first string, and its edges. They are in no order.
    machines: Vec<(u64, usize)>,
}

impl Search<'_, '_> {
    /// Goes through the ways to settle which positions are edges.
    fn settle(&mut self, pattern: &mut Pattern, skeleton: Skeleton) {
        if self.rejection.filters.exclude(skeleton) || self.rejection.has_given_up() {
            return;
        }
        let Some((at, parts)) = skeleton.split() else { return self.list(pattern, skeleton.sure) };
        let values = pattern.values[at];
        for (part, skeleton) in parts {
            pattern.values[at] = values & part;
            self.settle(pattern, skeleton);
        }
        pattern.values[at] = values;
    }

    fn list(&mut self, pattern: &mut Pattern, edges: u64) {
        let from = self.rejection.from;
        let up_to_symbols = self.rejection.selection.up_to_symbols;
        // Most skeletons lose to one root, which is far quicker to ask than for cubes.
        if challenger::search(pattern, up_to_symbols, &mut AllOrNothing)
            || self.rejection.search(pattern, false)
        {
            return;
        }
        debug_assert!((edges & self.digits).count_ones() as usize <= MOST_EDGES);
        let mut offsets = members((edges & self.digits) >> from);
        let axes: [_; MOST_EDGES] = std::array::from_fn(|_| offsets.next());
        // An axis without a digit has just the value 0.
        let sides = |cube: &Cube| axes.map(|axis| axis.map_or(NO_EDGE, |offset| cube[offset]));
        let mut struck = [[0; RADIX_LIMIT]; RADIX_LIMIT];
        for [first, second, third] in self.rejection.cubes.iter().map(sides) {
            let plane: [Values; RADIX_LIMIT] =
                std::array::from_fn(|b| if second & 1 << b != 0 { third } else { 0 });
            for a in members(first) {
                struck[a].iter_mut().zip(plane).for_each(|(line, more)| *line |= more);
            }
        }
        let [first, second, third] = sides(&pattern.cube(from));
        let [x, y, z] = axes.map(|axis| axis.map_or(0, |offset| self.weights[offset]));
        for a in members(first) {
            for b in members(second) {
                for c in members(third & !struck[a][b]) {
                    let offset = a as u64 * x + b as u64 * y + c as u64 * z;
                    self.machines.push((offset, edges.count_ones() as usize));
                }
            }
        }
    }
}
