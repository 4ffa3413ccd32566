//! A job as the command that does it, for `status` and for messages. Nothing stored depends on this.

use super::{Job, domain::Domain, shard::Shard};
use crate::{Class, Selection};
use itertools::Itertools;
use std::fmt;

/// How the histograms of `--plot` are stored.
const PLOT: &str = "--histogram entropy_rate,statistical_complexity --bin 0.0125 \
                    --histogram markov_order,cryptic_order --bin 0.0125";

/// A survey prints one histogram or its rows. Any histogram after that is for a plot.
fn with_plot(options: &str) -> String {
    if options.contains(PLOT) {
        return options.replace(PLOT, "--plot FILE.svg");
    }
    match options.rsplit_once(" --histogram ") {
        // One width serves both.
        Some((printed, axes)) => {
            let printed = printed.split(" --bin ").next().unwrap_or(printed);
            format!("{printed} --plot FILE.svg --axes {axes}")
        }
        None => options.into(),
    }
}

/// A shell would take the factor of a sum of measures for a pattern.
fn quoted(words: &str) -> String {
    let quote = |word: &str| if word.contains('*') { format!("'{word}'") } else { word.into() };
    words.split(' ').map(quote).join(" ")
}

fn write_selection(
    selection: &Selection,
    has_seed: bool,
    f: &mut fmt::Formatter<'_>,
) -> fmt::Result {
    let mut asked = selection.clone();
    asked.up_to_symbols &= !selection.is_weighted;
    f.write_str(&asked.shape_and_filters())?;
    if selection.class != Class::default() {
        write!(f, " --class {}", selection.class)?;
    }
    if let Some(inputs) = selection.inputs {
        write!(f, " --inputs {inputs}")?;
    }
    match selection.dirichlet() {
        Some((alpha, _)) if has_seed => write!(f, " --dirichlet {alpha}")?,
        Some((alpha, seed)) => write!(f, " --dirichlet {alpha} --seed {seed}")?,
        None => {}
    }
    selection.conditions.iter().try_for_each(|condition| write!(f, " --where '{condition}'"))
}

/// `FILE` and `COLUMN` stand for names that are not stored, and a comment says which data they held.
impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let options = self.options_in_effect();
        let data_at = options.find(" with an alphabet").or(options.find(" on "));
        let (options, data) = options.split_at(data_at.unwrap_or(options.len()));
        let name = if self.name == "extremes" { "survey" } else { &self.name };
        match (&self.domain, self.domain.selection()) {
            (Domain::Rounds { seed, .. }, _) => write!(f, "infer FILE --search --seed {seed}")?,
            (_, Some(Selection { shape, class, .. })) if name == "infer" => {
                write!(f, "infer FILE --max-states {} --class {class}", shape.states())?;
                if self.option("prior").is_none() {
                    f.write_str(" --prior paper")?;
                }
            }
            (domain, Some(selection)) => {
                write!(f, "{name} ")?;
                write_selection(selection, domain.draws().is_some(), f)?
            }
            (domain, None) => write!(f, "{name} {} {}", domain.states(), domain.symbols())?,
        }
        if !options.is_empty() {
            write!(f, " {}", quoted(&with_plot(options)))?;
        }
        if self.option("starts").is_some() && self.option("subjects").is_none() {
            f.write_str(" --alike")?;
        }
        for (name, value) in &self.settings {
            match name.as_str() {
                "series" | "starts" | "subjects" | "spread" | "coding" => {}
                "input" if value.ends_with("after") => {
                    f.write_str(" --input COLUMN --input-after")?
                }
                "input" | "weights" => write!(f, " --{name} COLUMN")?,
                _ => write!(f, " --{name} {}", quoted(value))?,
            }
        }
        if let Some(draws) = self.domain.draws() {
            write!(f, " --count {} --seed {}", draws.count, draws.seed)?;
        }
        if self.shard != Shard::WHOLE {
            write!(f, " --shard {}", self.shard)?;
        }
        if !data.is_empty() {
            write!(f, " #{data}")?;
        }
        if let Some(series) = self.option("series") {
            write!(f, ", in {}", series.replacen(' ', " series ", 1))?;
        }
        if let Some(weights) = self.option("weights") {
            write!(f, ", and weights {weights}")?;
        }
        if let Some((inputs, _)) = self.option("input").and_then(|input| input.split_once(' ')) {
            write!(f, ", as pairs with {inputs} inputs")?;
        }
        if self.option("series").or(self.option("weights")).is_some()
            && self.option("starts").is_none()
        {
            f.write_str(", with the starts of an earlier release")?;
        }
        match self.domain.selection() {
            Some(drawn) if drawn.dirichlet().is_some() && !drawn.varies_by_draw() => {
                f.write_str(" # with the random probabilities of an earlier release")
            }
            _ => Ok(()),
        }
    }
}
