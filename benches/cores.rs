//! A projection for workstations with more cores than this one, from times that are measured here.
//!
//! It knows nothing of what cores share, such as their caches and their clock.

use finitary::enumeration::Kernel;
use finitary::probe::{self, TASK_TIMES};
use finitary::*;
use std::time::{Duration, Instant};

const CORES: [usize; 3] = [16, 64, 256];

fn print(job: &str, seconds: f64, use_of: impl Fn(usize) -> f64) {
    let shares = CORES.map(|cores| format!("{cores} cores {:.0}%", 100.0 * use_of(cores)));
    println!("{job}: {seconds:.0} s of one core; projected use of {}", shares.join(", "));
}

/// Times the middle sixteenth of each of many equal parts.
fn count() -> Result<()> {
    const PARTS: u128 = 4000;
    const SAMPLED: u128 = 16;
    let all = Selection::new(Shape::new(10, 2)?);
    let mut seconds = Vec::new();
    for window in all.windows(PARTS, all.shape().strings() / PARTS / SAMPLED) {
        let began = Instant::now();
        Kernel::default().trial(&all, &[window])?;
        seconds.push(began.elapsed().as_secs_f64() * SAMPLED as f64);
    }
    print("count 10 2", seconds.iter().sum(), |cores| probe::use_of_cores(&all, &seconds, cores));
    Ok(())
}

/// The time of a step in which each core takes the next task as it comes free.
fn span(tasks: &[Duration], cores: usize) -> Duration {
    let mut ends = vec![Duration::ZERO; cores];
    for &task in tasks {
        ends.iter_mut().min().into_iter().for_each(|first| *first += task);
    }
    ends.into_iter().max().unwrap_or_default()
}

/// All that a search does outside the steps that it spreads is taken to use one core.
fn search(states: usize, symbols: usize, length: usize) -> Result<()> {
    let sources = Ensemble::new(states, symbols, Class::General)?.with_dirichlet(1.0)?;
    let source = sources.automata(1).next().expect("a sample is endless").process()?;
    let data: Vec<_> = source.simulate(1).take(length).map(|symbol| symbol.to_string()).collect();
    let (series, mut settings) = (Series::new(&data, None)?, Search::new());
    settings.effort = Some(8.0);
    let (times, began) = (TASK_TIMES.get_or_init(Default::default), Instant::now());
    Run::new().threads(1).search(&series, &settings)?;
    let (whole, steps) =
        (began.elapsed(), std::mem::take(&mut *times.lock().expect("no task panics")));
    let rest = whole.saturating_sub(steps.iter().flatten().sum());
    let time = |cores| rest + steps.iter().map(|tasks| span(tasks, cores)).sum::<Duration>();
    let job = format!(
        "search at effort 8, {length} symbols from ({states},{symbols}), {:.2} s not spread",
        rest.as_secs_f64()
    );
    print(&job, whole.as_secs_f64(), |cores| whole.div_duration_f64(time(cores)) / cores as f64);
    Ok(())
}

fn main() -> Result<()> {
    count()?;
    search(30, 2, 50_000)?;
    search(20, 4, 50_000)
}
