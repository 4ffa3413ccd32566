//! One step of a weight for every state, in any of three arithmetics.

use crate::measure::generator::Transition;
use crate::measure::matrices::Matrices;
use fearless_simd::{Level, dispatch};
use itertools::izip;
use std::marker::PhantomData;

/// The weights in a group. A model with no more states keeps them in registers.
pub const GROUP: usize = 4;

/// Whole matrices are quicker once one entry in `DENSE_FROM` is an edge.
const DENSE_FROM: usize = 8;

/// Weights are scaled up again once they come to less than this.
const FADED: f64 = 1e-20;

/// How the weights of paths are joined.
pub trait Semiring {
    const ZERO: f64;
    fn of(probability: f64) -> f64;
    fn ln(weight: f64) -> f64;
    fn plus(a: f64, b: f64) -> f64;
    fn times(a: f64, b: f64) -> f64;
    fn over(a: f64, b: f64) -> f64;
}

/// Probabilities as they are, which is quick and may underflow.
pub struct Plain;

/// Their logarithms. With `IS_PATH` only the likeliest path counts.
pub struct Logs<const IS_PATH: bool>;

impl Semiring for Plain {
    const ZERO: f64 = 0.0;

    fn of(probability: f64) -> f64 {
        probability
    }

    fn ln(weight: f64) -> f64 {
        weight.ln()
    }

    fn plus(a: f64, b: f64) -> f64 {
        a + b
    }

    fn times(a: f64, b: f64) -> f64 {
        a * b
    }

    fn over(a: f64, b: f64) -> f64 {
        a / b
    }
}

impl<const IS_PATH: bool> Semiring for Logs<IS_PATH> {
    const ZERO: f64 = f64::NEG_INFINITY;

    fn of(probability: f64) -> f64 {
        probability.ln()
    }

    fn ln(weight: f64) -> f64 {
        weight
    }

    #[inline(always)]
    fn plus(a: f64, b: f64) -> f64 {
        let (most, least) = if a > b { (a, b) } else { (b, a) };
        if IS_PATH || least == Self::ZERO { most } else { most + (least - most).exp().ln_1p() }
    }

    fn times(a: f64, b: f64) -> f64 {
        a + b
    }

    fn over(a: f64, b: f64) -> f64 {
        a - b
    }
}

/// A weight for each state, and zeros up to a whole group.
pub trait Vector: AsRef<[f64]> + AsMut<[f64]> + Clone {
    fn filled(width: usize, weight: f64) -> Self;
}

impl Vector for [f64; GROUP] {
    fn filled(_: usize, weight: f64) -> Self {
        [weight; GROUP]
    }
}

impl Vector for Vec<f64> {
    fn filled(width: usize, weight: f64) -> Self {
        vec![weight; width]
    }
}

#[inline(always)]
fn sum_of_group<R: Semiring>([a, b, c, d]: [f64; GROUP]) -> f64 {
    R::plus(R::plus(a, b), R::plus(c, d))
}

#[inline(always)]
pub fn sum<R: Semiring>(weights: &[f64]) -> f64 {
    let groups = weights.as_chunks::<GROUP>().0.iter();
    groups.map(|&group| sum_of_group::<R>(group)).reduce(R::plus).unwrap_or(R::ZERO)
}

/// Adds `before` times a `square` matrix to `after`. No step is fused, so every CPU gives the same bits.
#[inline(always)]
fn multiply<R: Semiring>(before: &[f64], square: &[f64], after: &mut [f64]) {
    let (before, square) = (before.as_chunks::<GROUP>().0, square.as_chunks::<GROUP>().0);
    let groups = before.len();
    let after = &mut after.as_chunks_mut::<GROUP>().0[..before.len()];
    for (&[p, q, r, s], rows) in before.iter().zip(square.chunks_exact(GROUP * groups)) {
        if groups > 1 && [p, q, r, s] == [R::ZERO; GROUP] {
            continue;
        }
        let row = |nth: usize| &rows[nth * groups..][..groups];
        for (sums, a, b, c, d) in izip!(&mut *after, row(0), row(1), row(2), row(3)) {
            let mut next = *sums;
            for to in 0..GROUP {
                let terms = [
                    R::times(p, a[to]),
                    R::times(q, b[to]),
                    R::times(r, c[to]),
                    R::times(s, d[to]),
                ];
                let more = sum_of_group::<R>(terms);
                next[to] = if groups == 1 { more } else { R::plus(next[to], more) };
            }
            *sums = next;
            // This keeps the compiler from spreading one vector over several groups.
            if groups > 1 {
                std::hint::black_box(());
            }
        }
    }
}

pub struct Stepper<R> {
    pub matrices: Matrices,
    pub width: usize,
    /// A square of `width` for each symbol, or nothing if the model is sparse.
    dense: Vec<f64>,
    faded: f64,
    level: Level,
    ring: PhantomData<R>,
}

impl<R: Semiring> Stepper<R> {
    fn new(of: &Matrices, edges: impl Iterator<Item = Transition>) -> Self {
        let edges = edges.map(|edge| Transition { probability: R::of(edge.probability), ..edge });
        let matrices = Matrices::new(of.states, of.symbols, edges);
        let width = of.states.next_multiple_of(GROUP);
        let mut dense = Vec::new();
        if width == GROUP || DENSE_FROM * of.edges() >= of.symbols * width * width {
            dense.resize(matrices.symbols * width * width, R::ZERO);
            for Transition { from, symbol, to, probability: weight } in matrices.all_edges() {
                dense[(symbol * width + from) * width + to] = weight;
            }
        }
        Self { matrices, width, dense, faded: R::of(FADED), level: Level::new(), ring: PhantomData }
    }

    pub fn forward(matrices: &Matrices) -> Self {
        Self::new(matrices, matrices.all_edges())
    }

    /// A step backward is a step forward with every edge turned round.
    pub fn backward(matrices: &Matrices) -> Self {
        Self::new(
            matrices,
            matrices.all_edges().map(|edge| Transition { from: edge.to, to: edge.from, ..edge }),
        )
    }

    #[inline(always)]
    pub fn step<V: Vector>(&self, before: &V, symbol: usize, after: &mut V) {
        let before = before.as_ref();
        let after = after.as_mut();
        let width = before.len();
        after.fill(R::ZERO);
        if width > GROUP && self.dense.is_empty() {
            let belief = before.iter().copied().enumerate().filter(|each| each.1 > R::ZERO);
            return self.matrices.spread(belief, symbol, |to, weight, p| {
                after[to] = R::plus(after[to], R::times(weight, p));
            });
        }
        let square = &self.dense[symbol * width * width..][..width * width];
        match width {
            GROUP => multiply::<R>(before, square, after),
            _ => dispatch!(self.level, _simd => multiply::<R>(before, square, after)),
        }
    }

    /// Scales up `weights` if they have faded, and returns the logarithm of what they were divided
    /// by. That is −∞ if they are all zero.
    #[inline(always)]
    pub fn refresh<V: Vector>(&self, weights: &mut V) -> f64 {
        let total = sum::<R>(weights.as_ref());
        if total >= self.faded {
            return 0.0;
        }
        weights.as_mut().iter_mut().for_each(|weight| *weight = R::over(*weight, total));
        R::ln(total)
    }
}
