//! Unrolls the recursion for H, from Uₙ down through its quotients.
//!
//! Systems are met in order of falling number of states, so each has its whole
//! coefficient before it is expanded. None of this depends on k or z.

use super::layering::{Partition, partitions};
use super::system::{Packer, Sizes, System, Weights, large};
use super::terms::Terms;
use super::{Formula, Watch};
use crate::error::{Error, Result};
use crate::machine::members;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, hash_map::Entry};
use std::sync::{Mutex, PoisonError};

const LOCKS: usize = 16;
const DEPTHS: usize = Formula::MAX_STATES + 1;

/// Coefficients by key, in several maps so that threads seldom meet.
#[derive(Default)]
struct Sums([Mutex<FxHashMap<u64, i64>>; LOCKS]);

/// Contributions on their way to some [`Sums`].
#[derive(Default)]
struct Outbox([Vec<(u64, i64)>; LOCKS]);

fn overflow() -> Error {
    Error::Mismatch("a coefficient of the formula overflowed".into())
}

impl Outbox {
    #[inline(always)]
    fn push(&mut self, key: u64, coefficient: i64, weight: i64) -> Result<()> {
        let lock = (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize % LOCKS;
        self.0[lock].push((key, coefficient.checked_mul(weight).ok_or_else(overflow)?));
        Ok(())
    }

    fn deliver(&mut self, sums: &Sums) -> Result<()> {
        let first = rayon::current_thread_index().unwrap_or(0) * (LOCKS / 2 + 1);
        for lock in (first..first + LOCKS).map(|lock| lock % LOCKS) {
            let mut map = sums.0[lock].lock().unwrap_or_else(PoisonError::into_inner);
            for (key, more) in self.0[lock].drain(..) {
                // Half of all coefficients cancel, and keeping them would double the memory.
                match map.entry(key) {
                    Entry::Vacant(new) => drop(new.insert(more)),
                    Entry::Occupied(old) if *old.get() == -more => drop(old.remove()),
                    Entry::Occupied(mut old) => {
                        *old.get_mut() = old.get().checked_add(more).ok_or_else(overflow)?;
                    }
                }
            }
        }
        Ok(())
    }
}

impl Sums {
    fn len(&self) -> usize {
        self.0.iter().map(|map| map.lock().map_or(0, |map| map.len())).sum()
    }

