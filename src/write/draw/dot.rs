//! Graphviz source. Graphviz does the layout.

use super::diagram::{Diagram, Probability};
use super::svg::fill;
use crate::data::quoting::{self, without_escapes};
use crate::data::{Pairs, symbol};
use crate::process::{FirstSymbol, Observed, opening_name};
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
    if let Some(pairs) = &diagram.observed.pairs {
        dot += &format!("  input={};\n", if pairs.is_after { "after" } else { "before" });
        dot.extend(pairs.coding.iter().map(|coding| format!("  input_coding=\"{coding}\";\n")));
    } else if in_use != diagram.symbols || in_use.iter().any(|name| without_escapes(name).is_some())
    {
        dot += &format!(
            "  symbols=\"{}\";\n",
            diagram.symbols.iter().map(|name| escape(name)).join("\\n")
        );
    }
    if diagram.caption().next().is_some() {
        dot += &format!("  label=\"{}\";\n", diagram.caption().map(escape).join("\\n"));
    }
    if diagram.omission.is_some() || !diagram.texts.is_empty() {
        dot += "  partial=true;\n";
    }
    let Observed { first_symbols, start, counts, spreads, end, coding, .. } = &diagram.observed;
    dot.extend(end.iter().map(|end| format!("  end=\"{}\";\n", escape(&quoting::label(end)))));
    dot.extend(coding.iter().map(|coding| format!("  coding=\"{coding}\";\n")));
    for (number, state) in diagram.states.iter().enumerate() {
        let label = state.lines().map(|line| escape(line)).join("\\n");
        let own = Some(escape(&state.name))
            .filter(|name| *name != label)
            .map(|name| format!(", state=\"{name}\""));
        let shade = state.shade.map(|_| format!(", style=filled, fillcolor=\"{}\"", fill(state)));
        let more = own
            .into_iter()
            .chain(shade)
            .chain(start.as_ref().map(|all| format!(", start_probability=\"{:?}\"", all[number])))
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
        let value = |values: &[f64], name: &String| {
            let symbol = diagram.symbols.iter().take_while(|other| *other != name).count();
            format!("{:?}", values[arrow.from * diagram.symbols.len() + symbol])
        };
        let [counts, spreads] = [("counts", counts), ("spreads", spreads)].map(|(key, values)| {
            values.as_ref().map_or(String::new(), |values| {
                format!(
                    ", {key}=\"{}\"",
                    arrow.label.iter().map(|(_, name)| value(values, name)).join(" ")
                )
            })
        });
        let width = arrow.width.map_or(String::new(), |width| format!(", penwidth={width:.2}"));
        dot += &format!(
            "  {} -> {} [label=\"{label}\"{more}{counts}{spreads}{width}];\n",
            arrow.from, arrow.to
        );
    }
    if !first_symbols.is_empty() {
        let name =
            opening_name(&diagram.states.iter().map(|state| state.name.clone()).collect_vec());
        dot += &format!("  start [label=\"{name}\", start_probability=1, style=dashed];\n");
    }
    for FirstSymbol { symbol, to, probability, count } in first_symbols {
        let count = count.map_or(String::new(), |count| format!(", counts=\"{count:?}\""));
        let pairs = diagram.observed.pairs.as_ref();
        let symbol = escape(&Pairs::label(symbol, pairs));
        let label = if pairs.is_some() {
            format!("{symbol}:{probability:.3}")
        } else {
            format!("{probability:.3} | {symbol}")
        };
        dot += &format!(
            "  start -> {to} [label=\"{label}\", probabilities=\"{probability:?}\"{count}, style=dashed];\n"
        );
    }
    dot + "}\n"
}
