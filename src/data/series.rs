//! Series of symbols.

use crate::data::labels::{Label, Labels};
use crate::data::{Coding, Pairs, symbol};
use crate::error::{Location, Result, error};
use crate::message::{Message, message};
use crate::setting::SPLIT_AT_MISSING;
use itertools::Itertools;
use std::borrow::Cow;

/// One or several non-empty series over at most 64 named symbols.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Series {
    pub(crate) symbols: Vec<u8>,
    /// Where each series ends, ascending.
    pub(crate) ends: Vec<usize>,
    pub(crate) alphabet: Vec<String>,
    pub(crate) labels: Labels,
    /// How many times each series counts. It is empty if each counts once.
    pub(crate) weights: Vec<u64>,
    /// The symbol that was put at the end of each, if any was.
    pub(crate) end: Option<u8>,
    pub(crate) coding: Option<Coding>,
    pub(crate) pairs: Option<Pairs>,
}

/// The number of first symbols that are shown.
pub const SHOWN: usize = 8;

/// Says what some data hold. `first` are the names of the first symbols.
pub fn describe<'a>(
    length: usize,
    alphabet: &[String],
    first: impl Iterator<Item = &'a str>,
    parts: usize,
) -> String {
    format!(
        "{length} symbols over the alphabet {}, beginning {}, in {parts} series",
        alphabet.iter().map(|name| symbol::clipped(name)).format(", "),
        first
            .take(SHOWN)
            .map(|name| if name.is_empty() { "?".into() } else { symbol::clipped(name) })
            .format(" ")
    )
}

/// The name of a `symbol` of some series. That of a missing value is empty.
pub fn name_of(symbol: u8, names: &[String]) -> &str {
    names.get(usize::from(symbol)).map_or("", String::as_str)
}

/// The one of `numbers` that stands for `symbol`. A missing value stays one.
#[inline]
pub fn renumbered(symbol: u8, numbers: &[u8]) -> u8 {
    numbers.get(usize::from(symbol)).copied().unwrap_or(Series::MISSING)
}

pub fn unless_all_one(weights: Vec<u64>) -> Vec<u64> {
    if weights.iter().all(|&times| times == 1) { Vec::new() } else { weights }
}

impl Series {
    /// What [`Self::symbols`] has for a value that is missing. Only series that were read with
    /// [`SeriesFormat::keep_missing`](crate::SeriesFormat::keep_missing) have any.
    pub const MISSING: u8 = u8::MAX;
    /// The most symbols in all: more than the longest human chromosome has.
    pub const MAX_LENGTH: usize = 300_000_000;
    /// The most series.
    pub const MAX_PARTS: usize = 5_000_000;
    /// The most symbols if each counts as often as its weight says. A log evidence is then still
    /// good to about a hundredth.
    pub const MAX_WEIGHTED_LENGTH: u64 = 1_000_000_000_000;

    /// The number of each symbol in turn, with the series end to end.
    pub fn symbols(&self) -> &[u8] {
        &self.symbols
    }

