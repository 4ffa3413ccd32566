//! Turning named values into symbols, one value at a time.

use super::alphabet::Alphabet;
use super::batches::BATCH;
use super::coder::{Coded, Coder, bin};
use super::collection::Collection;
use super::symbol::{self, numbered};
use super::{Series, quoting};
use crate::data::Coding;
use crate::error::{Location, Result, fail};
use crate::machine::MAX_ALPHABET;
use crate::message::{Message, message};
use crate::setting::{
    ALPHABET, AS_IS, CUT, DECIMAL_COMMA, DECIMAL_POINT, EVENTS, ORDINAL, QUANTILES, READ_AS,
    SPLIT_AT_MISSING,
};

use unicode_normalization::char::is_combining_mark;

/// More values than this are taken for symbols only if they repeat, or an alphabet names them.
const FEW_SYMBOLS: usize = 16;

pub struct Builder {
    /// What the numbers that come with values count, such as lines.
    pub location: fn(usize) -> Location,
    /// What the user has said to stand for no value.
    pub missing: Vec<String>,
    /// Whether only an empty value stands for none besides, as in data that are not from a file.
    pub is_typed: bool,
    /// Whether missing values at the end of a series are padding, and the first of them so far.
    pub has_padding: bool,
    padding: Option<(usize, String)>,
    /// How many such values there are so far.
    padded: usize,
    /// Whether a missing value is kept as such, unless it cuts the series.
    pub keeps_missing: bool,
    /// What the reader would advise, if there turn out to be too many values.
    pub hint: Option<Message>,
    pub coder: Option<Coder>,
    /// Whether the user has said that the data are meant as they stand.
    pub is_as_is: bool,
    /// Whether a symbol was written with escapes, which shows that each is meant as it stands.
    pub(super) has_escapes: bool,
    /// Whether symbols came from runs of characters.
    pub(super) has_runs: bool,
    splits_at_missing: bool,
    pub alphabet: Alphabet,
    pub collection: Collection,
}

impl Builder {
    pub fn new(alphabet: Option<&[String]>, splits_at_missing: bool) -> Result<Self> {
        Ok(Self {
            location: Location::Position,
            missing: Vec::new(),
            is_typed: false,
            has_padding: false,
            padding: None,
            padded: 0,
            keeps_missing: false,
            hint: None,
            coder: None,
            is_as_is: false,
            has_escapes: false,
            has_runs: false,
            splits_at_missing,
            alphabet: Alphabet::new(alphabet)?,
            collection: Collection::new(),
        })
    }

    pub fn len(&self) -> usize {
        self.collection.len
    }

    pub fn names(&self) -> &[String] {
        &self.alphabet.names
    }

    pub(super) fn locate(&self, at: usize) -> Location {
        (self.location)(at)
    }

    pub fn is_missing(&self, value: &str) -> bool {
        symbol::is_missing(value, &self.missing, self.is_typed)
    }

    /// How often a symbol has come so far.
    pub fn count(&self, name: &str) -> usize {
        self.alphabet.number_of(name).map_or(0, |number| self.collection.count(number))
    }

    #[inline]
    pub fn push(&mut self, at: usize, value: &str) -> Result<()> {
        if self.coder.is_some() { self.push_measured(at, value) } else { self.push_name(at, value) }
    }

    fn push_measured(&mut self, at: usize, value: &str) -> Result<()> {
        if self.is_missing(value) {
            return self.push_missing(at, value);
        }
        self.end_padding()?;
        let location = self.locate(at);
        let Some(coder) = &self.coder else { return Ok(()) };
        let Some(number) = coder.measure(value) else {
            let cure = match value.contains(',') {
                true => {
                    message!("if it is one, give {DECIMAL_COMMA} or {DECIMAL_POINT}"; DECIMAL_COMMA, DECIMAL_POINT)
                }
                false => "check the column".into(),
            };
            fail!(at location, "{value:?} is no number like the others, so it cannot be made a symbol; {cure}"; cure);
        };
        self.push_coded(at, number)
    }

    fn push_coded(&mut self, at: usize, number: f64) -> Result<()> {
        let location = self.locate(at);
        let Some(coder) = &mut self.coder else { return self.push_number(at, Series::MISSING) };
        let Coded { zeros, name } =
            coder.code(self.collection.current, number).map_err(|error| error.at(location))?;
        self.check_room(at, zeros)?;
        let mut names = std::iter::repeat_n("0", zeros).chain(name.as_deref());
        names.try_for_each(|name| match name {
            "" => self.push_number(at, Series::MISSING),
            name => self.push_name(at, name),
        })
    }

    /// Refuses at once if `more` symbols would pass the limit.
    #[inline]
    pub fn check_room(&self, at: usize, more: usize) -> Result<()> {
        if more > Series::MAX_LENGTH - self.len() {
            fail!(at self.locate(at), "the data is past the limit of {} symbols", Series::MAX_LENGTH);
        }
        Ok(())
    }

