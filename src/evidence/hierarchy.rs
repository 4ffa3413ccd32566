//! The evidence of one state, where each subject has probabilities of their own.
//!
//! Those are drawn from Dirichlet(κm), where the *concentration* κ has a log-normal prior. With even odds
//! there is no spread at all. The subjects' probabilities are summed out exactly, and ln κ by Laplace's
//! method. The mean m is taken at its likeliest, and pays what pooled probabilities pay. Summed out
//! under its flat prior, it would let a rare edge pass for a difference, since a spread makes a rare
//! edge less surprising.

use super::mixture::log_sum;
use super::polya::polygammas;
use crate::measure::chain::normalise;
use itertools::{Itertools, izip};
use libm::{exp, lgamma, log};
use std::f64::consts::{LN_2, TAU};

/// The mean and the deviation of the prior of ln κ. About a probability of ½, 95% of it is on
/// standard deviations from 0.025 to 0.46.
const CENTRE: f64 = 3.0 * LN_2;
const WIDTH: f64 = 2.0;

/// Past these values of ln κ, the digits run out.
const LEAST: f64 = -12.0;
const MOST: f64 = 18.0;

/// Newton's method ends when a step promises less than `SETTLED` nats. No step changes ln κ by more
/// than `LONGEST_STEP`, or leaves less of a mean than `LEAST_SHARE`.
const SETTLED: f64 = 1e-5;
const MOST_STEPS: usize = 60;
const LONGEST_STEP: f64 = 1.5;
const LEAST_SHARE: f64 = 0.2;

/// A posterior has a value of ln κ at each half deviation, up to this many on each side.
const GRID: i32 = 10;

/// Each positive count, and how many subjects have it.
pub type Histogram = Vec<(f64, f64)>;

/// All that the evidence of a state depends on.
#[derive(Clone, Default)]
pub struct Histograms {
    pub edges: Vec<Histogram>,
    pub visits: Histogram,
}

/// The posterior for one concentration. That is infinite where the subjects are alike.
#[derive(Clone, Debug)]
pub struct Component {
    pub weight: f64,
    pub concentration: f64,
    pub mean: Vec<f64>,
    /// The curvature of the log posterior in the logarithm of each mean. Where the subjects are alike,
    /// these are the parameters of a Dirichlet distribution.
    pub precisions: Vec<f64>,
}

impl Component {
    /// That of the mean of one `edge`.
    pub fn variance(&self, edge: usize) -> f64 {
        let own = self.mean[edge].powi(2) / self.precisions[edge];
        let all = scale(&self.mean, &self.precisions);
        let total: f64 = self.precisions.iter().sum();
        own * (1.0 - own / all) * total / (total + 1.0)
    }
}

fn scale(mean: &[f64], precisions: &[f64]) -> f64 {
    mean.iter().zip(precisions).map(|(m, h)| m * m / h).sum()
}

fn total(histogram: &Histogram) -> f64 {
    histogram.iter().map(|(count, times)| count * times).sum()
}

/// F(a), the sum over subjects of ln Γ(a + count) − ln Γ(a).
fn log_rising(histogram: &Histogram, a: f64) -> f64 {
    let base = lgamma(a);
    histogram.iter().map(|(count, times)| times * (lgamma(a + count) - base)).sum()
}

/// aF′ and −a²F″. The first is the effective count, which a subject's repeats add less and less to.
fn slopes(histogram: &Histogram, a: f64) -> [f64; 2] {
    let base = polygammas(a);
    histogram.iter().fold([0.0; 2], |[first, second], (count, times)| {
        let [value, slope] = polygammas(a + count);
        [first + times * a * (value - base[0]), second + times * a * a * (base[1] - slope)]
    })
}

/// A mode of the posterior, in the mean and perhaps in ln κ too.
struct Mode {
    log_concentration: f64,
    mean: Vec<f64>,
    precisions: Vec<f64>,
    /// The curvature in ln κ, where the mean follows it.
    curvature: f64,
    /// The log likelihood, plus the log density of ln κ.
    log: f64,
}

