//! A machine as a Markov chain on its states.

/// A probability for each state; 0 past the last.
pub type Distribution = [f64; 16];

/// Scales `weights` to add up to 1.
#[inline(always)]
pub fn normalise(weights: &mut [f64]) {
    let sum: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= sum);
}

/// Fills in π, by Grassmann, Taksar and Heyman's elimination: it never subtracts, and needs no
/// aperiodicity. `flow` has the chance of each step, in rows of `width`, and is used up.
#[inline(always)]
pub fn eliminate(flow: &mut [f64], width: usize, pi: &mut [f64]) {
    for last in (1..pi.len()).rev() {
        let (earlier, rest) = flow.split_at_mut(last * width);
        let onward = &rest[..last];
        let leaving = 1.0 / onward.iter().sum::<f64>();
        // Passing over a zero changes no bit. It pays only where rows are long.
        for row in earlier.chunks_exact_mut(width).filter(|row| width <= 16 || row[last] > 0.0) {
            row[last] *= leaving;
            let through = row[last];
            row.iter_mut().zip(onward).for_each(|(to, more)| *to += through * more);
        }
    }
    pi[0] = 1.0;
    for state in 1..pi.len() {
        pi[state] = (0..state).map(|from| pi[from] * flow[from * width + state]).sum();
    }
    normalise(pi);
}

/// In bits.
pub fn entropy(probabilities: &[f64]) -> f64 {
    probabilities.iter().filter(|&&p| p > 0.0).fold(0.0, |sum, p| sum - p * p.log2())
}
