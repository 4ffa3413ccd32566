//! Values to bytes and back, by bincode's standard configuration.

use crate::error::fail;
use bincode::config;
use serde::{Serialize, de::DeserializeOwned};

/// No state comes near this size, so a length past it is damage.
pub const MAX_BYTES: usize = 64 << 20;

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, config::standard()).expect("plain data always encodes")
}

/// For a value that a user's code may have a hand in.
pub fn encode_tally(value: &impl Serialize) -> crate::Result<Vec<u8>> {
    match bincode::serde::encode_to_vec(value, config::standard()) {
        Ok(bytes) if bytes.len() <= MAX_BYTES => Ok(bytes),
        Ok(_) => fail!(Refused, "a checkpoint holds a result of {} MiB at most", MAX_BYTES >> 20),
        Err(bincode::error::EncodeError::OtherString(cause)) => {
            fail!(Refused, "the result cannot be stored: {cause}")
        }
        Err(_) => fail!(Refused, "the result cannot be stored"),
    }
}

/// The first value of `bytes`, and the rest. Nothing is allocated for lengths that they do not back up.
pub fn decode_first<T: DeserializeOwned>(bytes: &[u8]) -> Option<(T, &[u8])> {
    // bincode counts an integer at its full width against the limit.
    let limited = config::standard().with_limit::<{ 2 * MAX_BYTES }>();
    let (value, used) = bincode::serde::decode_from_slice(bytes, limited).ok()?;
    Some((value, &bytes[used..]))
}

/// Decodes all of `bytes` as one value.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    decode_first(bytes).and_then(|(value, rest)| rest.is_empty().then_some(value))
}

/// Decodes them as values that stand end to end, each of at least one byte.
pub fn decode_each<T: DeserializeOwned>(mut bytes: &[u8]) -> Option<Vec<T>> {
    let mut values = Vec::new();
    while !bytes.is_empty() {
        let value;
        (value, bytes) = decode_first(bytes)?;
        values.push(value);
    }
    Some(values)
}
