//! Unrolls the recursion for H, from Uₙ down through its quotients.
//!
//! Systems are met in order of falling number of states, so each has its whole
//! coefficient before it is expanded. None of this depends on k or z.

use super::layering::{Partition, partitions};
use super::sums::{Outbox, Sums};
use super::system::{Key, Packer, Sizes, System, Weights, large};
use super::terms::Terms;
use super::{Formula, Monitor};
use crate::error::Result;
use crate::machine::members;
use rayon::prelude::*;
use std::collections::BTreeMap;

const DEPTHS: usize = Formula::MAX_STATES + 1;

/// Results are delivered after about `STEPS_PER_CHUNK` steps, or `LONGEST_CHUNK` systems at most.
/// More would take the locks less often, and let the outbox outgrow the cache.
const STEPS_PER_CHUNK: usize = 8192;
const LONGEST_CHUNK: usize = 512;

/// Adds the quotient of `system` by each layering of `partition`, which has `LARGE` large blocks.
fn quotients<const LARGE: usize>(
    (system, coefficient): &(System, i64),
    partition: &Partition,
    packer: &Packer,
    outbox: &mut Outbox<Key>,
) -> Result<()> {
    let columns: [u16; LARGE] = std::array::from_fn(|q| partition.blocks[q]);
    // All blocks of one state get the same row of weights, so only the first is worked out.
    // `speakers` are the states of that block and of the large ones.
    let mut row_of = [0; 16];
    let mut speakers = 0;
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

/// Adds the terms of T(`system`), given the layerings of the partition into one block.
fn own_terms(
    (system, coefficient): &(System, i64),
    all: &Partition,
    terms: &Terms,
    outbox: &mut Outbox<u64>,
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
type Pending = BTreeMap<(usize, Sizes), Sums<Key>>;

/// Expands the systems of one list of sizes, and returns the terms of their T.
fn expand(
    sizes: &Sizes,
    systems: &[(Key, i64)],
    pending: &mut Pending,
    watch: &Monitor,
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
    let mut terms = Terms::new(sizes);
    let own = Sums::default();

    systems.par_chunks((STEPS_PER_CHUNK / longest).clamp(1, LONGEST_CHUNK)).try_for_each_init(
        <(Outbox<Key>, Outbox<u64>)>::default,
        |(outbox, own_outbox), chunk| {
            let chunk: Vec<_> =
                chunk.iter().map(|&(key, c)| (System::unpack(sizes, key), c)).collect();
            for (partition, packer) in partitions.iter().zip(&packers) {
                if partition.blocks.len() == 1 {
                    chunk
                        .iter()
                        .try_for_each(|system| own_terms(system, partition, &terms, own_outbox))?;
                    own_outbox.deliver(&own)?;
                    continue;
                }
                let quotients = match large(&partition.sizes) {
                    1 => quotients::<1>,
                    2 => quotients::<2>,
                    3 => quotients::<3>,
                    4 => quotients::<4>,
                    5 => quotients::<5>,
                    _ => quotients::<6>,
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
            outbox.push(u128::from(row_sums.product::<u64>() - 1).into(), coefficient, 1)?;
            if nth % STEPS_PER_CHUNK == 0 {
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
pub fn terms_of_uniform(n: usize, watch: &Monitor) -> Result<Vec<Terms>> {
    watch.expect(expected_steps(n));
    let mut pending = Pending::new();
    let mut terms = vec![expand(&vec![1; n], &[(0.into(), 1)], &mut pending, watch)?];
    while let Some(((_, sizes), sums)) = pending.pop_last() {
        terms.push(expand(&sizes, &sums.into_nonzero(), &mut pending, watch)?);
    }
    Ok(terms)
}
