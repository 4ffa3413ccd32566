//! The belief in a model that is not unifilar.
//!
//! Every state has a weight, and a step multiplies by the symbol's matrix. Plain numbers are tried
//! first. Where one may have underflowed, the same work is done again in logarithms.

use super::belief::{Belief, DecodedStates, Hypothesis, Impossible, heaviest};
use super::future::each_future;
use super::matching::Code;
use super::stepper::{GROUP, Logs, Plain, Semiring, Stepper, Vector, sum};
use crate::measure::matrices::Matrices;
use crate::progress::Monitor;
use itertools::Itertools;
use std::sync::{Arc, OnceLock};

/// The symbols for which plain numbers are tried at a time.
const STRETCH: usize = 1024;

/// Beside a weight of this size, whatever underflowed is too small to matter.
const SOUND: f64 = 1e-280;

/// The steps of one arithmetic, each made when it is first needed.
struct Steppers<R>([OnceLock<Stepper<R>>; 2]);

impl<R: Semiring> Steppers<R> {
    fn new() -> Self {
        Self(Default::default())
    }

    fn forward(&self, matrices: &Matrices) -> &Stepper<R> {
        self.0[0].get_or_init(|| Stepper::forward(matrices))
    }

    fn backward(&self, matrices: &Matrices) -> &Stepper<R> {
        self.0[1].get_or_init(|| Stepper::backward(matrices))
    }
}

pub struct Hidden {
    monitor: Arc<Monitor>,
    matrices: Matrices,
    plain: Steppers<Plain>,
    logs: Steppers<Logs<false>>,
    paths: Steppers<Logs<true>>,
    /// How many states each symbol can enter, with none for a symbol that the model lacks.
    entered: Vec<usize>,
    /// A weight of this size times any probability of the model is still sound.
    safe: f64,
}

/// Calls a method with the kind of vector that fits the model.
macro_rules! with_vector {
    ($model:ident.$method:ident($($argument:expr),*)) => {
        match $model.matrices.states <= GROUP {
            true => $model.$method::<[f64; GROUP]>($($argument),*),
            false => $model.$method::<Vec<f64>>($($argument),*),
        }
    };
}

fn vector<V: Vector, R: Semiring>(
    stepper: &Stepper<R>,
    belief: &Belief,
    of_log: fn(f64) -> f64,
) -> V {
    let mut weights = V::filled(stepper.width, R::ZERO);
    belief.0.iter().for_each(|each| weights.as_mut()[each.state] = of_log(each.log));
    weights
}

/// A state that is possible never gets the weight 0.
fn plainly(log: f64) -> f64 {
    log.exp().max(f64::MIN_POSITIVE)
}

/// Takes `weights` through `symbols`, and returns the belief after them and their log probability.
/// None unless every step `is_sound`.
#[inline(always)]
fn follow<V: Vector, R: Semiring>(
    stepper: &Stepper<R>,
    mut weights: V,
    symbols: impl Iterator<Item = usize>,
    is_sound: impl Fn(&V, usize, &V) -> bool,
) -> Option<Result<(Belief, f64), Impossible>> {
    let mut next = weights.clone();
    let mut log = 0.0;
    for (after, symbol) in symbols.enumerate() {
        stepper.step(&weights, symbol, &mut next);
        is_sound(&weights, symbol, &next).then_some(())?;
        std::mem::swap(&mut weights, &mut next);
        log += stepper.refresh(&mut weights);
        if log == f64::NEG_INFINITY {
            return Some(Err(Impossible { after }));
        }
    }
    let total = sum::<R>(weights.as_ref());
    let weights = weights.as_ref().iter().enumerate();
    let possible = weights.filter(|each| *each.1 > R::ZERO);
    let hypothesis = |(state, &weight)| Hypothesis { state, log: R::ln(R::over(weight, total)) };
    Some(Ok((Belief(possible.map(hypothesis).collect()), log + R::ln(total))))
}

