//! Finding the machines of a selection: a kernel's, less those that fail a condition.

mod iter;

pub use iter::{Machines, Topologies};

use crate::kernel::{Flow, Found, Kernel, Scanner, Sink};
use crate::machine::index::{Cursor, FlagSpan};
use crate::machine::{Condition, Table, rounded};
use crate::measure::batch::{Batch, LANES, SLACK};
use crate::measure::{Effort, Estimate, Measures};
use crate::{Measure, Result, Selection};
use fearless_simd::Level;
use std::ops::Range;

fn verdict(condition: &Condition, values: &Measures) -> Option<bool> {
    let measure = condition.measure;
    let bounds = |Estimate { value, error }| Some([rounded(value - error), rounded(value + error)]);
    if let Some(other) = condition.other {
        // The cheaper side is worked out in full, and the other only as far as that calls for.
        let dear = condition.dearest();
        let cheap = if dear == measure { other } else { measure };
        let known = values.roughly(cheap, &|_| 0.0);
        let found =
            values.roughly(dear, &|value| (value - known.value).abs() - known.error - SLACK);
        return condition.verdict_within(|each| bounds(if each == dear { found } else { known }));
    }
    // It is much quicker to know that a reverse machine is finite than to build it.
    let if_finite = condition.verdict(1.0, f64::MAX).filter(|_| measure == Measure::ReverseStates);
    if if_finite.is_some() && values.has_finite_reverse() == Some(true) {
        return if_finite;
    }
    let found = values.roughly(measure, &|value| (value - condition.threshold).abs() - SLACK);
    condition.verdict_within(|_| bounds(found))
}

/// Whether the conditions hold; none if one stays within its error bound after all refining.
fn judge(conditions: &[Condition], measures: impl Fn(Effort) -> Measures) -> Option<bool> {
    let mut open = conditions.to_vec();
    for effort in [Effort::QUICK, Effort::PRECISE, Effort::FINEST] {
        if open.is_empty() {
            break;
        }
        let values = measures(effort);
        let mut doubtful = Vec::new();
        for condition in open {
            match verdict(&condition, &values) {
                Some(false) => return Some(false),
                Some(true) => {}
                None => doubtful.push(condition),
            }
        }
        open = doubtful;
    }
    open.is_empty().then_some(true)
}

/// The plain test of the conditions on one machine; none if it cannot be decided.
pub fn meets_conditions(
    selection: &Selection,
    index: u128,
    key: u64,
    table: &Table,
) -> Option<bool> {
    judge(&selection.conditions, |effort| selection.measures(index, key, table, effort))
}

/// A kernel and the conditions, set up for one selection.
pub struct Selector {
    scanner: Scanner,
    selection: Selection,
    level: Level,
    cursor: Cursor,
    /// The machines whose conditions have been tested.
    pub examined: u64,
}

impl Selector {
    pub fn new(selection: &Selection, kernel: Kernel) -> Result<Self> {
        Ok(Self::on(Scanner::new(selection, kernel)?, selection, kernel.level()?))
    }

    /// With the default kernel, which every CPU can run.
    pub fn fastest(selection: &Selection) -> Self {
        Self::on(Scanner::fastest(selection), selection, Level::new())
    }

    fn on(scanner: Scanner, selection: &Selection, level: Level) -> Self {
        Self {
            scanner,
            selection: selection.clone(),
            level,
            cursor: Cursor::new(selection.shape, 0),
            examined: 0,
        }
    }

    /// As [`Scanner::scan`].
    pub fn scan(&mut self, range: Range<u128>, sink: &mut dyn Sink) -> u128 {
        let Self { scanner, selection, level, cursor, examined } = self;
        if selection.conditions.is_empty() {
            return scanner.scan(range, sink);
        }
        scanner.scan(range, &mut Filter { selection, level: *level, cursor, examined, sink })
    }
}

struct Filter<'a> {
    selection: &'a Selection,
    level: Level,
    cursor: &'a mut Cursor,
    examined: &'a mut u64,
    sink: &'a mut dyn Sink,
}

