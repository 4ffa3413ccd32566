//! Whose each series is, what the user calls it, and which set each of its symbols is in.

use super::Pairs;
use super::Series;
use super::batches::Stretch;
use super::series::renumbered;
use crate::error::{Result, fail};
use crate::machine::check_alphabet_size;
use itertools::Itertools;
use std::hash::Hash;
use std::sync::Arc;

/// What a user has said of one series. The stretches between its missing values share this.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// The number of the series as it was given, from 0.
    pub series: usize,
    /// Its name, such as its value in the column of [`SeriesFormat::by`](crate::SeriesFormat::by).
    pub name: Option<Arc<str>>,
    /// Whose it is. Without this it is a subject of its own.
    pub subject: Option<Arc<str>>,
}

impl Label {
    /// With these fields.
    pub fn new(series: usize, name: Option<&str>, subject: Option<&str>) -> Self {
        Self { series, name: name.map(Into::into), subject: subject.map(Into::into) }
    }

    /// What all the series of one subject have in common.
    pub(crate) fn owner(&self) -> Result<&str, usize> {
        self.subject.as_deref().ok_or(self.series)
    }

    /// What to call the subject.
    pub(crate) fn title(&self) -> String {
        let name = self.subject.as_deref().or(self.name.as_deref());
        name.map_or_else(|| (self.series + 1).to_string(), String::from)
    }
}

/// Runs of symbols that cover some series, end to end. Each has its end and the number of its owner.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Owners(pub Vec<(usize, usize)>);

impl Owners {
    /// Adds a run of this `length`.
    pub fn push(&mut self, length: usize, owner: usize) {
        match self.0.last_mut() {
            _ if length == 0 => {}
            Some(last) if last.1 == owner => last.0 += length,
            last => {
                let end = last.map_or(0, |last| last.0) + length;
                self.0.push((end, owner));
            }
        }
    }

    /// The run of the symbol at this `place`.
    pub fn at(&self, place: usize) -> (usize, usize) {
        self.0[self.0.partition_point(|run| run.0 <= place)]
    }

    /// The length and the owner of each run within some `places`.
    pub fn within(&self, places: std::ops::Range<usize>) -> impl Iterator<Item = (usize, usize)> {
        let first = self.0.partition_point(|run| run.0 <= places.start);
        self.0[first..].iter().scan(places.start, move |done, &(end, owner)| {
            let length = end.min(places.end) - std::mem::replace(done, end.min(places.end));
            (length > 0).then_some((length, owner))
        })
    }
}

impl FromIterator<(usize, usize)> for Owners {
    fn from_iter<I: IntoIterator<Item = (usize, usize)>>(runs: I) -> Self {
        let mut all = Self::default();
        runs.into_iter().for_each(|(length, owner)| all.push(length, owner));
        all
    }
}

/// Numbers the different `keys` from 0, as they come.
pub fn numbers_of<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut known = rustc_hash::FxHashMap::default();
    let number = |key| {
        let next = known.len();
        *known.entry(key).or_insert(next)
    };
    keys.map(number).collect()
}

/// The symbols of one subject in one set.
#[derive(Clone, Copy)]
pub struct Cell {
    pub subject: usize,
    pub set: usize,
    /// The first part that has any.
    pub part: usize,
    pub length: usize,
}

/// Each list is empty where there is nothing to say.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Labels {
    /// One for each part.
    pub each: Vec<Label>,
    /// The name of each set, and the set of each symbol.
    pub set_names: Vec<String>,
    pub sets: Owners,
    /// For each symbol, its line in a table.
    pub rows: Vec<u32>,
    /// The subject of each symbol, where the parts do not tell: in series that were joined.
    pub joined: Owners,
    pub are_alike: bool,
}

