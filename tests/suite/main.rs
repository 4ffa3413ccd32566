//! The integration tests, as one program: each more would be linked anew and run in turn.

mod answers;
mod checkpoints;
mod cli;
mod clusters;
mod common;
mod conditions;
mod counts;
mod crashes;
mod delivery;
mod forms;
mod formula;
mod general;
mod identify;
mod inference;
mod large;
mod layout;
mod manual;
mod measures;
mod orderly;
mod processes;
mod round_trips;
mod sampling;
mod search;
mod series;
mod several;
mod shards;