impl Hidden {
    /// The `matrices` have a symbol for each number that a [`Code`] gives.
    pub fn new(matrices: &Matrices, monitor: Arc<Monitor>) -> Self {
        let mut entered = vec![0; matrices.symbols];
        matrices
            .all_edges()
            .map(|edge| (edge.symbol, edge.to))
            .unique()
            .for_each(|(a, _)| entered[a] += 1);
        Self {
            monitor,
            matrices: matrices.clone(),
            plain: Steppers::new(),
            logs: Steppers::new(),
            paths: Steppers::new(),
            entered,
            safe: SOUND / matrices.all_edges().fold(1.0, |least, edge| edge.probability.min(least)),
        }
    }

    /// Whether a plain step lost nothing: no product could underflow, or no result shows it.
    #[inline(always)]
    fn is_sound<V: Vector>(&self, before: &V, symbol: usize, after: &V) -> bool {
        let is_at_risk =
            before.as_ref().iter().fold(false, |is, &p| is | (p > 0.0) & (p < self.safe));
        !is_at_risk
            || after.as_ref().iter().filter(|&&p| p >= SOUND).count() == self.entered[symbol]
    }

    fn advance_as<V: Vector>(
        &self,
        belief: &mut Belief,
        symbols: &[u8],
        code: &Code,
    ) -> Result<f64, Impossible> {
        let plain = self.plain.forward(&self.matrices);
        let mut total = 0.0;
        for (done, stretch) in (0..).step_by(STRETCH).zip(symbols.chunks(STRETCH)) {
            let symbols = || stretch.iter().map(|&symbol| code.of(symbol));
            let in_logs = || {
                let logs = self.logs.forward(&self.matrices);
                follow(logs, vector::<V, _>(logs, belief, |log| log), symbols(), |_, _, _| true)
            };
            let is_sound = |before: &V, symbol, after: &V| self.is_sound(before, symbol, after);
            let followed = follow(plain, vector(plain, belief, plainly), symbols(), is_sound);
            match followed.or_else(in_logs).expect("logarithms are always sound") {
                Ok((after, log)) => (*belief, total) = (after, total + log),
                Err(Impossible { after }) => {
                    belief.0.clear();
                    return Err(Impossible { after: done + after });
                }
            }
        }
        Ok(total)
    }

    /// Returns the log probability of `symbols`.
    pub fn advance(
        &self,
        belief: &mut Belief,
        symbols: &[u8],
        code: &Code,
    ) -> Result<f64, Impossible> {
        with_vector!(self.advance_as(belief, symbols, code))
    }

    /// Visits each position with how likely the later symbols are from each state.
    #[inline(always)]
    fn each_future<V: Vector, R: Semiring>(
        &self,
        steppers: &Steppers<R>,
        symbols: &[u8],
        code: &Code,
        visit: impl FnMut(usize, &V),
    ) {
        let stepper = steppers.backward(&self.matrices);
        let mut last = V::filled(stepper.width, R::ZERO);
        last.as_mut()[..self.matrices.states].fill(R::of(1.0));
        let earlier = |at: usize, later: &V, before: &mut V| {
            stepper.step(later, code.of(symbols[at]), before);
            stepper.refresh(before);
        };
        each_future(symbols.len(), last, &self.monitor, earlier, visit);
    }

    /// None if the series is impossible.
    fn likeliest_path<V: Vector>(
        &self,
        start: &Belief,
        symbols: &[u8],
        code: &Code,
    ) -> Option<Vec<u16>> {
        let matrices = &self.paths.forward(&self.matrices).matrices;
        let mut states = Vec::<u16>::with_capacity(symbols.len());
        let mut is_possible = true;
        self.each_future(&self.paths, symbols, code, |at, later: &V| {
            let mut best = (0, f64::NEG_INFINITY);
            let mut weigh = |to: usize, before: f64, log: f64| {
                let weight = before + log + later.as_ref()[to];
                best = std::hint::select_unpredictable(weight > best.1, (to, weight), best);
            };
            match (states.last(), code.of(symbols[at])) {
                (Some(&state), symbol) => {
                    matrices.spread([(state.into(), 0.0)].into_iter(), symbol, &mut weigh)
                }
                // The state before the first symbol is no part of the path, so it is summed over.
                (None, symbol) => {
                    let mut first = start.clone();
                    first.step(&self.matrices, symbol);
                    first.0.iter().for_each(|each| weigh(each.state, 0.0, each.log));
                }
            }
            is_possible &= best.1 > f64::NEG_INFINITY;
            states.push(best.0 as u16);
        });
        is_possible.then_some(states)
    }

