//! The search for machines that are too many to score one by one.
//!
//! It keeps the class, the evidence and the prior of exhaustive inference. In plain form:
//!
//! ```text
//! machine = one state
//! repeat: change the machine at random; keep the change if evidence times prior is greater
//! ```
//!
//! These make it quick, and keep it from the first summit:
//!
//! 1. **Only the change is scored** (`trace`). The path through the data is kept, with the places
//!    where it takes each edge. A new path soon meets the old one.
//! 2. **Changes are guessed at first** (`moves`). All targets of an edge are compared on a sample
//!    of its places, and a hopeless one is dropped after a few.
//! 3. **The starts are drawn** (`climber`). A sum over them would not be local. Each sweep fixes a
//!    start for each series, and only the end of a climb gets the true score (`candidate`).
//! 4. **The data grow** (`rounds`). A machine is first fitted to a little of them, so that it finds
//!    the loops of strong structure before it can afford to copy that.
//! 5. **Climbs share their best** (`rounds`). Each shakes the best machine so far by another penalty,
//!    or by noise, or grows afresh from one of a few `initial` machines. Clocks and counters are built whole
//!    (`counters`).
//! 6. **A machine has only the edges that the data take** (`finish`). So it may have transient states
//!    and several closed classes, which no candidate of an exhaustive inference has.
//!
//! Where subjects may differ, a second search keeps the counts of each (`subject_counts`). Neither
//! admits `latent_classes`. A `checked` search runs such rounds on all the data, and then on parts of them as a check. Its
//! `result` comes with `diagnostics`. Work is counted in steps, and each climb has its own random
//! stream, so neither the threads nor an interruption can change a result.

mod candidate;
mod checked;
mod climber;
mod counters;
mod diagnostics;
mod finish;
mod initial;
mod latent_classes;
mod moves;
mod result;
mod rounds;
mod subject_counts;
mod sweeps;
mod trace;
mod training;
mod whole;

pub(crate) use candidate::Candidate;

pub(crate) use checked::CheckedSearch;
pub(crate) use rounds::SearchState;
pub(crate) use training::TrainingData;
pub(crate) use whole::Small;

use crate::evidence::polya::{EdgePrior, Polya};
use crate::evidence::prior::TopologyPrior;
use crate::infer::Settings;
use crate::machine::Conditioning;

/// Counts up to this are looked up. A longer table would leave the cache, with 64 symbols.
const TABULATED: usize = 4096;

/// The most states that a search can reach.
pub const MAX_STATES: usize = trace::SLOTS - 1;

/// The models that are kept, however few are shown. Each is stored in the checkpoint.
pub const MAX_TOP: usize = 100;

/// What decides the score of a machine, and which machines are allowed.
pub(crate) struct Objective {
    polya: Polya,
    topology_prior: TopologyPrior,
    max_states: usize,
    subjects_differ: bool,
}

impl Objective {
    pub fn new(settings: &Settings, conditioning: Conditioning) -> Self {
        let polya = Polya::tabulated(EdgePrior { alpha: settings.alpha, conditioning }, TABULATED);
        Self {
            polya,
            topology_prior: settings.topology_prior(conditioning.symbols()),
            max_states: settings.max_states,
            subjects_differ: settings.subjects_differ == Some(true),
        }
    }
}
