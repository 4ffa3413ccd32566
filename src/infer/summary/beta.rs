//! The Beta distribution, which is the posterior of one edge's probability.

use statrs::function::beta::{beta_reg, ln_beta};

/// The normal distribution's 97.5% quantile.
const NORMAL: f64 = 1.959_963_984_540_054;

/// With both parameters past this, the distribution function converges too slowly, while a skewed
/// normal distribution is good to a ten-thousandth of the deviation.
const NEARLY_NORMAL: f64 = 1e4;

/// `own` is the edge's Dirichlet parameter, and `rest` those of its state's other edges together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beta {
    pub own: f64,
    pub rest: f64,
}

impl Beta {
    pub fn with_moments(mean: f64, variance: f64) -> Self {
        let total = (mean * (1.0 - mean) / variance - 1.0).max(1e-6);
        Self { own: total * mean, rest: total * (1.0 - mean) }
    }

    /// The 2.5% quantile, or with `is_upper` the 97.5% one.
    fn quantile(self, is_upper: bool) -> f64 {
        let Self { own: a, rest: b } = self;
        // Numbers near 0 have more digits than those near 1.
        if a > b {
            return 1.0 - Self { own: b, rest: a }.quantile(!is_upper);
        }
        let (z, share) = if is_upper { (NORMAL, 0.975) } else { (-NORMAL, 0.025) };
        let deviation = (a * b / (a + b + 1.0)).sqrt() / (a + b);
        let skewness = 2.0 * (b - a) * (a + b + 1.0).sqrt() / ((a + b + 2.0) * (a * b).sqrt());
        let guess = a / (a + b) + deviation * (z + skewness * (z * z - 1.0) / 6.0);
        if a > NEARLY_NORMAL {
            return guess;
        }
        // Newton's steps in ln x, within a bracket that is halved whenever one would leave it.
        let mut low = f64::MIN_POSITIVE.ln();
        let mut high = 0.0;
        let scale = ln_beta(a, b);
        let mut log = if 0.0 < guess && guess < 1.0 { guess } else { a / (a + b) }.ln();
        for _ in 0..100 {
            let excess = beta_reg(a, b, log.exp()) - share;
            *(if excess > 0.0 { &mut high } else { &mut low }) = log;
            let slope = (a * log + (b - 1.0) * (-log.exp()).ln_1p() - scale).exp();
            let step = excess / slope;
            if step.abs() < 1e-7 && excess.abs() < 1e-6 || high - low < 1e-13 {
                return (log - step).clamp(low, high).exp();
            }
            log =
                if low < log - step && log - step < high { log - step } else { low.midpoint(high) };
        }
        log.exp()
    }

    /// The ends of the equal-tailed 95% interval. A state's only edge is sure.
    pub fn interval(self) -> [f64; 2] {
        if self.rest == 0.0 { [1.0; 2] } else { [false, true].map(|end| self.quantile(end)) }
    }

    /// The log probability of a path that takes the edge `own` times, and the others `rest` times.
    pub fn log_evidence(self, own: f64, rest: f64) -> f64 {
        ln_beta(self.own + own, self.rest + rest) - ln_beta(self.own, self.rest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_tail_holds_a_fortieth() {
        let sizes = [0.1, 0.5, 1.0, 2.0, 7.5, 300.0, 9999.0, 10_001.0, 3e6];
        for (own, rest) in sizes.into_iter().flat_map(|own| sizes.map(|rest| (own, rest))) {
            let [lower, upper] = Beta { own, rest }.interval();
            assert!(0.0 <= lower && lower < upper && upper <= 1.0, "{own}, {rest}");
            if own <= rest && rest >= 0.5 && own < 1e6 {
                let tails = [beta_reg(own, rest, lower), 1.0 - beta_reg(own, rest, upper)];
                assert!(
                    tails.iter().all(|tail| (tail - 0.025).abs() < 1e-5),
                    "{own}, {rest}: {tails:?}"
                );
            }
        }
        // With one parameter at 1, the distribution function is a power.
        let [lower, upper] = Beta { own: 40.0, rest: 1.0 }.interval();
        assert!(
            (lower - 0.025f64.powf(0.025)).abs() + (upper - 0.975f64.powf(0.025)).abs() < 1e-10
        );
        assert!(
            Beta { own: 1e-6, rest: 1e-6 }.interval().iter().all(|end| (0.0..=1.0).contains(end))
        );
    }
}
