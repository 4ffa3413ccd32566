//! `finitary bench`

use crate::terminal::print;
use finitary::enumeration::Kernel;
use finitary::enumeration::Trial;
use finitary::output::Grid;
use finitary::{Error, Result, Selection, Shape};
use serde_json::json;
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
    /// Time only this kernel; repeat it for more [default: all that this CPU has]
    #[arg(long, value_name = "NAME")]
    kernel: Vec<Kernel>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// The kernels take turns, so that a change in the CPU's speed meets them all. A turn is one run, or as
/// many as fill `TURN`.
const ROUNDS: usize = 7;
const TURN: Duration = Duration::from_millis(60);

/// The nanoseconds of one run in a turn, and its result.
fn turn(run: impl Fn() -> Result<Trial>) -> Result<(f64, Trial)> {
    let began = Instant::now();
    let mut runs = 0.0;
    loop {
        let found = run()?;
        runs += 1.0;
        if began.elapsed() >= TURN {
            return Ok((began.elapsed().as_nanos() as f64 / runs, found));
        }
    }
}

pub fn run(args: &Args) -> Result<()> {
    let selection = Selection::new(Shape::new(args.states, args.symbols)?);
    let windows = selection.windows(WINDOWS, WINDOW);
    let available = || Kernel::ALL.iter().copied().filter(|kernel| kernel.is_available()).collect();
    let kernels: Vec<_> = if args.kernel.is_empty() { available() } else { args.kernel.clone() };
    let mut timings = vec![(Vec::new(), 0); kernels.len()];
    let mut expected = None;
    for _ in 0..ROUNDS {
        for (kernel, (times, strings)) in kernels.iter().zip(&mut timings) {
            let (time, Trial { by_edges, tested, .. }) =
                turn(|| kernel.trial(&selection, &windows))?;
            if by_edges != *expected.get_or_insert_with(|| by_edges.clone()) {
                return Err(Error::Mismatch(format!(
                    "the kernels {kernel} and {} disagree",
                    kernels[0]
                )));
            }
            times.push(time);
            *strings = tested;
        }
    }
    timings.iter_mut().for_each(|(times, _)| times.sort_by(f64::total_cmp));
    let strings: u128 = windows.iter().map(|window| window.end - window.start).sum();
    let machines: u128 = expected.iter().flatten().sum();
    let versus = format!("vs {}", kernels[0]);
    let mut grid = Grid::new(["kernel", "ns/machine", "least", "most", "strings/machine", &versus]);
    let mut objects = Vec::new();
    for (kernel, (times, tested)) in kernels.iter().zip(&timings) {
        let each = [times[ROUNDS / 2], times[0], times[ROUNDS - 1], *tested as f64]
            .map(|total| total / machines as f64);
        let speed = timings[0].0[ROUNDS / 2] / times[ROUNDS / 2];
        let cells = each.map(|value| if machines > 0 { format!("{value:.2}") } else { "-".into() });
        grid.push([kernel.to_string()].into_iter().chain(cells).chain([format!("{speed:.1}x")]));
        let [median, least, most, tested] = each;
        objects.push(json!({
            "kernel": kernel.to_string(), "median_ns": median, "least_ns": least, "most_ns": most,
            "strings_per_machine": tested, "relative_speed": speed,
        }));
    }
    if args.json {
        return print(json!({
            "states": args.states, "symbols": args.symbols, "strings": strings.to_string(),
            "machines": machines.to_string(), "rounds": ROUNDS, "kernels": objects,
        }));
    }
    print(format!(
        "{}: {strings} strings in evenly spaced windows, one thread, the median of {ROUNDS} turns\n{}all kernels agree on {machines} machines",
        selection.shape(),
        grid.to_text()
    ))
}
