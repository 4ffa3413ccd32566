//! `finitary simulate`

use crate::options::given::{Given, Model};
use crate::options::{Destination, Threads};
use crate::terminal::signals;
use crate::terminal::warn;
use finitary::output::{write_each_series, write_series};
use finitary::{Error, HiddenMarkovModel, Process, Result};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    given: Given,
    /// How many symbols to emit, unless a series stops sooner; series that end are written whole, until there are L symbols [default: 1000]
    #[arg(long, value_name = "L")]
    length: Option<usize>,
    /// How many series to emit. With -o FILE.npz each comes with its states, beliefs and predictions
    #[arg(long, value_name = "C")]
    count: Option<usize>,
    /// The state that each series is in before its first symbol [default: the file's start, or else
    /// stationary; a model with transient states needs one]
    #[arg(long, value_name = "stationary|STATE", allow_hyphen_values = true)]
    start: Option<String>,
    /// The same seed gives the same series
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    threads: Threads,
}

impl Args {
    fn length(&self) -> usize {
        self.length.unwrap_or(1000)
    }

    fn is_archive(&self) -> bool {
        let ending = self.destination.file().and_then(|path| path.extension());
        ending.is_some_and(|ending| ending.eq_ignore_ascii_case("npz"))
    }

    fn write(
        &self,
        fill: impl FnOnce(&mut dyn std::io::Write) -> Result<std::io::Result<()>>,
    ) -> Result<()> {
        let path = self.destination.file();
        path.and_then(|path| finitary::output::misleading_ending(path, "csv"))
            .inspect(|warning| warn(warning));
        self.destination.output().write_with(|out, failed| fill(out)?.map_err(failed))
    }
}

type Symbols = Box<dyn Iterator<Item = u8>>;

fn write_whole(args: &Args, process: &Process) -> Result<()> {
    if args.count.is_some() && args.length.is_some() {
        return Err(Error::Argument(
            "these series end by themselves; give --count or --length, not both".into(),
        ));
    }
    let mut written = 0;
    let end = process.end();
    let is_wanted = |part: &Vec<u8>| {
        let is_wanted = written < args.count.unwrap_or(args.length());
        written += if args.count.is_some() { 1 } else { part.len() };
        is_wanted
    };
    args.write(|out| {
        itertools::process_results(process.simulate_series(args.seed)?, |series| {
            write_each_series(process.symbols(), end, series.take_while(is_wanted), out)
        })
    })
}

fn write_many(args: &Args, model: &HiddenMarkovModel) -> Result<()> {
    let count = args.count.unwrap_or(1);
    let length = args.length();
    if args.is_archive() {
        return args.threads.run().write_trajectories(
            model,
            count,
            length,
            args.seed,
            args.destination.output(),
        );
    }
    let series = model.simulate_each(length, args.seed)?.take(count);
    args.write(|out| Ok(write_each_series(model.symbols(), None, series, out)))
}

pub fn run(args: &Args) -> Result<()> {
    signals::listen(false);
    let is_many = args.count.is_some() || args.is_archive();
    let (names, symbols): (_, Symbols) =
        match args.given.model()?.with_start(args.start.as_deref())? {
            Model::Hidden(model) if is_many => return write_many(args, &model),
            Model::Hidden(model) => (model.symbols().to_vec(), Box::new(model.simulate(args.seed))),
            Model::Process(process) if process.end().is_some() && !args.is_archive() => {
                return write_whole(args, &process);
            }
            Model::Process(process) if is_many => return write_many(args, &(&process).into()),
            Model::Process(process) => {
                (process.symbols().to_vec(), Box::new(process.simulate(args.seed)))
            }
        };
    args.write(|out| Ok(write_series(&names, symbols, args.length(), out)))
}
