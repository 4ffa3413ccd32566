//! Keeping a second run off a file, also where locks fail or hold on one host only.
//!
//! Beside the lock, a run keeps a record of its process in `FILE.owner` and touches it
//! regularly. No result rests on this: it only spares two runs from doing one job.
//!
//! An owner on this host is looked up among the processes. One elsewhere lives if the time of its
//! record *changes*. That time comes from another clock, so its value proves nothing.

use super::folder::folder_of;
use crate::Observer;
use crate::error::{Error, Result};
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Once};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

/// How often an owner touches its record.
const BEAT: Duration = Duration::from_secs(2);

/// An owner on another host is taken for dead after we have watched it so long without a beat.
const LAPSE: Duration = Duration::from_secs(15);

/// Two beats and a little. This watch is enough for a mere look, and for a record that also
/// seems to have lapsed by our clock.
const GLANCE: Duration = Duration::from_millis(4500);

/// One refusal proves nothing: `status` holds a lock for an instant, and a killed run takes
/// a moment to go. So we ask again for this long, at this pace.
const GRACE: Duration = Duration::from_millis(200);
const PACE: Duration = Duration::from_millis(10);

/// A record is a few short lines and a path.
const MAX_RECORD: u64 = 8192;

/// Locks files, and remembers whether the user has heard that this does not work.
#[derive(Clone)]
pub struct Locks(Arc<Once>);

impl Locks {
    pub fn new() -> Self {
        Self(Arc::new(Once::new()))
    }

    /// Tells of a refusal that [`lock`] returned, unless one was told before.
    pub fn warn(&self, path: &Path, refusal: Option<io::Error>, observer: &dyn Observer) {
        let Some(cause) = refusal else { return };
        self.0.call_once(|| {
            observer
                .warn(&format!("cannot lock {}: {cause}; going on without locks", path.display()));
        });
    }
}

/// Locks a file for as long as it is open. False if another run holds it, and an
/// error if the file system will not lock it.
pub fn lock(file: &File) -> io::Result<bool> {
    let began = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(true),
            Err(TryLockError::WouldBlock) if began.elapsed() >= GRACE => return Ok(false),
            Err(TryLockError::WouldBlock) => thread::sleep(PACE),
            Err(TryLockError::Error(error)) => return Err(error),
        }
    }
}

/// What tells this set of process numbers from those of other hosts, boots and containers.
/// It is empty where the system does not say.
fn host() -> String {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    let processes = fs::read_link("/proc/self/ns/pid").unwrap_or_default();
    format!("{}{}", boot.trim(), processes.display())
}

/// When a living process of this host started, which tells it from others of its number.
fn birth(process: &str) -> Option<String> {
    let stat = fs::read_to_string(format!("/proc/{}/stat", process.parse::<u32>().ok()?)).ok()?;
    // After the name come the state and, 19 fields on, the start time.
    let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
    fields.next().filter(|state| !["Z", "X"].contains(state))?;
    fields.nth(18).map(String::from)
}

/// Our number as `/proc` has it. In a new pid namespace that kept the old `/proc`, the number
/// that we are told belongs there to another process.
fn own_process() -> String {
    let listed = fs::read_link("/proc/self").ok().and_then(|link| Some(link.to_str()?.to_owned()));
    listed.unwrap_or_else(|| std::process::id().to_string())
}

/// Whether the process is known to be in another pid namespace than we, and so to be no owner
/// that gave our host as its own.
fn is_outsider(process: &str) -> bool {
    let namespace = |process| fs::read_link(format!("/proc/{process}/ns/pid")).ok();
    namespace(process).is_some_and(|theirs| Some(theirs) != namespace("self"))
}

fn record_path(path: &Path) -> PathBuf {
    let mut name = fs::canonicalize(path).unwrap_or_else(|_| path.into()).into_os_string();
    name.push(".owner");
    name.into()
}

/// Where a record stands, so that a copy of a live run's folder is not taken for live.
fn place(record: &Path) -> String {
    format!("{:?}", fs::canonicalize(folder_of(record)).unwrap_or_default())
}

/// A record and the time of its last beat.
fn read(record: &Path) -> Option<(String, SystemTime)> {
    fs::metadata(record).ok().filter(fs::Metadata::is_file)?;
    // On NFS only opening a file gives fresh times.
    let (file, mut bytes) = (File::open(record).ok()?, Vec::new());
    (&file).take(MAX_RECORD).read_to_end(&mut bytes).ok()?;
    Some((String::from_utf8_lossy(&bytes).into(), file.metadata().ok()?.modified().ok()?))
}

const HEADING: &str = "a finitary run is using this file";

#[derive(Debug, PartialEq)]
enum Owner {
    /// There is none, or it is known to be dead.
    Gone,
    Alive,
    /// On another host, with its last beat at this time by some clock.
    Heard(SystemTime),
    /// On another host, and silent for long.
    Lapsed,
    /// The file is no record, and not ours to replace.
    Foreign,
}

