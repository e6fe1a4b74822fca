//! Judges a challenger against the champion, the model that serves. The judge trains neither.

use std::collections::BTreeMap;
use std::ops::Range;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::mean::Mean;
use crate::forecast::{Fitted, ForecastSpec};
use crate::wind::Slot;

/// Every contest is held on these forecasts, whatever the settings ask for.
const LEADS: usize = 36;
const LEVELS: [f64; 3] = [0.1, 0.5, 0.9];
/// Losses within one block are correlated, so blocks are what the standard error counts.
const BLOCK_STEPS: i32 = 36;
/// A challenger matches the champion unless it is worse by this fraction, and by this many standard
/// errors. Two fits to nearly the same data differ by about that much on one week's wind.
const TOLERANCE: f64 = 0.02;
const STANDARD_ERRORS: f64 = 2.0;

/// How the forecasts of one kind of model are scored in a contest.
pub(crate) trait Scoring {
    type Model: Fitted;

    /// Plays the `held_out` part of `history` through both `models`, and returns their losses. It
    /// returns `None` if no contest can be held on that part.
    fn losses(
        &self,
        models: Rivals<&Self::Model>,
        history: &<Self::Model as Fitted>::History,
        held_out: &HeldOut,
    ) -> Option<Rivals<Blocks<Losses>>>;
}

/// One value for each side of a contest.
#[derive(Clone, Copy)]
pub(crate) struct Rivals<T> {
    pub challenger: T,
    pub champion: T,
}

impl<T> Rivals<T> {
    pub(super) fn map<U>(self, convert: impl Fn(T) -> U) -> Rivals<U> {
        Rivals { challenger: convert(self.challenger), champion: convert(self.champion) }
    }
}

/// The intervals that a contest is held on, and what is forecast for each.
pub(crate) struct HeldOut {
    pub slots: Range<Slot>,
    pub spec: ForecastSpec,
}

impl HeldOut {
    /// Returns the number of the block that holds `slot`.
    pub(super) fn block_of(&self, slot: Slot) -> i32 {
        (slot - self.slots.start) / BLOCK_STEPS
    }
}

/// One value for each block of the held-out intervals, by the block's number.
pub(crate) type Blocks<T> = BTreeMap<i32, T>;

/// A model's losses over all leads. One that its kind does not have stays empty.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Losses {
    pub brier: Mean,
    pub pinball_kw: Mean,
}

/// The result of a contest. Ledgers store it, under these field names.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Contest {
    pub held_out_from: DateTime<Utc>,
    pub held_out_until: DateTime<Utc>,
    /// The Brier score over the three measures and leads up to six hours. An energy model has none.
    pub brier: Option<Comparison>,
    /// The pinball loss of the power at the levels 0.1, 0.5 and 0.9, in kW.
    pub pinball: Option<Comparison>,
}

/// One loss of both models.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Comparison {
    /// The challenger's loss.
    pub new: f64,
    /// The champion's loss.
    pub serving: f64,
    /// The standard error of the difference, or `None` with only one block.
    pub standard_error: Option<f64>,
}

/// Scores both `models` on these `slots` of `history`, which neither may have been fitted to.
pub(super) fn judge<S: Scoring>(
    scoring: &S,
    models: Rivals<&S::Model>,
    history: &<S::Model as Fitted>::History,
    slots: Range<Slot>,
) -> Option<Contest> {
    let held_out = HeldOut { slots, spec: ForecastSpec::new(LEADS, &LEVELS) };
    let losses = scoring.losses(models, history, &held_out)?;
    Some(Contest {
        held_out_from: held_out.slots.start.start(),
        held_out_until: held_out.slots.end.start(),
        brier: Comparison::of(&losses, |block| block.brier),
        pinball: Comparison::of(&losses, |block| block.pinball_kw),
    })
}

impl Contest {
    /// A challenger is promoted if something was scored, and it is clearly worse in no loss.
    pub(crate) fn promotes_challenger(&self) -> bool {
        let mut comparisons = self.brier.iter().chain(&self.pinball).peekable();
        comparisons.peek().is_some() && !comparisons.any(Comparison::challenger_is_worse)
    }
}

impl Comparison {
    /// Returns `None` if no block has this `loss`.
    fn of(losses: &Rivals<Blocks<Losses>>, loss: impl Fn(&Losses) -> Mean) -> Option<Self> {
        let mut challenger = Mean::default();
        let mut champion = Mean::default();
        let mut differences = Vec::new();

        for (of_challenger, of_champion) in losses.challenger.values().zip(losses.champion.values()) {
            challenger.merge(loss(of_challenger));
            champion.merge(loss(of_champion));
            if let Some((new, serving)) = loss(of_challenger).value().zip(loss(of_champion).value()) {
                differences.push(new - serving);
            }
        }
        Some(Self {
            new: challenger.value()?,
            serving: champion.value()?,
            standard_error: standard_error_of_mean(&differences),
        })
    }

    fn challenger_is_worse(&self) -> bool {
        // In a week of steady wind both losses are next to nothing, and their ratio means nothing.
        const NEGLIGIBLE: f64 = 1e-3;
        let noise = self.standard_error.map_or(0.25 * self.serving, |error| STANDARD_ERRORS * error);
        self.new.is_nan() || self.new - self.serving > (TOLERANCE * self.serving).max(noise).max(NEGLIGIBLE)
    }
}

/// Returns `None` for fewer than two `values`.
fn standard_error_of_mean(values: &[f64]) -> Option<f64> {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    Some((variance / count).sqrt()).filter(|error| error.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Judges a challenger with these losses by block, against a champion that loses 1 in each.
    fn is_promoted(challenger: &[f64]) -> bool {
        let block = |sum| Losses { pinball_kw: Mean { sum, count: 1 }, ..Losses::default() };
        let losses = Rivals {
            challenger: (0..).zip(challenger.iter().copied().map(block)).collect(),
            champion: (0..).zip(challenger.iter().map(|_| block(1.0))).collect(),
        };
        let contest = Contest {
            held_out_from: DateTime::UNIX_EPOCH,
            held_out_until: DateTime::UNIX_EPOCH,
            brier: Comparison::of(&losses, |block| block.brier),
            pinball: Comparison::of(&losses, |block| block.pinball_kw),
        };
        contest.promotes_challenger()
    }

    #[test]
    fn a_challenger_is_promoted_unless_it_is_clearly_worse_or_unscored() {
        assert!(is_promoted(&[0.9, 0.9, 0.9]));
        assert!(is_promoted(&[1.01, 1.01, 1.01]), "it is within the tolerance");
        assert!(is_promoted(&[0.6, 1.1, 1.6]), "it is within the noise");
        assert!(!is_promoted(&[1.09, 1.1, 1.11]));
        assert!(!is_promoted(&[1.0, f64::NAN]));
        assert!(!is_promoted(&[]));
    }
}
