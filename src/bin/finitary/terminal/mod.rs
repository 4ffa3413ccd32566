//! The command's dealings with its terminal: the streams, progress and signals.

mod progress;
pub mod signals;
mod spelling;
mod streams;

pub use progress::{Console, time_left};
pub use spelling::{complaint, spelled};
pub use streams::{all_out, in_file, is_unwanted, print, read, say, warn};
