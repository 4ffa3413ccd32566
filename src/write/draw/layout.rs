//! Where things go: arrows between the states, and loops and labels where there is room.
//!
//! Points are complex numbers, in pixels, with the imaginary axis pointing down.

use super::diagram::{Arrow, Diagram, MOST_ON_A_CIRCLE, State};
use super::places;
use itertools::Itertools;
use num_complex::Complex64 as Point;
use std::f64::consts::{PI, TAU};

pub const FONT: f64 = 14.0;
pub const LINE: f64 = 16.0;
const CHARACTER: f64 = 0.6 * FONT;

/// A layout whose labels overlap is stretched by `STRETCH`, up to `MOST_STRETCHES` times.
const STRETCH: f64 = 1.07;
const MOST_STRETCHES: i32 = 20;

/// How far an arrow may swerve from the straight line, in pixels, to pass a state or free its label.
const SWERVES: [f64; 9] = [0.0, 18.0, -18.0, 36.0, -36.0, 58.0, -58.0, 85.0, -85.0];

/// More room than this around a label is no better.
const ROOMY: f64 = 6.0;

/// A cubic Bézier curve from rim to rim, and the box of its label.
pub struct Route {
    pub curve: [Point; 4],
    pub label: Point,
    /// Half the label's width and height.
    pub half: Point,
}

pub struct Layout {
    pub radii: Vec<f64>,
    pub centres: Vec<Point>,
    pub routes: Vec<Route>,
    /// The middle of the first line of the caption.
    pub caption: Point,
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

fn dots(curve: &[Point; 4]) -> [Point; 41] {
    std::array::from_fn(|nth| along(curve, nth as f64 / 40.0))
}

/// A label may hide a line, but neither a label nor a state.
fn firm(gap: f64) -> f64 {
    if gap < 0.0 { gap - 100.0 } else { gap }
}

/// How far a label of this `half` size at a `spot` is from the head of an arrow along `curve`.
fn gap_to_head(curve: &[Point; 4], spot: Point, half: Point) -> f64 {
    const HALF_A_HEAD: f64 = 5.0;
    gap(curve[3] + unit(curve[2] - curve[3]) * HALF_A_HEAD, spot, half) - HALF_A_HEAD
}

fn half_label(arrow: &Arrow) -> Point {
    let widths = arrow
        .label
        .iter()
        .map(|(p, symbol)| p.as_ref().map_or(0, |p| p.shown.len() + 1) + symbol.chars().count());
    Point::new(widths.max().unwrap_or(0) as f64 * CHARACTER + 4.0, arrow.label.len() as f64 * LINE)
        / 2.0
}

fn radius(state: &State) -> f64 {
    let half =
        state.lines().map(|line| line.chars().count()).max().unwrap_or(1) as f64 * CHARACTER / 2.0;
    if state.history.is_some() { half.hypot(LINE) + 2.0 } else { (half + 8.0).max(19.0) }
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
        let radii = diagram.states.iter().map(radius).collect_vec();
        let widest = diagram.arrows.iter().map(|a| half_label(a).norm()).fold(0.0, f64::max);
        let side = 2.0
            * radii.iter().copied().fold(widest, |most, radius| most.max(radius + widest))
            + 50.0;
        if n <= MOST_ON_A_CIRCLE || diagram.is_crowded() {
            let side = side + 2.0 * diagram.arrows.len().min(64) as f64;
            let ring = if n == 1 { 0.0 } else { side / 2.0 / (PI / n as f64).sin() };
            let seats =
                if n <= MOST_ON_A_CIRCLE { places::seats(diagram) } else { (0..n).collect() };
            let outward =
                seats.iter().map(|&seat| -Point::cis(TAU * seat as f64 / n as f64)).collect_vec();
            let stretched = |times: i32| {
                let centres =
                    outward.iter().map(|direction| direction * ring * STRETCH.powi(times));
                Self::around(diagram, &radii, centres.collect(), &outward)
            };
            let tries = if diagram.is_crowded() { 0 } else { MOST_STRETCHES };
            return (0..tries)
                .map(stretched)
                .find(|layout| !layout.hides_a_head())
                .unwrap_or_else(|| stretched(tries));
        }
        let places = places::spread(diagram);
        let outward = (0..n).map(|state| clearest_direction(diagram, &places, state)).collect_vec();
        // A few long labels or large states find room without all being that far apart.
        let usual = diagram.arrows.iter().map(|a| half_label(a).norm()).sum::<f64>()
            / diagram.arrows.len().max(1) as f64;
        let side = 2.3 * (radii.iter().sum::<f64>() / n as f64 + usual);
        let stretched = |times: i32| {
            let centres = places.iter().map(|place| place * side * STRETCH.powi(times));
            Self::around(diagram, &radii, centres.collect(), &outward)
        };
        let clear = (0..MOST_STRETCHES).map(stretched).find(|layout| !layout.has_overlap(diagram));
        clear.unwrap_or_else(|| stretched(MOST_STRETCHES))
    }