    /// What looked like padding was a gap, since a value comes after it.
    #[inline]
    fn end_padding(&mut self) -> Result<()> {
        let Some((at, value)) = self.padding.take() else { return Ok(()) };
        (0..std::mem::take(&mut self.padded)).try_for_each(|_| self.push_gap(at, &value))
    }

    /// Cuts the values that were held back for their quantiles, and returns any warning.
    pub fn settle(&mut self) -> Result<Option<Message>> {
        let Self { coder, collection, alphabet, .. } = self;
        let is_due = |coder: &&mut Coder| matches!(coder.coding, Coding::Quantiles(_));
        let Some(coder) = coder.as_mut().filter(is_due).filter(|_| collection.len > 0) else {
            return Ok(None);
        };
        let warning = coder.settle(&collection.weights)?;
        if let Coding::Cuts(cuts) = &coder.coding {
            let symbol_of =
                |value: f64| if value.is_nan() { Series::MISSING } else { bin(cuts, value) as u8 };
            let values = std::mem::take(&mut coder.pasts);
            for (slot, values) in collection.slots.iter_mut().zip(values) {
                slot.symbols = values.into_iter().map(symbol_of).collect();
            }
            alphabet.names = numbered(cuts.len() + 1);
            alphabet.first_met = alphabet.names.iter().map(|name| (0, name.clone())).collect();
        }
        Ok(warning)
    }

    #[inline]
    fn push_name(&mut self, at: usize, value: &str) -> Result<()> {
        let known = self.alphabet.remembered(value);
        let Some(symbol) = known.map_or_else(|| self.meet(at, value), |symbol| Ok(Some(symbol)))?
        else {
            return self.push_missing(at, value);
        };
        self.end_padding()?;
        self.push_number(at, symbol)
    }

    #[inline]
    fn push_number(&mut self, at: usize, symbol: u8) -> Result<()> {
        self.check_room(at, 1)?;
        self.collection.push(at, symbol);
        if self.len().is_multiple_of(BATCH) {
            self.collection.send(&self.alphabet.names)
        } else {
            Ok(())
        }
    }

    /// Like [`Self::push`], for a cell of a file. One with escapes is a symbol whatever it says.
    #[inline]
    pub fn push_cell(&mut self, at: usize, cell: &str) -> Result<()> {
        let name = quoting::of_cell(cell);
        if name != cell && self.coder.is_none() && self.alphabet.remembered(&name).is_none() {
            self.has_escapes |= cell.starts_with("$'");
            self.number_of(at, &name)?;
        }
        self.push(at, &name)
    }

    /// The number of a spelling that is new; none if it stands for a missing value.
    #[cold]
    fn meet(&mut self, at: usize, value: &str) -> Result<Option<u8>> {
        let name = symbol::spelling(value);
        if self.alphabet.number_of(&name).is_none() {
            if self.coder.is_none() && self.is_missing(&name) {
                return Ok(None);
            }
            symbol::check_is_text(value).map_err(|error| error.at(self.locate(at)))?;
        }
        self.number_of(at, value).map(Some)
    }

    /// The number of a value that is a symbol, be it new or not.
    fn number_of(&mut self, at: usize, value: &str) -> Result<u8> {
        if let Some(twin) = self.alphabet.twin_of(value) {
            if !self.is_as_is && !self.has_escapes {
                fail!(
                    at self.locate(at),
                    "{twin:?} and {value:?} may be two codes or one number; give {AS_IS} for codes, or name each number once in {ALPHABET}";
                    AS_IS, ALPHABET
                );
            }
            self.alphabet.take_as_codes();
        }
        if let Some(number) = self.alphabet.add(value, at) {
            return Ok(number);
        }
        if self.alphabet.is_given {
            let names = self.names().join(",");
            fail!(at self.locate(at), "{value:?} is not in the alphabet {names}; add it there");
        }
        let advice = self.advice(&symbol::spelling(value));
        fail!(
            at self.locate(at),
            "{value:?} is one distinct value too many: {MAX_ALPHABET} symbols are the limit; {advice}";
            advice
        );
    }

    /// What to do about too many values, of which `next` is the first.
    fn advice(&self, next: &str) -> Message {
        let numbers: Option<Vec<f64>> =
            self.names().iter().map(|name| &**name).chain([next]).map(symbol::number).collect();
        match (numbers, &self.hint) {
            _ if self.coder.is_some() => message!("take a smaller {ORDINAL}"; ORDINAL),
            (_, Some(hint)) => hint.clone(),
            (Some(numbers), _)
                if numbers.is_sorted()
                    && self.collection.slots.iter().flat_map(|slot| &slot.symbols).is_sorted() =>
            {
                message!(
                    "the values only rise, as times and row numbers do: bin event times with {EVENTS}, or choose another column; \
                     measurements take {CUT}, {QUANTILES} or {ORDINAL}";
                    EVENTS, CUT, QUANTILES, ORDINAL
                )
            }
            (Some(_), _) => message!(
                "discretize real-valued data with {CUT}, {QUANTILES} or {ORDINAL}, and times of events with {EVENTS}";
                CUT, QUANTILES, ORDINAL, EVENTS
            ),
            (None, _) => message!(
                "check the column and {READ_AS}, or join rare values into one";
                READ_AS
            ),
        }
    }

