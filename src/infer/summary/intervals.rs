//! Credible intervals for the entropy rate and the complexity, from posterior draws.

use super::long_run::main_class;
use super::subjects;
use crate::evidence::gibbs::BURN_IN;
use crate::evidence::mixture::Evidence;
use crate::evidence::starts::StartChoices;
use crate::infer::parallel::parallel_map;
use crate::machine::{Conditioning, WideTable};

use crate::measure::generator::Generator;
use crate::random::Stream;
use itertools::Itertools;

/// The passes over a count that the steps of Gibbs's sampler may cost in all, which is about a
/// second. Past that, several draws share their starts.
const GIBBS_WORK: usize = 100_000_000;

/// A topology with fewer draws gets the work of this many, since a bound may be why they are few.
const FEW_DRAWS: usize = 10;

/// Many short series let a wrong topology pass for the true one by its start probabilities, and it
/// has another long run. So where starts were sampled, an interval is widened to hold that of each
/// topology with one draw in `CONTENDER`. Without this
/// it holds the truth as seldom as 86% of the time.
const CONTENDER: usize = 200;

/// The most room for a missed state, in bits. A wider interval owes its width to the larger models
/// that were found, and on random sources more room gains little.
const MOST_ROOM: f64 = 0.1;

/// Further room, in bits, for each state after the first over the number of symbols, and the most of that.
/// The more states share the data, the sooner one of them hides two.
const ROOM_OF_A_STATE: f64 = 70.0;
const MOST_ROOM_OF_STATES: f64 = 0.25;

/// The share of its width by which a search lowers the lower end of an interval.
const ROOM_BELOW: f64 = 0.2;

/// About the edges of the draws that wait to be measured, and the draws that one task measures.
const WAITING_EDGES: usize = 1 << 20;
const DRAWS_OF_A_TASK: usize = 8;

/// A posterior mean and a 95% interval, from samples. The interval is equal-tailed, except that
/// it can be wider where the starts of several series are in doubt, and that a search leaves room
/// for what it has missed. Where the data show no long run, all is NaN, and the JSON has null.
#[derive(Clone, Copy, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct CredibleInterval {
    /// The mean. A few far samples can pull it outside the interval.
    pub mean: f64,
    /// The median, which is always inside.
    pub median: f64,
    /// The 2.5% quantile, or less. It is 0 where the data give only an upper bound.
    pub lower: f64,
    /// The 97.5% quantile, or more. It is infinite where they give only a lower one, and `"inf"` in JSON.
    #[serde(serialize_with = "crate::data::json::unbounded")]
    pub upper: f64,
}

impl PartialEq for CredibleInterval {
    fn eq(&self, other: &Self) -> bool {
        let bits = |it: &Self| [it.mean, it.median, it.lower, it.upper].map(f64::to_bits);
        bits(self) == bits(other)
    }
}

impl CredibleInterval {
    pub(crate) const UNKNOWN: Self =
        Self { mean: f64::NAN, median: f64::NAN, lower: f64::NAN, upper: f64::NAN };

    /// Whether it has values, which takes data that show a long run.
    pub fn is_known(&self) -> bool {
        !self.mean.is_nan()
    }

    pub(crate) fn or_null<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serde::Serialize::serialize(&self.is_known().then_some(self), serializer)
    }

    /// A state that a search has missed would raise the complexity, and the same lack of data hides
    /// it that widens the interval. So the upper end rises with that width, and as the `length` of the data falls short of the states of the `table`. Without this a settled
    /// complexity is too often above it; `docs/inference.md` has the measured shares.
    pub(crate) fn with_room_for_a_state(self, table: &WideTable, length: usize) -> Self {
        // A cycle that predicts every symbol hides nothing.
        let states = if table.edges() > table.states() { table.states() - 1 } else { 0 };
        let crowding = (ROOM_OF_A_STATE * states as f64 / length as f64).min(MOST_ROOM_OF_STATES);
        Self {
            upper: self.upper + (self.upper - self.lower).min(MOST_ROOM) + crowding,
            ..self.with_room_below()
        }
    }

    /// The draws do not know that their model was chosen to fit these very data, nor of a missed state,
    /// which would lower the entropy rate.
    pub(crate) fn with_room_below(self) -> Self {
        Self {
            lower: self.lower - (ROOM_BELOW * (self.upper - self.lower)).min(self.lower),
            ..self
        }
    }

    pub(crate) fn new(mut samples: Vec<f64>) -> Self {
        samples.sort_by(f64::total_cmp);
        let len = samples.len();
        let tail = samples.len() / 40;
        let mean = samples.iter().sum::<f64>() / len as f64;
        Self {
            mean,
            median: samples[len / 2],
            lower: samples[tail],
            upper: samples[len - 1 - tail],
        }
    }
}

