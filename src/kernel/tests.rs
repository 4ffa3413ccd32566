//! Every fast path against the plain one, on seeded random windows.

use super::sliced::{Limits, Stage};
use super::*;
use crate::machine::Table;
use crate::machine::index::{rank, unrank};
use crate::random::Stream;
use crate::{Class, Dfa, Shape};

fn shapes() -> impl Iterator<Item = Shape> {
    (1..=15).flat_map(|n| (1..=16).filter_map(move |k| Shape::new(n, k).ok()))
}

/// A window around a canonical string if one turns up, since most others are empty.
fn window(shape: Shape, random: &mut Stream, longest: u128) -> Range<u128> {
    let any = random.below(shape.strings());
    let canonical = (0..20).find_map(|_| unrank(shape, random.below(shape.strings())).canonical());
    let middle = canonical.filter(|_| random.below(8) > 0).map_or(any, |string| rank(&string));
    middle.saturating_sub(random.below(longest / 2))
        ..(middle + 1 + random.below(longest / 2)).min(shape.strings())
}

fn filtered(shape: Shape, near: u128, random: &mut Stream) -> Selection {
    let class = [Class::Topological, Class::General][random.below(2) as usize];
    let mut selection = Selection::of_class(shape, class);
    if random.below(3) == 0 {
        let edges = unrank(shape, near).edges();
        selection = selection.with_edges(edges..=edges + random.below(2) as usize).unwrap();
    }
    if random.below(3) == 0 {
        selection = selection.with_full_alphabet();
    }
    if shape.symbols() <= 4 && random.below(3) == 0 {
        selection = selection.up_to_symbols().unwrap();
    } else if shape.symbols().is_multiple_of(2) && random.below(3) == 0 {
        selection = selection.with_inputs(2).unwrap();
    }
    selection
}

fn scan(mut scanner: Scanner, window: &Range<u128>) -> (Vec<u128>, Vec<u128>) {
    let mut indices = Vec::new();
    let mut by_edges = vec![0; 49];
    let end = scanner.scan(window.clone(), &mut |found: &Found<'_>| {
        found.tally(&mut by_edges);
        found.each_index(|index| {
            indices.push(index);
            Flow::Continue(())
        })
    });
    assert_eq!(end, window.end);
    (indices, by_edges)
}

#[test]
fn rank_and_unrank_are_inverse_and_keep_order() {
    let mut random = Stream::new(1, 0);
    for shape in shapes() {
        let last = shape.strings() - 1;
        for index in (0..200).map(|_| random.below(last + 1)).chain([0, last]) {
            let dfa = Dfa::unrank(shape, index).unwrap();
            assert_eq!(Dfa::parse(&dfa.to_string(), shape.symbols()).unwrap().rank(), index);
            if index < last {
                let order = |dfa: Dfa| (std::cmp::Reverse(dfa.flag()), dfa.entries());
                assert!(order(dfa) < order(Dfa::unrank(shape, index + 1).unwrap()));
            }
        }
    }
}

#[test]
fn flags_tile_the_indices() {
    for shape in shapes().filter(|&shape| crate::machine::index::flags(shape) < 20_000) {
        let spans: Vec<_> = FlagSpan::across(shape, 0..shape.strings()).collect();
        assert_eq!(spans.len() as u64, crate::machine::index::flags(shape));
        assert_eq!(spans.last().unwrap().indices.end, shape.strings());
        for span in spans {
            let found = FlagSpan::holding(shape, span.indices.end - 1);
            assert_eq!((found.number, found.indices), (span.number, span.indices));
        }
    }
}

#[test]
fn kernels_agree_on_windows_of_every_shape() {
    let mut random = Stream::new(2, 0);
    let mut above_64_bits = 0;
    for shape in shapes() {
        for _ in 0..12 {
            let window = window(shape, &mut random, 20_000);
            let selection = filtered(shape, window.start.midpoint(window.end - 1), &mut random);
            let expected = scan(Scanner::new(&selection, Kernel::Reference).unwrap(), &window);
            above_64_bits += expected.0.iter().filter(|&&index| index >> 64 != 0).count();
            for &kernel in Kernel::ALL[1..].iter().filter(|kernel| kernel.is_available()) {
                let found = scan(Scanner::new(&selection, kernel).unwrap(), &window);
                assert!(found == expected, "{kernel} on {selection}, {window:?}");
            }
            let [columns, rows] = [0; 2].map(|_| 1 << random.below(13));
            let bytes = 1 << random.below(21);
            let by_skeleton = random.below(3) == 0;
            let short = Scanner::sliced(&selection, |k| {
                k.limits = Limits { columns, strings: columns * rows, bytes, by_skeleton }
            });
            assert!(scan(short, &window) == expected, "{columns}x{rows}, {selection}, {window:?}");
        }
    }
    assert!(above_64_bits > 1000);
}

