//! What the states of a fitted machine stand for.

use super::{Process, Source};
use crate::data::Pairs;
use crate::measure::chain::normalise;
use itertools::Itertools;

impl Process {
    /// The share of each state in the long run. Where states are left for good, the data say more, and
    /// this goes by their visits. It is None without either.
    pub(crate) fn shares(&self) -> Option<Vec<f64>> {
        if self.generator.table().is_strongly_connected() {
            return Source::from(self).stationary().ok();
        }
        let rows = self.observed.counts.as_ref()?.chunks(self.symbols.len());
        let mut visits = rows.map(|row| row.iter().sum::<f64>() + f64::EPSILON).collect_vec();
        normalise(&mut visits);
        Some(visits)
    }

    /// For each state the shortest word that always leads to it, as text, if one is found.
    pub(crate) fn histories(&self, shares: &[f64]) -> Vec<Option<String>> {
        let gap = if self.symbols.iter().all(|name| name.chars().count() == 1) { "" } else { " " };
        let text = |word: Vec<u8>| {
            word.iter()
                .map(|&symbol| Pairs::label(&self.symbols[usize::from(symbol)], self.pairs()))
                .join(gap)
        };
        self.generator.histories(shares).into_iter().map(|word| word.map(text)).collect()
    }
}
