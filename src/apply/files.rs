//! Data from files: whole, or as a stream whose memory does not grow with the length of a series.

use super::evaluation::FilterContext;
use super::tracks::{Ended, Ends};
use crate::data::labels::stretches;
use crate::data::{Batch, Coding, Ending, Stretch};
use crate::error::{Error, Result};
use crate::filter::{Filter, FilterState};
use crate::message::Message;
use crate::process::Source;
use crate::progress::{Monitor, TICK};
use crate::read::{Reading, Watched};
use crate::{Run, Series, SeriesFormat, SeriesReader};
use itertools::Itertools;

use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::Instant;
use std::{fs::File, io::Read};

/// The most batches that the reader may be ahead.
const AHEAD: usize = 4;

/// `hear` is told of each number of bytes that is read, and may stop that.
fn read(
    reader: &mut SeriesReader,
    path: &Path,
    hear: impl FnMut(u64) -> Result<()>,
) -> Result<Reading> {
    match path == Path::new("-") {
        true => reader.read(Watched::new(std::io::stdin(), hear)),
        false => reader.read_file_with(path, hear),
    }
}

fn bytes_of(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = match path == Path::new("-") {
        true => std::io::stdin().read_to_end(&mut bytes),
        false => File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)),
    };
    read.map(|_| bytes).map_err(|error| Error::io(format!("cannot read {}", path.display()), error))
}

/// Their bytes in all, as far as those are known.
fn size_of(paths: &[PathBuf]) -> u64 {
    paths.iter().filter_map(|path| path.metadata().ok()).map(|file| file.len()).sum()
}

impl Run {
    /// Like [`SeriesReader::read_file`], while the observer hears of the progress and can stop it.
    ///
    /// # Errors
    /// As that, and if it is stopped.
    pub fn read_into(&self, reader: &mut SeriesReader, path: &Path) -> Result<Reading> {
        reader.read_file_with(path, self.hearing(&[path.into()]))
    }

    /// Reports the share of these files that has been read.
    fn hearing(&self, paths: &[PathBuf]) -> impl FnMut(u64) -> Result<()> + use<'_> {
        let (began, total) = (Instant::now(), size_of(paths));
        let (mut done, mut last) = (0, began);
        move |bytes| {
            done += bytes;
            if last.elapsed() < TICK {
                return Ok(());
            }
            last = Instant::now();
            self.executor.report(began, done as f64 / total as f64)
        }
    }

    fn tell_of(&self, data: &str, readings: &[Reading], [remark, warning]: [Option<Message>; 2]) {
        let layouts = readings.iter().map(|reading| &reading.layout).unique().join("; and as ");
        self.remark(format!("read {data}, as {layouts}"));
        let dropped = readings.iter().filter_map(|reading| reading.dropped.clone());
        dropped.chain(remark).for_each(|remark| self.remark(remark));
        self.warn_of(warning);
    }

    /// Reads files of series, where `-` is the standard input. The observer hears what was read and
    /// how, and of any doubts. Of several files with a series each, those get their names.
    ///
    /// # Errors
    /// As [`SeriesReader::read_file`].
    pub fn read_files(&self, paths: &[PathBuf], format: &SeriesFormat) -> Result<Series> {
        self.read_whole(paths, format, paths.len() > 1 && !format.has_series_in_rows())
    }

    fn read_whole(
        &self,
        paths: &[PathBuf],
        format: &SeriesFormat,
        has_names: bool,
    ) -> Result<Series> {
        let mut reader = SeriesReader::new(format)?;
        let mut readings = Vec::new();
        let mut hear = self.hearing(paths);
        format.check_input_files(paths.len())?;
        for (nth, path) in paths.iter().enumerate() {
            if has_names {
                reader.name_next(&path.to_string_lossy());
            }
            let reading = match format.input_files.get(nth) {
                Some(inputs) => reader
                    .read_with_inputs(&bytes_of(path)?, &bytes_of(inputs)?)
                    .map_err(|error| error.in_file(path))?,
                None => read(&mut reader, path, &mut hear)?,
            };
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
        // Quantiles need all the values before they give one symbol, and pairs both their sides. What is learnt of a subject must
        // not depend on how the rows of their series are mixed.
        let learns = format.subject.is_some() && source.observed().spreads.is_some();
        source.check_order_of_input(format.input_after)?;
        if learns || format.has_input() || matches!(format.coding, Some(Coding::Quantiles(_))) {
            let series = self.read_whole(paths, format, false)?;
            let owned =
                |Stretch { part, label, weight, symbols, is_last, is_cut, .. }: Stretch<&[u8]>| {
                    let rows = series.rows().get(series.places(part)).unwrap_or_default().into();
                    Stretch { part, label, weight, symbols: symbols.into(), rows, is_last, is_cut }
                };
            let all = stretches(series.weighted(), series.labels());
            return visit(Batch {
                names: series.alphabet().into(),
                stretches: all.into_iter().map(owned).collect(),
            });
        }
        let mut reader = SeriesReader::new(format)?;
        let mut ending = format.end.as_deref().map(Ending::new).transpose()?;
        let (sender, batches) = mpsc::sync_channel(AHEAD);
        reader.stream_to(sender);
        let (began, bytes) = (Instant::now(), &Monitor::default());
        bytes.expect(size_of(paths));
        let (coding, data, readings) = std::thread::scope(|scope| {
            let reading = std::thread::Builder::new().spawn_scoped(scope, move || {
                let readings: Vec<_> = paths
                    .iter()
                    .map(|path| read(&mut reader, path, |more| bytes.advance(more)))
                    .try_collect()?;
                Ok((reader.settle()?, reader.finish_stream()?, readings))
            });
            let reading =
                reading.map_err(|error| Error::io("cannot start a thread to read", error))?;
            // The reader stops when it finds that its batches are no longer wanted.
            batches.into_iter().try_for_each(|batch| {
                self.executor.report(began, bytes.share())?;
                visit(ending.iter_mut().try_fold(batch, |batch, ending| ending.mark(batch))?)
            })?;
            reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })?;
        ending.map(Ending::rest).into_iter().try_for_each(visit)?;
        self.warn_of(readings.iter().flat_map(|reading| reading.warnings.clone()));
        self.tell_of(&data, &readings, coding);
        Ok(())
    }

    /// What `end` makes of the track of each series in the files.
    pub(super) fn ends_of<T: Send>(
        &self,
        context: &mut FilterContext<'_>,
        paths: &[PathBuf],
        format: &SeriesFormat,
        check: &dyn Fn(usize) -> Result<()>,
        end: impl Fn(&Filter, &FilterState) -> T + Sync,
    ) -> Result<Vec<Ended<T>>> {
        let mut ends = Ends::new(self, check, end);
        self.each_batch(paths, format, context.source, |batch| {
            ends.add(context, &batch.names, batch.stretches)
        })?;
        Ok(ends.finish(&context.filter))
    }
}
