//! Data with an input. Their symbols are the pairs of an input and an output.

use super::labels::Owners;
use super::{Coding, Series, json, quoting, symbol};
use crate::error::{Result, fail};
use crate::machine::{Conditioning, MAX_ALPHABET};
use crate::setting::{END, INPUT};
use itertools::{Itertools, iproduct};

/// The inputs and the outputs of some data, or of an ε-transducer.
///
/// With K outputs, input x and output y are symbol x·K + y, which has the name `y|x`.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Pairs {
    /// The name of each input.
    pub inputs: Vec<String>,
    /// The name of each output.
    pub outputs: Vec<String>,
    /// Whether each input comes after its output, so that it only moves the state.
    #[serde(rename = "input_after")]
    pub is_after: bool,
    /// How measurements became the inputs.
    #[serde(
        rename = "input_coding",
        skip_serializing_if = "Option::is_none",
        serialize_with = "json::optional_text"
    )]
    pub coding: Option<Coding>,
}

impl Pairs {
    /// With these fields.
    ///
    /// # Errors
    /// If they make no pair or over 64, or the name of an input has a `|`.
    pub fn new(
        inputs: Vec<String>,
        outputs: Vec<String>,
        is_after: bool,
        coding: Option<Coding>,
    ) -> Result<Self> {
        let (i, k) = (inputs.len(), outputs.len());
        if !(1..=MAX_ALPHABET).contains(&(i * k)) {
            fail!(
                Data,
                "{i} inputs and {k} outputs make {} pairs, and {MAX_ALPHABET} are the limit; join rare values, or cut measurements into fewer bins",
                i * k
            );
        }
        if let Some(name) = inputs.iter().find(|name| name.contains('|')) {
            fail!(
                Data,
                "the input {name:?} has a |, which parts an output from its input; rename it"
            );
        }
        Ok(Self { inputs, outputs, is_after, coding })
    }

    /// The name of one pair.
    pub fn name(output: &str, input: &str) -> String {
        format!("{output}|{input}")
    }

    /// The output and the input in the `name` of a symbol. It has no input unless it is of some `pairs`.
    pub fn split<'a>(name: &'a str, pairs: Option<&Self>) -> (&'a str, Option<&'a str>) {
        pairs
            .and(name.rsplit_once('|'))
            .map_or((name, None), |(output, input)| (output, Some(input)))
    }

    /// The same `name` as a table or a picture shows it.
    pub(crate) fn label(name: &str, pairs: Option<&Self>) -> String {
        let (output, input) = Self::split(name, pairs);
        [output].into_iter().chain(input).map(quoting::label).join("|")
    }

    /// The name of each symbol.
    pub fn names(&self) -> Vec<String> {
        iproduct!(&self.inputs, &self.outputs)
            .map(|(input, output)| Self::name(output, input))
            .collect()
    }

    pub(crate) fn conditioning(pairs: Option<&Self>, symbols: usize) -> Conditioning {
        pairs.map_or(Conditioning::none(symbols), |pairs| Conditioning {
            inputs: pairs.inputs.len(),
            outputs: pairs.outputs.len(),
            is_after: pairs.is_after,
        })
    }

    /// The number of the input of this `name`.
    pub(crate) fn input(&self, name: &str) -> Result<usize> {
        let Some(number) = self.inputs.iter().position(|known| known == name) else {
            let known =
                self.inputs.iter().map(|name| quoting::label(&symbol::clipped(name))).join(", ");
            fail!(Data, "the model has never seen the input {name:?}; its inputs are {known}");
        };
        Ok(number)
    }

    /// The symbols of several sets of `data` together, and their pairs.
    pub(crate) fn of_all(data: &[&Series]) -> Result<(Vec<String>, Option<Self>)> {
        let union = |lists: Vec<&[String]>| {
            let mut names = lists.iter().copied().flatten().unique().cloned().collect_vec();
            if !lists.iter().all_equal() {
                symbol::sort(&mut names);
            }
            names
        };
        let all = data.iter().filter_map(|series| series.pairs()).collect_vec();
        let Some(first) = all.first() else {
            return Ok((union(data.iter().map(|series| series.alphabet()).collect()), None));
        };
        if all.len() < data.len() || !all.iter().map(|it| (it.is_after, &it.coding)).all_equal() {
            fail!(Data, "the sets must all have an input, read in the same way, or none");
        }
        let inputs = union(all.iter().map(|it| &it.inputs[..]).collect());
        let outputs = union(all.iter().map(|it| &it.outputs[..]).collect());
        let pairs = Self::new(inputs, outputs, first.is_after, first.coding.clone())?;
        Ok((pairs.names(), Some(pairs)))
    }
}

