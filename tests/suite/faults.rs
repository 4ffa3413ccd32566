//! A library to preload, which gives a local disk the faults of network ones. Linux only.
//!
//! | variable | effect |
//! |---|---|
//! | `FAULT_LOCK=E` | `flock` fails with error E; 0 makes it succeed and lock nothing |
//! | `FAULT_MAP=E` | a shared, writable mapping fails with error E |
//! | `FAULT_SYNC_MS=T` | each sync takes T milliseconds more |
//! | `FAULT_SYNC_GATE=F` | each sync waits while the file F exists, and makes `F.waiting` |
#![crate_type = "cdylib"]

use std::ffi::{c_char, c_int, c_void};
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

unsafe extern "C" {
    fn dlsym(handle: isize, name: *const c_char) -> *const c_void;
    fn __errno_location() -> *mut c_int;
}

const RTLD_NEXT: isize = -1;
const PROT_WRITE: c_int = 2;
const MAP_SHARED: c_int = 1;

fn number(variable: &str) -> Option<c_int> {
    std::env::var(variable).ok()?.parse().ok()
}

fn refuse(error: c_int) -> isize {
    // SAFETY: the C library gives each thread a valid place for its error number.
    unsafe { *__errno_location() = error };
    if error == 0 { 0 } else { -1 }
}

fn stall() -> Option<isize> {
    sleep(Duration::from_millis(number("FAULT_SYNC_MS").unwrap_or(0) as u64));
    let gate = std::env::var("FAULT_SYNC_GATE").ok()?;
    while Path::new(&gate).exists() {
        let _ = std::fs::write(format!("{gate}.waiting"), "");
        sleep(Duration::from_millis(5));
    }
    None
}

/// Defines a C function that returns `$fault` if there is one, and else calls the real function.
macro_rules! intercept {
    ($name:ident($($argument:ident: $kind:ty),*) -> $result:ty, $fault:expr) => {
        #[unsafe(no_mangle)]
        extern "C" fn $name($($argument: $kind),*) -> $result {
            if let Some(result) = $fault {
                return result as $result;
            }
            let name = concat!(stringify!($name), "\0").as_ptr().cast();
            // SAFETY: the next function of this name is the C library's, of this very signature.
            let real: extern "C" fn($($kind),*) -> $result =
                unsafe { std::mem::transmute(dlsym(RTLD_NEXT, name)) };
            real($($argument),*)
        }
    };
}

intercept!(flock(file: c_int, how: c_int) -> c_int, number("FAULT_LOCK").map(refuse));
intercept!(fsync(file: c_int) -> c_int, stall());
intercept!(fdatasync(file: c_int) -> c_int, stall());
intercept!(msync(at: usize, len: usize, how: c_int) -> c_int, stall());
intercept!(
    mmap64(at: usize, len: usize, access: c_int, kind: c_int, file: c_int, offset: i64) -> isize,
    (access & PROT_WRITE != 0 && kind & MAP_SHARED != 0)
        .then(|| number("FAULT_MAP").map(refuse))
        .flatten()
);
