//! JSON as we write it.

use super::quoting::is_unprintable;
use serde::{Serialize, Serializer};
use serde_json::Value;
use std::fmt::Display;

/// JSON on one line, with escapes for the characters that a reader of text would drop or refuse.
pub fn json_text(value: &serde_json::Value) -> String {
    let mut text = String::new();
    for c in value.to_string().chars() {
        if is_unprintable(c) { text += &format!("\\u{:04x}", u32::from(c)) } else { text.push(c) }
    }
    text
}

/// [`json_text`] of anything that serde can write.
pub fn to_json(value: &impl Serialize) -> String {
    json_text(&serde_json::to_value(value).expect("every key is a string"))
}

/// JSON has no infinity, so that is a string. NaN is null.
pub fn number(value: f64) -> Value {
    if value.is_infinite() { value.to_string().into() } else { value.into() }
}

/// Writes a field as the string that it prints as. Counts need that, since they can pass 2⁵³.
pub fn text<S: Serializer>(value: &impl Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

pub fn optional_text<S: Serializer>(
    value: &Option<impl Display>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    value.as_ref().map(ToString::to_string).serialize(serializer)
}

/// For a number that may be infinite.
pub fn unbounded<S: serde::Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    serde::Serialize::serialize(&number(*value), serializer)
}

/// `show` gives each state the names of all that it stands for, and other results have the same form.
pub fn each_in_a_list<S: serde::Serializer>(
    names: &[String],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(names.iter().map(|name| [name]))
}
