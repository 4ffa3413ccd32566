//! NumPy's `.npy` format, version 1.0: a vector of 64-bit indices, and `.npz` archives of arrays.

use super::Buffer;
use fearless_simd::{prelude::*, u64x8};
use itertools::Itertools;
use std::io::{self, Write};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

/// The header, 128 bytes whatever the length, so that it can be written last.
pub fn header(length: u128) -> Vec<u8> {
    header_of("<u8", &format!("{length},"))
}

fn header_of(kind: &str, shape: &str) -> Vec<u8> {
    let fields = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}");
    [&b"\x93NUMPY\x01\x00\x76\x00"[..], format!("{fields:<117}\n").as_bytes()].concat()
}

/// One member of an archive.
pub struct Array<'a> {
    name: &'a str,
    header: Vec<u8>,
    bytes: &'a [u8],
}

impl<'a> Array<'a> {
    /// `kind` is NumPy's name for `T`, and `shape` has two axes or more.
    pub fn new<T: bytemuck::Pod>(
        name: &'a str,
        kind: &str,
        shape: &[usize],
        values: &'a [T],
    ) -> Self {
        let order = if cfg!(target_endian = "little") { '<' } else { '>' };
        let header = header_of(&format!("{order}{kind}"), &shape.iter().join(", "));
        Self { name, header, bytes: bytemuck::cast_slice(values) }
    }
}

pub fn write_archive(arrays: &[Array<'_>], out: &mut dyn Write) -> io::Result<()> {
    let mut out = Forgiving { out, failure: None };
    let written = write_members(arrays, &mut out);
    out.failure.map_or(written, Err)
}

/// Keeps the first failure to itself. An archive that hears of one prints it when it is dropped.
struct Forgiving<'a> {
    out: &'a mut dyn Write,
    failure: Option<io::Error>,
}

impl Write for Forgiving<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.failure = self.failure.take().or_else(|| self.out.write_all(bytes).err());
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.failure = self.failure.take().or_else(|| self.out.flush().err());
        Ok(())
    }
}

fn write_members(arrays: &[Array<'_>], out: &mut dyn Write) -> io::Result<()> {
    let mut archive = ZipWriter::new_stream(out);
    let options =
        SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(true);
    for Array { name, header, bytes } in arrays {
        archive.start_file(format!("{name}.npy"), options)?;
        archive.write_all(header)?;
        archive.write_all(bytes)?;
    }
    Ok(archive.finish().map(drop)?)
}

#[repr(align(64))]
struct Positions([[u64; 8]; 256]);

/// The positions of the set bits of each byte, padded with zeros.
static POSITIONS: Positions = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0usize;
    while byte < 256 {
        let mut rest = byte;
        let mut nth = 0;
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
    let scratch = out.scratch((words.len() * 64 + 8) * 8);
    let mut at = 0;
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