impl Labels {
    /// Gives the symbols their sets, from the length and the name of each run.
    pub fn with_sets<'a>(self, runs: impl Iterator<Item = (usize, &'a str)> + Clone) -> Self {
        let runs = runs.filter(|run| run.0 > 0);
        let names = runs.clone().map(|run| run.1);
        let set_names = names.clone().unique().map(String::from).collect();
        Self { set_names, sets: runs.map(|run| run.0).zip(numbers_of(names)).collect(), ..self }
    }
}

/// The parts of some `labels`, each with its weight, as a stream would have them.
pub fn stretches<'a>(
    parts: impl Iterator<Item = (&'a [u8], u64)>,
    labels: Vec<Label>,
) -> Vec<Stretch<&'a [u8]>> {
    let lasts: rustc_hash::FxHashMap<_, _> = labels.iter().map(|it| it.series).zip(0..).collect();
    let stretch = |(part, ((symbols, weight), label)): (usize, (_, Label))| Stretch {
        part,
        is_cut: lasts[&label.series] != part,
        label,
        weight,
        symbols,
        rows: Vec::new(),
        is_last: true,
    };
    parts.zip(labels).enumerate().map(stretch).collect()
}

impl Series {
    /// One for each of [`Self::parts`].
    pub fn labels(&self) -> Vec<Label> {
        match &self.labels.each[..] {
            [] => (0..self.ends.len()).map(|series| Label::new(series, None, None)).collect(),
            each => each.into(),
        }
    }

    /// For each symbol, its line in the table that it was read from. This is empty without
    /// [`SeriesFormat::keep_rows`](crate::SeriesFormat::keep_rows).
    pub fn rows(&self) -> &[u32] {
        &self.labels.rows
    }

    /// The same series, taken to share their probabilities. Inference and fits then pool them, and
    /// do not ask whether the subjects differ.
    #[must_use]
    pub fn alike(mut self) -> Self {
        self.labels.are_alike = true;
        self
    }

    /// The number of each part's subject.
    pub(crate) fn subject_numbers(&self) -> Vec<usize> {
        match &self.labels.each[..] {
            [] => (0..self.ends.len()).collect(),
            each => numbers_of(each.iter().map(Label::owner)),
        }
    }

    /// The numbers of each subject's parts, and how many subjects have just those.
    pub(crate) fn by_subject(&self) -> Vec<(Vec<usize>, u64)> {
        let mut all = Vec::<(Vec<usize>, u64)>::new();
        for (nth, (subject, (_, times))) in
            self.subject_numbers().into_iter().zip(self.weighted()).enumerate()
        {
            all.resize(all.len().max(subject + 1), (Vec::new(), times));
            all[subject].0.push(nth);
        }
        all
    }

    /// The subject of each symbol.
    pub(crate) fn owners(&self) -> Owners {
        if !self.labels.joined.0.is_empty() {
            return self.labels.joined.clone();
        }
        self.parts().map(<[u8]>::len).zip(self.subject_numbers()).collect()
    }

    /// The number of subjects, by weight.
    pub(crate) fn subject_count(&self) -> usize {
        match self.labels.joined.0.iter().map(|run| run.1).max() {
            Some(last) => last + 1,
            None => self.by_subject().iter().map(|(_, times)| *times as usize).sum(),
        }
    }

    /// Whether it has several subjects, who were not said to be alike.
    pub(crate) fn may_differ(&self) -> bool {
        !self.labels.are_alike && self.subject_count() > 1
    }

    /// The symbols of each subject in each set, as their owners, and what each of those stands for.
    pub(crate) fn cells(&self) -> (Owners, Vec<Cell>) {
        let mut owners = Owners::default();
        let mut cells = Vec::new();
        let mut numbers = rustc_hash::FxHashMap::default();
        for (part, subject) in self.subject_numbers().into_iter().enumerate() {
            let places = self.places(part);
            let whole = self.labels.set_names.is_empty().then(|| (places.len(), 0));
            for (length, set) in self.labels.sets.within(places).chain(whole) {
                let number = *numbers.entry((subject, set)).or_insert(cells.len());
                cells.extend((number == cells.len()).then_some(Cell {
                    subject,
                    set,
                    part,
                    length: 0,
                }));
                cells[number].length += length;
                owners.push(length, number);
            }
        }
        (owners, cells)
    }

