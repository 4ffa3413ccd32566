//! What the command and the Python package share beyond the API. It is no part of that.

pub use crate::apply::Application;
pub use crate::data::{json::json_text, quoting::label};
pub use crate::grid::{Grid, probability};
pub use crate::process::Parts;

pub use crate::write::series::{write_each_series, write_series};
