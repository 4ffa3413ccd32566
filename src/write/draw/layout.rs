//! Where things go: states on a circle, loops outside it, labels where there is room.
//!
//! Points are complex numbers, in pixels, with the imaginary axis pointing down.

use super::{Arrow, Diagram};
use itertools::Itertools;
use num_complex::Complex64 as Point;
use std::f64::consts::{PI, TAU};

pub const FONT: f64 = 14.0;
pub const LINE: f64 = 16.0;
const CHARACTER: f64 = 0.6 * FONT;

/// Past so many states or arrows, looking for better places takes too long.
const MOST_SEATED: usize = 20;
const MOST_PLACED: usize = 200;

/// A cubic Bézier curve from rim to rim, and the box of its label.
pub struct Route {
    pub curve: [Point; 4],
    pub label: Point,
    /// Half the label's width and height.
    pub half: Point,
}

pub struct Layout {
    pub radius: f64,
    pub centres: Vec<Point>,
    pub routes: Vec<Route>,
    /// Opposite corners of a box around everything.
    pub bounds: (Point, Point),
}

fn unit(point: Point) -> Point {
    point / point.norm()
}

fn along([a, b, c, d]: &[Point; 4], t: f64) -> Point {
    let s = 1.0 - t;
    a * s.powi(3) + b * (3.0 * s * s * t) + c * (3.0 * s * t * t) + d * t.powi(3)
}

/// The seat of each state on the circle, moved about until no move removes a crossing.
fn seats(diagram: &Diagram) -> Vec<usize> {
    let n = diagram.states.len();
    let chords =
        diagram.arrows.iter().filter(|a| a.from != a.to).map(|a| (a.from, a.to)).collect_vec();
    let seats_of = |order: &[usize]| (0..n).sorted_by_key(|&seat| order[seat]).collect_vec();
    let clutter = |order: &[usize]| {
        let seats = seats_of(order);
        let spans = chords
            .iter()
            .map(|&(p, q)| (seats[p].min(seats[q]), seats[p].max(seats[q])))
            .collect_vec();
        let pairs = spans.iter().cartesian_product(&spans);
        let crossings = pairs.filter(|(a, b)| a.0 < b.0 && b.0 < a.1 && a.1 < b.1).count();
        (crossings, spans.iter().map(|(a, b)| (b - a).min(n - (b - a))).sum::<usize>())
    };
    let mut order = (0..n).collect_vec();
    if n > MOST_SEATED {
        return order;
    }
    loop {
        let moved = (1..n).cartesian_product(1..n).map(|(from, to)| {
            let mut moved = order.clone();
            let state = moved.remove(from);
            moved.insert(to, state);
            moved
        });
        match moved
            .min_by_key(|moved| clutter(moved))
            .filter(|moved| clutter(moved) < clutter(&order))
        {
            Some(better) => order = better,
            None => return seats_of(&order),
        }
    }
}

fn half_label(arrow: &Arrow) -> Point {
    let widths = arrow
        .label
        .iter()
        .map(|(p, symbol)| p.as_ref().map_or(0, |p| p.shown.len() + 2) + symbol.chars().count());
    Point::new(widths.max().unwrap_or(0) as f64 * CHARACTER + 4.0, arrow.label.len() as f64 * LINE)
        / 2.0
}

/// How far `point` is from the box with this centre and half size.
fn gap(point: Point, centre: Point, half: Point) -> f64 {
    let apart = point - centre;
    (apart.re.abs() - half.re).max(apart.im.abs() - half.im)
}

