//! TikZ, in the same layout as SVG.

use super::Diagram;
use super::layout::Layout;
use itertools::Itertools;
use num_complex::Complex64 as Point;

/// TeX points in a pixel: the layout's 14-pixel font becomes about 9 points.
const SCALE: f64 = 0.62;

fn escape(text: &str) -> String {
    let escaped = |c: char| match c {
        '\\' => "\\textbackslash{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{c}"),
        _ => c.to_string(),
    };
    text.chars().map(escaped).collect()
}

pub fn write(diagram: &Diagram, layout: &Layout) -> String {
    let place = |point: Point| format!("({:.1},{:.1})", point.re, 0.0 - point.im);
    let mut tikz = format!(
        "% {}\n\\begin{{tikzpicture}}[x={SCALE}pt, y={SCALE}pt, >=stealth, font=\\small]\n",
        diagram.title
    );
    for route in &layout.routes {
        let [from, a, b, to] = route.curve.map(place);
        tikz += &format!("  \\draw[->] {from} .. controls {a} and {b} .. {to};\n");
    }
    for (arrow, route) in diagram.arrows.iter().zip(&layout.routes) {
        let label = arrow
            .label
            .iter()
            .map(|(p, symbol)| {
                p.as_ref().map_or(String::new(), |p| format!("${p} \\mid {{}}$")) + &escape(symbol)
            })
            .join("\\\\");
        tikz += &format!(
            "  \\node[fill=white, inner sep=1pt, align=center] at {} {{{label}}};\n",
            place(route.label)
        );
    }
    for (name, &centre) in diagram.states.iter().zip(&layout.centres) {
        tikz += &format!(
            "  \\draw {} circle ({:.1}) node {{{}}};\n",
            place(centre),
            layout.radius,
            escape(name)
        );
    }
    tikz + "\\end{tikzpicture}\n"
}