impl Histograms {
    /// Without the edges that no one takes. None unless a subject could have made two different choices,
    /// since no spread shows otherwise.
    fn taken(&self) -> Option<Self> {
        let edges = self.edges.iter().filter(|edge| !edge.is_empty()).cloned().collect_vec();
        let can_differ = edges.len() > 1 && self.visits.iter().any(|&(count, _)| count > 1.0);
        can_differ.then(|| Self { edges, visits: self.visits.clone() })
    }

    /// The terms that a step of Newton's method costs.
    pub fn size(&self) -> usize {
        self.edges.iter().chain([&self.visits]).map(|histogram| 1 + histogram.len()).sum()
    }

    fn pooled(&self, alpha: f64) -> Component {
        let precisions = self.edges.iter().map(|edge| alpha + total(edge)).collect_vec();
        let mut mean = precisions.clone();
        normalise(&mut mean);
        Component { weight: 1.0, concentration: f64::INFINITY, mean, precisions }
    }

    /// Climbs from a `mean` and a value `u` of ln κ, which stays unless it `is_free`. With an `alpha`
    /// of 0 the mean has no prior.
    fn mode(&self, alpha: f64, mut mean: Vec<f64>, mut u: f64, is_free: bool) -> Mode {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let [mut effective, mut precisions, mut gradient, mut cross] =
            [(); 4].map(|()| mean.clone());
        let mut curvature = 0.0;
        for step in 1..=MOST_STEPS {
            let concentration = exp(u);
            for (edge, histogram) in self.edges.iter().enumerate() {
                let [first, second] = slopes(histogram, concentration * mean[edge]);
                effective[edge] = first;
                gradient[edge] = first + alpha;
                precisions[edge] = second.max(0.0) + alpha;
                cross[edge] = first - second;
            }
            // The relative change of the mean that a gradient asks for, among those that keep its sum.
            let solve = |gradient: &[f64]| {
                let terms = || izip!(gradient, &mean, &precisions);
                let shift =
                    terms().map(|(g, m, h)| g * m / h).sum::<f64>() / scale(&mean, &precisions);
                terms().map(|(g, m, h)| (g - shift * m) / h).collect_vec()
            };
            let own = solve(&gradient);
            let following = solve(&cross);
            let [first, second] = slopes(&self.visits, concentration);
            let of_prior = WIDTH.powi(-2);
            let slope =
                effective.iter().sum::<f64>() - first - (u - CENTRE) * of_prior + dot(&cross, &own);
            let of_data = first - second - cross.iter().sum::<f64>() - dot(&cross, &following);
            curvature = of_data.max(0.0) + of_prior;
            let wanted =
                if is_free { (slope / curvature).clamp(-LONGEST_STEP, LONGEST_STEP) } else { 0.0 };
            let change = (u + wanted).clamp(LEAST, MOST) - u;
            let promise =
                izip!(&own, &precisions).map(|(x, h)| x * x * h).sum::<f64>() + change * slope;
            if promise < SETTLED || step == MOST_STEPS {
                break;
            }
            for (m, own, following) in izip!(&mut mean, own, following) {
                *m *= (1.0 + own + change * following).clamp(LEAST_SHARE, 1.0 / LEAST_SHARE);
            }
            normalise(&mut mean);
            u += change;
        }
        let concentration = exp(u);
        let of_edges =
            self.edges.iter().zip(&mean).map(|(edge, m)| log_rising(edge, concentration * m));
        let given = of_edges.sum::<f64>() - log_rising(&self.visits, concentration);
        let density = -((u - CENTRE) / WIDTH).powi(2) / 2.0 - log(TAU * WIDTH * WIDTH) / 2.0;
        Mode { log_concentration: u, mean, precisions, curvature, log: given + density }
    }

    /// The log evidence with a spread over that without, and its mode. Every edge must be taken.
    fn with_spread(&self) -> (f64, Mode) {
        let Component { mean, precisions: counts, .. } = self.pooled(0.0);
        let pooled: f64 = counts.iter().zip(&mean).map(|(count, &p)| count * log(p)).sum();
        let mode = self.mode(0.0, mean, CENTRE, true);
        (mode.log + log(TAU / mode.curvature) / 2.0 - pooled, mode)
    }

