//! Uniform draws of machines that are too large for an index.
//!
//! Take a pool of m states. From state 0, draw each entry when it is first needed, uniformly among
//! the pool and "no edge", and number the states as they are met. Every string of n states then has
//! the same chance, as Carayol and Nicaud observed for complete automata. So keep those that have
//! just n states and are in the class.

use crate::Class;
use crate::error::{Result, fail};
use crate::machine::limits::MAX_STATES;
use crate::machine::{MAX_PROCESS_STATES, WideTable, check_alphabet_size, check_dirichlet};
use crate::measure::dirichlet;
use crate::measure::generator::Generator;
use crate::random::Stream;
use itertools::Itertools;

/// All members of a class with a given number of states and of symbols, up to 1000 and 64, to draw
/// from.
///
/// Up to 15 states the draws are exactly uniform. Beyond that a symmetric topology, with g ways to
/// map onto itself, is drawn g times too seldom. No topological ε-machine is symmetric, and hardly
/// any general topology: `docs/commands.md` gives the share.
///
/// ```
/// # use finitary::{Class, Ensemble};
/// let ensemble = Ensemble::new(100, 2, Class::General)?.with_dirichlet(1.0)?;
/// let process = ensemble.automata(7).next().unwrap().process()?;
/// assert_eq!(process.states().len(), 100);
/// # Ok::<(), finitary::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ensemble {
    pub(crate) states: usize,
    pub(crate) symbols: usize,
    pub(crate) class: Class,
    has_full_alphabet: bool,
    pub(crate) alpha: Option<f64>,
}

impl Ensemble {
    /// Its machines have no edge probabilities of their own.
    ///
    /// # Errors
    /// Past the limits, or if the class has no such member.
    pub fn new(states: usize, symbols: usize, class: Class) -> Result<Self> {
        if !(1..=MAX_PROCESS_STATES).contains(&states) {
            fail!(
                Argument,
                "the number of states of a sample must be 1 to {MAX_PROCESS_STATES}, not {states}"
            );
        }
        check_alphabet_size(symbols)?;
        if symbols == 1 && states > 1 {
            fail!(Refused, "nothing to sample: on one symbol, no machine has more than one state");
        }
        Ok(Self { states, symbols, class, has_full_alphabet: false, alpha: None })
    }

    /// Keeps the machines that use every symbol.
    #[must_use]
    pub fn with_full_alphabet(self) -> Self {
        Self { has_full_alphabet: true, ..self }
    }

    /// Draws the probabilities of each state from a Dirichlet(`alpha`) distribution.
    ///
    /// # Errors
    /// As [`Selection::with_dirichlet`](crate::Selection::with_dirichlet).
    pub fn with_dirichlet(self, alpha: f64) -> Result<Self> {
        check_dirichlet(alpha).map(|()| Self { alpha: Some(alpha), ..self })
    }

    /// A random automaton reaches the share v = 1 − exp(−kv) of its states, so this pool makes n
    /// the likeliest number. A seed's sample depends on it, so only `libm` is used.
    fn pool(&self) -> usize {
        let share =
            (0..64).fold(1.0, |share: f64, _| 1.0 - libm::exp(-(self.symbols as f64) * share));
        (self.states as f64 / share).round() as usize
    }

    /// A uniform string that is numbered breadth first, if this try has just n states.
    fn string(&self, pool: usize, random: &mut Stream) -> Option<WideTable> {
        let mut targets = Vec::with_capacity(self.states * self.symbols);
        let mut met = 1;
        // A lone state uses every symbol only if it lacks no edge, which chance would seldom give.
        let choices = pool + usize::from(!self.has_full_alphabet || self.states > 1);
        while targets.len() < met * self.symbols && met <= self.states {
            // The states of the pool that are not yet met are all alike.
            let target = Some(random.index(choices)).filter(|&at| at < pool).map(|at| at.min(met));
            met += usize::from(target == Some(met));
            targets.push(target);
        }
        (met == self.states).then_some(WideTable { symbols: self.symbols, targets })
    }

    fn holds(&self, table: &WideTable) -> bool {
        let uses = |symbol: usize| (0..self.states).any(|state| table.row(state)[symbol].is_some());
        let is_minimal = || table.equivalents_in(self.class).into_iter().eq(0..self.states);
        (0..self.states).all(|state| table.degree(state) > 0)
            && (!self.has_full_alphabet || (0..self.symbols).all(uses))
            && table.components().len() == 1
            && is_minimal()
    }

    /// A symmetric topology has fewer strings than states, so each is kept that much more often.
    fn is_kept(&self, table: &WideTable, random: &mut Stream) -> bool {
        let own = (0..self.states).collect_vec();
        let is_same =
            |root: usize| table.quotient(&table.breadth_first(root, &own), &own) == *table;
        self.states > MAX_STATES
            || self.class == Class::Topological
            || is_same(random.index(self.states))
    }

    /// Draw `number` of the sample that belongs to `seed`. Without α, its probabilities are equal.
    pub(crate) fn draw(&self, seed: u64, number: u64) -> Generator {
        let mut random = Stream::new(seed, number.into());
        let pool = self.pool();
        let table = loop {
            match self.string(pool, &mut random) {
                Some(table) if self.is_kept(&table, &mut random) && self.holds(&table) => {
                    break table;
                }
                _ => {}
            }
        };
        let targets = table.targets.into_iter();
        Generator::new(self.symbols, targets, |row| dirichlet::fill(row, self.alpha, &mut random))
    }
}
