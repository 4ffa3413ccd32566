//! The bytes of a checkpoint: a header, then two slots on alternate pages.
//!
//! A commit overwrites the older slot only. However its pages reach the disk,
//! the other slot is whole, and the checksum tells which is which.

use super::codec::MAX_BYTES;
use super::record::{self, NEWEST_VERSION, Record};
use crate::error::fail;
use crate::run::{Job, State, job::state::Estimate};

pub const PAGE: usize = 4096;
const MAGIC: &[u8; 8] = b"FINITARY";

/// The longest file that can be a checkpoint: a header and two slots.
pub const MAX_FILE: usize = 3 * (PAGE + MAX_BYTES);

/// The magic, a version, a checksum and a length come before the job.
const HEADER_HEAD: usize = 8 + 4 + 4 + 4;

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
    pub frame: Frame,
    /// One or two, the newest first.
    pub slots: Vec<Slot>,
}

/// What the slots take from their header.
#[derive(Clone, Copy)]
pub struct Frame {
    version: u32,
    /// The header's checksum. Slots start theirs from it, which ties them to the job.
    seed: u32,
    /// The header's length, in whole pages.
    start: usize,
}

fn word<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
    bytes.get(at..)?.first_chunk().copied()
}

fn checksum(seed: u32, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(seed);
    hasher.update(bytes);
    hasher.finalize()
}

/// The header's record for `job`, unless no checkpoint could hold it.
pub fn record_of(job: &Job) -> crate::Result<Record> {
    match record::encode_job(job) {
        None => fail!(Argument, "a sample of machines without an index keeps no checkpoint"),
        Some(record) if record.bytes.len() > MAX_BYTES => {
            fail!(Refused, "a checkpoint holds {} MiB of options and data at most", MAX_BYTES >> 20)
        }
        Some(record) => Ok(record),
    }
}

/// A whole checkpoint, with `state` in its first slot.
pub fn new_file(job: &Job, state: &State) -> crate::Result<(Vec<u8>, Frame)> {
    let Record { version, bytes: payload } = record_of(job)?;
    let body = [&(payload.len() as u32).to_le_bytes()[..], &payload].concat();
    let seed = checksum(version, &body);
    let mut bytes = [&MAGIC[..], &version.to_le_bytes(), &seed.to_le_bytes(), &body].concat();
    let frame = Frame { version, seed, start: bytes.len().next_multiple_of(PAGE) };
    let slot = frame.slot(1, state);
    bytes.resize(frame.file_len(slot.len()), 0);
    frame.place(&mut bytes, 0, &slot);
    Ok((bytes, frame))
}

impl Frame {
    pub fn slot(self, sequence: u64, state: &State) -> Vec<u8> {
        let payload = record::encode_state(self.version, state);
        let length = (payload.len() as u32).to_le_bytes();
        let body = [&sequence.to_le_bytes()[..], &length, &payload].concat();
        let sum = checksum(self.seed, &body);
        let mut slot = [&sum.to_le_bytes()[..], &body].concat();
        // A release that knows no estimate stops reading before it.
        if let Some(estimate) = state.estimate.map(Estimate::to_bytes) {
            slot.extend(checksum(sum, &estimate).to_le_bytes().iter().chain(&estimate));
        }
        slot
    }

    /// The length of a file whose slots each hold `slot_bytes`.
    pub fn file_len(self, slot_bytes: usize) -> usize {
        self.start + 2 * slot_bytes.next_multiple_of(PAGE)
    }

    /// Each page's worth of `slot`, and where in the file it goes.
    pub fn pages(self, side: usize, slot: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
        (self.start + side * PAGE..).step_by(2 * PAGE).zip(slot.chunks(PAGE))
    }

    /// Copies `slot` to its pages in `file`, which is long enough.
    pub fn place(self, file: &mut [u8], side: usize, slot: &[u8]) {
        self.pages(side, slot)
            .for_each(|(at, part)| file[at..][..part.len()].copy_from_slice(part));
    }

