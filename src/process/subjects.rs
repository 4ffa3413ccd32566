//! A model whose subjects differ. In each state, a subject's odds are drawn from a Dirichlet
//! distribution about the model's own.

use super::{Source, Started};
use crate::measure::dirichlet;
use crate::measure::generator::Transition;
use crate::measure::matrices::Matrices;
use crate::random::Stream;
use itertools::Itertools;
use std::borrow::Cow;

/// At 0 a subject would never vary, and one who did would be impossible.
const LEAST_CONCENTRATION: f64 = 1e-6;

impl Source<'_> {
    /// That of each state, if it has spreads. It is infinite where the subjects are alike.
    pub(super) fn concentrations(self, matrices: &Matrices) -> Option<Vec<f64>> {
        let of_state = |(state, spreads): (usize, &[f64])| {
            let most: f64 = matrices.prediction(state).iter().map(|p| p * (1.0 - p)).sum();
            match spreads.iter().map(|spread| spread * spread).sum::<f64>() {
                0.0 => f64::INFINITY,
                variance => (most / variance - 1.0).max(LEAST_CONCENTRATION),
            }
        };
        let rows = self.observed().spreads.as_ref()?.chunks(matrices.symbols);
        Some(rows.enumerate().map(of_state).collect())
    }
}

impl Started {
    /// The counts, shared as the mean probabilities are where the subjects differ. Otherwise those who
    /// visit a state most would speak for all.
    pub fn typical_counts(&self) -> Option<Vec<f64>> {
        let mut counts = self.counts.clone()?;
        let rows = counts.chunks_mut(self.matrices.symbols).enumerate();
        for ((state, row), _) in
            rows.zip(self.concentrations.iter().flatten()).filter(|(_, it)| it.is_finite())
        {
            let visits: f64 = row.iter().sum();
            row.iter_mut()
                .zip(self.matrices.prediction(state))
                .for_each(|(count, p)| *count = visits * p);
        }
        Some(counts)
    }

    /// The edges of a new subject. Where all are alike, this draws nothing.
    pub fn subject(&self, random: &mut Stream) -> Cow<'_, Matrices> {
        let Self { matrices, concentrations: Some(concentrations), .. } = self else {
            return Cow::Borrowed(&self.matrices);
        };
        let of_state = |state: usize| {
            let mut edges = matrices.edges_of(state).collect_vec();
            if let Some(concentration) = concentrations.get(state).filter(|it| it.is_finite()) {
                let mut odds =
                    edges.iter().map(|edge| concentration * edge.probability).collect_vec();
                dirichlet::draw(&mut odds, random);
                edges.iter_mut().zip(odds).for_each(|(edge, p)| edge.probability = p);
            }
            edges
        };
        let edges: Vec<Transition> = (0..matrices.states).flat_map(of_state).collect();
        Cow::Owned(Matrices::new(matrices.states, matrices.symbols, edges.into_iter()))
    }
}
