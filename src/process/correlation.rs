//! The autocorrelation and the power spectrum of a model, beside those of some data.

use super::HiddenMarkovModel;
use crate::data::{Series, json, symbol};
use crate::error::{Result, fail};
use crate::grid::Grid;
use crate::measure::spectrum::Signal;
use crate::setting::SYMBOL;
use itertools::Itertools;
use serde::Serialize;
use std::f64::consts::{PI, TAU};

const LONGEST_LAG: usize = 10_000;

/// The steps from frequency 0 to ½, which are also the most lags behind the spectrum of data.
const STEPS: usize = 500;

/// Products of two values, or visits to an edge. This many take about a minute.
const MOST_WORK: usize = 50_000_000_000;

/// The correlation of two symbols at each lag.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Correlation {
    /// From lag 0, where it is 1.
    pub autocorrelation: Vec<f64>,
    /// The same in some data. It is NaN at a lag that no series reaches.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub data_autocorrelation: Option<Vec<f64>>,
}

/// The power that a periodic process has at just one frequency.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Line {
    /// In cycles a symbol.
    pub frequency: f64,
    /// The part of the variance that is there. Below ½, the line at the opposite frequency has as much again.
    pub weight: f64,
}

/// The power spectrum of the values less their mean. With the lines, its integral from −½ to ½ is the variance.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Spectrum {
    /// The mean of the values.
    pub mean: f64,
    /// Their variance.
    pub variance: f64,
    /// From 0 to ½, in cycles a symbol.
    pub frequencies: Vec<f64>,
    /// The density at each, without the lines.
    pub spectrum: Vec<f64>,
    /// Those up to frequency ½.
    pub lines: Vec<Line>,
    /// The density in some data, smoothed. A line is a peak there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub data_spectrum: Option<Vec<f64>>,
}

fn grid(
    names: [&str; 3],
    first: impl Iterator<Item = String>,
    model: &[f64],
    data: Option<&Vec<f64>>,
) -> Grid {
    let mut grid = Grid::new(names.into_iter().take(2 + usize::from(data.is_some())));
    for (at, first) in first.take(model.len()).enumerate() {
        let values = [model[at]].into_iter().chain(data.map(|all| all[at]));
        grid.push([first].into_iter().chain(
            values.map(|value| format!("{value:.10}").replace("-0.0000000000", "0.0000000000")),
        ));
    }
    grid
}

impl Correlation {
    /// One object on one line.
    pub fn to_json(&self) -> String {
        json::to_json(self)
    }

    /// A row for each lag.
    pub fn table(&self) -> Grid {
        grid(
            ["lag", "autocorrelation", "data"],
            (0..).map(|lag: usize| lag.to_string()),
            &self.autocorrelation,
            self.data_autocorrelation.as_ref(),
        )
    }
}

impl Spectrum {
    /// One object on one line.
    pub fn to_json(&self) -> String {
        json::to_json(self)
    }

    /// A row for each frequency.
    pub fn table(&self) -> Grid {
        grid(
            ["frequency", "power", "data"],
            self.frequencies.iter().map(|at| format!("{at:.3}")),
            &self.spectrum,
            self.data_spectrum.as_ref(),
        )
    }

