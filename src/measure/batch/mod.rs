//! The measures of many machines at a time, one machine a lane.
//!
//! A measure that has no vector code falls back on [`Measures`], its plain twin. No result
//! depends on which of the two was used.

mod censored;
mod chains;
mod classes;
mod draws;
mod orders;
mod targets;
mod thresholds;
mod walks;

use super::{
    Effort, Measure, Measures, chain,
    dirichlet::{self, NO_DRAW},
};
use crate::Selection;
use crate::machine::index::Cursor;
use crate::machine::{Table, members};
use censored::Entropies;
use chains::Chains;
use fearless_simd::{Level, dispatch};
use std::cell::{OnceCell, RefCell, RefMut};
use targets::Targets;

/// The most machines in a batch.
pub const LANES: usize = 512;

/// Fewer machines than this are quicker one by one.
const FEWEST: usize = 16;

/// A [`Batch::column`] is within this of the plain value, with room for rounding to twelve decimals.
pub const SLACK: f64 = 1e-11;

/// One position of every lane's string: 0 for no edge, or the target plus one.
type Column = [u8; LANES];

/// Whether the first `lanes` all have the same entry.
#[inline(always)]
fn is_constant(column: &Column, lanes: usize) -> bool {
    column[..lanes].iter().fold(0, |differs, entry| differs | entry ^ column[0]) == 0
}

enum Strings {
    Few(Vec<Table>),
    Many(Vec<Column>),
}

pub struct Batch<'a> {
    pub indices: &'a [u128],
    /// The key of the draw, if this is one machine of a sample.
    pub key: u64,
    selection: &'a Selection,
    effort: Effort,
    level: Level,
    strings: Strings,
    chains: OnceCell<Chains>,
    censored: OnceCell<Option<Entropies>>,
    markov_orders: OnceCell<Vec<f64>>,
    cryptic_orders: OnceCell<Vec<f64>>,
    exactness: OnceCell<Vec<f64>>,
    edges: OnceCell<Vec<f64>>,
    /// The reset and the mortal ones.
    thresholds: [OnceCell<Vec<f64>>; 2],
    walks: OnceCell<Option<[Vec<f64>; 2]>>,
    weights: OnceCell<Vec<u32>>,
    /// The plain measures of the lane that last needed them.
    plain: RefCell<Option<(usize, Measures)>>,
}

impl<'a> Batch<'a> {
    /// How many machines to take at once, so that a batch never takes long.
    pub fn size_for(mut measures: impl Iterator<Item = Measure>) -> usize {
        if measures.any(Measure::is_slow) { 1 } else { LANES }
    }

    /// `indices` ascend, and are at most [`LANES`].
    pub fn new(
        indices: &'a [u128],
        selection: &'a Selection,
        effort: Effort,
        level: Level,
        cursor: &mut Cursor,
    ) -> Self {
        let strings = if indices.len() < FEWEST {
            Strings::Few(indices.iter().map(|&index| *cursor.seek(index)).collect())
        } else {
            let mut columns = vec![[0; LANES]; selection.shape.positions()];
            dispatch!(level, _ => cursor.spell(indices, &mut columns));
            Strings::Many(columns)
        };
        Self {
            indices,
            key: NO_DRAW,
            selection,
            effort,
            level,
            strings,
            chains: OnceCell::new(),
            censored: OnceCell::new(),
            markov_orders: OnceCell::new(),
            cryptic_orders: OnceCell::new(),
            exactness: OnceCell::new(),
            edges: OnceCell::new(),
            thresholds: Default::default(),
            walks: OnceCell::new(),
            weights: OnceCell::new(),
            plain: RefCell::new(None),
        }
    }

    pub fn table(&self, lane: usize) -> Table {
        match &self.strings {
            Strings::Few(tables) => tables[lane],
            Strings::Many(columns) => {
                let mut table = Table::empty(self.selection.shape);
                table
                    .targets
                    .iter_mut()
                    .zip(columns)
                    .for_each(|(to, column)| *to = column[lane] as i8 - 1);
                table
            }
        }
    }

