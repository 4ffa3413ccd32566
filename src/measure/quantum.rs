//! The memory of the quantum model of a process.

use super::{chain::entropy, generator::Generator};
use nalgebra::{DMatrix, DVector};

/// There is an unknown for each pair of states, and solving takes seconds at this size.
const MAX_STATES: usize = 64;

/// The entropy of the eigenvalues of √(π(p)π(q))·c(p,q), where c holds the overlaps of the
/// states' futures. None if there are too many states.
pub fn complexity(generator: &Generator, pi: &[f64]) -> Option<f64> {
    let n = Some(pi.len()).filter(|&n| n <= MAX_STATES)?;
    if n == 1 {
        return Some(0.0);
    }
    let (pairs, number) =
        (n * (n - 1) / 2, |p: usize, q: usize| p.max(q) * (p.max(q) - 1) / 2 + p.min(q));
    let (mut system, mut merging) = (DMatrix::<f64>::identity(pairs, pairs), DVector::zeros(pairs));
    for (p, q) in (1..n).flat_map(|q| (0..q).map(move |p| (p, q))) {
        for ((s, ours), (t, theirs)) in generator.common_edges(p, q) {
            if s == t {
                merging[number(p, q)] += (ours * theirs).sqrt();
            } else {
                system[(number(p, q), number(s, t))] -= (ours * theirs).sqrt();
            }
        }
    }
    let overlaps = system.lu().solve(&merging)?;
    let entry = |p: usize, q: usize| {
        if p == q { pi[p] } else { (pi[p] * pi[q]).sqrt() * overlaps[number(p, q)] }
    };
    Some(entropy(DMatrix::from_fn(n, n, entry).symmetric_eigenvalues().as_slice()))
}
