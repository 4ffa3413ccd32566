//! Which machines of a shape a job is about.

use super::{Class, Measure, Shape, Table};
use crate::error::{Result, fail};
use crate::machine::Condition;
use crate::setting::INPUTS;
use std::fmt;
use std::ops::{Range, RangeInclusive};

/// Each of the k! permutations is tried, which bounds k.
const MAX_PERMUTED_SYMBOLS: usize = 8;

/// The machines of one shape that pass some filters.
///
/// ```
/// # use finitary::{Selection, Shape};
/// let sparse = Selection::new(Shape::new(5, 2)?).with_edges(5..=6)?;
/// assert_eq!(sparse.machines().count(), 6 + 192);
/// # Ok::<(), finitary::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Selection {
    pub(crate) shape: Shape,
    pub(crate) class: Class,
    pub(crate) range: Range<u128>,
    /// Within the edge counts that a machine of the shape can have; may be empty.
    pub(crate) edges: RangeInclusive<usize>,
    pub(crate) full_alphabet: bool,
    pub(crate) up_to_symbols: bool,
    /// If the symbols are pairs, the number of inputs, each of which every state must answer.
    pub(crate) inputs: Option<usize>,
    /// Whether each machine that is kept up to symbols stands for its whole class.
    pub(crate) is_weighted: bool,
    /// The cheapest first, and in one fixed order.
    pub(crate) conditions: Vec<Condition>,
    /// The bits of α, and the seed.
    dirichlet: Option<(u64, u64)>,
    /// See [`Self::with_earlier_draws`].
    pub(crate) has_earlier_draws: bool,
}

pub(crate) fn check_dirichlet(alpha: f64) -> Result<()> {
    // Below that, most edges would sit on the floor that keeps them from vanishing.
    if !(0.01..=1e6).contains(&alpha) {
        fail!(Argument, "the Dirichlet parameter must be from 0.01 to 1e6, not {alpha}");
    }
    Ok(())
}

impl Selection {
    /// Every topological ε-machine of the shape.
    pub fn new(shape: Shape) -> Self {
        Self::of_class(shape, Class::Topological)
    }

    /// Every member of the class that has the shape.
    pub fn of_class(shape: Shape, class: Class) -> Self {
        Self {
            shape,
            class,
            range: 0..shape.strings(),
            edges: class.possible_edges(shape),
            full_alphabet: false,
            up_to_symbols: false,
            inputs: None,
            is_weighted: false,
            conditions: Vec::new(),
            dirichlet: None,
            has_earlier_draws: false,
        }
    }

    /// Keeps the machines whose index is in `range`.
    ///
    /// # Errors
    /// If the range ends before it starts, or passes the last index.
    pub fn with_range(mut self, range: Range<u128>) -> Result<Self> {
        let (Range { start, end }, shape) = (range, self.shape);
        if start.max(end) > shape.strings() {
            fail!(
                Argument,
                "the range {start}..{end} is out of range: {shape} has the indices 0..{}",
                shape.strings()
            );
        }
        if start > end {
            fail!(Argument, "the range {start}..{end} ends before it starts");
        }
        self.range = start..end;
        Ok(self)
    }

    /// Keeps the machines whose number of edges is in `edges`.
    ///
    /// # Errors
    /// If the range ends before it starts.
    pub fn with_edges(mut self, edges: RangeInclusive<usize>) -> Result<Self> {
        let (least, most) = edges.into_inner();
        if least > most {
            fail!(Argument, "the edge range {least}..={most} ends before it starts");
        }
        let possible = self.class.possible_edges(self.shape);
        self.edges = least.max(*possible.start())..=most.min(*possible.end());
        Ok(self)
    }

    /// Keeps the machines that use every symbol.
    #[must_use]
    pub fn with_full_alphabet(mut self) -> Self {
        self.full_alphabet = true;
        self
    }

    /// Takes the symbols for the pairs of this number of `inputs` and K outputs, with input x and output y as
    /// symbol x·K + y. Keeps the transducers, in which every state answers every input.
    ///
    /// ```
    /// # use finitary::{Selection, Shape};
    /// let all = Selection::new(Shape::new(2, 4)?).with_inputs(2)?;
    /// assert_eq!(all.with_edges(4..=4)?.machines().count(), 54); // The Mealy machines.
    /// # Ok::<(), finitary::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless the symbols are a multiple of the inputs. Also with classes up to symbols, or with probabilities.
    pub fn with_inputs(self, inputs: usize) -> Result<Self> {
        let k = self.shape.symbols();
        if inputs == 0 || !k.is_multiple_of(inputs) {
            fail!(Argument, "{k} symbols are not the pairs of {inputs} inputs and some outputs");
        }
        Self { inputs: Some(inputs), ..self }.checked()
    }