    /// A row for each line.
    pub fn table_of_lines(&self) -> Grid {
        let weights = self.lines.iter().map(|line| line.weight).collect_vec();
        grid(
            ["line at", "weight", ""],
            self.lines.iter().map(|line| format!("{:.10}", line.frequency)),
            &weights,
            None,
        )
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Several sums at once let the compiler use vectors.
    let mut sums = [0.0; 8];
    for (a, b) in a.chunks(8).zip(b.chunks(8)) {
        itertools::izip!(&mut sums, a, b).for_each(|(sum, a, b)| *sum += a * b);
    }
    sums.iter().sum()
}

/// The mean product of two `values` less their mean, at each lag up to `lags`. No pair spans two series or has a missing value.
fn autocovariances(data: &Series, values: &[f64], lags: usize) -> Result<Vec<f64>> {
    if data.symbols().len() * lags > MOST_WORK {
        fail!(Refused, "symbols times lags is past the limit of {MOST_WORK}; take fewer of either");
    }
    let value = |symbol: &u8| values.get(usize::from(*symbol)).copied();
    let all = data.weighted().flat_map(|(part, times)| {
        part.iter().filter_map(value).map(move |value| (value, times as f64))
    });
    if all.clone().map(|each| each.0).all_equal() {
        fail!(Data, "all the symbols of the data have one value, so they have no correlation");
    }
    let mean = all.clone().map(|(value, times)| value * times).sum::<f64>()
        / all.map(|each| each.1).sum::<f64>();
    let mut sums = vec![[0.0; 2]; lags + 1];
    for (part, times) in data.weighted() {
        let centred =
            part.iter().map(|symbol| value(symbol).map_or(0.0, |value| value - mean)).collect_vec();
        let seen = part
            .contains(&Series::MISSING)
            .then(|| part.iter().map(|symbol| f64::from(value(symbol).is_some())).collect_vec());
        for (lag, [products, pairs]) in sums.iter_mut().enumerate().take(part.len()) {
            *products += times as f64 * dot(&centred, &centred[lag..]);
            *pairs += times as f64
                * seen.as_ref().map_or((part.len() - lag) as f64, |seen| dot(seen, &seen[lag..]));
        }
    }
    Ok(sums.into_iter().map(|[products, pairs]| products / pairs).collect())
}

/// Blackman and Tukey's estimate, with a cosine window on as many lags as the root of the length.
fn spectrum_of(data: &Series, values: &[f64], frequencies: &[f64]) -> Result<Vec<f64>> {
    let mut all = autocovariances(data, values, data.length().isqrt().min(STEPS))?;
    all.truncate(all.iter().take_while(|value| !value.is_nan()).count());
    let density = |frequency: &f64| {
        let term = |(lag, value): (usize, &f64)| {
            value
                * (1.0 + (PI * lag as f64 / all.len() as f64).cos())
                * (TAU * frequency * lag as f64).cos()
        };
        (all[0] + all.iter().enumerate().skip(1).map(term).sum::<f64>()).max(0.0)
    };
    Ok(frequencies.iter().map(density).collect())
}

impl HiddenMarkovModel {
    /// The value of each of some `names`: 1 for the `chosen` symbol and else 0, or without one its own.
    fn values(&self, names: &[String], chosen: Option<&str>) -> Result<Vec<f64>> {
        let own = &self.symbols;
        let are_numbers = own.iter().all(|name| symbol::number(name).is_some());
        // Either of two symbols gives the same curves.
        let Some(chosen) =
            chosen.or(own.last().filter(|_| !are_numbers && own.len() <= 2).map(String::as_str))
        else {
            let Some(values) = names.iter().map(|name| symbol::number(name)).collect() else {
                fail!(Settings, "the symbols are not all numbers, so give {SYMBOL} for the one that counts as 1: {}", own.join(", "); SYMBOL);
            };
            return Ok(values);
        };
        let is_chosen = |name: &String| name == chosen || *name == symbol::spelling(chosen);
        if !own.iter().any(is_chosen) {
            fail!(Settings, "there is no {SYMBOL} {chosen:?}: choose from {}", own.join(", "); SYMBOL);
        }
        Ok(names.iter().map(|name| f64::from(is_chosen(name))).collect())
    }

    fn signal(&self, chosen: Option<&str>) -> Result<Signal> {
        let Some(class) = &self.recurrent else {
            fail!(Data, "this model has no one long run, and so no correlations");
        };
        let signal = Signal::new(&self.matrices, class, &self.values(&self.symbols, chosen)?);
        if !signal.variance.is_finite() {
            fail!(Settings, "the values of the symbols are too large; give {SYMBOL} for one that counts as 1"; SYMBOL);
        }
        Ok(signal)
    }

    /// The autocorrelation up to a lag of `lags`, and that of any `data`. Symbols count by their value,
    /// or the one that is named as 1 and the others as 0.
    ///
    /// ```
    /// # use finitary::*;
    /// let golden = Presentation::parse("golden-mean", None)?.into_hidden()?;
    /// assert!((golden.correlation(2, None, None)?.autocorrelation[2] - 0.25).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// Past 10,000 lags, without a long run, if three or more symbols have no values, or if those do not vary.
    pub fn correlation(
        &self,
        lags: usize,
        symbol: Option<&str>,
        data: Option<&Series>,
    ) -> Result<Correlation> {
        if lags > LONGEST_LAG {
            fail!(Argument, "the longest lag must be at most {LONGEST_LAG}, not {lags}");
        }
        let signal = self.signal(symbol)?;
        if signal.variance == 0.0 {
            fail!(Data, "this process always has the same value, so it has no correlation");
        } else if signal.edges() * lags > MOST_WORK {
            fail!(Refused, "edges times lags is past the limit of {MOST_WORK}; take fewer lags");
        }
        let scaled = |all: Vec<f64>| all.iter().map(|value| value / all[0]).collect();
        let of_data = |data: &Series| {
            autocovariances(data, &self.values(data.alphabet(), symbol)?, lags).map(scaled)
        };
        Ok(Correlation {
            autocorrelation: scaled(signal.autocovariances().take(lags + 1).collect()),
            data_autocorrelation: data.map(of_data).transpose()?,
        })
    }

    /// The power spectrum, and that of any `data`. The symbols count as in [`Self::correlation`].
    ///
    /// # Errors
    /// Without a long run, or if three or more symbols have no values.
    pub fn spectrum(&self, symbol: Option<&str>, data: Option<&Series>) -> Result<Spectrum> {
        let signal = self.signal(symbol)?;
        let frequencies = (0..=STEPS).map(|step| step as f64 / (2 * STEPS) as f64).collect_vec();
        let (spectrum, lines) = signal.spectrum(&frequencies);
        let of_data =
            |data: &Series| spectrum_of(data, &self.values(data.alphabet(), symbol)?, &frequencies);
        Ok(Spectrum {
            mean: signal.mean,
            variance: signal.variance,
            data_spectrum: data.map(of_data).transpose()?,
            lines: lines
                .into_iter()
                .map(|(frequency, weight)| Line { frequency, weight })
                .collect(),
            frequencies,
            spectrum,
        })
    }
}