    /// Each series by itself.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
        (0..self.ends.len()).map(|nth| self.part(nth))
    }

    pub(crate) fn part(&self, nth: usize) -> &[u8] {
        &self.symbols[self.places(nth)]
    }

    /// Where one of those stands among [`Self::symbols`].
    pub(crate) fn places(&self, nth: usize) -> std::ops::Range<usize> {
        nth.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[nth]
    }

    /// How many times each series counts, if they were read with
    /// [`SeriesFormat::weights`](crate::SeriesFormat::weights) and any counts more than once.
    /// Otherwise nothing.
    pub fn weights(&self) -> &[u64] {
        &self.weights
    }

    /// Each series, and how many times it counts.
    pub(crate) fn weighted(&self) -> impl ExactSizeIterator<Item = (&[u8], u64)> + Clone {
        let times = |nth| self.weights.get(nth).copied().unwrap_or(1);
        self.parts().enumerate().map(move |(nth, part)| (part, times(nth)))
    }

    /// Refuses missing values, for work that counts steps.
    pub(crate) fn check_none_missing(&self) -> Result<()> {
        let Some(at) = self.symbols.iter().position(|&symbol| symbol == Self::MISSING) else {
            return Ok(());
        };
        let (nth, position) = self.place_of(at);
        let error = error!(
            at Location::Position(position),
            "a value is missing; fill it in, or cut the series there with {SPLIT_AT_MISSING}";
            SPLIT_AT_MISSING
        );
        Err(error.in_series(nth))
    }

    /// The number of symbols, by weight.
    pub(crate) fn length(&self) -> usize {
        self.weighted().map(|(part, times)| part.len() * times as usize).sum()
    }

    /// The number of series, by weight.
    pub(crate) fn count(&self) -> usize {
        self.weighted().map(|(_, times)| times as usize).sum()
    }

    /// Other series over the same alphabet. There is at least one, and none is empty.
    pub(crate) fn with_parts<'a>(&self, parts: impl IntoIterator<Item = &'a [u8]>) -> Self {
        self.with_weighted(parts.into_iter().map(|part| (part, 1)))
    }

    /// The same with weights. A series of weight 0 is left out.
    pub(crate) fn with_weighted<'a>(&self, all: impl IntoIterator<Item = (&'a [u8], u64)>) -> Self {
        let (mut symbols, mut ends, mut weights) = (Vec::new(), Vec::new(), Vec::new());
        for (part, times) in all.into_iter().filter(|each| each.1 > 0) {
            symbols.extend_from_slice(part);
            ends.push(symbols.len());
            weights.push(times);
        }
        Self {
            symbols,
            ends,
            alphabet: self.alphabet.clone(),
            labels: Labels::default(),
            weights: unless_all_one(weights),
            end: self.end,
            coding: self.coding.clone(),
            pairs: self.pairs.clone(),
        }
    }

    /// The same where each is a piece of the part with that number, and keeps its label.
    pub(crate) fn with_pieces(&self, mut pieces: Vec<(usize, &[u8], u64)>) -> Self {
        pieces.retain(|&(_, _, times)| times > 0);
        let mut all = self.with_weighted(pieces.iter().map(|&(_, piece, times)| (piece, times)));
        let label = |nth| self.labels.each.get(nth).cloned().unwrap_or(Label::new(nth, None, None));
        all.labels.each = pieces.iter().map(|&(nth, ..)| label(nth)).collect();
        all.labels.are_alike = self.labels.are_alike;
        all
    }

    /// Each series as many times over as it counts, for what needs a place for every symbol.
    pub(crate) fn copies(&self) -> impl Iterator<Item = &[u8]> {
        self.weighted().flat_map(|(part, times)| std::iter::repeat_n(part, times as usize))
    }

    /// The same series with their weights scaled down, to about `length` symbols or to as many as
    /// are held. Each still counts at least once.
    pub(crate) fn thinned(&self, length: usize) -> Cow<'_, Self> {
        let scale = length.max(self.symbols.len()) as f64 / self.length() as f64;
        if scale >= 1.0 {
            return Cow::Borrowed(self);
        }
        let fewer = |(part, times)| (part, (times as f64 * scale).ceil() as u64);
        Cow::Owned(Self {
            labels: self.labels.clone(),
            ..self.with_weighted(self.weighted().map(fewer))
        })
    }

    /// The series and the position in it of one of [`Self::symbols`], all counted from 0.
    pub(crate) fn place_of(&self, at: usize) -> (usize, usize) {
        let nth = self.ends.partition_point(|&end| end <= at);
        (nth, at - self.places(nth).start)
    }

    /// Each series that has any of these `places` among [`Self::symbols`], with those of them that it has.
    pub(crate) fn within(
        &self,
        places: std::ops::Range<usize>,
    ) -> impl DoubleEndedIterator<Item = (&[u8], std::ops::Range<usize>)> + Clone {
        (self.place_of(places.start).0..=self.place_of(places.end - 1).0).map(move |nth| {
            let own = self.places(nth);
            (
                self.part(nth),
                own.start.max(places.start) - own.start..own.end.min(places.end) - own.start,
            )
        })
    }

    /// The same without the symbols that do not occur, unless they are pairs.
    pub(crate) fn with_own_symbols(mut self) -> Self {
        if self.pairs.is_some() {
            return self;
        }
        let mut occurs = vec![false; self.alphabet.len()];
        self.symbols.iter().for_each(|&symbol| occurs[usize::from(symbol)] = true);
        let number = |symbol| occurs[..symbol].iter().map(|&is| u8::from(is)).sum();
        let numbers: Vec<u8> = (0..occurs.len()).map(number).collect();
        self.symbols.iter_mut().for_each(|symbol| *symbol = numbers[usize::from(*symbol)]);
        self.end = self.end.map(usize::from).filter(|&end| occurs[end]).map(|end| numbers[end]);
        let mut occurs = occurs.iter();
        self.alphabet.retain(|_| occurs.next() == Some(&true));
        self
    }

    /// A warning for each set of symbols that may be spellings of one.
    pub(crate) fn lookalikes(&self) -> Vec<Message> {
        let sides = self.pairs().map_or(vec![&self.alphabet], |it| vec![&it.outputs, &it.inputs]);
        let sets = sides.into_iter().flat_map(|names| {
            names.iter().into_group_map_by(|name| symbol::look(name)).into_values()
        });
        let warning = |set| {
            message!(
                "the symbols {set:?} differ only in case, width or a final stop, and are kept apart"
            )
        };
        sets.filter(|set| set.len() > 1).sorted().map(warning).collect()
    }

    /// How its symbols were made from measurements, if they were. Quantiles have become cuts.
    pub fn coding(&self) -> Option<&Coding> {
        self.coding.as_ref()
    }

    /// For symbols that were made from measurements beforehand.
    pub fn with_coding(self, coding: Option<Coding>) -> Self {
        Self { coding: coding.or(self.coding), ..self }
    }

    /// The name of each symbol.
    pub fn alphabet(&self) -> &[String] {
        &self.alphabet
    }
}

/// Says what it holds: its length, its alphabet, its first symbols and the number of its parts.
impl std::fmt::Display for Series {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let first = self.parts().take(1).flatten().map(|&symbol| name_of(symbol, &self.alphabet));
        f.write_str(&describe(self.length(), &self.alphabet, first, self.count()))?;
        self.pairs.iter().try_for_each(|_| f.write_str(", each written output|input"))
    }
}
