//! A model whose subjects differ. In each state, a subject's odds are drawn from a Dirichlet
//! distribution about the model's own.

use super::{Source, Started};
use crate::measure::dirichlet;
use crate::measure::generator::Transition;
use crate::measure::matrices::Matrices;
use crate::random::Stream;
use std::borrow::Cow;

/// At 0 a subject would never vary, and one who did would be impossible.
const LEAST_CONCENTRATION: f64 = 1e-6;

impl Source<'_> {
    /// That of each row, if it has spreads. It is infinite where the subjects are alike.
    pub(super) fn concentrations(self, matrices: &Matrices) -> Option<Vec<f64>> {
        let conditioning = self.conditioning();
        let spreads = conditioning.shared(self.observed().spreads.as_ref()?);
        let means = conditioning.shared(&matrices.emissions);
        let of_row = |(means, spreads): (&[f64], &[f64])| {
            let most: f64 = means.iter().map(|p| p * (1.0 - p)).sum();
            match spreads.iter().map(|spread| spread * spread).sum::<f64>() {
                0.0 => f64::INFINITY,
                variance => (most / variance - 1.0).max(LEAST_CONCENTRATION),
            }
        };
        Some(
            means
                .chunks(conditioning.outputs)
                .zip(spreads.chunks(conditioning.outputs))
                .map(of_row)
                .collect(),
        )
    }
}

impl Started {
    /// That of the row of a position, if the subjects differ there.
    fn concentration(&self, at: usize) -> Option<f64> {
        let all = self.concentrations.as_ref()?;
        all.get(self.conditioning.row(at)).copied().filter(|it| it.is_finite())
    }

    /// The counts, shared as the mean probabilities are where the subjects differ. Otherwise those who
    /// visit a state most would speak for all.
    pub fn typical_counts(&self) -> Option<Vec<f64>> {
        let conditioning = self.conditioning;
        let mut counts = self.counts.clone()?;
        let cells = conditioning.sums(&counts);
        for (at, count) in
            counts.iter_mut().enumerate().filter(|(at, _)| self.concentration(*at).is_some())
        {
            let visits: f64 = cells[conditioning.answers(conditioning.row(at))].iter().sum();
            let of_cell = cells[conditioning.cell(at)];
            let share = if of_cell > 0.0 { *count / of_cell } else { 1.0 };
            *count = visits * self.matrices.emissions[at] * share;
        }
        Some(counts)
    }

    /// The edges of a new subject. Where all are alike, this draws nothing.
    pub fn subject(&self, random: &mut Stream) -> Cow<'_, Matrices> {
        let Self { matrices, concentrations: Some(concentrations), conditioning, .. } = self else {
            return Cow::Borrowed(&self.matrices);
        };
        let mut cells = conditioning.shared(&matrices.emissions);
        let rows = cells.chunks_mut(conditioning.outputs).zip(concentrations);
        for (row, concentration) in rows.filter(|(_, it)| it.is_finite()) {
            let mut odds: Vec<_> =
                row.iter().filter(|&&p| p > 0.0).map(|p| concentration * p).collect();
            dirichlet::draw(&mut odds, random);
            row.iter_mut().filter(|p| **p > 0.0).zip(odds).for_each(|(own, p)| *own = p);
        }
        let drawn = |edge: Transition| {
            let at = edge.from * matrices.symbols + edge.symbol;
            let probability =
                self.concentration(at).map_or(edge.probability, |_| cells[conditioning.cell(at)]);
            Transition { probability, ..edge }
        };
        Cow::Owned(Matrices::new(
            matrices.states,
            matrices.symbols,
            matrices.all_edges().map(drawn),
        ))
    }
}
