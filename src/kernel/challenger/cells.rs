//! Challengers that permute the symbols, without trying the k! permutations one by one.
//!
//! The challenger's order of symbols is kept as a row of *cells*, within which it is still open.
//! A cell is split only when a comparison needs it, so one loss ends many permutations.

use super::{Challenger, Place, Wins};
use crate::kernel::pattern::{VALUE_MASK, Values};
use crate::machine::members;

/// An ordered partition of the symbols.
#[derive(Clone, Copy)]
pub struct Cells {
    symbols: [u8; 16],
    /// Bit s is set if a cell ends with slot s.
    ends: u32,
}

impl Cells {
    pub fn whole(k: usize) -> Self {
        Self { symbols: std::array::from_fn(|symbol| symbol as u8), ends: 1 << (k - 1) }
    }

    #[inline(always)]
    pub fn at(&self, slot: usize) -> usize {
        self.symbols[slot & VALUE_MASK].into()
    }

    /// The slots from `slot` to the end of its cell.
    #[inline(always)]
    pub fn width(&self, slot: usize) -> usize {
        (self.ends >> slot).trailing_zeros() as usize + 1
    }

    /// Makes the `chosen` slots, counted from `start`, the first part of the cell there.
    fn split(mut self, start: usize, chosen: u32) -> Self {
        for (to, from) in members(chosen).enumerate() {
            self.symbols.swap(start + to, start + from);
        }
        self.ends |= 1 << (start + chosen.count_ones() as usize - 1);
        self
    }
}

impl<W: Wins, const PERMUTES: bool> Challenger<'_, W, PERMUTES> {
    /// Whether the challenger reads our own entry at `place`, and relabels nothing.
    pub(super) fn meets_itself(&self, place: Place) -> bool {
        self.moved == 0
            && self.symbols.width(place.symbol) == 1
            && self.source(place) == place.position
    }

    pub(super) fn by_flag_in_cell(&mut self, place: Place, labelled: usize, seen: Values) -> bool {
        let gap = (self.pattern.discoveries >> place.position).trailing_zeros() as usize;
        if gap == 0 {
            return self
                .each_split(place, 1, !0, |challenger| challenger.by_flag(place, labelled, seen));
        }
        let run = gap.min(self.symbols.width(place.symbol));
        self.each_split(place, run, seen, |challenger| {
            challenger.confined(place, run, seen, &|challenger, next| {
                challenger.by_flag(next, labelled, seen)
            })
        })
    }

    /// Our string has the value `ours` at `place`.
    pub(super) fn by_string_in_cell(&mut self, place: Place, ours: usize) -> bool {
        let width = self.symbols.width(place.symbol);
        let lower = self.lower[ours & VALUE_MASK];
        // Any symbol of the cell may come first.
        for symbol in place.symbol..place.symbol + width {
            let at = self.source(Place { symbol, ..place });
            let values = self.pattern.values[at];
            if self.join(at, values, values & lower) {
                return true;
            }
        }
        let our_cell = &self.pattern.values[place.position..][..width];
        let run = our_cell.iter().take_while(|&&values| values == 1 << ours).count();
        let equal = 1 << self.order[ours];
        self.each_split(place, run, equal, |challenger| {
            challenger.confined(place, run, equal, &Self::by_string)
        })
    }

    /// Whether `wins` holds for some `run` symbols of the cell put first, whose entries can be `allowed`.
    fn each_split(
        &mut self,
        place: Place,
        run: usize,
        allowed: Values,
        wins: impl Fn(&mut Self) -> bool,
    ) -> bool {
        let before = self.symbols;
        let fits = |&slot: &usize| {
            let values =
                self.pattern.values[self.source(Place { symbol: place.symbol + slot, ..place })];
            if W::WANTED { values & allowed != 0 } else { values & !allowed == 0 }
        };
        let fitting =
            (0..before.width(place.symbol)).filter(fits).fold(0u32, |set, slot| set | 1 << slot);
        let mut chosen = fitting;
        let mut has_won = false;
        while chosen != 0 && !has_won && fitting.count_ones() as usize >= run {
            if chosen.count_ones() as usize == run {
                self.symbols = before.split(place.symbol, chosen);
                has_won = wins(self);
            }
            chosen = (chosen - 1) & fitting;
        }
        self.symbols = before;
        has_won
    }

    /// Narrows the challenger's next `run` entries to `allowed`, and asks `wins` from the place after them.
    fn confined(
        &mut self,
        place: Place,
        run: usize,
        allowed: Values,
        wins: &impl Fn(&mut Self, Place) -> bool,
    ) -> bool {
        if run == 0 {
            return wins(self, place);
        }
        let at = self.source(place);
        let values = self.pattern.values[at];
        self.pattern.values[at] = values & allowed;
        let has_won = self.confined(place.next(self.pattern.k), run - 1, allowed, wins);
        self.join(at, values, if has_won { values & allowed } else { 0 })
    }
}
