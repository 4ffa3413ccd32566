//! Whether some data show a long run, and in which states of their model.

use crate::machine::{Conditioning, WideTable};
use crate::measure::generator::Generator;
use itertools::Itertools;

/// The share of all steps that must lie in one strongly connected set of states.
const MOST_STEPS: f64 = 0.9;

/// A cycle that the data leave for good more often than this is part of what they show, as recovery or
/// death is. Fewer such exits are a burn-in, or an odd last symbol.
const FEW_EXITS: f64 = 2.0;

/// The edges that the data take. The `counts` may be expected ones.
pub fn taken(table: &WideTable, counts: &[f64]) -> WideTable {
    let targets = table.targets.iter().zip(counts).map(|(to, &count)| to.filter(|_| count >= 0.5));
    WideTable { symbols: table.symbols, targets: targets.collect() }
}

/// A strongly connected component with a cycle, and the steps that stay in it and that leave it.
pub struct Cycle {
    pub states: Vec<usize>,
    inner: f64,
    exits: f64,
}

/// Those of a `table`, the one with the most steps first.
pub fn cycles(table: &WideTable, counts: &[f64]) -> Vec<Cycle> {
    let cycle = |states: Vec<usize>| {
        let is_inner =
            |&at: &usize| table.targets[at].is_some_and(|to| states.binary_search(&to).is_ok());
        let (inner, exits): (Vec<_>, Vec<_>) =
            states.iter().flat_map(|&state| table.positions_of(state)).partition(is_inner);
        let steps = |positions: &[usize]| positions.iter().map(|&at| counts[at]).sum();
        (!inner.is_empty()).then(|| Cycle { inner: steps(&inner), exits: steps(&exits), states })
    };
    table
        .components()
        .into_iter()
        .filter_map(cycle)
        .sorted_by(|a, b| b.inner.total_cmp(&a.inner))
        .collect()
}

/// Whether nearly all steps lie in one set of states that the data go round in, and that they reach
/// from any other.
pub fn shows_long_run(table: &WideTable, counts: &[f64]) -> bool {
    let taken = taken(table, counts);
    let cycles = cycles(&taken, counts);
    let Some(main) = cycles.first() else { return false };
    let all = (0..table.states()).collect_vec();
    let is_minor = |cycle: &Cycle| {
        cycle.exits <= FEW_EXITS
            && taken.breadth_first(cycle.states[0], &all).contains(&main.states[0])
    };
    main.inner >= MOST_STEPS * counts.iter().sum::<f64>() && cycles.iter().all(is_minor)
}

/// The component of a `table` in which the data make most steps, unless it has no cycle.
pub fn main_class(table: &WideTable, counts: &[f64]) -> Option<Vec<usize>> {
    cycles(table, counts).into_iter().next().map(|cycle| cycle.states)
}

/// In bits. It is NaN unless the data show a long run.
pub fn entropy_rate(generator: Generator, conditioning: Conditioning, counts: &[f64]) -> f64 {
    let table = generator.table();
    let class = main_class(&table, counts).filter(|_| shows_long_run(&table, counts));
    let joint = conditioning.joint(generator, Some(counts));
    class.map_or(f64::NAN, |class| conditioning.measures(&joint.within(&class))[0])
}
