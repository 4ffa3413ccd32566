//! What every kind of inference says of its models: their fit, intervals and loss, the Markov
//! chain to compare with, and reasons for doubt.

pub mod beta;
pub mod chain;
pub mod change;
pub mod checks;
pub mod dependence;
pub mod fit;
pub mod holdout;
pub mod intervals;
pub mod long_run;
pub mod loss;
pub mod markov;
pub mod memoryless;
pub mod subjects;
