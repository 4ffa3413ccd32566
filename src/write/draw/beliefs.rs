//! The beliefs that an observer comes to, as points in a plane.

use super::svg::{COLOURS, begin, pair, text};
use crate::HiddenMarkovModel;
use crate::data::quoting::label;
use crate::error::Result;
use crate::measure::matrices::Trajectory;
use crate::process::{MixedStates, Source};
use crate::random::Stream;
use itertools::Itertools;
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64 as Point;

/// The series has `LENGTH` symbols, or fewer where that takes more than `VISITS` visits to an edge.
const LENGTH: usize = 200_000;
const VISITS: usize = 1 << 27;

/// One long series leaves the transient beliefs at once, so this share of the symbols goes to short ones.
const SHORT_SHARE: usize = 8;
const SHORT: usize = 12;

/// The side of the picture and its margin, in pixels.
const SIDE: f64 = 640.0;
const MARGIN: f64 = 50.0;

/// The most states that are marked.
const MOST_MARKED: usize = 12;

/// Where certainty of each state lies along the two directions in which the `beliefs` vary most.
/// Those are the columns of a matrix, and the directions come by the power method.
fn principal_corners(mut beliefs: DMatrix<f64>) -> Vec<Point> {
    const ROUNDS: usize = 30;
    let mean = beliefs.column_mean();
    let mut random = Stream::new(0, 0);
    beliefs.column_iter_mut().for_each(|mut belief| belief -= &mean);
    let [x, y] = [(); 2].map(|()| {
        let mut axis = DVector::from_fn(mean.len(), |_, _| random.unit() - 0.5).normalize();
        for _ in 0..ROUNDS {
            axis = (&beliefs * beliefs.tr_mul(&axis)).try_normalize(1e-12).unwrap_or(axis);
        }
        let along = beliefs.tr_mul(&axis);
        beliefs.ger(-1.0, &axis, &along, 1.0);
        axis
    });
    x.iter().zip(&y).map(|(&x, &y)| Point::new(x, y)).collect()
}

/// Scales and moves the `shown` points into the picture.
fn fitted(shown: &[Point]) -> impl Fn(Point) -> Point + use<> {
    let span =
        |of: fn(&Point) -> f64| shown.iter().map(of).minmax().into_option().unwrap_or_default();
    let ((left, right), (top, bottom)) = (span(|point| point.re), span(|point| point.im));
    let scale = (SIDE - 2.0 * MARGIN) / (right - left).max(bottom - top).max(1e-9);
    let middle = Point::new(left + right, top + bottom) / 2.0;
    move |point| (point - middle) * scale + Point::new(SIDE, SIDE) / 2.0
}

impl HiddenMarkovModel {
    /// Beliefs as the columns of a matrix, each with the last symbol, and a title for them.
    fn beliefs(&self) -> Result<(DMatrix<f64>, Vec<Option<usize>>, String)> {
        let pi = Source::from(self).stationary()?;
        let n = self.states.len();
        if let MixedStates { count: Some(count), mixed, .. } = self.mixed_states() {
            let beliefs = DMatrix::from_fn(n, count, |state, nth| mixed[nth].belief[state]);
            let symbols = mixed.iter().map(|each| each.word.last().copied().map(usize::from));
            return Ok((beliefs, symbols.collect(), format!("All {count} beliefs")));
        }
        let length =
            (VISITS / (self.matrices.edges() / self.symbols.len() + 32 * n)).clamp(1000, LENGTH);
        let mut path = Trajectory::new(&self.matrices, &pi, Stream::new(0, 0));
        let mut beliefs = DMatrix::zeros(n, 1 + length);
        let mut symbols = vec![None];
        beliefs.column_mut(0).copy_from_slice(&pi);
        for (at, mut belief) in beliefs.column_iter_mut().skip(1).enumerate() {
            if at < length / SHORT_SHARE && at.is_multiple_of(SHORT) {
                path = Trajectory::new(&self.matrices, &pi, Stream::new(0, at as u128));
            }
            symbols.push(Some(path.step()));
            belief.copy_from_slice(&path.belief[..n]);
        }
        Ok((beliefs, symbols, format!("Beliefs along {length} symbols")))
    }

    /// An SVG plot of all the beliefs if they are finitely many, and else of those along some series.
    /// Each has the colour of the last symbol, and the first is black. They
    /// lie on a line for two states and on a triangle for three. For more they are projected on
    /// their two principal components.
    ///
    /// # Errors
    /// Unless it [has a long run](Self::has_long_run).
    pub fn beliefs_svg(&self) -> Result<String> {
        let (beliefs, symbols, title) = self.beliefs()?;
        let n = self.states.len();
        let (corners, how) = match n {
            ..=3 => (
                [(0.0, 0.0), (1.0, 0.0), (0.5, -0.75f64.sqrt())][..n]
                    .iter()
                    .map(|&(x, y)| Point::new(x, y))
                    .collect(),
                "",
            ),
            _ => (principal_corners(beliefs.clone()), ", on their two principal components"),
        };
        let points = beliefs
            .column_iter()
            .map(|belief| belief.iter().zip(&corners).map(|(p, at)| p * at).sum());
        let points = points.collect_vec();
        let marked = if n <= MOST_MARKED { &corners[..] } else { &[] };
        let place = fitted(&[&points, marked].concat());

        let mut svg = begin("beliefs", Point::ZERO, Point::new(SIDE, SIDE + MARGIN));
        svg += &text(Point::new(SIDE / 2.0, 14.0), &format!("{title}{how}"));
        if n <= 3 {
            let outline = corners.iter().map(|&corner| pair(place(corner))).join(" ");
            svg += &format!("<polygon points=\"{outline}\" fill=\"none\" stroke=\"#aaa\"/>\n");
        }
        let pixel = |point: Point| [point.re, point.im].map(|at| (2.0 * at).round() as i32);
        let dots = symbols
            .into_iter()
            .zip(points.into_iter().map(&place).map(pixel))
            .sorted()
            .dedup()
            .collect_vec();
        // Few points must be large to be seen.
        let width = (120.0 / (dots.len() as f64).sqrt()).clamp(1.2, 8.0);
        for same in dots.chunk_by(|a, b| a.0 == b.0) {
            let moves = same
                .iter()
                .map(|(_, [x, y])| {
                    format!("M{}h.01", pair(Point::new(f64::from(*x), f64::from(*y)) / 2.0))
                })
                .join("");
            let colour = same[0].0.map_or("black", |symbol| COLOURS[symbol % COLOURS.len()]);
            svg += &format!(
                "<path d=\"{moves}\" stroke=\"{colour}\" stroke-width=\"{width:.1}\" stroke-linecap=\"round\"/>\n"
            );
        }
        for (name, &corner) in self.states.iter().zip(marked) {
            let away = if place(corner).im < SIDE / 2.0 { -16.0 } else { 16.0 };
            svg += &text(place(corner) + Point::new(0.0, away), &label(name));
        }
        if self.symbols.len() <= COLOURS.len() {
            for (nth, (name, colour)) in self.symbols.iter().zip(COLOURS).enumerate() {
                let at = Point::new(
                    SIDE * (nth + 1) as f64 / (self.symbols.len() + 1) as f64,
                    SIDE + 15.0,
                );
                svg += &format!(
                    "<g fill=\"{colour}\">{}</g>\n",
                    text(at, &format!("● after {}", label(name)))
                );
            }
        }
        Ok(svg + "</svg>\n")
    }
}
