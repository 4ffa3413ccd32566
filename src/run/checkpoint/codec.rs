//! Values to bytes and back, by bincode's standard configuration.

use bincode::config;
use serde::{Serialize, de::DeserializeOwned};

/// No state comes near this size, so a length past it is damage.
pub const MAX_BYTES: usize = 64 << 20;

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, config::standard()).expect("plain data always encodes")
}

/// Decodes all of `bytes`. Nothing is allocated for lengths that the bytes do not back up.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    // bincode counts an integer at its full width against the limit.
    let limited = config::standard().with_limit::<{ 2 * MAX_BYTES }>();
    let (value, used) = bincode::serde::decode_from_slice(bytes, limited).ok()?;
    (used == bytes.len()).then_some(value)
}
