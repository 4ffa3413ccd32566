//! Series that end, such as cases, songs and visits.
//!
//! A further symbol marks each end. The series are then one process that begins anew after that
//! symbol, so inference takes them end to end.

use super::batches::{Batch, Stretch};
use super::series::renumbered;
use crate::Series;
use crate::data::symbol;
use crate::error::{Error, Result, error, fail};
use crate::machine::MAX_ALPHABET;
use crate::random::Stream;
use crate::setting::END;
use itertools::Itertools;
use std::borrow::Cow;
use std::collections::BTreeMap;

fn checked(name: &str) -> Result<String> {
    let name = symbol::spelling(name).into_owned();
    if symbol::is_missing(&name, &[], false) {
        fail!(
            Settings,
            "{END} needs the name of a symbol, and {name:?} stands for no value";
            END
        );
    }
    symbol::check_is_text(&name).map_err(|error| error!(Data, "{END}: {error}"; END, error))?;
    Ok(name)
}

fn taken(name: &str) -> Error {
    error!(
        Data,
        "the data already have the symbol {name:?}; give {END} a name that they lack";
        END
    )
}

impl Series {
    /// Puts a symbol of this name at the end of each series. A model that is inferred from them
    /// then tells when a series stops, and [simulates](crate::Process::simulate_series) whole ones.
    ///
    /// # Errors
    /// If the data have that symbol already, or it takes them past a limit.
    pub fn with_end(self, name: &str) -> Result<Self> {
        let name = checked(name)?;
        let end = self.alphabet.iter().take_while(|known| **known != name).count();
        if self.symbols.contains(&(end as u8)) {
            return Err(taken(&name));
        }
        // The series will be joined, and then each copy takes its room.
        let len = self.length() + self.count();
        if end == MAX_ALPHABET || len > Self::MAX_LENGTH {
            fail!(
                Data,
                "{END} takes the data past the limit of {} different symbols, or of {} in all, weights included",
                MAX_ALPHABET, Self::MAX_LENGTH; END
            );
        }
        // Sorted symbols stay so, as they will be when a saved model is read.
        let mut sorted = self.alphabet.clone();
        symbol::sort(&mut sorted);
        let mut alphabet = self.alphabet.iter().chain([&name]).unique().cloned().collect_vec();
        if sorted == self.alphabet {
            symbol::sort(&mut alphabet);
        }
        let number =
            |name: &String| alphabet.iter().take_while(|other| *other != name).count() as u8;
        let numbers = self.alphabet.iter().map(number).collect_vec();
        let end = number(&name);
        let symbols = self
            .parts()
            .flat_map(|part| part.iter().map(|&a| renumbered(a, &numbers)).chain([end]));
        let ends = (1..).zip(&self.ends).map(|(added, end)| end + added).collect();
        Ok(Self { symbols: symbols.collect(), ends, alphabet, end: Some(end), ..self })
    }

    /// What an inference works on. Series that end become one, shuffled so that the order of a
    /// file does not pass for memory.
    pub(crate) fn joined(&self) -> Cow<'_, Self> {
        if self.end.is_none() || self.count() == 1 {
            return Cow::Borrowed(self);
        }
        let mut parts = self.copies().collect_vec();
        Stream::new(0, 3).shuffle(&mut parts);
        // Nothing shows where the very last edge leads, so it should be one that others take too.
        let closing = |part: &[u8]| part[part.len() - 2];
        let counts = parts.iter().map(|part| closing(part)).counts();
        let last = parts.len() - 1;
        let usual = parts.iter().position_max_by_key(|part| counts[&closing(part)]);
        parts.swap(usual.unwrap_or(last), last);
        Cow::Owned(Self { ends: vec![self.length()], ..self.with_parts(parts) })
    }
}

/// [`Series::with_end`] for a stream. The end is symbol 0 there, since the others may grow in number.
pub struct Ending {
    names: Vec<String>,
    /// The series that have not ended, with their names.
    open: BTreeMap<usize, Option<String>>,
}

impl Ending {
    pub fn new(name: &str) -> Result<Self> {
        Ok(Self { names: vec![checked(name)?], open: BTreeMap::new() })
    }

    pub fn mark(&mut self, Batch { names, mut stretches }: Batch) -> Result<Batch> {
        let same = names.iter().position(|name| *name == self.names[0]);
        for Stretch { series, name, symbols, is_last, .. } in &mut stretches {
            if same.is_some_and(|same| symbols.contains(&(same as u8))) {
                return Err(taken(&self.names[0]));
            }
            symbols.iter_mut().for_each(|symbol| *symbol = symbol.saturating_add(1));
            self.open.insert(*series, name.clone());
            if *is_last {
                symbols.push(0);
                self.open.remove(series);
            }
        }
        self.names.splice(1.., names);
        Ok(Batch { names: self.names.clone(), stretches })
    }

    /// The ends of the series that were open when the stream stopped.
    pub fn rest(self) -> Batch {
        // A series with a weight has ended with its row.
        let end =
            |(series, name)| Stretch { series, name, weight: 1, symbols: vec![0], is_last: true };
        Batch { names: self.names, stretches: self.open.into_iter().map(end).collect() }
    }
}
