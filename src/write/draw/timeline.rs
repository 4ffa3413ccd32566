//! Symbols, states and surprise along time.

use super::diagram::unlike;
use super::svg::{COLOURS, begin, text};
use crate::data::Series;
use crate::data::quoting::label;
use crate::data::symbol::clipped;
use itertools::Itertools;
use num_complex::Complex64 as Point;

/// The panels are so wide, and have at most a column for each pixel.
const WIDTH: usize = 760;
const LEFT: f64 = 150.0;

/// A row is so high, unless its panel would then pass the second height.
const ROW: f64 = 18.0;
const HIGHEST: f64 = 320.0;
const SURPRISE: f64 = 110.0;
const GAP: f64 = 34.0;

/// The most series that have a line between them.
const MOST_PARTED: usize = 100;

/// A value for each position of some series, which stand end to end.
pub struct Timeline<'a> {
    pub symbol_names: &'a [String],
    pub state_names: &'a [String],
    pub symbols: &'a [u8],
    pub states: &'a [Option<u16>],
    pub surprise: &'a [f64],
    /// The length of each series.
    pub lengths: Vec<usize>,
}

fn aligned(anchor: &str, at: Point, content: &str) -> String {
    format!("<g text-anchor=\"{anchor}\">{}</g>\n", text(at, content))
}

fn block(x: f64, y: f64, width: f64, height: f64, paint: &str) -> String {
    format!(
        "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.2}\" height=\"{height:.1}\" {paint}/>\n"
    )
}

impl Timeline<'_> {
    fn x(&self, position: usize) -> f64 {
        LEFT + WIDTH as f64 * position as f64 / self.symbols.len() as f64
    }

    /// The positions of each column, with its left edge and its width.
    fn columns(&self) -> impl Iterator<Item = (std::ops::Range<usize>, f64, f64)> {
        let len = self.symbols.len();
        let count = self.symbols.len().min(WIDTH);
        let edges = (0..=count).map(move |nth| (nth as u64 * len as u64 / count as u64) as usize);
        edges
            .tuple_windows()
            .map(|(first, end)| (first..end, self.x(first), self.x(end) - self.x(first)))
    }

    /// A row for each name, as dark in each column as its share there. Returns the panel's height.
    fn rows(
        &self,
        svg: &mut String,
        top: f64,
        names: &[String],
        colours: &[&str],
        value: impl Fn(usize) -> Option<usize>,
    ) -> f64 {
        let row = ROW.min(HIGHEST / names.len() as f64);
        for (positions, x, width) in self.columns() {
            for (times, nth) in
                positions.clone().filter_map(&value).sorted_unstable().dedup_with_count()
            {
                let share = times as f64 / positions.len() as f64;
                let paint = format!(
                    "fill=\"{}\" opacity=\"{:.2}\"",
                    colours[nth % colours.len()],
                    share.sqrt()
                );
                *svg += &block(x, top + nth as f64 * row, width, (0.85 * row).max(1.0), &paint);
            }
        }
        for (nth, name) in names.iter().enumerate().step_by((ROW / row).ceil() as usize) {
            let name: String = label(&clipped(name)).chars().take(16).collect();
            *svg += &aligned("end", Point::new(LEFT - 8.0, top + (nth as f64 + 0.4) * row), &name);
        }
        row * names.len() as f64
    }

    /// The greatest of each column. An impossible symbol has a red bar of full height.
    fn bars(&self, svg: &mut String, top: f64) {
        let most = self
            .surprise
            .iter()
            .copied()
            .filter(|bits| bits.is_finite())
            .fold(1.0, f64::max)
            .ceil();
        for (positions, x, width) in self.columns() {
            let bits = self.surprise[positions].iter().copied().fold(0.0, f64::max);
            let height = SURPRISE * (bits / most).min(1.0);
            let paint = if bits > most { "fill=\"red\"" } else { "fill=\"#555\"" };
            *svg += &block(x, top + SURPRISE - height, width, height, paint);
        }
        *svg += &aligned("end", Point::new(LEFT - 8.0, top + 4.0), &format!("{most} bits"));
        *svg += &aligned("end", Point::new(LEFT - 8.0, top + SURPRISE), "0");
    }

    pub fn to_svg(&self) -> String {
        let len = self.symbols.len();
        let mut body = String::new();
        let mut top = GAP;
        let heading = |top: f64, words: &str| aligned("start", Point::new(LEFT, top - 12.0), words);
        body += &heading(top, "symbol");
        top += GAP
            + self.rows(&mut body, top, self.symbol_names, &COLOURS, |at| {
                (self.symbols[at] != Series::MISSING).then(|| self.symbols[at].into())
            });
        body += &heading(top, "state");
        top += GAP
            + self.rows(
                &mut body,
                top,
                &unlike(self.symbol_names, self.state_names.into()),
                &["#1f4e79"],
                |at| self.states[at].map(usize::from),
            );
        let greatest = format!("surprise, the greatest of each {} symbols", len.div_ceil(WIDTH));
        body += &heading(top, if len > WIDTH { &greatest } else { "surprise" });
        self.bars(&mut body, top);
        let bottom = top + SURPRISE;
        let mut end = 0;
        for length in
            self.lengths.iter().dropping_back(1).filter(|_| self.lengths.len() <= MOST_PARTED)
        {
            end += length;
            body += &block(self.x(end), GAP, 0.7, bottom - GAP, "fill=\"#999\"");
        }
        let steps = (0..10).flat_map(|power| [1, 2, 5].map(|digit| digit * 10usize.pow(power)));
        let step = steps.into_iter().find(|step| len / step <= 8).unwrap_or(len);
        for position in (0..=len).step_by(step) {
            body += &block(self.x(position), bottom, 1.0, 5.0, "fill=\"black\"");
            body += &text(Point::new(self.x(position), bottom + 16.0), &position.to_string());
        }
        let axis = if self.lengths.len() > 1 {
            "position, with the series end to end"
        } else {
            "position"
        };
        body += &text(Point::new(self.x(len).midpoint(LEFT), bottom + 38.0), axis);
        begin("decoded series", Point::ZERO, Point::new(self.x(len) + 40.0, bottom + 56.0))
            + &body
            + "</svg>\n"
    }
}
