//! From the bytes of a file to a stream of UTF-8 text: the one place that unpacks and decodes.

use crate::error::Location::Line;
use crate::error::{Error, Result, error, fail};
use crate::message::Message;
use encoding_rs::{Decoder, Encoding, UTF_8};
use flate2::bufread::GzDecoder;
use std::io::{self, BufRead, BufReader, Cursor, Read};

/// A line may hold the longest series, as a run of characters.
pub const MAX_LINE: usize = crate::Series::MAX_LENGTH;
const MAX_LINES: usize = crate::Series::MAX_LENGTH + 1000;

/// A hundred bytes for each symbol of the longest series.
const MAX_BYTES: u64 = 30_000_000_000;

const CHUNK: usize = 1 << 16;

pub const NPY_MARK: &[u8] = b"\x93NUMPY";
const GZIP_MARK: &[u8] = b"\x1f\x8b";

/// The formats that are named when they are refused: where their mark is, and what to do.
const FOREIGN: [(usize, &[u8], &str); 24] = [
    (0, b"PK\x03\x04", "a zip archive, such as .xlsx, .ods or .npz; save the data as CSV or .npy"),
    (0, b"\xd0\xcf\x11\xe0", "an old Excel or Office file; save it as CSV"),
    (4, b"1AY&SY", "packed with bzip2; unpack it, or use gzip"),
    (0, b"\xfd7zXZ\0", "packed with xz; unpack it, or use gzip"),
    (0, b"\x28\xb5\x2f\xfd", "packed with zstd; unpack it, or use gzip"),
    (0, b"\x04\x22\x4d\x18", "packed with lz4; unpack it, or use gzip"),
    (0, b"7z\xbc\xaf", "a 7z archive; unpack it"),
    (0, b"Rar!\x1a", "a RAR archive; unpack it"),
    (257, b"ustar", "a tar archive; unpack it"),
    (0, GZIP_MARK, "packed with gzip twice; unpack it once"),
    (0, b"PAR1\x15", "a Parquet file; save it as CSV"),
    (0, b"ARROW1", "an Arrow or Feather file; save it as CSV"),
    (0, b"\x89HDF", "an HDF5 file; save the data as CSV or .npy"),
    (0, b"MATLAB ", "a MATLAB file; save it as text, with writematrix"),
    (0, b"X\n\0\0\0", "an R data file; save it with write.csv"),
    (0, b"RDX", "an R data file; save it with write.csv"),
    (0, b"\x80\x04\x95", "a Python pickle; save the data as text or .npy"),
    (0, b"\x80\x05\x95", "a Python pickle; save the data as text or .npy"),
    (0, b"SQLite format", "an SQLite database; export a table as CSV"),
    (0, b"%PDF-", "a PDF document, not data"),
    (0, b"\x89PNG", "a PNG image, not data"),
    (8, b"WAVEfmt", "a WAV sound; turn it into symbols first"),
    (0, b"\xff\xfe\0\0", "text in UTF-32; save it as UTF-8"),
    (0, b"\0\0\xfe\xff", "text in UTF-32; save it as UTF-8"),
];

/// A complaint about the contents, on its way through a reader.
pub fn bad_data(error: Error) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, error)
}

pub fn read_failed(error: io::Error) -> Error {
    use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    let error = match error.downcast::<Error>() {
        Ok(complaint) => return complaint,
        Err(error) => error,
    };
    match error.kind() {
        InvalidData => Error::data(error.to_string()),
        InvalidInput | UnexpectedEof => {
            error!(Data, "the file is damaged or cut short: {error}")
        }
        _ => Error::io("cannot read the file", error),
    }
}

/// A file whose reading someone hears of, and can stop.
pub struct Watched<R, F> {
    file: R,
    hear: F,
}

impl<R, F: FnMut(u64) -> Result<()>> Watched<R, F> {
    /// `hear` is told of each number of bytes.
    pub fn new(file: R, hear: F) -> Self {
        Self { file, hear }
    }
}

impl<R: Read, F: FnMut(u64) -> Result<()>> Read for Watched<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.file.read(buffer)?;
        (self.hear)(bytes as u64).map(|()| bytes).map_err(bad_data)
    }
}

/// The members of a gzip file in turn. Tapes pad the last one with zeros, which gzip allows.
struct Members<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.0.take() {
            let read = member.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                self.0 = Some(member);
                return Ok(read);
            }
            let mut rest = member.into_inner();
            if rest.fill_buf()?.first().is_some_and(|&byte| byte != 0) {
                self.0 = Some(GzDecoder::new(rest));
            } else if rest
                .take(MAX_BYTES)
                .bytes()
                .find(|byte| !matches!(byte, Ok(0)))
                .transpose()?
                .is_some()
            {
                return Err(bad_data(Error::data(
                    "the file is damaged: it goes on after its padding",
                )));
            }
        }
        Ok(0)
    }
}

/// The contents of a file, unpacked.
pub struct Unpacked<'a> {
    /// Enough of their start to tell their format.
    pub head: Vec<u8>,
    pub bytes: Box<dyn Read + 'a>,
}

