//! All that differs between Linux, macOS and Windows, but for the command's signals.

mod memory;
mod portable;

pub use memory::free_memory;
pub use portable::Portable;
use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::Path;
use std::time::Duration;

/// What a look at the process that wrote a record has shown.
#[derive(Debug, PartialEq)]
pub enum Life {
    Alive,
    Dead,
    /// Some process has its number, which may have been given out again.
    Unknown,
}

/// A file that is open for writing, and why others could not be kept from it, if so.
pub struct Held {
    pub file: File,
    pub refusal: Option<io::Error>,
}

pub use system::{hold, identity, is_locked, record_options, thread_time};

/// Puts a file on the disk. With `has_new_length`, what the system knows about it goes too.
pub fn sync(file: &File, has_new_length: bool) -> io::Result<()> {
    let full = if has_new_length { file.sync_all() } else { file.sync_data() };
    full.or_else(|error| system::sync_plainly(file, error))
}

/// Whether `path` names a stream or a sink, which must not be replaced.
pub fn is_device(path: &Path) -> bool {
    system::DEVICES.iter().any(|name| {
        path.starts_with(name) || cfg!(windows) && path.as_os_str().eq_ignore_ascii_case(name)
    }) || fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

pub fn is_null_device(path: &Path) -> bool {
    path.as_os_str().eq_ignore_ascii_case(if cfg!(windows) { "NUL" } else { "/dev/null" })
}

/// This process, as a record names it.
pub struct Identity {
    /// What tells this set of process numbers from those of other hosts, boots and containers.
    pub host: String,
    pub process: String,
    /// When it started, which tells it from others of its number. It is empty without `/proc`.
    pub born: String,
}

fn birth(process: &str) -> Option<String> {
    let stat = fs::read_to_string(format!("/proc/{}/stat", process.parse::<u32>().ok()?)).ok()?;
    // After the name come the state and, 19 fields on, the start time.
    let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
    fields.next().filter(|state| !["Z", "X"].contains(state))?;
    fields.nth(18).map(String::from)
}

impl Identity {
    fn by_proc() -> Option<Self> {
        let boot =
            fs::read_to_string("/proc/sys/kernel/random/boot_id").ok().filter(|_| cfg!(unix))?;
        let processes = fs::read_link("/proc/self/ns/pid").unwrap_or_default();
        // In a new pid namespace that kept the old `/proc`, our own number belongs there to another process.
        let listed =
            fs::read_link("/proc/self").ok().and_then(|link| Some(link.to_str()?.to_owned()));
        let process = listed.unwrap_or_else(|| std::process::id().to_string());
        Some(Self {
            host: format!("{}{}", boot.trim(), processes.display()),
            born: birth(&process)?,
            process,
        })
    }

    pub fn own() -> Self {
        let by_name = || Self {
            host: format!("named {}", system::host_name()),
            process: std::process::id().to_string(),
            born: String::new(),
        };
        Self::by_proc().unwrap_or_else(by_name)
    }
}

/// Looks for the process of this host that wrote `record`.
pub fn life(process: &str, born: &str, record: &Path) -> Life {
    if born.is_empty() {
        return system::life(process, record);
    }
    // One in another pid namespace would not have given our host as its own.
    let namespace = |process| fs::read_link(format!("/proc/{process}/ns/pid")).ok();
    let is_outsider = namespace(process).is_some_and(|theirs| Some(theirs) != namespace("self"));
    if birth(process).as_deref() == Some(born) && !is_outsider { Life::Alive } else { Life::Dead }
}

#[cfg(unix)]
mod system {
    use super::*;
    use rustix::io::Errno;
    use rustix::process::{Pid, test_kill_process};
    use rustix::time::{ClockId, clock_gettime};
    use std::fs::TryLockError;

    pub const DEVICES: &[&str] = &["/dev/stdout", "/dev/stderr", "/dev/fd"];

    /// On an SMB share a lock binds readers too, so `status` could not look at a live run.
    fn has_mandatory_locks(file: &File) -> bool {
        let Ok(found) = rustix::fs::fstatfs(file) else { return false };
        #[cfg(target_os = "linux")]
        return [0xFF53_4D42, 0xFE53_4D42, 0x517B].contains(&(found.f_type as u32));
        #[cfg(not(target_os = "linux"))]
        return found.f_fstypename.iter().map(|&letter| letter as u8).take(6).eq(*b"smbfs\0");
    }

    /// Opens a file and keeps other runs from it while it is open. None if another has it.
    pub fn hold(options: &OpenOptions, path: &Path) -> io::Result<Option<Held>> {
        let file = options.open(path)?;
        let locked = if has_mandatory_locks(&file) { Ok(()) } else { file.try_lock() };
        Ok(match locked {
            Ok(()) => Some(Held { file, refusal: None }),
            Err(TryLockError::WouldBlock) => None,
            Err(TryLockError::Error(error)) => Some(Held { file, refusal: Some(error) }),
        })
    }

    pub fn is_locked(path: &Path) -> bool {
        let is_refused =
            |file: &File| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock));
        File::open(path).is_ok_and(|file| !has_mandatory_locks(&file) && is_refused(&file))
    }

    /// On macOS a sync asks the drive to empty its cache, which a network share refuses.
    pub fn sync_plainly(file: &File, error: io::Error) -> io::Result<()> {
        let refusals = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY, Errno::INVAL];
        match Errno::from_io_error(&error) {
            Some(errno) if cfg!(target_vendor = "apple") && refusals.contains(&errno) => {
                Ok(rustix::fs::fsync(file)?)
            }
            _ => Err(error),
        }
    }

    /// What tells a file from one that has taken its name.
    pub fn identity(file: &fs::Metadata) -> impl PartialEq + use<> {
        std::os::unix::fs::MetadataExt::ino(file)
    }

    pub fn record_options() -> OpenOptions {
        File::options()
    }

    pub fn host_name() -> String {
        rustix::system::uname().nodename().to_string_lossy().into()
    }

    pub fn life(process: &str, _: &Path) -> Life {
        let process = process.parse().ok().filter(|&number| number > 0).and_then(Pid::from_raw);
        if process.is_none_or(|process| test_kill_process(process) == Err(Errno::SRCH)) {
            Life::Dead
        } else {
            Life::Unknown
        }
    }

    /// The CPU time of this thread.
    pub fn thread_time() -> Duration {
        clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
    }
}