    /// The same from the numbers of states, inputs and outputs.
    ///
    /// # Errors
    /// If the pairs are past the limits of a [`Shape`].
    pub fn of_transducers(
        states: usize,
        inputs: usize,
        outputs: usize,
        class: Class,
    ) -> Result<Self> {
        if inputs == 0 {
            fail!(Settings, "{INPUTS} must be at least 1"; INPUTS);
        }
        Self::of_class(Shape::new(states, inputs.saturating_mul(outputs))?, class)
            .with_inputs(inputs)
    }

    /// Refuses what would treat the pairs of a transducer as any symbols.
    fn checked(self) -> Result<Self> {
        if self.inputs.is_some() && (self.up_to_symbols || self.dirichlet.is_some()) {
            fail!(Settings, "with {INPUTS} there are no classes up to symbols, and no drawn probabilities"; INPUTS);
        }
        self.conditions
            .iter()
            .flat_map(Condition::measures)
            .try_for_each(|measure| self.check_has(measure))?;
        Ok(self)
    }

    /// The symbols among which each state must have an edge: all, or the answers to one input.
    pub(crate) fn answers(&self) -> usize {
        self.shape.symbols() / self.inputs.unwrap_or(1)
    }

    /// Keeps the lowest index of each class under permutations of the symbols. Needs k ≤ 8.
    ///
    /// # Errors
    /// With more than 8 symbols.
    pub fn up_to_symbols(mut self) -> Result<Self> {
        let k = self.shape.symbols();
        if k > MAX_PERMUTED_SYMBOLS {
            fail!(
                Argument,
                "classes up to symbols are limited to {MAX_PERMUTED_SYMBOLS} symbols, not {k}: \
                 every permutation is tried"
            );
        }
        self.up_to_symbols = true;
        self.checked()
    }

    /// One machine of each class under permutations of the symbols, which stands for all of it. None unless
    /// the selection is made of whole classes, on each of which these `measures` and its conditions agree.
    pub(crate) fn by_classes(&self, measures: impl Iterator<Item = Measure>) -> Option<Self> {
        let mut all =
            measures.chain(self.conditions.iter().flat_map(Condition::measures)).peekable();
        // Without any measure, the sieve alone is quicker than the weights.
        let gains = all.peek().is_some() && self.shape.symbols() > 1 && !self.up_to_symbols;
        let is_symmetric =
            self.has_whole_range() && self.dirichlet.is_none() && all.all(Measure::is_symmetric);
        let least = self.clone().up_to_symbols().ok().filter(|_| gains && is_symmetric)?;
        Some(Self { is_weighted: true, ..least })
    }

    /// Gives each machine random edge probabilities, from a Dirichlet(`alpha`) distribution for
    /// each state. They are fixed by `seed` and the machine's index, and in a sample by the draw too.
    /// Conditions that need them must come after.
    ///
    /// # Errors
    /// Unless `alpha` is from 0.01 to 10⁶.
    pub fn with_dirichlet(self, alpha: f64, seed: u64) -> Result<Self> {
        check_dirichlet(alpha)?;
        Self { dirichlet: Some((alpha.to_bits(), seed)), has_earlier_draws: false, ..self }
            .checked()
    }

    /// Draws the probabilities as stored runs do that lack the setting `draws`: by the topology
    /// alone, and distorted for a small α. Use it only to finish such a run. A [`Run`](crate::Run)
    /// that finds such a checkpoint does so by itself.
    #[must_use]
    pub fn with_earlier_draws(self) -> Self {
        Self { has_earlier_draws: self.dirichlet.is_some(), ..self }
    }

    /// Whether each draw of a machine gets probabilities of its own.
    pub(crate) fn varies_by_draw(&self) -> bool {
        self.dirichlet.is_some() && !self.has_earlier_draws
    }

    pub(crate) fn dirichlet(&self) -> Option<(f64, u64)> {
        self.dirichlet.map(|(bits, seed)| (f64::from_bits(bits), seed))
    }

    /// Keeps the machines that meet `condition` too.
    ///
    /// A value within its error bound of the threshold is refined. If that does not decide it,
    /// the machine is left out, and a [`Run`](crate::Run) warns of how many were.
    ///
    /// # Errors
    /// If its measure needs probabilities that the machines lack.
    pub fn with_condition(mut self, condition: Condition) -> Result<Self> {
        condition.measures().try_for_each(|measure| self.check_has(measure))?;
        self.conditions.push(condition);
        self.conditions.sort_by_cached_key(|each| (each.dearest().cost(), each.to_string()));
        self.conditions.dedup();
        Ok(self)
    }

