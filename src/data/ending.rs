//! Series that end, such as cases, songs and visits.
//!
//! A further symbol marks each end. The series are then one process that begins anew after that
//! symbol, so inference takes them end to end.

use super::batches::{Batch, Stretch};
use super::labels::{Owners, numbers_of};
use super::series::renumbered;
use crate::Series;
use crate::data::symbol;
use crate::error::{Error, Result, error, fail};
use crate::machine::MAX_ALPHABET;
use crate::random::Stream;
use crate::setting::{END, INPUT};
use itertools::Itertools;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::iter::repeat;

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
        if self.pairs.is_some() {
            fail!(Settings, "an end has no input, so {END} cannot go with {INPUT}"; END, INPUT);
        }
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
        // An end has the set and the row of the symbol before it.
        let mut labels = self.labels.clone();
        labels.sets = Owners::default();
        labels.rows.clear();
        for places in (0..self.ends.len()).map(|nth| self.places(nth)) {
            let own = &self.labels;
            let last = places.end - 1..places.end;
            for places in [places, last] {
                labels.rows.extend(own.rows.get(places.clone()).unwrap_or_default());
                own.sets.within(places).for_each(|(length, set)| labels.sets.push(length, set));
            }
        }
        Ok(Self { symbols: symbols.collect(), ends, alphabet, labels, end: Some(end), ..self })
    }

    /// What an inference works on. Series that end become one, shuffled so that the order of a
    /// file does not pass for memory.
    pub(crate) fn joined(&self) -> Cow<'_, Self> {
        if self.end.is_none() || self.count() == 1 {
            return Cow::Borrowed(self);
        }
        let subjects = self.subject_numbers().into_iter().zip(self.weighted());
        let copies = subjects.flat_map(|(subject, (_, times))| repeat(subject).zip(0..times));
        let mut parts = self.copies().zip(numbers_of(copies)).collect_vec();
        Stream::new(0, 3).shuffle(&mut parts);
        // Nothing shows where the very last edge leads, so it should be one that others take too.
        let closing = |(part, _): &(&[u8], usize)| part[part.len() - 2];
        let counts = parts.iter().map(closing).counts();
        let last = parts.len() - 1;
        let usual = parts.iter().position_max_by_key(|part| counts[&closing(part)]);
        parts.swap(usual.unwrap_or(last), last);
        let mut one = self.with_parts(parts.iter().map(|&(part, _)| part));
        one.ends = vec![self.length()];
        one.labels.joined = parts.iter().map(|&(part, subject)| (part.len(), subject)).collect();
        one.labels.are_alike = self.labels.are_alike;
        Cow::Owned(one)
    }
}

/// [`Series::with_end`] for a stream. The end is symbol 0 there, since the others may grow in number.
pub struct Ending {
    names: Vec<String>,
    /// The end of each part that has not had it.
    open: BTreeMap<usize, Stretch>,
}

impl Ending {
    pub fn new(name: &str) -> Result<Self> {
        Ok(Self { names: vec![checked(name)?], open: BTreeMap::new() })
    }

    pub fn mark(&mut self, Batch { names, mut stretches }: Batch) -> Result<Batch> {
        let same = names.iter().position(|name| *name == self.names[0]);
        for Stretch { part, label, weight, symbols, rows, is_last, .. } in &mut stretches {
            if same.is_some_and(|same| symbols.contains(&(same as u8))) {
                return Err(taken(&self.names[0]));
            }
            symbols.iter_mut().for_each(|symbol| *symbol = symbol.saturating_add(1));
            let end = self.open.entry(*part).or_insert_with(|| Stretch {
                part: *part,
                label: label.clone(),
                weight: *weight,
                symbols: vec![0],
                is_last: true,
                ..Stretch::default()
            });
            if let Some(&row) = rows.last() {
                end.rows = vec![row];
            }
            if *is_last {
                symbols.push(0);
                rows.extend(self.open.remove(part).into_iter().flat_map(|end| end.rows));
            }
        }
        self.names.splice(1.., names);
        Ok(Batch { names: self.names.clone(), stretches })
    }

    /// The ends of the series that were open when the stream stopped.
    pub fn rest(self) -> Batch {
        Batch { names: self.names, stretches: self.open.into_values().collect() }
    }
}
