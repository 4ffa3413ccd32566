//! Coefficients by key, which many threads add to.

use crate::error::{Error, Result};
use rayon::slice::ParallelSliceMut;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::hash_map::Entry;
use std::hash::{BuildHasher, Hash};
use std::sync::{Mutex, PoisonError};

/// The maps for the pool of threads that calls this, a power of two. With more, threads would meet
/// less often, and each delivery would take more locks.
fn locks() -> usize {
    (2 * rayon::current_num_threads()).next_power_of_two().clamp(16, 512)
}

/// It is aligned to 32 bits, so that it needs no padding beside a key of 96.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
struct Coefficient(i64);

/// Several maps, so that threads seldom meet.
pub struct Sums<K>(Vec<Mutex<FxHashMap<K, Coefficient>>>);

/// Contributions on their way to some [`Sums`].
pub struct Outbox<K>(Vec<Vec<(K, i64)>>);

impl<K> Default for Sums<K> {
    fn default() -> Self {
        Self((0..locks()).map(|_| Default::default()).collect())
    }
}

impl<K> Default for Outbox<K> {
    fn default() -> Self {
        Self((0..locks()).map(|_| Vec::new()).collect())
    }
}

fn overflow() -> Error {
    Error::Mismatch("a coefficient of the formula overflowed".into())
}

impl<K: Hash + Eq> Outbox<K> {
    #[inline(always)]
    pub fn push(&mut self, key: K, coefficient: i64, weight: i64) -> Result<()> {
        let lock = (FxBuildHasher.hash_one(&key) >> 40) as usize & (self.0.len() - 1);
        self.0[lock].push((key, coefficient.checked_mul(weight).ok_or_else(overflow)?));
        Ok(())
    }

    pub fn deliver(&mut self, sums: &Sums<K>) -> Result<()> {
        let locks = self.0.len();
        assert_eq!(locks, sums.0.len(), "both belong to one pool of threads");
        let first = rayon::current_thread_index().unwrap_or(0) * (locks / 2 + 1);
        for lock in (first..first + locks).map(|lock| lock & (locks - 1)) {
            if self.0[lock].is_empty() {
                continue;
            }
            let mut map = sums.0[lock].lock().unwrap_or_else(PoisonError::into_inner);
            for (key, more) in self.0[lock].drain(..) {
                // Half of all coefficients cancel, and keeping them would double the memory.
                match map.entry(key) {
                    Entry::Vacant(new) => drop(new.insert(Coefficient(more))),
                    Entry::Occupied(mut old) => {
                        match { old.get().0 }.checked_add(more).ok_or_else(overflow)? {
                            0 => drop(old.remove()),
                            sum => old.get_mut().0 = sum,
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

impl<K: Copy + Ord + Send> Sums<K> {
    /// By ascending key. Neighbours then have quotients in common, which the cache still holds.
    pub fn into_nonzero(self) -> Vec<(K, i64)> {
        let maps: Vec<_> = self
            .0
            .into_iter()
            .map(|map| map.into_inner().unwrap_or_else(PoisonError::into_inner))
            .collect();
        let mut entries = Vec::with_capacity(maps.iter().map(FxHashMap::len).sum());
        entries.extend(maps.into_iter().flatten().map(|(key, sum)| (key, sum.0)));
        entries.par_sort_unstable_by_key(|entry| entry.0);
        entries
    }
}
