//! The processes that the literature knows by name.

use super::{Automaton, HiddenMarkovModel};
use crate::Topology;
use crate::error::{Result, error};
use crate::machine::parse_ratio;
use itertools::{Itertools, iproduct};
use std::sync::LazyLock;

/// Each edge is three characters: state, symbol, target.
const NAMED: [(&str, &str); 6] = [
    ("even", "A0A A1B B1A"),
    ("golden-mean", "A0B A1A B1A"),
    ("rip", "A0B A1C B0C B1C C1A"),
    ("nemo", "A0B A1A B0C C0A C1A"),
    ("rrxor", "S0A S1B A0F A1T B0T B1F F0S T1S"),
    ("butterfly", "A2B A3D B0C B4B C1A C6C D0E D5D E1A E7E"),
];

/// The names, for a message.
pub fn names() -> String {
    NAMED.map(|(name, _)| name).join(", ") + ", sns, mess3"
}

/// From such as `0.05,0.85)` or `alpha=0.85, x=0.05`.
fn mess3_parameters(text: &str) -> Option<[f64; 2]> {
    let mut both: [&str; 2] =
        text.trim_end_matches(')').split(',').map(str::trim).collect_array()?;
    if both[0].starts_with(['a', 'α']) {
        both.reverse();
    }
    let [x, alpha] = both.map(|item| parse_ratio(item.rsplit('=').next()?));
    Some([x.filter(|&x| 0.0 < x && x <= 0.5)?, alpha.filter(|alpha| (0.0..=1.0).contains(alpha))?])
}

/// The simple nonunifilar source, and Marzen and Crutchfield's Mess3. None if the `name` is neither.
pub fn hidden(name: &str) -> Option<Result<HiddenMarkovModel>> {
    let name = name.trim().to_lowercase();
    let (name, parameters) = name.split_once(['(', ':']).unwrap_or((&name, "0.05,0.85"));
    let edges = match name.trim() {
        "sns" => ["A1A", "A1B", "B1B", "B0A"]
            .map(|edge| (&edge[..1], &edge[1..2], &edge[2..], 0.5))
            .into(),
        "mess3" => {
            let states = ["A", "B", "C"];
            let symbols = ["0", "1", "2"];
            let Some([x, alpha]) = mess3_parameters(parameters) else {
                return Some(Err(error!(
                    Argument,
                    "write mess3(X,ALPHA), with X above 0 and up to 0.5, and ALPHA from 0 to 1"
                )));
            };
            let edge = |(from, symbol, to): (usize, usize, usize)| {
                let step = if from == to { 1.0 - 2.0 * x } else { x };
                let emission = if symbol == to { alpha } else { (1.0 - alpha) / 2.0 };
                (states[from], symbols[symbol], states[to], step * emission)
            };
            iproduct!(0..3, 0..3, 0..3).map(edge).collect::<Vec<_>>()
        }
        _ => return None,
    };
    Some(HiddenMarkovModel::from_edges(&edges, None))
}

pub fn automaton(name: &str) -> Option<Automaton> {
    let name = name.trim().to_lowercase().replace(['_', ' '], "-");
    let (_, edges) = NAMED.iter().find(|(known, _)| *known == name)?;
    let edges: Vec<_> =
        edges.split(' ').map(|edge| (&edge[..1], &edge[1..2], &edge[2..])).collect();
    Automaton::from_edges(&edges, None).ok()
}

impl Topology {
    /// The name that the literature has for it, such as `even`, which [`Automaton::parse`] takes too.
    pub fn common_name(&self) -> Option<&'static str> {
        static TOPOLOGIES: LazyLock<[Option<Topology>; NAMED.len()]> =
            LazyLock::new(|| NAMED.map(|(name, _)| automaton(name)?.identify().topology));
        TOPOLOGIES.iter().position(|known| *known == Some(*self)).map(|at| NAMED[at].0)
    }

    /// Its name, and its common one if it has any.
    pub(crate) fn title(&self) -> String {
        self.common_name().map_or(self.name(), |common| format!("{self} ({common})"))
    }
}
