//! Finds the machine behind a data file, and says what each of its states predicts.
//!
//! ```sh
//! cargo run --release --example infer_file -- examples/weather.csv weather
//! ```

use finitary::{Run, Search, SeriesFormat, SeriesReader};
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or("usage: infer_file FILE [COLUMN]")?;
    let mut format = SeriesFormat::default();
    format.column = arguments.next();

    let mut reader = SeriesReader::new(&format)?;
    let reading = reader.read_file(path)?;
    let findings = Run::new().search(&reader.finish()?, &Search::new())?;
    for remark in reading.dropped.iter().chain(&reading.warnings).chain(&findings.warnings) {
        eprintln!("{remark}");
    }

    let best = &findings.models[0].process;
    for (state, share) in best.measures().stationary_distribution().iter().enumerate() {
        println!("state {state}, {:.0}% of the time:", 100.0 * share);
        for (_, symbol, to, chance) in best.edges().into_iter().filter(|edge| edge.0 == state) {
            println!("  {} with chance {chance:.2}, then state {to}", best.symbols()[symbol]);
        }
    }
    let rate = findings.entropy_rate;
    println!("entropy rate: {:.3} to {:.3} bits a symbol", rate.lower, rate.upper);
    Ok(())
}