    /// How many machines each stands for.
    pub fn weights(&self) -> &[u32] {
        let (k, len) = (self.selection.shape.symbols(), self.indices.len());
        let sizes =
            |columns: &[Column]| dispatch!(self.level, _ => classes::sizes(columns, k, len));
        match &self.strings {
            _ if !self.selection.is_weighted => &[1; LANES][..len],
            Strings::Many(columns) => self.weights.get_or_init(|| sizes(columns)),
            Strings::Few(tables) => self.weights.get_or_init(|| {
                let mut columns = vec![[0; LANES]; self.selection.shape.positions()];
                for (lane, table) in tables.iter().enumerate() {
                    columns
                        .iter_mut()
                        .zip(table.entries())
                        .for_each(|(column, &target)| column[lane] = (target + 1) as u8);
                }
                sizes(&columns)
            }),
        }
    }

    /// None unless the machines are many.
    fn chains(&self) -> Option<&Chains> {
        let Strings::Many(columns) = &self.strings else { return None };
        let strings = (&columns[..], self.selection.shape.symbols(), self.indices.len());
        let solve = || {
            let drawn = self.selection.dirichlet().map(|(alpha, seed)| {
                let stream = |lane: usize| dirichlet::stream(seed, self.indices[lane], self.key);
                dispatch!(self.level, simd => draws::probabilities(simd, strings, alpha, stream))
            });
            dispatch!(self.level, simd => Chains::new(simd, strings, drawn.as_deref()))
        };
        (!self.selection.has_earlier_draws).then(|| self.chains.get_or_init(solve))
    }

    /// The measure of every machine to within [`SLACK`], if there is vector code for it. A NaN tells nothing.
    pub fn column(&self, measure: Measure) -> Option<&[f64]> {
        use Measure::*;
        let Strings::Many(columns) = &self.strings else { return None };
        let level = self.level;
        let k = self.selection.shape.symbols();
        let len = self.indices.len();
        let censored = || {
            let solve = || dispatch!(level, simd => censored::entropies(simd, columns, k, len));
            let is_even = self.selection.dirichlet().is_none();
            self.censored.get_or_init(|| is_even.then(solve)?).as_ref()
        };
        let orders = |is_cryptic| dispatch!(level, simd => orders::orders(simd, columns, k, len, is_cryptic));
        let is_small = self.selection.shape.states() <= 8;
        let thresholds =
            |is_mortal: bool| {
                self.thresholds[usize::from(is_mortal)].get_or_init(|| match is_small {
        true => dispatch!(level, _ => thresholds::thresholds::<u8>(columns, k, len, is_mortal)),
        false => dispatch!(level, _ => thresholds::thresholds::<u16>(columns, k, len, is_mortal)),
    })
            };
        let walks = || {
            let plain = |lane| {
                let measures = Measures::new(&self.table(lane), self.effort);
                [TopologicalEntropy, Period].map(|measure| measures.get(measure))
            };
            self.walks.get_or_init(|| walks::entropies_and_periods(columns, k, len, plain)).as_ref()
        };
        let values = match measure {
            EntropyRate => match censored() {
                Some(found) => &found.rates,
                None => &self.chains()?.entropy_rates,
            },
            StatisticalComplexity => match censored() {
                Some(found) => &found.complexities,
                None => &self.chains()?.complexities,
            },
            MarkovOrder => self.markov_orders.get_or_init(|| orders(false)),
            CrypticOrder => self.cryptic_orders.get_or_init(|| orders(true)),
            Exact => self
                .exactness
                .get_or_init(|| dispatch!(level, simd => orders::exactness(simd, columns, k))),
            Edges => self.edges.get_or_init(|| {
                let mut edges = [0u8; LANES];
                for column in columns {
                    edges
                        .iter_mut()
                        .zip(column)
                        .for_each(|(sum, &value)| *sum += u8::from(value != 0));
                }
                edges.map(f64::from).into()
            }),
            ResetThreshold => thresholds(false),
            MortalThreshold => thresholds(true),
            TopologicalEntropy => &walks()?[0],
            Period => &walks()?[1],
            ExcessEntropy
            | Crypticity
            | ExcessEntropyError
            | ExcessEntropyEstimate
            | ExcessEntropyStandardError
            | QuantumComplexity
            | ReverseStates
            | ReverseComplexity
            | ReverseComplexityError
            | CausalIrreversibility
            | EphemeralInformation
            | BoundInformation
            | EphemeralInformationError
            | Sum(_) => return None,
        };
        Some(&values[..len])
    }

