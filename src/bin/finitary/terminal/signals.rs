//! A signal asks the run to save and stop, and the process then dies of it, so that a shell
//! loop or a scheduler sees what happened. A second signal ends it at once.

use super::streams::say;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::Relaxed};
use std::thread::{sleep, spawn};
use std::time::{Duration, Instant};

/// Enough to end a row and print a result. After it the user hears why we linger.
const PATIENCE: Duration = Duration::from_millis(800);

/// `timeout` and others signal both the process and its group, which is one request.
const ECHO: Duration = Duration::from_millis(50);

static RECEIVED: AtomicI32 = AtomicI32::new(0);

/// Whether a run is under way that must be given time to stop.
static IS_GUARDED: AtomicBool = AtomicBool::new(false);

pub fn is_received() -> bool {
    RECEIVED.load(Relaxed) != 0
}

/// Dies of the signal, if one has come.
pub fn obey() {
    let signal = RECEIVED.load(Relaxed);
    if signal != 0 {
        finitary::output::remove_unfinished_files(|| {
            let _ = signal_hook::low_level::emulate_default_handler(signal);
            // The first process of a container cannot die of its own signal.
            signal_hook::low_level::exit(128 + signal);
        });
    }
}

/// The run is over, so there is nothing left to save.
pub fn unguard() {
    IS_GUARDED.store(false, Relaxed);
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`. With a null new action the call
    // changes nothing, and only writes the current one to `current`.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    }
}

/// Waits for each signal in turn. None if they cannot be caught.
#[cfg(unix)]
fn catch() -> Option<impl FnMut() -> Option<i32>> {
    use libc::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2};
    // What the parent ignores, as nohup does a hangup, must stay ignored.
    let optional = [SIGHUP, SIGUSR1, SIGUSR2].into_iter().filter(|&signal| !is_ignored(signal));
    let mut signals =
        signal_hook::iterator::Signals::new(optional.chain([SIGINT, SIGTERM])).ok()?;
    Some(move || signals.forever().next())
}

/// Windows has Ctrl-C and Ctrl-Break, and both count as an interrupt.
#[cfg(windows)]
fn catch() -> Option<impl FnMut() -> Option<i32>> {
    let (sender, signals) = std::sync::mpsc::channel();
    ctrlc::set_handler(move || _ = sender.send(signal_hook::consts::SIGINT)).ok()?;
    Some(move || signals.recv().ok())
}

/// `may_save` is false for work without a checkpoint, such as a run that writes to a pipe and may be stuck.
pub fn listen(may_save: bool) {
    // Without handlers a signal is a crash, which a checkpoint survives too.
    let Some(next) = catch() else { return };
    IS_GUARDED.store(may_save, Relaxed);
    spawn(move || {
        let mut signals = std::iter::from_fn(next);
        RECEIVED.store(signals.next().unwrap_or(0), Relaxed);
        let first = Instant::now();
        spawn(move || {
            sleep(PATIENCE);
            if IS_GUARDED.load(Relaxed) {
                say("saving progress; a second signal stops at once");
            }
            while IS_GUARDED.load(Relaxed) {
                sleep(PATIENCE);
            }
            // The run has ended, and its last words get their time too.
            if first.elapsed() > PATIENCE + ECHO {
                sleep(PATIENCE);
            }
            obey();
        });
        if let Some(second) = signals.find(|_| first.elapsed() > ECHO) {
            RECEIVED.store(second, Relaxed);
            if IS_GUARDED.load(Relaxed) {
                say("warning: stopped without waiting for the save; the one before it stands");
            }
            obey();
        }
    });
}
