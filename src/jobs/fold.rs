//! A user's own function, run over every machine of a selection.

use super::merge::with_shards;
use super::{Kind, Shards};
use crate::error::{Error, Result, fail};
use crate::jobs::Merged;
use crate::kernel::{Flow, Found};
use crate::machine::Table;
use crate::machine::index::Cursor;
use crate::run::{Domain, Job, OnMachines, Piece, Run, Shard, Task};
use crate::{Selection, Shape, Topology};
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser::Error as _};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{path::Path, sync::OnceLock};

pub const KIND: Kind = Kind { names: &["fold"], merge };

/// The clock is read after each of the first `PATIENCE` machines of a piece, and then about once in
/// `PATIENCE`.
const PATIENCE: u64 = 256;

/// One machine, as a [`Fold`] sees it. Its canonical string is at hand, and costs nothing more.
#[derive(Clone, Copy, Debug)]
pub struct Member<'a> {
    index: u128,
    table: &'a Table,
    /// The table's n·k, which a loop works out once.
    positions: usize,
}

impl<'a> Member<'a> {
    /// The numbers of states and symbols.
    #[inline]
    pub fn shape(self) -> Shape {
        self.table.shape
    }

    /// Its index among the strings of its shape.
    #[inline]
    pub fn index(self) -> u128 {
        self.index
    }

    /// The string: entry q·k + a is the target of state q on symbol a, or -1 for no edge.
    #[inline]
    pub fn entries(self) -> &'a [i8] {
        &self.table.targets[..self.positions]
    }

    /// The same as a value of its own, with a name and measures.
    pub fn topology(self) -> Topology {
        Topology::from_canonical(self.table, self.index)
    }
}

/// A job of your own, for [`Run::fold`].
///
/// `visit` adds one machine to a result, and `join` adds to it the result of later machines.
/// Results begin as `T::default()`. The machines are cut into pieces at places that vary, so
/// joining must be associative, as a sum of integers or a concatenation is, and a sum of floats is
/// not quite. The pieces of one run are joined in the order of their indices. Shards interleave,
/// so for those the order must not matter.
///
/// ```
/// # use finitary::*;
/// let with_a_loop = Fold::new(
///     "loops",
///     1,
///     |total: &mut u64, machine: Member<'_>| *total += u64::from(machine.entries().chunks(2).zip(0..).any(|(row, state)| row.contains(&state))),
///     |total, more| *total += more,
/// );
/// assert_eq!(Run::new().fold(&Selection::new(Shape::new(2, 2)?), &with_a_loop)?, 4);
/// # Ok::<(), Error>(())
/// ```
pub struct Fold<T, V, J> {
    name: String,
    version: u32,
    visit: V,
    join: J,
    finish: Option<Box<Finish<T>>>,
}

type Finish<T> = dyn Fn(&mut T) + Send + Sync;

impl<T, V, J> Fold<T, V, J>
where
    T: Default + Send + Serialize + DeserializeOwned,
    V: Fn(&mut T, Member<'_>) + Sync,
    J: Fn(&mut T, T) + Sync,
{
    /// A checkpoint is taken up only by a job of the same `name` and `version`. So put the job's
    /// parameters in its name, and raise its version whenever its functions or `T` change.
    pub fn new(name: impl Into<String>, version: u32, visit: V, join: J) -> Self {
        Self { name: name.into(), version, visit, join, finish: None }
    }

    /// For a `visit` that gathers machines in batches: this takes the last batch of each piece.
    #[must_use]
    pub fn with_finish(self, finish: impl Fn(&mut T) + Send + Sync + 'static) -> Self {
        Self { finish: Some(Box::new(finish)), ..self }
    }

    fn job(&self, selection: &Selection, shard: Shard) -> Job {
        let settings = vec![
            ("name".into(), format!("{:?}", self.name)),
            ("version".into(), self.version.to_string()),
        ];
        Job { settings, ..Job::new("fold", String::new(), Domain::all_of(selection), shard) }
    }
}

impl<T, V, J> std::fmt::Debug for Fold<T, V, J> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Fold")
            .field("name", &self.name)
            .field("version", &self.version)
            .finish_non_exhaustive()
    }
}

/// A result is stored as CBOR, which unlike bincode can hold whatever serde can describe.
/// The empty one takes no bytes.
struct Stored<T>(Option<T>);

impl<T: Serialize> Serialize for Stored<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut bytes = Vec::new();
        self.0.iter().try_for_each(|value| ciborium::into_writer(value, &mut bytes)).map_err(
            |error| match error {
                ciborium::ser::Error::Value(cause) => S::Error::custom(cause),
                ciborium::ser::Error::Io(cause) => S::Error::custom(cause),
            },
        )?;
        serializer.serialize_bytes(&bytes)
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for Stored<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = Vec::<u8>::deserialize(deserializer)?;
        let value = (!bytes.is_empty()).then(|| ciborium::from_reader(&bytes[..]));
        value.transpose().map(Self).map_err(|error| match error {
            ciborium::de::Error::Semantic(_, cause) => D::Error::custom(cause),
            _ => D::Error::custom("it is damaged"),
        })
    }
}

struct Folding<'a, T, V, J> {
    fold: &'a Fold<T, V, J>,
    /// What the first panic said, and where.
    failure: OnceLock<String>,
}

