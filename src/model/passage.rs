//! Works out first-passage times, which are the mean times to failure and repair, and long-run figures.

use super::embedded::EmbeddedChain;
use super::{Chain, IndexProcess};

/// With fewer failures than this for each jump, a chain has settled on one side.
const MIN_FAILURES_PER_JUMP: f64 = 1e-12;

/// How a chain behaves over a long time, whatever it started from. Times are in steps.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LongRun {
    /// The share of steps that are up.
    pub availability: f64,
    /// The probability that an up step is followed by a down one.
    pub failure_rate: f64,
    /// The mean length of an up spell.
    pub mean_up_steps: f64,
    /// The mean length of a down spell.
    pub mean_down_steps: f64,
}

impl Chain {
    /// Returns the mean number of steps until the first down one. It is 0 from a down state, and infinite
    /// if failure is not certain.
    pub fn mean_time_to_failure(&self, from: &IndexProcess) -> f64 {
        if self.layout().states().is_up(from.state()) { self.mean_time_to_change(from) } else { 0.0 }
    }

    /// Returns the mean number of steps until the first up one. It is 0 from an up state, and infinite
    /// if repair is not certain.
    pub fn mean_time_to_repair(&self, from: &IndexProcess) -> f64 {
        if self.layout().states().is_up(from.state()) { 0.0 } else { self.mean_time_to_change(from) }
    }

    fn mean_time_to_change(&self, from: &IndexProcess) -> f64 {
        let layout = self.layout();
        self.mean_steps_to_change()[layout.row(layout.cell_of(from))]
    }

    /// Returns, for each row, the mean number of steps until the first one on the other side.
    pub(crate) fn mean_steps_to_change(&self) -> Vec<f64> {
        let layout = self.layout();
        let is_up = self.rows_up();
        let mean_from_entry = EmbeddedChain::of(self).mean_steps_to_change();

        // Each age depends on the next older one, so the oldest comes first.
        let mut means = vec![0.0; layout.cell_count()];
        for row in (0..means.len()).rev() {
            let after_jump: f64 = self
                .jumps(row)
                .iter()
                .filter(|jump| is_up[layout.first_row(jump.entry.into())] == is_up[row])
                .map(|jump| jump.probability * mean_from_entry[usize::from(jump.entry)])
                .sum();
            let staying = self.staying(row);
            let older = layout.older(row);
            means[row] = if older == row {
                (1.0 + after_jump) / (1.0 - staying)
            } else if staying > 0.0 {
                1.0 + after_jump + staying * means[older]
            } else {
                // The older age cannot be reached, and its mean may be infinite.
                1.0 + after_jump
            };
        }
        means
    }

    /// Returns the long-run figures, or `None` if they depend on the start or the chain settles on one side.
    pub fn long_run(&self) -> Option<LongRun> {
        let embedded = EmbeddedChain::of(self);
        let visits = embedded.stationary_distribution()?;

        // These three are means for each jump of the chain.
        let steps_in = |entry: usize| visits[entry] * embedded.mean_sojourn(entry);
        let up_steps: f64 = embedded.side(true).map(steps_in).sum();
        let down_steps: f64 = embedded.side(false).map(steps_in).sum();
        let failures: f64 = embedded.side(true).map(|entry| visits[entry] * embedded.changing(entry)).sum();

        let keeps_changing = failures > MIN_FAILURES_PER_JUMP && (up_steps + down_steps).is_finite();
        keeps_changing.then(|| LongRun {
            availability: up_steps / (up_steps + down_steps),
            failure_rate: failures / up_steps,
            mean_up_steps: up_steps / failures,
            mean_down_steps: down_steps / failures,
        })
    }
}
