//! Turning named values into series of symbols, one value at a time.

use super::batches::{BATCH, Batch, Outlet};
use super::coder::{Coded, Coder, bin};
use super::series::{describe, unless_all_one};
use crate::data::quoting;
use crate::data::symbol::{self, numbered};
use crate::error::{Error, Result, brief, fail};
use crate::machine::MAX_ALPHABET;
use crate::setting::{ALPHABET, CUT, EVENTS, ORDINAL, QUANTILES, READ_AS, SPLIT_AT_MISSING};
use crate::{Coding, Series};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::sync::mpsc::SyncSender;
use unicode_normalization::char::is_combining_mark;

/// A number has endless spellings, and only so many are remembered.
const MOST_SPELLINGS: usize = 1 << 10;

/// More values than this are taken for symbols only if they repeat, or an alphabet names them.
const FEW_SYMBOLS: usize = 16;

pub struct Builder {
    /// What the numbers that come with values count, such as lines.
    pub place: &'static str,
    /// What the user has said to stand for no value.
    pub missing: Vec<String>,
    /// Whether only an empty value stands for none besides, as in data that are not from a file.
    pub is_typed: bool,
    /// Whether missing values at the end of a series are padding, and the first of them so far.
    pub has_padding: bool,
    padding: Option<(usize, String)>,
    /// What the reader would advise, if there turn out to be too many values.
    pub hint: Option<String>,
    pub coder: Option<Coder>,
    is_alphabet_given: bool,
    splits_at_missing: bool,
    /// As given, or in the order met; and where each was first met.
    names: Vec<String>,
    first_met: Vec<usize>,
    spellings: FxHashMap<Box<str>, u8>,
    /// The same for values of one byte, which most are.
    bytes: [Option<u8>; 256],
    /// Some may be empty.
    series: Vec<Vec<u8>>,
    current: usize,
    /// The series that each name stands for now, and the current name.
    open: FxHashMap<Box<str>, usize>,
    name: String,
    len: usize,
    /// The group of each of the `series`, if they have any.
    groups: Vec<String>,
    /// How many times the series count that end from now on.
    weight: u64,
    /// The weight of each of the `series`, up to the last that has one other than 1.
    weights: Vec<u64>,
    /// The symbols that weights stand for, beyond the `len` that are held.
    repeated: u64,
    /// What `len` was when the last series ended.
    ended_len: usize,
    /// With this, symbols stay in `series` only until they are passed on.
    outlet: Option<Outlet>,
}