    /// The states of `path`, or else the likeliest ones. None if the series is impossible, or a
    /// weight may have underflowed.
    fn posterior<V: Vector, R: Semiring>(
        &self,
        steppers: &Steppers<R>,
        mut weights: V,
        Question { symbols, code, path, has_certainty }: Question<'_>,
        is_sound: impl Fn(&V, usize, &V, f64) -> bool,
    ) -> Option<DecodedStates> {
        let stepper = steppers.forward(&self.matrices);
        let mut next = weights.clone();
        let mut found = DecodedStates::default();
        let mut is_whole = true;
        self.each_future(steppers, symbols, code, |at, later: &V| {
            let symbol = code.of(symbols[at]);
            stepper.step(&weights, symbol, &mut next);
            let both = |state: usize| R::times(next.as_ref()[state], later.as_ref()[state]);
            let all = (0..next.as_ref().len()).map(|state| (state, both(state)));
            let (likeliest, most) = heaviest(all.clone()).unwrap_or_default();
            is_whole &= most > R::ZERO && is_sound(&weights, symbol, &next, most);
            let state = path.map_or(likeliest, |path| path[at].into());
            found.states.push(state as u16);
            if has_certainty {
                let total = all.map(|each| each.1).fold(R::ZERO, R::plus);
                found.certainty.push(R::ln(R::over(both(state), total)).exp().min(1.0));
            }
            std::mem::swap(&mut weights, &mut next);
            stepper.refresh(&mut weights);
        });
        is_whole.then_some(found)
    }

    fn decode_as<V: Vector>(
        &self,
        start: &Belief,
        symbols: &[u8],
        code: &Code,
        is_path: bool,
        has_certainty: bool,
    ) -> DecodedStates {
        let answer = |symbols: &[u8], may_use_logs: bool| {
            let path =
                if is_path { Some(self.likeliest_path::<V>(start, symbols, code)?) } else { None };
            if is_path && !has_certainty {
                return Some(DecodedStates { states: path?, certainty: Vec::new() });
            }
            let question = Question { symbols, code, path: path.as_deref(), has_certainty };
            let weights = vector(self.plain.forward(&self.matrices), start, plainly);
            let is_sound = |before: &V, symbol, after: &V, most| {
                most >= SOUND && self.is_sound(before, symbol, after)
            };
            self.posterior(&self.plain, weights, question, is_sound).or_else(|| {
                let weights: V = may_use_logs
                    .then(|| vector(self.logs.forward(&self.matrices), start, |log| log))?;
                self.posterior(&self.logs, weights, question, |_, _, _, _| true)
            })
        };
        let carefully = || {
            let stop = self.advance(&mut start.clone(), symbols, code).err();
            answer(&symbols[..stop.map_or(symbols.len(), |stop| stop.after)], true)
        };
        answer(symbols, false).or_else(carefully).unwrap_or_default()
    }

    pub fn decode(
        &self,
        start: &Belief,
        symbols: &[u8],
        code: &Code,
        is_path: bool,
        has_certainty: bool,
    ) -> DecodedStates {
        with_vector!(self.decode_as(start, symbols, code, is_path, has_certainty))
    }
}

#[derive(Clone, Copy)]
struct Question<'a> {
    symbols: &'a [u8],
    code: &'a Code,
    path: Option<&'a [u16]>,
    has_certainty: bool,
}
