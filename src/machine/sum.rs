//! Sums and multiples of measures, such as `statistical_complexity - 2 * excess_entropy`.

use super::Measure;
use crate::error::{Result, choose, fail};
use itertools::Itertools;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::sync::{Mutex, PoisonError};

/// Parentheses are read by recursion, which this bounds.
const LONGEST_TEXT: usize = 500;

/// Past this, the rounding of a measure would show in the twelve decimals that are compared.
const GREATEST_FACTOR: f64 = 1000.0;

/// Each different sum is made once and kept, so that a [`Measure`] can be copied.
static ALL: Mutex<BTreeMap<String, &'static Sum>> = Mutex::new(BTreeMap::new());

/// A sum of multiples of measures, and a number. It comes from parsing a [`Measure`].
///
/// ```
/// # use finitary::{Machine, Measure};
/// let gap: Measure = "2 * (statistical_complexity - entropy_rate)".parse()?;
/// assert_eq!(gap.name(), "2*statistical_complexity-2*entropy_rate");
/// assert!(("n2_k2_id7".parse::<Machine>()?.measures().get(gap) - 0.503258).abs() < 1e-6);
/// # Ok::<(), finitary::Error>(())
/// ```
#[derive(Debug)]
pub struct Sum {
    pub(crate) name: String,
    pub(crate) form: Linear,
    /// The bound on its error, which is a sum of those of its terms.
    pub(crate) error: Option<Measure>,
}

impl PartialEq for Sum {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Sum {}

impl Hash for Sum {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

/// No measure is a sum, comes twice, or has the factor 0.
#[derive(Clone, Debug, Default)]
pub struct Linear {
    pub terms: Vec<(f64, Measure)>,
    pub constant: f64,
}

impl From<Measure> for Linear {
    fn from(measure: Measure) -> Self {
        match measure {
            Measure::Sum(sum) => sum.form.clone(),
            _ => Self { terms: vec![(1.0, measure)], constant: 0.0 },
        }
    }
}

impl Linear {
    /// This and `times` the `other`.
    pub fn plus(mut self, times: f64, other: &Self) -> Self {
        for &(factor, measure) in &other.terms {
            match self.terms.iter_mut().find(|term| term.1 == measure) {
                Some(term) => term.0 += times * factor,
                None => self.terms.push((times * factor, measure)),
            }
        }
        self.terms.retain(|term| term.0 != 0.0);
        Self { constant: self.constant + times * other.constant, ..self }
    }

    /// Its value, from that of each measure. All infinities are equal, so they can cancel.
    pub fn value(&self, of: impl Fn(Measure) -> f64) -> f64 {
        let (mut sum, mut infinities) = (self.constant, 0.0);
        for &(factor, measure) in &self.terms {
            match of(measure) {
                f64::INFINITY => infinities += factor,
                value => sum += factor * value,
            }
        }
        if infinities == 0.0 { sum } else { sum + infinities * f64::INFINITY }
    }

    fn name(&self) -> String {
        let term = |&(factor, measure): &(f64, Measure)| match factor {
            1.0 => format!("+{measure}"),
            -1.0 => format!("-{measure}"),
            _ => format!("{factor:+}*{measure}"),
        };
        let constant = (self.constant != 0.0).then(|| format!("{:+}", self.constant));
        // A spreadsheet takes a heading that begins with a sign for a formula.
        let parts = self.terms.iter().map(term).chain(constant);
        let text = parts.sorted_by_key(|part| part.starts_with('-')).join("");
        text.strip_prefix('+').map_or_else(|| format!("0{text}"), String::from)
    }

    /// Two measures with one error have a known sum, so they err in opposite ways.
    fn error(&self) -> Option<Measure> {
        use Measure::*;
        let mut errors = Self::default();
        for &(factor, measure) in &self.terms {
            let is_opposite =
                matches!(measure, Crypticity | CausalIrreversibility | BoundInformation);
            if let Some(error) = measure.error() {
                errors = errors.plus(if is_opposite { -factor } else { factor }, &error.into());
            }
        }
        errors.terms.iter_mut().for_each(|term| term.0 = term.0.abs());
        errors.into_measure()
    }

