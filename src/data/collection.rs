//! The series that are being read, with their names, groups and weights.

use super::batches::{Batch, BatchSender};
use super::series::{Series, describe, name_of, renumbered, unless_all_one};
use crate::error::{Result, fail};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::sync::mpsc::SyncSender;

/// Symbols go to the current series. They are numbers in the order of an `Alphabet`'s names.
pub struct Collection {
    /// Some may be empty.
    pub(super) series: Vec<Vec<u8>>,
    pub(super) current: usize,
    /// The series that each name stands for now, and the current name.
    open: FxHashMap<Box<str>, usize>,
    name: String,
    pub len: usize,
    /// The group of each of the `series`, if they have any.
    groups: Vec<String>,
    /// How many times each series counts that ends from now on. It must end before the next begins.
    pub weight: u64,
    /// The weight of each of the `series`, up to the last that has one other than 1.
    pub(super) weights: Vec<u64>,
    /// The symbols that weights stand for, beyond the `len` that are held.
    repeated: u64,
    /// What `len` was when the last series ended.
    ended_len: usize,
    /// With this, symbols stay in `series` only until they are passed on.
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
            series: vec![Vec::new()],
            current: 0,
            open: FxHashMap::default(),
            name: String::new(),
            len: 0,
            groups: Vec::new(),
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
        let within = |(nth, series): (usize, &Vec<u8>)| {
            let times = self.weights.get(nth).map_or(1, |&times| times as usize);
            times * series.iter().filter(|&&symbol| usize::from(symbol) == number).count()
        };
        self.series.iter().enumerate().map(within).sum::<usize>()
            + self.sender.as_ref().map_or(0, |sender| sender.counts[number])
    }

    #[inline]
    pub(super) fn push(&mut self, symbol: u8) {
        self.series[self.current].push(symbol);
        self.len += 1;
    }

    /// Passes the series on in batches, and keeps none.
    pub fn stream_to(&mut self, sender: SyncSender<Batch>) {
        self.sender = Some(BatchSender::new(sender));
    }

    /// Hands the current series' symbols to the sender, if there is one.
    fn pass_on(&mut self, is_last: bool) {
        if let Some(sender) = &mut self.sender {
            let symbols = &mut self.series[self.current];
            sender.take(self.current, &self.name, self.weight, symbols, is_last);
        }
    }

    #[cold]
    pub(super) fn send(&mut self, names: &[String]) -> Result<()> {
        self.pass_on(false);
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

    /// Sends what follows to the series of this name, so that the rows of several may be mixed.
    pub fn switch_to(&mut self, name: &str) -> Result<()> {
        self.pass_on(false);
        self.current = match self.open.get(name) {
            Some(&at) => at,
            None => self.begin()?,
        };
        if !self.open.contains_key(name) {
            self.open.insert(name.into(), self.current);
        }
        self.name.replace_range(.., name);
        Ok(())
    }

    /// The group of the current series, if the series have any.
    pub fn group(&self) -> Option<&str> {
        self.groups.get(self.current).map(String::as_str)
    }

    /// Puts the current series in a group, and those that follow it.
    pub fn set_group(&mut self, name: &str) {
        self.groups.resize(self.series.len(), String::new());
        self.groups[self.current].replace_range(.., name);
    }

    fn begin(&mut self) -> Result<usize> {
        check_series_count(self.series.len())?;
        self.groups.extend(self.group().map(String::from));
        self.series.push(Vec::new());
        Ok(self.series.len() - 1)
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

    /// Ends the current series, unless it is still empty.
    pub(super) fn end(&mut self) -> Result<()> {
        self.weigh()?;
        self.pass_on(true);
        self.sender.iter().try_for_each(|sender| check_series_count(sender.series))?;
        if !self.series[self.current].is_empty() {
            self.current = self.begin()?;
            if let Some(at) = self.open.get_mut(self.name.as_str()) {
                *at = self.current;
            }
        }
        Ok(())
    }

    /// Lets no name stand for a series any longer, and the next series count once.
    pub(super) fn forget_names(&mut self) {
        self.open.clear();
        self.name.clear();
        self.weight = 1;
    }

    /// The series that are not empty, with the symbols of `names` numbered as in `alphabet`.
    pub(super) fn into_series(self, names: &[String], alphabet: Vec<String>) -> Result<Series> {
        if self.len == 0 {
            fail!(Data, "the series is empty: give at least one symbol");
        }
        let groups =
            self.groups.into_iter().zip(&self.series).filter(|(_, series)| !series.is_empty());
        let groups = groups.map(|(group, _)| group).collect();
        let number = |name| alphabet.iter().take_while(|&other| other != name).count() as u8;
        let numbers = names.iter().map(number).collect_vec();
        let mut symbols = Vec::with_capacity(self.len);
        let mut ends = Vec::new();
        let mut weights = Vec::new();
        let all = self.series.into_iter().zip(self.weights.into_iter().chain(std::iter::repeat(1)));
        for (series, times) in all.filter(|(series, _)| !series.is_empty()) {
            weights.push(times);
            symbols.extend(series.into_iter().map(|symbol| renumbered(symbol, &numbers)));
            ends.push(symbols.len());
        }
        let weights = unless_all_one(weights);
        Ok(Series { symbols, ends, alphabet, groups, weights, end: None, coding: None })
    }
}
