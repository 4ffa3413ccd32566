//! DFAs met elsewhere, with any names and any numbering: which machine is this?

use crate::error::{Result, fail};
use crate::machine::symbol;
use crate::machine::{Table, parse_entries};
use crate::{Class, Dfa, Machine, Shape, Topology};
use itertools::Itertools;
use std::collections::HashMap;

/// Identification is quadratic, and a machine has at most 15 states anyway.
pub(crate) const MAX_STATES: usize = 1000;

/// A partial DFA with named states and symbols. It need not be an ε-machine.
///
/// ```
/// # use finitary::Automaton;
/// let even = Automaton::from_edges(&[("A", "0", "A"), ("A", "1", "B"), ("B", "1", "A")], None)?;
/// assert_eq!(even.identify().machine.unwrap().name(), "n2_k2_id7");
/// # Ok::<(), finitary::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Automaton {
    pub(crate) states: Vec<String>,
    pub(crate) symbols: Vec<String>,
    /// For each state, its target on each symbol.
    pub(crate) rows: Vec<Vec<Option<usize>>>,
}

/// What an [`Automaton`] turned out to be.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Identification {
    /// Why it is no ε-machine. Empty if it is one.
    pub faults: Vec<String>,
    /// The machine itself, or else the minimal machine of its one recurrent part.
    pub machine: Option<Machine>,
    /// The same in the class that was asked for. It is there also where it is no [`Machine`].
    pub topology: Option<Topology>,
    /// For each state of the machine, the names of the states that it stands for.
    pub states: Vec<Vec<String>>,
    /// The name of each symbol.
    pub symbols: Vec<String>,
}

fn numbered(count: usize) -> Vec<String> {
    (0..count).map(|number| number.to_string()).collect()
}

impl Automaton {
    /// Reads a name such as `n2_k2_id7`, or with `symbols` a string in any state numbering.
    pub fn parse(text: &str, symbols: Option<usize>) -> Result<Self> {
        if let Some((n, k, index)) = Topology::parse_name(text) {
            if let Some(symbols) = symbols.filter(|&symbols| symbols != k) {
                fail!(Argument, "{text} has {k} symbols, not {symbols}");
            }
            return Ok(Dfa::unrank(Shape::new(n, k)?, index)?.into());
        }
        match symbols {
            Some(symbols) => Self::from_entries(&parse_entries(text, symbols)?, symbols),
            None if parse_entries(text, 1).is_ok() || text.contains([',', ' ']) => {
                fail!(Argument, "a string needs its number of symbols: give -k")
            }
            None => {
                fail!(Argument, "{text:?} is not a name such as n2_k2_id7, a string, or a file")
            }
        }
    }

    fn from_entries(entries: &[i64], symbols: usize) -> Result<Self> {
        let rows =
            entries.chunks(symbols).map(|row| row.iter().map(|&t| t.try_into().ok()).collect());
        let rows: Vec<_> = rows.collect();
        if rows.len() > MAX_STATES {
            fail!(Argument, "a DFA may have at most {MAX_STATES} states, not {}", rows.len());
        }
        Ok(Self { states: numbered(rows.len()), symbols: numbered(symbols), rows })
    }

    /// From (state, symbol, target) triples. Symbols are numbered in sorted order; if
    /// `symbols` is given and they are numbers below it, they keep their numbers.
    pub fn from_edges<S: AsRef<str>>(edges: &[(S, S, S)], symbols: Option<usize>) -> Result<Self> {
        let edges = edges.iter().map(|(p, a, q)| [p, a, q].map(|name| name.as_ref().to_string()));
        Self::build(&(1..).zip(edges).collect_vec(), symbols, "edge")
    }

    /// Each edge comes with the number of its `place`, such as its line.
    pub(crate) fn build(
        edges: &[(usize, [String; 3])],
        symbols: Option<usize>,
        place: &str,
    ) -> Result<Self> {
        let states = edges.iter().flat_map(|(_, [p, _, q])| [p, q]).unique().cloned().collect_vec();
        let mut names = edges
            .iter()
            .map(|(_, [_, a, _])| symbol::spelling(a).into_owned())
            .unique()
            .collect_vec();
        symbol::sort(&mut names);
        if edges.is_empty() {
            fail!(Data, "there is no edge");
        }
        if states.len() > MAX_STATES || names.len() > 16 {
            fail!(
                Data,
                "there are {} states and {} symbols, past the limits of {MAX_STATES} and 16; \
                 the columns must be from, symbol, to",
                states.len(),
                names.len()
            );
        }
        if let Some(k) = symbols {
            Shape::new(1, k)?;
            if names.iter().all(|name| numbered(k).contains(name)) {
                names = numbered(k);
            } else if k != names.len() {
                fail!(
                    Data,
                    "the edges have {} symbols, not {k}: {}",
                    names.len(),
                    names.join(", ")
                );
            }
        }
        let number: HashMap<_, _> = states.iter().zip(0..).collect();
        let (mut rows, mut given) = (vec![vec![None; names.len()]; states.len()], HashMap::new());
        for (at, [from, symbol, to]) in edges {
            let a = names.iter().take_while(|name| **name != symbol::spelling(symbol)).count();
            if let Some(first) = given.insert((from, a), at) {
                fail!(
                    Data,
                    "{place} {at}: state {from:?} already has an edge on symbol {symbol:?}, from {place} {first}"
                );
            }
            rows[number[from]][a] = Some(number[to]);
        }
        Ok(Self { states, symbols: names, rows })
    }

