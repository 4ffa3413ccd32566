//! ε-transducers: their answers to inputs, and what they come to under an input process.

use super::hidden::check_size;
use super::{Automaton, HiddenMarkovModel, Observed, Process, Source};
use crate::data::{Pairs, Series, symbol::numbered};
use crate::error::{Error, Result, error, fail};
use crate::measure::chain::{entropy, normalise};
use crate::measure::generator::{Generator, Transition};
use crate::measure::{Measures, matrices::Matrices};
use crate::random::Stream;
use itertools::Itertools;

/// The most states of a transducer times those of its input, before the transient ones are dropped.
const MOST_PAIRS_OF_STATES: usize = 1 << 14;

/// A transducer in the long run of an input process.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Driven {
    /// The entropy of an output, given the state and any input before it.
    pub entropy_rate: f64,
    /// The entropy of the transducer's state.
    pub statistical_complexity: f64,
    /// The probability of each of those states.
    pub stationary_distribution: Vec<f64>,
    /// The process of the outputs alone. A state of it is one of the transducer and one of the input.
    pub output: HiddenMarkovModel,
}

fn no_input() -> Error {
    error!(Data, "this machine has no input")
}

impl Automaton {
    /// The transducer in which symbol x·K + y is input x with output y, as in a listing with this number
    /// of `inputs`. With `is_after`, each input comes after its output. It has no probabilities yet.
    ///
    /// # Errors
    /// Unless the symbols are a multiple of the inputs, and are no pairs yet.
    pub fn with_inputs(self, inputs: usize, is_after: bool) -> Result<Self> {
        let k = self.symbols.len();
        if self.observed.pairs.is_some() {
            fail!(Argument, "this machine names its own inputs");
        }
        if inputs == 0 || !k.is_multiple_of(inputs) {
            fail!(Argument, "{k} symbols are not the pairs of {inputs} inputs and some outputs");
        }
        let pairs = Pairs::new(numbered(inputs), numbered(k / inputs), is_after, None)?;
        let plain = Self::new(self.states, pairs.names(), self.table.targets);
        Ok(Self { observed: Observed { pairs: Some(pairs), ..Observed::default() }, ..plain })
    }

    /// Its inputs and outputs, if it is a transducer.
    pub fn pairs(&self) -> Option<&Pairs> {
        self.observed.pairs.as_ref()
    }
}

impl Process {
    /// Its inputs and outputs, if it is a transducer. The probability of an edge is then that of its
    /// output, given the state and any input before it.
    pub fn pairs(&self) -> Option<&Pairs> {
        self.observed.pairs.as_ref()
    }

    /// The process of its pairs under the inputs that it has seen, or else under even ones.
    pub(crate) fn joint(&self) -> Generator {
        Source::from(self)
            .conditioning()
            .joint(self.generator.clone(), self.observed.counts.as_deref())
    }

    pub(super) fn measures_as_seen(&self) -> Measures {
        let source = Source::from(self);
        let Some(pi) = source.stationary().ok().filter(|_| self.observed.counts.is_some()) else {
            return Measures::without_long_run(self.states.len());
        };
        let rate = source.conditioning().entropy_rate(&self.joint(), &pi);
        Measures::of_transducer(pi, rate)
    }

    /// A fitted transducer lacks an answer where its data had none. It gets that of the state which met
    /// that input most often.
    fn completed(&self) -> Self {
        let mut whole = self.clone();
        let Some(counts) = &self.observed.counts else { return whole };
        let conditioning = Source::from(self).conditioning();
        let k = self.symbols.len();
        let own = |state: usize, symbol: usize| self.generator.row(state)[symbol];
        let states = || 0..self.states.len();
        let shared = conditioning.shared(&Source::from(self).matrices().emissions);
        for (at, edge) in
            whole.generator.edges.iter_mut().enumerate().filter(|(_, edge)| edge.is_none())
        {
            let (state, symbol) = (at / k, at % k);
            let answers = conditioning.answers(symbol / conditioning.outputs);
            let commonest = |symbols: std::ops::Range<usize>| {
                let times = |&other: &usize| {
                    counts[other * k..][symbols.clone()].iter().sum::<f64>().to_bits()
                };
                states()
                    .filter(|&other| symbols.clone().any(|a| own(other, a).is_some()))
                    .max_by_key(times)
            };
            let p = shared[conditioning.cell(at)];
            if conditioning.is_after && p > 0.0 {
                let like = commonest(symbol..symbol + 1).and_then(|other| own(other, symbol));
                *edge = Some((like.map_or(state, |(to, _)| to), p));
            } else if shared[conditioning.answers(conditioning.row(at))].iter().all(|&p| p == 0.0) {
                let choice = if conditioning.is_after { 0..k } else { answers };
                *edge = commonest(choice).and_then(|other| own(other, symbol));
            }
        }
        whole
    }