    fn read_slot(self, file: &[u8], side: usize, job: &Job) -> Option<Slot> {
        let pages = file.get(self.start..)?.chunks(PAGE).skip(side).step_by(2);
        let bytes = pages.collect::<Vec<_>>().concat();
        let length = u32::from_le_bytes(word(&bytes, 12)?) as usize;
        let body = bytes.get(4..SLOT_HEAD.checked_add(length)?)?;
        // A fuzzer cannot guess checksums, and is to reach what lies behind them.
        let sum = u32::from_le_bytes(word(&bytes, 0)?);
        if sum != checksum(self.seed, body) && !cfg!(fuzzing) {
            return None;
        }
        let sequence = u64::from_le_bytes(word(&bytes, 4)?);
        let mut state = record::decode_state(self.version, &body[SLOT_HEAD - 4..])?;
        state.estimate = read_estimate(&bytes[SLOT_HEAD + length..], sum);
        (state.is_plausible_for(job) && sequence < 1 << 63).then_some(Slot {
            side,
            sequence,
            state,
        })
    }
}

/// The estimate after a slot whose checksum is `seed`. What an older commit left there fails its check.
fn read_estimate(bytes: &[u8], seed: u32) -> Option<Estimate> {
    let sum = u32::from_le_bytes(word(bytes, 0)?);
    let estimate = word(bytes, 4)?;
    (sum == checksum(seed, &estimate)).then(|| Estimate::from_bytes(estimate))
}

fn read_header(file: &[u8], version: u32) -> Option<(crate::Result<Job>, Frame)> {
    let seed = u32::from_le_bytes(word(file, 12)?);
    let end = HEADER_HEAD.checked_add(u32::from_le_bytes(word(file, 16)?) as usize)?;
    let body = file.get(HEADER_HEAD - 4..end)?;
    if version == 0 || seed != checksum(version, body) && !cfg!(fuzzing) {
        return None;
    }
    let frame = Frame { version, seed, start: end.next_multiple_of(PAGE) };
    Some((record::decode_job(version, &body[4..])?, frame))
}

pub fn has_magic(file: &[u8]) -> bool {
    file.starts_with(MAGIC)
}

/// Reads a whole file, or says what is wrong with it.
pub fn parse(file: &[u8]) -> Result<Contents, String> {
    if !has_magic(file) {
        return Err("this is not a finitary checkpoint".into());
    }
    let damaged =
        |part: &str| format!("{part} damaged or cut short; delete the file to start over");
    let version = word(file, 8).map(u32::from_le_bytes).ok_or_else(|| damaged("its header is"))?;
    if version > NEWEST_VERSION {
        return Err(format!(
            "it has format version {version}, and this release reads up to {NEWEST_VERSION}: \
             use a newer finitary"
        ));
    }
    let (job, frame) = read_header(file, version)
        .ok_or_else(|| damaged(&format!("its header, of format version {version}, is")))?;
    let job = job.map_err(|cause| format!("its job needs a newer finitary: {cause}"))?;
    let mut slots: Vec<_> = (0..2).filter_map(|side| frame.read_slot(file, side, &job)).collect();
    slots.sort_by_key(|slot| std::cmp::Reverse(slot.sequence));
    if slots.is_empty() {
        return Err(damaged("both copies of its progress are"));
    }
    Ok(Contents { job, frame, slots })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::run::Shard;
    use crate::run::{Domain, Draws};
    use crate::{Selection, Shape};

    #[test]
    fn a_job_takes_the_lowest_version_that_holds_it_and_reads_back() {
        let all = Selection::new(Shape::new(3, 2).unwrap());
        let plain =
            Job::new("survey", "--precise".into(), Domain::all_of(&all), Shard::new(1, 3).unwrap());
        for (version, job) in [
            (1, plain.clone()),
            (
                1,
                Job {
                    name: "sample".into(),
                    domain: Domain::Sample(all, Draws { count: 9, seed: 1 }),
                    ..plain.clone()
                },
            ),
            (2, Job { name: "novel".into(), ..plain.clone() }),
            (2, Job { settings: vec![("colour".into(), "red".into())], ..plain.clone() }),
            (2, Job { attachment: vec![7; 3 * PAGE].into(), ..plain.clone() }),
        ] {
            let mut state = State::new(&job, &vec![1u8; PAGE]);
            state.estimate =
                (version == 1).then(|| Estimate::new(0.25, std::time::Duration::from_secs(9)));
            state.counters.extend((version > 1).then(|| ("odd".into(), 5)));
            let read = parse(&new_file(&job, &state).unwrap().0).unwrap();
            assert_eq!(
                (read.frame.version, &read.job, &read.slots[0].state),
                (version, &job, &state)
            );
        }
    }
}
