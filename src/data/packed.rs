//! Series as the shards of an inference carry them. Any weights follow after.

use crate::Series;
use crate::machine::MAX_ALPHABET;
use crate::machine::limits::entry_bits;
use bitvec::{field::BitField, prelude::*};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

/// Symbols take as few bits each as their alphabet allows.
#[derive(Serialize, Deserialize)]
pub struct Packed {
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
    pub fn unpack(self, weights: Vec<u64>) -> Option<Series> {
        let k = Some(self.alphabet.len()).filter(|k| (1..=MAX_ALPHABET).contains(k))?;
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
        let each = self.lengths.iter().zip(&weights);
        let weighted: f64 = each.map(|(&length, &times)| length as f64 * times as f64).sum();
        let is_sound = symbols.len() == length
            && symbols.iter().all(|&symbol| usize::from(symbol) < k)
            && [0, ends.len()].contains(&weights.len())
            && !weights.contains(&0)
            && weighted <= Series::MAX_WEIGHTED_LENGTH as f64;
        is_sound.then_some(Series {
            symbols,
            ends,
            alphabet: self.alphabet,
            labels: Default::default(),
            pairs: None,
            weights,
            end: None,
            coding: None,
        })
    }
}