    /// The length and the name of each run of symbols in one set, if they were read with
    /// [`SeriesFormat::group`](crate::SeriesFormat::group). No run passes the end of a series.
    pub fn sets(&self) -> Vec<Vec<(usize, &str)>> {
        let Labels { sets, set_names, .. } = &self.labels;
        let named = |(length, set): (usize, usize)| (length, &*set_names[set]);
        let of_part = |nth| sets.within(self.places(nth)).map(named).collect();
        (0..self.ends.len()).filter(|_| !set_names.is_empty()).map(of_part).collect()
    }

    /// The set that each series begins in, or nothing if they have no [sets](Self::sets).
    pub fn groups(&self) -> Vec<String> {
        self.sets().iter().map(|runs| runs[0].1.into()).collect()
    }

    /// Each set with its series, in the order in which they were met. A series is cut where its set
    /// changes; [`Automaton::contrast_groups`](crate::Automaton::contrast_groups) lets it run on.
    pub fn by_group(&self) -> Vec<(String, Self)> {
        let mut members = vec![Vec::new(); self.labels.set_names.len()];
        for (nth, (mut part, times)) in self.weighted().enumerate() {
            for (length, set) in self.labels.sets.within(self.places(nth)) {
                members[set].extend(part.split_off(..length).map(|run| (nth, run, times)));
            }
        }
        let sets = members.into_iter().map(|runs| self.with_pieces(runs));
        self.labels.set_names.iter().cloned().zip(sets).collect()
    }

    /// All the series of some named `sets`, as one whose [groups](Self::groups) they are. Series of two
    /// sets have one subject only if their labels name it.
    ///
    /// # Errors
    /// If there is none, two have one name, they were made into symbols in different ways, or together
    /// they pass a limit.
    pub fn of_sets(sets: &[(String, Self)]) -> Result<Self> {
        if sets.is_empty() || !sets.iter().map(|(name, _)| name).all_unique() {
            fail!(Data, "the sets of data need a name each");
        }
        if !sets
            .iter()
            .map(|(_, set)| (set.coding(), set.end.map(|end| &set.alphabet[usize::from(end)])))
            .all_equal()
        {
            fail!(
                Data,
                "the sets were made into symbols in different ways; give them the same cuts and end"
            );
        }
        let (alphabet, pairs) = Pairs::of_all(&sets.iter().map(|(_, set)| set).collect_vec())?;
        check_alphabet_size(alphabet.len())?;
        let mut all = sets[0].1.with_weighted(sets.iter().flat_map(|(_, set)| set.weighted()));
        all.pairs = pairs;
        let mut symbols = all.symbols.iter_mut();
        let number = |name| alphabet.iter().take_while(|&other| other != name).count() as u8;
        all.end = sets[0].1.end.map(|end| number(&sets[0].1.alphabet[usize::from(end)]));
        for (_, set) in sets {
            let numbers = set.alphabet.iter().map(number).collect_vec();
            symbols
                .by_ref()
                .take(set.symbols.len())
                .for_each(|symbol| *symbol = renumbered(*symbol, &numbers));
            let first = all.labels.each.iter().map(|label| label.series + 1).max().unwrap_or(0);
            let later = |label: Label| Label { series: first + label.series, ..label };
            all.labels.each.extend(set.labels().into_iter().map(later));
            all.labels.are_alike |= set.labels.are_alike;
        }
        let runs = sets.iter().map(|(name, set)| (set.symbols.len(), &**name));
        Ok(Self { labels: all.labels.with_sets(runs), alphabet, ..all })
    }
}