    pub fn push_missing(&mut self, at: usize, value: &str) -> Result<()> {
        if self.splits_at_missing {
            return self.end_part(true);
        } else if self.has_padding {
            self.padding.get_or_insert_with(|| (at, value.into()));
            self.padded += 1;
            return Ok(());
        }
        self.push_gap(at, value)
    }

    /// A missing time is no step, so it cannot be kept.
    #[cold]
    fn push_gap(&mut self, at: usize, value: &str) -> Result<()> {
        let has_times =
            self.coder.as_ref().is_some_and(|it| matches!(it.coding, Coding::Events(_)));
        if self.keeps_missing && !has_times {
            return self.push_coded(at, f64::NAN);
        }
        self.refuse_missing(at, value)
    }

    #[cold]
    pub fn refuse_missing(&self, at: usize, value: &str) -> Result<()> {
        let is_nameable = !value.is_empty() && self.missing.is_empty();
        let or_name_it = if is_nameable { ", or name it in the alphabet" } else { "" };
        fail!(
            at self.locate(at),
            "a value is missing ({value:?}); fill it in, cut the series there with {SPLIT_AT_MISSING}{or_name_it}";
            SPLIT_AT_MISSING
        );
    }

    /// Each character of `run` but spaces, with its accents. Returns their number.
    pub fn push_characters(&mut self, at: usize, run: &str) -> Result<usize> {
        // A run may be spelled like a missing value, if its letters are symbols.
        let is_known = |c: char| self.names().iter().any(|name| name.starts_with(c));
        if run.len() != 1
            && self.is_missing(run)
            && !run.chars().next().is_some_and(is_known)
            && self.len() > 0
            || run.is_empty()
        {
            return self.push_missing(at, run).map(|()| 1);
        }
        self.has_runs = true;
        let run = symbol::composed(run);
        let mut length = 0;
        let mut rest = run.trim_start();
        while let Some(first) = rest.chars().next() {
            let after = rest[first.len_utf8()..]
                .trim_start_matches(|c: char| !c.is_ascii() && is_combining_mark(c));
            self.push(at, &rest[..rest.len() - after.len()])?;
            (rest, length) = (after.trim_start(), length + 1);
        }
        Ok(length)
    }

    /// One whole series, with the length and the name of each run that is in one of the `sets`.
    pub fn push_series<S: AsRef<str>>(
        &mut self,
        values: impl IntoIterator<Item = S>,
        sets: &[(usize, &str)],
    ) -> Result<()> {
        self.location = Location::Position;
        let nth = self.collection.slots.len() - 1;
        let mut sets = sets.iter().flat_map(|&(length, set)| std::iter::repeat_n(set, length));
        for (at, value) in values.into_iter().enumerate() {
            sets.next().inspect(|set| self.collection.set_group(set));
            self.push(at, value.as_ref()).map_err(|error| error.in_series(nth))?;
        }
        self.end()
    }

    /// Ends the current series, unless it is still empty.
    pub fn end(&mut self) -> Result<()> {
        self.end_part(false)
    }

    /// After a cut, the same series goes on in another part.
    fn end_part(&mut self, is_cut: bool) -> Result<()> {
        self.padding = None;
        self.padded = 0;
        self.coder.iter_mut().for_each(|coder| coder.end(self.collection.current));
        self.collection.end(is_cut)
    }

    /// Cuts every series that later rows may belong to.
    pub fn cut_all(&mut self) -> Result<()> {
        self.end_part(true).map(|()| self.collection.cut_all())
    }

    /// Ends every series.
    pub fn end_all(&mut self) -> Result<()> {
        self.end()?;
        self.collection.forget_units();
        Ok(())
    }

    /// Ends a stream, and says what it has held.
    pub fn finish_stream(self) -> Result<String> {
        self.collection.finish_stream(&self.alphabet.names, &self.alphabet.ordered())
    }

    pub fn finish(self) -> Result<Series> {
        if let [.., last] = self.names()
            && self.names().len() > FEW_SYMBOLS.max(self.collection.weighted_len() / 2)
            && !self.alphabet.is_given
            && self.coder.is_none()
        {
            let advice = self.advice(last);
            fail!(
                Data,
                "{} of the {} values differ, which is too many for symbols; {advice}",
                self.names().len(),
                self.len();
                advice
            );
        }
        self.series()
    }

    /// The same, however seldom the values repeat.
    pub fn series(self) -> Result<Series> {
        let series = self.collection.into_series(&self.alphabet.names, self.alphabet.ordered())?;
        Ok(Series { coding: self.coder.map(|coder| coder.coding), ..series })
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
        series.iter().try_for_each(|values| builder.push_series(values.as_ref(), &[]))?;
        builder.finish()
    }
}