impl Builder {
    pub fn new(alphabet: Option<&[String]>, splits_at_missing: bool) -> Result<Self> {
        let names = alphabet
            .into_iter()
            .flatten()
            .map(|name| symbol::spelling(name).into_owned())
            .collect_vec();
        if alphabet.is_some()
            && (!(1..=MAX_ALPHABET).contains(&names.len()) || !names.iter().all_unique())
        {
            fail!(
                Argument,
                "an alphabet has 1 to {MAX_ALPHABET} different symbols, unlike {names:?}"
            );
        }
        Ok(Self {
            place: "position",
            missing: Vec::new(),
            is_typed: false,
            has_padding: false,
            padding: None,
            hint: None,
            coder: None,
            is_alphabet_given: alphabet.is_some(),
            splits_at_missing,
            names,
            first_met: Vec::new(),
            spellings: FxHashMap::default(),
            bytes: [None; 256],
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
            outlet: None,
        })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    fn weighted_len(&self) -> usize {
        self.len + self.repeated as usize
    }

    /// Each series from now on counts so many `times`. It must end before the next begins.
    pub fn set_weight(&mut self, times: u64) {
        self.weight = times;
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn is_missing(&self, value: &str) -> bool {
        symbol::is_missing(value, &self.missing, self.is_typed)
    }

    /// How often a symbol has come so far.
    pub fn count(&self, name: &str) -> usize {
        let Some(number) = self.names.iter().position(|known| known == name) else { return 0 };
        let within = |(nth, series): (usize, &Vec<u8>)| {
            let times = self.weights.get(nth).map_or(1, |&times| times as usize);
            times * series.iter().filter(|&&symbol| usize::from(symbol) == number).count()
        };
        self.series.iter().enumerate().map(within).sum::<usize>()
            + self.outlet.as_ref().map_or(0, |outlet| outlet.counts[number])
    }

    #[inline]
    pub fn push(&mut self, at: usize, value: &str) -> Result<()> {
        if self.coder.is_some() { self.push_measured(at, value) } else { self.push_name(at, value) }
    }

    fn push_measured(&mut self, at: usize, value: &str) -> Result<()> {
        if self.is_missing(value) {
            return self.push_missing(at, value);
        }
        self.check_no_padding()?;
        let (place, Some(coder)) = (self.place, &mut self.coder) else { return Ok(()) };
        let Some(number) = coder.measure(value) else {
            fail!(
                Data,
                "{place} {at}: {value:?} is no number, so it cannot be made a symbol; check the column"
            );
        };
        let located = |cause| Error::Data(format!("{place} {at}: {cause}"));
        let Coded { zeros, name } = coder.code(self.current, number).map_err(located)?;
        self.check_room(at, zeros)?;
        let mut names = std::iter::repeat_n("0", zeros).chain(name.as_deref());
        names.try_for_each(|name| self.push_name(at, name))
    }

    /// Refuses at once if so many `more` symbols would pass the limit.
    #[inline]
    fn check_room(&self, at: usize, more: usize) -> Result<()> {
        if more > Series::MAX_LENGTH - self.len {
            fail!(
                Data,
                "{} {at}: the data is past the limit of {} symbols",
                self.place,
                Series::MAX_LENGTH
            );
        }
        Ok(())
    }

    /// What looked like padding was a gap, since a value comes after it.
    #[inline]
    fn check_no_padding(&self) -> Result<()> {
        self.padding.as_ref().map_or(Ok(()), |(at, value)| self.refuse_missing(*at, value))
    }

    /// Cuts the values that were held back for their quantiles, and returns any warning.
    pub fn settle(&mut self) -> Result<Option<String>> {
        let is_due = |coder: &&mut Coder| matches!(coder.coding, Coding::Quantiles(_));
        let Some(coder) = self.coder.as_mut().filter(is_due).filter(|_| self.len > 0) else {
            return Ok(None);
        };
        let warning = coder.settle(&self.weights)?;
        if let Coding::Cuts(cuts) = &coder.coding {
            for (symbols, values) in self.series.iter_mut().zip(std::mem::take(&mut coder.pasts)) {
                *symbols = values.into_iter().map(|value| bin(cuts, value) as u8).collect();
            }
            (self.names, self.first_met) = (numbered(cuts.len() + 1), vec![0; cuts.len() + 1]);
        }
        Ok(warning)
    }

    #[inline]
    fn push_name(&mut self, at: usize, value: &str) -> Result<()> {
        let known = match value.as_bytes() {
            &[byte] => self.bytes[usize::from(byte)],
            _ => self.spellings.get(value).copied(),
        };
        let Some(symbol) = known.map_or_else(|| self.meet(at, value), |symbol| Ok(Some(symbol)))?
        else {
            return self.push_missing(at, value);
        };
        self.check_no_padding()?;
        self.check_room(at, 1)?;
        self.series[self.current].push(symbol);
        self.len += 1;
        if self.len.is_multiple_of(BATCH) { self.send() } else { Ok(()) }
    }

    /// Passes the series on in batches, and keeps none.
    pub fn stream_to(&mut self, sender: SyncSender<Batch>) {
        self.outlet = Some(Outlet::new(sender));
    }

    /// Hands the current series' symbols to the outlet, if there is one.
    fn pass_on(&mut self, is_last: bool) {
        if let Some(outlet) = &mut self.outlet {
            let symbols = &mut self.series[self.current];
            outlet.take(self.current, &self.name, self.weight, symbols, is_last);
        }
    }

    #[cold]
    fn send(&mut self) -> Result<()> {
        self.pass_on(false);
        self.outlet.as_mut().map_or(Ok(()), |outlet| outlet.send(&self.names))
    }

    /// Ends a stream, and says what it has held.
    pub fn finish_stream(mut self) -> Result<String> {
        self.send()?;
        let (first, parts) =
            self.outlet.take().map(|outlet| (outlet.first, outlet.weight)).unwrap_or_default();
        let first = first.iter().map(|&symbol| &self.names[usize::from(symbol)]);
        Ok(describe(self.weighted_len(), &self.alphabet(), first, parts))
    }

    fn alphabet(&self) -> Vec<String> {
        let mut alphabet = self.names.clone();
        if !self.is_alphabet_given {
            symbol::sort(&mut alphabet);
        }
        alphabet
    }

    /// Like [`Self::push`], for a cell of a file. One with escapes is a symbol whatever it says.
    #[inline]
    pub fn push_cell(&mut self, at: usize, cell: &str) -> Result<()> {
        let name = quoting::of_cell(cell);
        if name != cell && self.coder.is_none() && !self.spellings.contains_key(&*name) {
            self.number_of(at, &name)?;
        }
        self.push(at, &name)
    }

    /// The number of a spelling that is new; none if it stands for a missing value.
    #[cold]
    fn meet(&mut self, at: usize, value: &str) -> Result<Option<u8>> {
        let name = symbol::spelling(value);
        if !self.names.iter().any(|known| *known == name) {
            if self.coder.is_none() && self.is_missing(&name) {
                return Ok(None);
            }
            symbol::check_is_text(value, || format!("{} {at}", self.place))?;
        }
        self.number_of(at, value).map(Some)
    }

    /// The number of a value that is a symbol, be it new or not.
    fn number_of(&mut self, at: usize, value: &str) -> Result<u8> {
        let name = symbol::spelling(value);
        let number = self.names.iter().take_while(|known| **known != name).count();
        if number == self.names.len() {
            let place = format!("{} {at}", self.place);
            if self.is_alphabet_given {
                fail!(
                    Data,
                    "{place}: {value:?} is not in the alphabet {}; add it there",
                    self.names.join(",")
                );
            }
            if number == MAX_ALPHABET {
                fail!(
                    Data,
                    "{place}: {value:?} is one distinct value too many: {MAX_ALPHABET} symbols are the limit; {}",
                    self.advice(&name)
                );
            }
            self.names.push(name.into());
            self.first_met.push(at);
        }
        if let &[byte] = value.as_bytes() {
            self.bytes[usize::from(byte)] = Some(number as u8);
        } else if self.spellings.len() < MOST_SPELLINGS {
            self.spellings.insert(value.into(), number as u8);
        }
        Ok(number as u8)
    }

    /// What to do about too many values, of which `next` is the first.
    fn advice(&self, next: &str) -> String {
        let numbers: Option<Vec<f64>> =
            self.names.iter().map(|name| &**name).chain([next]).map(symbol::number).collect();
        match (numbers, &self.hint) {
            _ if self.coder.is_some() => format!("take a smaller {ORDINAL}"),
            (_, Some(hint)) => hint.clone(),
            (Some(numbers), _) if numbers.is_sorted() && self.symbols().is_sorted() => format!(
                "the values only rise, as times and row numbers do: bin event times with {EVENTS}, or choose another column; \
                 measurements take {CUT}, {QUANTILES} or {ORDINAL}"
            ),
            (Some(_), _) => format!(
                "discretize real-valued data with {CUT}, {QUANTILES} or {ORDINAL}, and times of events with {EVENTS}"
            ),
            (None, _) => format!("check the column and {READ_AS}, or join rare values into one"),
        }
    }

    pub fn push_missing(&mut self, at: usize, value: &str) -> Result<()> {
        if self.splits_at_missing {
            return self.end();
        } else if self.has_padding {
            self.padding.get_or_insert_with(|| (at, value.into()));
            return Ok(());
        }
        self.refuse_missing(at, value)
    }

    #[cold]
    fn refuse_missing(&self, at: usize, value: &str) -> Result<()> {
        let or_name_it = if value.is_empty() || !self.missing.is_empty() {
            ""
        } else {
            ", or name it in the alphabet"
        };
        fail!(
            Data,
            "{} {at}: a value is missing ({value:?}); fill it in, cut the series there with {SPLIT_AT_MISSING}{or_name_it}",
            self.place
        );
    }

    /// Each character of `run` but spaces, with its accents. Returns their number.
    pub fn push_characters(&mut self, at: usize, run: &str) -> Result<usize> {
        // A run may be spelled like a missing value, if its letters are symbols.
        let is_known = |c: char| self.names.iter().any(|name| name.starts_with(c));
        if run.len() != 1
            && self.is_missing(run)
            && !run.chars().next().is_some_and(is_known)
            && self.len > 0
            || run.is_empty()
        {
            return self.push_missing(at, run).map(|()| 1);
        }
        let (run, mut length) = (symbol::composed(run), 0);
        let mut rest = run.trim_start();
        while let Some(first) = rest.chars().next() {
            let after = rest[first.len_utf8()..]
                .trim_start_matches(|c: char| !c.is_ascii() && is_combining_mark(c));
            self.push(at, &rest[..rest.len() - after.len()])?;
            (rest, length) = (after.trim_start(), length + 1);
        }
        Ok(length)
    }

    /// One whole series.
    pub fn push_series<S: AsRef<str>>(
        &mut self,
        values: impl IntoIterator<Item = S>,
    ) -> Result<()> {
        self.place = "position";
        let nth = self.series.len() - 1;
        let in_series = |error: Error| {
            if nth == 0 {
                error
            } else {
                Error::Data(brief(format_args!("after {nth} series, {error}")))
            }
        };
        values
            .into_iter()
            .enumerate()
            .try_for_each(|(at, value)| self.push(at, value.as_ref()))
            .map_err(in_series)?;
        self.end()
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

    pub fn check_parts(parts: usize) -> Result<()> {
        if parts > Series::MAX_PARTS {
            fail!(Data, "the data is past the limit of {} series", Series::MAX_PARTS);
        }
        Ok(())
    }

    fn begin(&mut self) -> Result<usize> {
        Self::check_parts(self.series.len())?;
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
        if self.outlet.is_none() {
            self.weights.resize(self.current, 1);
            self.weights.push(self.weight);
        }
        Ok(())
    }

    /// Ends the current series, unless it is still empty.
    pub fn end(&mut self) -> Result<()> {
        self.weigh()?;
        self.padding = None;
        self.coder.iter_mut().for_each(|coder| coder.end(self.current));
        self.pass_on(true);
        self.outlet.iter().try_for_each(|outlet| Self::check_parts(outlet.series))?;
        if !self.series[self.current].is_empty() {
            self.current = self.begin()?;
            if let Some(at) = self.open.get_mut(self.name.as_str()) {
                *at = self.current;
            }
        }
        Ok(())
    }

    /// Ends every series.
    pub fn end_all(&mut self) -> Result<()> {
        self.open.clear();
        self.end()?;
        self.name.clear();
        self.weight = 1;
        Ok(())
    }

    fn symbols(&self) -> impl Iterator<Item = u8> {
        self.series.iter().flatten().copied()
    }

    pub fn finish(self) -> Result<Series> {
        if let [.., last] = &self.names[..]
            && self.names.len() > FEW_SYMBOLS.max(self.weighted_len() / 2)
            && !self.is_alphabet_given
            && self.coder.is_none()
        {
            fail!(
                Data,
                "{} of the {} values differ, which is too many for symbols; {}",
                self.names.len(),
                self.len,
                self.advice(last)
            );
        }
        self.series()
    }

    /// The same, however seldom the values repeat.
    pub fn series(self) -> Result<Series> {
        if self.len == 0 {
            fail!(Data, "the series is empty: give at least one symbol");
        }
        let alphabet = self.alphabet();
        let groups =
            self.groups.into_iter().zip(&self.series).filter(|(_, series)| !series.is_empty());
        let groups = groups.map(|(group, _)| group).collect();
        let numbers = self
            .names
            .iter()
            .map(|name| alphabet.iter().take_while(|other| *other != name).count() as u8)
            .collect_vec();
        let (mut symbols, mut ends, mut weights) =
            (Vec::with_capacity(self.len), Vec::new(), Vec::new());
        let all = self.series.into_iter().zip(self.weights.into_iter().chain(std::iter::repeat(1)));
        for (series, times) in all.filter(|(series, _)| !series.is_empty()) {
            weights.push(times);
            symbols.extend(series.into_iter().map(|symbol| numbers[usize::from(symbol)]));
            ends.push(symbols.len());
        }
        Ok(Series {
            symbols,
            ends,
            alphabet,
            groups,
            weights: unless_all_one(weights),
            end: None,
            coding: self.coder.map(|coder| coder.coding),
        })
    }

    /// One word among numbers is a unit, a total or a slip, and no symbol.
    pub fn check_no_stray_word(&self) -> Result<()> {
        if let Ok(word) =
            self.names.iter().positions(|name| symbol::number(name).is_none()).exactly_one()
            && !self.is_alphabet_given
            && self.len > 1
            && self.count(&self.names[word]) == 1
        {
            let (place, at, word) = (self.place, self.first_met[word], &self.names[word]);
            fail!(
                Data,
                "{place} {at}: {word:?} is the only value that is no number; remove it, or name it in {ALPHABET}"
            );
        }
        Ok(())
    }
}

impl Series {
    /// From the name of each symbol in turn. Numbers are compared by value, so `1.0` is `1`.
    /// Symbols are numbered as in `alphabet`, or else in sorted order.
    ///
    /// # Errors
    /// If there is no value, one is missing or not in `alphabet`, or they pass a limit.
    pub fn new<S: AsRef<str>>(values: &[S], alphabet: Option<&[String]>) -> Result<Self> {
        Self::several(&[values], alphabet)
    }

    /// Like [`Self::new`], for several series from one process, such as trials.
    ///
    /// # Errors
    /// As [`Self::new`].
    pub fn several<S: AsRef<str>>(
        series: &[impl AsRef<[S]>],
        alphabet: Option<&[String]>,
    ) -> Result<Self> {
        let mut builder = Builder::new(alphabet, false)?;
        series.iter().try_for_each(|values| builder.push_series(values.as_ref()))?;
        builder.finish()
    }
}
