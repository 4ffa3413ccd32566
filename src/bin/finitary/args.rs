//! The groups of options that several commands share.

use crate::console::{self, Console};
use crate::signals;
use clap::Args;
use finitary::{
    Class, Condition, Ensemble, Error, Kernel, Output, Result, Run, Selection, Shape, Shard,
};
use itertools::Itertools;
use std::ops::RangeInclusive;
use std::{path::PathBuf, str::FromStr, sync::Arc, time::Duration};

/// Where checkpoints go when the user names none.
pub const CHECKPOINTS: &str = "checkpoints";

/// `A`, `A..B` or `A..=B`, where either end may be left out.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    from: Option<u128>,
    /// Excluded.
    to: Option<u128>,
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |part: &str| match part.trim().replace('_', "") {
            digits if digits.is_empty() => Ok(None),
            digits => digits
                .parse::<u128>()
                .map(Some)
                .map_err(|_| "write A, A..B or A..=B, in whole numbers".to_string()),
        };
        let (from, to) =
            text.split_once("..").map_or((text, format!("={text}")), |(a, b)| (a, b.into()));
        let to = match to.strip_prefix('=') {
            Some(last) => Some(number(last)?.ok_or("a number is missing")?.saturating_add(1)),
            None => number(&to)?,
        };
        Ok(Self { from: number(from)?, to })
    }
}

impl Span {
    /// As sizes. An open end is `least` or `most`.
    pub fn sizes(self, least: usize, most: usize) -> Result<RangeInclusive<usize>> {
        let size = |number: u128| usize::try_from(number).unwrap_or(usize::MAX);
        let from = self.from.map_or(least, size);
        match self.to.map(size) {
            Some(to) if to <= from => Err(Error::Argument(format!(
                "the range from {from} to {} is empty",
                to as i128 - 1
            ))),
            to => Ok(from..=to.map_or(most.max(from), |to| to - 1)),
        }
    }
}

#[derive(Args)]
pub struct InClass {
    /// topological: states differ in the words they allow; general: every finitary process
    #[arg(long, value_name = "CLASS", default_value_t)]
    pub class: Class,
}

#[derive(Args)]
pub struct Select {
    /// Number of states
    #[arg(value_name = "N")]
    pub states: usize,
    /// Number of symbols
    #[arg(value_name = "K")]
    pub symbols: usize,
    #[command(flatten)]
    pub of: InClass,
    /// Only these indices; TO is excluded
    #[arg(long, value_name = "FROM..TO", help_heading = "Selection")]
    pub range: Option<Span>,
    /// Only machines with so many edges
    #[arg(long, value_name = "E|MIN..=MAX", help_heading = "Selection")]
    pub edges: Option<Span>,
    /// Only machines that use every symbol
    #[arg(long, help_heading = "Selection")]
    pub full_alphabet: bool,
    /// Only the lowest index of each class under permutations of the symbols (K up to 8)
    #[arg(long, help_heading = "Selection")]
    pub up_to_symbols: bool,
    /// Only machines that meet this, such as 'markov_order < inf'; repeat it for "and"
    #[arg(long = "where", value_name = "'MEASURE OP NUMBER'", help_heading = "Selection")]
    pub conditions: Vec<Condition>,
}

impl Select {
    /// For a command that has no `--dirichlet`.
    pub fn selection(&self) -> Result<Selection> {
        let needs_probabilities =
            |condition: &&Condition| condition.measure().needs_probabilities();
        if let Some(condition) = self.conditions.iter().find(needs_probabilities)
            && self.of.class == Class::General
        {
            let conditions =
                self.conditions.iter().map(|each| format!("--where '{each}'")).join(" ");
            return Err(Error::Argument(format!(
                "{} needs unequal edge probabilities, which general topologies lack; a survey can draw them: \
                 `finitary survey {} {} --class general --dirichlet 1 {conditions}`",
                condition.measure(),
                self.states,
                self.symbols
            )));
        }
        self.with_dirichlet(None, 0)
    }

    /// What a sample is drawn from if the machines are too large for a shape.
    pub fn ensemble(&self, alpha: Option<f64>) -> Result<Option<Ensemble>> {
        let Err(limit) = Shape::new(self.states, self.symbols) else { return Ok(None) };
        let ensemble = Ensemble::new(self.states, self.symbols, self.of.class)?;
        if self.range.is_some()
            || self.edges.is_some()
            || self.up_to_symbols
            || !self.conditions.is_empty()
        {
            return Err(Error::Argument(format!(
                "{limit}; past that a sample takes no selection but --class and --full-alphabet"
            )));
        }
        let ensemble = if self.full_alphabet { ensemble.with_full_alphabet() } else { ensemble };
        alpha.map_or(Ok(ensemble), |alpha| ensemble.with_dirichlet(alpha)).map(Some)
    }

