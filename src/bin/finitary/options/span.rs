//! A range of whole numbers, as it is typed.

use finitary::{Error, Result};
use std::{ops::RangeInclusive, str::FromStr};

/// `A`, `A..B` or `A..=B`, where either end may be left out.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub from: Option<u128>,
    /// Excluded.
    pub to: Option<u128>,
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |part: &str| match part.trim().replace('_', "") {
            digits if digits.is_empty() => Ok(None),
            digits => digits
                .parse::<u128>()
                .map(Some)
                .map_err(|_| "write A, A..B or A..=B, in whole numbers".to_string()),
        };
        let (from, to) =
            text.split_once("..").map_or((text, format!("={text}")), |(a, b)| (a, b.into()));
        let to = match to.strip_prefix('=') {
            Some(last) => Some(number(last)?.ok_or("a number is missing")?.saturating_add(1)),
            None => number(&to)?,
        };
        Ok(Self { from: number(from)?, to })
    }
}

impl Span {
    /// As sizes. An open end is `least` or `most`.
    pub fn sizes(self, least: usize, most: usize) -> Result<RangeInclusive<usize>> {
        let size = |number: u128| usize::try_from(number).unwrap_or(usize::MAX);
        let from = self.from.map_or(least, size);
        match self.to.map(size) {
            Some(to) if to <= from => Err(Error::Argument(format!(
                "the range from {from} to {} is empty",
                to as i128 - 1
            ))),
            to => Ok(from..=to.map_or(most.max(from), |to| to - 1)),
        }
    }
}
