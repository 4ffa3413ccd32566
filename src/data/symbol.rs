//! The names that users give symbols: their one spelling, and their order.

use crate::error::{Result, fail};
use crate::machine::MAX_ALPHABET;
use crate::setting::{ENCODING, READ_AS_BYTES};
use itertools::Itertools;
use std::borrow::Cow;
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// These stand for a value, though they look like comments.
pub const SPREADSHEET_ERRORS: [&str; 7] =
    ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];

pub fn number(field: &str) -> Option<f64> {
    field
        .parse()
        .or_else(|_| field.replace('−', "-").parse())
        .ok()
        .filter(|value: &f64| value.is_finite())
}

/// With each accent and its letter as one character, where there is one.
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}

/// Names that differ only in case, width or a final stop have the same look.
pub fn look(name: &str) -> String {
    let folded = name.nfkc().collect::<String>().to_lowercase();
    match folded.trim_end_matches(['.', '。']) {
        "" => folded,
        rest => rest.into(),
    }
}

/// Refuses a value with a control character, or with bytes that could not be decoded.
pub fn check_is_text(value: &str) -> Result<()> {
    if value.contains('\u{fffd}') {
        fail!(Data, "this is not text in UTF-8; save the file as UTF-8, or for data give {ENCODING}"; ENCODING);
    }
    if let Some(c) = value.chars().find(|c| c.is_control() && !c.is_whitespace()) {
        fail!(Data, "this has the control character U+{:04X}; remove it, or for binary data give {READ_AS_BYTES}", u32::from(c); READ_AS_BYTES);
    }
    Ok(())
}

/// The one spelling of a symbol: `1.0` and `1e0` are `1`. Codes such as `01` stay as they are.
pub fn spelling(field: &str) -> Cow<'_, str> {
    match number(field).filter(|_| !field.bytes().all(|byte| byte.is_ascii_digit())) {
        Some(value) => (value + 0.0).to_string().into(),
        None => composed(field),
    }
}

/// Whether two names are one fraction with different zeros at its end, as the codes `1.1` and `1.10` are.
pub fn are_twins(first: &str, second: &str) -> bool {
    let bare = first.trim_end_matches('0');
    first != second && bare == second.trim_end_matches('0') && is_fraction(first)
}

fn is_fraction(name: &str) -> bool {
    !name.contains(['e', 'E']) && number(name).is_some_and(|value| value.fract() != 0.0)
}

/// Whether the `names` of one alphabet are codes, since they would be too few as numbers.
pub fn are_codes<'a>(names: impl Iterator<Item = &'a str>) -> bool {
    let fractions =
        names.filter(|name| is_fraction(name)).unique().take(2 * MAX_ALPHABET).collect_vec();
    fractions.iter().array_combinations().any(|[first, second]| are_twins(first, second))
}

/// Like [`spelling`], but a fraction stays as it is among names that `are_codes`.
pub fn spelling_among(field: &str, are_codes: bool) -> Cow<'_, str> {
    if are_codes && is_fraction(field) { field.into() } else { spelling(field) }
}

/// The one spelling of each of the `names` of an alphabet.
pub fn spellings(names: &[String]) -> Vec<String> {
    let are_codes = are_codes(names.iter().map(String::as_str));
    names.iter().map(|name| spelling_among(name, are_codes).into()).collect()
}

/// By value if all are numbers, else by code point.
pub fn sort(names: &mut [String]) {
    names.sort();
    if names.iter().all(|name| number(name).is_some()) {
        names.sort_by(|a, b| number(a).unwrap_or(0.0).total_cmp(&number(b).unwrap_or(0.0)));
    }
}

/// Whether this is how spreadsheets, R, numpy or pandas write "no value", or one of the `others`.
/// Among values that were no text at first, the usual words are symbols.
pub fn is_missing(field: &str, others: &[String], is_typed: bool) -> bool {
    let spellings =
        ["?", "NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NAN", "-nan", "None", "null", "NULL"];
    field.is_empty()
        || !is_typed && (spellings.contains(&field) || SPREADSHEET_ERRORS.contains(&field))
        || others.iter().any(|other| spelling(other) == spelling(field))
}

/// The start of a name, for a message that does not quote it.
pub fn clipped(name: &str) -> Cow<'_, str> {
    const MOST_SHOWN: usize = 60;
    name.char_indices()
        .nth(MOST_SHOWN)
        .map_or(name.into(), |(end, _)| format!("{}…", &name[..end]).into())
}

/// The names `0`, `1` and so on.
pub fn numbered(count: usize) -> Vec<String> {
    (0..count).map(|number| number.to_string()).collect()
}

/// A, B and on to AA, but for those that look like one of the `symbols`.
pub fn letters(count: usize, symbols: &[String]) -> Vec<String> {
    let singles = ('A'..='Z').map(String::from);
    let pairs =
        singles.clone().flat_map(|first| ('A'..='Z').map(move |second| format!("{first}{second}")));
    let is_free = |name: &String| {
        !is_missing(name, &[], false)
            && !symbols.iter().any(|symbol| symbol.eq_ignore_ascii_case(name))
    };
    singles.chain(pairs).filter(is_free).take(count).collect()
}
