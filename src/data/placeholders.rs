//! Values that were read as symbols, but more likely stand for none: totals, codes for "no value", and padding.

use super::alphabet::Alphabet;
use super::{Builder, symbol};
use crate::error::{Result, fail};
use crate::setting::{ALPHABET, AS_IS, MISSING};
use itertools::Itertools;

/// Surveys and loggers write these for "no value", but each can be a symbol too.
const PERHAPS_MISSING: [&str; 6] = ["*", "-99", "-999", "-9999", "na", "missing"];

/// So they do these, but only among fields. In runs of characters they are as usual as any other.
const PERHAPS_MISSING_FIELDS: [&str; 3] = ["-", ".", "%"];

/// Fewer series may end with zeros by chance.
const PADDED_SERIES: usize = 3;

impl Builder {
    /// One word among numbers is a unit, a total or a slip, and no symbol.
    pub fn check_no_stray_word(&self) -> Result<()> {
        let Alphabet { names, first_met, is_given, .. } = &self.alphabet;
        if let Ok(word) =
            names.iter().positions(|name| symbol::number(name).is_none()).exactly_one()
            && !is_given
            && self.len() > 1
            && self.collection.count(word) == 1
        {
            fail!(
                at self.locate(first_met[word].0),
                "{:?} is the only value that is no number; remove it, or name it in {ALPHABET}",
                names[word]; ALPHABET
            );
        }
        Ok(())
    }

    /// Whether all symbols but `-1` are labels from 0. With just 0 and 1 it may be a sign, unless it is rare.
    fn has_labels_from_zero(&self) -> bool {
        let names = self.names();
        names.iter().all(|name| name == "-1" || name.parse::<u8>().is_ok())
            && self.count("0") > 0
            && (names.len() > 3 || 3 * self.count("-1") < self.count("1"))
    }

    /// Whether the series have one length, and 0 stands only at their ends .
    fn is_padded_with_zeros(&self) -> bool {
        let Some(zero) = self.alphabet.number_of("0") else { return false };
        let is_zero = |symbol: &u8| usize::from(*symbol) == zero;
        let rows =
            self.collection.slots.iter().map(|slot| &slot.symbols).filter(|row| !row.is_empty());
        self.names().len() > 2
            && rows.clone().map(Vec::len).all_equal()
            && rows.clone().all(|row| row.iter().map(is_zero).is_sorted())
            && rows.filter(|row| row.iter().filter(|symbol| is_zero(symbol)).count() > 1).count()
                >= PADDED_SERIES
    }

    /// Refuses a symbol that may stand for no value, unless it is one of those that are `expected`.
    pub fn check_no_placeholder(&self, expected: &[String]) -> Result<()> {
        if self.is_as_is || self.has_escapes || self.alphabet.is_given || self.coder.is_some() {
            return Ok(());
        }
        let words = self.names().iter().filter(|name| name.contains(char::is_alphanumeric)).count();
        for (name, (at, _)) in self.names().iter().zip(&self.alphabet.first_met) {
            let what = match name.as_str() {
                _ if words < 2 || expected.contains(name) => continue,
                "0" if self.is_padded_with_zeros() => "padding",
                "-1" if self.has_labels_from_zero() => "a missing value",
                name if PERHAPS_MISSING.contains(&name) => "a missing value",
                name if !self.has_runs && PERHAPS_MISSING_FIELDS.contains(&name) => {
                    "a missing value"
                }
                _ => continue,
            };
            fail!(
                at self.locate(*at),
                "{name:?} may be {what} or a symbol; give {MISSING} {name:?}, or for a symbol {ALPHABET} or {AS_IS}";
                MISSING, ALPHABET, AS_IS
            );
        }
        Ok(())
    }
}