    fn hides_a_head(&self) -> bool {
        let mut both = self.routes.iter().cartesian_product(&self.routes);
        both.any(|(a, b)| gap_to_head(&a.curve, b.label, b.half) < 0.0)
    }

    /// Whether any two of the states and labels overlap, a label hides a head, or an arrow runs through a state.
    fn has_overlap(&self, diagram: &Diagram) -> bool {
        let states = self
            .centres
            .iter()
            .zip(&self.radii)
            .map(|(&centre, &radius)| (centre, Point::new(radius, radius)));
        let boxes = states.chain(self.routes.iter().map(|route| (route.label, route.half)));
        boxes.array_combinations().any(|[a, b]| gap(a.0, b.0, a.1 + b.1) < 1.0)
            || self.hides_a_head()
            || diagram
                .arrows
                .iter()
                .zip(&self.routes)
                .any(|(arrow, route)| self.berth(arrow, &route.curve) < 2.0)
    }

    /// How near a curve comes to a state that it has nothing to do with.
    fn berth(&self, arrow: &Arrow, curve: &[Point; 4]) -> f64 {
        let others =
            (0..self.centres.len()).filter(|&state| state != arrow.from && state != arrow.to);
        let gaps = dots(curve)
            .into_iter()
            .cartesian_product(others)
            .map(|(dot, state)| (dot - self.centres[state]).norm_sqr().sqrt() - self.radii[state]);
        gaps.fold(f64::INFINITY, f64::min)
    }

    /// An arrow that goes by `swerve` to the side. A loop instead turns by as many degrees from `out`.
    fn route(&self, diagram: &Diagram, arrow: &Arrow, out: Point, swerve: f64) -> Route {
        let ([from, to], half) =
            ([arrow.from, arrow.to].map(|state| self.centres[state]), half_label(arrow));
        let radius = self.radii[arrow.from];
        if arrow.from == arrow.to {
            let out = out * Point::cis(2.0 * swerve.to_radians());
            let reach = radius + if diagram.states.len() > MOST_ON_A_CIRCLE { 34.0 } else { 58.0 };
            let at = |angle: f64, distance: f64| from + out * Point::from_polar(distance, angle);
            let curve = [at(-0.5, radius), at(-0.55, reach), at(0.55, reach), at(0.5, radius)];
            let clear = (half.re / out.re.abs()).min(half.im / out.im.abs()) + 4.0;
            return Route { curve, label: along(&curve, 0.5) + out * clear, half };
        }
        // Opposite arrows each bend to their own left.
        let has_opposite =
            diagram.arrows.iter().any(|other| (other.from, other.to) == (arrow.to, arrow.from));
        let direction = unit(to - from);
        let length = (to - from).norm();
        let across = (half.re * direction.im.abs() + half.im * direction.re.abs()).max(12.0) + 4.0;
        let bend = direction
            * Point::new(0.0, if has_opposite { -1.25 * across - swerve.abs() } else { swerve });
        let a = from + direction * length / 3.0 + bend;
        let b = to - direction * length / 3.0 + bend;
        let curve =
            [from + unit(a - from) * radius, a, b, to + unit(b - to) * self.radii[arrow.to]];
        Route { curve, label: along(&curve, 0.5), half }
    }