/// Windows's locks bind readers too. A file is instead opened in a way that admits no second writer.
#[cfg(windows)]
mod system {
    use super::*;
    use std::os::windows::fs::OpenOptionsExt;

    pub const DEVICES: &[&str] = &["NUL", "CON", "CONOUT$", r"\\.\pipe"];

    const SHARE_READ_AND_DELETE: u32 = 1 | 4;
    const SHARING_VIOLATION: i32 = 32;

    pub fn hold(options: &OpenOptions, path: &Path) -> io::Result<Option<Held>> {
        match options.clone().share_mode(SHARE_READ_AND_DELETE).open(path) {
            Err(error) if error.raw_os_error() == Some(SHARING_VIOLATION) => Ok(None),
            opened => Ok(Some(Held { file: opened?, refusal: None })),
        }
    }

    /// A look would itself keep a run out, so only the record tells.
    pub fn is_locked(_: &Path) -> bool {
        false
    }

    pub fn sync_plainly(_: &File, error: io::Error) -> io::Result<()> {
        Err(error)
    }

    pub fn identity(file: &fs::Metadata) -> impl PartialEq + use<> {
        (file.created().ok(), file.len())
    }

    pub fn record_options() -> OpenOptions {
        File::options().share_mode(SHARE_READ_AND_DELETE).clone()
    }

    pub fn host_name() -> String {
        std::env::var("COMPUTERNAME").unwrap_or_default()
    }

    /// An owner keeps its record open, and the system closes it however that ends.
    pub fn life(_: &str, record: &Path) -> Life {
        match File::options().append(true).open(record) {
            Err(error) if error.raw_os_error() == Some(SHARING_VIOLATION) => Life::Alive,
            Err(_) => Life::Unknown,
            Ok(_) => Life::Dead,
        }
    }

    /// Its own count is too coarse for work of a few milliseconds, so the clock must do.
    pub fn thread_time() -> Duration {
        static BEGAN: std::sync::OnceLock<std::time::Instant> = std::sync::OnceLock::new();
        BEGAN.get_or_init(std::time::Instant::now).elapsed()
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn without_proc_only_a_process_that_is_gone_counts_as_dead() {
        let life_of = |process: u32| life(&process.to_string(), "", Path::new(""));
        let mut child = std::process::Command::new("true").spawn().unwrap();
        child.wait().unwrap();
        assert_eq!((life_of(child.id()), life_of(std::process::id())), (Life::Dead, Life::Unknown));
        assert!(!system::host_name().is_empty());
    }
}
