//! The formula, on the threads of a run. It needs no units and no checkpoint.

use crate::{Class, Formula, Result, Run};

impl Formula {
    /// Derives the formula for `states` states, with the threads and observer of `run`.
    ///
    /// # Errors
    /// If `states` is 0 or past the limit of the class, or the run is stopped.
    pub fn of_class(class: Class, states: usize, run: &Run) -> Result<Self> {
        Self::new(class, states, &run.executor)
    }
}
