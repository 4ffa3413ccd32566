//! Taking series through a filter, a stretch at a time.
//!
//! A series keeps its track from one part to the next, and begins anew at each cut. Where the filter
//! learns, the series of one subject hand on what it has learnt.

use super::evaluation::FilterContext;
use crate::Run;
use crate::data::labels::numbers_of;
use crate::data::{Label, Stretch};
use crate::error::Result;
use crate::filter::{Code, Filter, FilterState};
use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::OnceLock;

/// Fewer symbols than this are done before threads could be started. Fewer visits to an edge than
/// `WORTH_WATCHING` are done before anyone could miss their progress.
const WORTH_THREADS: usize = 1 << 13;
const WORTH_WATCHING: usize = 1 << 22;

/// The tracks of the series that may go on, each with whether its last part has ended.
pub(super) struct Tracks<'a> {
    open: FxHashMap<usize, (FilterState, bool)>,
    run: &'a Run,
    pool: OnceLock<rayon::ThreadPool>,
}

/// What became of one stretch.
struct Taken<T> {
    nth: usize,
    result: T,
    /// Its track, if that is impossible or may go on.
    track: Option<Box<FilterState>>,
}

impl<S> Stretch<S> {
    pub(super) fn ends_series(&self) -> bool {
        self.is_last && !self.is_cut
    }
}

impl<'a> Tracks<'a> {
    pub fn new(run: &'a Run) -> Self {
        Self { open: FxHashMap::default(), run, pool: OnceLock::new() }
    }

    /// Lets `work` take each of the `stretches`, whose symbols are positions in `names`.
    pub fn follow<S: AsRef<[u8]> + Sync, T: Send>(
        &mut self,
        context: &mut FilterContext<'_>,
        names: &[String],
        stretches: &[Stretch<S>],
        work: impl Fn(&Filter, &mut FilterState, &Stretch<S>, &Code) -> T + Sync,
    ) -> Result<Vec<T>> {
        let FilterContext { filter, matching, impossible_series, .. } = context;
        let symbols = stretches.iter().map(|each| each.symbols.as_ref()).collect_vec();
        matching.meet(names, &symbols)?;
        let series = |nth: usize| stretches[nth].label.series;
        let owners = match filter.learns() {
            true => numbers_of(stretches.iter().map(|each| each.label.owner())),
            false => (0..stretches.len()).map(series).collect(),
        };
        let order =
            (0..stretches.len()).sorted_by_key(|&nth| (owners[nth], series(nth))).collect_vec();
        let of_owner = |own: &&[usize]| {
            let mut done = Vec::with_capacity(own.len());
            let mut learnt = None;
            for own in own.chunk_by(|&a, &b| series(a) == series(b)) {
                let known = self.open.get(&series(own[0])).cloned();
                let (mut track, mut is_cut) = known.unwrap_or_else(|| (filter.begin(), false));
                learnt.into_iter().for_each(|counts| track.counts = counts);
                for &nth in own {
                    let stretch = &stretches[nth];
                    if std::mem::replace(&mut is_cut, stretch.is_last) {
                        filter.restart(&mut track);
                    }
                    let result = work(filter, &mut track, stretch, &matching.code);
                    let is_kept =
                        track.is_lost || Some(&nth) == own.last() && !stretch.ends_series();
                    done.push(Taken { nth, result, track: is_kept.then(|| track.clone().into()) });
                }
                learnt = Some(track.counts);
            }
            done
        };
        let owned = order.chunk_by(|&a, &b| owners[a] == owners[b]).collect_vec();
        let length = symbols.iter().map(|each| each.len()).sum();
        let done = self.each(filter, &owned, length, of_owner)?.into_iter().flatten();
        let note = |Taken { nth, result, track }: Taken<T>| {
            if let Some(track) = track {
                impossible_series.note(series(nth), &track, symbols[nth], names);
                self.open.insert(series(nth), (*track, stretches[nth].is_last));
            }
            if stretches[nth].ends_series() {
                self.open.remove(&series(nth));
            }
            result
        };
        Ok(done.sorted_by_key(|taken| taken.nth).map(note).collect())
    }

    /// Maps each of the `items`, on several threads if their number of `symbols` pays for that.
    pub fn each<T: Sync, U: Send>(
        &self,
        filter: &Filter,
        items: &[T],
        symbols: usize,
        map: impl Fn(&T) -> U + Sync,
    ) -> Result<Vec<U>> {
        let executor = &self.run.executor;
        let is_alone = executor.thread_count()? == 1 || items.len() == 1 || symbols < WORTH_THREADS;
        if is_alone && symbols * filter.cost < WORTH_WATCHING {
            return Ok(items.iter().map(map).collect());
        }
        let pool = match self.pool.get() {
            Some(pool) => pool,
            None => executor.pool().map(|pool| self.pool.get_or_init(|| pool))?,
        };
        executor.watch_in(pool, &filter.monitor, || {
            let all = items.par_iter().map(&map).collect();
            filter.monitor.advance(0).map(|()| all)
        })
    }
}

/// What was made of one whole series.
pub(super) struct Ended<T> {
    pub label: Label,
    pub weight: u64,
    pub result: T,
}

/// Gathers what `end` makes of the track of each whole series.
pub(super) struct Ends<'a, T, F> {
    tracks: Tracks<'a>,
    all: Vec<Option<Ended<Option<T>>>>,
    end: F,
    /// Refuses a number of series that is too great.
    check: &'a dyn Fn(usize) -> Result<()>,
}

impl<'a, T: Send, F: Fn(&Filter, &FilterState) -> T + Sync> Ends<'a, T, F> {
    pub fn new(run: &'a Run, check: &'a dyn Fn(usize) -> Result<()>, end: F) -> Self {
        Self { tracks: Tracks::new(run), all: Vec::new(), end, check }
    }

    pub fn add<S: AsRef<[u8]> + Sync>(
        &mut self,
        context: &mut FilterContext<'_>,
        names: &[String],
        stretches: Vec<Stretch<S>>,
    ) -> Result<()> {
        (self.check)(stretches.iter().map(|each| each.label.series + 1).max().unwrap_or(0))?;
        let end = &self.end;
        let results =
            self.tracks.follow(context, names, &stretches, |filter, track, stretch, code| {
                for piece in filter.pieces(stretch.symbols.as_ref()) {
                    filter.advance(track, piece, code);
                }
                stretch.ends_series().then(|| end(filter, track))
            })?;
        for (Stretch { label, weight, .. }, result) in stretches.into_iter().zip(results) {
            let series = label.series;
            self.all.resize_with(self.all.len().max(series + 1), || None);
            self.all[series] = Some(Ended { label, weight, result });
        }
        Ok(())
    }

    pub fn finish(self, filter: &Filter) -> Vec<Ended<T>> {
        let ended = |Ended { label, weight, result }: Ended<Option<T>>| Ended {
            result: result
                .unwrap_or_else(|| (self.end)(filter, &self.tracks.open[&label.series].0)),
            label,
            weight,
        };
        self.all.into_iter().flatten().map(ended).collect()
    }
}
