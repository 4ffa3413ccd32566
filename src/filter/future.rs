//! The backward pass over a series, in memory that hardly grows with its length.

use crate::progress::Monitor;

/// The steps between the weights that the pass keeps; it works out the others again.
const BLOCK: usize = 1024;

/// Visits each of `length` positions in order, with the weights that say how likely the later
/// symbols are. Those of the `last` position are given. `earlier` takes a position and its weights,
/// and sets those of the one before. It ends early if the `monitor` is stopped.
#[inline(always)]
pub fn each_future<W: Clone>(
    length: usize,
    last: W,
    monitor: &Monitor,
    earlier: impl Fn(usize, &W, &mut W),
    mut visit: impl FnMut(usize, &W),
) {
    let mut later = last.clone();
    let mut before = last.clone();
    let mut block = vec![last.clone(); length.min(BLOCK)];
    // Those at the end of each block, the last first.
    let mut ends = vec![last];
    for at in (BLOCK..length).rev() {
        earlier(at, &later, &mut before);
        std::mem::swap(&mut later, &mut before);
        if at.is_multiple_of(BLOCK) {
            ends.push(later.clone());
            if monitor.advance(BLOCK as u64).is_err() {
                return;
            }
        }
    }
    for (first, end) in (0..length).step_by(BLOCK).zip(ends.into_iter().rev()) {
        let block = &mut block[..BLOCK.min(length - first)];
        if monitor.advance(block.len() as u64).is_err() {
            return;
        }
        block[block.len() - 1] = end;
        for at in (1..block.len()).rev() {
            let (before, later) = block.split_at_mut(at);
            earlier(first + at, &later[0], &mut before[at - 1]);
        }
        (first..).zip(&*block).for_each(|(at, later)| visit(at, later));
    }
}