    /// Those of `lanes` in which the measure is at least `least`, each with its very value. None unless
    /// that is quicker to find than the whole [`Self::column`].
    pub fn reaching(
        &self,
        measure: Measure,
        least: f64,
        lanes: &[usize],
    ) -> Option<Vec<(usize, f64)>> {
        let Strings::Many(columns) = &self.strings else { return None };
        let is_mortal = measure == Measure::MortalThreshold;
        let (n, k) = (self.selection.shape.states(), self.selection.shape.symbols());
        let gains = (is_mortal || measure == Measure::ResetThreshold) && n > 1 && least > n as f64;
        gains.then(|| dispatch!(self.level, simd => thresholds::reaching(simd, (columns, k), lanes, least, is_mortal)))?
    }

    /// Visits each machine that can emit `word`, with the set of states that this can leave it in.
    pub fn each_emitting(&self, word: &[u8], mut visit: impl FnMut(usize, u16)) {
        let (n, k) = (self.selection.shape.states(), self.selection.shape.symbols());
        match &self.strings {
            Strings::Few(tables) => {
                for (lane, table) in tables.iter().enumerate() {
                    let step = |states: u16, &symbol: &u8| {
                        let targets =
                            members(states).filter_map(|q| table.target(q, symbol.into()));
                        Some(targets.fold(0, |set, target| set | 1 << target))
                            .filter(|&set| set != 0)
                    };
                    word.iter()
                        .try_fold((1 << n) - 1, step)
                        .into_iter()
                        .for_each(|set| visit(lane, set));
                }
            }
            Strings::Many(columns) => {
                let ends = dispatch!(self.level, simd => Targets::new(simd, columns, k).after(simd, n, word));
                for at in 0..self.indices.len().div_ceil(64) {
                    let mut sets = [0; 64];
                    for (state, lanes) in ends.iter().enumerate() {
                        members(lanes[at]).for_each(|bit| sets[bit] |= 1 << state);
                    }
                    let emitting = members(ends.iter().fold(0, |any, lanes| any | lanes[at]));
                    emitting
                        .filter(|bit| at * 64 + bit < self.indices.len())
                        .for_each(|bit| visit(at * 64 + bit, sets[bit]));
                }
            }
        }
    }

    /// The very value that [`Measures`] gives.
    pub fn get(&self, lane: usize, measure: Measure) -> f64 {
        let quick = match measure {
            Measure::Sum(sum) => Some(sum.form.value(|term| self.get(lane, term))),
            _ if measure.needs_probabilities() && self.selection.dirichlet().is_some() => None,
            Measure::EntropyRate => self.chains().map(|chains| chains.entropy_rates[lane]),
            // Only the vector logarithm differs from the plain code.
            Measure::StatisticalComplexity => {
                self.chains().map(|chains| chain::entropy(&chains.stationary(lane)))
            }
            _ => self.column(measure).map(|column| column[lane]),
        };
        quick.unwrap_or_else(|| self.plain(lane).get(measure))
    }

