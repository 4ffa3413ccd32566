//! A series of symbols.

use crate::error::{Result, fail};
use crate::machine::{limits::entry_bits, symbol};
use bitvec::{field::BitField, prelude::*};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// A non-empty series over at most 16 named symbols.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Series {
    symbols: Vec<u8>,
    alphabet: Vec<String>,
}

impl Series {
    /// From the name of each symbol in turn. Numbers are compared by value, so `1.0` is `1`.
    /// Symbols are numbered as in `alphabet`, or else in sorted order.
    pub fn new<S: AsRef<str>>(values: &[S], alphabet: Option<&[String]>) -> Result<Self> {
        let values = || values.iter().map(AsRef::as_ref).enumerate();
        Self::located(values, alphabet, |at| format!("position {at}"))
    }

    /// Like [`Self::new`]. Each value comes with a number that `place` turns into words.
    pub(crate) fn located<'a, I: Iterator<Item = (usize, &'a str)>>(
        values: impl Fn() -> I,
        alphabet: Option<&[String]>,
        place: impl Fn(usize) -> String,
    ) -> Result<Self> {
        let given = alphabet.map(|names| {
            names.iter().map(|name| symbol::spelling(name).into_owned()).collect_vec()
        });
        if let Some(names) = &given
            && (!(1..=16).contains(&names.len()) || !names.iter().all_unique())
        {
            fail!(Argument, "an alphabet has 1 to 16 different symbols, unlike {names:?}");
        }
        let (mut names, mut spellings) = (given.clone().unwrap_or_default(), FxHashMap::default());
        for (at, value) in values() {
            if spellings.contains_key(value) {
                continue;
            }
            let name = symbol::spelling(value).into_owned();
            if !names.contains(&name) {
                if symbol::is_missing(&name) {
                    fail!(
                        Data,
                        "{}: a value is missing ({value:?}); fill it in or cut the series there, or name it in the alphabet",
                        place(at)
                    );
                }
                if given.is_some() {
                    fail!(
                        Data,
                        "{}: {value:?} is not in the alphabet {}; add it there",
                        place(at),
                        names.join(",")
                    );
                }
                if names.len() == 16 {
                    fail!(
                        Data,
                        "{}: {value:?} is the 17th distinct value, and 16 symbols are the limit; \
                         discretize real-valued data first, such as by a threshold at the median",
                        place(at)
                    );
                }
                names.push(name.clone());
            }
            spellings.insert(value, name);
        }
        if spellings.is_empty() {
            fail!(Data, "the series is empty: give at least one symbol");
        }
        if given.is_none() {
            symbol::sort(&mut names);
        }
        let number = |name: &String| names.iter().take_while(|other| *other != name).count() as u8;
        let numbers: FxHashMap<_, _> =
            spellings.iter().map(|(&value, name)| (value, number(name))).collect();
        Ok(Self { symbols: values().map(|(_, value)| numbers[value]).collect(), alphabet: names })
    }

    /// The number of each symbol in turn.
    pub fn symbols(&self) -> &[u8] {
        &self.symbols
    }

    /// The name of each symbol.
    pub fn alphabet(&self) -> &[String] {
        &self.alphabet
    }
}

/// Symbols take as few bits each as their alphabet allows.
#[derive(Serialize, Deserialize)]
pub(crate) struct Packed {
    alphabet: Vec<String>,
    length: usize,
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
            length: series.symbols.len(),
            bits: bits.into_vec(),
        }
    }

    /// None if this is no series.
    pub fn unpack(self) -> Option<Series> {
        let k = Some(self.alphabet.len()).filter(|k| (1..=16).contains(k))?;
        let fields = self.bits.view_bits::<Lsb0>().chunks_exact(Self::width(&self.alphabet));
        let symbols: Vec<u8> = fields.take(self.length).map(BitField::load_le).collect();
        let is_sound = symbols.len() == self.length.max(1)
            && symbols.iter().all(|&symbol| usize::from(symbol) < k);
        is_sound.then_some(Series { symbols, alphabet: self.alphabet })
    }
}
