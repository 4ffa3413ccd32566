//! `finitary show`

use crate::args::{Destination, InClass};
use crate::console::{in_file, read, say};
use crate::grid::Grid;
use finitary::{Automaton, Class, Drawing, Error, Identification, Measure, Result, Topology};
use itertools::Itertools;
use serde_json::{Value, json};
use std::path::Path;

/// A machine, in any of the ways to give one.
#[derive(clap::Args)]
pub struct Given {
    /// A name (n2_k2_id7), a string with -k (0,1,-1,0), or a file of edges (from, symbol, to)
    #[arg(allow_hyphen_values = true)]
    machine: String,
    /// Number of symbols
    #[arg(short = 'k', long, value_name = "K")]
    symbols: Option<usize>,
    #[command(flatten)]
    of: InClass,
}

impl Given {
    /// Fails if there is no machine. If it is not the DFA that was given, its faults say why.
    pub fn identify(&self) -> Result<(Topology, Identification)> {
        let path = Path::new(&self.machine);
        let automaton = if self.machine == "-"
            || path.exists()
            || self.machine.contains(['/', '.']) && self.symbols.is_none()
        {
            Automaton::from_edge_list(&read(path)?, self.symbols).map_err(in_file(path))?
        } else {
            Automaton::parse(&self.machine, self.symbols)?
        };
        let found = automaton.identify_in(self.of.class);
        let general = automaton.identify_in(Class::General);
        if let Some(name) =
            general.topology.filter(|_| general.faults.is_empty() && !found.faults.is_empty())
        {
            say(&format!(
                "with unequal probabilities it is the ε-machine {name}: give --class general"
            ));
        }
        match found.topology {
            Some(machine) => Ok((machine, found)),
            None => Err(Error::Data(format!("this is no ε-machine: {}", found.faults.join("; ")))),
        }
    }
}

/// Says that what follows is about another DFA than the one given, if so.
pub fn caveat(found: &Identification) -> Option<String> {
    let faults = found.faults.join("; ");
    (!faults.is_empty())
        .then(|| format!("this is no ε-machine: {faults}. Its minimal machine follows."))
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    given: Given,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Draw it [default: by the file's ending, if any]
    #[arg(long, value_enum, conflicts_with = "json")]
    format: Option<Drawing>,
    #[command(flatten)]
    destination: Destination,
}

/// Each edge, and the number of edges that leave its state.
fn transitions(machine: Topology) -> Vec<((usize, usize, usize), usize)> {
    let edges = machine.dfa().edges();
    edges
        .iter()
        .map(|&edge| (edge, edges.iter().filter(|other| other.0 == edge.0).count()))
        .collect()
}

fn to_json(machine: Topology, found: &Identification) -> Value {
    let (dfa, measures) = (machine.dfa(), machine.measures());
    let transition = |((from, symbol, to), degree)| json!({"from": from, "symbol": symbol, "to": to, "probability": 1.0 / degree as f64});
    let mut object = json!({
        "name": machine.name(),
        "states": machine.shape().states(),
        "symbols": machine.shape().symbols(),
        "index": machine.index().to_string(),
        "string": dfa.entries(),
        "flag": dfa.flag(),
        "is_epsilon_machine": found.faults.is_empty(),
        "faults": found.faults,
        "state_names": found.states,
        "symbol_names": found.symbols,
        "transitions": transitions(machine).into_iter().map(transition).collect::<Value>(),
        "stationary_distribution": measures.stationary_distribution(),
    });
    for &measure in Measure::ALL {
        object[measure.name()] = match measures.get(measure) {
            f64::INFINITY => "inf".into(),
            value if value.is_nan() => Value::Null,
            value if measure == Measure::Exact => (value == 1.0).into(),
            value if measure.is_discrete() => (value as u32).into(),
            value => value.into(),
        };
    }
    object
}

fn to_text(machine: Topology, found: &Identification) -> String {
    let (dfa, measures) = (machine.dfa(), machine.measures());
    let mut text = caveat(found).map_or(String::new(), |caveat| caveat + "\n\n");
    text +=
        &format!("name    {machine}\nstring  {dfa}\nflag    {}\n\n", dfa.flag().iter().join(","));

    let mut edges = Grid::new(["from", "symbol", "to", "probability"]);
    for ((from, symbol, to), degree) in transitions(machine) {
        let probability = if degree == 1 { "1".into() } else { format!("1/{degree}") };
        edges.push([from.to_string(), found.symbols[symbol].clone(), to.to_string(), probability]);
    }
    let mut states = Grid::new(["state", "given as", "stationary"]);
    for (state, (names, p)) in
        found.states.iter().zip(measures.stationary_distribution()).enumerate()
    {
        states.push([state.to_string(), names.join(", "), format!("{p:.10}")]);
    }
    text += &format!("{}\n{}\n", edges.to_text(), states.to_text());

    let error = measures.get(Measure::ExcessEntropyError);
    for &measure in Measure::ALL.iter().filter(|&&m| m != Measure::ExcessEntropyError) {
        let value = match measures.get(measure) {
            value if value.is_nan() => "needs unequal probabilities".into(),
            value if measure == Measure::Exact => if value == 1.0 { "yes" } else { "no" }.into(),
            value if measure.is_discrete() => value.to_string(),
            value if measure.is_bounded() && error > 1e-9 => format!("{value:.10} ± {error:.1e}"),
            value => format!("{value:.10}"),
        };
        text += &format!(
            "{:24}{value}\n",
            measure.name().replace('_', " ").replace("markov", "Markov")
        );
    }
    text
}

pub fn run(args: &Args) -> Result<()> {
    args.destination.check()?;
    let (machine, found) = args.given.identify()?;
    let drawing = args.format.or_else(|| Drawing::of_file(args.destination.file()?));
    args.destination.print(&match drawing.zip(found.diagram()) {
        _ if args.json => to_json(machine, &found).to_string(),
        Some((drawing, diagram)) => {
            caveat(&found).iter().for_each(|caveat| say(caveat));
            drawing.draw(&diagram)
        }
        None => to_text(machine, &found),
    })
}
