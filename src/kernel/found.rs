//! What a kernel hands over: one machine, or a block of them as bit masks.

use super::{Flow, sliced::Survivors};
use crate::machine::members;

pub(crate) enum Found<'a> {
    One {
        index: u128,
        edges: usize,
    },
    /// The index and edges of each.
    Listed(&'a [(u128, usize)]),
    Survivors(&'a Survivors),
}

impl Found<'_> {
    /// Adds each machine to `by_edges` under its number of edges, and returns how many there are.
    pub fn tally(&self, by_edges: &mut [u128]) -> u64 {
        match self {
            Self::One { edges, .. } => {
                by_edges[*edges] += 1;
                1
            }
            Self::Listed(machines) => {
                machines.iter().for_each(|&(_, edges)| by_edges[edges] += 1);
                machines.len() as u64
            }
            Self::Survivors(block) => block.tally(by_edges),
        }
    }

    /// Visits runs of strings in order: bit i of the words is set if `first + i` is a machine.
    #[inline(always)]
    pub fn each_row(&self, mut visit: impl FnMut(u128, &[u64]) -> Flow) -> Flow {
        match self {
            Self::One { index, .. } => visit(*index, &[1]),
            Self::Listed(machines) => {
                machines.iter().try_for_each(|&(index, _)| visit(index, &[1]))
            }
            Self::Survivors(block) => block.each_row(visit),
        }
    }

    /// The same, a word at a time.
    #[inline(always)]
    pub fn each_word(&self, mut visit: impl FnMut(u128, u64) -> Flow) -> Flow {
        self.each_row(
            #[inline(always)]
            |first, words| {
                for (at, &word) in words.iter().enumerate() {
                    visit(first + (at * 64) as u128, word)?;
                }
                Flow::Continue(())
            },
        )
    }

    /// Visits the index of each machine in order.
    #[inline(always)]
    pub fn each_index(&self, mut visit: impl FnMut(u128) -> Flow) -> Flow {
        self.each_word(
            #[inline(always)]
            |first, word| {
                for bit in members(word) {
                    visit(first + bit as u128)?;
                }
                Flow::Continue(())
            },
        )
    }

    /// Visits the indices in order, `size` at a time; the last chunk may be shorter.
    pub fn each_chunk(&self, size: usize, mut visit: impl FnMut(&[u128]) -> Flow) -> Flow {
        if let Self::One { index, .. } = self {
            return visit(&[*index]);
        }
        let mut chunk = vec![0; size];
        let mut len = 0;
        self.each_index(
            #[inline(always)]
            |index| {
                (chunk[len], len) = (index, len + 1);
                if len == size {
                    visit(&chunk[..std::mem::take(&mut len)])
                } else {
                    Flow::Continue(())
                }
            },
        )?;
        if len > 0 { visit(&chunk[..len]) } else { Flow::Continue(()) }
    }
}