/// Few columns leave many row digits to put in order.
#[test]
fn a_count_is_the_same_in_any_order_of_the_row_digits() {
    let mut random = Stream::new(7, 0);
    for shape in shapes().filter(|shape| shape.strings() > 1 << 22 && shape.symbols() < 7) {
        for _ in 0..3 {
            let window = window(shape, &mut random, 1 << 21);
            let selection = filtered(shape, window.start.midpoint(window.end - 1), &mut random);
            let columns = 1 << random.below(5);
            let scanner = || {
                Scanner::sliced(&selection, |kernel| {
                    kernel.limits.columns = columns;
                    kernel.limits.strings = 1 << 18;
                })
            };
            let mut sink = ByEdges(vec![0; 49]);
            scanner().scan(window.clone(), &mut sink);
            assert_eq!(sink.0, scan(scanner(), &window).1, "{columns}, {selection}, {window:?}");
        }
    }
}

/// A window is cut into blocks of at most twice its length, so the largest need long ones.
#[test]
fn the_largest_blocks_agree_with_short_ones_at_every_width() {
    let mut random = Stream::new(6, 0);
    let tally = |mut scanner: Scanner, window: &Range<u128>| {
        let mut by_edges = vec![0; 49];
        let mut checksum = 0u128;
        scanner.scan(window.clone(), &mut |found: &Found<'_>| {
            found.tally(&mut by_edges);
            found.each_index(|index| {
                checksum = checksum.rotate_left(7).wrapping_add(index);
                Flow::Continue(())
            })
        });
        (by_edges, checksum)
    };
    for shape in shapes().filter(|shape| shape.strings() > 1 << 26) {
        let start = window(shape, &mut random, 2).start.min(shape.strings() - (9 << 20));
        let window = start..start + (9 << 20);
        let mut selection = filtered(shape, start, &mut random);
        selection.up_to_symbols = false;
        let short = Scanner::sliced(&selection, |k| k.limits.strings = 4096);
        let expected = tally(short, &window);
        for &kernel in Kernel::ALL[3..].iter().filter(|kernel| kernel.is_available()) {
            let found = tally(Scanner::new(&selection, kernel).unwrap(), &window);
            assert_eq!(found, expected, "{kernel} on {selection}, {window:?}");
        }
    }
}

/// Its later flags have the most cubes for a block.
#[test]
fn whole_blocks_of_eleven_states_agree_with_short_ones() {
    let all = Selection::new(Shape::new(11, 2).unwrap());
    let mut random = Stream::new(11, 0);
    let tally = |mut scanner: Scanner, window: Range<u128>| {
        let mut by_edges = vec![0; 23];
        scanner.scan(window, &mut |found: &Found<'_>| {
            found.tally(&mut by_edges);
            Flow::Continue(())
        });
        by_edges
    };
    for _ in 0..4 {
        let start = window(all.shape, &mut random, 2).start;
        let window = start..start + (1 << 30);
        let short = Scanner::sliced(&all, |kernel| kernel.limits.strings = 1 << 21);
        assert_eq!(tally(Scanner::fastest(&all), window.clone()), tally(short, window), "{start}");
    }
}

#[test]
fn lazy_challengers_agree_with_every_permutation_of_many_symbols() {
    let mut random = Stream::new(7, 0);
    let mut machines = 0;
    for (n, k) in [(1, 8), (2, 5), (2, 6), (3, 5), (3, 6), (4, 5), (2, 7)] {
        for class in [Class::Topological, Class::General] {
            let shape = Shape::new(n, k).unwrap();
            let selection = Selection::of_class(shape, class).up_to_symbols().unwrap();
            // Few strings are the first of their class, so the window is laid around one that is.
            let mut middle = random.below(shape.strings()) / 8;
            Scanner::fastest(&selection).scan(middle..shape.strings(), &mut |found: &Found<'_>| {
                found.each_index(|index| {
                    middle = index;
                    Flow::Break(index)
                })
            });
            let window = middle.saturating_sub(300)..(middle + 1500).min(shape.strings());
            let expected = scan(Scanner::new(&selection, Kernel::Reference).unwrap(), &window);
            assert_eq!(scan(Scanner::fastest(&selection), &window), expected, "{selection}");
            machines += expected.0.len();
        }
    }
    assert!(machines > 200);
}

