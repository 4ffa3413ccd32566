//! A process that is made ready for some data, and what it has to say about how they met.

use super::tracks::{Ended, Ends, Tracks};
use crate::data::labels::stretches;
use crate::data::{Label, Stretch, name_of};
use crate::error::{Result, fail};
use crate::filter::{ASSUMED_VISITS, Code, Filter, FilterState, Matching};
use crate::message::{Message, message};
use crate::process::Source;

use crate::setting::{EXACT, INPUT_AFTER, SMOOTH};
use crate::{FilterOptions, Run, Series};
use itertools::Itertools;

/// The earliest series that has turned out impossible, and how many have.
#[derive(Default)]
pub(super) struct ImpossibleSeries {
    first: Option<Place>,
    count: usize,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    series: usize,
    position: usize,
    symbol: String,
}

impl ImpossibleSeries {
    /// Hears that `track`, of a series that is counted from 0, has just taken in `symbols`.
    pub fn note(&mut self, series: usize, track: &FilterState, symbols: &[u8], names: &[String]) {
        let before = track.length - symbols.len();
        if let Some(position) = track.impossible_at.filter(|&position| position > before) {
            let symbol = name_of(symbols[position - before - 1], names).into();
            let place = Place { series: series + 1, position, symbol };
            self.first = self.first.take().into_iter().chain([place]).min();
            self.count += 1;
        }
    }

    /// Says where the data are impossible, if they are.
    pub fn cause(&self) -> Option<String> {
        let Place { series, position, symbol } = self.first.as_ref()?;
        let others = if self.count > 1 {
            &format!(", and {} other series are too", self.count - 1)
        } else {
            ""
        };
        let symbol = if symbol.is_empty() { "anything".into() } else { format!("{symbol:?}") };
        Some(format!(
            "series {series} is impossible at position {position}, where the machine cannot emit {symbol}{others}"
        ))
    }
}

impl Source<'_> {
    /// Checks that the model can read data whose input `is_after` its output, or before it.
    ///
    /// # Errors
    ///
    /// If the data's input comes after, and the model's before.
    pub fn check_order_of_input(self, is_after: bool) -> Result<()> {
        if is_after && self.pairs().is_some_and(|pairs| !pairs.is_after) {
            fail!(Settings, "this model's input comes before its output; leave out {INPUT_AFTER}"; INPUT_AFTER);
        }
        Ok(())
    }

    /// The names of what it emits.
    pub(super) fn outputs(self) -> Vec<String> {
        self.pairs().map_or(self.symbols(), |pairs| &pairs.outputs).into()
    }
}

/// A process with its filter, and the matching of its symbols to the data's so far.
pub(super) struct FilterContext<'a> {
    pub source: Source<'a>,
    pub filter: Filter,
    pub matching: Matching<'a>,
    pub impossible_series: ImpossibleSeries,
    /// The states whose probabilities are to be given: all, or none.
    pub beliefs: usize,
    lacks_counts: bool,
}

impl<'a> FilterContext<'a> {
    pub fn new(source: Source<'a>, options: &FilterOptions) -> Result<Self> {
        let cure = match options.exact && source.observed().counts.is_some() {
            true => message!("leave out {EXACT}"; EXACT),
            false => message!("give {SMOOTH}"; SMOOTH),
        };
        Ok(Self {
            source,
            filter: Filter::new(source, options)?,
            matching: Matching::new(
                source.symbols(),
                source.pairs(),
                Some(options.smooths(source)),
            )
            .with_cure(cure),
            impossible_series: ImpossibleSeries::default(),
            beliefs: if options.beliefs { source.states().len() } else { 0 },
            lacks_counts: options.smooth && source.observed().counts.is_none(),
        })
    }

    /// Tells the run's observer what it should know, and returns the warnings among that.
    pub fn conclude(&self, run: &Run) -> Vec<Message> {
        if self.lacks_counts {
            run.remark(format!(
                "the machine has no counts, so it is smoothed as if each state had been seen {ASSUMED_VISITS} times"
            ));
        }
        if self.filter.takes_first_as_given() {
            run.remark(
                "the model has no start, so the first symbol of each series is taken as given",
            );
        }
        let impossible = self.impossible_series.cause().map(|cause| {
            let cure = &self.matching.cure;
            message!("{cause}; {cure} to allow for that"; cure)
        });
        run.warn_of(self.matching.warning().into_iter().chain(impossible))
    }
}

