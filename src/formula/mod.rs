//! Counting machines without listing them. `docs/counting.md` has the proof.
//!
//! Nothing here is shared with the enumerator, so that each checks the other.

mod closed_form;
mod descent;
mod general;
mod layering;
mod series;
mod sums;
mod system;
mod terms;

pub use closed_form::ClosedForm;

use crate::Class;
use crate::error::{Result, fail};
use crate::progress::{Executor, Monitor};
use num_bigint::{BigInt, BigUint};
use series::{Algebra, Series, binomial, factorial};
use std::collections::BTreeMap;
use terms::Terms;

/// The number of machines with n states, for every number of symbols at once.
///
/// Deriving it is the slow part, and does not depend on the symbols.
///
/// ```
/// # use finitary::{Formula, Run};
/// # use finitary::Class;
/// let formula = Formula::of_class(Class::Topological, 3, &Run::new())?;
/// assert_eq!(formula.machines(5, false)?.to_string(), "136146590");
/// # Ok::<(), finitary::Error>(())
/// ```
pub struct Formula {
    class: Class,
    states: usize,
    /// In the topological class, the terms of H(Uⱼ) for j from 1 to n.
    sums: Vec<Vec<Terms>>,
    executor: Executor,
}

impl Formula {
    /// The most states. Each one more takes some ten times as long.
    pub const MAX_STATES: usize = 12;
    /// The most states in the general class.
    pub const MAX_GENERAL_STATES: usize = 100;
    /// The most symbols.
    pub const MAX_SYMBOLS: usize = 64;
    /// The most states whose [`ClosedForm`] is short enough to read.
    pub const MAX_CLOSED_FORM_STATES: usize = 5;

    /// Checks a number of states and of symbols against the limits, without any work.
    ///
    /// # Errors
    /// If either is 0 or past its limit.
    pub fn check_limits(class: Class, states: usize, symbols: usize) -> Result<()> {
        let most = Self::MAX_GENERAL_STATES;
        if class == Class::General && !(1..=most).contains(&states) {
            fail!(
                Argument,
                "the formula for the general class takes 1 to {most} states, not {states}"
            );
        }
        if class == Class::Topological && !(1..=Self::MAX_STATES).contains(&states) {
            fail!(
                Argument,
                "the formula takes 1 to {} states, not {states}: its time and memory grow tenfold with each state",
                Self::MAX_STATES
            );
        }
        if !(1..=Self::MAX_SYMBOLS).contains(&symbols) {
            fail!(Argument, "the formula takes 1 to {} symbols, not {symbols}", Self::MAX_SYMBOLS);
        }
        Ok(())
    }

    pub(crate) fn new(class: Class, states: usize, executor: &Executor) -> Result<Self> {
        Self::check_limits(class, states, 1)?;
        if class == Class::General {
            return Ok(Self { class, states, sums: Vec::new(), executor: executor.clone() });
        }
        let sums = executor.watch(|watch| {
            // The largest system goes first, while memory is free, and with the whole progress bar.
            let mut sums = vec![descent::terms_of_uniform(states, watch)?];
            for smaller in (1..states).rev() {
                sums.insert(0, descent::terms_of_uniform(smaller, &watch.unmetered())?);
            }
            Ok(sums)
        })?;
        Ok(Self { class, states, sums, executor: executor.clone() })
    }

    /// E(n,k) or G(n,k), or with `full_alphabet` F(n,k), the machines that use every symbol.
    ///
    /// # Errors
    /// If `symbols` is 0 or past the limit, or the observer stops the work.
    pub fn machines(&self, symbols: usize, full_alphabet: bool) -> Result<BigUint> {
        Ok(self.evaluate(symbols, full_alphabet, Algebra::Totals)?.into_values().sum())
    }

    /// Like [`Self::machines`], for each number of edges that has any.
    ///
    /// # Errors
    /// As [`Self::machines`].
    pub fn by_edges(
        &self,
        symbols: usize,
        full_alphabet: bool,
    ) -> Result<BTreeMap<usize, BigUint>> {
        self.evaluate(symbols, full_alphabet, Algebra::Edges)
    }

    /// E(n,k) as a sum of exponentials in k.
    ///
    /// # Errors
    /// In the general class, and past [`Self::MAX_CLOSED_FORM_STATES`].
    pub fn closed_form(&self) -> Result<ClosedForm> {
        let states = self.states;
        if self.class == Class::General {
            fail!(Argument, "closed forms are given for the topological class only");
        }
        ClosedForm::check_limit(states)?;
        let sums = self.sums.iter().map(|sum| terms::exponentials(sum)).collect();
        let scaled = series::invert(sums, Algebra::Exponentials);
        Ok(ClosedForm::new(states, scaled, factorial(states)))
    }

    /// B(n,k), the number of accessible DFAs, also for shapes too large to enumerate.
    ///
    /// # Errors
    /// Past the limits of the general class.
    pub fn accessible(states: usize, symbols: usize) -> Result<BigUint> {
        Self::check_limits(Class::General, states, symbols)?;
        // The beginnings of strings so far, by the number of states that they have met.
        let mut ways = vec![BigUint::ZERO; states + 1];
        ways[1] = 1u8.into();
        for position in 0..states * symbols {
            ways[position / symbols] = BigUint::ZERO;
            for met in (1..=states).rev() {
                ways[met] = &ways[met] * (met + 1) + &ways[met - 1];
            }
        }
        Ok(ways.swap_remove(states))
    }

    fn evaluate(
        &self,
        symbols: usize,
        full_alphabet: bool,
        algebra: Algebra,
    ) -> Result<BTreeMap<usize, BigUint>> {
        let states = self.states;
        Self::check_limits(self.class, states, symbols)?;
        // Inclusion and exclusion over the symbols in use.
        let alphabets = if full_alphabet { 1..=symbols } else { symbols..=symbols };
        let total = self.executor.watch(|watch| {
            let terms: usize = self.sums.iter().flatten().map(Terms::len).sum();
            let work = |used: usize| match self.class {
                Class::Topological => (terms * used * used) as u64,
                Class::General => general::expected_work(states),
            };
            watch.expect(alphabets.clone().map(work).sum());
            let mut total = Series::default();
            for used in alphabets {
                let weight = binomial(symbols, used)
                    * if (symbols - used).is_multiple_of(2) { 1 } else { -1 };
                total.add_scaled(&self.scaled_count(used, algebra, watch)?, &weight);
            }
            Ok(total)
        })?;
        let divisor = factorial(states);
        let mut counts = BTreeMap::new();
        for (edges, scaled) in total.0.into_iter().filter(|(_, c)| *c != BigInt::ZERO) {
            match (&scaled / &divisor).to_biguint() {
                Some(count) if &scaled % &divisor == BigInt::ZERO => {
                    counts.insert(edges as usize, count)
                }
                _ => fail!(Mismatch, "the formula gave {scaled}/{divisor}, which is not a count"),
            };
        }
        Ok(counts)
    }

    /// n!·E(n,k).
    fn scaled_count(&self, symbols: usize, algebra: Algebra, watch: &Monitor) -> Result<Series> {
        if self.class == Class::General {
            return general::scaled_count(self.states, symbols, algebra, watch);
        }
        let sums = self.sums.iter().map(|sum| terms::evaluate(sum, symbols, algebra, watch));
        Ok(series::invert(sums.collect::<Result<_>>()?, algebra))
    }
}

impl std::fmt::Debug for Formula {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Formula")
            .field("class", &self.class)
            .field("states", &self.states)
            .finish_non_exhaustive()
    }
}