    /// Refuses a measure that the selected machines do not all have.
    pub(crate) fn check_has(&self, measure: Measure) -> Result<()> {
        if self.inputs.is_some() && measure.needs_probabilities() {
            fail!(Settings, "{measure} depends on the input process, so it cannot go with {INPUTS}"; INPUTS);
        }
        self.class.check_has(measure, self.dirichlet.is_some())
    }

    pub(crate) fn has_slow_condition(&self) -> bool {
        self.conditions.iter().any(|condition| condition.dearest().is_slow())
    }

    /// What a kernel finds, before the conditions are tested.
    pub(crate) fn without_conditions(&self) -> Self {
        Self { conditions: Vec::new(), ..self.clone() }
    }

    /// The numbers of states and symbols.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The class of its members.
    pub fn class(&self) -> Class {
        self.class
    }

    /// The part of its text that comes before the [`Self::settings`].
    pub(crate) fn shape_and_filters(&self) -> String {
        let has_all_edges = self.edges == self.class.possible_edges(self.shape);
        let words = [
            Some(format!("{} {}", self.shape.states(), self.answers())),
            (!self.has_whole_range()).then(|| format!(" --range {:?}", self.range)),
            (!has_all_edges).then(|| format!(" --edges {:?}", self.edges)),
            self.full_alphabet.then(|| " --full-alphabet".into()),
            self.up_to_symbols.then(|| " --up-to-symbols".into()),
        ];
        words.into_iter().flatten().collect()
    }

    /// The options that checkpoints store by name. One that is at its default is left out.
    pub(crate) fn settings(&self) -> Vec<(String, String)> {
        let class =
            (self.class != Class::default()).then(|| ("class".into(), self.class.to_string()));
        let conditions =
            self.conditions.iter().map(|condition| ("where".into(), condition.to_string()));
        let dirichlet = self
            .dirichlet()
            .map(|(alpha, seed)| ("dirichlet".into(), format!("{alpha} --seed {seed}")));
        let draws = self.varies_by_draw().then(|| ("draws".into(), "2".into()));
        let weighted = self.is_weighted.then(|| ("weighted".into(), "classes".into()));
        let inputs = self.inputs.map(|inputs| ("inputs".into(), inputs.to_string()));
        class
            .into_iter()
            .chain(inputs)
            .chain(dirichlet)
            .chain(draws)
            .chain(weighted)
            .chain(conditions)
            .collect()
    }

    /// The edges are the caller's to set afterwards.
    pub(crate) fn with_setting(self, name: &str, value: &str) -> Result<Self> {
        match name {
            "class" => Ok(Self { class: value.parse()?, ..self }),
            "dirichlet" => {
                let (alpha, seed) = value.split_once(" --seed ").unwrap_or_default();
                let alpha = alpha.parse().unwrap_or(f64::NAN);
                let seed = seed.parse().unwrap_or(0);
                Ok(self.with_dirichlet(alpha, seed)?.with_earlier_draws())
            }
            "draws" if value == "2" => Ok(Self { has_earlier_draws: false, ..self }),
            "weighted" if value == "classes" => Ok(Self { is_weighted: true, ..self }),
            "inputs" => self.with_inputs(value.parse().unwrap_or(0)),
            "where" => self.with_condition(value.parse()?),
            _ => fail!(Data, "there is no option {name:?} with the value {value:?}"),
        }
    }

    /// The part of the selection that is in the topological class.
    pub(crate) fn topological(&self) -> Self {
        let most = *Class::Topological.possible_edges(self.shape).end().min(self.edges.end());
        Self { class: Class::Topological, edges: *self.edges.start()..=most, ..self.clone() }
    }

    pub(crate) fn has_whole_range(&self) -> bool {
        self.range == (0..self.shape.strings())
    }

    /// Whether the filters alone show that nothing is selected.
    pub(crate) fn is_plainly_empty(&self) -> bool {
        self.range.is_empty()
            || self.edges.is_empty()
            || *self.edges.end() < self.shape.positions() / self.answers()
            || self.full_alphabet && *self.edges.end() < self.shape.symbols()
    }

    /// The filters that do not depend on the numbering of the states.
    pub(crate) fn admits_edges_of(&self, table: &Table) -> bool {
        self.edges.contains(&table.edges())
            && (!self.full_alphabet || table.uses_every_symbol())
            && (self.inputs.is_none()
                || table.entries().chunks(self.answers()).all(|row| row.iter().any(|&to| to >= 0)))
    }
}

/// Much as on the command line: `8 2 --edges 9..=9`. Stored files are named by this text.
impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.shape_and_filters())?;
        self.settings().iter().try_for_each(|(name, value)| write!(f, " --{name} {value}"))
    }
}
