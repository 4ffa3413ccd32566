//! `finitary simulate`

use crate::options::given::{Given, Model, input_process};
use crate::options::{Destination, Threads};
use crate::terminal::signals;
use crate::terminal::warn;
use finitary::output::{write_each_series, write_pairs, write_series};
use finitary::series::Pairs;
use finitary::{Error, HiddenMarkovModel, Process, Result, SeriesFormat};
use std::path::PathBuf;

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
    /// The inputs that a transducer answers: a plain series, or a table with --input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["length", "count"])]
    input_file: Option<PathBuf>,
    /// The column of that table
    #[arg(long, value_name = "NAME|NUMBER", requires = "input_file")]
    input: Option<String>,
    /// Each line of that file is a series of its own
    #[arg(long, requires = "input_file")]
    each_line: bool,
    /// Draw the inputs from this process, and write them beside the outputs, as CSV
    #[arg(long, value_name = "MACHINE", conflicts_with = "input_file", allow_hyphen_values = true)]
    driven_by: Option<String>,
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

fn write_answers(args: &Args, transducer: &Process, pairs: &Pairs) -> Result<()> {
    if args.is_archive() {
        return Err(Error::Argument(
            "a transducer's series are written as text, and not as npz".into(),
        ));
    }
    if let Some(input) = &args.driven_by {
        let series = transducer.respond_to(
            &input_process(input)?,
            args.count.unwrap_or(1),
            args.length(),
            args.seed,
        )?;
        return args.write(|out| Ok(write_pairs(&series, out)));
    }
    let Some(path) = args.input_file.clone() else {
        return Err(Error::Argument(
            "this model has an input: give --input-file or --driven-by".into(),
        ));
    };
    let mut format = SeriesFormat::default();
    (format.column, format.each_line) = (args.input.clone(), args.each_line);
    let inputs = args.threads.run().read_files(&[path], &format.for_inputs_of(pairs))?;
    let answers = transducer.respond(&inputs, args.seed)?;
    let outputs = answers.sides().map_or(answers, |[outputs, _]| outputs);
    let all = outputs.symbols();
    args.write(|out| {
        Ok(match outputs.parts().len() {
            1 => write_series(outputs.alphabet(), all.iter().copied(), all.len(), out),
            _ => write_each_series(outputs.alphabet(), None, outputs.parts().map(Vec::from), out),
        })
    })
}

pub fn run(args: &Args) -> Result<()> {
    signals::listen(false);
    let is_many = args.count.is_some() || args.is_archive();
    let model = args.given.model()?.with_start(args.start.as_deref())?;
    if let (Model::Process(transducer), Some(pairs)) = (&model, model.source().pairs()) {
        return write_answers(args, transducer, pairs);
    } else if args.input_file.is_some() || args.driven_by.is_some() {
        return Err(Error::Argument(
            "this machine has no input; leave out --input-file and --driven-by".into(),
        ));
    }
    let (names, symbols): (_, Symbols) = match model {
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
