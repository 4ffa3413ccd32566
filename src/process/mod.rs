//! One machine at a time: naming it, and making data from it.

mod automaton;
mod simulate;

pub use automaton::{Automaton, Identification};