/// Keeps those of `lanes` that meet a condition on a measure without an error bound.
fn narrow(lanes: &mut Vec<usize>, batch: &Batch<'_>, condition: &Condition) {
    let Condition { measure, other, threshold, .. } = *condition;
    let holds = |value: f64| condition.verdict(value, value) == Some(true);
    if let Some(high) = other.is_none().then(|| batch.reaching(measure, threshold, lanes)).flatten()
    {
        if holds(0.0) {
            lanes.retain(|lane| high.iter().all(|&(other, value)| other != *lane || holds(value)));
        } else {
            lanes.clear();
            lanes.extend(high.into_iter().filter(|each| holds(each.1)).map(|each| each.0));
        }
        return;
    }
    if let Some(values) =
        (other.is_none() && measure.is_discrete()).then(|| batch.column(measure)).flatten()
    {
        let mut kept = 0;
        for at in 0..lanes.len() {
            lanes[kept] = lanes[at];
            kept += usize::from(holds(values[lanes[at]]));
        }
        return lanes.truncate(kept);
    }
    let column = |measure: Measure| {
        Some((batch.column(measure)?, if measure.is_discrete() { 0.0 } else { SLACK }))
    };
    let left = column(condition.measure);
    let right = condition.other.and_then(column);
    lanes.retain(|&lane| {
        let rough = |measure| {
            let (all, slack) = if measure == condition.measure { left } else { right }?;
            Some([all[lane] - slack, all[lane] + slack])
        };
        let exact = |measure| Some([rounded(batch.get(lane, measure)); 2]);
        condition.verdict_within(rough).or_else(|| condition.verdict_within(exact)) == Some(true)
    });
}

impl Filter<'_> {
    fn take_batch(&mut self, flag: &FlagSpan, indices: &[u128]) -> Flow {
        let batch = Batch::new(indices, self.selection, Effort::QUICK, self.level, self.cursor);
        // The conditions are in order of cost.
        let conditions = &self.selection.conditions;
        let (quick, slow) =
            conditions.split_at(conditions.partition_point(|c| !c.dearest().is_slow()));
        let mut lanes: Vec<usize> = (0..indices.len()).collect();
        // Nearly every threshold is finite, so that test is left for the machines that pass the others.
        let is_late = |each: &&Condition| {
            each.threshold.is_infinite() && each.measure.cost() == Measure::ResetThreshold.cost()
        };
        for condition in
            quick.iter().filter(|each| !is_late(each)).chain(quick.iter().filter(is_late))
        {
            if !lanes.is_empty() {
                narrow(&mut lanes, &batch, condition);
            }
        }
        let all_edges = (lanes.len() > LANES / 32).then(|| batch.column(Measure::Edges)).flatten();
        let edges = |lane: usize| {
            all_edges.map_or_else(|| batch.table(lane).edges(), |all| all[lane] as usize)
        };
        if slow.is_empty() {
            let kept: Vec<_> = lanes.iter().map(|&lane| (indices[lane], edges(lane))).collect();
            return self.sink.take(flag, &Found::Listed(&kept));
        }
        for lane in lanes {
            let index = indices[lane];
            match judge(slow, |effort| batch.measures(lane, effort)) {
                Some(true) => self.sink.take(flag, &Found::One { index, edges: edges(lane) })?,
                Some(false) => {}
                None => self.sink.leave_undecided(batch.weights()[lane]),
            }
            if self.sink.is_due() {
                return Flow::Break(index + 1);
            }
        }
        Flow::Continue(())
    }
}

impl Sink for Filter<'_> {
    fn take(&mut self, flag: &FlagSpan, found: &Found<'_>) -> Flow {
        found.each_chunk(LANES, |indices| {
            let flow = self.take_batch(flag, indices);
            let end = flow.break_value().unwrap_or(u128::MAX);
            *self.examined += indices.partition_point(|&index| index < end) as u64;
            flow?;
            let next = indices[indices.len() - 1] + 1;
            if self.sink.is_due() { Flow::Break(next) } else { Flow::Continue(()) }
        })
    }

    fn is_due(&mut self) -> bool {
        self.sink.is_due()
    }
}
