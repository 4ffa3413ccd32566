//! The enumerator against published figures and independent listings.

use crate::common::{all, rows};
use finitary::enumeration::Kernel;
use finitary::output::{ListFormat, Output};
use finitary::{Dfa, Run};

fn check_totals(is_wanted: impl Fn(u128) -> bool) {
    let wanted: Vec<_> = rows("totals.tsv").into_iter().filter(|row| is_wanted(row[4])).collect();
    assert!(!wanted.is_empty());
    for [n, k, machines, full_alphabet, strings] in wanted {
        let all = all(n as usize, k as usize);
        assert_eq!(all.shape().strings(), strings);
        assert_eq!(Run::new().count(&all).unwrap().machines, machines, "{all}");
        if full_alphabet < machines || n < 7 {
            assert_eq!(
                Run::new().count(&all.with_full_alphabet()).unwrap().machines,
                full_alphabet
            );
        }
    }
}

#[test]
fn totals_up_to_eight_binary_states() {
    check_totals(|strings| strings < 100_000_000_000);
}

#[test]
#[ignore = "minutes of CPU; run it with --release"]
fn totals_of_nine_binary_and_six_ternary_states() {
    check_totals(|strings| (100_000_000_000..10_000_000_000_000).contains(&strings));
}

#[test]
fn published_counts_by_edges() {
    for rows in rows::<4>("by-edges.tsv").chunk_by(|a, b| a[0] == b[0]) {
        let count = Run::new().count(&all(rows[0][0] as usize, 2)).unwrap();
        assert_eq!(count.by_edges, rows.iter().map(|row| (row[2] as usize, row[3])).collect());
        assert!(count.checked);
    }
}

#[test]
fn edge_filters_give_the_published_rows() {
    for [n, k, edges, machines] in rows("by-edges.tsv").into_iter().filter(|row| row[3] < 5_000_000)
    {
        let some = all(n as usize, k as usize).with_edges(edges as usize..=edges as usize).unwrap();
        assert_eq!(Run::new().count(&some).unwrap().machines, machines);
    }
}

#[test]
fn cycles_of_twelve_states_are_the_lyndon_words() {
    assert_eq!(Run::new().count(&all(12, 2).with_edges(12..=12).unwrap()).unwrap().machines, 335);
}

#[test]
fn one_symbol_has_one_machine() {
    for n in 1..=15 {
        assert_eq!(Run::new().count(&all(n, 1)).unwrap().machines, u128::from(n == 1));
    }
}

#[test]
fn classes_up_to_symbols() {
    let known = [(2, vec![2, 4, 40, 699, 17615]), (3, vec![3, 29, 2662])];
    for (k, counts) in known {
        for (n, classes) in (1..).zip(counts) {
            for kernel in [Kernel::Reference, Kernel::Packed, Kernel::Sliced] {
                let count = Run::new().kernel(kernel).count(&all(n, k).up_to_symbols().unwrap());
                assert_eq!(count.unwrap().machines, classes);
            }
        }
    }
}

#[test]
fn classes_of_many_symbols_are_the_same_for_every_kernel() {
    // One state: a class for each number of loops.
    assert_eq!(Run::new().count(&all(1, 8).up_to_symbols().unwrap()).unwrap().machines, 8);
    for (n, k) in [(2, 6), (3, 4), (4, 3)] {
        let classes = all(n, k).up_to_symbols().unwrap();
        let count = |kernel| Run::new().kernel(kernel).count(&classes).unwrap();
        assert_eq!(count(Kernel::Sliced), count(Kernel::Reference));
    }
}

#[test]
fn the_papers_example_has_three_indices_and_the_last_is_canonical() {
    let strings = [
        ("1,2,0,0,-1,2,-1,0,2", 70791),
        ("1,-1,2,0,2,1,-1,1,2", 55115),
        ("-1,1,0,2,0,1,1,-1,0", 18977),
    ];
    let listed: Vec<_> = all(3, 3).machines().map(|machine| machine.index()).collect();
    for (string, index) in strings {
        let dfa = Dfa::parse(string, 3).unwrap();
        assert_eq!((dfa.rank(), dfa.canonical().unwrap().index()), (index, 18977));
        assert_eq!(listed.contains(&index), index == 18977);
    }
}

#[test]
fn listings_equal_those_of_an_independent_program() {
    for [n, k, from, to, machines, crc] in rows("listings.tsv") {
        let window = all(n as usize, k as usize).with_range(from..to).unwrap();
        // The reference takes too long on long strings.
        let is_tried = |kernel: Kernel| kernel != Kernel::Reference || n * k <= 10;
        let kernels =
            Kernel::ALL.iter().filter(|kernel| kernel.is_available() && is_tried(**kernel));
        for (threads, &kernel) in (1..).zip(kernels) {
            let (run, mut text) = (Run::new().kernel(kernel).threads(threads), Vec::new());
            let listed = run.list(&window, ListFormat::Index, Output::stream(&mut text)).unwrap();
            assert_eq!(
                (listed, crc32fast::hash(&text).into()),
                (machines, crc),
                "{kernel}, {window}"
            );
        }
        let text: String =
            window.machines().map(|machine| format!("{}\n", machine.index())).collect();
        assert_eq!(u128::from(crc32fast::hash(text.as_bytes())), crc);
    }
}
