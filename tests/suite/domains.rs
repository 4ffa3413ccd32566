//! The example that finds the domains of cellular automata.
#![cfg(feature = "cli")]

#[allow(dead_code)]
#[path = "../../examples/domains.rs"]
mod example;

use crate::common::{Sandbox, all, machine, wait_for};
use example::{Census, census, classes};
use finitary::{Machine, Run, Status};
use itertools::Itertools;
use std::cell::LazyCell;
use std::process::{Command, Stdio};
use std::time::Duration;

#[test]
fn the_published_domains_are_found() {
    assert_eq!(classes().count(), 88);
    for (rule, name, period) in [
        (18, "n2_k2_id22", 1),
        (146, "n2_k2_id22", 1),
        (54, "n4_k2_id5", 2),
        (54, "n4_k2_id2155", 2),
        (22, "n4_k2_id7631", 2),
        (22, "n6_k2_id374626", 2),
    ] {
        let domain = machine(name);
        let alone =
            all(domain.shape().states(), 2).with_range(domain.index()..domain.index() + 1).unwrap();
        let found =
            &census(&Run::new(), &alone, &[rule], 4).unwrap()[usize::from(rule)][period - 1];
        assert_eq!(found.cycles + found.shifted + found.stirred.len() as u64, 1, "{name}");
    }
}

/// Its words of each length, in order, until they have 30 symbols or the paths are too `many`.
fn words(machine: Machine, many: usize) -> Vec<Vec<u32>> {
    let entries = machine.dfa().entries();
    let mut paths = (0..entries.len() / 2).map(|state| (0, state)).collect_vec();
    let mut words = vec![vec![0]];
    while words.len() <= 30 && paths.len() < many {
        let longer = paths.iter().cartesian_product(0..2).filter_map(|(&(word, state), symbol)| {
            Some((2 * word + symbol as u32, entries[2 * state + symbol].try_into().ok()?))
        });
        paths = longer.sorted_unstable().dedup().collect();
        words.push(paths.iter().map(|path| path.0).dedup().collect());
    }
    words
}

/// Two steps of rule 18 give all the words of 10 symbols of `n3_k2_id84`, but it is no domain.
/// So what passes on short words is tried on long ones, unless the steps only shift the word.
#[test]
fn brute_force_on_words_agrees_up_to_four_states() {
    let rules = classes().collect_vec();
    let step = |rule: u8, length: usize, word: u32| {
        let cells =
            |bit: u8, wanted: u8| if wanted >> bit & 1 == 1 { word >> bit } else { !word >> bit };
        let places = |window: u8| cells(0, window) & cells(1, window) & cells(2, window);
        let ones = (0..8).filter(|window| rule >> window & 1 == 1).map(places);
        ones.fold(0, |all, more| all | more) & ((1 << (length - 2)) - 1)
    };
    let is_shift = |rule, steps| matches!((rule, steps), (170 | 204, _) | (15 | 51, 2));
    for states in 1..=4 {
        let mut expected = vec![[0; 2]; 256];
        for machine in all(states, 2).machines() {
            let (short, long) = (words(machine, 1500), LazyCell::new(|| words(machine, 30_000)));
            for &rule in &rules {
                let keeps = |own: &[Vec<u32>], steps: usize| {
                    let length = own.len() - 1;
                    let image = |&word: &u32| {
                        (0..steps).fold(word, |word, done| step(rule, length - 2 * done, word))
                    };
                    let made = own[length].iter().map(image).sorted_unstable().dedup();
                    made.eq(own[length - 2 * steps].iter().copied())
                };
                let returns = |steps: usize| {
                    keeps(&short[..7], steps)
                        && keeps(&short, steps)
                        && (is_shift(rule, steps) || keeps(&long, steps))
                };
                (0..2)
                    .find(|at| returns(at + 1))
                    .inspect(|&at| expected[usize::from(rule)][at] += 1);
            }
        }
        let found = census(&Run::new(), &all(states, 2), &rules, 2).unwrap();
        let totals = found.iter().map(|periods| {
            [0, 1].map(|at| {
                periods[at].cycles + periods[at].shifted + periods[at].stirred.len() as u64
            })
        });
        assert_eq!(totals.collect_vec(), expected, "{states} states");
    }
}

fn six_states(run: &Run) -> Census {
    census(run, &all(6, 2), &[18, 22, 54, 90, 184], 2).unwrap()
}

/// This test starts itself again, and then finds the checkpoint's name in its environment.
#[test]
fn a_run_that_is_killed_at_random_gives_the_same() {
    let saving = |path| Run::new().checkpoint(path).checkpoint_interval(Duration::from_millis(1));
    if let Some(path) = std::env::var_os("DOMAINS_CHECKPOINT") {
        assert!(!six_states(&saving(std::path::PathBuf::from(path)).threads(1)).is_empty());
        return;
    }
    let (here, mut done) = (Sandbox::new(), 0);
    let machines =
        || Status::read(here.path("c")).map_or(0, |status| status.progress().machines.unwrap());
    for pause in [3, 17, 8, 29] {
        let mut again = Command::new(std::env::current_exe().unwrap());
        again.arg("domains::a_run_that_is_killed").env("DOMAINS_CHECKPOINT", here.path("c"));
        let mut child = again.stdout(Stdio::null()).spawn().unwrap();
        wait_for("progress", || machines() > done || done == 1_132_613);
        std::thread::sleep(Duration::from_millis(pause));
        child.kill().and_then(|()| child.wait()).unwrap();
        done = machines();
    }
    assert_eq!(six_states(&saving(here.path("c"))), six_states(&Run::new()));
}
