//! TikZ, in the same layout as SVG.

use super::Diagram;
use super::layout::{LINE, Layout};
use itertools::{Itertools, izip};
use num_complex::Complex64 as Point;

/// TeX points in a pixel: the layout's 14-pixel font becomes about 9 points.
const SCALE: f64 = 0.62;

/// Characters that pdflatex knows only as mathematics, each before its spelling there.
const MATH: &str = r"α\alpha β\beta γ\gamma δ\delta ε\varepsilon ϵ\epsilon ζ\zeta η\eta θ\theta ι\iota κ\kappa
    λ\lambda μ\mu µ\mu ν\nu ξ\xi οo π\pi ρ\rho σ\sigma ς\varsigma τ\tau υ\upsilon φ\varphi ϕ\phi χ\chi ψ\psi
    ω\omega Γ\Gamma Δ\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma Υ\Upsilon Φ\Phi Ψ\Psi Ω\Omega ↑\uparrow
    ↓\downarrow ←\leftarrow →\rightarrow −- ±\pm ×\times ∞\infty ∅\emptyset";

/// Letters that it takes as they are, in either case.
const LATIN: &str = "àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿßœčěřšž";

fn math(c: char) -> Option<&'static str> {
    MATH.split_whitespace().find_map(|entry| entry.strip_prefix(c))
}

pub fn needs(diagram: &Diagram) -> Option<String> {
    let is_known =
        |c: char| c.is_ascii() || math(c).is_some() || c.to_lowercase().all(|c| LATIN.contains(c));
    let labels = diagram.arrows.iter().flat_map(|arrow| &arrow.label).map(|line| &line.1);
    let unknown = diagram
        .states
        .iter()
        .flat_map(|state| state.lines())
        .chain(labels)
        .flat_map(|name| name.chars())
        .filter(|&c| !is_known(c))
        .unique()
        .join(" ");
    (!unknown.is_empty())
        .then(|| format!("this picture needs lualatex or xelatex, and a font that has {unknown}"))
}

fn escape(text: &str) -> String {
    let escaped = |c: char| match c {
        '\\' => "\\textbackslash{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        // After a line break, the first two would be its options. The others form ligatures.
        '[' | '*' | '-' | '`' | '\'' | ',' => format!("{{{c}}}"),
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{c}"),
        _ => math(c).map_or(c.to_string(), |name| format!("${name}$")),
    };
    text.chars().map(escaped).collect()
}

pub fn write(diagram: &Diagram, layout: &Layout) -> String {
    let place = |point: Point| format!("({:.1},{:.1})", point.re, 0.0 - point.im);
    let mut tikz = format!(
        "% {}\n\\begin{{tikzpicture}}[x={SCALE}pt, y={SCALE}pt, >=stealth, font=\\small]\n",
        diagram.title
    );
    if let Some(needs) = needs(diagram) {
        tikz += &format!("  % {needs}\n");
    }
    for (arrow, route) in diagram.arrows.iter().zip(&layout.routes) {
        let width = arrow
            .width
            .map_or(String::new(), |width| format!(", line width={:.2}pt", width * SCALE));
        let [from, a, b, to] = route.curve.map(place);
        tikz += &format!("  \\draw[->{width}] {from} .. controls {a} and {b} .. {to};\n");
    }
    for (arrow, route) in diagram.arrows.iter().zip(&layout.routes) {
        let label = arrow
            .label
            .iter()
            .map(|(p, symbol)| {
                let Some(p) = p else { return escape(symbol) };
                let number = p.shown.replace("e-", "\\cdot 10^{-")
                    + if p.shown.contains('e') { "}" } else { "" };
                match arrow.has_input {
                    true => format!("{}:${number}$", escape(symbol)),
                    false => format!("${number} \\mid {{}}${}", escape(symbol)),
                }
            })
            .join("\\\\");
        tikz += &format!(
            "  \\node[fill=white, inner sep=1pt, align=center] at {} {{{label}}};\n",
            place(route.label)
        );
    }
    for (state, &centre, radius) in izip!(&diagram.states, &layout.centres, &layout.radii) {
        let shade = state.shade.map(|shade| format!("[fill=blue!{:.0}]", 35.0 * shade));
        let style = if state.is_transient { "[dashed]".into() } else { shade.unwrap_or_default() };
        let lines = state.lines().map(|line| escape(line)).join("\\\\");
        let align = if state.history.is_some() { "[align=center]" } else { "" };
        tikz += &format!(
            "  \\draw{style} {} circle ({radius:.1}) node{align} {{{lines}}};\n",
            place(centre)
        );
    }
    for (nth, line) in diagram.caption().enumerate() {
        let at = place(layout.caption + Point::new(0.0, nth as f64 * LINE));
        tikz += &format!("  \\node at {at} {{{}}};\n", escape(line));
    }
    tikz + "\\end{tikzpicture}\n"
}
