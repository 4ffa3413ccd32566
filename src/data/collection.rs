//! The series that are being read, with their labels, sets and weights.

use super::batches::{Batch, BatchSender, Stretch};
use super::labels::{Label, Labels};
use super::series::{Series, describe, name_of, renumbered, unless_all_one};
use crate::error::{Result, fail};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::mem::take;
use std::sync::Arc;
use std::sync::mpsc::SyncSender;

/// The number of a series that has no symbol yet.
const UNNUMBERED: usize = usize::MAX;

/// One part of a series. It may be empty.
pub struct Slot {
    /// They are numbers in the order of an `Alphabet`'s names.
    pub symbols: Vec<u8>,
    label: Label,
    /// Few readers need these, so that they take no room otherwise.
    details: Option<Box<Details>>,
}

#[derive(Default)]
struct Details {
    /// The position at which each run of one set begins, and the name of that.
    sets: Vec<(usize, Arc<str>)>,
    rows: Vec<u32>,
}

impl Slot {
    fn new(label: Label) -> Self {
        Self { symbols: Vec::new(), label, details: None }
    }

    fn sets(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        let runs = self.details.as_ref().map_or(&[][..], |details| &details.sets);
        let ends = runs.iter().skip(1).map(|run| run.0).chain([self.symbols.len()]);
        runs.iter().zip(ends).map(|((start, name), end)| (end - start, &**name))
    }
}

/// Symbols go to the current slot.
pub struct Collection {
    pub(super) slots: Vec<Slot>,
    pub(super) current: usize,
    /// The latest slot of each series that rows can return to, by the reader's number for it, and
    /// the current such number. The slots before `first_open` have been cut.
    open: FxHashMap<usize, usize>,
    unit: Option<usize>,
    first_open: usize,
    /// The series that have a symbol.
    given: usize,
    pub len: usize,
    /// The set of the symbols to come, and whether their rows are kept.
    set: Option<Arc<str>>,
    pub keeps_rows: bool,
    /// How many times each series counts that ends from now on. It must end before the next begins.
    pub weight: u64,
    /// The weight of each of the `slots`, up to the last that has one other than 1.
    pub(super) weights: Vec<u64>,
    /// The symbols that weights stand for, beyond the `len` that are held.
    repeated: u64,
    /// What `len` was when the last series ended.
    ended_len: usize,
    /// With this, symbols stay in their slots only until they are passed on.
    sender: Option<BatchSender>,
}

pub fn check_series_count(count: usize) -> Result<()> {
    if count > Series::MAX_PARTS {
        fail!(Data, "the data is past the limit of {} series", Series::MAX_PARTS);
    }
    Ok(())
}

impl Collection {
    pub(super) fn new() -> Self {
        Self {
            slots: vec![Slot::new(Label::new(UNNUMBERED, None, None))],
            current: 0,
            open: FxHashMap::default(),
            unit: None,
            first_open: 0,
            given: 0,
            len: 0,
            set: None,
            keeps_rows: false,
            weight: 1,
            weights: Vec::new(),
            repeated: 0,
            ended_len: 0,
            sender: None,
        }
    }

    pub(super) fn weighted_len(&self) -> usize {
        self.len + self.repeated as usize
    }

    /// How often the symbol of this `number` has come so far.
    pub(super) fn count(&self, number: usize) -> usize {
        let within = |(nth, slot): (usize, &Slot)| {
            let times = self.weights.get(nth).map_or(1, |&times| times as usize);
            times * slot.symbols.iter().filter(|&&symbol| usize::from(symbol) == number).count()
        };
        self.slots.iter().enumerate().map(within).sum::<usize>()
            + self.sender.as_ref().map_or(0, |sender| sender.counts[number])
    }

    #[inline]
    pub(super) fn push(&mut self, line: usize, symbol: u8) {
        if self.keeps_rows || self.set.is_some() {
            self.push_details(line);
        }
        self.slots[self.current].symbols.push(symbol);
        self.len += 1;
    }

    fn push_details(&mut self, line: usize) {
        let Slot { symbols, details, .. } = &mut self.slots[self.current];
        let Details { sets, rows } = &mut **details.get_or_insert_default();
        rows.extend(self.keeps_rows.then_some(line as u32));
        let is_new = |set: &&Arc<str>| sets.last().is_none_or(|last| last.1 != **set);
        if let Some(set) = self.set.as_ref().filter(is_new) {
            sets.push((symbols.len(), set.clone()));
        }
    }

    /// Passes the series on in batches, and keeps none.
    pub fn stream_to(&mut self, sender: SyncSender<Batch>) {
        self.sender = Some(BatchSender::new(sender));
    }

    /// Numbers the current series once it has a symbol, and hands those to the sender, if there is one.
    fn pass_on(&mut self, is_last: bool, is_cut: bool) {
        let Slot { symbols, label, details } = &mut self.slots[self.current];
        if label.series == UNNUMBERED && !symbols.is_empty() {
            label.series = self.given;
            self.given += 1;
        }
        if let Some(sender) = &mut self.sender {
            let latest = Stretch {
                part: 0,
                label: label.clone(),
                weight: self.weight,
                symbols: take(symbols),
                rows: details.take().map(|details| details.rows).unwrap_or_default(),
                is_last,
                is_cut,
            };
            sender.take(self.current, latest);
        }
    }

    #[cold]
    pub(super) fn send(&mut self, names: &[String]) -> Result<()> {
        self.pass_on(false, false);
        self.sender.as_mut().map_or(Ok(()), |sender| sender.send(names))
    }

