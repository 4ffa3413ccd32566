//! Whatever the names of states and symbols, what we write reads back as it was.

use finitary::output::write_series;
use finitary::{Automaton, Process, Series, SeriesFormat};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::collections::BTreeSet;

const AWKWARD: [&str; 64] = [
    "rain, light",
    "=1+1",
    "a b",
    "a\tb",
    "a\nb",
    "a\r\nb",
    " a",
    "a ",
    "",
    " ",
    "a",
    "b",
    "0",
    "1",
    "10",
    "11",
    "01",
    "-1",
    "0.5",
    "NA",
    "?",
    "None",
    "#N/A",
    "#",
    "# x",
    "a #b",
    "%",
    "% words",
    ",",
    ";",
    "a;=b",
    "\"",
    "\"a\"",
    "'",
    "'a'",
    "'=x",
    "$'a'",
    "\\",
    "\\n",
    "|",
    "1 | 2",
    "a:1",
    "a/b",
    "-",
    "+",
    "=",
    "@x",
    ">",
    ">gene",
    "[",
    "[1]",
    "(a",
    "b)",
    "c(",
    "...",
    "&amp;",
    "<b>",
    "é",
    "\u{301}",
    "日本",
    "\u{200b}",
    "\u{1}",
    "\u{fffd}",
    "symbol",
];

fn names(random: &mut ChaCha8Rng, count: usize) -> Vec<String> {
    let mut names = BTreeSet::new();
    while names.len() < count {
        names.insert(AWKWARD[random.next_u32() as usize % AWKWARD.len()]);
    }
    names.into_iter().map(String::from).collect()
}

/// A ring of states, each of which has every symbol and probabilities of its own.
fn awkward_processes() -> impl Iterator<Item = Process> {
    let mut random = ChaCha8Rng::seed_from_u64(32);
    (0..1500).map(move |nth| {
        let (n, k) = (1 + nth % 3, 2 + nth / 3 % 3);
        let (states, symbols) = (names(&mut random, n), names(&mut random, k));
        let edge = |at: usize| {
            let (state, symbol) = (at / k, at % k);
            let weight = if symbol == 0 { state + 2 } else { 1 };
            let (from, to) = (&states[state], &states[(state + symbol) % n]);
            (from, &symbols[symbol], to, weight as f64 / (state + k + 1) as f64)
        };
        let edges: Vec<_> = (0..n * k).map(edge).collect();
        Automaton::from_weighted_edges(&edges, None).unwrap().process().unwrap()
    })
}

#[test]
fn machines_read_back_from_every_format() {
    for process in awkward_processes() {
        for file in ["a.csv", "a.json", "a.dot"] {
            let text = process.to_file(file).0;
            let read = Automaton::read(text.as_bytes(), None).and_then(|read| read.process());
            let read = read.unwrap_or_else(|error| panic!("{error}\n{text}"));
            assert_eq!(
                (read.symbols(), read.states()),
                (process.symbols(), process.states()),
                "{text}"
            );
            assert_eq!(read.edges().len(), process.edges().len(), "{text}");
            for (a, b) in read.edges().into_iter().zip(process.edges()) {
                assert!((a.0, a.1, a.2) == (b.0, b.1, b.2) && (a.3 - b.3).abs() < 1e-15, "{text}");
            }
        }
    }
}

#[test]
fn series_read_back_and_hold_no_formula() {
    for (seed, process) in (0..).zip(awkward_processes().step_by(2)) {
        let (names, mut text) = (process.symbols(), Vec::new());
        write_series(names, process.simulate(seed), 200, &mut text).unwrap();
        let line = String::from_utf8(text).unwrap();
        let read = Series::read(line.as_bytes(), &SeriesFormat::default());
        let read = read.unwrap_or_else(|error| panic!("{error}\n{line}"));
        let found = read.symbols().iter().map(|&symbol| &read.alphabet()[usize::from(symbol)]);
        let written = process.simulate(seed).take(200).map(|symbol| &names[usize::from(symbol)]);
        assert!(found.eq(written), "{line}");

        let mut table = csv::ReaderBuilder::new().has_headers(false).from_reader(line.as_bytes());
        for cell in &table.records().next().unwrap().unwrap() {
            let has_operand = cell.contains(char::is_alphanumeric) && cell.parse::<f64>().is_err();
            assert!(!(cell.starts_with(['=', '+', '-', '@']) && has_operand), "{line}");
        }
    }
}

#[test]
fn plain_symbols_stay_plain() {
    let line = |names: [&str; 2]| {
        let (mut text, source) = (Vec::new(), Process::from(crate::common::machine("n1_k2_id3")));
        let symbols = [0, 1, 1].into_iter().chain(source.simulate(0));
        write_series(&names.map(String::from), symbols, 3, &mut text).unwrap();
        String::from_utf8(text).unwrap()
    };
    assert_eq!(line(["0", "1"]), "011\n");
    assert_eq!(line(["+", "-"]), "+--\n");
    assert_eq!(line(["rain", "sun"]), "rain,sun,sun\n");
    assert_eq!(line(["-1", "1"]), "-1,1,1\n");
    assert_eq!(line(["10", "11"]), "\"10\",\"11\",\"11\"\n");
    assert_eq!(line(["rain, light", "=1+1"]), "\"rain, light\",\"'=1+1\",\"'=1+1\"\n");
}
