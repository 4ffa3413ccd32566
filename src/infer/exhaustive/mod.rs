//! Scoring every candidate up to some size, which gives a true posterior.
//!
//! `scorer` and `lanes` are the vector twin of the evidence, `tally` adds up the scores,
//! `posterior` reads the result from that, and `rival` looks for a better model outside.

mod lanes;
pub mod posterior;
pub mod rival;
pub mod scorer;
pub mod tally;
