//! The bytes of a checkpoint: a header page, then two slots on alternate pages.
//!
//! A commit overwrites the older slot only. However its pages reach the disk,
//! the other slot is whole, and the checksum tells which is which.

use super::codec::{self, MAX_BYTES};
use crate::run::{Job, state::State};

pub const PAGE: usize = 4096;
const MAGIC: &[u8; 8] = b"FINITARY";
const VERSION: u32 = 1;

/// The longest file that can be a checkpoint.
pub const MAX_FILE: usize = PAGE + 2 * MAX_BYTES;

/// A checksum, a sequence number and a length come before a slot's payload.
const SLOT_HEAD: usize = 4 + 8 + 4;

/// A slot that passed its checks.
pub struct Slot {
    /// 0 or 1.
    pub side: usize,
    pub sequence: u64,
    pub state: State,
}

pub struct Contents {
    pub job: Job,
    /// One or two, the newest first.
    pub slots: Vec<Slot>,
}

fn word<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
    bytes.get(at..)?.first_chunk().copied()
}

fn checksum(seed: u32, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(seed);
    hasher.update(bytes);
    hasher.finalize()
}

/// The header page, and its checksum. Slots start theirs from it, which ties them to the job.
pub fn header(job: &Job) -> (Vec<u8>, u32) {
    let payload = codec::encode(job);
    let body = [&(payload.len() as u32).to_le_bytes()[..], &payload].concat();
    let crc = checksum(VERSION, &body);
    let mut page = [&MAGIC[..], &VERSION.to_le_bytes(), &crc.to_le_bytes(), &body].concat();
    assert!(page.len() <= PAGE, "a job's options are short");
    page.resize(PAGE, 0);
    (page, crc)
}

pub fn slot(seed: u32, sequence: u64, state: &State) -> Vec<u8> {
    let payload = codec::encode(state);
    let length = (payload.len() as u32).to_le_bytes();
    let body = [&sequence.to_le_bytes()[..], &length, &payload].concat();
    [&checksum(seed, &body).to_le_bytes()[..], &body].concat()
}

/// The length of a file whose slots each hold `slot_bytes`.
pub fn file_len(slot_bytes: usize) -> usize {
    PAGE + 2 * slot_bytes.next_multiple_of(PAGE)
}

/// Each page's worth of `slot`, and where in the file it goes.
pub fn pages(side: usize, slot: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    ((1 + side) * PAGE..).step_by(2 * PAGE).zip(slot.chunks(PAGE))
}

/// Copies `slot` to its pages in `file`, which is long enough.
pub fn place(file: &mut [u8], side: usize, slot: &[u8]) {
    pages(side, slot).for_each(|(at, part)| file[at..][..part.len()].copy_from_slice(part));
}

/// A whole checkpoint with `state` in its first slot, and its header's checksum.
pub fn new_file(job: &Job, state: &State) -> (Vec<u8>, u32) {
    let (mut bytes, seed) = header(job);
    let slot = slot(seed, 1, state);
    bytes.resize(file_len(slot.len()), 0);
    place(&mut bytes, 0, &slot);
    (bytes, seed)
}

fn read_slot(file: &[u8], side: usize, seed: u32, job: &Job) -> Option<Slot> {
    let bytes = file.chunks(PAGE).skip(1 + side).step_by(2).collect::<Vec<_>>().concat();
    let length = u32::from_le_bytes(word(&bytes, 12)?) as usize;
    let body = bytes.get(4..SLOT_HEAD.checked_add(length)?)?;
    // A fuzzer cannot guess checksums, and is to reach what lies behind them.
    if u32::from_le_bytes(word(&bytes, 0)?) != checksum(seed, body) && !cfg!(fuzzing) {
        return None;
    }
    let sequence = u64::from_le_bytes(word(&bytes, 4)?);
    let state: State = codec::decode(&body[SLOT_HEAD - 4..])?;
    (state.is_plausible_for(job) && sequence < 1 << 63).then_some(Slot { side, sequence, state })
}

fn read_job(file: &[u8]) -> Option<(Job, u32)> {
    let crc = u32::from_le_bytes(word(file, 12)?);
    let length = u32::from_le_bytes(word(file, 16)?) as usize;
    let body = file.get(16..20 + Some(length).filter(|&length| length <= PAGE - 20)?)?;
    if crc != checksum(VERSION, body) && !cfg!(fuzzing) {
        return None;
    }
    Some((codec::decode(&body[4..])?, crc))
}

pub fn has_magic(file: &[u8]) -> bool {
    file.starts_with(MAGIC)
}

/// Reads a whole file, or says what is wrong with it.
pub fn parse(file: &[u8]) -> Result<Contents, String> {
    if !has_magic(file) {
        return Err("this is not a finitary checkpoint".into());
    }
    let damaged = |part| format!("{part} damaged or cut short; delete the file to start over");
    if let Some(version) = word(file, 8).map(u32::from_le_bytes).filter(|&v| v > VERSION) {
        return Err(format!(
            "it has format version {version}, and this release reads up to {VERSION}: \
             use a newer finitary"
        ));
    }
    let header = read_job(file).filter(|_| word(file, 8) == Some(VERSION.to_le_bytes()));
    let (job, seed) = header.ok_or_else(|| damaged("its header is"))?;
    let mut slots: Vec<_> = (0..2).filter_map(|side| read_slot(file, side, seed, &job)).collect();
    slots.sort_by_key(|slot| std::cmp::Reverse(slot.sequence));
    if slots.is_empty() {
        return Err(damaged("both copies of its progress are"));
    }
    Ok(Contents { job, slots })
}
