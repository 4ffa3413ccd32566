//! How well a model predicts the data that it was fitted to.

use crate::Series;
use crate::infer::evidence::mixture::Evidence;
use crate::measure::generator::Generator;

/// A state that is less likely than this is forgotten, as long as another is left.
const NEGLIGIBLE: f64 = 1e-200;

/// The bits of surprise in the first symbol of a series, and in the others.
fn surprise(generator: &Generator, bits: &[f64], starts: &[f64], symbols: &[u8]) -> (f64, f64) {
    let mut belief: Vec<(usize, f64)> =
        starts.iter().copied().enumerate().filter(|start| start.1 > 0.0).collect();
    let (mut first, mut rest) = (0.0, 0.0);
    for (at, &symbol) in symbols.iter().enumerate() {
        let position = |state: usize| state * generator.symbols + usize::from(symbol);
        let surprise = if let [(state, _)] = &mut belief[..] {
            let taken = position(*state);
            *state = generator.edges[taken].map_or(*state, |edge| edge.0);
            bits[taken]
        } else {
            belief.retain_mut(|(state, p)| {
                let edge = generator.edges[position(*state)];
                edge.inspect(|&(target, chance)| (*state, *p) = (target, *p * chance)).is_some()
            });
            let total: f64 = belief.iter().map(|each| each.1).sum();
            belief.iter_mut().for_each(|each| each.1 /= total);
            belief.retain(|each| each.1 > NEGLIGIBLE);
            belief.sort_unstable_by_key(|each| each.0);
            belief.dedup_by(|later, earlier| {
                earlier.1 += if later.0 == earlier.0 { later.1 } else { 0.0 };
                later.0 == earlier.0
            });
            -total.log2()
        };
        *(if at == 0 { &mut first } else { &mut rest }) += surprise;
    }
    (first, rest)
}

/// The bits a symbol that the model needs for the data, each symbol being predicted from those
/// before it. The first of a series says more of its start than of the process, and is left out
/// unless there is no other.
pub fn loss(evidence: &Evidence, series: &Series) -> f64 {
    let (generator, starts) = (evidence.generator(), evidence.start_probabilities());
    let bits: Vec<f64> = evidence.probabilities().iter().map(|p| -p.log2()).collect();
    let each = series.parts().map(|part| surprise(&generator, &bits, &starts, part));
    let (first, rest) = each.fold((0.0, 0.0), |sum, more| (sum.0 + more.0, sum.1 + more.1));
    match series.symbols().len() - series.parts().len() {
        0 => first.abs() / series.parts().len() as f64,
        steps => rest.abs() / steps as f64,
    }
}
