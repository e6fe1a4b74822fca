//! The boundary that every kind of model keeps to.
//!
//! A [`Trainer`] turns a [`History`] into a [`Fitted`] model, and only such a model can become a
//! [`Predictor`]. The refit, the backtest and the registry are written once against these traits.

use std::ops::Range;

use crate::model::InvalidModel;
use crate::wind::Slot;

/// The past that a kind of model learns from and is judged on.
pub(crate) trait History {
    /// Returns the intervals from its first record to its last, or `None` if it is empty.
    fn span(&self) -> Option<Range<Slot>>;

    /// Returns the same history with only the intervals to `keep`.
    fn filtered(&self, keep: impl Fn(&Slot) -> bool) -> Self;
}

/// Fits one kind of model. A trainer holds what a fit depends on besides the history.
pub(crate) trait Trainer {
    type Model: Fitted;

    /// Counts the steps of `history` that a fit could learn from.
    fn usable_steps(&self, history: &HistoryOf<Self>) -> usize;

    /// Tells whether a model that is fitted to `history` would use weather.
    fn learns_weather(&self, history: &HistoryOf<Self>) -> bool;

    /// Fits a model to all of `history`. The same history always gives the same model.
    fn fit(&self, history: &HistoryOf<Self>) -> Result<Self::Model, CannotFit>;

    /// Fits a successor to `earlier`, and may keep those of its parts that the new history would hardly change.
    fn refit(&self, history: &HistoryOf<Self>, _earlier: &Self::Model) -> Result<Self::Model, CannotFit> {
        self.fit(history)
    }

    /// Tells whether a fit to `history` would have a part that the user has asked for, and that `model` lacks.
    fn would_add_to(&self, model: &Self::Model, history: &HistoryOf<Self>) -> bool {
        self.would_add_weather_to(model, history)
    }

    /// Tells whether a fit to `history` would use weather, while `model` does not.
    fn would_add_weather_to(&self, model: &Self::Model, history: &HistoryOf<Self>) -> bool {
        !model.uses_weather() && self.learns_weather(history)
    }
}

/// The history that the trainer `T` takes.
pub(crate) type HistoryOf<T> = <<T as Trainer>::Model as Fitted>::History;

/// A model as it is fitted and stored.
pub(crate) trait Fitted {
    type History: History;

    /// Returns the span of the history that it was fitted to.
    fn trained_on(&self) -> &Range<Slot>;

    /// Returns the number of records in that history.
    fn records(&self) -> u64;

    fn uses_weather(&self) -> bool;
}

/// Makes forecasts. A predictor holds no state, so equal inputs give equal forecasts.
pub(crate) trait Predictor {
    /// What is known when the forecast is made.
    type Inputs<'a>;
    /// What is asked of the forecast.
    type Spec;
    type Output;

    fn predict(&self, inputs: Self::Inputs<'_>, spec: &Self::Spec) -> Self::Output;
}

/// Why a history gave no model.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum CannotFit {
    #[error(transparent)]
    Chain(#[from] InvalidModel),
    #[error("no turbine of the farm ever ran")]
    NoOutput,
}
