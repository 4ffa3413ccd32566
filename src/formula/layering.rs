//! Partitions and layerings of a system's states, listed once for all systems of the same sizes.
//!
//! Singles are alike, so one arrangement of them stands for all, with a multiplicity.

use super::system::{Sizes, large};
use crate::machine::members;
use itertools::Itertools;

/// One layer. The steps of a partition's layerings form a tree, listed depth first.
pub struct Step {
    /// The number of earlier layers.
    pub depth: u8,
    pub layer: u16,
    /// This layer and all earlier ones.
    pub so_far: u16,
    /// For a last layer, (-1)^r times the number of arrangements that it stands for; else 0.
    pub weight: i64,
}

/// A partition, with its layerings whose first layer meets every block.
pub struct Partition {
    /// Sets of states, by descending size.
    pub blocks: Vec<u16>,
    /// The sizes of the quotient.
    pub sizes: Sizes,
    pub steps: Vec<Step>,
}

fn choose(n: u32, r: u32) -> i64 {
    (0..i64::from(r)).fold(1, |ways, i| ways * (i64::from(n) - i) / (i + 1))
}

/// Every partition into fewer blocks than states. With one state, the partition that is left.
pub fn partitions(sizes: &[u32]) -> Vec<Partition> {
    let states = sizes.len();
    let large = large(sizes);
    let size = |block: u16| members(block).map(|p| sizes[p]).sum::<u32>();
    let singles = (1u16 << states) - (1 << large);
    let mut found = Vec::new();
    split((1 << states) - 1, singles, u32::MAX, &mut Vec::new(), 1, &mut |blocks, ways| {
        if blocks.len() == states && states > 1 {
            return;
        }
        // Blocks of singles alone that are equally large have no order.
        let plain = blocks.iter().filter(|&&b| b & !singles == 0).counts_by(|b| b.count_ones());
        let ways = ways / plain.values().map(|&c| (1..=c as i64).product::<i64>()).product::<i64>();
        let blocks =
            blocks.iter().copied().sorted_by_key(|&b| std::cmp::Reverse(size(b))).collect_vec();
        let alike = (0..large).map(|p| 1 << p).chain(blocks.iter().map(|b| b & singles));
        let mut tree = Tree {
            all: (1 << states) - 1,
            alike: alike.filter(|&g| g != 0).collect(),
            blocks: &blocks,
            steps: Vec::new(),
        };
        tree.grow(0, 0, ways);
        found.push(Partition {
            sizes: blocks.iter().map(|&b| size(b)).collect(),
            steps: tree.steps,
            blocks,
        });
    });
    found
}

/// Splits `rest` into blocks. Blocks of singles alone come last, and none is longer than `most`.
fn split(
    rest: u16,
    singles: u16,
    most: u32,
    blocks: &mut Vec<u16>,
    ways: i64,
    visit: &mut impl FnMut(&[u16], i64),
) {
    if rest == 0 {
        return visit(blocks, ways);
    }
    let large = rest & !singles;
    let free = rest & singles;
    let leader = large & large.wrapping_neg();
    for company in members(large & !leader).map(|p| 1u16 << p).powerset() {
        let takes =
            if leader == 0 { 1..=most.min(free.count_ones()) } else { 0..=free.count_ones() };
        for taken in takes {
            let chosen = members(free).take(taken as usize).map(|p| 1u16 << p);
            let block = leader + company.iter().sum::<u16>() + chosen.sum::<u16>();
            blocks.push(block);
            let most = if leader == 0 { taken } else { most };
            split(
                rest & !block,
                singles,
                most,
                blocks,
                ways * choose(free.count_ones(), taken),
                visit,
            );
            blocks.pop();
        }
    }
}

struct Tree<'a> {
    all: u16,
    /// The classes of interchangeable states.
    alike: Vec<u16>,
    blocks: &'a [u16],
    steps: Vec<Step>,
}

impl Tree<'_> {
    fn grow(&mut self, depth: u8, earlier: u16, weight: i64) {
        let mut layer = 0;
        while let Some(next) = self.next_layer(layer, earlier) {
            layer = next;
            if depth == 0 && self.blocks.iter().any(|block| block & layer == 0) {
                continue;
            }
            let ways =
                |class: &u16| choose((class & !earlier).count_ones(), (class & layer).count_ones());
            let weight = -weight * self.alike.iter().map(ways).product::<i64>();
            let so_far = earlier | layer;
            self.steps.push(Step {
                depth,
                layer,
                so_far,
                weight: if so_far == self.all { weight } else { 0 },
            });
            self.grow(depth + 1, so_far, weight);
        }
    }

    /// Counts through the layers that take the lowest free states of each class.
    fn next_layer(&self, mut layer: u16, earlier: u16) -> Option<u16> {
        for class in &self.alike {
            let free = class & !earlier & !layer;
            if free != 0 {
                return Some(layer | free & free.wrapping_neg());
            }
            layer &= !class;
        }
        None
    }
}
