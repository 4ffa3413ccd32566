//! Drops the cubes that reject nothing new.
//!
//! The stages know nothing of each other, nor one challenger of the next. In the later flags of
//! (11,2), over half of the cubes lie within one of a few large ones, and each would cost a band.

use crate::kernel::pattern::{CUBE_SPAN, Cube, Values};
use crate::machine::members;
use fearless_simd::{prelude::*, u16x16, u16x32};

/// The large cubes that are compared with each of the others, one in each lane of a vector. To
/// compare all with all would drop only a fifth more.
const LARGE: usize = 32;

/// With fewer cubes than this, the large ones would be much of what is left.
const FEWEST: usize = 4 * LARGE;

/// Changes `cubes`, which lie in `whole`, into fewer that cover the same strings.
#[inline(always)]
pub fn thin<S: Simd>(simd: S, whole: &Cube, cubes: &mut Vec<Cube>) {
    if cubes.len() < FEWEST {
        return;
    }
    // A cube that confines one digit alone dooms those values. The others are `alive`.
    let all = u16x16::load_array_ref(simd, whole);
    let mut alive = *whole;
    // The digits that some cube confines, and the values that each other cube lacks.
    let mut digits = 0;
    let mut lacks = Vec::with_capacity(cubes.len());
    for (nth, cube) in (0u32..).zip(&*cubes) {
        let confined = !u16x16::load_array_ref(simd, cube).simd_eq(all).to_bitmask() as u16;
        digits |= confined;
        if confined.is_power_of_two() {
            let digit = confined.ilog2() as usize;
            alive[digit] &= !cube[digit];
        } else {
            let words: [u64; 4] = bytemuck::cast(*cube);
            lacks.push((words.map(u64::count_zeros).iter().sum::<u32>(), nth));
        }
    }
    if lacks.len() <= LARGE {
        return;
    }
    lacks.select_nth_unstable(LARGE);
    let large: [Cube; LARGE] = std::array::from_fn(|nth| cubes[lacks[nth].1 as usize]);
    let lacking: [[Values; LARGE]; CUBE_SPAN] =
        std::array::from_fn(|digit| large.map(|cube| !cube[digit]));

    let living = u16x16::load_array_ref(simd, &alive);
    let mut kept = 0;
    for nth in 0..cubes.len() {
        let held = u16x16::load_array_ref(simd, &cubes[nth]) & living;
        let values = held.to_array();
        let mut beyond = u16x32::splat(simd, 0);
        for digit in members(digits) {
            beyond |= u16x32::load_array_ref(simd, &lacking[digit]) & values[digit];
        }
        let is_within = beyond.simd_eq(0).any_true();
        let is_doomed = held.simd_eq(0).to_bitmask() as u16 & digits != 0;
        // A digit that holds all that is alive need not be confined.
        held.simd_eq(living).select(all, held).store_array(&mut cubes[kept]);
        kept += usize::from(!(is_within | is_doomed));
    }
    // That has dropped the large cubes too, and those of one digit.
    cubes.truncate(kept);
    cubes.extend(large);
    for digit in members(digits).filter(|&digit| alive[digit] != whole[digit]) {
        let mut doomed = *whole;
        doomed[digit] &= !alive[digit];
        cubes.push(doomed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Kernel;
    use crate::random::Stream;
    use itertools::Itertools;

    #[test]
    fn the_thinned_cubes_cover_the_same_strings() {
        let mut random = Stream::new(1, 0);
        let mut whole = Cube::default();
        whole[..6].copy_from_slice(&[0x1e, 0x3f, 0x20, 0x7f, 0xff, 0x1ff]);
        let strings = whole[..6].iter().map(|&values| members(values).collect_vec());
        let strings = strings.multi_cartesian_product().collect_vec();
        let covered = |cubes: &[Cube]| {
            let holds = |cube: &Cube, string: &[usize]| {
                cube.iter().zip(string).all(|(values, value)| values >> value & 1 != 0)
            };
            strings.iter().map(|string| cubes.iter().any(|cube| holds(cube, string))).collect_vec()
        };
        let levels = Kernel::ALL[3..].iter().filter_map(|kernel| kernel.level().ok());
        for level in levels.cycle().take(24) {
            let mut cube = |confined: usize| {
                let mut cube = whole;
                for _ in 0..confined {
                    let digit = [0, 1, 3, 4, 5][random.index(5)];
                    let values = members(cube[digit]).collect_vec();
                    cube[digit] =
                        (0..2).fold(0, |set, _| set | 1 << values[random.index(values.len())]);
                }
                cube
            };
            let mut cubes = [(1, 2), (3, 6), (12, 200)]
                .into_iter()
                .flat_map(|(confined, count)| std::iter::repeat_n(confined, count))
                .map(&mut cube)
                .collect_vec();
            let before = covered(&cubes);
            let count = cubes.len();
            fearless_simd::dispatch!(level, simd => thin(simd, &whole, &mut cubes));
            assert!(covered(&cubes) == before && before.contains(&false));
            assert!(cubes.len() < count);
        }
    }
}