impl Layout {
    pub fn new(diagram: &Diagram) -> Self {
        let n = diagram.states.len();
        let longest = diagram.states.iter().map(|name| name.chars().count()).max().unwrap_or(1);
        let radius = (longest as f64 * CHARACTER / 2.0 + 8.0).max(19.0);
        let widest = diagram.arrows.iter().map(|a| half_label(a).norm()).fold(0.0, f64::max);
        let side = 2.0 * radius + 2.0 * widest + 50.0 + 2.0 * diagram.arrows.len() as f64;
        let ring = if n == 1 { 0.0 } else { side / 2.0 / (PI / n as f64).sin() };
        let outward = seats(diagram)
            .into_iter()
            .map(|seat| -Point::cis(TAU * seat as f64 / n as f64))
            .collect_vec();
        let centres = outward.iter().map(|direction| direction * ring).collect_vec();

        let route = |arrow: &Arrow| {
            let (from, to, half) = (centres[arrow.from], centres[arrow.to], half_label(arrow));
            if arrow.from == arrow.to {
                let out = outward[arrow.from];
                let at =
                    |angle: f64, distance: f64| from + out * Point::from_polar(distance, angle);
                let curve = [
                    at(-0.5, radius),
                    at(-0.55, radius + 58.0),
                    at(0.55, radius + 58.0),
                    at(0.5, radius),
                ];
                let clear = (half.re / out.re.abs()).min(half.im / out.im.abs()) + 8.0;
                return Route { curve, label: along(&curve, 0.5) + out * clear, half };
            }
            // Opposite arrows each bend to their own left.
            let has_opposite =
                diagram.arrows.iter().any(|other| (other.from, other.to) == (arrow.to, arrow.from));
            let (direction, length) = (unit(to - from), (to - from).norm());
            let across =
                (half.re * direction.im.abs() + half.im * direction.re.abs()).max(12.0) + 4.0;
            let bend = direction * Point::new(0.0, if has_opposite { -1.25 * across } else { 0.0 });
            let (a, b) =
                (from + direction * length / 3.0 + bend, to - direction * length / 3.0 + bend);
            let curve = [from + unit(a - from) * radius, a, b, to + unit(b - to) * radius];
            Route { curve, label: along(&curve, 0.5), half }
        };
        let routes = diagram.arrows.iter().map(route).collect();
        let mut layout = Self { radius, centres, routes, bounds: Default::default() };
        for _ in 0..if diagram.arrows.len() <= MOST_PLACED { 3 } else { 0 } {
            for (at, _) in diagram.arrows.iter().enumerate().filter(|(_, a)| a.from != a.to) {
                layout.routes[at].label = layout.roomiest_spot(at);
            }
        }
        layout.bounds = layout.bounding_box();
        layout
    }

    /// The point on route `at` whose label is clearest of all else, and else nearest its middle.
    fn roomiest_spot(&self, at: usize) -> Point {
        let Route { curve, half, .. } = &self.routes[at];
        let room = |t: f64| {
            let spot = along(curve, t);
            let others =
                self.routes.iter().enumerate().filter(|&(other, _)| other != at).map(|(_, r)| r);
            let curves = others.clone().flat_map(|r| {
                (0..=60).map(|i| gap(along(&r.curve, f64::from(i) / 60.0), spot, *half))
            });
            let labels = others.map(|r| 2.0 * gap(r.label, spot, half + r.half));
            let states =
                self.centres.iter().map(|&centre| gap(centre, spot, *half) - self.radius - 10.0);
            curves.chain(labels).chain(states).fold(10.0, f64::min) - 4.0 * (t - 0.5).abs()
        };
        let spots = (6..=34).map(|i| f64::from(i) / 40.0).map(|t| (room(t), t));
        along(curve, spots.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.5, |best| best.1))
    }

    fn bounding_box(&self) -> (Point, Point) {
        let corner = Point::new(self.radius, self.radius);
        let states = self.centres.iter().flat_map(|centre| [centre - corner, centre + corner]);
        let labels = self.routes.iter().flat_map(|r| [r.label - r.half, r.label + r.half]);
        let curves =
            self.routes.iter().flat_map(|r| (0..=10).map(|i| along(&r.curve, f64::from(i) / 10.0)));
        states.chain(labels).chain(curves).fold(
            Default::default(),
            |(low, high): (Point, Point), p| {
                (
                    Point::new(low.re.min(p.re), low.im.min(p.im)),
                    Point::new(high.re.max(p.re), high.im.max(p.im)),
                )
            },
        )
    }
}
