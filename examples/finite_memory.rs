//! What share of the binary machines are Markov chains of some finite order?
//!
//! Small sizes are counted exactly, and larger ones estimated from a uniform sample.
//!
//! ```sh
//! cargo run --release --example finite_memory
//! ```

use finitary::{Class, Ensemble, Measure, Run, Selection, Shape};

const DRAWS: usize = 20_000;

fn main() -> Result<(), finitary::Error> {
    for states in 2..=7 {
        let all = Selection::new(Shape::new(states, 2)?);
        let finite = all.clone().with_condition("markov_order < inf".parse()?)?;
        let (part, whole) = (Run::new().count(&finite)?.machines, Run::new().count(&all)?.machines);
        println!("{states} states: {part} of {whole}, {:.2}%", 100.0 * part as f64 / whole as f64);
    }
    for states in [8, 10, 12] {
        let mut finite = 0;
        for automaton in Ensemble::new(states, 2, Class::Topological)?.automata(1).take(DRAWS) {
            let order = automaton.process()?.measures().get(Measure::MarkovOrder);
            finite += usize::from(order.is_finite());
        }
        println!("{states} states: {finite} of {DRAWS} draws");
    }
    Ok(())
}
