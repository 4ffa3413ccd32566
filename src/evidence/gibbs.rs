//! Sampling the starts of several series, where they are too many to sum over.
//!
//! A variational bound takes the starts for better known than they are. Its posterior is too
//! narrow, and it underrates the topologies whose starts are uncertain. Intervals must do neither.

use super::mixture::{PathCounts, log_sum};
use super::starts::{StartChoices, log_weight};
use crate::measure::dirichlet;
use crate::platform::Portable;
use crate::random::Stream;
use itertools::Itertools;
use rand_distr::{Binomial, Distribution};

/// The steps that are thrown away at first. The sampler soon forgets where it began.
pub const BURN_IN: usize = 20;

/// The steps of the sampler in an estimate of the evidence, which weighs two draws for each. It is
/// then good to some tenths of a nat, while the bound can be off by several.
const STEPS: usize = 48;

impl StartChoices {
    /// The logarithms of edge and start probabilities that are drawn given `uses`.
    fn draw_logs(&self, uses: &PathCounts, random: &mut Stream) -> PathCounts {
        let mut logs = PathCounts {
            edges: uses.draw(&self.table, self.prior, random),
            starts: uses.starts.iter().map(|times| 1.0 + times).collect(),
        };
        for group in self.starts.groups.iter().filter(|group| !group.is_empty()) {
            dirichlet::draw(&mut logs.starts[group.clone()], random);
        }
        logs.edges
            .iter_mut()
            .chain(&mut logs.starts)
            .filter(|p| **p > 0.0)
            .for_each(|p| *p = p.portable_ln());
        logs
    }

    /// One step of Gibbs's sampler: it draws probabilities given `old`, and then starts given those.
    pub fn redrawn(&self, old: &PathCounts, random: &mut Stream) -> PathCounts {
        let logs = self.draw_logs(old, random);
        let (mut new, mut scores) = (self.sure.clone(), Vec::new());
        for (paths, times) in &self.open {
            scores.clear();
            scores.extend(paths.iter().map(|path| log_weight(path, &logs)));
            let total = log_sum(scores.iter().copied());
            let mut left = *times;
            let mut rest = 1.0;
            // Each path takes its share of the series that the paths before it have left.
            for (nth, (path, score)) in paths.iter().zip(&scores).enumerate() {
                let share = (score - total).portable_exp();
                let taken = match Binomial::new(left, share / rest) {
                    Ok(binomial) if nth + 1 < paths.len() => binomial.sample(&mut random.0),
                    _ => left,
                };
                new.add(path, taken as f64);
                (left, rest) = (left - taken, rest - share);
                if left == 0 {
                    break;
                }
            }
        }
        new
    }

    /// The passes over the paths that [`Self::estimate`] takes.
    pub fn passes_of_estimate(&self) -> usize {
        BURN_IN * self.table.states() + 3 * STEPS
    }

    /// The log evidence, by importance sampling. The probabilities are drawn from a mixture of
    /// their posteriors given some sampled starts, with a chain from each beginning.
    pub fn estimate(&self, random: &mut Stream) -> f64 {
        let beginnings = self.beginnings().collect_vec();
        let mut mixture = Vec::new();
        let each = STEPS.div_ceil(beginnings.len().max(1));
        for mut uses in beginnings {
            for step in 0..BURN_IN + each {
                uses = self.redrawn(&uses, random);
                if step >= BURN_IN {
                    mixture.push((uses.clone(), self.log_probability(&uses)));
                }
            }
        }
        let dot = |uses: &PathCounts, logs: &PathCounts| -> f64 {
            let pairs =
                uses.edges.iter().zip(&logs.edges).chain(uses.starts.iter().zip(&logs.starts));
            pairs.map(|(times, log)| times * log).sum()
        };
        let log_mean =
            |logs: Vec<f64>| log_sum(logs.iter().copied()) - (logs.len() as f64).portable_ln();
        let weigh = |(uses, _): &(PathCounts, f64)| {
            let logs = self.draw_logs(uses, random);
            let open = self.open.iter().map(|(paths, times)| {
                *times as f64 * log_sum(paths.iter().map(|path| log_weight(path, &logs)))
            });
            // A posterior over the prior is the likelihood over the evidence.
            let density =
                log_mean(mixture.iter().map(|(uses, log)| dot(uses, &logs) - log).collect());
            dot(&self.sure, &logs) + open.sum::<f64>() - density
        };
        log_mean(mixture.iter().chain(&mixture).map(weigh).collect())
    }
}

#[cfg(test)]
mod tests {
    use crate::evidence::{corpus::Corpus, polya::EdgePrior};
    use crate::{Series, Topology, random::Stream};

    #[test]
    fn the_estimate_is_close_to_the_sum_over_all_starts() {
        let lines = ["0101", "1010", "0111", "1011", "0100", "0001", "1010", "1110"];
        let series = Series::several(
            &lines.map(|line| line.split_inclusive(|_| true).collect::<Vec<_>>()),
            None,
        )
        .unwrap();
        // In a chain, the state is open only before the first symbol.
        for (name, is_before) in [("n2_k2_id40", false), ("n2_k2_id14", true), ("n2_k2_id31", true)]
        {
            let table = name.parse::<Topology>().unwrap().dfa().table();
            let choices = Corpus::new(&series, series.boundaries(is_before), 2)
                .choices(&table, EdgePrior::plain(1.0, 2))
                .unwrap();
            let estimate = choices.estimate(&mut Stream::new(1, 0));
            let exact = choices.evidence();
            assert!(
                exact.is_exact && (estimate - exact.log).abs() < 0.25,
                "{name}: {estimate}, {}",
                exact.log
            );
        }
    }
}
