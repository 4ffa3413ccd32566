//! Graphviz source. Graphviz does the layout.

use super::diagram::{Diagram, Probability};
use super::svg::fill;
use crate::data::quoting::without_escapes;
use crate::data::symbol;
use itertools::Itertools;

/// Graphviz reads backslashes and HTML entities even in a quoted label.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

pub fn write(diagram: &Diagram) -> String {
    let mut dot =
        format!("digraph \"{}\" {{\n  rankdir=LR;\n  node [shape=circle];\n", diagram.title);
    // Graphviz passes over attributes that it does not know. These let us read all back.
    let mut in_use = diagram
        .arrows
        .iter()
        .flat_map(|arrow| &arrow.label)
        .map(|line| line.1.clone())
        .unique()
        .collect_vec();
    symbol::sort(&mut in_use);
    if in_use != diagram.symbols || in_use.iter().any(|name| without_escapes(name).is_some()) {
        dot += &format!(
            "  symbols=\"{}\";\n",
            diagram.symbols.iter().map(|name| escape(name)).join("\\n")
        );
    }
    if diagram.caption().next().is_some() {
        dot += &format!("  label=\"{}\";\n", diagram.caption().map(escape).join("\\n"));
    }
    if diagram.omission.is_some() {
        dot += "  partial=true;\n";
    }
    for (number, state) in diagram.states.iter().enumerate() {
        let label = state.lines().map(|line| escape(line)).join("\\n");
        let own = Some(escape(&state.name))
            .filter(|name| *name != label)
            .map(|name| format!(", state=\"{name}\""));
        let shade = state.shade.map(|_| format!(", style=filled, fillcolor=\"{}\"", fill(state)));
        let more = own
            .into_iter()
            .chain(shade)
            .chain(state.is_transient.then(|| ", style=dashed".into()))
            .join("");
        dot += &format!("  {number} [label=\"{label}\"{more}];\n");
    }
    for arrow in &diagram.arrows {
        let label = arrow.lines().map(|line| escape(&line)).join("\\n");
        let probabilities = || arrow.label.iter().map(|line| line.0.as_ref());
        let whole = |p: &Probability| p.exact.map_or(p.shown.clone(), |exact| format!("{exact:?}"));
        let more = match probabilities().all(|p| p.is_some_and(|p| p.exact.is_none())) {
            true => String::new(),
            false => {
                format!(", probabilities=\"{}\"", probabilities().flatten().map(whole).join(" "))
            }
        };
        let width = arrow.width.map_or(String::new(), |width| format!(", penwidth={width:.2}"));
        dot += &format!("  {} -> {} [label=\"{label}\"{more}{width}];\n", arrow.from, arrow.to);
    }
    dot + "}\n"
}
