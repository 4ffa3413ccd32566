//! Graphviz source. Graphviz does the layout.

use super::Diagram;
use itertools::Itertools;

/// Graphviz reads backslashes and HTML entities even in a quoted label.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

pub fn write(diagram: &Diagram) -> String {
    let mut dot =
        format!("digraph \"{}\" {{\n  rankdir=LR;\n  node [shape=circle];\n", diagram.title);
    for (state, name) in diagram.states.iter().enumerate() {
        dot += &format!("  {state} [label=\"{}\"];\n", escape(name));
    }
    for arrow in &diagram.arrows {
        let label = arrow.lines().map(|line| escape(&line)).join("\\n");
        dot += &format!("  {} -> {} [label=\"{label}\"];\n", arrow.from, arrow.to);
    }
    dot + "}\n"
}