    /// Whether each state reaches each state.
    fn reachability(&self) -> Vec<Vec<bool>> {
        let from = |root: usize| {
            let (mut seen, mut open) = (vec![false; self.rows.len()], vec![root]);
            while let Some(state) = open.pop() {
                if !std::mem::replace(&mut seen[state], true) {
                    open.extend(self.rows[state].iter().flatten());
                }
            }
            seen
        };
        (0..self.rows.len()).map(from).collect()
    }

    /// The least state that is equivalent to each state.
    fn equivalents(&self, class: Class) -> Vec<usize> {
        // With generic probabilities, a state that has a choice is like no other.
        let has_choice = |q: usize| self.rows[q].iter().flatten().nth(1).is_some();
        let kind = |q: usize| (class == Class::General && has_choice(q)).then_some(q);
        let mut least = vec![0; self.rows.len()];
        loop {
            let mut first = HashMap::new();
            let signature =
                |row: &[Option<usize>]| row.iter().map(|t| t.map(|t| least[t])).collect_vec();
            let refined = self
                .rows
                .iter()
                .enumerate()
                .map(|(q, row)| *first.entry((kind(q), signature(row))).or_insert(q));
            match refined.collect_vec() {
                refined if refined == least => return least,
                refined => least = refined,
            }
        }
    }

    /// Finds the canonical machine, and says what keeps this DFA from being it.
    pub fn identify(&self) -> Identification {
        self.identify_in(Class::Topological)
    }

    /// Like [`Self::identify`], in any class.
    pub fn identify_in(&self, class: Class) -> Identification {
        let all = || 0..self.rows.len();
        let names =
            |states: &[usize]| states.iter().map(|&q| self.states[q].escape_debug()).join(", ");
        let (reaches, least) = (self.reachability(), self.equivalents(class));
        let has_edge = |q: usize| self.rows[q].iter().any(Option::is_some);
        let is_recurrent = |q: usize| has_edge(q) && all().all(|p| !reaches[q][p] || reaches[p][q]);
        let (recurrent, cut_off): (Vec<usize>, Vec<usize>) = all().partition(|&q| is_recurrent(q));
        let reached = |&q: &usize| all().filter(|&p| reaches[q][p]).collect_vec();
        let parts = recurrent.iter().map(reached).unique().collect_vec();

        let mut faults = Vec::new();
        let (dead, transient): (Vec<usize>, Vec<usize>) =
            cut_off.iter().partition(|&&q| !has_edge(q));
        if !dead.is_empty() {
            faults.push(format!("no edge leaves {{{}}}", names(&dead)));
        }
        if !transient.is_empty() {
            faults.push(format!(
                "not strongly connected: {{{}}} can be left for good, and is then cut off",
                names(&transient)
            ));
        }
        if parts.len() > 1 {
            let parts = parts.iter().map(|part| format!("{{{}}}", names(part))).join(", ");
            faults.push(format!("not strongly connected: {parts} are cut off from each other"));
        }
        for class in
            all().into_group_map_by(|&q| least[q]).into_values().filter(|c| c.len() > 1).sorted()
        {
            faults.push(format!("not minimal: the states {{{}}} are equivalent", names(&class)));
        }

        let mut found = Identification {
            faults,
            machine: None,
            topology: None,
            states: Vec::new(),
            symbols: self.symbols.clone(),
        };
        let merged =
            |part: &Vec<usize>| part.iter().map(|&q| least[q]).sorted().dedup().collect_vec();
        if let Ok(classes) = parts.iter().map(merged).unique().exactly_one() {
            match self.quotient(&classes, &least) {
                Ok((topology, order)) => {
                    let members = |&class: &usize| {
                        all()
                            .filter(|&q| least[q] == class)
                            .map(|q| self.states[q].clone())
                            .collect()
                    };
                    (found.machine, found.topology) = (topology.machine(), Some(topology));
                    found.states = order.iter().map(members).collect();
                }
                Err(error) => {
                    found.faults.push(format!("its minimal machine has no name: {error}"))
                }
            }
        }
        found
    }

    /// The machine on a closed set of classes, and the class that is each of its states.
    fn quotient(&self, classes: &[usize], least: &[usize]) -> Result<(Topology, Vec<usize>)> {
        let mut table = Table::empty(Shape::new(classes.len(), self.symbols.len())?);
        let number = |q: usize| classes.partition_point(|&class| class < least[q]) as i8;
        for (entry, target) in
            table.targets.iter_mut().zip(classes.iter().flat_map(|&c| &self.rows[c]))
        {
            *entry = target.map_or(-1, number);
        }
        let machine = Dfa::pack(&table.rooted_at(0).unwrap_or(table)).topology()?;
        let canonical = Some(machine.dfa().table());
        let root =
            (0..classes.len()).take_while(|&root| table.rooted_at(root) != canonical).count();
        let mut order = vec![root];
        for labelled in 0..classes.len() {
            for (_, target) in table.edges_from(order[labelled]) {
                if !order.contains(&target) {
                    order.push(target);
                }
            }
        }
        Ok((machine, order.into_iter().map(|state| classes[state]).collect()))
    }
}

impl From<Dfa> for Automaton {
    fn from(dfa: Dfa) -> Self {
        let (table, shape) = (dfa.table(), dfa.shape());
        let row = |q| (0..shape.symbols()).map(|a| table.target(q, a)).collect();
        let rows = (0..shape.states()).map(row).collect();
        Self { states: numbered(shape.states()), symbols: numbered(shape.symbols()), rows }
    }
}