/// The measures of processes that are drawn from a posterior.
pub struct Draws {
    random: Stream,
    /// How many there will be.
    total: usize,
    /// The entropy rate and the complexity of each draw, but for the last ones, which are `waiting`.
    measured: Vec<[f64; 2]>,
    waiting: Vec<(Conditioning, Generator)>,
    /// The draws of each contender whose starts were sampled.
    contenders: Vec<std::ops::Range<usize>>,
}

impl Draws {
    pub fn new(seed: u64, total: usize) -> Self {
        Self {
            random: Stream::new(seed, 0),
            total,
            measured: Vec::new(),
            waiting: Vec::new(),
            contenders: Vec::new(),
        }
    }

    /// How many nats `evidence` falls short by, if it is a bound. None where the estimate
    /// would cost more than the share of the work that goes with its `count` draws.
    pub fn shortfall(
        &mut self,
        evidence: &Evidence,
        count: usize,
        choices: impl FnOnce() -> Option<StartChoices>,
    ) -> Option<f64> {
        if evidence.is_exact {
            return Some(0.0);
        }
        let choices = choices()?;
        let is_affordable = choices.size() * choices.passes_of_estimate()
            <= GIBBS_WORK / self.total * count.max(FEW_DRAWS);
        is_affordable.then(|| (choices.estimate(&mut self.random) - evidence.log).max(0.0))
    }

    /// Draws `count` processes on one topology. `choices` is asked only if the evidence is a bound.
    pub fn add(
        &mut self,
        evidence: &Evidence,
        count: usize,
        choices: impl FnOnce() -> Option<StartChoices>,
    ) {
        let table = &evidence.table;
        let Some(class) = main_class(table, &evidence.likeliest().edges) else { return };
        if let Some(population) = &evidence.population {
            let draws = (subjects::DRAWS * count).div_ceil(self.total).max(FEW_DRAWS);
            let means = subjects::mean_measures(
                table,
                population,
                &evidence.likeliest().edges,
                &class,
                draws,
                self.random.below(1 << 64) as u64,
            );
            let most = [evidence.prior.conditioning.outputs, class.len()]
                .map(|choices| libm::log2(choices as f64));
            self.measure();
            let draw =
                |_| [0, 1].map(|nth| means[nth].draw(&mut self.random).clamp(0.0, most[nth]));
            return self.measured.extend((0..count).map(draw));
        }
        let shares = evidence.shares();
        let choices = if evidence.is_exact { None } else { choices() };
        let mut current = evidence.likeliest().clone();
        let stride =
            choices.as_ref().map_or(1, |choices| 1 + choices.size() * self.total / GIBBS_WORK);
        if choices.is_some() && count * CONTENDER >= self.total {
            let first = self.measured.len() + self.waiting.len();
            self.contenders.push(first..first + count);
        }
        for nth in 0..count {
            let uses = match &choices {
                Some(choices) => {
                    let steps = if nth == 0 { BURN_IN } else { usize::from(nth % stride == 0) };
                    for _ in 0..steps {
                        current = choices.redrawn(&current, &mut self.random);
                    }
                    &current
                }
                None => &evidence.components[self.random.choose(&shares)].0,
            };
            let probabilities = uses.draw(table, evidence.prior, &mut self.random);
            let conditioning = evidence.prior.conditioning;
            let joint = conditioning.joint(Generator::on(table, probabilities), Some(&uses.edges));
            self.waiting.push((conditioning, joint.within(&class)));
            if self.waiting.len() * table.targets.len() >= WAITING_EDGES {
                self.measure();
            }
        }
    }

    /// The draws share one random stream, so only their measures can use all cores.
    fn measure(&mut self) {
        let of_draw =
            |(conditioning, joint): &(Conditioning, Generator)| conditioning.measures(joint);
        let tasks = self.waiting.chunks(DRAWS_OF_A_TASK);
        let all = parallel_map(tasks, |draws| draws.iter().map(of_draw).collect_vec());
        self.measured.extend(all.into_iter().flatten());
        self.waiting.clear();
    }

    /// Those of the entropy rate and of the complexity. They are unknown without a draw.
    pub fn intervals(mut self) -> [CredibleInterval; 2] {
        self.measure();
        let interval = |measure: usize| {
            let samples = self.measured.iter().map(|draw| draw[measure]).collect_vec();
            let own = self
                .contenders
                .iter()
                .map(|draws| CredibleInterval::new(samples[draws.clone()].to_vec()));
            own.fold(CredibleInterval::new(samples.clone()), |all, own| CredibleInterval {
                lower: all.lower.min(own.lower),
                upper: all.upper.max(own.upper),
                ..all
            })
        };
        if self.measured.is_empty() { [CredibleInterval::UNKNOWN; 2] } else { [0, 1].map(interval) }
    }
}
