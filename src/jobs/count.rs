//! Counting by enumeration, and checking the count against the formula.

use super::{Kind, Shards};
use crate::error::{Result, fail};
use crate::jobs::Merged;
use crate::kernel::{Flow, Found};
use crate::measure::{Effort, batch::LANES};
use crate::run::{Domain, Job, OnMachines, Piece, Run, Shard, Task};
use crate::{Class, Formula, Measure, Selection, Shape};
use num_bigint::BigUint;
use std::collections::BTreeMap;

pub const KIND: Kind = Kind { names: &["count"], merge };

/// The most states for which the formula takes milliseconds.
const ALWAYS_CHECKED: usize = 8;

/// Each further state makes the formula about ten times slower. Asking for twenty
/// times the machines keeps it a small part of the run.
const MACHINES_PER_STATE: u128 = 20;

/// The most states for which the formula needs no more memory than a count may take.
const CHECKED_IN_A_COUNT: usize = 10;

/// Likewise in a merge. Twelve states would take gigabytes.
const CHECKED_IN_A_MERGE: usize = 11;

/// The result of a count.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Count {
    /// What was counted.
    pub shape: Shape,
    /// In which class.
    pub class: Class,
    /// For transducers, the number of inputs. The symbols of the shape are then pairs.
    pub inputs: Option<usize>,
    /// The number of machines. If any are `undecided`, it may be up to that many more.
    pub machines: u128,
    /// The machines with each number of edges, where there are any.
    pub by_edges: BTreeMap<usize, u128>,
    /// Machines that were left out because a condition on them could not be decided.
    pub undecided: u128,
    /// Whether the formula was asked too. It agreed, or there would be no result.
    pub checked: bool,
}

/// The tally is the number of machines with each number of edges, from 0 to n·k.
pub(super) struct Counting(pub Shape);

impl Task for Counting {
    type Tally = Vec<u128>;

    fn empty(&self) -> Vec<u128> {
        vec![0; self.0.positions() + 1]
    }

    fn add(&self, total: &mut Vec<u128>, part: Vec<u128>) {
        total.iter_mut().zip(part).for_each(|(sum, more)| *sum += more);
    }

    fn is_plausible(&self, tally: &Vec<u128>, machines: u128) -> bool {
        tally.len() == self.0.positions() + 1
            && tally.iter().try_fold(0u128, |sum, &more| sum.checked_add(more)) == Some(machines)
    }
}

impl OnMachines for Counting {
    const NEEDS_INDICES: bool = false;

    fn take(&self, selection: &Selection, found: &Found<'_>, piece: &mut Piece<Vec<u128>>) -> Flow {
        if selection.is_weighted {
            return piece.each_batch(found, LANES, selection, Effort::QUICK, |batch, piece| {
                for (lane, &weight) in batch.weights().iter().enumerate() {
                    piece.tally[batch.get(lane, Measure::Edges) as usize] += u128::from(weight);
                }
            });
        }
        piece.machines += found.tally(&mut piece.tally);
        Flow::Continue(())
    }
}

impl Count {
    fn new(selection: &Selection, tally: &[u128], undecided: u128) -> Self {
        let Selection { shape, class, inputs, .. } = *selection;
        let by_edges = tally.iter().copied().enumerate().filter(|&(_, m)| m > 0).collect();
        Self {
            shape,
            class,
            inputs,
            machines: tally.iter().sum(),
            by_edges,
            undecided,
            checked: false,
        }
    }

    /// Compares a count of all of `selection` with the formula, if that applies, has at most
    /// `max_states`, and costs little beside the count.
    fn check(&mut self, selection: &Selection, max_states: usize, run: &Run) -> Result<()> {
        let (n, k) = (self.shape.states(), self.shape.symbols());
        let is_cheap = selection.class == Class::General
            || n <= ALWAYS_CHECKED
            || n <= max_states && self.machines >= MACHINES_PER_STATE.pow(n as u32 - 1);
        if !is_cheap
            || !selection.has_whole_range()
            || selection.up_to_symbols
            || selection.inputs.is_some()
            || !selection.conditions.is_empty()
        {
            return Ok(());
        }
        let formula = Formula::of_class(selection.class, n, run)?;
        let mut expected = formula.by_edges(k, selection.full_alphabet)?;
        expected.retain(|edges, _| selection.edges.contains(edges));
        for edges in 0..=self.shape.positions() {
            let found = BigUint::from(self.by_edges.get(&edges).copied().unwrap_or(0));
            let expected = expected.remove(&edges).unwrap_or_default();
            if found != expected {
                fail!(
                    Mismatch,
                    "enumeration found {found} machines with {edges} edges for {}, but the formula \
                     gives {expected}; suspect the hardware, a checkpoint, or a bug",
                    self.shape
                );
            }
        }
        self.checked = true;
        run.remark("checked: the formula gives the same count, edge by edge");
        Ok(())
    }
}

fn merge(shards: &Shards<'_>, merged: &mut Merged) -> Result<()> {
    shards.check_settings(&[])?;
    let mut count =
        Count::new(shards.selection, &shards.sum(&Counting(merged.shape))?, merged.undecided);
    count.check(shards.selection, CHECKED_IN_A_MERGE, shards.run)?;
    merged.count = Some(count);
    Ok(())
}

impl Run {
    /// Counts the selected machines by enumerating them.
    ///
    /// A count of a whole shape is compared with the [`Formula`] where that costs
    /// little, and a difference is an [`Error::Mismatch`](crate::Error::Mismatch).
    ///
    /// # Errors
    /// If the run's threads or kernel cannot be had, its checkpoint cannot be used, or it is
    /// stopped. Also if the formula disagrees.
    pub fn count(&self, selection: &Selection) -> Result<Count> {
        let job = Job::new("count", String::new(), Domain::all_of(selection), self.shard);
        let job = self.by_classes(job, std::iter::empty());
        let task = Counting(selection.shape);
        let finished = self.execute(&job, &task, None)?;
        let mut count = Count::new(selection, &finished.tally, finished.undecided);
        if self.shard == Shard::WHOLE {
            count.check(selection, CHECKED_IN_A_COUNT, self)?;
        }
        finished.close();
        Ok(count)
    }
}