    fn into_nonzero(self) -> Vec<(u64, i64)> {
        let mut entries = Vec::with_capacity(self.len());
        for map in self.0 {
            let map = map.into_inner().unwrap_or_else(PoisonError::into_inner);
            entries.extend(map.into_iter().filter(|&(_, coefficient)| coefficient != 0));
        }
        entries.shrink_to_fit();
        entries
    }
}

/// Adds the quotient of `system` by each layering of `partition`, which has `LARGE` large blocks.
fn quotients<const LARGE: usize>(
    (system, coefficient): &(System, i64),
    partition: &Partition,
    packer: &Packer,
    outbox: &mut Outbox,
) -> Result<()> {
    let columns: [u16; LARGE] = std::array::from_fn(|q| partition.blocks[q]);
    // One single speaks for all that stay single.
    let (mut row_of, mut speakers) = ([0; 16], 0);
    for (row, &block) in partition.blocks.iter().enumerate().take(LARGE + 1) {
        members(block).for_each(|p| row_of[p] = row);
        speakers |= block;
    }
    let mut products: [Weights<LARGE>; DEPTHS] = [[[1; LARGE]; _]; DEPTHS];
    for step in &partition.steps {
        let mut weights = products[usize::from(step.depth)];
        for p in members(step.layer & speakers) {
            for (weight, column) in weights[row_of[p]].iter_mut().zip(columns) {
                *weight *= system.sum(p, column & step.so_far);
            }
        }
        match step.weight {
            0 => products[usize::from(step.depth) + 1] = weights,
            weight => outbox.push(packer.key(&weights), *coefficient, weight)?,
        }
    }
    Ok(())
}

/// Adds the terms of G(`system`), given the layerings of the partition into one block.
fn own_terms(
    (system, coefficient): &(System, i64),
    all: &Partition,
    terms: &Terms,
    outbox: &mut Outbox,
) -> Result<()> {
    let mut row_sums = [0; Formula::MAX_STATES];
    for step in &all.steps {
        members(step.layer).for_each(|p| row_sums[p] = system.sum(p, step.so_far));
        if step.weight != 0 {
            outbox.push(terms.key(row_sums), *coefficient, step.weight)?;
        }
    }
    Ok(())
}

/// The systems yet to be expanded, by number of states and then sizes.
type Pending = BTreeMap<(usize, Sizes), Sums>;

/// Expands the systems of one list of sizes, and returns the terms of their G.
fn expand(
    sizes: &Sizes,
    systems: &[(u64, i64)],
    pending: &mut Pending,
    watch: &Watch,
) -> Result<Terms> {
    let partitions = partitions(sizes);
    let place = |partition: &Partition| (partition.sizes.len(), partition.sizes.clone());
    for partition in partitions.iter().filter(|_| sizes.len() > 1) {
        pending.entry(place(partition)).or_default();
    }
    let packers: Vec<_> =
        partitions.iter().map(|partition| Packer::new(&partition.sizes)).collect();
    let longest = partitions.iter().map(|partition| partition.steps.len()).max().unwrap_or(1);
    let steps: usize = partitions.iter().map(|partition| partition.steps.len()).sum();
    let (mut terms, own) = (Terms::new(sizes), Sums::default());

    systems.par_chunks((8192 / longest).clamp(1, 512)).try_for_each_init(
        Outbox::default,
        |outbox, chunk| {
            let chunk: Vec<_> =
                chunk.iter().map(|&(key, c)| (System::unpack(sizes, key), c)).collect();
            for (partition, packer) in partitions.iter().zip(&packers) {
                if partition.blocks.len() == 1 {
                    chunk
                        .iter()
                        .try_for_each(|system| own_terms(system, partition, &terms, outbox))?;
                    outbox.deliver(&own)?;
                    continue;
                }
                let quotients = match large(&partition.sizes) {
                    1 => quotients::<1>,
                    2 => quotients::<2>,
                    3 => quotients::<3>,
                    4 => quotients::<4>,
                    _ => quotients::<5>,
                };
                chunk.iter().try_for_each(|system| quotients(system, partition, packer, outbox))?;
                outbox.deliver(&pending[&place(partition)])?;
                watch.advance(0)?;
            }
            watch.advance((chunk.len() * steps) as u64)
        },
    )?;
    terms.set(own.into_nonzero());

    // The quotient by one block has the product of a term's row sums as its weight.
    if let Some(single) = pending.get(&(1, vec![sizes.iter().sum()])) {
        let mut outbox = Outbox::default();
        for (nth, (row_sums, coefficient)) in terms.iter().enumerate() {
            outbox.push(row_sums.product::<u64>() - 1, coefficient, 1)?;
            if nth % 8192 == 0 {
                outbox.deliver(single)?;
            }
        }
        outbox.deliver(single)?;
    }
    Ok(terms)
}

/// About how many steps the descent from Uₙ takes. It only scales the progress bar.
fn expected_steps(n: usize) -> u64 {
    (0.0065 * 10.2f64.powi(n as i32)) as u64
}

/// H(Uₙ) as a sum of terms.
pub fn terms_of_uniform(n: usize, watch: &Watch) -> Result<Vec<Terms>> {
    watch.expect(expected_steps(n));
    let mut pending = Pending::new();
    let mut terms = vec![expand(&vec![1; n], &[(0, 1)], &mut pending, watch)?];
    while let Some(((_, sizes), sums)) = pending.pop_last() {
        terms.push(expand(&sizes, &sums.into_nonzero(), &mut pending, watch)?);
    }
    Ok(terms)
}
