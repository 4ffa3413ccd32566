//! Writing out the selected machines, or a sample of them.

use super::count::Counting;
use super::{Kind, stored};
use crate::error::{Result, fail};
use crate::kernel::{Flow, Found};
use crate::run::{Job, Output, Piece, Run, Task};
use crate::write::listing::{self, ListFormat};
use crate::write::{decimal, npy};
use crate::{Ensemble, Selection};
use fearless_simd::dispatch;

/// The rows are in the shards' own files, so only their number is merged.
pub const KIND: Kind = Kind { names: &["list", "sample"], merge: |_, _| Ok(()) };

/// Rows between looks at the clock, which costs as much as a row.
const PATIENCE: u64 = 256;

/// Counting more strings than this takes long enough to be remarked on.
const QUICK_TO_COUNT: u128 = 1 << 36;

struct Listing<'a> {
    selection: &'a Selection,
    format: ListFormat,
    ensemble: Option<&'a Ensemble>,
}

/// Writes whole rows of bits with `write`, which returns how many were set.
#[inline(always)]
fn write_rows(
    found: &Found<'_>,
    piece: &mut Piece<()>,
    mut write: impl FnMut(u128, &[u64], &mut crate::write::Buffer) -> u64,
) -> Flow {
    found.each_row(
        #[inline(always)]
        |first, words| {
            if piece.is_full() {
                return Flow::Break(first);
            }
            piece.machines += write(first, words, &mut piece.output);
            Flow::Continue(())
        },
    )
}

impl Task for Listing<'_> {
    type Tally = ();

    fn empty(&self) {}

    fn add(&self, (): &mut (), (): ()) {}

    fn is_plausible(&self, (): &(), _: u128) -> bool {
        true
    }

    fn take_own_draw(&self, seed: u64, number: u64, piece: &mut Piece<()>) -> bool {
        let Some(ensemble) = self.ensemble else { return false };
        let line =
            listing::unindexed(self.format, &ensemble.draw(seed, number), ensemble.alpha.is_some());
        piece.output.push(line);
        true
    }

    fn take(&self, found: &Found<'_>, piece: &mut Piece<()>) -> Flow {
        match self.format {
            ListFormat::Index => {
                dispatch!(piece.level, _ => write_rows(found, piece, decimal::write_lines))
            }
            ListFormat::Npy => dispatch!(piece.level, simd => {
                write_rows(found, piece, #[inline(always)] |first, words, out| npy::write_indices(simd, first as u64, words, out))
            }),
            ListFormat::Jsonl if self.selection.dirichlet().is_some() => {
                let key = piece.key;
                piece.each_machine(found, PATIENCE, |index, string, (), out| {
                    listing::write_process(
                        index,
                        string,
                        &self.selection.generator(index, key, string),
                        out,
                    );
                })
            }
            format => piece.each_machine(found, PATIENCE, |index, string, (), out| {
                listing::write_row(format, index, string, out);
            }),
        }
    }
}

impl Run {
    /// Writes the selected machines in ascending index order, and returns how many there were.
    ///
    /// ```
    /// # use finitary::*;
    /// let mut text = Vec::new();
    /// let selection = Selection::new(Shape::new(2, 2)?);
    /// Run::new().list(&selection, ListFormat::Index, Output::stream(&mut text))?;
    /// assert_eq!(text, b"3\n4\n5\n7\n12\n22\n23\n");
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the output cannot or must not be written, or its format cannot hold the indices. Also as
    /// [`Run::count`].
    pub fn list(
        &self,
        selection: &Selection,
        format: ListFormat,
        output: Output<'_>,
    ) -> Result<u128> {
        self.write_machines(selection, None, format, output)
    }

    /// Writes `count` machines, each drawn uniformly and independently from the selection.
    /// They are those of [`Sampler::sample`](crate::Sampler::sample), on any number of threads.
    ///
    /// # Errors
    /// As [`Self::list`], and as [`Sampler::new`](crate::Sampler::new).
    pub fn sample(
        &self,
        selection: &Selection,
        count: u64,
        seed: u64,
        format: ListFormat,
        output: Output<'_>,
    ) -> Result<u128> {
        self.write_machines(selection, Some((count, seed)), format, output)
    }

    /// Writes the first `count` of [`Ensemble::automata`], as strings or JSON lines. It keeps no
    /// checkpoint.
    ///
    /// # Errors
    /// As [`Self::list`], or if the format needs an index, or a checkpoint file was asked for.
    pub fn sample_ensemble(
        &self,
        ensemble: &Ensemble,
        count: u64,
        seed: u64,
        format: ListFormat,
        output: Output<'_>,
    ) -> Result<u128> {
        if !matches!(format, ListFormat::Jsonl | ListFormat::String) {
            fail!(
                Argument,
                "the format {format} needs an index, which machines past the limits of a shape lack: give `format: jsonl`"
            );
        }
        self.check_ending(&output, format.ending());
        let job = stored::listing(format, &ensemble.stand_in(), Some((count, seed)), self.shard);
        let task = Listing { selection: job.main_selection(), format, ensemble: Some(ensemble) };
        Ok(self
            .for_ensemble()?
            .execute(&job, &task, Some((output, Box::new(|_| Vec::new()))))?
            .close()
            .0)
    }

    fn write_machines(
        &self,
        selection: &Selection,
        draws: Option<(u64, u64)>,
        format: ListFormat,
        output: Output<'_>,
    ) -> Result<u128> {
        let job = stored::listing(format, selection, draws, self.shard);
        let job = self.as_stored(job, Some(&output));
        self.check_ending(&output, format.ending());
        let mut known_rows = None;
        if format == ListFormat::Npy {
            if selection.range.end > 1 << 64 {
                fail!(
                    Argument,
                    "npy holds 64-bit indices, and these go up to {}: use another format, or a \
                     range below 2^64",
                    selection.range.end - 1
                );
            }
            if !output.can_rewind() {
                known_rows = Some(self.count_rows(&job)?);
            }
        }
        let task = Listing { selection: job.main_selection(), format, ensemble: None };
        let framing = Box::new(move |rows| listing::header(format, known_rows.unwrap_or(rows)));
        Ok(self.execute(&job, &task, Some((output, framing)))?.close().0)
    }

    /// An npy header holds the length, and a stream cannot be rewound to it.
    fn count_rows(&self, job: &Job) -> Result<u128> {
        let all = 0..job.len();
        if job.draws.is_some() {
            return Ok(job.shard.stripes(&all, all.clone()).map(|s| s.end - s.start).sum());
        }
        if job.len() > QUICK_TO_COUNT {
            self.remark("counting first, for the npy header; a file would start at once");
        }
        let run = self.without_checkpoint();
        Ok(run.execute(job, &Counting(job.main_selection().shape), None)?.close().0)
    }
}