    /// With the states at `centres`, and their loops pointing `outward`.
    fn around(diagram: &Diagram, radii: &[f64], centres: Vec<Point>, outward: &[Point]) -> Self {
        let (routes, caption, bounds) = Default::default();
        let mut layout = Self { radii: radii.into(), centres, routes, caption, bounds };
        layout.routes = diagram
            .arrows
            .iter()
            .map(|arrow| layout.route(diagram, arrow, outward[arrow.from], 0.0))
            .collect();
        let rounds = if diagram.is_crowded() { 0 } else { 3 };
        let swerves =
            if diagram.states.len() > MOST_ON_A_CIRCLE { &SWERVES[..] } else { &SWERVES[..1] };
        for (_, (at, arrow)) in (0..rounds).cartesian_product(diagram.arrows.iter().enumerate()) {
            let mut best = (f64::NEG_INFINITY, None);
            for &swerve in swerves {
                // Each swerve costs some room, so an arrow that has enough stays straight.
                let price = swerve.abs() / 12.0;
                if best.0 >= ROOMY - price {
                    break;
                }
                let mut route = layout.route(diagram, arrow, outward[arrow.from], swerve);
                let room = layout.place_label(at, &mut route, arrow.from == arrow.to);
                let room = room.min(firm(layout.berth(arrow, &route.curve) - 2.0)) - price;
                if room > best.0 {
                    best = (room, Some(route));
                }
            }
            best.1.into_iter().for_each(|route| layout.routes[at] = route);
        }
        let (low, high) = layout.bounding_box();
        let longest = diagram.caption().map(|line| line.chars().count()).max();
        layout.caption = Point::new(low.re.midpoint(high.re), high.im + 1.5 * LINE);
        layout.bounds = longest.map_or((low, high), |longest| {
            let half = (longest as f64 * 0.45 * CHARACTER).max((high.re - low.re) / 2.0);
            let bottom = high.im + (diagram.caption().count() + 1) as f64 * LINE;
            (
                Point::new(layout.caption.re - half, low.im),
                Point::new(layout.caption.re + half, bottom),
            )
        });
        layout
    }

    /// Moves the label of `route`, which stands in for route `at`, to the point on it that is clearest
    /// of all else, and else nearest its middle. Returns the room there. A loop's label stays.
    fn place_label(&self, at: usize, route: &mut Route, is_loop: bool) -> f64 {
        let others =
            || self.routes.iter().enumerate().filter(|&(other, _)| other != at).map(|(_, r)| r);
        let Route { curve, half, label } = *route;
        let reach = (curve[0] - curve[3]).norm() / 2.0 + half.norm() + 100.0;
        let near = others()
            .flat_map(|other| dots(&other.curve))
            .filter(|dot| (dot - label).norm_sqr() < reach * reach)
            .collect_vec();
        let room = |spot: Point| {
            let curves = near.iter().map(|&dot| gap(dot, spot, half));
            let labels = others().map(|r| firm(2.0 * (gap(r.label, spot, half + r.half) - 1.0)));
            let states = self
                .centres
                .iter()
                .zip(&self.radii)
                .map(|(&centre, radius)| firm(gap(centre, spot, half) - radius - 2.0));
            let heads = others().map(|r| &r.curve).chain((!is_loop).then_some(&curve));
            let heads = heads.map(|curve| firm(gap_to_head(curve, spot, half) - 1.0));
            curves.chain(labels).chain(states).chain(heads).fold(ROOMY, f64::min)
        };
        if is_loop {
            return room(label);
        }
        let spots = (6..=34)
            .map(|i| f64::from(i) / 40.0)
            .map(|t| (room(along(&curve, t)) - 4.0 * (t - 0.5).abs(), t));
        let (room, t) = spots.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        route.label = along(&curve, t);
        room
    }

    fn bounding_box(&self) -> (Point, Point) {
        let corners = self
            .centres
            .iter()
            .zip(&self.radii)
            .map(|(centre, &radius)| (centre, Point::new(radius, radius)));
        let states = corners.flat_map(|(centre, corner)| [centre - corner, centre + corner]);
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

#[test]
fn no_label_hides_a_head() {
    for (n, k) in [(2, 4), (3, 3), (4, 3), (6, 2), (8, 2), (5, 4), (12, 2)] {
        let all =
            crate::Selection::new(crate::Shape::new(n, k).unwrap()).with_dirichlet(1.0, 0).unwrap();
        for process in crate::Sampler::new(&all).unwrap().processes(1).take(8) {
            assert!(!Layout::new(&process.diagram()).hides_a_head(), "{:?}", process.topology());
        }
    }
}
