//! The ways in which measurements become symbols.

use super::symbol::number;
use crate::error::{Error, Result, error, fail};
use crate::machine::MAX_ALPHABET;
use crate::setting::{CUT, EVENTS, ORDINAL, QUANTILES};
use itertools::Itertools;
use std::{fmt, str::FromStr};

/// Longer patterns are hardly ever as few as an alphabet's symbols.
const LONGEST_PATTERN: usize = 8;

/// How real numbers become symbols. It prints and parses as `cut 0.5 1.5`, `ordinal 3` and so on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Coding {
    /// A value's symbol is the number of these thresholds that it reaches. They ascend.
    Cuts(Vec<f64>),
    /// The cuts that make this number of bins equally full, as far as ties allow.
    Quantiles(usize),
    /// The order of the values in each window of this length, as their places from the least to the
    /// greatest.
    Ordinal(usize),
    /// The values are times. Each slot of this width is 1 if it has an event, and else 0.
    Events(f64),
}

/// One that has passed `check` has no NaN.
impl Eq for Coding {}

impl Coding {
    pub(crate) fn check(&self) -> Result<()> {
        match self {
            Self::Cuts(cuts)
                if !(1..MAX_ALPHABET).contains(&cuts.len())
                    || !cuts.is_sorted_by(|a, b| a < b)
                    || !cuts.iter().all(|cut| cut.is_finite()) =>
            {
                fail!(
                    Settings,
                    "{CUT} takes 1 to {} numbers that ascend, unlike {cuts:?}",
                    MAX_ALPHABET - 1; CUT
                )
            }
            Self::Quantiles(bins) if !(2..=MAX_ALPHABET).contains(bins) => {
                fail!(Settings, "{QUANTILES} must be 2 to {MAX_ALPHABET}, not {bins}"; QUANTILES)
            }
            Self::Ordinal(length) if !(2..=LONGEST_PATTERN).contains(length) => {
                fail!(
                    Settings,
                    "{ORDINAL} must be 2 to {LONGEST_PATTERN}, not {length}";
                    ORDINAL
                )
            }
            Self::Events(width) if !(width.is_finite() && *width > 0.0) => {
                fail!(
                    Settings,
                    "{EVENTS} is the width of a slot, and must be positive, not {width}";
                    EVENTS
                )
            }
            _ => Ok(()),
        }
    }

    /// The one that a user has chosen among the four options, if any.
    ///
    /// # Errors
    /// If there are several.
    pub fn chosen(
        cuts: Option<Vec<f64>>,
        quantiles: Option<usize>,
        ordinal: Option<usize>,
        events: Option<f64>,
    ) -> Result<Option<Self>> {
        let given = [
            cuts.map(Self::Cuts),
            quantiles.map(Self::Quantiles),
            ordinal.map(Self::Ordinal),
            events.map(Self::Events),
        ];
        let several = |_| {
            error!(
                Settings,
                "give just one of {CUT}, {QUANTILES}, {ORDINAL} and {EVENTS}";
                CUT, QUANTILES, ORDINAL, EVENTS
            )
        };
        given.into_iter().flatten().at_most_one().map_err(several)
    }

    /// What it does, in words.
    pub(crate) fn meaning(&self) -> String {
        match self {
            Self::Cuts(cuts) => format!(
                "the values are cut at {}; the symbols count the cuts that each reaches",
                cuts.iter().join(", ")
            ),
            Self::Quantiles(bins) => format!("the values are cut into {bins} equally full bins"),
            Self::Ordinal(length) => format!(
                "each symbol is the order of {length} values; these overlap, which is a memory of its own"
            ),
            Self::Events(width) => {
                format!("each symbol is a slot of width {width}, and 1 if that has an event")
            }
        }
    }
}

impl fmt::Display for Coding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cuts(cuts) => {
                write!(f, "cut {}", cuts.iter().map(|cut| format!("{cut:?}")).join(" "))
            }
            Self::Quantiles(bins) => write!(f, "quantiles {bins}"),
            Self::Ordinal(length) => write!(f, "ordinal {length}"),
            Self::Events(width) => write!(f, "events {width:?}"),
        }
    }
}

impl FromStr for Coding {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = text.split_once(' ').and_then(|(kind, rest)| match kind {
            "cut" => rest.split_whitespace().map(number).collect::<Option<_>>().map(Self::Cuts),
            "quantiles" => rest.parse().ok().map(Self::Quantiles),
            "ordinal" => rest.parse().ok().map(Self::Ordinal),
            "events" => number(rest).map(Self::Events),
            _ => None,
        });
        match found.filter(|coding| coding.check().is_ok()) {
            Some(coding) => Ok(coding),
            None => fail!(Data, "{text:?} is no coding, such as \"cut 0.5 1.5\" or \"ordinal 3\""),
        }
    }
}
