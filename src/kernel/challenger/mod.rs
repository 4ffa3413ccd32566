//! The breadth-first labelling from another root, run on a whole pattern at once.
//!
//! Such a labelling is a *challenger*. It *wins* on a string if its labelling gives an earlier string or gets
//! stuck; either way the string is no canonical machine. The search reads a
//! position only when the labelling needs it, and splits the pattern only
//! where the outcome depends on which value it holds.

mod cells;

use super::pattern::{NO_EDGE, POSITION_MASK, Pattern, VALUE_MASK, Values, below, only};
use crate::machine::members;
use cells::Cells;

/// Receives the parts of a pattern on which a challenger wins.
pub trait Wins {
    /// Whether parts matter. If not, the search ends at the first string not won.
    const WANTED: bool;
    fn add(&mut self, part: &Pattern);

    /// Whether to give up. The search then unwinds as if it won, and its answer means nothing.
    fn is_full(&self) -> bool {
        false
    }
}

/// For asking only whether a challenger wins on every string.
pub struct AllOrNothing;

impl Wins for AllOrNothing {
    const WANTED: bool = false;
    fn add(&mut self, _: &Pattern) {}
}

/// Whether one challenger wins on all of `pattern`. If none does, `wins` has got every string
/// on which some challenger wins. With `up_to_symbols`, challengers may also permute the symbols.
pub fn search<W: Wins>(pattern: &mut Pattern, up_to_symbols: bool, wins: &mut W) -> bool {
    if up_to_symbols {
        Challenger::<W, true>::search(pattern, wins)
    } else {
        Challenger::<W, false>::search(pattern, wins)
    }
}

/// A position of the challenger's string, and the label and symbol that it stands for.
#[derive(Clone, Copy)]
struct Place {
    position: usize,
    label: usize,
    symbol: usize,
}

impl Place {
    const START: Self = Self { position: 0, label: 1, symbol: 0 };

    #[inline(always)]
    fn next(self, k: usize) -> Self {
        let wraps = self.symbol + 1 == k;
        Self {
            position: self.position + 1,
            label: self.label + usize::from(wraps),
            symbol: if wraps { 0 } else { self.symbol + 1 },
        }
    }
}

struct Challenger<'a, W, const PERMUTES: bool> {
    /// Narrowed on the way down, and restored on the way up.
    pattern: &'a mut Pattern,
    symbols: Cells,
    /// The value that the challenger relabels as each value. "No edge" stays 0.
    order: [u8; 16],
    /// For each value, the set of those that the challenger relabels as less.
    lower: [Values; 16],
    /// Bit v is set if `order` changes the value v.
    moved: Values,
    wins: &'a mut W,
}