    /// Ends a stream, and says what it has held. `ordered` has the `names` in their final order.
    pub(super) fn finish_stream(mut self, names: &[String], ordered: &[String]) -> Result<String> {
        self.send(names)?;
        let (first, parts) =
            self.sender.take().map(|sender| (sender.first, sender.weight)).unwrap_or_default();
        let first = first.iter().map(|&symbol| name_of(symbol, names));
        Ok(describe(self.weighted_len(), ordered, first, parts))
    }

    /// Names the current series.
    pub fn name(&mut self, name: Option<&str>, subject: Option<&str>) {
        let label = &mut self.slots[self.current].label;
        *label = Label::new(label.series, name, subject);
    }

    /// Gives the current part a label that it had before, number and all.
    pub fn relabel(&mut self, label: &Label) {
        self.given = self.given.max(label.series + 1);
        self.slots[self.current].label = label.clone();
    }

    /// Sends what follows to the series that the reader has this number for, so that the rows of
    /// several may be mixed. Returns whether it is a new one.
    pub fn switch_to(&mut self, unit: usize) -> Result<bool> {
        if self.unit.replace(unit) == Some(unit) && self.current >= self.first_open {
            return Ok(false);
        }
        self.pass_on(false, false);
        let known = self.open.get(&unit).copied();
        self.current = match known {
            Some(at) if at >= self.first_open => at,
            Some(at) => self.begin(self.slots[at].label.clone())?,
            None => self.begin(Label::new(UNNUMBERED, None, None))?,
        };
        self.open.insert(unit, self.current);
        Ok(known.is_none())
    }

    /// Puts the symbols to come in a set.
    pub fn set_group(&mut self, name: &str) {
        if self.set.as_deref() != Some(name) {
            self.set = Some(name.into());
        }
    }

    fn begin(&mut self, label: Label) -> Result<usize> {
        check_series_count(self.slots.len())?;
        self.slots.push(Slot::new(label));
        Ok(self.slots.len() - 1)
    }

    /// Gives the current series its weight.
    fn weigh(&mut self) -> Result<()> {
        let length = self.len - std::mem::replace(&mut self.ended_len, self.len);
        if self.weight == 1 || length == 0 {
            return Ok(());
        }
        let more = (length as u64).saturating_mul(self.weight - 1);
        if more.saturating_add(self.weighted_len() as u64) > Series::MAX_WEIGHTED_LENGTH {
            fail!(
                Data,
                "the weights take the data past the limit of {} symbols",
                Series::MAX_WEIGHTED_LENGTH
            );
        }
        self.repeated += more;
        if self.sender.is_none() {
            self.weights.resize(self.current, 1);
            self.weights.push(self.weight);
        }
        Ok(())
    }

    /// Ends the current part, unless it is still empty. After a cut the next is of the same series.
    pub(super) fn end(&mut self, is_cut: bool) -> Result<()> {
        self.weigh()?;
        self.pass_on(true, is_cut);
        self.sender.iter().try_for_each(|sender| check_series_count(sender.parts))?;
        let slot = &self.slots[self.current];
        let label = if is_cut { slot.label.clone() } else { Label::new(UNNUMBERED, None, None) };
        if slot.symbols.is_empty() {
            self.slots[self.current].label = label;
        } else {
            self.current = self.begin(label)?;
            self.open.extend(self.unit.map(|unit| (unit, self.current)));
        }
        Ok(())
    }

    /// Cuts every series that rows can return to. The current one must have been cut.
    pub(super) fn cut_all(&mut self) {
        self.first_open = self.slots.len();
    }

    /// Lets no number stand for a series any longer, and the next series count once and have no set.
    pub(super) fn forget_units(&mut self) {
        self.open.clear();
        self.unit = None;
        self.set = None;
        self.weight = 1;
    }

    /// The parts that are not empty, with the symbols of `names` numbered as in `alphabet`.
    pub(super) fn into_series(mut self, names: &[String], alphabet: Vec<String>) -> Result<Series> {
        if self.len == 0 {
            fail!(Data, "the series is empty: give at least one symbol");
        }
        self.pass_on(false, false);
        let number = |name| alphabet.iter().take_while(|&other| other != name).count() as u8;
        let numbers = names.iter().map(number).collect_vec();
        let mut labels = Labels::default().with_sets(self.slots.iter().flat_map(Slot::sets));
        let mut symbols = Vec::with_capacity(self.len);
        let mut ends = Vec::new();
        let mut weights = Vec::new();
        let all = self.slots.into_iter().zip(self.weights.into_iter().chain(std::iter::repeat(1)));
        for (slot, times) in all.filter(|(slot, _)| !slot.symbols.is_empty()) {
            weights.push(times);
            symbols.extend(slot.symbols.into_iter().map(|symbol| renumbered(symbol, &numbers)));
            ends.push(symbols.len());
            labels.each.push(slot.label);
            labels.rows.extend(slot.details.into_iter().flat_map(|details| details.rows));
        }
        if labels.each.iter().zip(0..).all(|(label, nth)| *label == Label::new(nth, None, None)) {
            labels.each = Vec::new();
        }
        if labels.sets.0.last().is_some_and(|run| run.0 < symbols.len()) {
            fail!(Data, "some series are in a set, and others in none");
        }
        if labels.rows.len() < symbols.len() {
            labels.rows = Vec::new();
        }
        let weights = unless_all_one(weights);
        Ok(Series {
            symbols,
            ends,
            alphabet,
            labels,
            weights,
            end: None,
            coding: None,
            pairs: None,
        })
    }
}
