//! How the information in one symbol is shared with its past and its future, after James, Ellison
//! and Crutchfield, *Anatomy of a Bit*.

use super::{Process, Source};
use crate::data::json::json_text;
use crate::grid::Grid;
use crate::measure::chain::entropy;
use crate::{Measure, Result};
use serde_json::{Value, json};
use std::fmt;

/// The parts of one symbol's information. It prints as `finitary show --anatomy` does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Anatomy {
    /// The name of each part, its bits, and the most by which those can be off.
    pub parts: Vec<(&'static str, f64, f64)>,
}

/// The letter that each part has in the paper.
const LETTERS: [&str; 8] = ["H[X]", "h", "ρ", "r", "b", "q", "w", "σ"];

impl Process {
    /// The anatomy of one symbol in its long run.
    ///
    /// ```
    /// # use finitary::Automaton;
    /// let anatomy = Automaton::parse("even", None)?.process()?.anatomy()?;
    /// assert_eq!(anatomy.parts[3], ("ephemeral_information", 0.0, 0.0));
    /// # Ok::<(), finitary::Error>(())
    /// ```
    ///
    /// # Errors
    /// If it has no [ε-machine](Self::epsilon_machine).
    pub fn anatomy(&self) -> Result<Anatomy> {
        use Measure::*;
        let machine = self.epsilon_machine()?;
        let measures = machine.measures();
        let mut odds = vec![0.0; machine.symbols.len()];
        Source::from(&machine)
            .matrices()
            .odds(measures.stationary_distribution().iter().copied().enumerate(), &mut odds);
        let [rate, ephemeral, bound, excess, error, excess_error] = [
            EntropyRate,
            EphemeralInformation,
            BoundInformation,
            ExcessEntropy,
            EphemeralInformationError,
            ExcessEntropyError,
        ]
        .map(|measure| measures.get(measure));
        let whole = entropy(&odds);
        let anticipated = (whole - rate).max(0.0);
        let parts = vec![
            ("symbol_entropy", whole, 0.0),
            (EntropyRate.name(), rate, 0.0),
            ("anticipated_information", anticipated, 0.0),
            (EphemeralInformation.name(), ephemeral, error),
            (BoundInformation.name(), bound, error),
            ("enigmatic_information", anticipated - bound, error),
            ("local_exogenous_information", anticipated + bound, error),
            ("elusive_information", (excess - anticipated).max(0.0), excess_error),
        ];
        Ok(Anatomy { parts })
    }
}

impl Anatomy {
    /// Adds the key `anatomy` to an `object`, with the bits of each part, and `anatomy_errors`.
    pub fn add_to(&self, object: &mut Value) {
        for &(name, bits, error) in &self.parts {
            (object["anatomy"][name], object["anatomy_errors"][name]) = (json!(bits), json!(error));
        }
    }

    /// A row for each part.
    pub fn to_csv(&self) -> String {
        let mut grid = Grid::new(["part", "bits", "error"]);
        for &(name, bits, error) in &self.parts {
            grid.push([name.into(), json_text(&json!(bits)), json_text(&json!(error))]);
        }
        grid.to_csv()
    }
}

impl fmt::Display for Anatomy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (letter, &(name, bits, error)) in LETTERS.iter().zip(&self.parts) {
            let error = if error > 5e-6 { format!(" ± {error:.1e}") } else { String::new() };
            let bits = format!("{bits:8.5}").replace("-0.00000", " 0.00000");
            writeln!(f, "{letter:6}{:29}{bits}{error}", name.replace('_', " "))?;
        }
        Ok(())
    }
}