#[test]
fn skeletons_keep_the_machines_with_few_edges() {
    for (n, k, edges) in [(7, 2, 7..=8), (6, 2, 6..=9), (4, 3, 5..=7), (3, 5, 3..=6)] {
        for class in [Class::Topological, Class::General] {
            let all = Selection::of_class(Shape::new(n, k).unwrap(), class);
            let few = all.with_edges(edges.clone()).unwrap();
            assert!(Limits::suited_to(&few).by_skeleton);
            let expected = scan(Scanner::new(&few, Kernel::Packed).unwrap(), &few.range);
            assert!(scan(Scanner::fastest(&few), &few.range) == expected, "{few}");
        }
    }
}

#[test]
fn sparse_blocks_agree_with_the_packed_search() {
    let mut random = Stream::new(9, 0);
    let mut machines = 0;
    for (n, k) in [(1, 4), (2, 3), (3, 4), (4, 3), (5, 2), (7, 2), (8, 2)] {
        let shape = Shape::new(n, k).unwrap();
        for _ in 0..12 {
            let class = [Class::Topological, Class::General][random.index(2)];
            let most = n + random.index(3);
            let mut few = Selection::of_class(shape, class).with_edges(n..=most).unwrap();
            few.full_alphabet = random.below(4) == 0;
            few.up_to_symbols = random.below(4) == 0;
            // Machines crowd into the first indices.
            let start = random.below(shape.strings()) >> (3 + random.below(12));
            let window = start..start + 1 + random.below(shape.strings() - start);
            let expected = scan(Scanner::new(&few, Kernel::Packed).unwrap(), &window);
            let (strings, bytes) = (1 << (8 + random.below(29)), 1 << (8 + random.below(13)));
            let sparse = Scanner::sliced(&few, |kernel| {
                kernel.limits = Limits { strings, bytes, by_skeleton: true, ..kernel.limits }
            });
            assert!(scan(sparse, &window) == expected, "{few}, {window:?}");
            machines += expected.0.len();
        }
    }
    assert!(machines > 50_000, "{machines}");
}

#[test]
fn each_stage_alone_keeps_the_strings_that_its_definition_keeps() {
    let mut random = Stream::new(3, 0);
    for shape in shapes().filter(|shape| shape.states() > 1) {
        let window = window(shape, &mut random, 6000);
        let all = Selection::new(shape);
        let after = |stages: &[Stage]| {
            scan(Scanner::sliced(&all, |kernel| kernel.stages = stages.to_vec()), &window).0
        };
        let unpruned = after(&[]);
        let is_connected = |string: &Table| string.canonical().is_some();
        let such_that = |indices: &[u128], test: &dyn Fn(&Table) -> bool| -> Vec<u128> {
            indices.iter().copied().filter(|&index| test(&unrank(shape, index))).collect()
        };
        assert_eq!(after(&[Stage::Connectivity]), such_that(&unpruned, &is_connected));
        assert_eq!(after(&[Stage::Minimality]), such_that(&unpruned, &Table::is_minimal));
        assert_eq!(
            such_that(&after(&[Stage::CanonicalRoot]), &is_connected),
            such_that(&unpruned, &|string| string.canonical() == Some(*string))
        );
    }
}

#[test]
fn a_scan_that_is_stopped_at_every_chance_loses_nothing() {
    struct Impatient(Vec<u128>);
    impl Sink for Impatient {
        fn take(&mut self, _: &FlagSpan, found: &Found<'_>) -> Flow {
            found.each_index(|index| {
                self.0.push(index);
                if index % 7 == 0 { Flow::Break(index + 1) } else { Flow::Continue(()) }
            })
        }
        fn is_due(&mut self) -> bool {
            true
        }
    }
    let all = Selection::new(Shape::new(4, 2).unwrap());
    for kernel in [Kernel::Reference, Kernel::Packed, Kernel::Sliced] {
        let mut scanner = Scanner::new(&all, kernel).unwrap();
        let mut sink = Impatient(Vec::new());
        let mut at = 0;
        while at < all.range.end {
            let reached = scanner.scan(at..all.range.end, &mut sink);
            assert!(reached > at);
            at = reached;
        }
        assert_eq!(sink.0, scan(scanner, &all.range).0);
    }
}
