//! Enumerates ε-machines: strongly connected partial DFAs, one for each isomorphism class.
//! The topological ones are the default [`Class`]; the general one holds every finitary process.
//!
//! ```
//! use finitary::{Measure, Run, Selection, Shape};
//!
//! let binary = Selection::new(Shape::new(4, 2)?);
//! assert_eq!(Run::new().count(&binary)?.machines, 1388);
//!
//! for machine in binary.machines().take(3) {
//!     println!("{machine}: {} bits", machine.measures().get(Measure::EntropyRate));
//! }
//! # Ok::<(), finitary::Error>(())
//! ```
//!
//! | To | Start at |
//! |---|---|
//! | rank, unrank, find the canonical form | [`Shape`], [`Dfa`], [`Machine`], [`Topology`] |
//! | iterate over machines | [`Selection`] |
//! | count, list, survey or infer on all cores, with checkpoints | [`Run`] |
//! | find the machine behind some data | [`Series`], [`Run::search`], or as the command does, [`Run::infer_with`] |
//! | score, decode or predict data, fit or compare machines | [`Process::score`] and its neighbours, [`Automaton::fit`] |
//! | infer or use a transducer, which answers an input | [`Series::with_inputs`], [`Process::respond`] |
//! | run a test of your own over all machines | [`Fold`], [`Run::fold`] |
//! | look into checkpoints, add up shards | [`Status`], [`merge`] |
//! | count without listing | [`Formula`] |
//! | read, name, measure or draw a machine | [`Automaton`], [`Process`], [`Measures`], [`Diagram`] |
//! | go from any hidden Markov model to its ε-machine | [`HiddenMarkovModel`], [`Presentation`] |
//! | draw machines at random | [`Sampler`], and for large ones [`Ensemble`] |
//!
//! These names and their usual options stand at the root. Every public name is in one of the modules below.

#[cfg(test)]
#[macro_use]
extern crate time_limit;

// `docs/development.md` gives the order in which these may import each other.
mod apply;
mod data;
pub mod error;
mod evidence;
mod filter;
mod formula;
mod grid;
mod infer;
mod jobs;
mod kernel;
mod machine;
mod measure;
mod message;
mod platform;
#[cfg(feature = "probe")]
#[allow(missing_docs, clippy::missing_errors_doc)]
pub mod probe;
mod process;
mod progress;
mod random;
mod read;
mod run;
mod sample;
mod select;
mod setting;
mod write;

pub use data::Series;
pub use error::{Error, Result};
pub use filter::{Decoding, FilterOptions};
pub use formula::Formula;
pub use infer::{InferOptions, Report, Search};
pub use jobs::{Fold, Member, Status, merge};
pub use machine::{Class, Dfa, Machine, Measure, Selection, Shape, Topology};
pub use measure::Measures;
pub use process::{Automaton, HiddenMarkovModel, Presentation, Process};
pub use progress::{Observer, Progress};
pub use read::{SeriesFormat, SeriesReader};
pub use run::Run;
pub use sample::{Ensemble, Sampler};
pub use write::Diagram;

/// Machines by shape and index: selecting, listing, sampling, and counting by formula.
pub mod enumeration {
    pub use crate::formula::{ClosedForm, Formula};
    pub use crate::kernel::{Kernel, trial::Trial};
    pub use crate::machine::{Class, Condition, Dfa, Machine, Selection, Shape, Topology};
    pub use crate::sample::{Ensemble, Sampler};
    pub use crate::select::{Machines, Topologies};
    pub use num_bigint::{BigInt, BigUint};
}

/// One machine or hidden Markov model: its measures, and what it says of data.
pub mod models {
    pub use crate::apply::{
        Comparison, Decoded, Evaluation, Prediction, Score, SeriesScore, Trajectories,
    };
    pub use crate::filter::{Decoding, FilterOptions};
    pub use crate::machine::{Measure, Sum};
    pub use crate::measure::{Block, EntropyRate, Measures};
    pub use crate::process::{
        Absorption, Anatomy, Automaton, ClosedClass, Correlation, Driven, FirstSymbol,
        HiddenMarkovModel, Identification, Line, MixedState, MixedStates, Parts, Presentation,
        Process, Source, Spectrum, TransientState,
    };
}

/// Data, and how they are read.
pub mod series {
    pub use crate::data::Decimal;
    pub use crate::data::{Coding, Label, Pairs, Series};
    pub use crate::read::{ReadAs, Reading, SeriesFormat, SeriesReader};
}

/// Finding the machine behind some data, and fitting a given one.
pub mod inference {
    pub use crate::apply::{Contrast, Difference, Fitted, SubjectFit, SubjectFits};
    pub use crate::evidence::prior::Prior;
    pub use crate::infer::{
        Change, CredibleInterval, Fit, FittedEdge, Holdout, InferOptions, MarkovChain, Model,
        Report, Rival, Search, SearchOutcome, Settings, Size, Stretch,
    };
}

/// Jobs on all cores, with their progress, checkpoints and shards.
pub mod running {
    pub use crate::jobs::{
        Count, Extreme, Extremes, FlagProgress, Fold, Member, Merged, Status, Survey, merge,
    };
    pub use crate::measure::Histogram;
    pub use crate::platform::free_memory;
    pub use crate::progress::{Observer, Progress};
    pub use crate::run::{Run, Shard};
}

/// Files, drawings and tables.
pub mod output {
    pub use crate::data::json::json_text;
    pub use crate::data::quoting::label;
    pub use crate::grid::{Grid, probability};
    pub use crate::run::{Output, remove_unfinished_files};
    pub use crate::write::series::{write_each_series, write_pairs, write_series};
    pub use crate::write::{Diagram, Drawing, ListFormat, misleading_ending};
}
