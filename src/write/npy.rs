//! NumPy's `.npy` format, version 1.0: a vector of little-endian 64-bit indices.

use super::Buffer;
use fearless_simd::{prelude::*, u64x8};

/// The header, 128 bytes whatever the length, so that it can be written last.
pub fn header(length: u128) -> Vec<u8> {
    let fields = format!("{{'descr': '<u8', 'fortran_order': False, 'shape': ({length},), }}");
    [&b"\x93NUMPY\x01\x00\x76\x00"[..], format!("{fields:<117}\n").as_bytes()].concat()
}

#[repr(align(64))]
struct Positions([[u64; 8]; 256]);

/// The positions of the set bits of each byte, padded with zeros.
static POSITIONS: Positions = {
    let (mut table, mut byte) = ([[0; 8]; 256], 0usize);
    while byte < 256 {
        let (mut rest, mut nth) = (byte, 0);
        while rest != 0 {
            table[byte][nth] = rest.trailing_zeros() as u64;
            (rest, nth) = (rest & (rest - 1), nth + 1);
        }
        byte += 1;
    }
    Positions(table)
};

/// Writes `first + i` for each set bit i of `words`, and returns how many.
/// A byte costs one store of eight indices, of which those that are real are kept.
#[inline(always)]
pub fn write_indices<S: Simd>(simd: S, first: u64, words: &[u64], out: &mut Buffer) -> u64 {
    let (scratch, mut at) = (out.scratch((words.len() * 64 + 8) * 8), 0);
    for (nth, &word) in words.iter().enumerate() {
        if word == 0 {
            continue;
        }
        let mut base = u64x8::splat(simd, first.wrapping_add(64 * nth as u64));
        for byte in word.to_le_bytes() {
            let indices = u64x8::load_array_ref(simd, &POSITIONS.0[usize::from(byte)]) + base;
            let indices = indices.to_array().map(u64::to_le);
            scratch[at..at + 64].copy_from_slice(bytemuck::bytes_of(&indices));
            at += 8 * byte.count_ones() as usize;
            base += 8;
        }
    }
    out.keep(at);
    at as u64 / 8
}