    /// None if it is a mere number.
    pub fn into_measure(self) -> Option<Measure> {
        match self.terms[..] {
            [] => return None,
            [(1.0, only)] if self.constant == 0.0 => return Some(only),
            _ => {}
        }
        let (name, error) = (self.name(), self.error());
        let mut all = ALL.lock().unwrap_or_else(PoisonError::into_inner);
        Some(Measure::Sum(
            all.entry(name.clone())
                .or_insert_with(|| Box::leak(Box::new(Sum { name, form: self, error }))),
        ))
    }

    pub fn parse(text: &str) -> Result<Self> {
        if text.len() > LONGEST_TEXT {
            fail!(Argument, "a sum of measures has at most {LONGEST_TEXT} characters");
        }
        let plain = text.replace(['−', '–'], "-").replace(['·', '×'], "*");
        let mut parser = Parser { text, rest: &plain };
        let found = parser.sum()?;
        if !parser.rest.trim().is_empty() {
            return parser.wrong();
        }
        if !found.constant.is_finite()
            || !found.terms.iter().all(|term| term.0.abs() <= GREATEST_FACTOR)
        {
            fail!(
                Argument,
                "in {text:?}, numbers must be finite, and factors at most {GREATEST_FACTOR}"
            );
        }
        Ok(found)
    }
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
}

impl Parser<'_> {
    fn wrong<T>(&self) -> Result<T> {
        fail!(
            Argument,
            "{:?} is no sum of measures: write such as 2 * entropy_rate - excess_entropy",
            self.text.trim()
        )
    }

    /// Passes over the next character if it is one of these `marks`.
    fn take(&mut self, marks: &str) -> Option<char> {
        self.rest = self.rest.trim_start();
        let mark = self.rest.chars().next().filter(|&next| marks.contains(next))?;
        self.rest = &self.rest[1..];
        Some(mark)
    }

    fn sum(&mut self) -> Result<Linear> {
        let mut sum = self.product()?;
        while let Some(sign) = self.take("+-") {
            sum = sum.plus(if sign == '+' { 1.0 } else { -1.0 }, &self.product()?);
        }
        Ok(sum)
    }

    fn product(&mut self) -> Result<Linear> {
        let mut product = self.factor()?;
        loop {
            // A number may stand just before its measure.
            let is_next =
                |rest: &str| rest.trim_start().starts_with(|c: char| c.is_alphabetic() || c == '(');
            let Some(mark) =
                self.take("*/").or((product.terms.is_empty() && is_next(self.rest)).then_some('*'))
            else {
                return Ok(product);
            };
            let next = self.factor()?;
            product = match mark {
                '*' if product.terms.is_empty() => Linear::default().plus(product.constant, &next),
                _ if !next.terms.is_empty() => fail!(
                    Argument,
                    "in {:?}, a measure may be multiplied or divided only by a number",
                    self.text.trim()
                ),
                '*' => Linear::default().plus(next.constant, &product),
                _ => Linear::default().plus(1.0 / next.constant, &product),
            };
        }
    }

    fn factor(&mut self) -> Result<Linear> {
        match self.take("+-(") {
            Some('(') => {
                let inner = self.sum()?;
                return self.take(")").map_or_else(|| self.wrong(), |_| Ok(inner));
            }
            Some(sign) => {
                return Ok(
                    Linear::default().plus(if sign == '+' { 1.0 } else { -1.0 }, &self.factor()?)
                );
            }
            None => {}
        }
        let rest = self.rest;
        if rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let longest =
                (1..=rest.len()).rev().find_map(|len| Some((len, rest.get(..len)?.parse().ok()?)));
            let Some((len, constant)) = longest else { return self.wrong() };
            self.rest = &rest[len..];
            return Ok(Linear { terms: Vec::new(), constant });
        }
        // A name may be spelled with hyphens, so the longest that fits is meant.
        let is_inner = |c: char| c.is_alphanumeric() || c == '_';
        let spelled = rest.replace('-', "_").to_ascii_lowercase();
        let fits = |measure: &Measure| {
            spelled.starts_with(measure.name())
                && !rest[measure.name().len()..].starts_with(is_inner)
        };
        match Measure::every().filter(fits).max_by_key(|measure| measure.name().len()) {
            Some(measure) => {
                self.rest = &rest[measure.name().len()..];
                Ok(measure.into())
            }
            None => match rest.split(|c| !is_inner(c)).next().filter(|word| !word.is_empty()) {
                Some(word) => choose("measure", word, Measure::every()).map(Linear::from),
                None => self.wrong(),
            },
        }
    }
}
