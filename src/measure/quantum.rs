//! The memory of the quantum model of a process.

use super::{chain::entropy, generator::Generator, pairs::pair_number};
use nalgebra::DMatrix;

/// There is an unknown for each pair of states, and solving takes seconds at this size.
const MAX_STATES: usize = 64;

/// The overlap of the futures of each pair of states. None if two states are equivalent.
///
/// Let a pair step on each symbol with the chance √(P(a|p)·P(a|q)), and be lost otherwise. Its
/// overlap is the chance that it ends by merging. The pairs are eliminated as the states of a
/// chain are for its stationary distribution. That never subtracts, so rare edges keep their digits.
fn overlaps(generator: &Generator) -> Option<Vec<f64>> {
    // A row has these two columns, and then one for each pair.
    const LOST: usize = 0;
    const MERGED: usize = 1;
    const ENDS: usize = 2;
    let n = generator.states();
    let pairs = n * (n - 1) / 2;
    let width = ENDS + pairs;
    let mut flow = vec![0.0; pairs * width];
    for (p, q) in (1..n).flat_map(|q| (0..q).map(move |p| (p, q))) {
        let row = &mut flow[pair_number(p, q) * width..][..width];
        for ((s, ours), (t, theirs)) in generator.common_edges(p, q) {
            row[if s == t { MERGED } else { ENDS + pair_number(s, t) }] += (ours * theirs).sqrt();
        }
        let root = |edge: &Option<(usize, f64)>| edge.map_or(0.0, |(_, p)| p.sqrt());
        let gaps = generator.row(p).iter().zip(generator.row(q)).map(|(a, b)| root(a) - root(b));
        row[LOST] = gaps.map(|gap| gap * gap / 2.0).sum();
    }
    for last in (0..pairs).rev() {
        let (earlier, rest) = flow.split_at_mut(last * width);
        let onward = &mut rest[..ENDS + last];
        let leaving = Some(onward.iter().sum::<f64>()).filter(|&sum| sum > 0.0)?;
        onward.iter_mut().for_each(|chance| *chance /= leaving);
        for row in earlier.chunks_mut(width).filter(|row| row[ENDS + last] > 0.0) {
            let through = row[ENDS + last];
            row.iter_mut().zip(&*onward).for_each(|(to, more)| *to += through * more);
        }
    }
    let mut overlaps = Vec::with_capacity(pairs);
    for row in flow.chunks(width) {
        let later: f64 =
            row[ENDS..].iter().zip(&overlaps).map(|(chance, overlap)| chance * overlap).sum();
        overlaps.push(row[MERGED] + later);
    }
    Some(overlaps)
}

/// The entropy of the eigenvalues of √(π(p)π(q))·c(p,q), where c holds the overlaps of the
/// states' futures. None if there are too many states.
pub fn complexity(generator: &Generator, pi: &[f64]) -> Option<f64> {
    let n = Some(pi.len()).filter(|&n| n <= MAX_STATES)?;
    let overlaps = overlaps(generator)?;
    let entry = |p: usize, q: usize| {
        if p == q { pi[p] } else { (pi[p] * pi[q]).sqrt() * overlaps[pair_number(p, q)] }
    };
    Some(entropy(DMatrix::from_fn(n, n, entry).symmetric_eigenvalues().as_slice()))
}