impl Series {
    /// These outputs, each with its one of the `inputs`. What is inferred from them is an ε-transducer.
    /// With `is_after`, each input comes after its output, as a reward does.
    ///
    /// ```
    /// # use finitary::*;
    /// let x: Vec<_> = (0..400u32).map(|t| (t.count_ones() % 2).to_string()).collect();
    /// let copy = Series::new(&x, None)?.with_inputs(&Series::new(&x, None)?, false)?;
    /// let report = Run::new().infer_with(&copy, &InferOptions::default())?;
    /// assert_eq!((report.models[0].states, report.input_matters), (1, Some(true)));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the two differ in their lengths, make over 64 pairs, or have an end or an input already.
    pub fn with_inputs(mut self, inputs: &Self, is_after: bool) -> Result<Self> {
        if self.end.or(inputs.end).is_some() {
            fail!(Settings, "an end has no input, so {END} cannot go with {INPUT}"; END, INPUT);
        }
        if self.pairs.is_some() || inputs.pairs.is_some() {
            fail!(Data, "these series have an input already");
        }
        let (ours, theirs) = (self.ends.len(), inputs.ends.len());
        if ours != theirs {
            fail!(
                Data,
                "there are {ours} series of outputs and {theirs} of inputs; each needs its own"
            );
        }
        let mut lengths = self.parts().zip(inputs.parts()).map(|(a, b)| (a.len(), b.len()));
        if let Some((nth, (outputs, inputs))) = lengths.find_position(|(a, b)| a != b) {
            fail!(
                Data,
                "the lengths differ: series {} has {outputs} outputs and {inputs} inputs, and needs one input for each output",
                nth + 1
            );
        }
        drop(lengths);
        let k = self.alphabet.len() as u8;
        let pairs =
            Pairs::new(inputs.alphabet.clone(), self.alphabet, is_after, inputs.coding.clone())?;
        for (symbol, &input) in self.symbols.iter_mut().zip(&inputs.symbols) {
            *symbol = if input.max(*symbol) == Self::MISSING {
                Self::MISSING
            } else {
                input * k + *symbol
            };
        }
        Ok(Self { alphabet: pairs.names(), pairs: Some(pairs), ..self })
    }

    /// For symbols that are the names of some `pairs` already.
    ///
    /// # Errors
    /// If its alphabet is another.
    pub fn with_pairs(self, pairs: Pairs) -> Result<Self> {
        if self.alphabet != pairs.names() || self.end.is_some() {
            fail!(Data, "data with an input have just their pairs for symbols, and no end");
        }
        Ok(Self { pairs: Some(pairs), ..self })
    }

    /// Its inputs and outputs, if it has an input.
    pub fn pairs(&self) -> Option<&Pairs> {
        self.pairs.as_ref()
    }

    pub(crate) fn conditioning(&self) -> Conditioning {
        Pairs::conditioning(self.pairs(), self.alphabet.len())
    }

    /// The outputs alone, and the inputs alone. None without an input.
    pub fn sides(&self) -> Option<[Self; 2]> {
        let Pairs { inputs, outputs, coding, .. } = self.pairs.clone()?;
        let k = outputs.len() as u8;
        let side = |alphabet, coding, of: &dyn Fn(u8) -> u8| {
            let own = |&symbol: &u8| if symbol == Self::MISSING { symbol } else { of(symbol) };
            Self {
                symbols: self.symbols.iter().map(own).collect(),
                alphabet,
                coding,
                pairs: None,
                ..self.clone()
            }
        };
        Some([
            side(outputs, self.coding.clone(), &|pair| pair % k),
            side(inputs, coding, &|pair| pair / k),
        ])
    }

    /// Without its missing values, and cut where they were.
    ///
    /// # Errors
    /// If nothing is left.
    pub fn split_at_missing(self) -> Result<Self> {
        let is_kept = |at: &usize| self.symbols[*at] != Self::MISSING;
        let runs = self.weighted().enumerate().flat_map(|(nth, (part, times))| {
            let runs = part.split(|&symbol| symbol == Self::MISSING).filter(|run| !run.is_empty());
            runs.map(move |run| (nth, run, times))
        });
        let mut cut = self.with_pieces(runs.collect());
        if cut.symbols.is_empty() {
            fail!(Data, "the series is empty: no step has both an input and an output");
        }
        let own = &self.labels;
        cut.labels.rows = (0..own.rows.len()).filter(is_kept).map(|at| own.rows[at]).collect();
        let in_sets = (0..self.symbols.len()).filter(|_| !own.set_names.is_empty()).filter(is_kept);
        let sets: Owners = in_sets.map(|at| (1, own.sets.at(at).1)).collect();
        let runs = sets.within(0..cut.symbols.len()).collect_vec();
        cut.labels =
            cut.labels.with_sets(runs.iter().map(|&(length, set)| (length, &*own.set_names[set])));
        Ok(cut)
    }
}