    pub fn with_dirichlet(&self, alpha: Option<f64>, seed: u64) -> Result<Selection> {
        let shape = Shape::new(self.states, self.symbols)?;
        let mut selection = Selection::of_class(shape, self.of.class);
        if let Some(Span { from, to }) = self.range {
            selection = selection.with_range(from.unwrap_or(0)..to.unwrap_or(shape.strings()))?;
        }
        if let Some(edges) = self.edges {
            selection = selection.with_edges(edges.sizes(0, usize::MAX)?)?;
        }
        if self.full_alphabet {
            selection = selection.with_full_alphabet();
        }
        if let Some(alpha) = alpha {
            selection = selection.with_dirichlet(alpha, seed)?;
        }
        selection =
            self.conditions.iter().copied().try_fold(selection, Selection::with_condition)?;
        if self.up_to_symbols { selection.up_to_symbols() } else { Ok(selection) }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
pub struct Threads {
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "T")]
    threads: Option<usize>,
    /// No progress and no remarks; warnings and errors still show
    #[arg(long, short)]
    pub quiet: bool,
}

impl Threads {
    pub fn run(&self) -> Run {
        self.run_on(Console::new(self.quiet, false, None))
    }

    fn run_on(&self, console: Console) -> Run {
        let run = Run::new().observer(Arc::new(console));
        match self.threads {
            Some(threads) => run.threads(threads),
            None => run,
        }
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|s| Duration::try_from_secs_f64(s).ok())
        .ok_or("give a number of seconds")
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
pub struct Running {
    #[command(flatten)]
    pub threads: Threads,
    /// reference, packed, sliced, sliced-portable, sliced-avx2 or sliced-avx512
    #[arg(long, value_name = "NAME", default_value_t)]
    kernel: Kernel,
    /// Save progress to this file, resume from it, and keep it [default: one in ./checkpoints/]
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// Do not save progress
    #[arg(long, conflicts_with = "checkpoint")]
    no_checkpoint: bool,
    /// Seconds from one save to the next [default: 2]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    checkpoint_interval: Option<Duration>,
    /// Do part I of M, with I from 0
    #[arg(long, value_name = "I/M")]
    pub shard: Option<Shard>,
}

impl Running {
    /// `streams` and `hint` are as for [`Console::new`].
    pub fn run(&self, streams: bool, hint: Option<String>) -> Run {
        signals::listen(!streams);
        let mut run = self
            .threads
            .run_on(Console::new(self.threads.quiet, streams, hint))
            .kernel(self.kernel);
        if let Some(shard) = self.shard {
            run = run.shard(shard);
        }
        if let Some(interval) = self.checkpoint_interval {
            run = run.checkpoint_interval(interval);
        }
        match &self.checkpoint {
            Some(file) => run.checkpoint(file),
            None if self.no_checkpoint => run,
            None => run.checkpoint_folder(CHECKPOINTS),
        }
    }
}

#[derive(Args)]
pub struct Destination {
    /// Write to this file, which appears when it is whole, in place of stdout
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Overwrite existing files
    #[arg(long)]
    pub force: bool,
}

impl Destination {
    pub fn file(&self) -> Option<&PathBuf> {
        self.output.as_ref().filter(|path| path.as_os_str() != "-")
    }

    /// Whether rows go to stdout, a pipe or a device, as they are found.
    pub fn is_stream(&self) -> bool {
        self.file().is_none_or(|path| path.metadata().is_ok_and(|found| !found.is_file()))
    }

    pub fn is_given(&self) -> bool {
        self.output.is_some()
    }

    pub fn output(&self) -> Output<'static> {
        if let Some(path) = self.file() {
            return Output::file(path, self.force);
        }
        // Rust's stdout searches all that it is given for line ends, which costs as much as listing.
        #[cfg(unix)]
        if let Ok(stdout) = std::os::fd::AsFd::as_fd(&std::io::stdout()).try_clone_to_owned() {
            return Output::stream(std::fs::File::from(stdout));
        }
        Output::stream(std::io::stdout())
    }

    /// Refuses, before any work, what [`Self::print`] would not do.
    pub fn check(&self) -> Result<()> {
        self.output().check()
    }

    /// Like [`Self::print`], but the result of a long run is not given up for want of a file.
    pub fn print_anyhow(&self, csv: &str) -> Result<()> {
        let written = self.print(csv, "csv");
        if written.is_err() && self.file().is_some() {
            let _ = console::print(csv);
        }
        written
    }

    /// Writes a short result whole. `ending` is the usual one for its format.
    pub fn print(&self, text: &str, ending: &str) -> Result<()> {
        let Some(path) = self.file() else { return console::print(text) };
        if let Some(warning) = finitary::misleading_ending(path, ending) {
            console::warn(&warning);
        }
        console::write(path, &format!("{}\n", text.trim_end()))
    }
}
