//! The integration tests, as one program: each more would be linked anew and run in turn.

#[macro_use]
extern crate time_limit;

mod ambiguity;
mod answers;
mod beginnings;
mod checkpoints;
mod cli;
mod clusters;
mod common;
mod conditions;
mod counts;
mod crashes;
mod delivery;
mod domains;
mod ending;
mod filtering;
mod fitting;
mod folds;
mod forms;
mod formula;
mod general;
mod hidden;
mod identify;
mod inference;
mod large;
mod layout;
mod logs;
mod manual;
mod matrices;
mod measures;
mod orderly;
mod pictures;
mod processes;
mod round_trips;
mod sampling;
mod search;
mod series;
mod several;
mod shards;
mod stopping;
mod subjects;
mod symmetry;
mod transient;
mod trust;
mod using;
mod weights;
