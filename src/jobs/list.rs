//! Writing out the selected machines, or a sample of them.

use super::count::Counting;
use super::{Kind, stored};
use crate::error::{Result, fail};
use crate::kernel::{Flow, Found};
use crate::measure::generator::Generator;
use crate::run::{Domain, Draws, Job, OnMachines, OnProcesses, Output, Piece, Run, Task};
use crate::setting::FORMAT_JSONL;
use crate::write::listing::{self, ListFormat};
use crate::write::{Buffer, decimal, npy};
use crate::{Ensemble, Selection};
use fearless_simd::dispatch;

/// The rows are in the shards' own files, so only their number is merged.
pub const KIND: Kind = Kind { names: &["list", "sample"], merge: |_, _| Ok(()) };

/// Rows between looks at the clock, which costs as much as a row.
const PATIENCE: u64 = 256;

/// Counting more strings than this takes long enough to be remarked on.
const QUICK_TO_COUNT: u128 = 1 << 36;

struct Listing {
    format: ListFormat,
    has_probabilities: bool,
}

/// Writes whole rows of bits with `write`, which returns how many were set.
#[inline(always)]
fn write_rows(
    found: &Found<'_>,
    piece: &mut Piece<()>,
    mut write: impl FnMut(u128, &[u64], &mut Buffer) -> u64,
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

impl Task for Listing {
    type Tally = ();

    fn empty(&self) {}

    fn add(&self, (): &mut (), (): ()) {}

    fn is_plausible(&self, (): &(), _: u128) -> bool {
        true
    }
}

impl OnProcesses for Listing {
    fn take_drawn(&self, _: u64, drawn: Generator, (): &mut (), output: &mut Buffer) {
        output.push(listing::unindexed(self.format, &drawn, self.has_probabilities));
    }
}

impl OnMachines for Listing {
    fn take(&self, selection: &Selection, found: &Found<'_>, piece: &mut Piece<()>) -> Flow {
        match self.format {
            ListFormat::Index => {
                dispatch!(piece.level, _ => write_rows(found, piece, decimal::write_lines))
            }
            ListFormat::Npy => dispatch!(piece.level, simd => {
                write_rows(found, piece, #[inline(always)] |first, words, out| npy::write_indices(simd, first as u64, words, out))
            }),
            ListFormat::Jsonl if self.has_probabilities => {
                let key = piece.key;
                piece.each_machine(found, PATIENCE, |index, string, (), out| {
                    listing::write_process(
                        index,
                        string,
                        &selection.generator(index, key, string),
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
    /// # use finitary::output::{ListFormat, Output};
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
        self.write_machines(selection, Domain::all_of(selection), format, output)
    }

    /// Writes `count` machines, each drawn uniformly and independently from the selection.
    /// They are those of [`Sampler::topologies`](crate::Sampler::topologies), on any number of threads.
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
        self.write_machines(
            selection,
            Domain::Sample(selection.clone(), Draws { count, seed }),
            format,
            output,
        )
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
                Settings,
                "the format {format} needs an index, which machines past the limits of a shape lack: give {FORMAT_JSONL}";
                FORMAT_JSONL
            );
        }
        self.check_ending(&output, format.ending());
        let job =
            stored::listing(format, Domain::Ensemble(*ensemble, Draws { count, seed }), self.shard);
        let task = Listing { format, has_probabilities: ensemble.alpha.is_some() };
        Ok(self.execute_any(&job, &task, Some((output, Box::new(|_| Vec::new()))))?.count())
    }

    fn write_machines(
        &self,
        selection: &Selection,
        domain: Domain,
        format: ListFormat,
        output: Output<'_>,
    ) -> Result<u128> {
        let job = stored::listing(format, domain, self.shard);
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
                known_rows = Some(self.count_rows(&job, selection)?);
            }
        }
        let task = Listing { format, has_probabilities: selection.dirichlet().is_some() };
        let framing = Box::new(move |rows| listing::header(format, known_rows.unwrap_or(rows)));
        Ok(self.execute(&job, &task, Some((output, framing)))?.count())
    }

    /// An npy header holds the length, and a stream cannot be rewound to it.
    fn count_rows(&self, job: &Job, selection: &Selection) -> Result<u128> {
        let all = 0..job.len();
        if job.domain.draws().is_some() {
            return Ok(job.shard.stripes(&all, all.clone()).map(|s| s.end - s.start).sum());
        }
        if job.len() > QUICK_TO_COUNT {
            self.remark("counting first, for the npy header; a file would start at once");
        }
        let run = self.without_checkpoint();
        Ok(run.execute(job, &Counting(selection.shape), None)?.count())
    }
}