    /// The number of each input of this transducer that has one of these `names`, if `occurs` says so.
    fn input_numbers(
        &self,
        names: &[String],
        occurs: impl Fn(usize) -> bool,
    ) -> Result<Vec<usize>> {
        let pairs = self.pairs().ok_or_else(no_input)?;
        names
            .iter()
            .enumerate()
            .map(|(nth, name)| if occurs(nth) { pairs.input(name) } else { Ok(0) })
            .collect()
    }

    /// The pairs of each series of `inputs` and the outputs that this transducer gives to those. With
    /// [spreads](Self::spreads), each series draws a subject.
    ///
    /// ```
    /// # use finitary::*;
    /// let table = "from,input,symbol,to,probability\nA,0,b,A,1\nA,1,a,A,1";
    /// let not = Automaton::read(table.as_bytes(), None)?.process()?;
    /// let [outputs, _] = not.respond(&Series::new(&["0", "1", "1"], None)?, 0)?.sides().unwrap();
    /// assert_eq!(outputs.symbols(), [1, 0, 0]);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If it has no input, needs a start, or meets an input that it cannot answer.
    pub fn respond(&self, inputs: &Series, seed: u64) -> Result<Series> {
        inputs.check_none_missing()?;
        let numbers =
            self.input_numbers(inputs.alphabet(), |nth| inputs.symbols().contains(&(nth as u8)))?;
        let whole = self.completed();
        let started = Source::from(&whole).started(None, false)?;
        let conditioning = started.conditioning;
        let mut symbols = Vec::with_capacity(inputs.symbols().len());
        for (nth, part) in inputs.parts().enumerate() {
            // An input that was simulated with the same seed has another stream.
            let mut random = Stream::variant(seed, nth as u128, 1);
            let matrices = started.subject(&mut random);
            let cells = conditioning.shared(&matrices.emissions);
            let mut state = random.choose(&started.start);
            for (position, &given) in part.iter().enumerate() {
                let first = conditioning.answers(numbers[usize::from(given)]).start;
                let row = conditioning.row(state * matrices.symbols + first);
                let symbol = first + random.choose(&cells[conditioning.answers(row)]);
                if matrices.row(state, symbol).is_empty() {
                    let name = self.states.get(state).map_or("start", String::as_str);
                    fail!(
                        Data,
                        "at position {} of series {}, state {name:?} has no answer to the input {:?}",
                        position + 1,
                        nth + 1,
                        inputs.alphabet()[usize::from(given)]
                    );
                }
                state = matrices.follow(state, symbol, &mut random);
                symbols.push(symbol as u8);
            }
        }
        let Observed { pairs, coding, .. } = self.observed.clone();
        Ok(Series {
            symbols,
            alphabet: self.symbols.clone(),
            pairs,
            coding,
            end: None,
            ..inputs.clone()
        })
    }

    /// The same for `count` series of one `length`, drawn from an `input` process.
    ///
    /// # Errors
    /// As [`Self::respond`] and [`HiddenMarkovModel::simulate_each`], and past the limits of a [`Series`].
    pub fn respond_to(
        &self,
        input: &HiddenMarkovModel,
        count: usize,
        length: usize,
        seed: u64,
    ) -> Result<Series> {
        if !(1..=Series::MAX_PARTS).contains(&count)
            || count.saturating_mul(length) > Series::MAX_LENGTH
        {
            fail!(
                Argument,
                "give 1 to {} series, of up to {} symbols in all",
                Series::MAX_PARTS,
                Series::MAX_LENGTH
            );
        }
        let parts = input
            .simulate_each(length, seed)?
            .take(count)
            .filter(|part| !part.is_empty())
            .collect_vec();
        let names = input.symbols();
        let model = Series::new(names, Some(names))?;
        self.respond(&model.with_parts(parts.iter().map(Vec::as_slice)), seed)
    }

    /// How likely each of the closed `classes` of its `product` with an `input` is, from the starts of the two.
    fn shares_of(
        &self,
        classes: &[Vec<usize>],
        product: &Matrices,
        input: &HiddenMarkovModel,
    ) -> Result<Vec<f64>> {
        const SETTLED: f64 = 1e-13;
        const MOST_STEPS: usize = 1 << 16;
        if classes.len() == 1 {
            return Ok(vec![1.0]);
        }
        let own = self.start().map_or_else(|| Source::from(self).stationary(), Ok)?;
        let mut weights = own
            .iter()
            .cartesian_product(Source::from(input).stationary()?)
            .map(|(p, q)| p * q)
            .chain([0.0])
            .collect_vec();
        let mut shares = vec![0.0; classes.len()];
        for _ in 0..MOST_STEPS {
            for (share, class) in shares.iter_mut().zip(classes) {
                class.iter().for_each(|&both| *share += std::mem::take(&mut weights[both]));
            }
            if weights.iter().sum::<f64>() < SETTLED && shares.iter().any(|&share| share > 0.0) {
                normalise(&mut shares);
                return Ok(shares);
            }
            let before = std::mem::replace(&mut weights, vec![0.0; product.states]);
            product
                .all_edges()
                .for_each(|edge| weights[edge.to] += before[edge.from] * edge.probability);
        }
        fail!(
            Data,
            "this transducer has no long run under that input: it comes to an input that its state cannot answer, or the input ends"
        )
    }

