//! What an inference says of subjects who differ: their spreads, and the means of their measures.

use super::long_run::{main_class, shows_long_run};

use crate::evidence::population::Population;
use crate::evidence::tallies::Tally;
use crate::infer::parallel::parallel_map;

use crate::machine::WideTable;

use crate::measure::generator::Generator;

use crate::Process;
use crate::platform::Portable;
use crate::random::Stream;
use itertools::Itertools;

/// The draws of all subjects' probabilities that a mean rests on.
pub const DRAWS: usize = 64;

/// About the nanoseconds that one draw may take. Past that it measures a sample of the subjects, which
/// only widens an interval.
const WORK_OF_A_DRAW: usize = 4_000_000;
const FEWEST_MEASURED: usize = 16;

/// The mean of one measure over all the subjects that there could be.
#[derive(Clone, Copy)]
pub struct Mean {
    pub estimate: f64,
    error: f64,
    degrees_of_freedom: f64,
}

impl Mean {
    /// From Student's distribution.
    pub fn draw(self, random: &mut Stream) -> f64 {
        let half = self.degrees_of_freedom / 2.0;
        let scale = (half / random.log_gamma(half).portable_exp()).sqrt();
        self.estimate + self.error * scale * random.normal()
    }
}

fn mean_and_variance(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (mean, values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0).max(1.0))
}

/// Every subject if they are at most `most`, and else that many at even steps.
fn sample<'a>(
    tallies: &'a [Tally],
    subjects: u64,
    most: usize,
    random: &mut Stream,
) -> Vec<&'a Tally> {
    let step = (subjects as f64 / most as f64).max(1.0);
    let mut next = step * random.unit();
    let mut chosen = Vec::new();
    let mut passed = 0.0;
    for tally in tallies {
        passed += tally.times as f64;
        while next < passed {
            chosen.push(tally);
            next += step;
        }
    }
    chosen
}

/// Those of the entropy rate and the complexity, in the long run within a `class`. Their error has a
/// part for what is unknown of these subjects, and a part for their being a sample. All get their inputs as the pooled `counts` have them.
pub fn mean_measures(
    table: &WideTable,
    population: &Population,
    counts: &[f64],
    class: &[usize],
    draws: usize,
    seed: u64,
) -> [Mean; 2] {
    let subjects: u64 = population.tallies.iter().map(|tally| tally.times).sum();
    let cost = class.len().pow(3) / 3 + 100 * table.edges() + 5 * table.targets.len();
    let most = (WORK_OF_A_DRAW / cost).max(FEWEST_MEASURED);
    let of_draw = |nth: usize| {
        let random = &mut Stream::variant(seed, 5, nth as u64);
        let shared = population.draw(random);
        let of_subject = |tally: &Tally| {
            let conditioning = population.prior.conditioning;
            let own = Generator::on(
                table,
                conditioning.by_position(table, &shared.draw_for(tally, random)),
            );
            conditioning.measures(&conditioning.joint(own, Some(counts)).within(class))
        };
        let chosen =
            sample(&population.tallies, subjects, most, &mut Stream::variant(seed, 6, nth as u64));
        let all = chosen
            .into_iter()
            .map(of_subject)
            .filter(|both| both.iter().all(|bits| bits.is_finite()))
            .collect_vec();
        [0, 1].map(|measure| mean_and_variance(&all.iter().map(|both| both[measure]).collect_vec()))
    };
    let all = parallel_map(0..draws, of_draw);
    [0, 1].map(|measure| {
        let (estimate, unknown) =
            mean_and_variance(&all.iter().map(|draw| draw[measure].0).collect_vec());
        let among = all.iter().map(|draw| draw[measure].1).sum::<f64>() / draws as f64;
        Mean {
            estimate,
            error: (unknown + among / subjects as f64).sqrt(),
            degrees_of_freedom: (subjects as f64 - 1.0).max(1.0),
        }
    })
}

/// The mean over the subjects. It is NaN unless their `counts` together show a long run.
pub fn entropy_rate(table: &WideTable, population: &Population, counts: &[f64]) -> f64 {
    let class = main_class(table, counts).filter(|_| shows_long_run(table, counts));
    class.map_or(f64::NAN, |class| {
        mean_measures(table, population, counts, &class, DRAWS, 0)[0].estimate
    })
}

/// Gives a `process` the means and the spreads of a `population`, which is on its first states.
pub fn give_spreads(process: &mut Process, population: &Population) {
    let mut spreads = vec![0.0; process.generator.edges.len()];
    let all = population.moments();
    for (at, (edge, spread)) in process.generator.edges.iter_mut().zip(&mut spreads).enumerate() {
        if let Some(((_, p), moments)) =
            edge.as_mut().zip(all.get(population.prior.conditioning.cell(at)))
        {
            (*p, *spread) = (moments.mean, moments.spread);
        }
    }
    process.observed.spreads = Some(spreads);
}
