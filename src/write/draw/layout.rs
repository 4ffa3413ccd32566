//! Where things go: arrows between the states, and loops and labels where there is room.
//!
//! Points are complex numbers, in pixels, with the imaginary axis pointing down.

use super::{Arrow, Diagram, MOST_ON_A_CIRCLE, places};
use itertools::Itertools;
use num_complex::Complex64 as Point;
use std::f64::consts::{PI, TAU};

pub const FONT: f64 = 14.0;
pub const LINE: f64 = 16.0;
const CHARACTER: f64 = 0.6 * FONT;

/// A layout whose labels overlap is stretched by this factor, up to so many times.
const STRETCH: f64 = 1.15;
const MOST_STRETCHES: i32 = 10;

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

/// The way from a state in which a loop is furthest from other states and from lines.
fn clearest_direction(diagram: &Diagram, places: &[Point], state: usize) -> Point {
    let crowding = |direction: &Point| {
        let spots = [0.35, 0.7].map(|distance| places[state] + direction * distance);
        let lines = diagram.arrows.iter().filter(|arrow| arrow.from != arrow.to);
        let dots = lines.flat_map(|a| {
            (0..=20).map(|i| places[a.from] + (places[a.to] - places[a.from]) * f64::from(i) / 20.0)
        });
        dots.flat_map(|dot| spots.map(|spot| 1.0 / ((dot - spot).norm_sqr() + 0.01).powi(2)))
            .sum::<f64>()
    };
    let directions = (0..24).map(|step| Point::cis(TAU * f64::from(step) / 24.0));
    directions.min_by_key(|direction| crowding(direction).to_bits()).unwrap_or(Point::ONE)
}

impl Layout {
    pub fn new(diagram: &Diagram) -> Self {
        let n = diagram.states.len();
        let longest = diagram.states.iter().map(|name| name.chars().count()).max().unwrap_or(1);
        let radius = (longest as f64 * CHARACTER / 2.0 + 8.0).max(19.0);
        let widest = diagram.arrows.iter().map(|a| half_label(a).norm()).fold(0.0, f64::max);
        let side = 2.0 * radius + 2.0 * widest + 50.0;
        if n <= MOST_ON_A_CIRCLE || diagram.is_crowded() {
            let side = side + 2.0 * diagram.arrows.len().min(64) as f64;
            let ring = if n == 1 { 0.0 } else { side / 2.0 / (PI / n as f64).sin() };
            let seats =
                if n <= MOST_ON_A_CIRCLE { places::seats(diagram) } else { (0..n).collect() };
            let outward =
                seats.iter().map(|&seat| -Point::cis(TAU * seat as f64 / n as f64)).collect_vec();
            let centres = outward.iter().map(|direction| direction * ring).collect();
            return Self::around(diagram, radius, centres, &outward);
        }
        let places = places::spread(diagram);
        let outward = (0..n).map(|state| clearest_direction(diagram, &places, state)).collect_vec();
        let stretched = |times: i32| {
            let centres = places.iter().map(|place| place * side * STRETCH.powi(times));
            Self::around(diagram, radius, centres.collect(), &outward)
        };
        let clear = (0..MOST_STRETCHES).map(stretched).find(|layout| !layout.has_overlap());
        clear.unwrap_or_else(|| stretched(MOST_STRETCHES))
    }

    /// Whether any two of the states and labels overlap, or an arrow runs through a state.
    fn has_overlap(&self) -> bool {
        let states =
            self.centres.iter().map(|&centre| (centre, Point::new(self.radius, self.radius)));
        let boxes = states.chain(self.routes.iter().map(|route| (route.label, route.half)));
        let middle = |route: &Route| {
            (8..=32).map(|i| along(&route.curve, f64::from(i) / 40.0)).collect_vec()
        };
        let mut dots = self.routes.iter().flat_map(middle).cartesian_product(&self.centres);
        boxes.array_combinations().any(|[a, b]| gap(a.0, b.0, a.1 + b.1) < 1.0)
            || dots.any(|(dot, centre)| (dot - centre).norm() < self.radius + 4.0)
    }

    /// With the states at `centres`, and their loops pointing `outward`.
    fn around(diagram: &Diagram, radius: f64, centres: Vec<Point>, outward: &[Point]) -> Self {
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
        let dots =
            |route: &Route| (0..=60).map(|i| along(&route.curve, f64::from(i) / 60.0)).collect();
        let curves: Vec<Vec<Point>> = layout.routes.iter().map(dots).collect();
        let rounds = if diagram.is_crowded() { 0 } else { 3 };
        for _ in 0..rounds {
            for (at, _) in diagram.arrows.iter().enumerate().filter(|(_, a)| a.from != a.to) {
                layout.routes[at].label = layout.roomiest_spot(at, &curves);
            }
        }
        layout.bounds = layout.bounding_box();
        layout
    }

    /// The point on route `at` whose label is clearest of all else, and else nearest its middle.
    fn roomiest_spot(&self, at: usize, curves: &[Vec<Point>]) -> Point {
        let Route { curve, half, .. } = &self.routes[at];
        // A label may hide a line, but neither a label nor a state.
        let firm = |gap: f64| if gap < 0.0 { gap - 100.0 } else { gap };
        let room = |t: f64| {
            let spot = along(curve, t);
            let others =
                self.routes.iter().enumerate().filter(|&(other, _)| other != at).map(|(_, r)| r);
            let dots = curves
                .iter()
                .enumerate()
                .filter(|&(other, _)| other != at)
                .flat_map(|(_, dots)| dots);
            let curves = dots.map(|&dot| gap(dot, spot, *half));
            let labels = others.map(|r| firm(2.0 * gap(r.label, spot, half + r.half) - 4.0));
            let states = self
                .centres
                .iter()
                .map(|&centre| firm(gap(centre, spot, *half) - self.radius - 4.0) - 6.0);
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
