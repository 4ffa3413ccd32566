//! One file for each command.

mod bench;
mod compare;
mod count;
mod decode;
mod fit;
mod formula;
mod infer;
mod list;
mod merge;
mod predict;
mod rank;
mod sample;
mod score;
mod show;
mod simulate;
mod status;
mod survey;
mod table;
mod unrank;

/// The end of a command's help. A test runs these lines, in order.
fn examples(lines: &[&str]) -> String {
    lines.iter().fold("Examples:".into(), |text, line| text + "\n  finitary " + line)
}

/// The commands by their job.
const GROUPS: [(&str, &str); 5] = [
    ("Find a machine in data", "infer fit"),
    ("Use a machine", "show simulate score decode predict compare"),
    ("Go through all machines of a size", "count list sample survey formula table"),
    ("Look after long runs", "status merge bench"),
    ("Convert between strings and indices", "rank unrank"),
];

/// The `program` with its commands in those groups, which clap cannot do by itself.
#[allow(clippy::literal_string_with_formatting_args)]
pub fn grouped(program: clap::Command) -> clap::Command {
    let is_listed = |name: &str| GROUPS.iter().any(|group| group.1.split(' ').any(|it| it == name));
    debug_assert!(program.get_subcommands().map(clap::Command::get_name).all(is_listed));
    let line = |name: &str| {
        let about = program.find_subcommand(name).and_then(clap::Command::get_about);
        format!("  {name:10}{}\n", about.map(ToString::to_string).unwrap_or_default())
    };
    let groups = GROUPS.map(|(job, names)| {
        format!("{job}:\n{}\n", names.split(' ').map(line).collect::<String>())
    });
    let template = [
        "{about}\n\n{usage-heading} {usage}\n\n",
        &groups.concat(),
        "Options:\n{options}\n\n`finitary COMMAND --help` has its options and examples.",
    ];
    program.help_template(template.concat())
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Count the machines of a shape, by enumerating them
    #[command(after_help = examples(&["count 7 2", "count 5 2 --by-edges --where 'markov_order < inf'"]))]
    Count(count::Args),
    /// List machines in ascending index order
    #[command(after_help = examples(&["list 3 2 --format string", "list 6 2 -o six.npy"]))]
    List(list::Args),
    /// Print the index of a string
    #[command(after_help = examples(&["rank -k 2 0,1,-1,0"]))]
    Rank(rank::Args),
    /// Print the string with an index
    #[command(after_help = examples(&["unrank 2 2 7"]))]
    Unrank(unrank::Args),
    /// Show how far a run has come, or list the runs in ./checkpoints/
    #[command(after_help = examples(&["count 7 2 --checkpoint seven.ckpt", "status seven.ckpt"]))]
    Status(status::Args),
    /// Add up the checkpoints of finished shards
    #[command(after_help = examples(&["count 7 2 --shard 0/2 --checkpoint a.ckpt", "count 7 2 --shard 1/2 --checkpoint b.ckpt", "merge a.ckpt b.ckpt"]))]
    Merge(merge::Args),
    /// Count the machines of a shape without enumerating them
    #[command(after_help = examples(&["formula 8 2 --by-edges", "formula 50 2 --class general"]))]
    Formula(formula::Args),
    /// Print the paper's tables over any range
    #[command(after_help = examples(&["table machines --states 1..=6 --format markdown"]))]
    Table(table::Args),
    /// Identify, measure or draw one machine
    #[command(after_help = examples(&["show even --probabilities 1,0.3,0.7", "show rrxor -o rrxor.svg", "show even --mixed-states", "show mess3 --beliefs -o mess3.svg"]))]
    Show(show::Args),
    /// Draw machines uniformly at random
    #[command(after_help = examples(&["sample 12 2 --count 5 --seed 1", "sample 100 4 --class general --dirichlet 1"]))]
    Sample(sample::Args),
    /// Measure every selected machine, or a sample
    #[command(after_help = examples(&["survey 4 2 -o four.csv", "survey 6 2 --plot six.svg"]))]
    Survey(survey::Args),
    /// Emit a series of symbols from a machine
    #[command(after_help = examples(&["simulate golden-mean --length 60 --seed 1", "simulate mess3 --count 100 --length 16 -o mess3.npz"]))]
    Simulate(simulate::Args),
    /// Find the machine behind a data series
    #[command(after_help = examples(&["simulate even --length 5000 > data.txt", "infer data.txt --top 1 --draw best.svg"]))]
    Infer(infer::Args),
    /// Give the likelihood of data under a machine
    #[command(after_help = examples(&["simulate even > data.txt", "score even data.txt", "score golden-mean data.txt --smooth"]))]
    Score(score::Args),
    /// Give the hidden state and the surprise at each position, as CSV or a picture
    #[command(after_help = examples(&["simulate rrxor > data.txt", "decode rrxor data.txt --method viterbi -o states.csv", "decode rrxor data.txt -o timeline.svg"]))]
    Decode(decode::Args),
    /// Give the odds of the symbols to come
    #[command(after_help = examples(&["simulate even > data.txt", "predict even data.txt --steps 3"]))]
    Predict(predict::Args),
    /// Fit the probabilities of a topology, or ask whether sets of data differ
    #[command(after_help = examples(&["simulate even > a.txt", "fit even a.txt --save fitted.csv", "simulate even --probabilities 1,0.3,0.7 > b.txt", "fit --order 2 a.txt --versus b.txt"]))]
    Fit(fit::Args),
    /// Tell two machines apart
    #[command(after_help = examples(&["compare even golden-mean", "compare even even --second-probabilities 1,0.3,0.7"]))]
    Compare(compare::Args),
    /// Compare the kernels on this CPU, and check that they agree
    #[command(after_help = examples(&["bench 5 2"]))]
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
            Self::Score(args) => score::run(&args),
            Self::Decode(args) => decode::run(&args),
            Self::Predict(args) => predict::run(&args),
            Self::Fit(args) => fit::run(&args),
            Self::Compare(args) => compare::run(&args),
            Self::Bench(args) => bench::run(&args),
        }
    }
}
