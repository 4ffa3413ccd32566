//! The formula, on the threads of a run. It needs no units and no checkpoint.

use crate::{Formula, Result, Run};

impl Formula {
    /// Derives the formula for `states` states, with the threads and observer of `run`.
    pub fn derive(states: usize, run: &Run) -> Result<Self> {
        Self::new(states, &run.crew)
    }
}
