//! The autocovariance and the power spectrum of a hidden Markov model whose symbols have values.
//!
//! Let T be its transition matrix, and V the same with each edge times its value less the mean. The
//! autocovariance at a lag t from 1 is πV·Tᵗ⁻¹·V1. With a period, part of that never fades, and makes the
//! *lines*. The rest is a geometric series of matrices, which one linear solve sums at each frequency.

use super::graph;
use super::matrices::Matrices;
use nalgebra::{Complex, DMatrix, DVector};
use std::f64::consts::TAU;

/// A line with less than this share of the variance is rounding.
const FAINT: f64 = 1e-20;

pub struct Signal {
    /// The steps within the recurrent class, whose states are numbered from 0.
    steps: Vec<(usize, usize, f64)>,
    pi: Vec<f64>,
    /// πV and V1.
    entering: Vec<f64>,
    leaving: Vec<f64>,
    pub mean: f64,
    pub variance: f64,
}

/// The solution of (I − zH)x = b, where H is upper Hessenberg. Only neighbouring rows need be exchanged.
fn solve(h: &DMatrix<f64>, z: Complex<f64>, b: &DVector<f64>) -> Vec<Complex<f64>> {
    let n = b.len();
    let row = |at: usize, from: usize| -> Vec<_> {
        (from..n).map(|to| f64::from(to == at) - z * h[(at, to)]).chain([b[at].into()]).collect()
    };
    let mut upper = Vec::with_capacity(n);
    let mut current = row(0, 0);
    for at in 1..n {
        let mut next = row(at, at - 1);
        if next[0].norm_sqr() > current[0].norm_sqr() {
            std::mem::swap(&mut next, &mut current);
        }
        let times = next[0] / current[0];
        let rest =
            next.iter().zip(&current).skip(1).map(|(own, above)| own - times * above).collect();
        upper.push(std::mem::replace(&mut current, rest));
    }
    upper.push(current);
    let mut x = vec![Complex::ZERO; n];
    for (at, row) in upper.iter().enumerate().rev() {
        let known: Complex<f64> = row[1..].iter().zip(&x[at + 1..]).map(|(a, x)| a * x).sum();
        x[at] = (row[n - at] - known) / row[0];
    }
    x
}

impl Signal {
    /// In the long run of a recurrent `class`, which ascends.
    pub fn new(matrices: &Matrices, class: &[usize], values: &[f64]) -> Self {
        let all = matrices.stationary(class);
        let pi: Vec<_> = class.iter().map(|&state| all[state]).collect();
        let place = |state| class.partition_point(|&other| other < state);
        let edges = class.iter().flat_map(|&state| matrices.edges_of(state));
        let edges: Vec<_> = edges
            .map(|edge| (place(edge.from), place(edge.to), edge.probability, values[edge.symbol]))
            .collect();
        // Counted from one of the values, a constant has no variance at all.
        let base = edges[0].3;
        let shift: f64 =
            edges.iter().map(|&(from, _, p, value)| pi[from] * p * (value - base)).sum();
        let (mut entering, mut leaving, mut variance) =
            (vec![0.0; pi.len()], vec![0.0; pi.len()], 0.0);
        for &(from, to, p, value) in &edges {
            let value = value - base - shift;
            entering[to] += pi[from] * p * value;
            leaving[from] += p * value;
            variance += pi[from] * p * value * value;
        }
        let steps = edges.into_iter().map(|(from, to, p, _)| (from, to, p)).collect();
        Self { steps, pi, entering, leaving, mean: base + shift, variance }
    }

    /// The work of one lag.
    pub fn edges(&self) -> usize {
        self.steps.len()
    }

    /// At each lag from 0.
    pub fn autocovariances(&self) -> impl Iterator<Item = f64> {
        let onward = |weights: &Vec<f64>| {
            let mut next = vec![0.0; weights.len()];
            self.steps.iter().for_each(|&(from, to, p)| next[to] += weights[from] * p);
            Some(next)
        };
        let later = std::iter::successors(Some(self.entering.clone()), onward);
        [self.variance]
            .into_iter()
            .chain(later.map(|weights| weights.iter().zip(&self.leaving).map(|(a, b)| a * b).sum()))
    }

    /// The period, and the phase of each state.
    fn phases(&self) -> (usize, Vec<usize>) {
        let n = self.pi.len();
        let period =
            graph::period(self.steps.iter().map(|step| (step.0, step.1)), &mut vec![0; n]) as usize;
        let mut phases = vec![None; n];
        phases[0] = Some(0);
        while phases.contains(&None) {
            for &(from, to, _) in &self.steps {
                phases[to] = phases[to].or(phases[from].map(|phase| (phase + 1) % period));
            }
        }
        (period, phases.into_iter().flatten().collect())
    }

    /// The density at some `frequencies`, and the frequency and the weight of each line up to ½.
    pub fn spectrum(&self, frequencies: &[f64]) -> (Vec<f64>, Vec<(f64, f64)>) {
        let (n, (period, phases)) = (self.pi.len(), self.phases());
        let d = period as f64;
        let mut means = vec![0.0; period];
        (0..n).for_each(|state| means[phases[state]] += d * self.pi[state] * self.leaving[state]);
        let line = |nth: usize| {
            let turned = means
                .iter()
                .zip(0..)
                .map(|(mean, phase)| Complex::cis(TAU * (nth * phase % period) as f64 / d) * mean);
            (nth as f64 / d, (turned.sum::<Complex<f64>>() / d).norm_sqr())
        };
        let lines = (1..=period / 2).map(line).filter(|line| line.1 > FAINT * self.variance);
        let fading = self.variance - means.iter().map(|mean| mean * mean).sum::<f64>() / d;

        // Without its eigenvalues on the unit circle, T gives a sum at every frequency.
        let is_next = |from: usize, to: usize| (phases[from] + 1) % period == phases[to];
        let mut t = DMatrix::from_fn(
            n,
            n,
            |from, to| if is_next(from, to) { -d * self.pi[to] } else { 0.0 },
        );
        self.steps.iter().for_each(|&(from, to, p)| t[(from, to)] += p);
        let (q, h) = t.hessenberg().unpack();
        let right =
            q.tr_mul(&DVector::from_fn(n, |state, _| self.leaving[state] - means[phases[state]]));
        let left = q.tr_mul(&DVector::from_column_slice(&self.entering));
        let density = |frequency: &f64| {
            let z = Complex::cis(-TAU * frequency);
            let sum: Complex<f64> =
                solve(&h, z, &right).iter().zip(&left).map(|(x, weight)| x * weight).sum();
            (fading + 2.0 * (z * sum).re).max(0.0)
        };
        (frequencies.iter().map(density).collect(), lines.collect())
    }
}
