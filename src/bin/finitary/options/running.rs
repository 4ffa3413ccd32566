//! The options that say how a job is run.

use crate::terminal::{Console, all_out, signals};
use clap::Args;
use finitary::enumeration::Kernel;
use finitary::output::Output;
use finitary::running::Shard;
use finitary::{Result, Run};
use std::{path::PathBuf, sync::Arc, time::Duration};

/// Where checkpoints go when the user names none.
pub const CHECKPOINTS: &str = "checkpoints";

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
        self.run_on(Arc::new(Console::new(self.quiet, false, None)))
    }

    pub fn run_on(&self, console: Arc<Console>) -> Run {
        let run = Run::new().observer(console);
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
    #[arg(long, value_name = "SECONDS", value_parser = seconds, conflicts_with = "no_checkpoint")]
    checkpoint_interval: Option<Duration>,
    /// Do part I of M, with I from 0
    #[arg(long, value_name = "I/M")]
    pub shard: Option<Shard>,
}

impl Running {
    /// Refuses results that would replace each other, or the checkpoint.
    pub fn check_apart(&self, outputs: &[Output<'_>]) -> Result<()> {
        Output::check_apart(outputs, self.checkpoint.as_slice())
    }

    /// Does `job`, and lets `deliver` write its result. The checkpoint stays until that is done.
    /// `streams` and `hint` are as for [`Console::new`].
    pub fn complete<T>(
        &self,
        streams: bool,
        hint: Option<String>,
        job: impl FnOnce(&Run) -> Result<T>,
        deliver: impl FnOnce(T) -> Result<()>,
    ) -> Result<()> {
        signals::listen(!streams);
        let console = Arc::new(Console::new(self.threads.quiet, streams, hint));
        self.run_on(console.clone()).keeping_checkpoints(|run| {
            let result = job(run);
            console.clear();
            signals::unguard();
            all_out([deliver(result?)])
        })?;
        console.check_decided()
    }

    fn run_on(&self, console: Arc<Console>) -> Run {
        let mut run = self.threads.run_on(console).kernel(self.kernel);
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
