//! Data from files: whole, or as a stream whose memory does not grow with the length of a series.

use super::evaluation::FilterContext;
use crate::data::{Batch, Coding, Ending, Stretch};
use crate::error::{Error, Result};
use crate::filter::{Code, Filter, FilterState};
use crate::message::Message;
use crate::process::Source;
use crate::read::Reading;
use crate::{Run, Series, SeriesFormat, SeriesReader};
use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

/// The most batches that the reader may be ahead.
const AHEAD: usize = 4;

fn read(reader: &mut SeriesReader, path: &Path) -> Result<Reading> {
    if path == Path::new("-") { reader.read(std::io::stdin()) } else { reader.read_file(path) }
}

impl Run {
    fn tell_of(&self, data: &str, readings: &[Reading], [remark, warning]: [Option<Message>; 2]) {
        let layouts = readings.iter().map(|reading| &reading.layout).unique().join("; and as ");
        self.remark(format!("read {data}, as {layouts}"));
        let dropped = readings.iter().filter_map(|reading| reading.dropped.clone());
        dropped.chain(remark).for_each(|remark| self.remark(remark));
        self.warn_of(warning);
    }

    /// Reads files of series, where `-` is the standard input. The observer hears what was read and
    /// how, and of any doubts.
    ///
    /// # Errors
    /// As [`SeriesReader::read_file`].
    pub fn read_files(&self, paths: &[PathBuf], format: &SeriesFormat) -> Result<Series> {
        let mut reader = SeriesReader::new(format)?;
        let mut readings = Vec::new();
        for path in paths {
            let reading = read(&mut reader, path)?;
            self.warn_of(reading.warnings.clone());
            readings.push(reading);
        }
        let (coding, series) = (reader.settle()?, reader.finish()?);
        self.tell_of(&series.to_string(), &readings, coding);
        Ok(series)
    }

    /// The same, a batch at a time, while another thread reads on. The data are for `source`.
    pub(super) fn each_batch(
        &self,
        paths: &[PathBuf],
        format: &SeriesFormat,
        source: Source<'_>,
        mut visit: impl FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        let (format, warning) = &format.for_source(source);
        self.warn_of(warning.clone());
        if let Some(Coding::Quantiles(_)) = format.coding {
            // Quantiles need all the values before they give one symbol.
            let series = self.read_files(paths, format)?;
            let whole = |(series, (part, weight)): (usize, (&[u8], u64))| Stretch {
                series,
                weight,
                name: None,
                symbols: part.into(),
                is_last: true,
            };
            return visit(Batch {
                names: series.alphabet().into(),
                stretches: series.weighted().enumerate().map(whole).collect(),
            });
        }
        let mut reader = SeriesReader::new(format)?;
        let mut ending = format.end.as_deref().map(Ending::new).transpose()?;
        let (sender, batches) = mpsc::sync_channel(AHEAD);
        reader.stream_to(sender);
        let (coding, data, readings) = std::thread::scope(|scope| {
            let reading = std::thread::Builder::new().spawn_scoped(scope, move || {
                let readings: Vec<_> =
                    paths.iter().map(|path| read(&mut reader, path)).try_collect()?;
                Ok((reader.settle()?, reader.finish_stream()?, readings))
            });
            let reading =
                reading.map_err(|error| Error::io("cannot start a thread to read", error))?;
            // The reader stops when it finds that its batches are no longer wanted.
            batches.into_iter().try_for_each(|batch| {
                match self.executor.observer.should_stop() {
                    true => Err(Error::Interrupted),
                    false => visit(
                        ending.iter_mut().try_fold(batch, |batch, ending| ending.mark(batch))?,
                    ),
                }
            })?;
            reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })?;
        ending.map(Ending::rest).into_iter().try_for_each(visit)?;
        self.warn_of(readings.iter().flat_map(|reading| reading.warnings.clone()));
        self.tell_of(&data, &readings, coding);
        Ok(())
    }
}

/// The tracks of the series of a stream that have not ended.
pub(super) struct Tracks {
    open: FxHashMap<usize, FilterState>,
    pool: rayon::ThreadPool,
}

impl Tracks {
    pub fn new(run: &Run) -> Result<Self> {
        Ok(Self { open: FxHashMap::default(), pool: run.executor.pool()? })
    }

    /// Lets `work` take each stretch through the track of its series.
    pub fn follow<T: Send>(
        &mut self,
        context: &mut FilterContext<'_>,
        batch: &Batch,
        work: impl Fn(&Filter, &mut FilterState, &Stretch, &Code) -> T + Sync,
    ) -> Result<Vec<T>> {
        let FilterContext { filter, matching, impossible_series, .. } = context;
        matching.meet(
            &batch.names,
            &batch.stretches.iter().map(|each| &each.symbols[..]).collect_vec(),
        )?;
        let track =
            |stretch: &Stretch| self.open.remove(&stretch.series).unwrap_or_else(|| filter.begin());
        let mut tracks = batch.stretches.iter().map(track).collect_vec();
        let work = |(track, stretch)| work(filter, track, stretch, &matching.code);
        let results = match batch.stretches.len() {
            ..=1 => tracks.iter_mut().zip(&batch.stretches).map(work).collect(),
            _ => self
                .pool
                .install(|| tracks.par_iter_mut().zip(&batch.stretches).map(work).collect()),
        };
        for (track, stretch) in tracks.into_iter().zip(&batch.stretches) {
            impossible_series.note(stretch.series, &track, &stretch.symbols, &batch.names);
            if !stretch.is_last {
                self.open.insert(stretch.series, track);
            }
        }
        Ok(results)
    }
}

/// What was made of one whole series, and its name if it has any.
pub(super) struct Ended<T> {
    pub name: Option<String>,
    pub weight: u64,
    pub result: T,
}

impl Run {
    /// What `end` makes of the track of each series in the files.
    pub(super) fn ends_of<T: Send>(
        &self,
        context: &mut FilterContext<'_>,
        paths: &[PathBuf],
        format: &SeriesFormat,
        end: impl Fn(&Filter, &FilterState) -> T + Sync,
    ) -> Result<Vec<Ended<T>>> {
        let mut tracks = Tracks::new(self)?;
        let mut all = Vec::<Ended<Option<T>>>::new();
        self.each_batch(paths, format, context.source, |batch| {
            let results = tracks.follow(context, &batch, |filter, track, stretch, code| {
                filter.advance(track, &stretch.symbols, code);
                stretch.is_last.then(|| end(filter, track))
            })?;
            for (stretch, result) in batch.stretches.into_iter().zip(results) {
                match all.get_mut(stretch.series) {
                    Some(begun) => begun.result = result,
                    None => all.push(Ended { name: stretch.name, weight: stretch.weight, result }),
                }
            }
            Ok(())
        })?;
        let ended = |(series, Ended { name, weight, result }): (usize, Ended<Option<T>>)| Ended {
            name,
            weight,
            result: result.unwrap_or_else(|| end(&context.filter, &tracks.open[&series])),
        };
        Ok(all.into_iter().enumerate().map(ended).collect())
    }
}