impl<W: Wins, const PERMUTES: bool> Challenger<'_, W, PERMUTES> {
    fn search(pattern: &mut Pattern, wins: &mut W) -> bool {
        let n = pattern.n;
        let symbols = Cells::whole(pattern.k);
        let (order, lower, moved) = Default::default();
        let mut challenger =
            Challenger::<W, PERMUTES> { pattern, symbols, order, lower, moved, wins };
        (if PERMUTES { 1 } else { 2 }..=n).any(|root| {
            challenger.label(root, 1, NO_EDGE);
            challenger.by_flag(Place::START, 1, NO_EDGE | 1 << root)
        })
    }

    /// The position of our string that the challenger reads at `place`.
    #[inline(always)]
    fn source(&self, place: Place) -> usize {
        let state = usize::from(self.order[place.label & VALUE_MASK]) - 1;
        let symbol = if PERMUTES { self.symbols.at(place.symbol) } else { place.symbol };
        (state * self.pattern.k + symbol) & POSITION_MASK
    }

    /// Gives `state` the next label. Those in `seen` have the labels before it.
    #[inline(always)]
    fn label(&mut self, state: usize, label: usize, seen: Values) {
        (self.order[label & VALUE_MASK], self.lower[label & VALUE_MASK]) = (state as u8, seen);
        if PERMUTES {
            self.moved = self.moved & below(label) | Values::from(state != label) << label;
        }
    }

    #[inline(always)]
    fn is_discovery(&self, place: Place) -> bool {
        self.pattern.discoveries >> place.position & 1 != 0
    }

    /// Ends a split of position `at`, which held `values`, of which the challenger won `won`.
    /// A win on all of them is left to the caller, who may join it to others.
    #[inline(always)]
    fn join(&mut self, at: usize, values: Values, won: Values) -> bool {
        self.pattern.values[at] = won;
        if won != values && won != 0 {
            self.wins.add(self.pattern);
        }
        self.pattern.values[at] = values;
        won == values
    }

    /// Compares flags from `place` on. They tie so far, with `labelled` states
    /// labelled; `seen` holds these and "no edge". Returns whether the challenger wins throughout.
    fn by_flag(&mut self, mut place: Place, mut labelled: usize, mut seen: Values) -> bool {
        if self.wins.is_full() {
            return true;
        }
        while labelled < self.pattern.n {
            if PERMUTES && self.symbols.width(place.symbol) > 1 {
                return self.by_flag_in_cell(place, labelled, seen);
            }
            let at = self.source(place);
            let values = self.pattern.values[at];
            let old = values & seen;
            let new = values & !seen;
            let we_discover = self.is_discovery(place);
            place = place.next(self.pattern.k);
            if !we_discover {
                // Where the challenger discovers a state sooner than we do, it has lost.
                if new == 0 {
                    continue;
                }
                if old == 0 || !W::WANTED {
                    return false;
                }
                self.pattern.values[at] = old;
                let won = self.by_flag(place, labelled, seen);
                return self.join(at, values, if won { old } else { 0 });
            }
            if new == 0 {
                return true;
            }
            labelled += 1;
            if let Some(state) = only(values) {
                self.label(state, labelled, seen);
                seen |= values;
                continue;
            }
            let mut won = old;
            for state in members(new) {
                self.pattern.values[at] = 1 << state;
                self.label(state, labelled, seen);
                if self.by_flag(place, labelled, seen | 1 << state) {
                    won |= 1 << state;
                } else if !W::WANTED {
                    break;
                }
            }
            return self.join(at, values, won);
        }
        self.by_string(Place::START)
    }

    /// Compares strings from `place` on, the flags being equal. Equal strings are no win.
    fn by_string(&mut self, mut place: Place) -> bool {
        if self.wins.is_full() {
            return true;
        }
        let k = self.pattern.k;
        while place.label <= self.pattern.n {
            if self.is_discovery(place) || PERMUTES && self.meets_itself(place) {
                place = place.next(k);
                continue;
            }
            let Some(ours) = only(self.pattern.values[place.position & POSITION_MASK]) else {
                return self.by_each_of_ours(place);
            };
            if PERMUTES && self.symbols.width(place.symbol) > 1 {
                return self.by_string_in_cell(place, ours);
            }
            let at = self.source(place);
            let values = self.pattern.values[at];
            let equal = values & 1 << self.order[ours & VALUE_MASK];
            place = place.next(k);
            if equal == values {
                continue;
            }
            let mut won = values & self.lower[ours & VALUE_MASK];
            if equal != 0 && (W::WANTED || won | equal == values) {
                self.pattern.values[at] = equal;
                if self.by_string(place) {
                    won |= equal;
                }
            }
            return self.join(at, values, won);
        }
        false
    }

    /// Goes on with [`Self::by_string`] for each value that our own string may have at `place`.
    fn by_each_of_ours(&mut self, place: Place) -> bool {
        let values = self.pattern.values[place.position];
        let mut won = 0;
        for value in members(values) {
            self.pattern.values[place.position] = 1 << value;
            if self.by_string(place) {
                won |= 1 << value;
            } else if !W::WANTED {
                break;
            }
        }
        self.join(place.position, values, won)
    }
}
