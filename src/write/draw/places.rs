//! Where the states of a diagram stand: in some order on a circle, or anywhere in the plane.
//!
//! A machine is all cycles, so a layout in ranks, as for flow charts, would not suit it.

use super::Diagram;
use crate::random::Stream;
use itertools::Itertools;
use num_complex::Complex64 as Point;
use std::collections::VecDeque;

/// Rounds over all pairs of states, and moves of each state. More hardly change a picture.
const ROUNDS: i32 = 30;
const MOVES: usize = 600;

/// The price of a crossing, and the most for a line through a state, as lengths of line.
const CROSSING: f64 = 1.0;
const GRAZING: f64 = 6.0;

/// The pull to the middle, which keeps chains of states from reaching far out.
const GRAVITY: f64 = 12.0;

/// A line keeps so far from other states, in units of the least distance between two.
const BERTH: f64 = 0.4;

/// More states than this take the whole width of a page.
const FILLS_A_PAGE: usize = 24;

/// The seat of each state on the circle, moved about until no move removes a crossing.
pub fn seats(diagram: &Diagram) -> Vec<usize> {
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

/// Places whose distances follow those in the graph, by Zheng, Pawar and Goodman's descent.
fn by_distance(neighbours: &[Vec<usize>], random: &mut Stream) -> Vec<Point> {
    let n = neighbours.len();
    let mut pairs = Vec::new();
    for from in 0..n {
        let mut queue = VecDeque::from([(from, 0.0)]);
        let mut is_met = vec![false; n];
        while let Some((state, distance)) = queue.pop_front() {
            if !std::mem::replace(&mut is_met[state], true) {
                pairs.extend((state > from).then_some((from, state, distance)));
                queue.extend(neighbours[state].iter().map(|&next| (next, distance + 1.0)));
            }
        }
    }
    let mut places = (0..n).map(|_| Point::new(random.unit(), random.unit())).collect_vec();
    let widest = pairs.iter().map(|pair| pair.2 * pair.2).fold(1.0, f64::max);
    for round in 0..ROUNDS {
        let rate = widest * (0.1 / widest).powf(f64::from(round) / f64::from(ROUNDS - 1));
        random.shuffle(&mut pairs);
        for &(p, q, distance) in &pairs {
            let apart = places[p] - places[q];
            let step = apart
                * (1.0 - distance / apart.norm().max(1e-9))
                * (rate / distance / distance).min(1.0)
                / 2.0;
            (places[p], places[q]) = (places[p] - step, places[q] + step);
        }
    }
    places
}

/// The price of the line from `a` to `b` for coming near `point`.
fn grazing(point: Point, a: Point, b: Point) -> f64 {
    let along = (((point - a) * (b - a).conj()).re / (b - a).norm_sqr()).clamp(0.0, 1.0);
    let distance = (a + (b - a) * along - point).norm_sqr();
    if distance < BERTH * BERTH { GRAZING * (1.0 - distance.sqrt() / BERTH) } else { 0.0 }
}

fn cross([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    let side = |from: Point, to: Point, point: Point| ((to - from).conj() * (point - from)).im;
    side(a, b, c) * side(a, b, d) < 0.0 && side(c, d, a) * side(c, d, b) < 0.0
}

/// Places about 1 or more apart, with few crossings and no line through a state, by annealing.
pub fn spread(diagram: &Diagram) -> Vec<Point> {
    let n = diagram.states.len();
    let mut random = Stream::new(0, 0);
    let ends =
        diagram.arrows.iter().map(|arrow| (arrow.from.min(arrow.to), arrow.from.max(arrow.to)));
    let lines = ends.filter(|(p, q)| p != q).unique().collect_vec();
    let mut neighbours = vec![Vec::new(); n];
    lines.iter().flat_map(|&(p, q)| [(p, q), (q, p)]).for_each(|(p, q)| neighbours[p].push(q));
    let mut places = by_distance(&neighbours, &mut random);
    // A tangled graph comes out too dense, so each state is given a unit of area or more.
    let centre = places.iter().sum::<Point>() / n as f64;
    let reach =
        (places.iter().map(|place| (place - centre).norm_sqr()).sum::<f64>() / n as f64).sqrt();
    let scale = (0.5 * (n as f64).sqrt() / reach).max(1.0);
    places.iter_mut().for_each(|place| *place = (*place - centre) * scale);

    let clutter = |places: &[Point], state: usize, at: Point| {
        let others = || (0..n).filter(|&other| other != state);
        let mut sum: f64 = others()
            .map(|other| 200.0 * (1.0 - (places[other] - at).norm_sqr()).max(0.0).powi(2))
            .sum();
        sum += GRAVITY * at.norm_sqr() / n as f64;
        let far = || {
            lines
                .iter()
                .filter(|&&(p, q)| p != state && q != state)
                .map(|&(p, q)| [places[p], places[q]])
        };
        sum += far().map(|[a, b]| grazing(at, a, b)).sum::<f64>();
        for &next in &neighbours[state] {
            sum += (places[next] - at).norm_sqr().sqrt();
            sum += CROSSING * far().filter(|&line| cross(line, [at, places[next]])).count() as f64;
            sum += others()
                .filter(|&other| other != next)
                .map(|other| grazing(places[other], at, places[next]))
                .sum::<f64>();
        }
        sum
    };
    for (nth, state) in (0..MOVES).cartesian_product(0..n) {
        let heat = 1.0 - nth as f64 / MOVES as f64;
        let step = Point::new(random.unit() - 0.5, random.unit() - 0.5)
            * (0.2 + 4.0 * heat * random.unit());
        let rise =
            clutter(&places, state, places[state] + step) - clutter(&places, state, places[state]);
        if rise < -heat * heat * random.unit().ln() {
            places[state] += step;
        }
    }
    // The longest axis is turned level, or for a picture that fills a page upright.
    let turn = Point::cis(-places.iter().map(|place| place * place).sum::<Point>().arg() / 2.0);
    let turn = if n > FILLS_A_PAGE { turn * Point::I } else { turn };
    places.iter().map(|place| place * turn).collect()
}