fn owner(record: &Path) -> Owner {
    let Some((text, beat)) = read(record) else { return Owner::Gone };
    match text.lines().collect::<Vec<_>>()[..] {
        [] => Owner::Gone,
        [HEADING, at, process, born, folder, _] if at == host() => {
            let is_alive = folder == place(record)
                && birth(process).as_deref() == Some(born)
                && !is_outsider(process);
            if is_alive { Owner::Alive } else { Owner::Gone }
        }
        [HEADING, ..] => Owner::Heard(beat),
        _ => Owner::Foreign,
    }
}

/// A first look at whether a run is working on a file.
#[derive(Debug)]
pub struct Sighting {
    record: PathBuf,
    first: Owner,
    at: Instant,
}

impl Sighting {
    pub fn of(path: &Path) -> Self {
        let is_locked =
            |file: File| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock));
        let record = record_path(path);
        let first =
            if File::open(path).is_ok_and(is_locked) { Owner::Alive } else { owner(&record) };
        Self { record, first, at: Instant::now() }
    }

    /// For an owner on another host, this waits for a beat, up to a few seconds from the first look.
    pub fn is_in_use(&self) -> bool {
        if !matches!(self.first, Owner::Heard(_)) {
            return self.first == Owner::Alive;
        }
        loop {
            match owner(&self.record) {
                now if now != self.first => return matches!(now, Owner::Alive | Owner::Heard(_)),
                _ if self.at.elapsed() >= GLANCE => return false,
                _ => thread::sleep(GRACE),
            }
        }
    }
}

/// Our record beside a file. Dropping it removes the record.
pub struct Claim {
    record: PathBuf,
    text: String,
    /// Whether the record was written, and any earlier owner is known to be dead.
    is_sure: bool,
    /// The beats end when this is dropped.
    _beating: mpsc::Sender<()>,
}

impl Claim {
    /// None if another run has `path`. An owner on another host is watched until it beats
    /// or lapses, so that a job which the scheduler has moved resumes by itself.
    pub fn take(path: &Path, observer: &dyn Observer) -> Result<Option<Self>> {
        let (record, began) = (record_path(path), Instant::now());
        let first = owner(&record);
        if matches!(first, Owner::Heard(_)) {
            let path = path.display();
            observer.remark(&format!("{path} was in use on another host; waiting to see if it is"));
        }
        let patience = match first {
            Owner::Heard(beat) if beat.elapsed().is_ok_and(|age| age >= LAPSE) => GLANCE,
            _ => LAPSE,
        };
        let last = loop {
            match owner(&record) {
                Owner::Alive if began.elapsed() >= GRACE => return Ok(None),
                now @ Owner::Heard(_) if now != first => return Ok(None),
                Owner::Heard(_) if began.elapsed() >= patience => break Owner::Lapsed,
                Owner::Alive => thread::sleep(PACE),
                Owner::Heard(_) if observer.should_stop() => return Err(Error::Interrupted),
                Owner::Heard(_) => thread::sleep(GRACE),
                settled => break settled,
            }
        };

        let process = own_process();
        let (born, now) = (birth(&process).unwrap_or_default(), SystemTime::now());
        let text =
            format!("{HEADING}\n{}\n{process}\n{born}\n{}\n{now:?}\n", host(), place(&record));
        if last != Owner::Foreign {
            let _ = fs::remove_file(&record);
        }
        let (beating, ended) = mpsc::channel();
        let is_sure = match File::create_new(&record) {
            Ok(file) if (&file).write_all(text.as_bytes()).is_ok() => {
                let beat = move || {
                    while ended.recv_timeout(BEAT) == Err(RecvTimeoutError::Timeout) {
                        let _ = file.set_modified(SystemTime::now());
                    }
                };
                // NFS shows others what was written only once the file has been closed.
                let _ = File::options().append(true).open(&record);
                thread::Builder::new().spawn(beat).is_ok() && last == Owner::Gone
            }
            Ok(_) => {
                let _ = fs::remove_file(&record);
                false
            }
            // Another run was quicker, unless this is still the record that lapsed.
            Err(_) => match owner(&record) {
                now @ (Owner::Alive | Owner::Heard(_)) if now != first => return Ok(None),
                _ => false,
            },
        };
        Ok(Some(Self { record, text, is_sure, _beating: beating }))
    }

    /// Whether another run has put its record in place of ours.
    pub fn is_lost(&self) -> bool {
        read(&self.record).is_some_and(|(text, _)| text.starts_with(HEADING) && text != self.text)
    }

    /// Whether no other run of this release can have used the file since we took it.
    pub fn is_undisputed(&self) -> bool {
        self.is_sure && self.stands()
    }

    fn stands(&self) -> bool {
        read(&self.record).is_some_and(|(text, _)| text == self.text)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.stands() {
            let _ = fs::remove_file(&self.record);
        }
    }
}
