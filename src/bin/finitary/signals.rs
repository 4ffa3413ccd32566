//! SIGINT, SIGTERM and SIGHUP ask the run to save and stop.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

static RECEIVED: AtomicU8 = AtomicU8::new(0);

/// 128 plus the signal, once one has come.
pub fn exit_status() -> Option<u8> {
    Some(RECEIVED.load(Relaxed)).filter(|&signal| signal != 0).map(|signal| 128 + signal)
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

#[cfg(unix)]
pub fn listen() {
    use libc::{SIGHUP, SIGINT, SIGTERM};
    // Under nohup, a hangup must stay ignored.
    let wanted = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&s| s != SIGHUP || !is_ignored(s));
    // Without handlers a signal is a crash, which a checkpoint survives too.
    let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted) else { return };
    std::thread::spawn(move || {
        if let Some(signal) = signals.forever().next() {
            RECEIVED.store(signal as u8, Relaxed);
            // The run may be stuck on a full pipe or a slow disk.
            std::thread::sleep(std::time::Duration::from_millis(800));
            signal_hook::low_level::exit(128 + signal);
        }
    });
}

#[cfg(not(unix))]
pub fn listen() {}
