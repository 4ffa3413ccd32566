//! E(n,k) for one n, as a sum of exponentials in k.

use super::{Formula, series::Series};
use crate::error::{Result, fail};
use num_bigint::{BigInt, Sign};
use std::fmt;

/// E(n,k) = Σ coefficient·baseᵏ / divisor. It prints as such.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClosedForm {
    /// The number of states, n.
    pub states: usize,
    /// Each (base, coefficient), the largest base first.
    pub terms: Vec<(u64, BigInt)>,
    /// The factorial of n.
    pub divisor: BigInt,
}

impl ClosedForm {
    /// Checks `states` against [`Formula::MAX_CLOSED_FORM_STATES`], without any work.
    ///
    /// # Errors
    /// If there are no states, or too many.
    pub fn check_limit(states: usize) -> Result<()> {
        let most = Formula::MAX_CLOSED_FORM_STATES;
        if states > most {
            fail!(
                Argument,
                "closed forms are given for up to {most} states: {states} would take too many terms to read"
            );
        }
        Ok(())
    }

    pub(super) fn new(states: usize, scaled: Series, divisor: BigInt) -> Self {
        let terms = scaled.0.into_iter().rev().filter(|(_, c)| *c != BigInt::ZERO).collect();
        Self { states, terms, divisor }
    }
}

impl fmt::Display for ClosedForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut sum = String::new();
        for (base, coefficient) in &self.terms {
            sum += match (coefficient.sign(), sum.is_empty()) {
                (Sign::Minus, _) => " - ",
                (_, false) => " + ",
                (_, true) => "",
            };
            sum += &match (base, coefficient.magnitude().to_string().as_str()) {
                (1, size) => size.to_string(),
                (_, "1") => format!("{base}^k"),
                (_, size) => format!("{size}*{base}^k"),
            };
        }
        match self.states {
            1 => write!(f, "E(1,k) = {sum}"),
            n => write!(f, "E({n},k) = ({sum}) / {}", self.divisor),
        }
    }
}
