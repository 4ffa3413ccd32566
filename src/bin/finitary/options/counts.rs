//! The options that print a count, as text and as JSON.

use crate::terminal::print;
use finitary::Result;
use finitary::running::Count;
use serde_json::{Map, Value, json};
use std::{collections::BTreeMap, fmt::Display};

/// How `count`, `merge` and `formula` print.
#[derive(clap::Args)]
pub struct Counts {
    /// Split the count by number of edges
    #[arg(long)]
    pub by_edges: bool,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

impl Counts {
    /// Counts are decimal strings in JSON, since they can pass 2⁵³.
    pub fn print<T: Display>(
        &self,
        mut object: Value,
        machines: &T,
        by_edges: &BTreeMap<usize, T>,
    ) -> Result<()> {
        if self.json {
            object["machines"] = machines.to_string().into();
            if self.by_edges {
                let split =
                    by_edges.iter().map(|(edges, m)| (edges.to_string(), m.to_string().into()));
                object["by_edges"] = split.collect::<Map<_, _>>().into();
            }
            print(object)
        } else if self.by_edges {
            let rows: String =
                by_edges.iter().map(|(edges, m)| format!("{edges}\t{m}\n")).collect();
            print(format!("edges\tmachines\n{rows}total\t{machines}"))
        } else {
            print(machines)
        }
    }

    pub fn print_count(&self, count: &Count) -> Result<()> {
        let mut object = json!({"states": count.shape.states(), "symbols": count.shape.symbols(), "class": count.class.to_string(), "checked": count.checked, "undecided": count.undecided.to_string()});
        if let Some(inputs) = count.inputs {
            object["inputs"] = inputs.into();
        }
        if count.undecided == 0 {
            return self.print(object, &count.machines, &count.by_edges);
        }
        // Which numbers of edges the undecided machines have is not kept.
        let ends = |least: u128| format!("{least}..{}", least + count.undecided);
        if self.json {
            object["machines_at_most"] = (count.machines + count.undecided).to_string().into();
            return self.print(object, &count.machines, &count.by_edges);
        }
        self.print(
            object,
            &ends(count.machines),
            &count.by_edges.iter().map(|(&edges, &least)| (edges, ends(least))).collect(),
        )
    }
}
