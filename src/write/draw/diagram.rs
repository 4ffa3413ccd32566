//! What a picture shows: states, arrows and a caption, before anything has a place.

use crate::data::quoting::label;
use crate::error::{Result, fail};
use crate::measure::generator::Transition;
use crate::process::Observed;
use crate::setting::MIN_PROBABILITY;
use itertools::Itertools;

/// The most states that stand on a circle, with lines of one width.
pub const MOST_ON_A_CIRCLE: usize = 8;

/// The widths of the least and the most likely arrow of a larger diagram.
const THINNEST: f64 = 0.5;
const THICKEST: f64 = 2.6;

/// A topology has no probabilities.
type Edge = Transition<Option<f64>>;

/// A machine or DFA with its labels, ready to draw. An edge reads `probability | symbol`.
#[derive(Clone, Debug)]
pub struct Diagram {
    pub(super) title: String,
    pub(super) states: Vec<State>,
    pub(super) symbols: Vec<String>,
    pub(super) arrows: Vec<Arrow>,
    /// Each state's stand together.
    pub(super) edges: Vec<Edge>,
    /// What stands in place of the probability of each, if anything does.
    pub(super) texts: Vec<Option<String>>,
    /// What the model has beside its edges. DOT keeps it, and no picture shows it.
    pub(super) observed: Observed,
    /// The long-run probability of each state, if that is known.
    pub(super) shares: Option<Vec<f64>>,
    /// What the picture says about its states, and about the edges that it lacks.
    pub(super) legend: Option<String>,
    pub(super) omission: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct State {
    pub name: String,
    /// The same, unless that could be taken for a symbol.
    pub shown: String,
    /// The shortest word that always leads here.
    pub history: Option<String>,
    /// From 0 for white to 1 for the darkest.
    pub shade: Option<f64>,
    /// Such a state has a dashed outline.
    pub is_transient: bool,
}

impl State {
    pub fn lines(&self) -> impl Iterator<Item = &String> {
        [&self.shown].into_iter().chain(&self.history)
    }
}

/// All edges from one state to another, each with a line of the label.
#[derive(Clone, Debug)]
pub struct Arrow {
    pub from: usize,
    pub to: usize,
    /// Probability, if any, and symbol.
    pub label: Vec<(Option<Probability>, String)>,
    /// In a large diagram the width of the line, in pixels, shows the probability of all its edges.
    pub width: Option<f64>,
    /// Whether its symbols are pairs, which are written `output|input:probability`.
    pub has_input: bool,
}

#[derive(Clone, Debug)]
pub struct Probability {
    pub shown: String,
    /// The whole value, where what is shown is rounded.
    pub exact: Option<f64>,
}

impl Probability {
    /// A large diagram has room for fewer digits.
    /// `all` are the probabilities of its state, which are written in one style. Fractions have this `denominator`.
    fn new(value: f64, all: &[f64], denominator: usize, is_large: bool) -> Self {
        const MOST_DECIMALS: usize = 5;
        let least = all.iter().copied().fold(1.0, f64::min);
        let are_middling = all.iter().all(|p| (0.01..0.995).contains(p));
        // No edge may read as impossible.
        let decimals = (if is_large && are_middling { 2 } else { 3 }..=MOST_DECIMALS)
            .find(|&decimals| least >= 0.5 * 0.1f64.powi(decimals as i32));
        let (shown, exact) = match decimals {
            _ if least > 1.0 - 1e-12 => ("1".into(), None),
            _ if all.iter().all(|&p| p == 1.0 / denominator as f64) => {
                (format!("1/{denominator}"), None)
            }
            Some(decimals) => (format!("{value:.decimals$}"), Some(value)),
            None => (format!("{value:.1e}"), Some(value)),
        };
        Self { shown, exact }
    }
}

impl Arrow {
    /// The lines of the label, as plain text.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.label.iter().map(|(p, symbol)| {
            p.as_ref().map_or(symbol.clone(), |p| {
                if self.has_input {
                    format!("{symbol}:{}", p.shown)
                } else {
                    format!("{} | {symbol}", p.shown)
                }
            })
        })
    }
}

/// If one state is named like a symbol, all get a prefix.
pub fn unlike(symbols: &[String], mut names: Vec<String>) -> Vec<String> {
    while names.iter().any(|name| symbols.contains(name)) {
        let is_short = |name: &String| name.chars().count() == 1 || name.parse::<usize>().is_ok();
        let prefix = if names.iter().all(is_short) { "s" } else { "s:" };
        names.iter_mut().for_each(|name| name.insert_str(0, prefix));
    }
    names
}

