//! How a column spells its numbers. That is decided once, from all of its values.

use super::symbol;
use crate::error::{Result, fail};
use crate::setting::{DECIMAL_COMMA, DECIMAL_POINT};

/// The mark before the fraction of a number. The other one may stand between its thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Decimal {
    /// As in 1,200.5
    Point,
    /// As in 1.200,5
    Comma,
}

impl Decimal {
    pub(crate) fn read(self, text: &str) -> Option<f64> {
        let (mark, group) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
        if let Some((head, groups)) = whole.trim_start_matches(['-', '+', '−']).split_once(group)
        {
            let is_triple =
                |group: &str| group.len() == 3 && group.bytes().all(|it| it.is_ascii_digit());
            if !(1..=3).contains(&head.len())
                || head.starts_with('0')
                || !groups.split(group).all(is_triple)
            {
                return None;
            }
        }
        symbol::number(&text.replace(group, "").replace(mark, "."))
            .filter(|_| !fraction.contains(group))
    }

    /// The spelling that fits most `values`. None if no number has a comma.
    ///
    /// # Errors
    /// If both fit equally.
    pub(crate) fn of<'a>(values: impl Iterator<Item = &'a str> + Clone) -> Result<Option<Self>> {
        let is_number = |text: &str| Self::Point.read(text).or(Self::Comma.read(text)).is_some();
        let Some(example) = values.clone().find(|text| text.contains(',') && is_number(text))
        else {
            return Ok(None);
        };
        let fitting = |decimal: Self| values.clone().filter_map(|text| decimal.read(text)).count();
        let (point, comma) = (fitting(Self::Point), fitting(Self::Comma));
        if point == comma && Self::Point.read(example).and(Self::Comma.read(example)).is_some() {
            fail!(
                Data,
                "the comma in {example:?} may stand after the thousands, or before a fraction; give {DECIMAL_POINT} or {DECIMAL_COMMA}";
                DECIMAL_POINT, DECIMAL_COMMA
            );
        }
        Ok(Some(if point > comma { Self::Point } else { Self::Comma }))
    }
}

/// A value of a column with this `decimal`. Without one, a comma is no part of a number.
pub fn number(text: &str, decimal: Option<Decimal>) -> Option<f64> {
    decimal.map_or_else(|| symbol::number(text), |decimal| decimal.read(text))
}
