//! A report as text.

use super::Report;
use crate::grid::{Grid, probability};
use crate::infer::{CredibleInterval, FittedEdge, Holdout, Model, SearchOutcome};
use crate::process::FirstSymbol;

use itertools::Itertools;
use std::fmt;

/// The edges of a larger model would fill the screen.
const MOST_PRINTED: usize = 60;

/// A longer name cannot be read, and gives way to the size. JSON has every name.
const LONGEST_NAME: usize = 20;

impl Model {
    fn title(&self) -> String {
        let name = self.name.clone().filter(|name| name.len() <= LONGEST_NAME);
        name.unwrap_or_else(|| format!("({} states)", self.states))
    }

    /// The start probabilities and the edges, a line each.
    fn details(&self) -> String {
        let first = |FirstSymbol { symbol, to, probability, .. }: &FirstSymbol| {
            format!("-{symbol}-> {to} {probability:.4}")
        };
        let starts = match &self.fit.first_symbols[..] {
            [] => format!("start  {:.4}", self.fit.start_probabilities.iter().format(" ")),
            all => format!("first  {}", all.iter().map(first).format(",  ")),
        };
        let edges = self.fit.edges.iter().map(
            |FittedEdge { from, symbol, to, probability, spread, .. }| {
                let spread = if *spread > 0.0 { format!(" ± {spread:.2}") } else { String::new() };
                format!("{from} -{symbol}-> {to} {probability:.4}{spread}")
            },
        );
        format!("  {starts}\n  edges  {}\n", edges.format(",  "))
    }
}

fn share(share: Option<f64>) -> String {
    share.map(probability).unwrap_or_default()
}

fn interval(CredibleInterval { mean, median, lower, upper }: CredibleInterval) -> String {
    let shown = |bits: f64| (bits * 1e4).round();
    if (shown(lower)..=shown(upper)).contains(&shown(mean)) {
        format!("{mean:.4} bits, 95% between {lower:.4} and {upper:.4}")
    } else {
        format!(
            "{median:.4} bits, 95% between {lower:.4} and {upper:.4} (the median: a few far samples skew the mean)"
        )
    }
}

/// Whether a `count` of subjects `differ`, in words.
pub fn subjects_text(count: usize, differ: bool) -> String {
    match differ {
        true => format!("{count}, who differ: probabilities and measures are means over them"),
        false => format!("{count}, who are alike as far as these data show"),
    }
}

impl Report {
    /// What the models say of the process, a line for each thing.
    fn write_summary(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let chain = self.markov_chain;
        if let Some(differ) = self.subjects_differ {
            writeln!(f, "subjects                {}", subjects_text(self.subjects, differ))?;
        }
        if self.entropy_rate.is_known() {
            writeln!(f, "entropy rate            {}", interval(self.entropy_rate))?;
            writeln!(f, "statistical complexity  {}", interval(self.statistical_complexity))?;
        } else {
            writeln!(f, "long run                the data show none, so it has no measures")?;
        }
        let rate =
            chain.entropy_rate.map(|rate| format!(", entropy rate {rate:.4}")).unwrap_or_default();
        writeln!(f, "loss on the data        {:.4} bits a symbol", self.loss)?;
        writeln!(
            f,
            "best Markov chain       order {}, log evidence {:.6}{rate}, log prior {:.2}",
            chain.order, chain.log_evidence, chain.log_prior
        )?;
        if let Some(Holdout { length, loss, markov_chain_loss }) = self.holdout {
            writeln!(
                f,
                "loss on held-out data   {loss:.4} bits a symbol, and the chain's {markov_chain_loss:.4}, on {length} symbols"
            )?;
        }
        writeln!(f)
    }

    fn write_posterior(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut models = Grid::new(["model", "log evidence", "posterior"]);
        for model in &self.models {
            models.push([model.title(), model.fit.evidence_text(), share(model.posterior)]);
        }
        let mut sizes = Grid::new(["states", "candidates", "can emit", "posterior"]);
        for size in &self.by_states {
            let counts = [size.states as u128, size.candidates, size.possible]
                .map(|count| count.to_string());
            sizes.push(counts.into_iter().chain(size.posterior.map(probability)));
        }
        let Self { candidates, possible, .. } = self;
        writeln!(f, "{}", models.to_text())?;
        writeln!(
            f,
            "{possible} of {candidates} candidates can emit the data\n{}",
            sizes.to_text()
        )?;
        self.write_summary(f)?;
        self.models.iter().try_for_each(|model| write!(f, "{}\n{}", model.title(), model.details()))
    }

    fn write_search(&self, search: &SearchOutcome, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut models =
            Grid::new(["model", "states", "edges", "log evidence", "log prior", "weight"]);
        for model in &self.models {
            models.push([
                model.title(),
                model.states.to_string(),
                model.fit.edges.len().to_string(),
                model.fit.evidence_text(),
                format!("{:.2}", model.log_prior),
                share(model.weight),
            ]);
        }
        let scored = self.exhaustive_states;
        let plural = if scored == 1 { "" } else { "s" };
        write!(
            f,
            "{}\nEvery candidate of up to {scored} state{plural} was scored.",
            models.to_text()
        )?;
        if scored < search.max_states {
            let ending = if search.still_improving {
                "was still improving"
            } else {
                "had stopped improving"
            };
            writeln!(f, " Larger ones were searched, and the search {ending}.")?;
            write!(f, "The first model is the best found, and a better one may exist.")?;
        }
        writeln!(f, "\nThe weights are shares among these models, and no posterior over all.\n")?;
        self.write_summary(f)?;
        match &self.models[0] {
            best if best.fit.edges.len() <= MOST_PRINTED => {
                write!(f, "the first model\n{}", best.details())
            }
            _ => writeln!(
                f,
                "the edges of the first model are too many to print; the JSON and a saved model have them"
            ),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // What undoes the whole result stands before it, also where warnings are not seen.
        if let Some(change) = self.change_at {
            writeln!(f, "The process changes {change}, so no one model describes it.\n")?;
        } else if self.is_settled == Some(false) {
            writeln!(
                f,
                "The size has not settled: more data would give more states, and the complexity is probably too low.\n"
            )?;
        }
        match &self.search {
            Some(search) => self.write_search(search, f),
            None => self.write_posterior(f),
        }
    }
}
