//! One file for each command.

mod bench;
mod count;
mod formula;
mod infer;
mod list;
mod merge;
mod rank;
mod sample;
mod show;
mod simulate;
mod status;
mod survey;
mod table;
mod unrank;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Count the machines of a shape, by enumerating them
    Count(count::Args),
    /// List machines in ascending index order
    List(list::Args),
    /// Print the index of a string
    Rank(rank::Args),
    /// Print the string with an index
    Unrank(unrank::Args),
    /// Show how far a run has come, or list the runs in ./checkpoints/
    Status(status::Args),
    /// Add up the checkpoints of finished shards
    Merge(merge::Args),
    /// Count the machines of a shape without enumerating them
    Formula(formula::Args),
    /// Print the paper's tables over any range
    Table(table::Args),
    /// Identify, measure or draw one machine
    Show(show::Args),
    /// Draw machines uniformly at random
    Sample(sample::Args),
    /// Measure every selected machine, or a sample
    Survey(survey::Args),
    /// Emit a series of symbols from a machine
    Simulate(simulate::Args),
    /// Score every topology against a data series
    Infer(infer::Args),
    /// Compare the kernels on this CPU, and check that they agree
    Bench(bench::Args),
}

impl Command {
    pub fn run(self) -> finitary::Result<()> {
        match self {
            Self::Count(args) => count::run(&args),
            Self::List(args) => list::run(&args),
            Self::Rank(args) => rank::run(&args),
            Self::Unrank(args) => unrank::run(&args),
            Self::Status(args) => status::run(&args),
            Self::Merge(args) => merge::run(&args),
            Self::Formula(args) => formula::run(&args),
            Self::Table(args) => table::run(&args),
            Self::Show(args) => show::run(&args),
            Self::Sample(args) => sample::run(&args),
            Self::Survey(args) => survey::run(&args),
            Self::Simulate(args) => simulate::run(&args),
            Self::Infer(args) => infer::run(&args),
            Self::Bench(args) => bench::run(&args),
        }
    }
}