    /// The plain measures of one machine, which are kept until another lane needs its own.
    pub fn plain(&self, lane: usize) -> RefMut<'_, Measures> {
        RefMut::map(self.plain.borrow_mut(), |plain| {
            plain.take_if(|(last, _)| *last != lane);
            &mut plain.get_or_insert_with(|| (lane, self.measures(lane, self.effort))).1
        })
    }

    /// The same afresh, with any effort.
    pub fn measures(&self, lane: usize, effort: Effort) -> Measures {
        self.selection.measures(self.indices[lane], self.key, &self.table(lane), effort)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Kernel;
    use crate::machine::index::{rank, unrank};
    use crate::{Class, Shape, random::Stream};

    #[test]
    fn lanes_equal_the_plain_measures_at_every_width() {
        use Measure::*;
        let mut random = Stream::new(8, 0);
        let (mut compared, mut screened) = (0, 0);
        for shape in (1..=15).flat_map(|n| (1..=16).filter_map(move |k| Shape::new(n, k).ok())) {
            let canonical =
                (0..99).find_map(|_| unrank(shape, random.below(shape.strings())).canonical());
            let start = canonical.map_or(0, |string| rank(&string));
            let selection = Selection::of_class(shape, Class::General);
            let near = (start..shape.strings()).step_by(1 + random.below(40) as usize).take(3000);
            let is_member =
                |&index: &u128| crate::Dfa::unrank(shape, index).unwrap().topology().is_ok();
            let indices: Vec<_> =
                near.filter(is_member).take(FEWEST + random.below(497) as usize).collect();
            for level in Kernel::ALL[3..].iter().filter_map(|kernel| kernel.level().ok()) {
                let batch = Batch::new(
                    &indices,
                    &selection,
                    Effort::QUICK,
                    level,
                    &mut Cursor::new(shape, 0),
                );
                for (lane, &index) in indices.iter().enumerate() {
                    let plain = Measures::new(&unrank(shape, index), Effort::QUICK);
                    for measure in [
                        EntropyRate,
                        StatisticalComplexity,
                        MarkovOrder,
                        CrypticOrder,
                        Exact,
                        Edges,
                        Period,
                        TopologicalEntropy,
                        ResetThreshold,
                        MortalThreshold,
                    ] {
                        let value = plain.get(measure);
                        assert_eq!(
                            batch.get(lane, measure),
                            value,
                            "{measure} of {shape}, {index}"
                        );
                        let rough = batch.column(measure).map_or(value, |column| column[lane]);
                        assert!(rough == value || (rough - value).abs() < SLACK / 4.0);
                    }
                    compared += usize::from(indices.len() >= FEWEST);
                }
                let lanes: Vec<_> = (0..indices.len()).filter(|lane| lane % 7 != 0).collect();
                for measure in [ResetThreshold, MortalThreshold] {
                    let least =
                        (shape.states() + random.index(9)) as f64 + 0.5 * random.index(2) as f64;
                    if let Some(found) = batch.reaching(measure, least, &lanes) {
                        let all = lanes.iter().map(|&lane| (lane, batch.get(lane, measure)));
                        assert_eq!(found, all.filter(|each| each.1 >= least).collect::<Vec<_>>());
                        screened += 1;
                    }
                }
            }
        }
        assert!(compared > 10_000 && screened > 20);
    }

    #[test]
    fn drawn_lanes_equal_the_plain_draws() {
        for (n, k, alpha) in [(5, 2, 1.0), (3, 3, 0.01), (4, 2, 0.3), (2, 5, 2.5), (9, 2, 1e6)] {
            let all = Selection::of_class(Shape::new(n, k).unwrap(), Class::General)
                .with_dirichlet(alpha, 3)
                .unwrap();
            let indices: Vec<_> = all.topologies().take(2400).map(|each| each.index()).collect();
            let mut doubtful = 0;
            for indices in indices.chunks(500).filter(|indices| indices.len() >= FEWEST) {
                let batch = Batch::new(
                    indices,
                    &all,
                    Effort::QUICK,
                    Level::new(),
                    &mut Cursor::new(all.shape, 0),
                );
                for measure in [Measure::EntropyRate, Measure::StatisticalComplexity] {
                    for (lane, rough) in batch.column(measure).unwrap().iter().enumerate() {
                        let plain = batch.measures(lane, Effort::QUICK).get(measure);
                        assert_eq!(batch.get(lane, measure), plain);
                        assert!(
                            rough.is_nan() || (rough - plain).abs() < SLACK / 4.0,
                            "{all}: {rough}, {plain}"
                        );
                        doubtful += usize::from(rough.is_nan());
                    }
                }
            }
            assert!(doubtful < 40, "{all}: {doubtful}");
        }
    }

    #[test]
    fn a_weight_is_the_size_of_the_class() {
        for (n, k, step) in
            [(1, 4, 1), (2, 4, 1), (3, 3, 3), (4, 2, 1), (5, 2, 3), (6, 2, 499), (5, 3, 999_983)]
        {
            let all = Selection::of_class(Shape::new(n, k).unwrap(), Class::General);
            let weighted = all.by_classes([Measure::Edges].into_iter()).unwrap();
            let is_member = |&index: &u128| {
                crate::Dfa::unrank(all.shape, index)
                    .unwrap()
                    .topology()
                    .is_ok_and(|it| it.index() == index)
            };
            let indices: Vec<_> =
                (0..all.shape.strings()).step_by(step).filter(is_member).collect();
            for indices in indices.chunks(LANES).chain([&indices[..1]]) {
                let batch = Batch::new(
                    indices,
                    &weighted,
                    Effort::QUICK,
                    Level::new(),
                    &mut Cursor::new(all.shape, 0),
                );
                for (lane, &weight) in batch.weights().iter().enumerate() {
                    assert_eq!(
                        weight as usize,
                        batch.table(lane).class_under_symbols().len(),
                        "{n}, {k}, {}",
                        indices[lane]
                    );
                }
            }
        }
    }
}