impl<T, V, J> Folding<'_, T, V, J> {
    fn note_panic(&self, panic: &(dyn std::any::Any + Send), place: &str) {
        let said = panic
            .downcast_ref::<&str>()
            .copied()
            .or(panic.downcast_ref::<String>().map(String::as_str));
        let said = said.map_or(String::new(), |said| format!(": {}", said.replace('\n', " ")));
        self.failure
            .get_or_init(|| format!("the function of {:?} panicked{place}{said}", self.fold.name));
    }
}

impl<T, V, J> Task for Folding<'_, T, V, J>
where
    T: Default + Send + Serialize + DeserializeOwned,
    V: Sync,
    J: Fn(&mut T, T) + Sync,
{
    type Tally = Stored<T>;

    fn is_ordered(&self) -> bool {
        true
    }

    fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |cause| Err(Error::Refused(cause.clone().into())))
    }

    fn finish(&self, tally: &mut Stored<T>) {
        if let (Some(finish), Some(value), None) =
            (&self.fold.finish, &mut tally.0, self.failure.get())
            && let Err(panic) = catch_unwind(AssertUnwindSafe(|| finish(value)))
        {
            self.note_panic(&*panic, "");
        }
    }

    fn empty(&self) -> Stored<T> {
        Stored(None)
    }

    fn add(&self, total: &mut Stored<T>, part: Stored<T>) {
        match (&mut total.0, part.0) {
            (Some(total), Some(part)) => (self.fold.join)(total, part),
            (total @ None, part) => *total = part,
            (Some(_), None) => {}
        }
    }

    fn is_plausible(&self, tally: &Stored<T>, machines: u128) -> bool {
        tally.0.is_some() || machines == 0
    }
}

/// As parameters, the references are known not to overlap, so the loop keeps their values in registers.
#[inline(never)]
fn visit_each<T>(
    found: &Found<'_>,
    visit: &impl Fn(&mut T, Member<'_>),
    total: &mut T,
    cursor: &mut Cursor,
    seen: &mut u64,
    is_due: &dyn Fn() -> bool,
) -> Flow {
    let mut next_look = 0;
    let positions = cursor.shape().positions();
    found.each_word(
        #[inline(always)]
        |first, mut left| {
            while left != 0 {
                let taken = if *seen < PATIENCE { left & left.wrapping_neg() } else { left };
                cursor.each_of(first, taken, |index, table| {
                    visit(total, Member { index, table, positions });
                });
                left ^= taken;
                *seen += u64::from(taken.count_ones());
                if *seen >= next_look {
                    if is_due() {
                        return Flow::Break(cursor.index() + 1);
                    }
                    next_look = if *seen < PATIENCE { 0 } else { *seen + PATIENCE };
                }
            }
            Flow::Continue(())
        },
    )
}

impl<T, V, J> OnMachines for Folding<'_, T, V, J>
where
    T: Default + Send + Serialize + DeserializeOwned,
    V: Fn(&mut T, Member<'_>) + Sync,
    J: Fn(&mut T, T) + Sync,
{
    fn take(&self, selection: &Selection, found: &Found<'_>, piece: &mut Piece<Stored<T>>) -> Flow {
        let Piece { machines, tally, output, cursor, deadline, .. } = piece;
        let is_due = || deadline.is_due(output);
        let visit_all = || {
            let total = tally.0.get_or_insert_default();
            visit_each(found, &self.fold.visit, total, cursor, machines, &is_due)
        };
        catch_unwind(AssertUnwindSafe(visit_all)).unwrap_or_else(|panic| {
            let shape = selection.shape;
            let index = cursor.index();
            self.note_panic(
                &*panic,
                &format!(" at n{}_k{}_id{index}", shape.states(), shape.symbols()),
            );
            Flow::Break(index + 1)
        })
    }
}

fn merge(shards: &Shards<'_>, _: &mut Merged) -> Result<()> {
    fail!(
        Refused,
        "`{}` is a program's own job, which only that program can merge",
        shards.job.whole()
    )
}

impl Run {
    /// Runs a job of your own over the selected machines, as [`Self::count`] counts them: on all
    /// threads, with progress, a checkpoint and shards.
    ///
    /// # Errors
    /// As that. If one of its functions panics, the run ends with an error, and its checkpoint
    /// holds only work that was done whole. A result in a checkpoint may take 64 MiB.
    pub fn fold<T, V, J>(&self, selection: &Selection, fold: &Fold<T, V, J>) -> Result<T>
    where
        T: Default + Send + Serialize + DeserializeOwned,
        V: Fn(&mut T, Member<'_>) + Sync,
        J: Fn(&mut T, T) + Sync,
    {
        let job = fold.job(selection, self.shard);
        let task = Folding { fold, failure: OnceLock::new() };
        Ok(self.execute(&job, &task, None)?.close().0.unwrap_or_default())
    }
}

impl<T, V, J> Fold<T, V, J>
where
    T: Default + Send + Serialize + DeserializeOwned,
    V: Fn(&mut T, Member<'_>) + Sync,
    J: Fn(&mut T, T) + Sync,
{
    /// Joins the results in the checkpoints of all shards of this job, in the order of the shards.
    ///
    /// # Errors
    /// As [`merge`](crate::merge), and if they are of another name or version.
    pub fn merge(&self, checkpoints: &[impl AsRef<Path>], run: &Run) -> Result<T> {
        with_shards(checkpoints, run, |shards| {
            let own = self.job(shards.selection, Shard::WHOLE);
            if shards.job.whole() != own {
                fail!(Data, "these shards are of `{}`, and not of `{own}`", shards.job.whole());
            }
            Ok(shards.sum(&Folding { fold: self, failure: OnceLock::new() })?.0.unwrap_or_default())
        })
    }
}
