//! A report as text: what was found, the best model, its measures, and then the other models.

use super::{Report, Stretch};
use crate::data::Pairs;
use crate::data::quoting::label;
use crate::grid::{Grid, probability};
use crate::infer::summary::fit::by_output;
use crate::infer::{CredibleInterval, FittedEdge, Holdout, Model, SearchOutcome};
use crate::process::FirstSymbol;
use itertools::Itertools;
use std::fmt;

/// More states would fill the screen, and more edges a line.
const MOST_STATES: usize = 30;
const MOST_EDGES: usize = 6;

/// A longer name cannot be read, and gives way to the size. JSON has every name.
const LONGEST_NAME: usize = 20;

fn states(count: usize) -> String {
    format!("{count} state{}", if count == 1 { "" } else { "s" })
}

/// The likeliest of some `choices`, each a probability and its text.
fn likeliest(choices: impl Iterator<Item = (f64, String)>) -> String {
    let all = choices.sorted_by(|a, b| b.0.total_cmp(&a.0)).collect_vec();
    let more = (all.len() > MOST_EDGES).then(|| format!("and {} more", all.len() - MOST_EDGES));
    all.into_iter().take(MOST_EDGES).map(|choice| choice.1).chain(more).join(",  ")
}

impl Model {
    fn short_name(&self) -> Option<&str> {
        self.name.as_deref().filter(|name| name.len() <= LONGEST_NAME)
    }

    fn title(&self) -> String {
        self.short_name().map_or_else(|| format!("({})", states(self.states)), String::from)
    }

    fn choice(&self, label: &str, p: f64, spread: f64, to: &str) -> (f64, String) {
        let chance = if p < 0.0005 { format!("{p:.0e}") } else { format!("{p:.3}") };
        let spread = if spread > 0.0 { format!(" ± {spread:.2}") } else { String::new() };
        (p, format!("{label} → {to} ({chance}{spread})"))
    }

    /// A row for each state, or for the commonest.
    fn write_states(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shares = self.process.shares().unwrap_or_else(|| vec![f64::NAN; self.states]);
        let histories = self.process.histories(&shares);
        let commonest = (0..self.states).sorted_by(|&a, &b| shares[b].total_cmp(&shares[a]));
        let pairs = self.process.pairs();
        let heading = match pairs {
            None => "predicts: symbol → next state (probability)",
            Some(Pairs { is_after: false, .. }) => {
                "predicts: output|input → next state (probability)"
            }
            Some(_) => "predicts: output → next state after each input (probability)",
        };
        let mut grid = Grid::new(["state", "history", "share", heading]);
        let sets = by_output(&self.fit.edges);
        for state in commonest.take(MOST_STATES).sorted() {
            let choice = |set: &Vec<&FittedEdge>| {
                let (edge, to) = (set[0], |edge: &FittedEdge| &self.state_names[edge.to]);
                if !edge.is_input_after {
                    return self.choice(&edge.label(), edge.probability, edge.spread, to(edge));
                }
                let after = |edge: &&FittedEdge| {
                    format!("{} after {}", to(edge), label(edge.input.as_deref().unwrap_or("")))
                };
                let targets = set.iter().sorted_by_key(|edge| &edge.input).map(after).join(" / ");
                self.choice(&label(&edge.symbol), edge.probability, edge.spread, &targets)
            };
            let predicts = likeliest(sets.iter().filter(|set| set[0].from == state).map(choice));
            grid.push([
                self.state_names[state].clone(),
                if self.states == 1 {
                    "any".into()
                } else {
                    histories[state].clone().unwrap_or("-".into())
                },
                format!("{:.3}", shares[state]),
                if predicts.is_empty() { "nothing: a series ends here".into() } else { predicts },
            ]);
        }
        f.write_str(&grid.to_left_text())?;
        if self.states > MOST_STATES {
            writeln!(
                f,
                "These are the {MOST_STATES} commonest states; the JSON and a saved model have all."
            )?;
        }
        if self.fit.has_spreads() {
            writeln!(f, "After ± stands the standard deviation among the subjects.")?;
        }
        let first = |first: &FirstSymbol| {
            self.choice(
                &Pairs::label(&first.symbol, pairs),
                first.probability,
                0.0,
                &self.state_names[first.to],
            )
        };
        if !self.fit.first_symbols.is_empty() {
            writeln!(
                f,
                "Series begin with {}.",
                likeliest(self.fit.first_symbols.iter().map(first))
            )?;
        }
        writeln!(f)
    }
}

fn share(share: Option<f64>) -> String {
    share.map(probability).unwrap_or_default()
}

