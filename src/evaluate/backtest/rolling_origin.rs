//! Rolling-origin evaluation. At each origin a model is refitted to the past alone, and then serves
//! until the next.

use std::ops::Range;

use crate::evaluate::challenge::challenge;
use crate::evaluate::judge::Scoring;
use crate::forecast::{CannotFit, History, HistoryOf, Trainer};
use crate::wind::Slot;

/// When a backtest fits its models, and to how much.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Schedule {
    /// The fraction of a history that comes before the first forecast.
    pub training_share: f64,
    /// With fewer usable steps in the past, the champion is not challenged.
    pub min_records: usize,
    pub refit_every_steps: i32,
    /// How much of the past a fit sees.
    pub window_steps: i32,
}

/// How many challengers were promoted, and how many were not.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Refits {
    pub accepted: u64,
    pub rejected: u64,
}

/// The time from one origin to the next.
pub(super) struct Fold<'a, T: Trainer> {
    pub slots: Range<Slot>,
    /// The model that serves in `slots`.
    pub model: &'a T::Model,
    /// What a fit could see at the origin.
    pub past: &'a HistoryOf<T>,
}

/// Hands each fold of the `tested` intervals of `history` to `score`.
pub(super) fn roll_origin<T: Trainer>(
    trainer: &T,
    scoring: &impl Scoring<Model = T::Model>,
    history: &HistoryOf<T>,
    tested: Range<Slot>,
    schedule: Schedule,
    mut score: impl FnMut(Fold<T>) -> Result<(), CannotFit>,
) -> Result<Refits, CannotFit> {
    let mut refits = Refits::default();
    let mut champion = None;
    let mut origin = tested.start;

    while origin < tested.end {
        let seen = origin - schedule.window_steps..origin;
        let past = history.filtered(|slot| seen.contains(slot));

        let model = match champion.take() {
            None => trainer.fit(&past)?,
            Some(champion) if trainer.usable_steps(&past) < schedule.min_records => champion,
            Some(champion) => match challenge(trainer, scoring, &champion, &past)? {
                Some(held) if held.contest.promotes_challenger() => {
                    refits.accepted += 1;
                    held.challenger
                }
                Some(_) => {
                    refits.rejected += 1;
                    champion
                }
                None => champion,
            },
        };

        let next_origin = origin + schedule.refit_every_steps;
        score(Fold { slots: origin..next_origin, model: champion.insert(model), past: &past })?;
        origin = next_origin;
    }
    Ok(refits)
}