    /// The natural logarithm of the evidence over that of pooled counts. It is at least −ln 2.
    pub fn log_factor(&self) -> f64 {
        self.taken().map_or(0.0, |taken| log_sum([0.0, taken.with_spread().0].into_iter()) - LN_2)
    }

    /// With a Dirichlet(`alpha`) prior on the mean. Its weights add up to 1.
    pub fn posterior(&self, alpha: f64) -> Vec<Component> {
        let pooled = self.pooled(alpha);
        let Some(taken) = self.taken() else { return vec![pooled] };
        let (factor, top) = taken.with_spread();
        let step = 0.5 / top.curvature.sqrt();
        let at = |nth: i32| {
            let u = (top.log_concentration + step * f64::from(nth)).clamp(LEAST, MOST);
            let likeliest = taken.mode(0.0, top.mean.clone(), u, false);
            let Mode { mean, precisions, .. } = self.mode(alpha, pooled.mean.clone(), u, false);
            // Subjects lie closer to their own mean than to the true one. This allows for that.
            let weight = likeliest.log - log(likeliest.precisions.iter().sum()) / 2.0;
            Component { weight, concentration: exp(u), mean, precisions }
        };
        let mut all = (-GRID..=GRID).map(at).collect_vec();
        let total = log_sum(all.iter().map(|each| each.weight));
        let share = 1.0 / (1.0 + exp(-factor));
        all.iter_mut().for_each(|each| each.weight = share * exp(each.weight - total));
        all.push(Component { weight: 1.0 - share, ..pooled });
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::dirichlet;
    use crate::random::Stream;

    /// The same factor by a fine grid, for two edges.
    fn by_grid(rows: &[[f64; 2]]) -> f64 {
        let rising = super::super::polya::log_rising;
        let best = |of: &dyn Fn(f64, f64, f64) -> f64| {
            let at = |i: u32| rows.iter().map(|&[a, b]| of(f64::from(i) / 400.0, a, b)).sum();
            (1..400).map(at).fold(f64::NEG_INFINITY, f64::max)
        };
        let point = |j: i32| {
            let z = f64::from(j) / 10.0;
            let kappa = exp(CENTRE + WIDTH * z);
            best(&|m, a, b| {
                rising(kappa * m, a) + rising(kappa * (1.0 - m), b) - rising(kappa, a + b)
            }) - z * z / 2.0
                - log(TAU) / 2.0
                - log(10.0)
        };
        let logs = (-60..=60).map(point).collect_vec();
        let pooled = best(&|m, a, b| a * log(m) + b * log(1.0 - m));
        log_sum([0.0, log_sum(logs.into_iter()) - pooled].into_iter()) - LN_2
    }

    #[test]
    fn laplaces_method_is_close_to_a_sum_over_a_grid() {
        let mut random = Stream::new(1, 0);
        let sizes = [(2, 300), (5, 4), (10, 30), (40, 5), (30, 200)];
        for ((subjects, length), kappa) in sizes.into_iter().cartesian_product([0.3, 6.0, 1e6]) {
            let row = |_| {
                let mut odds = [0.3 * kappa, 0.7 * kappa];
                dirichlet::draw(&mut odds, &mut random);
                let first = (0..length).filter(|_| random.unit() < odds[0]).count();
                [first as f64, (length - first) as f64]
            };
            let rows = (0..subjects).map(row).collect_vec();
            let of = |count: &dyn Fn(&[f64; 2]) -> f64| {
                rows.iter().map(|row| (count(row), 1.0)).filter(|each| each.0 > 0.0).collect()
            };
            let histograms = Histograms {
                edges: vec![of(&|row| row[0]), of(&|row| row[1])],
                visits: of(&|row| row[0] + row[1]),
            };
            let found = histograms.log_factor();
            let plain = by_grid(&rows);
            assert!(
                (found - plain).abs() < 0.3,
                "{subjects} × {length}, {kappa}: {found}, {plain}"
            );
            let weights = histograms.posterior(1.0).into_iter().map(|each| each.weight);
            assert!((weights.sum::<f64>() - 1.0).abs() < 1e-9);
        }
    }
}
