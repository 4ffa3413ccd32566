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
use crate::platform::{self, Held, Identity, Life};
use std::fs::{self, File};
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

    /// Tells of a refusal that [`hold`] returned, unless one was told before.
    pub fn warn(&self, path: &Path, refusal: Option<io::Error>, observer: &dyn Observer) {
        let Some(cause) = refusal else { return };
        self.0.call_once(|| {
            observer
                .warn(&format!("cannot lock {}: {cause}; going on without locks", path.display()));
        });
    }
}

/// Opens a file for writing, and keeps other runs from it while it is open. None if another has it.
pub fn hold(path: &Path, may_create: bool) -> io::Result<Option<Held>> {
    let options = File::options().read(true).write(true).create(may_create).truncate(false).clone();
    let began = Instant::now();
    loop {
        match platform::hold(&options, path)? {
            None if began.elapsed() < GRACE => thread::sleep(PACE),
            held => return Ok(held),
        }
    }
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
    let file = File::open(record).ok()?;
    let mut bytes = Vec::new();
    (&file).take(MAX_RECORD).read_to_end(&mut bytes).ok()?;
    Some((String::from_utf8_lossy(&bytes).into(), file.metadata().ok()?.modified().ok()?))
}

const HEADING: &str = "a finitary run is using this file";

#[derive(Debug, PartialEq)]
enum Owner {
    /// There is none, or it is known to be dead.
    Gone,
    Alive,
    /// On another host or not to be looked up, with its last beat at this time by some clock.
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
        [HEADING, at, process, born, folder, _] if at == Identity::own().host => {
            match platform::life(process, born, record) {
                _ if folder != place(record) => Owner::Gone,
                Life::Alive => Owner::Alive,
                Life::Dead => Owner::Gone,
                Life::Unknown => Owner::Heard(beat),
            }
        }
        [HEADING, ..] => Owner::Heard(beat),
        _ => Owner::Foreign,
    }
}

/// A first look at whether a run is working on a file.
#[derive(Debug)]
pub struct ActivityProbe {
    record: PathBuf,
    first: Owner,
    at: Instant,
}

impl ActivityProbe {
    pub fn of(path: &Path) -> Self {
        let record = record_path(path);
        let first = if platform::is_locked(path) { Owner::Alive } else { owner(&record) };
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
        let record = record_path(path);
        let began = Instant::now();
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

        let (Identity { host, process, born }, now) = (Identity::own(), SystemTime::now());
        let text = format!("{HEADING}\n{host}\n{process}\n{born}\n{}\n{now:?}\n", place(&record));
        if last != Owner::Foreign {
            let _ = fs::remove_file(&record);
        }
        let (beating, ended) = mpsc::channel();
        let is_sure = match platform::record_options().write(true).create_new(true).open(&record) {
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