/// The entropy rate and the complexity in words. The first is a bound if the second has no upper end.
fn measures(rate: CredibleInterval, complexity: CredibleInterval) -> [String; 2] {
    let closed = |CredibleInterval { mean, median, lower, upper }| {
        let shown = |bits: f64| (bits * 1e4).round();
        if (shown(lower)..=shown(upper)).contains(&shown(mean)) {
            format!("{mean:.4} bits, 95% between {lower:.4} and {upper:.4}")
        } else {
            format!(
                "{median:.4} bits, 95% between {lower:.4} and {upper:.4} (the median: a few far samples skew the mean)"
            )
        }
    };
    let at_most = format!("at most {:.4} bits (95%)", rate.upper);
    match complexity.upper {
        _ if !rate.is_known() => [(); 2].map(|()| "-".into()),
        f64::INFINITY => [at_most, format!("at least {:.4} bits (95%)", complexity.lower)],
        _ if !complexity.is_known() => [at_most, "none, since the process changes".into()],
        _ => [rate, complexity].map(closed),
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
    fn write_stretches(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = |series: usize, position: usize| match self.series {
            1 => position.to_string(),
            _ => format!("{position} of series {series}"),
        };
        let places = self.stretches[1..].iter().map(|it| place(it.series, it.from)).join(", and ");
        writeln!(
            f,
            "The process changes at about position {places}, so no one model describes it.\n"
        )?;
        let mut grid =
            Grid::new(["from", "to", "states", "loss", "entropy rate", "statistical complexity"]);
        for it @ Stretch { states, loss, .. } in &self.stretches {
            let first = [
                place(it.series, it.from),
                place(it.to_series, it.to),
                states.to_string(),
                format!("{loss:.4}"),
            ];
            grid.push(
                first.into_iter().chain(measures(it.entropy_rate, it.statistical_complexity)),
            );
        }
        writeln!(f, "{}", grid.to_left_text())
    }

    fn write_finding(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let best = &self.models[0];
        let size = states(best.states);
        if !self.stretches.is_empty() {
            self.write_stretches(f)?;
            return writeln!(
                f,
                "The best model of all the data has {size}, and serves only to predict.\n"
            );
        }
        let name =
            best.short_name().map(|name| format!(", in the topology {name}")).unwrap_or_default();
        write!(
            f,
            "The best model has {size}{}.",
            if best.states == 1 { ": it has no memory" } else { &name }
        )?;
        let verdict = match self.is_settled {
            Some(false) => " The size has not settled: more data would give more states.",
            _ if self.statistical_complexity.upper == f64::INFINITY => {
                " The size is in doubt, so the measures are only bounds."
            }
            Some(true) => " The size has settled.",
            None if self.search.is_some() && self.changes.is_none() => {
                " The intervals take that size as settled, which was not checked."
            }
            None => "",
        };
        writeln!(f, "{verdict}\n")
    }

    /// What the models say of the process, a line for each thing.
    fn write_summary(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let chain = self.markov_chain;
        if let Some(((matters, factor), bits)) =
            self.input_matters.zip(self.input_log_bayes_factor).zip(self.input_bits)
        {
            let verdict =
                if matters { "matters" } else { "does not matter, as far as these data show" };
            writeln!(
                f,
                "input                   {verdict}: log Bayes factor {factor:.1}, and {bits:.4} bits a symbol saved"
            )?;
        }
        if let Some(differ) = self.subjects_differ {
            writeln!(f, "subjects                {}", subjects_text(self.subjects, differ))?;
        }
        if self.entropy_rate.is_known() {
            let [rate, complexity] = measures(self.entropy_rate, self.statistical_complexity);
            writeln!(f, "entropy rate            {rate}\nstatistical complexity  {complexity}")?;
        } else {
            writeln!(f, "long run                the data show none, so it has no measures")?;
        }
        let rate = chain
            .entropy_rate
            .map(|rate| format!(", its entropy rate {rate:.4}"))
            .unwrap_or_default();
        writeln!(f, "loss on the data        {:.4} bits a symbol", self.loss)?;
        writeln!(
            f,
            "best Markov chain       order {}, log evidence {:.6}, log prior {:.2}{rate}",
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
        write!(f, "{possible} of {candidates} candidates can emit the data\n{}", sizes.to_text())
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
        write!(
            f,
            "{}\nEvery candidate of up to {} was scored.",
            models.to_text(),
            states(self.exhaustive_states)
        )?;
        if self.exhaustive_states < search.max_states {
            let ending = if search.still_improving {
                "was still improving"
            } else {
                "had stopped improving"
            };
            writeln!(f, " Larger ones were searched, and the search {ending}.")?;
            write!(f, "The first model is the best found, and a better one may exist.")?;
        }
        writeln!(f, "\nThe weights are shares among these models, and no posterior over all.")
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_finding(f)?;
        self.models[0].write_states(f)?;
        self.write_summary(f)?;
        match &self.search {
            Some(search) => self.write_search(search, f),
            None => self.write_posterior(f),
        }
    }
}