    /// What this transducer comes to in the long run of an `input` process, which does not see the outputs.
    /// Where the two never forget how they began, that is a mean over their starts.
    ///
    /// # Errors
    /// If it has no input or cannot answer that process, or the long run has over 1000 states.
    pub fn driven_by(&self, input: &HiddenMarkovModel) -> Result<Driven> {
        let driver = &input.matrices;
        let numbers = self
            .input_numbers(input.symbols(), |a| driver.all_edges().any(|edge| edge.symbol == a))?;
        let (n, m) = (self.states.len(), driver.states);
        if n * m > MOST_PAIRS_OF_STATES {
            fail!(
                Refused,
                "the states of the two make {} pairs, and {MOST_PAIRS_OF_STATES} are the limit",
                n * m
            );
        }
        let conditioning = Source::from(self).conditioning();
        let generator = &self.completed().generator;
        let cells = conditioning.shared(&Matrices::from(generator).emissions);
        // A further state without an edge is where an input leads that has no answer.
        let unanswered = n * m;
        let mut edges = Vec::new();
        let mut rates = vec![0.0; n * m];
        for (state, step) in (0..n).cartesian_product(driver.all_edges()) {
            let (from, answers) =
                (state * m + step.from, conditioning.answers(numbers[step.symbol]));
            let row = &cells
                [conditioning.answers(conditioning.row(state * generator.symbols + answers.start))];
            rates[from] += step.probability * entropy(row);
            let is_blank = row.iter().all(|&p| p == 0.0);
            for (symbol, (edge, p)) in generator.row(state)[answers].iter().zip(row).enumerate() {
                let to = edge.map_or(unanswered, |(to, _)| to * m + step.to);
                edges.extend((*p > 0.0 || is_blank).then_some(Transition {
                    from,
                    symbol,
                    to,
                    probability: step.probability * p,
                }));
            }
        }
        let product = Matrices::new(n * m + 1, conditioning.outputs, edges.into_iter());
        let classes = product
            .closed_classes()
            .into_iter()
            .filter(|class| !product.is_terminal(class[0]))
            .collect_vec();
        let shares = self.shares_of(&classes, &product, input)?;
        let (classes, shares): (Vec<_>, Vec<_>) =
            classes.into_iter().zip(shares).filter(|each| each.1 > 0.0).unzip();
        let class = &classes.concat().into_iter().sorted().collect_vec();
        check_size(class.len(), conditioning.outputs)?;
        let names = self.distinct_states();
        let states = class
            .iter()
            .map(|&both| {
                if m == 1 {
                    names[both].clone()
                } else {
                    format!("{}/{}", names[both / m], input.states()[both % m])
                }
            })
            .collect_vec();
        let states = if states.iter().all_unique() { states } else { numbered(class.len()) };
        let place = |both: usize| class.partition_point(|&other| other < both);
        let inner = class.iter().flat_map(|&both| product.edges_of(both)).map(|edge| Transition {
            from: place(edge.from),
            to: place(edge.to),
            ..edge
        });
        let outputs = self.pairs().ok_or_else(no_input)?.outputs.clone();
        let mut output = HiddenMarkovModel::new(states, outputs, inner, Observed::default())?;
        let mut pi = vec![0.0; class.len()];
        for (own, share) in classes.iter().zip(shares) {
            let within =
                output.matrices.stationary(&own.iter().map(|&both| place(both)).collect_vec());
            pi.iter_mut().zip(within).for_each(|(sum, p)| *sum += share * p);
        }
        output.observed.start = (classes.len() > 1).then(|| pi.clone());
        let mut stationary_distribution = vec![0.0; n];
        class.iter().zip(&pi).for_each(|(&both, p)| stationary_distribution[both / m] += p);
        Ok(Driven {
            entropy_rate: class.iter().zip(&pi).map(|(&both, p)| p * rates[both]).sum(),
            statistical_complexity: entropy(&stationary_distribution).max(0.0),
            stationary_distribution,
            output,
        })
    }
}
