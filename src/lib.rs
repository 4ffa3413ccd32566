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
//! | run a test of your own over all machines | [`Fold`], [`Run::fold`] |
//! | look into checkpoints, add up shards | [`Status`], [`merge`] |
//! | count without listing | [`Formula`] |
//! | read, name, measure or draw a machine | [`Automaton`], [`Process`], [`Measures`], [`Diagram`] |
//! | go from any hidden Markov model to its ε-machine | [`HiddenMarkovModel`], [`Presentation`] |
//! | draw machines at random | [`Sampler`], and for large ones [`Ensemble`] |

// `docs/development.md` gives the order in which these may import each other.
mod apply;
mod data;
mod error;
mod evidence;
mod filter;
mod formula;
#[doc(hidden)]
pub mod front;
#[allow(missing_docs)]
mod grid;
mod infer;
mod jobs;
mod kernel;
mod machine;
mod measure;
mod message;
mod platform;
#[doc(hidden)]
#[allow(missing_docs, clippy::missing_errors_doc)]
pub mod probe;
mod process;
mod random;
mod read;
mod run;
mod sample;
mod select;
mod setting;
mod watch;
mod write;

pub use apply::{
    Comparison, Contrast, Decoded, Difference, Fitted, Prediction, Score, SeriesScore, Trajectories,
};
pub use data::{Coding, Series};
pub use error::{Error, Location, Place, Result};
pub use evidence::prior::Prior;
pub use filter::{Decoding, FilterOptions};
pub use formula::{ClosedForm, Formula};
pub use infer::{
    Change, CredibleInterval, Fit, FittedEdge, Holdout, InferOptions, MarkovChain, Model, Report,
    Rival, Search, SearchOutcome, Settings, Size,
};
pub use jobs::{
    Count, Extreme, Extremes, FlagProgress, Fold, Member, Merged, Status, Survey, merge,
};
pub use kernel::Kernel;
pub use machine::{Class, Condition, Dfa, Machine, Measure, Selection, Shape, Topology};
pub use measure::{Block, EntropyRate, Histogram, Measures};
pub use message::Message;
pub use num_bigint::{BigInt, BigUint};
pub use process::{
    Automaton, HiddenMarkovModel, Identification, MixedState, MixedStates, Presentation, Process,
    Source,
};
pub use read::{ReadAs, Reading, SeriesFormat, SeriesReader};
pub use run::{Output, Run, Shard};
pub use sample::{Ensemble, Sampler};
pub use select::{Machines, Topologies};
pub use setting::Setting;
pub use watch::{Observer, Progress};
pub use write::{Diagram, Drawing, ListFormat, misleading_ending};