/// A process with some series in memory, whose symbols have been matched to its own.
pub struct Evaluation<'a> {
    pub(super) context: FilterContext<'a>,
    pub(super) run: &'a Run,
    pub(super) names: &'a [String],
    pub(super) parts: Vec<&'a [u8]>,
    /// For each of those, or for none.
    weights: &'a [u64],
    labels: Vec<Label>,
}

impl<'a> Evaluation<'a> {
    /// The `parts` are positions in `names`.
    ///
    /// # Errors
    /// As [`Process::score`](crate::Process::score).
    pub fn new(
        source: Source<'a>,
        names: &'a [String],
        parts: Vec<&'a [u8]>,
        options: &FilterOptions,
        run: &'a Run,
    ) -> Result<Self> {
        let mut context = FilterContext::new(source, options)?;
        context.matching.meet(names, &parts)?;
        Ok(Self { context, run, names, parts, weights: &[], labels: Vec::new() })
    }

    /// Gives each series its weight in a score.
    pub fn with_weights(self, weights: &'a [u64]) -> Self {
        Self { weights, ..self }
    }

    /// Gives each part its [label](Series::labels). Without these, each is a series and a subject.
    ///
    /// # Errors
    /// Unless there is one for each part, and their series are within the limit.
    pub fn with_labels(self, labels: Vec<Label>) -> Result<Self> {
        if labels.len() != self.parts.len()
            || labels.iter().any(|label| label.series >= Series::MAX_PARTS)
        {
            fail!(Argument, "the labels do not fit the series");
        }
        Ok(Self { labels, ..self })
    }

    pub(super) fn of(
        source: Source<'a>,
        series: &'a Series,
        options: &FilterOptions,
        run: &'a Run,
    ) -> Result<Self> {
        source.check_order_of_input(series.pairs().is_some_and(|pairs| pairs.is_after))?;
        let all = Self::new(source, series.alphabet(), series.parts().collect_vec(), options, run)?;
        all.with_weights(series.weights()).with_labels(series.labels())
    }

    /// The parts, which the filter will go over in a number of `passes`.
    fn stretches(&mut self, passes: usize) -> Vec<Stretch<&'a [u8]>> {
        let length: usize = self.parts.iter().map(|part| part.len()).sum();
        self.context.filter.monitor.expect((passes * length) as u64);
        let mut labels = std::mem::take(&mut self.labels);
        labels.extend((labels.len()..self.parts.len()).map(|nth| Label::new(nth, None, None)));
        let weights = self.weights.iter().copied().chain(std::iter::repeat(1));
        stretches(self.parts.iter().copied().zip(weights), labels)
    }

    /// Lets `work` take each part through the track of its series.
    pub(super) fn follow<T: Send>(
        &mut self,
        passes: usize,
        work: impl Fn(&Filter, &mut FilterState, &[u8], &Code) -> T + Sync,
    ) -> Result<Vec<T>> {
        let stretches = self.stretches(passes);
        Tracks::new(self.run).follow(
            &mut self.context,
            self.names,
            &stretches,
            |filter, track, stretch, code| work(filter, track, stretch.symbols, code),
        )
    }

    /// What `end` makes of the track of each whole series.
    pub(super) fn ends<T: Send>(
        &mut self,
        check: &dyn Fn(usize) -> Result<()>,
        end: impl Fn(&Filter, &FilterState) -> T + Sync,
    ) -> Result<Vec<Ended<T>>> {
        let stretches = self.stretches(1);
        let mut ends = Ends::new(self.run, check, end);
        ends.add(&mut self.context, self.names, stretches)?;
        Ok(ends.finish(&self.context.filter))
    }
}

impl std::fmt::Debug for Evaluation<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Evaluation").field("names", &self.names).finish_non_exhaustive()
    }
}
