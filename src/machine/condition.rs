//! Conditions on measures, such as `markov_order < inf`.

use super::{Measure, sum::Linear};
use crate::error::{Error, Result, fail};
use std::{fmt, str::FromStr};

/// Twelve decimals hide the rounding in the last bits, so that equal values read and compare equal.
pub(crate) fn rounded(value: f64) -> f64 {
    // No measure is this large, and a threshold that is must not overflow.
    if value.abs() < 1e3 { (value * 1e12).round() / 1e12 + 0.0 } else { value }
}

/// A decimal, a fraction such as `2/3`, or a percentage.
pub(crate) fn parse_ratio(text: &str) -> Option<f64> {
    let (above, below) = match text.trim_end().strip_suffix('%') {
        Some(hundredths) => (hundredths, "100"),
        None => text.split_once('/').unwrap_or((text, "1")),
    };
    let number = |part: &str| part.trim().replace('−', "-").parse::<f64>().ok();
    Some(number(above)? / number(below).filter(|&below| below != 0.0)?).filter(|x| !x.is_nan())
}

/// Each operator, and whether it accepts a value below, at and above the threshold.
/// One that begins another comes after it.
const OPERATORS: [(&str, [bool; 3]); 7] = [
    ("<=", [true, true, false]),
    (">=", [false, true, true]),
    ("!=", [true, false, true]),
    ("==", [false, true, false]),
    ("<", [true, false, false]),
    (">", [false, false, true]),
    ("=", [false, true, false]),
];

/// `MEASURE OP NUMBER` or `MEASURE OP MEASURE`, where OP is `<`, `<=`, `=`, `!=`, `>=` or `>`.
///
/// A measure may be a [sum](super::Sum), and the number a fraction or `inf`. Both sides are compared at twelve decimals.
///
/// ```
/// # use finitary::{Selection, Shape};
/// let finite = Selection::new(Shape::new(2, 2)?).with_condition("markov_order < inf".parse()?)?;
/// assert_eq!(finite.machines().count(), 3);
/// # Ok::<(), finitary::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Condition {
    pub(crate) measure: Measure,
    accepts: [bool; 3],
    /// The measure on the right, if there is one. It is then their difference that meets the threshold 0.
    pub(crate) other: Option<Measure>,
    /// Never NaN.
    pub(crate) threshold: f64,
}

impl Eq for Condition {}

impl Condition {
    /// The measure on its left.
    pub fn measure(&self) -> Measure {
        self.measure
    }

    /// The one or two measures that it is about.
    pub fn measures(&self) -> impl Iterator<Item = Measure> + use<> {
        std::iter::once(self.measure).chain(self.other)
    }

    /// The one of those that takes longest to work out.
    pub(crate) fn dearest(&self) -> Measure {
        self.measures().max_by_key(|measure| measure.cost()).unwrap_or(self.measure)
    }

    /// Whether it holds, if that is the same for all values within the `bounds` of each measure.
    #[inline]
    pub(crate) fn verdict_within(
        &self,
        bounds: impl Fn(Measure) -> Option<[f64; 2]>,
    ) -> Option<bool> {
        let [low, high] = bounds(self.measure)?;
        let Some(other) = self.other else { return self.verdict(low, high) };
        // Two infinities are equal.
        let ([least, most], gap) =
            (bounds(other)?, |a: f64, b: f64| if a == b { 0.0 } else { a - b });
        self.verdict(gap(low, most), gap(high, least))
    }

    /// Whether it holds, if that is the same for every value from `low` to `high`.
    #[inline]
    pub(crate) fn verdict(&self, low: f64, high: f64) -> Option<bool> {
        let side =
            |value: f64| usize::from(value >= self.threshold) + usize::from(value > self.threshold);
        let (first, last) = (side(low), side(high));
        let is_clear = first == last
            || self.accepts[first..last].iter().all(|&each| each == self.accepts[last]);
        (is_clear && !low.is_nan()).then_some(self.accepts[last])
    }
}

impl FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, rest) = text.split_at(text.find(['<', '>', '=', '!']).unwrap_or(text.len()));
        let read = |&(operator, accepts): &(&str, _)| {
            Some((
                accepts,
                rest.strip_prefix(operator)
                    .filter(|right| !right.contains(['<', '>', '=', '!']))?,
            ))
        };
        let Some((mut accepts, mut right)) =
            OPERATORS.iter().find_map(read).filter(|(_, right)| !right.trim().is_empty())
        else {
            fail!(
                Argument,
                "{text:?} is not a condition: write MEASURE OP NUMBER or MEASURE OP MEASURE in quotes, where OP is one of \
                 < <= = != >= > and MEASURE one of {}",
                Measure::names()
            );
        };
        let mut left = name;
        if parse_ratio(left).is_some() {
            (left, right) = (right, left);
            accepts.reverse();
        }
        let measure: Measure = left.parse()?;
        let right = parse_ratio(right).map_or_else(
            || Linear::parse(right),
            |constant| Ok(Linear { constant, terms: Vec::new() }),
        )?;
        let Some(other) = right.clone().into_measure() else {
            return Ok(Self { measure, accepts, other: None, threshold: rounded(right.constant) });
        };
        // The errors of the two sides may cancel, which only their difference shows.
        let is_sum = |side: &Measure| matches!(side, Measure::Sum(_));
        let may_cancel =
            [measure, other].iter().any(is_sum) && measure.error().and(other.error()).is_some();
        Ok(
            match may_cancel
                .then(|| Linear::from(measure).plus(-1.0, &right).into_measure())
                .flatten()
            {
                Some(measure) => Self { measure, accepts, other: None, threshold: 0.0 },
                None => Self { measure, accepts, other: Some(other), threshold: 0.0 },
            },
        )
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operator = OPERATORS.iter().rfind(|(_, accepts)| *accepts == self.accepts);
        let right = self.other.map_or(self.threshold.to_string(), |other| other.to_string());
        write!(f, "{}{}{right}", self.measure, operator.map_or("=", |found| found.0))
    }
}
