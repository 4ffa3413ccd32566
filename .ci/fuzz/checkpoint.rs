//! The checkpoint reader must neither panic nor allocate much, whatever it is given.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    finitary::probe::read_checkpoint(file);
});
