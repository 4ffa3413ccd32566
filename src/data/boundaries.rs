//! What some series show of how they begin and end.

use super::Series;

/// Each set has a bit for each symbol.
#[derive(Clone, Copy, Debug)]
pub struct Boundaries {
    /// Whether the first symbol of a series has a distribution of its own, and takes no edge. So it
    /// is with several series. One is taken for a window on its process, as in the published evidence.
    pub has_own_start: bool,
    /// The symbols that occur, and that nothing ever follows. The end of series that were joined is none.
    pub finals: u64,
    /// Those that occur, and never take an edge.
    pub first_only: u64,
    /// Those that do not occur, and that a user has declared. No pair is such.
    pub unseen: u64,
}

pub fn has(set: u64, symbol: usize) -> bool {
    set >> symbol & 1 == 1
}

impl Boundaries {
    /// The first symbol of `series` if it takes no edge, and the symbols that do.
    pub fn split(self, series: &[u8]) -> (Option<u8>, &[u8]) {
        match series {
            [first, steps @ ..] if self.has_own_start => (Some(*first), steps),
            _ => (None, series),
        }
    }
}

impl Series {
    /// With `has_earlier_starts` several series are each a window too, as stored runs may have it.
    pub(crate) fn boundaries(&self, has_earlier_starts: bool) -> Boundaries {
        let has_own_start = self.count() > 1 && !has_earlier_starts;
        let set = |symbols: &[u8]| symbols.iter().fold(0u64, |set, &symbol| set | 1 << symbol);
        let (mut firsts, mut inner, mut lasts, mut followed, mut following) = (0, 0, 0, 0, 0);
        for part in self.parts() {
            let first = set(&part[..1]);
            let last = set(&part[part.len() - 1..]);
            firsts |= first;
            lasts |= last;
            if let [_, middle @ .., _] = part {
                inner |= set(middle);
                followed |= first;
                following |= last;
            }
        }
        Boundaries {
            has_own_start,
            finals: lasts & !(inner | followed | set(self.end.as_slice())),
            first_only: if has_own_start { firsts & !(inner | following) } else { 0 },
            unseen: if self.pairs.is_some() {
                0
            } else {
                u64::MAX >> (64 - self.alphabet.len()) & !(firsts | inner | lasts)
            },
        }
    }
}
