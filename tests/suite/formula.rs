//! The formula against known totals, and against enumeration.

use crate::common::{all, rows};
use finitary::enumeration::{BigInt, BigUint};
use finitary::{Class, Formula, Run, Shape};
use itertools::Itertools;

fn derive(n: usize) -> Formula {
    Formula::of_class(Class::Topological, n, &Run::new()).unwrap()
}

#[test]
fn known_totals_up_to_ten_states() {
    for (n, rows) in rows::<5>("totals.tsv").into_iter().into_group_map_by(|row| row[0] as usize) {
        let formula = derive(n);
        for [_, k, machines, full_alphabet, strings] in rows {
            assert_eq!(formula.machines(k as usize, false).unwrap(), machines.into());
            assert_eq!(formula.machines(k as usize, true).unwrap(), full_alphabet.into());
            assert_eq!(Formula::accessible(n, k as usize).unwrap(), strings.into());
        }
    }
}

#[test]
fn it_equals_enumeration_by_edges_on_every_affordable_shape() {
    for n in 1..=8 {
        let formula = derive(n);
        let is_affordable =
            |&k: &usize| Shape::new(n, k).is_ok_and(|shape| shape.strings() < 5_000_000_000);
        for (k, full) in (1..=16).filter(is_affordable).cartesian_product([false, true]) {
            let selection = if full { all(n, k).with_full_alphabet() } else { all(n, k) };
            let found = Run::new().count(&selection).unwrap().by_edges;
            let found =
                found.into_iter().map(|(edges, machines)| (edges, machines.into())).collect();
            assert_eq!(formula.by_edges(k, full).unwrap(), found, "{selection}");
        }
    }
}

#[test]
fn closed_forms_totals_and_edge_counts_agree_up_to_64_symbols() {
    for n in 1..=5 {
        let formula = derive(n);
        let form = formula.closed_form().unwrap();
        for k in [1, 2, 7, 64] {
            let machines = formula.machines(k, false).unwrap();
            let sum: BigInt =
                form.terms.iter().map(|(base, c)| BigInt::from(*base).pow(k as u32) * c).sum();
            assert_eq!(sum, &form.divisor * BigInt::from(machines.clone()));
            assert_eq!(
                formula.by_edges(k, false).unwrap().into_values().sum::<BigUint>(),
                machines
            );
        }
    }
    assert_eq!(derive(1).closed_form().unwrap().to_string(), "E(1,k) = 2^k - 1");
    assert_eq!(
        derive(2).closed_form().unwrap().to_string(),
        "E(2,k) = (9^k - 2*6^k - 5^k + 4^k + 2*3^k - 2^k) / 2"
    );
}
