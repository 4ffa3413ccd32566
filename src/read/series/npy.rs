//! NumPy's `.npy` files: a vector, or a matrix with a series in each row.

use super::SeriesFormat;
use super::format::{RUN, refuse_options};
use crate::Series;
use crate::data::Builder;
use crate::error::{Error, Location, Result, fail};
use crate::read::stream::read_failed;
use crate::read::{ReadAs, Reading};
use crate::setting::{EACH_LINE, READ_AS_BYTES, READ_AS_CHARACTERS, READ_AS_WORDS};
use half::f16;
use std::io::{BufRead, BufReader, ErrorKind, Read};

/// NumPy itself refuses longer headers.
const MAX_HEADER: usize = 10_000;

/// How one entry is stored.
struct Kind {
    letter: char,
    size: usize,
    is_big_endian: bool,
}

impl Kind {
    /// From a description such as `<i8`.
    fn new(description: &str) -> Option<Self> {
        let mut characters = description.chars();
        let order = characters.next()?;
        let letter = characters.next()?;
        let size = characters.as_str().parse::<usize>().ok()?;
        let size = match (letter, size) {
            ('b' | 'i' | 'u', 1 | 2 | 4 | 8) | ('f', 2 | 4 | 8) | ('S', 1..=Series::MAX_LENGTH) => {
                size
            }
            ('U', 1..=Series::MAX_LENGTH) => 4 * size,
            _ => return None,
        };
        Some(Self { letter, size, is_big_endian: order == '>' })
    }

    fn number(&self, bytes: &[u8]) -> u64 {
        let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        if self.is_big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rfold(0, append)
        }
    }

    fn text(&self, bytes: &[u8]) -> String {
        let character =
            |bytes: &[u8]| char::from_u32(self.number(bytes) as u32).unwrap_or('\u{fffd}');
        match (self.letter, self.size) {
            ('S', _) => String::from_utf8_lossy(bytes).trim_end_matches('\0').into(),
            ('U', _) => bytes.chunks(4).map(character).take_while(|&c| c != '\0').collect(),
            ('f', 2) => shortest(f16::from_bits(self.number(bytes) as u16)),
            ('f', 4) => f32::from_bits(self.number(bytes) as u32).to_string(),
            ('f', _) => f64::from_bits(self.number(bytes)).to_string(),
            ('i', size) => {
                ((self.number(bytes) << (64 - 8 * size)) as i64 >> (64 - 8 * size)).to_string()
            }
            _ => self.number(bytes).to_string(),
        }
    }
}

/// With no more digits than tell it from its neighbours, as NumPy prints it.
fn shortest(value: f16) -> String {
    let rounded = (0..5).filter_map(|digits| format!("{:.digits$e}", value.to_f64()).parse().ok());
    let mut same = rounded.filter(|&rounded: &f64| f16::from_f64(rounded) == value);
    let is_whole = value.to_f64().fract() == 0.0;
    same.next().filter(|_| !is_whole).unwrap_or(value.to_f64()).to_string()
}

/// What stands between `open` and `close` after `key`.
fn field<'a>(header: &'a str, key: &str, open: char, close: char) -> Option<&'a str> {
    Some(header.split_once(key)?.1.trim_start().strip_prefix(open)?.split_once(close)?.0)
}

pub fn read(file: impl Read, format: &SeriesFormat, builder: &mut Builder) -> Result<Reading> {
    format.check_is_binary("a .npy file")?;
    refuse_options(
        "a .npy file says what its entries are",
        [(READ_AS_BYTES, format.read_as == Some(ReadAs::Bytes))],
    )?;
    builder.location = Location::Entry;
    let mut file = BufReader::new(file);
    let mut take = |bytes: &mut [u8]| file.read_exact(bytes).map_err(read_failed);
    let (mut start, mut length) = ([0; 8], [0; 4]);
    take(&mut start)?;
    // The seventh byte is the version, and only the first has a length of two bytes.
    take(&mut length[..if start[6] == 1 { 2 } else { 4 }])?;
    let mut header = vec![0; (u32::from_le_bytes(length) as usize).min(MAX_HEADER)];
    take(&mut header)?;
    let header = String::from_utf8_lossy(&header);

    let unknown = || {
        Error::data(
            "this .npy file holds neither plain numbers nor strings; convert it with astype",
        )
    };
    let kind = field(&header, "'descr':", '\'', '\'').and_then(Kind::new).ok_or_else(unknown)?;
    let sizes = field(&header, "'shape':", '(', ')')
        .ok_or_else(unknown)?
        .split(',')
        .map(str::trim)
        .filter(|size| !size.is_empty());
    let shape: Vec<usize> =
        sizes.map(|size| size.parse().map_err(|_| unknown())).collect::<Result<_>>()?;
    let (rows, columns) = match shape[..] {
        [] => (1, 1),
        [length] | [1, length] | [length, 1] => (1, length),
        [_, _] if !format.each_line => {
            fail!(
                Data,
                "this .npy file is a matrix; give {EACH_LINE} if each row is a series";
                EACH_LINE
            )
        }
        [_, _] if header.contains("'fortran_order': True") => {
            fail!(Data, "this .npy matrix is stored by columns; save numpy.ascontiguousarray of it")
        }
        [rows, columns] => (rows, columns),
        _ => fail!(Data, "this .npy file has {} dimensions, and a series has one", shape.len()),
    };
    if rows.saturating_mul(columns) > Series::MAX_LENGTH {
        fail!(Data, "this .npy file is past the limit of {} symbols", Series::MAX_LENGTH);
    }
    builder.has_padding = rows > 1;
    let mut entry = Vec::new();
    let mut read_as = format.read_as;
    for at in 0..rows * columns {
        // The size is only a claim of the header, so memory follows what is really there.
        entry.clear();
        if file.by_ref().take(kind.size as u64).read_to_end(&mut entry).map_err(read_failed)?
            < kind.size
        {
            return Err(read_failed(ErrorKind::UnexpectedEof.into()));
        }
        let text = kind.text(&entry);
        if read_as.is_none()
            && "SU".contains(kind.letter)
            && text.chars().count() >= RUN
            && format.alphabet.is_none()
        {
            if at > 0 || !format.each_line && rows * columns > 1 {
                fail!(
                    Data,
                    "entry {at}: a string this long may be one symbol or a series; \
                     give {READ_AS_WORDS}, or {READ_AS_CHARACTERS} and {EACH_LINE}";
                    READ_AS_WORDS, READ_AS_CHARACTERS, EACH_LINE
                );
            }
            read_as = Some(ReadAs::Characters);
        }
        let is_run = read_as == Some(ReadAs::Characters) && "SU".contains(kind.letter);
        if is_run {
            builder.push_characters(at, &text).map(drop)
        } else {
            builder.push(at, &text)
        }?;
        if (at + 1) % columns == 0
            || is_run
                && format.each_line
                && rows == 1
                && kind.size > if kind.letter == 'U' { 4 } else { 1 }
        {
            builder.end()?;
        }
    }
    // Reading to the end also verifies the checksum of a packed file.
    if !file.fill_buf().map_err(read_failed)?.is_empty() {
        fail!(Data, "this .npy file goes on after its array; save each array in a file of its own");
    }
    let layout = if rows == 1 { "a .npy vector" } else { "a .npy matrix, a series in each row" };
    Ok(Reading::new(layout, None))
}
