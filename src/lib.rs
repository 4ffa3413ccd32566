//! Enumerates topological ε-machines: the minimal, strongly connected partial
//! DFAs, one for each isomorphism class.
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
//! | rank, unrank, find the canonical form | [`Shape`], [`Dfa`], [`Machine`] |
//! | iterate over machines | [`Selection`] |
//! | count, list, survey or infer on all cores, with checkpoints | [`Run`] |
//! | look into checkpoints, add up shards | [`Status`], [`merge`] |
//! | count without listing | [`Formula`] |
//! | name, measure or draw a machine | [`Automaton`], [`Measures`], [`Diagram`] |
//! | draw machines at random | [`Sampler`] |

mod analysis;
mod error;
mod format;
mod formula;
mod index;
mod kernel;
mod machine;
#[doc(hidden)]
#[allow(missing_docs)]
pub mod probe;
mod run;

pub use analysis::{
    Automaton, CredibleInterval, Fit, Histogram, Identification, Inference, Measure, Measures,
    Model, Posterior, Sampler, Series, SizePosterior, Survey,
};
pub use error::{Error, Result};
pub use format::{Diagram, ListFormat, ReadAs, SeriesFormat};
pub use formula::{ClosedForm, Formula};
pub use kernel::{Kernel, Machines};
pub use machine::{Dfa, Machine, Selection, Shape};
pub use num_bigint::{BigInt, BigUint};
pub use run::{Count, FlagProgress, Merged, Observer, Output, Progress, Run, Shard, Status, merge};
