//! Uniform random strings with a given number of edges, and an edge from every state.

use crate::machine::Table;
use crate::random::Stream;
use crate::{Selection, Shape};

/// The beginning of a string, as far as its completions depend on it.
#[derive(Clone, Copy)]
struct Beginning {
    position: usize,
    /// States met so far.
    met: usize,
    edges: usize,
    /// Whether the state being filled in has an edge yet.
    has_edge: bool,
}

const START: Beginning = Beginning { position: 0, met: 1, edges: 0, has_edge: false };

/// The strings that a selection's edge filter allows, numbered from 0.
pub struct Proposal {
    shape: Shape,
    completions: Vec<u128>,
}

impl Proposal {
    pub fn new(selection: &Selection) -> Self {
        let shape = selection.shape;
        let (n, end) = (shape.states(), shape.positions());
        let mut this = Self { shape, completions: vec![0; (end + 1) * (n + 1) * (end + 1) * 2] };
        for position in (0..=end).rev() {
            // A state is met before its row starts.
            for met in (position / shape.symbols() + 1).min(n)..=n {
                for (edges, has_edge) in (0..=position).flat_map(|e| [(e, false), (e, true)]) {
                    let here = Beginning { position, met, edges, has_edge };
                    let cell = this.cell(here);
                    this.completions[cell] = if position == end {
                        selection.edges.contains(&edges).into()
                    } else {
                        this.choices(here).map(|(_, ways, next)| ways * this.after(next)).sum()
                    };
                }
            }
        }
        this
    }

    fn cell(&self, at: Beginning) -> usize {
        let row = at.position * (self.shape.states() + 1) + at.met;
        (row * (self.shape.positions() + 1) + at.edges) * 2 + usize::from(at.has_edge)
    }

    fn after(&self, at: Beginning) -> u128 {
        self.completions[self.cell(at)]
    }

    /// The next entry may be no edge, a known state or a new one.
    /// Gives the first such entry, how many there are, and what they lead to.
    fn choices(&self, at: Beginning) -> impl Iterator<Item = (i8, u128, Beginning)> + use<> {
        let position = at.position + 1;
        let ends_row = position.is_multiple_of(self.shape.symbols());
        let none = Beginning { position, has_edge: at.has_edge && !ends_row, ..at };
        let known = Beginning { position, edges: at.edges + 1, has_edge: !ends_row, ..at };
        let new = Beginning { met: at.met + 1, ..known };
        [
            (at.has_edge || !ends_row).then_some((-1, 1, none)),
            Some((0, at.met as u128, known)),
            (at.met < self.shape.states()).then_some((at.met as i8, 1, new)),
        ]
        .into_iter()
        .flatten()
    }

    pub fn strings(&self) -> u128 {
        self.after(START)
    }

    /// Needs at least one string.
    pub fn draw(&self, random: &mut Stream) -> Table {
        let mut table = Table::empty(self.shape);
        let mut at = START;
        let mut number = random.below(self.strings());
        for position in 0..self.shape.positions() {
            for (first, ways, next) in self.choices(at) {
                let each = self.after(next);
                if number < ways * each {
                    table.targets[position] = first + (number % ways) as i8;
                    (number, at) = (number / ways, next);
                    break;
                }
                number -= ways * each;
            }
        }
        table
    }
}
