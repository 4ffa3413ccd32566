//! SVG, with no outside program.

use super::Diagram;
use super::layout::{FONT, LINE, Layout};
use num_complex::Complex64 as Point;

const MARGIN: f64 = 14.0;

pub fn text(at: Point, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!("<text x=\"{:.1}\" y=\"{:.1}\">{content}</text>\n", at.re, at.im + 0.35 * FONT)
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
    for (state, (name, &centre)) in diagram.states.iter().zip(&layout.centres).enumerate() {
        let dashes = if diagram.is_transient[state] { " stroke-dasharray=\"4 3\"" } else { "" };
        svg += &format!(
            "<circle cx=\"{:.1}\" cy=\"{:.1}\" r=\"{:.1}\" fill=\"#e8f0fa\" stroke=\"#1f4e79\" stroke-width=\"1.5\"{dashes}/>\n",
            centre.re, centre.im, layout.radius
        );
        svg += &text(centre, name);
    }
    svg + "</svg>\n"
}
