//! Measures of a machine's graph alone.

use crate::machine::Table;

/// log₂ of the spectral radius of the adjacency matrix A.
pub fn topological_entropy(table: &Table) -> f64 {
    if table.shape.states() <= 8 { log_radius::<8>(table) } else { log_radius::<16>(table) }
}

fn log_radius<const N: usize>(table: &Table) -> f64 {
    let n = table.shape.states();
    if table.edges() == n {
        return 0.0;
    }
    // The characteristic polynomial, by Faddeev and LeVerrier. Every number in it is a small integer.
    let (mut coefficients, mut m) = ([1.0; 16], [[0i32; N]; N]);
    let mut coefficient = 1;
    for (degree, slot) in coefficients.iter_mut().enumerate().take(n + 1).skip(1) {
        (0..n).for_each(|q| m[q][q] += coefficient);
        let mut product = [[0; N]; N];
        for (state, row) in product.iter_mut().enumerate().take(n) {
            for (_, target) in table.edges_from(state) {
                row.iter_mut().zip(&m[target % N]).for_each(|(sum, more)| *sum += more);
            }
        }
        m = product;
        coefficient = -(0..n).map(|q| m[q][q]).sum::<i32>() / degree as i32;
        *slot = coefficient.into();
    }
    // No root lies to the right of the radius, so Newton's steps fall to it from k.
    let mut x = table.shape.symbols() as f64;
    loop {
        let horner = |(value, slope): (f64, f64), c: &f64| (value * x + c, slope * x + value);
        let (value, slope) = coefficients[..=n].iter().fold((0.0, 0.0), horner);
        let step = value / slope;
        x -= step;
        if step < 1e-10 {
            return x.log2();
        }
    }
}

/// The greatest common divisor of the cycle lengths. The string must be numbered breadth first.
pub fn period(table: &Table) -> u32 {
    let (mut depth, mut met, mut period) = ([0u32; 16], 1, 0);
    for state in 0..table.shape.states() {
        for (_, target) in table.edges_from(state) {
            if target == met {
                (depth[target], met) = (depth[state] + 1, met + 1);
            }
            let mut slack = depth[state] + 1 - depth[target];
            while slack != 0 {
                (period, slack) = (slack, period % slack);
            }
        }
    }
    period
}
