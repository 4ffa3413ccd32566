//! Weighted systems, and their keys.
//!
//! In every quotient of Uₙ the states of size 1, the *singles*, are alike: each weight
//! to a single is 1, and all singles have one row of weights to the *large* states.
//! A weight w(p,q) is from 1 to s(q)^s(p), so a system is one mixed-radix number.

use itertools::Itertools;

/// The most large states: each has size 2 or more.
pub const MAX_LARGE: usize = super::Formula::MAX_STATES / 2;

/// The size of each state, descending.
pub type Sizes = Vec<u32>;

/// Weights to the large states: a row for each of those, then the row of the singles.
pub type Weights<const LARGE: usize> = [[u64; LARGE]; MAX_LARGE + 1];

/// A system's number, in 96 bits. Twelve states need 77, for 81¹².
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(Rust, packed(4))]
pub struct Key(u64, u32);

impl From<u128> for Key {
    fn from(number: u128) -> Self {
        Self(number as u64, (number >> 64) as u32)
    }
}

pub fn large(sizes: &[u32]) -> usize {
    sizes.iter().filter(|&&size| size > 1).count()
}

/// Each weight's row, column and radix, least significant first.
fn digits(sizes: &[u32]) -> impl Iterator<Item = (usize, usize, u64)> {
    let large = large(sizes);
    let rows = sizes.len().min(large + 1);
    (0..rows).cartesian_product(0..large).map(|(p, q)| (p, q, u64::from(sizes[q]).pow(sizes[p])))
}

type Places = [[u128; MAX_LARGE]; MAX_LARGE + 1];

/// Packs systems of given sizes, so that those equal up to relabelling get one key.
pub struct Packer {
    /// The place value of each weight, under each relabelling that keeps the sizes.
    places: Vec<Places>,
}

impl Packer {
    pub fn new(sizes: &[u32]) -> Self {
        let large = large(sizes);
        let keeps_sizes =
            |to: &Vec<usize>| to.iter().enumerate().all(|(p, &q)| sizes[p] == sizes[q]);
        let place_values = |to: Vec<usize>| {
            let mut places = Places::default();
            let mut place = 1;
            for (p, q, radix) in digits(sizes) {
                places[to.get(p).copied().unwrap_or(p)][to[q]] = place;
                place *= u128::from(radix);
            }
            assert!(place >> 96 == 0, "a key must fit");
            places
        };
        Self {
            places: (0..large).permutations(large).filter(keeps_sizes).map(place_values).collect(),
        }
    }

    #[inline(always)]
    pub fn key<const LARGE: usize>(&self, weights: &Weights<LARGE>) -> Key {
        let key = |places: &Places| {
            let mut key = 0;
            for p in 0..=LARGE {
                for q in 0..LARGE {
                    key += u128::from(weights[p][q] - 1) * places[p][q];
                }
            }
            key
        };
        self.places.iter().map(key).min().unwrap_or(0).into()
    }
}

/// A system, as the sum of w(p,q) over each set of states q.
pub struct System {
    states: usize,
    sums: Vec<u64>,
}

impl System {
    pub fn unpack(sizes: &[u32], key: Key) -> Self {
        let mut key = u128::from(key.0) | u128::from(key.1) << 64;
        let states = sizes.len();
        let large = large(sizes);
        let mut weights = [[1; super::Formula::MAX_STATES]; MAX_LARGE + 1];
        for (p, q, radix) in digits(sizes) {
            (weights[p][q], key) = ((key % u128::from(radix)) as u64 + 1, key / u128::from(radix));
        }
        let mut sums = vec![0; states << states];
        for (p, sums) in sums.chunks_mut(1 << states).enumerate() {
            for set in 1..sums.len() {
                sums[set] =
                    sums[set & (set - 1)] + weights[p.min(large)][set.trailing_zeros() as usize];
            }
        }
        Self { states, sums }
    }

    /// Σ w(p,q) over the states q in `set`.
    #[inline(always)]
    pub fn sum(&self, p: usize, set: u16) -> u64 {
        self.sums[p << self.states | usize::from(set)]
    }
}
