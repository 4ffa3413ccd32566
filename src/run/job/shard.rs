//! Splitting a job between machines. The split is part of the checkpoint format.

use crate::error::{Error, Result, fail};
use crate::machine::index::overlap;
use std::ops::{Range, RangeInclusive};
use std::{fmt, str::FromStr};

const MAX_SHARDS: u32 = 1_000_000;

/// The stripes that each shard gets. Work is very uneven over the indices, so it takes many.
const ROUNDS: RangeInclusive<u128> = 1 << 10..=1 << 16;

/// Within those limits, stripes have about this length: much shorter ones repeat work.
const STRIPE: u128 = 1 << 20;

/// One of M parts of a job, written `I/M` with I from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    pub(crate) const WHOLE: Self = Self { index: 0, count: 1 };

    /// Shard `index` of `count`, which may be up to a million.
    ///
    /// # Errors
    /// Unless `index` is below `count`, and that is within the limit.
    pub fn new(index: u32, count: u32) -> Result<Self> {
        if !(1..=MAX_SHARDS).contains(&count) {
            fail!(Argument, "the number of shards must be 1 to {MAX_SHARDS}, not {count}");
        }
        if index >= count {
            fail!(
                Argument,
                "there is no shard {index}/{count}: they are numbered 0 to {}",
                count - 1
            );
        }
        Ok(Self { index, count })
    }

    /// Which part this is, counted from 0.
    pub fn index(self) -> u32 {
        self.index
    }

    /// How many parts the job has.
    pub fn count(self) -> u32 {
        self.count
    }

    /// This shard's parts of `range`, which lies within `whole`, in order.
    ///
    /// `whole` is cut into rounds of M stripes. Each round is dealt from a different
    /// shard on, so that no period in the indices can favour one.
    pub(crate) fn stripes(
        self,
        whole: &Range<u128>,
        range: Range<u128>,
    ) -> impl Iterator<Item = Range<u128>> + use<> {
        let start = whole.start;
        let count = u128::from(self.count);
        let rounds = match count {
            1 => 1,
            _ => ((whole.end - start) / (count * STRIPE)).clamp(*ROUNDS.start(), *ROUNDS.end()),
        };
        let width = (whole.end - start).div_ceil(rounds * count).max(1);
        let period = width * count;
        ((range.start - start) / period..(range.end - start).div_ceil(period))
            .map(move |round| {
                // 2⁶⁴ over the golden ratio: its multiples spread as evenly as any can.
                let turn = (round as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
                let place = (u128::from(self.index) + ((u128::from(turn) * count) >> 64)) % count;
                let first = start + round * period + place * width;
                overlap(&(first..first + width), &range)
            })
            .filter(|stripe| !stripe.is_empty())
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers = text.split_once('/').map(|(i, m)| (i.trim().parse(), m.trim().parse()));
        let Some((Ok(index), Ok(count))) = numbers else {
            fail!(Argument, "{text:?} is not a shard: write I/M, such as 0/16");
        };
        Self::new(index, count)
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
