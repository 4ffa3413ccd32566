//! Series of symbols.

use crate::Coding;
use crate::error::brief;
use crate::machine::{limits::entry_bits, symbol};
use bitvec::{field::BitField, prelude::*};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

/// One or several non-empty series over at most 64 named symbols.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Series {
    pub(in crate::infer) symbols: Vec<u8>,
    /// Where each series ends, ascending.
    pub(in crate::infer) ends: Vec<usize>,
    pub(in crate::infer) alphabet: Vec<String>,
    /// For each series, or for none.
    pub(in crate::infer) groups: Vec<String>,
    /// The symbol that was put at the end of each, if any was.
    pub(crate) end: Option<u8>,
    pub(crate) coding: Option<Coding>,
}

/// So many of the first symbols are shown.
pub const SHOWN: usize = 8;

/// Says what some data hold. `first` are the names of the first symbols.
pub fn describe<'a>(
    length: usize,
    alphabet: &[String],
    first: impl Iterator<Item = &'a String>,
    parts: usize,
) -> String {
    format!(
        "{length} symbols over the alphabet {}, beginning {}, in {parts} series",
        alphabet.iter().map(|name| symbol::clipped(name)).format(", "),
        first.take(SHOWN).map(|name| symbol::clipped(name)).format(" ")
    )
}

impl Series {
    /// The most symbols in all: more than the longest human chromosome has.
    pub const MAX_LENGTH: usize = 300_000_000;
    /// The most series.
    pub const MAX_PARTS: usize = 5_000_000;

    /// The number of each symbol in turn, with the series end to end.
    pub fn symbols(&self) -> &[u8] {
        &self.symbols
    }

    /// Each series by itself.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
        let start = |nth: usize| nth.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.ends.iter().enumerate().map(move |(nth, &end)| &self.symbols[start(nth)..end])
    }

    /// Other series over the same alphabet. There is at least one, and none is empty.
    pub(crate) fn with_parts<'a>(&self, parts: impl IntoIterator<Item = &'a [u8]>) -> Self {
        let (mut symbols, mut ends) = (Vec::new(), Vec::new());
        for part in parts {
            symbols.extend_from_slice(part);
            ends.push(symbols.len());
        }
        Self {
            symbols,
            ends,
            alphabet: self.alphabet.clone(),
            groups: Vec::new(),
            end: self.end,
            coding: self.coding.clone(),
        }
    }

    /// The series and the position in it of one of [`Self::symbols`], all counted from 0.
    pub(crate) fn place_of(&self, at: usize) -> (usize, usize) {
        let nth = self.ends.partition_point(|&end| end <= at);
        (nth, at - nth.checked_sub(1).map_or(0, |before| self.ends[before]))
    }

    /// What stands before such a place, and the rest. None at the very beginning.
    pub(crate) fn split_at(&self, nth: usize, position: usize) -> Option<[Self; 2]> {
        let (head, tail) = self.parts().nth(nth)?.split_at(position);
        let before = self.parts().take(nth).chain((position > 0).then_some(head));
        let after = [tail].into_iter().chain(self.parts().skip(nth + 1));
        (nth + position > 0).then(|| [self.with_parts(before), self.with_parts(after)])
    }

    /// The same without the symbols that do not occur.
    pub(crate) fn with_own_symbols(mut self) -> Self {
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

    /// The group of each series, if they were read with
    /// [`SeriesFormat::group`](crate::SeriesFormat::group), and else nothing.
    pub fn groups(&self) -> &[String] {
        &self.groups
    }

    /// Each of those groups with its series, in the order in which they were met.
    pub fn by_group(&self) -> Vec<(String, Self)> {
        let members = self.groups.iter().zip(self.parts()).into_group_map();
        let set = |name: &String| (name.clone(), self.with_parts(members[name].iter().copied()));
        self.groups.iter().unique().map(set).collect()
    }

    /// A warning for each set of symbols that may be spellings of one.
    pub(crate) fn lookalikes(&self) -> Vec<String> {
        let sets = self.alphabet.iter().into_group_map_by(|name| symbol::look(name)).into_values();
        let warning = |set| {
            brief(format_args!(
                "the symbols {set:?} differ only in case, width or a final stop, and are kept apart"
            ))
        };
        sets.filter(|set| set.len() > 1).sorted().map(warning).collect()
    }

    /// How its symbols were made from measurements, if they were. Quantiles have become cuts.
    pub fn coding(&self) -> Option<&Coding> {
        self.coding.as_ref()
    }

    /// For symbols that were made from measurements beforehand.
    #[doc(hidden)]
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
        let first =
            self.parts().take(1).flatten().map(|&symbol| &self.alphabet[usize::from(symbol)]);
        f.write_str(&describe(self.symbols.len(), &self.alphabet, first, self.ends.len()))
    }
}

/// Symbols take as few bits each as their alphabet allows.
#[derive(Serialize, Deserialize)]
pub(crate) struct Packed {
    alphabet: Vec<String>,
    lengths: Vec<usize>,
    bits: Vec<u8>,
}

impl Packed {
    fn width(alphabet: &[String]) -> usize {
        entry_bits(alphabet.len().saturating_sub(1)).max(1)
    }

    pub fn new(series: &Series) -> Self {
        let width = Self::width(&series.alphabet);
        let mut bits = bitvec![u8, Lsb0; 0; width * series.symbols.len()];
        bits.chunks_mut(width)
            .zip(&series.symbols)
            .for_each(|(field, &symbol)| field.store_le(symbol));
        Self {
            alphabet: series.alphabet.clone(),
            lengths: series.parts().map(<[u8]>::len).collect(),
            bits: bits.into_vec(),
        }
    }

    /// None if this is no series.
    pub fn unpack(self) -> Option<Series> {
        let k = Some(self.alphabet.len()).filter(|k| (1..=symbol::MAX_ALPHABET).contains(k))?;
        let fields = self.bits.view_bits::<Lsb0>().chunks_exact(Self::width(&self.alphabet));
        let ends = self
            .lengths
            .iter()
            .scan(0usize, |end, &length| {
                *end = end.saturating_add(length);
                Some(*end)
            })
            .collect_vec();
        let length = *ends.last().filter(|_| !self.lengths.contains(&0))?;
        let symbols: Vec<u8> = fields.take(length).map(BitField::load_le).collect();
        let is_sound =
            symbols.len() == length && symbols.iter().all(|&symbol| usize::from(symbol) < k);
        is_sound.then_some(Series {
            symbols,
            ends,
            alphabet: self.alphabet,
            groups: Vec::new(),
            end: None,
            coding: None,
        })
    }
}
