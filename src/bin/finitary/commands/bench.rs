//! `finitary bench`

use crate::terminal::print;
use finitary::enumeration::Kernel;
use finitary::enumeration::Trial;
use finitary::output::Grid;
use finitary::{Error, Result, Selection, Shape};
use std::time::{Duration, Instant};

/// Enough for whole blocks of the sieve, and few enough for the reference kernel.
const WINDOWS: u128 = 24;
const WINDOW: u128 = 1 << 21;

#[derive(clap::Args)]
pub struct Args {
    /// Number of states
    #[arg(value_name = "N", default_value_t = 8)]
    states: usize,
    /// Number of symbols
    #[arg(value_name = "K", default_value_t = 2)]
    symbols: usize,
}

/// The least time of as many runs as fit in half a second, and their result.
fn time(run: impl Fn() -> Result<Trial>) -> Result<(Duration, Trial)> {
    let began = Instant::now();
    let mut best = Duration::MAX;
    loop {
        let start = Instant::now();
        let found = run()?;
        best = best.min(start.elapsed());
        if began.elapsed() >= Duration::from_millis(500) {
            return Ok((best, found));
        }
    }
}

pub fn run(args: &Args) -> Result<()> {
    let selection = Selection::new(Shape::new(args.states, args.symbols)?);
    let windows = selection.windows(WINDOWS, WINDOW);
    let mut grid = Grid::new(["kernel", "ns/machine", "strings/machine", "vs reference"]);
    let mut reference = None;
    for &kernel in Kernel::ALL.iter().filter(|kernel| kernel.is_available()) {
        let (time, Trial { by_edges, tested, .. }) = time(|| kernel.trial(&selection, &windows))?;
        let (yardstick, expected) = reference.get_or_insert_with(|| (time, by_edges.clone()));
        if by_edges != *expected {
            return Err(Error::Mismatch(format!("the kernels {kernel} and reference disagree")));
        }
        let machines = by_edges.iter().sum::<u128>() as f64;
        let each = |total: f64| {
            if machines > 0.0 { format!("{:.2}", total / machines) } else { "-".into() }
        };
        let ratio = format!("{:.1}x", yardstick.div_duration_f64(time));
        grid.push([kernel.to_string(), each(time.as_nanos() as f64), each(tested as f64), ratio]);
    }
    let strings: u128 = windows.iter().map(|window| window.end - window.start).sum();
    let machines: u128 = reference.iter().flat_map(|(_, by_edges)| by_edges).sum();
    print(format!(
        "{}: {strings} strings in evenly spaced windows, one thread\n{}all kernels agree on {machines} machines",
        selection.shape(),
        grid.to_text()
    ))
}