impl Diagram {
    pub(super) fn new(
        title: &str,
        states: &[String],
        symbols: &[String],
        edges: impl IntoIterator<Item = impl Into<Edge>>,
    ) -> Self {
        let edges: Vec<Edge> = edges.into_iter().map(Into::into).collect();
        let [names, symbols] =
            [states, symbols].map(|names| names.iter().map(|name| label(name)).collect_vec());
        let shown = unlike(&symbols, names.clone());
        let states = names.into_iter().zip(shown).map(|(name, shown)| State {
            name,
            shown,
            ..State::default()
        });
        let (arrows, shares, legend, omission) = Default::default();
        Self {
            title: title.into(),
            states: states.collect(),
            symbols,
            arrows,
            edges,
            texts: Vec::new(),
            observed: Observed::default(),
            shares,
            legend,
            omission,
        }
        .with_arrows(0.0)
    }

    pub(super) fn with_arrows(self, least: f64) -> Self {
        let mut arrows = Vec::<Arrow>::new();
        let is_large = self.states.len() > MOST_ON_A_CIRCLE;
        let mut texts = self.texts.iter().cloned();
        for row in self.edges.chunk_by(|a, b| a.from == b.from) {
            let first = arrows.len();
            let all = row.iter().filter_map(|edge| edge.probability).collect_vec();
            let has_input = self.observed.pairs.is_some();
            let denominator = if has_input {
                (1.0 / all.first().unwrap_or(&1.0)).round() as usize
            } else {
                row.len()
            };
            for &Edge { from, symbol, to, probability: given } in row {
                let text = texts.next().flatten().map(|shown| Probability { shown, exact: given });
                if given.is_some_and(|p| p < least) {
                    continue;
                }
                let line = (
                    text.or_else(|| {
                        given.map(|p| Probability::new(p, &all, denominator, is_large))
                    }),
                    self.symbols[symbol].clone(),
                );
                let more = given.filter(|_| is_large).map(|p| p * (THICKEST - THINNEST));
                match arrows[first..].iter_mut().find(|arrow| arrow.to == to) {
                    Some(arrow) => {
                        arrow.label.push(line);
                        arrow.width = arrow.width.zip(more).map(|(width, more)| width + more);
                    }
                    None => arrows.push(Arrow {
                        from,
                        to,
                        label: vec![line],
                        has_input,
                        width: more.map(|more| THINNEST + more),
                    }),
                }
            }
        }
        Self { arrows, ..self }
    }

    /// With `texts` in place of the edges' probabilities, and a line of the legend that explains those.
    pub(crate) fn with_texts(self, texts: Vec<Option<String>>, line: &str) -> Self {
        let legend = Some([line].into_iter().chain(self.legend.as_deref()).join("\n"));
        Self { texts, legend, ..self }.with_arrows(0.0)
    }

    /// Refuses a probability that [`Self::without_edges_below`] would, so that no work is lost on it.
    ///
    /// # Errors
    /// Unless it is from 0 to 1.
    pub fn check_least(least: f64) -> Result<()> {
        if !(0.0..=1.0).contains(&least) {
            fail!(
                Settings,
                "{MIN_PROBABILITY} must be from 0 to 1, not {least}";
                MIN_PROBABILITY
            );
        }
        Ok(())
    }

    /// Without the edges whose probability is below `least`. The picture then says how many those
    /// are, and what share of all steps they take in the long run.
    ///
    /// # Errors
    /// Unless `least` is from 0 to 1, and the edges have probabilities.
    pub fn without_edges_below(self, least: f64) -> Result<Self> {
        Self::check_least(least)?;
        if self.edges.iter().any(|edge| edge.probability.is_none()) {
            fail!(
                Settings,
                "this topology has no probabilities for {MIN_PROBABILITY} to go by";
                MIN_PROBABILITY
            );
        }
        let rare = self
            .edges
            .iter()
            .filter_map(|edge| Some((edge.from, edge.probability.filter(|&p| p < least)?)))
            .collect_vec();
        let traffic = self.shares.as_ref().map_or(String::new(), |shares| {
            match 100.0 * rare.iter().map(|&(from, p)| shares[from] * p).sum::<f64>() {
                percent if percent < 0.1 => ", with under 0.1% of the traffic".into(),
                percent => format!(", with {percent:.1}% of the traffic"),
            }
        });
        let omission = format!(
            "Left out: {} of {} edges, those below {least}{traffic}.",
            rare.len(),
            self.edges.len()
        );
        Ok(Self { omission: Some(omission).filter(|_| !rare.is_empty()), ..self }
            .with_arrows(least))
    }

    /// The lines that stand below the picture.
    pub(super) fn caption(&self) -> impl Iterator<Item = &str> {
        self.legend.iter().flat_map(|legend| legend.lines()).chain(self.omission.as_deref())
    }

    /// Past this, no layout can be read, and looking for a good one takes seconds.
    pub(super) fn is_crowded(&self) -> bool {
        let states = self.states.len();
        let arrows = self.arrows.len();
        states > 100 || arrows > 200 || states > MOST_ON_A_CIRCLE && arrows > 6 * states
    }

    /// Past this, it will not fit a page.
    pub(super) fn is_busy(&self) -> bool {
        self.is_crowded() || self.arrows.len() > 130
    }
}
