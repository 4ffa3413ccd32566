//! Signs that the result of an inference means less than it seems to.

use super::long_run::{main_class, shows_long_run};
use crate::evidence::mixture::Evidence;
use crate::message::{Message, message};

/// Odds that leave little doubt.
pub const CLEAR_ODDS: f64 = 20.0;

// Data drift if their states are visited far otherwise than in the long run, by total variation.
// A smaller distance counts if it shows in the entropy rate, by a share and by some bits. Below the
// least length, chance alone can do as much. A stationary series of that length stays well under these.
const FAR: f64 = 0.25;
const NOTICEABLE: f64 = 0.05;
const RATE_SHARE: f64 = 0.2;
const RATE_BITS: f64 = 0.05;
const LEAST_LENGTH: f64 = 200.0;

/// A warning, if the data are far from the stationary distribution of the model.
pub fn drift(evidence: &Evidence, loss: f64) -> Option<Message> {
    let (table, counts) = (&evidence.table, &evidence.likeliest().edges);
    let class = main_class(table, counts).filter(|_| shows_long_run(table, counts))?;
    let conditioning = evidence.prior.conditioning;
    let generator = conditioning.joint(evidence.generator(), Some(counts)).within(&class);
    let uses: Vec<f64> = class
        .iter()
        .flat_map(|state| &counts[state * table.symbols..][..table.symbols])
        .copied()
        .collect();
    let pi = generator.stationary();
    let length = uses.iter().sum::<f64>();
    let visits = uses.chunks(generator.symbols).map(|row| row.iter().sum::<f64>() / length);
    let distance = visits.zip(&pi).map(|(share, p)| (share - p).abs()).sum::<f64>() / 2.0;
    let rate = conditioning.entropy_rate(&generator, &pi);
    let shows = (rate - loss).abs() > RATE_BITS.max(RATE_SHARE * loss);
    (length >= LEAST_LENGTH && (distance > FAR || distance > NOTICEABLE && shows)).then(|| {
        message!(
            "the data are far from the model's stationary distribution, by {:.0}% of their visits to its \
             states; the entropy rate and the complexity describe its long run, and the loss of \
             {loss:.3} bits a symbol describes the data",
            100.0 * distance
        )
    })
}
