//! How hard to work on a measure that is known only between bounds.

use crate::Measure;
use crate::error::{Result, fail};
use crate::setting::TOLERANCE;

/// The error that is reached, unless a limit is met first or the user has chosen another.
pub const AIMED_ERROR: f64 = 1e-6;

/// The widest error that can be aimed at. A value that may be further off is out of reach.
pub const WIDEST_ERROR: f64 = 1.0;

/// More than the rounding of costs and sums comes to, in any measure.
pub const ROUNDING: f64 = 1e-10;

/// The gap between two bounds may be twice the error, less room for rounding.
const GAP_PER_ERROR: f64 = 1.99;

/// For a value, how far it is from any that would change the answer to some question, such as a
/// threshold or the edge of a bin. Bounds need be no closer than that.
pub type Room<'a> = &'a dyn Fn(f64) -> f64;

/// A value and its error: a bound, or for a simulation the standard error.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
}

impl Estimate {
    pub fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// The midpoint of two bounds.
    pub fn between((lower, upper): (f64, f64)) -> Self {
        Self { value: lower.midpoint(upper), error: (upper - lower).abs() / 2.0 + ROUNDING }
    }

    /// Whether its error leaves this value of `measure` meaningless. The midpoint of two bounds never is.
    pub fn is_out_of_reach(self, measure: Measure) -> bool {
        self.error > WIDEST_ERROR && measure.error() == Some(Measure::ReverseComplexityError)
    }
}

/// Limits on the work for one machine. Past them the bounds stay wider.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Effort {
    /// Memory, in likelihood nodes, of which each method may hold a small multiple.
    pub(super) nodes: usize,
    /// Time, in visits to a node or an arc.
    pub(super) visits: usize,
    /// The error to aim at.
    pub error: f64,
}

impl Effort {
    /// Some milliseconds.
    pub const QUICK: Self = Self { nodes: 3500, visits: 1 << 22, error: AIMED_ERROR };

    /// A few seconds.
    pub const PRECISE: Self = Self { nodes: 1 << 18, visits: 1 << 28, ..Self::QUICK };
    /// For a value that lies very close to a threshold.
    pub const FINEST: Self = Self { error: 1e-9, ..Self::PRECISE };

    pub fn with_error(self, error: f64) -> Result<Self> {
        if !(Self::FINEST.error..=WIDEST_ERROR).contains(&error) {
            fail!(Settings, "{TOLERANCE} must be from 1e-9 to 1, not {error}"; TOLERANCE);
        }
        Ok(Self { error, ..self })
    }

    /// The limits of [`Self::PRECISE`], and this aim.
    pub fn precise(self) -> Self {
        Self { error: self.error, ..Self::PRECISE }
    }

    pub fn is_precise(self) -> bool {
        self == self.precise()
    }

    /// How close the bounds are brought.
    pub(super) fn gap(self) -> f64 {
        GAP_PER_ERROR * self.error - if self.error < AIMED_ERROR { 2.0 * ROUNDING } else { 0.0 }
    }
}
