//! A third method: Read's orderly generation, which the paper's authors used first.
//!
//! It grows labelled graphs one edge at a time, and keeps those whose code is the
//! greatest over all permutations of the states. It uses no flag and no index.

use itertools::Itertools;
use std::collections::BTreeSet;

/// From, symbol, to.
type Edge = (usize, usize, usize);

#[derive(Clone, Copy)]
struct Graphs {
    n: usize,
    k: usize,
}

impl Graphs {
    /// A bit for each possible edge, the first edge highest.
    fn code(self, edges: &[Edge], to: &[usize]) -> u64 {
        edges.iter().map(|&(p, a, q)| 1 << (63 - (to[p] * self.k + a) * self.n - to[q])).sum()
    }

    fn greatest_code(self, edges: &[Edge]) -> u64 {
        (0..self.n).permutations(self.n).map(|to| self.code(edges, &to)).max().unwrap()
    }

    fn is_machine(self, edges: &[Edge]) -> bool {
        let step = |p, a| edges.iter().find(|edge| (edge.0, edge.1) == (p, a)).map(|edge| edge.2);
        let words = (0..=self.n)
            .flat_map(|length| (0..length).map(|_| 0..self.k).multi_cartesian_product());
        let ends = |p| words.clone().map(|word| word.into_iter().try_fold(p, step)).collect_vec();
        let ends = (0..self.n).map(ends).collect_vec();
        let is_connected = ends.iter().all(|ends| (0..self.n).all(|q| ends.contains(&Some(q))));
        let languages = ends.iter().map(|ends| ends.iter().map(Option::is_some).collect_vec());
        is_connected && languages.unique().count() == self.n
    }

    /// Removing the last edge of a canonical graph leaves one, so each is reached just once.
    fn machines(self) -> BTreeSet<u64> {
        let identity = (0..self.n).collect_vec();
        let (mut level, mut machines) = (vec![Vec::<Edge>::new()], BTreeSet::new());
        while !level.is_empty() {
            let mut next = Vec::new();
            for graph in &level {
                for edge in itertools::iproduct!(0..self.n, 0..self.k, 0..self.n) {
                    if graph.last().is_some_and(|last| (last.0, last.1) >= (edge.0, edge.1)) {
                        continue;
                    }
                    let grown = [&graph[..], &[edge]].concat();
                    if self.code(&grown, &identity) == self.greatest_code(&grown) {
                        next.push(grown);
                    }
                }
            }
            for graph in next.iter().filter(|graph| self.is_machine(graph)) {
                assert!(machines.insert(self.code(graph, &identity)));
            }
            level = next;
        }
        machines
    }
}

#[test]
fn orderly_generation_gives_the_same_machines() {
    for (n, k) in [(1, 3), (3, 1), (2, 2), (3, 2), (4, 2), (2, 3), (3, 3), (2, 4)] {
        let graphs = Graphs { n, k };
        let enumerated = crate::common::all(n, k)
            .machines()
            .map(|machine| graphs.greatest_code(&machine.dfa().edges()));
        assert!(enumerated.sorted().eq(graphs.machines()), "n={n}, k={k}");
    }
}
