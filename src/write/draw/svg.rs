//! SVG, with no outside program.

use super::diagram::{Diagram, State};
use super::layout::{FONT, LINE, Layout};
use itertools::izip;
use num_complex::Complex64 as Point;

const MARGIN: f64 = 14.0;

pub fn text(at: Point, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!("<text x=\"{:.1}\" y=\"{:.1}\">{content}</text>\n", at.re, at.im + 0.35 * FONT)
}

/// Okabe and Ito's colours, one for each symbol in turn.
pub const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

pub fn fill(state: &State) -> String {
    let Some(shade) = state.shade else { return "#e8f0fa".into() };
    let [red, green, blue] =
        [110.0, 165.0, 220.0].map(|full: f64| (255.0 + shade * (full - 255.0)) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}

pub fn white_box(corner: Point, size: Point) -> String {
    format!(
        "<rect x=\"{:.1}\" y=\"{:.1}\" width=\"{:.1}\" height=\"{:.1}\" fill=\"white\"/>\n",
        corner.re, corner.im, size.re, size.im
    )
}

pub fn pair(point: Point) -> String {
    format!("{:.1},{:.1}", point.re, point.im)
}

/// An image up to its content. The `title` must need no escapes.
pub fn begin(title: &str, corner: Point, size: Point) -> String {
    let svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{:.0}\" height=\"{:.0}\" viewBox=\"{} {}\" \
         font-family=\"sans-serif\" font-size=\"{FONT}\" text-anchor=\"middle\">\n<title>{}</title>\n",
        size.re,
        size.im,
        pair(corner).replace(',', " "),
        pair(size).replace(',', " "),
        title
    );
    svg + &white_box(corner, size)
}

pub fn write(diagram: &Diagram, layout: &Layout) -> String {
    let margin = Point::new(MARGIN, MARGIN);
    let corner = layout.bounds.0 - margin;
    let size = layout.bounds.1 + margin - corner;
    let mut svg = begin(&diagram.title, corner, size);
    for (arrow, route) in diagram.arrows.iter().zip(&layout.routes) {
        let [from, a, b, tip] = route.curve;
        let back = (b - tip) / (b - tip).norm();
        let [left, right] = [-1.0, 1.0].map(|side| {
            pair(
                tip + back
                    * Point::new(11.0, side * arrow.width.map_or(4.0, |width| 3.0 + 0.7 * width)),
            )
        });
        let [from, a, b, end, tip] = [from, a, b, tip + back * 6.0, tip].map(pair);
        svg += &format!(
            "<path d=\"M{from} C{a} {b} {end}\" fill=\"none\" stroke=\"#333\" stroke-width=\"{:.1}\"/>\n",
            arrow.width.unwrap_or(1.3)
        );
        svg += &format!("<polygon points=\"{tip} {left} {right}\" fill=\"#333\"/>\n");
    }
    for (arrow, route) in diagram.arrows.iter().zip(&layout.routes) {
        svg += &white_box(route.label - route.half, route.half * 2.0);
        for (line, content) in arrow.lines().enumerate() {
            let down = (line as f64 + 0.5) * LINE - route.half.im;
            svg += &text(route.label + Point::new(0.0, down), &content);
        }
    }
    for (state, &centre, &radius) in izip!(&diagram.states, &layout.centres, &layout.radii) {
        let dashes = if state.is_transient { " stroke-dasharray=\"4 3\"" } else { "" };
        svg += &format!(
            "<circle cx=\"{:.1}\" cy=\"{:.1}\" r=\"{radius:.1}\" fill=\"{}\" stroke=\"#1f4e79\" stroke-width=\"1.5\"{dashes}/>\n",
            centre.re,
            centre.im,
            fill(state)
        );
        svg += &match &state.history {
            None => text(centre, &state.shown),
            Some(history) => {
                let half = Point::new(0.0, 0.45 * LINE);
                format!(
                    "{}<g font-weight=\"bold\">{}</g>\n",
                    text(centre - half, &state.shown),
                    text(centre + half, history)
                )
            }
        };
    }
    for (nth, line) in diagram.caption().enumerate() {
        svg += &text(layout.caption + Point::new(0.0, nth as f64 * LINE), line);
    }
    svg + "</svg>\n"
}
