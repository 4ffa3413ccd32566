//! The measures of a transducer, under the inputs that it has seen.

use super::chain::entropy;
use super::generator::Generator;
use crate::machine::Conditioning;

/// What an input counts for where it has an edge and no count.
const UNCOUNTED: f64 = 1e-9;

impl Conditioning {
    /// The process of the pairs, if each state gets its inputs in the shares of these `counts`, or else evenly.
    pub fn joint(self, mut transducer: Generator, counts: Option<&[f64]>) -> Generator {
        if self.is_none() {
            return transducer;
        }
        let (k, outputs) = (self.symbols(), self.outputs);
        for (state, edges) in transducer.edges.chunks_mut(k).enumerate() {
            let count = |symbol: usize| {
                edges[symbol].map(|_| counts.map_or(0.0, |all| all[state * k + symbol]))
            };
            // An input that comes after the output may depend on that.
            let weight = |input: usize, output: usize| {
                let own = self
                    .answers(input)
                    .filter(|symbol| !self.is_after || symbol % outputs == output);
                own.filter_map(count)
                    .reduce(|sum, more| sum + more)
                    .map_or(0.0, |sum| sum + UNCOUNTED)
            };
            let weights: Vec<_> =
                (0..k).map(|symbol| weight(symbol / outputs, symbol % outputs)).collect();
            let seen =
                |input| self.answers(input).map(|symbol| weights[symbol]).fold(0.0, f64::max);
            let all: f64 = (0..self.inputs).map(seen).sum();
            for (symbol, edge) in edges.iter_mut().enumerate() {
                let beside = weights.iter().skip(symbol % outputs).step_by(outputs);
                let total = if self.is_after { beside.sum() } else { all };
                edge.iter_mut().for_each(|(_, p)| *p *= weights[symbol] / total);
            }
        }
        transducer
    }

    /// The entropy of an output given the state and any input before it, in a `joint` process.
    pub fn entropy_rate(self, joint: &Generator, pi: &[f64]) -> f64 {
        if self.is_none() {
            return joint.entropy_rate(pi);
        }
        let of_state = |(state, share): (usize, &f64)| {
            let cells = self.sums(&joint.prediction(state));
            let of_row = |row: &[f64]| (entropy(row) - entropy(&[row.iter().sum()])).max(0.0);
            share * cells.chunks(self.outputs).map(of_row).sum::<f64>()
        };
        pi.iter().enumerate().map(of_state).sum()
    }

    /// That and the statistical complexity. The process must be strongly connected.
    pub fn measures(self, joint: &Generator) -> [f64; 2] {
        let pi = joint.stationary();
        [self.entropy_rate(joint, &pi), entropy(&pi)]
    }
}