impl<'a> Unpacked<'a> {
    fn peek(mut bytes: impl Read + 'a) -> Result<Self> {
        let mut head = Vec::new();
        bytes.by_ref().take(512).read_to_end(&mut head).map_err(read_failed)?;
        Ok(Self { bytes: Box::new(Cursor::new(head.clone()).chain(bytes)), head })
    }

    pub fn new(file: impl Read + 'a) -> Result<Self> {
        let mut this = Self::peek(file)?;
        if this.head.starts_with(GZIP_MARK) {
            this = Self::peek(Members(Some(GzDecoder::new(BufReader::new(this.bytes)))))?;
        }
        let is_binary = std::str::from_utf8(&this.head).map_or(true, |text| text.contains('\0'))
            || this.head.starts_with(b"%");
        let has = |(at, mark, _): &&(usize, &[u8], _)| {
            this.head.get(*at..).is_some_and(|rest| rest.starts_with(mark))
        };
        match FOREIGN.iter().find(has) {
            Some((.., what)) if is_binary => fail!(Data, "this is {what}"),
            _ => Ok(this),
        }
    }

    /// A byte order mark overrides the `encoding`. `if_binary` ends the complaint about a file that is no text.
    pub fn text(self, encoding: &'static Encoding, if_binary: Message) -> Text<'a> {
        Text {
            bytes: self.bytes,
            if_binary,
            decoder: Some(encoding.new_decoder()),
            ready: Cursor::default(),
            ended_in_return: false,
            line: 1,
            line_length: 0,
            total: 0,
        }
    }
}

/// UTF-8 in which every line ends with `\n`. Bytes of another encoding become U+FFFD, which
/// is an error only in a value that is used.
pub struct Text<'a> {
    bytes: Box<dyn Read + 'a>,
    if_binary: Message,
    /// None at the end.
    decoder: Option<Decoder>,
    ready: Cursor<String>,
    ended_in_return: bool,
    line: usize,
    line_length: usize,
    total: u64,
}

impl Text<'_> {
    fn decode_more(&mut self) -> io::Result<()> {
        let Some(decoder) = &mut self.decoder else { return Ok(()) };
        let mut bytes = Vec::with_capacity(CHUNK);
        self.bytes.by_ref().take(CHUNK as u64).read_to_end(&mut bytes)?;
        // A byte gives at most three, and some may be left from before.
        let mut text = String::with_capacity(3 * bytes.len() + 16);
        let _ = decoder.decode_to_string(&bytes, &mut text, bytes.is_empty());
        self.decoder.take_if(|_| bytes.is_empty());

        let was_split = std::mem::replace(&mut self.ended_in_return, text.ends_with('\r'))
            && text.starts_with('\n');
        text.drain(..usize::from(was_split));
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        // Files that were joined keep their marks, and DOS ends a file with one.
        if !text.is_ascii() || text.contains('\x1a') {
            text.retain(|c| !['\u{feff}', '\u{200b}', '\x1a'].contains(&c));
        }
        let lines_in = |text: &str| text.bytes().filter(|&byte| byte == b'\n').count();
        if let Some(at) = text.find('\0') {
            let line = self.line + lines_in(&text[..at]);
            let if_binary = &self.if_binary;
            return Err(bad_data(
                error!(at Line(line), "this is not text, but binary data{if_binary}"; if_binary),
            ));
        }
        if self.line_length + text.find('\n').unwrap_or(text.len()) > MAX_LINE {
            return Err(bad_data(
                error!(at Line(self.line), "this line is longer than the limit of {MAX_LINE} bytes"),
            ));
        }
        self.line_length =
            text.rfind('\n').map_or(self.line_length + text.len(), |at| text.len() - at - 1);
        self.line += lines_in(&text);
        self.total += bytes.len() as u64;
        if self.line > MAX_LINES || self.total > MAX_BYTES {
            return Err(bad_data(error!(
                Data,
                "the file is past the limit of {MAX_LINE} lines or {MAX_BYTES} bytes"
            )));
        }
        self.ready = Cursor::new(text);
        Ok(())
    }
}

impl BufRead for Text<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.ready.fill_buf()?.is_empty() && self.decoder.is_some() {
            self.decode_more()?;
        }
        self.ready.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.ready.consume(amount);
    }
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?;
        self.ready.read(buffer)
    }
}

/// All the text of a file that may have up to `limit` bytes, packed or not.
pub fn whole_text(file: &[u8], limit: usize) -> Result<String> {
    let unpacked = Unpacked::new(file)?;
    let mut text = Vec::new();
    if unpacked.head.starts_with(NPY_MARK) {
        fail!(Data, "this is a binary .npy file, and no text");
    }
    unpacked
        .text(UTF_8, Message::default())
        .take(limit as u64 + 1)
        .read_to_end(&mut text)
        .map_err(read_failed)?;
    if file.len().max(text.len()) > limit {
        fail!(Data, "the file is longer than the limit of {} MiB", limit >> 20);
    }
    Ok(String::from_utf8_lossy(&text).into())
}
