//! The symbols that some data have, and the number of each.

use super::symbol;
use crate::error::{Result, fail};
use crate::machine::MAX_ALPHABET;
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// The spellings that are remembered. A number has endless ones.
const MAX_SPELLINGS: usize = 1 << 10;

/// Symbols are numbered as the user gave them, or else as they are met.
pub struct Alphabet {
    pub names: Vec<String>,
    pub is_given: bool,
    /// Whether `1.1` and `1.10` are two symbols.
    pub are_codes: bool,
    /// Where each that was not given first stood, and how it was written there.
    pub first_met: Vec<(usize, String)>,
    spellings: FxHashMap<Box<str>, u8>,
    /// The same for values of one byte, which most are.
    bytes: [Option<u8>; 256],
}

impl Alphabet {
    pub fn new(given: Option<&[String]>) -> Result<Self> {
        let names = symbol::spellings(given.unwrap_or_default());
        let is_sound = (1..=MAX_ALPHABET).contains(&names.len()) && names.iter().all_unique();
        if given.is_some() && !is_sound {
            fail!(
                Argument,
                "an alphabet has 1 to {MAX_ALPHABET} different symbols, unlike {names:?}"
            );
        }
        Ok(Self {
            are_codes: symbol::are_codes(names.iter().map(String::as_str)),
            names,
            is_given: given.is_some(),
            first_met: Vec::new(),
            spellings: FxHashMap::default(),
            bytes: [None; 256],
        })
    }

    /// The number of a `value` that was spelled just so before.
    #[inline]
    pub fn remembered(&self, value: &str) -> Option<u8> {
        match value.as_bytes() {
            &[byte] => self.bytes[usize::from(byte)],
            _ => self.spellings.get(value).copied(),
        }
    }

    pub fn number_of(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| known == name)
    }

    /// The earlier value that differs from this one only by zeros at its end, unless codes are allowed.
    pub fn twin_of(&self, value: &str) -> Option<&str> {
        let mut written = self.first_met.iter().map(|first| first.1.as_str());
        written.find(|known| !self.are_codes && symbol::are_twins(known, value))
    }

    /// From now on fractions are named as they are written, and so are those that were met.
    pub fn take_as_codes(&mut self) {
        self.are_codes = true;
        for (name, (_, written)) in self.names.iter_mut().zip(&self.first_met) {
            *name = symbol::spelling_among(written, true).into();
        }
    }

    /// The number of `value`, which stands `at` some place. None if it is new, and there is no room.
    pub fn add(&mut self, value: &str, at: usize) -> Option<u8> {
        let name = symbol::spelling_among(value, self.are_codes);
        let number = self.number_of(&name).unwrap_or(self.names.len());
        if number == self.names.len() {
            if self.is_given || number == MAX_ALPHABET {
                return None;
            }
            self.names.push(name.into());
            self.first_met.push((at, value.into()));
        }
        if let &[byte] = value.as_bytes() {
            self.bytes[usize::from(byte)] = Some(number as u8);
        } else if self.spellings.len() < MAX_SPELLINGS {
            self.spellings.insert(value.into(), number as u8);
        }
        Some(number as u8)
    }

    /// The names in their final order.
    pub fn ordered(&self) -> Vec<String> {
        let mut names = self.names.clone();
        if !self.is_given {
            symbol::sort(&mut names);
        }
        names
    }
}
