//! The `finitary` command: parse, call the library, print.

mod commands;
mod options;
mod plot;
mod terminal;

use clap::{CommandFactory, FromArgMatches, Parser, error::ErrorKind};
use finitary::Error;
use itertools::Itertools;
use std::process::ExitCode;

/// Enumerate, count, sample and infer ε-machines.
#[derive(Parser)]
#[command(version, arg_required_else_help = true, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

const FAILURE: u8 = 1;
const USAGE: u8 = 2;

/// clap's complaint and its tips, on one line.
fn one_line(error: &clap::Error) -> String {
    let text = error.to_string();
    let lines = text
        .lines()
        .take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
    lines.flat_map(str::split_whitespace).join(" ")
}

fn main() -> ExitCode {
    let cli = match commands::grouped(Cli::command())
        .try_get_matches()
        .and_then(|found| Cli::from_arg_matches(&found))
    {
        Ok(cli) => cli,
        Err(error)
            if !error.use_stderr()
                || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand =>
        {
            error.exit()
        }
        Err(error) => {
            terminal::say(&one_line(&error));
            return USAGE.into();
        }
    };
    let status = cli.command.run().map_or_else(complain, |()| ExitCode::SUCCESS);
    terminal::signals::obey();
    status
}

fn complain(error: Error) -> ExitCode {
    let status = match &error {
        _ if terminal::is_unwanted(&error) => return ExitCode::SUCCESS,
        Error::Argument(_) | Error::Settings(_) => USAGE,
        _ => FAILURE,
    };
    terminal::say(&terminal::complaint(&error));
    status.into()
}
