//! The machine reader must never panic, and what we write of its result must read back.
#![no_main]

use finitary::{Automaton, Measure};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let read = Automaton::read(file, None).or_else(|_| Automaton::read_chain(file));
    let Ok(process) = read.and_then(|read| read.process()) else { return };
    assert!(process.measures().get(Measure::EntropyRate).is_finite());
    for text in [process.to_csv(), process.diagram().to_dot()] {
        let again = Automaton::read(text.as_bytes(), None).and_then(|read| read.process());
        assert_eq!(again.expect(&text).edges().len(), process.edges().len(), "{text}");
    }
});
