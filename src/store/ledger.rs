//! Which model serves a turbine or farm, and every decision that led there.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::evaluate::Contest;
use crate::forecast::{Fitted, ModelId};

pub(super) const FORMAT_VERSION: u32 = 1;
const KEPT_DECISIONS: usize = 100;
const KEPT_MODELS: usize = 10;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ledger {
    format_version: u32,
    /// For people who look at the file.
    subject: String,
    pub serving: ModelId,
    /// A pinned model is not refitted.
    pub pinned: bool,
    /// When a refit last looked at it, whatever came of that.
    pub checked_at: DateTime<Utc>,
    /// A hash of the history that it then saw.
    pub inputs: String,
    /// Oldest first.
    decisions: Vec<Decision>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Decision {
    pub at: DateTime<Utc>,
    pub verdict: Verdict,
    pub model: ModelId,
    pub trained_from: DateTime<Utc>,
    pub trained_until: DateTime<Utc>,
    pub records: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub contest: Option<Contest>,
    /// A hash of the settings that the model was fitted under, for a kind of model that does not hold them
    /// itself. Release 0.1.0 does not write it, and drops it when it rewrites a ledger.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub settings: Option<String>,
}

impl Decision {
    pub(crate) fn about(id: ModelId, model: &impl Fitted, verdict: Verdict, at: DateTime<Utc>) -> Self {
        Self {
            at,
            verdict,
            model: id,
            trained_from: model.trained_on().start.start(),
            trained_until: model.trained_on().end.start(),
            records: model.records(),
            contest: None,
            settings: None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Verdict {
    /// There was no model of its own to compare with.
    First,
    Accepted,
    Rejected,
    /// The settings changed, or a user forced it.
    Replaced,
    /// A user went back to it.
    Restored,
}

impl Verdict {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::First => "first",
            Self::Accepted => "accepted",
            Self::Rejected => "rejected",
            Self::Replaced => "replaced",
            Self::Restored => "restored",
        }
    }
}

impl Ledger {
    /// It serves `model` once a decision for it is recorded.
    pub(crate) fn new(subject: String, model: ModelId, at: DateTime<Utc>) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            subject,
            serving: model,
            pinned: false,
            checked_at: at,
            inputs: String::new(),
            decisions: Vec::new(),
        }
    }

    /// Returns the models that are no longer kept.
    pub(crate) fn record(&mut self, decision: Decision) -> Vec<ModelId> {
        let mut dropped = self.kept_models();
        if decision.verdict != Verdict::Rejected {
            self.serving = decision.model;
        }
        self.decisions.push(decision);
        if self.decisions.len() > KEPT_DECISIONS {
            // A long run of rejections must not push out the entry of the serving model.
            let oldest = self.decisions.iter().position(|decision| decision.model != self.serving);
            self.decisions.remove(oldest.unwrap_or(0));
        }
        let kept = self.kept_models();
        dropped.retain(|model| !kept.contains(model));
        dropped
    }

    pub(crate) fn decisions(&self) -> &[Decision] {
        &self.decisions
    }

    /// Returns the hash of the settings that the serving model was fitted under, if that is known.
    pub(crate) fn serving_settings(&self) -> Option<&str> {
        let mut about_serving = self.decisions.iter().rev().filter(|decision| decision.model == self.serving);
        about_serving.find_map(|decision| decision.settings.as_deref())
    }

    /// Tells whether the serving model is known to have been fitted under other `settings`.
    pub(crate) fn is_for_other_settings(&self, settings: &str) -> bool {
        self.serving_settings().is_some_and(|known| known != settings)
    }

    /// Takes a serving model whose settings are unknown to be for `settings`, so that a later change shows.
    pub(crate) fn assume_settings(&mut self, settings: &str) {
        if self.serving_settings().is_none()
            && let Some(decision) = self.decisions.iter_mut().rfind(|decision| decision.model == self.serving)
        {
            decision.settings = Some(settings.to_owned());
        }
    }

    /// Returns the kept model that was fitted before the serving one.
    pub(crate) fn model_before(&self) -> Option<ModelId> {
        let kept = self.kept_models();
        let earlier = self.decisions.iter().take_while(|decision| decision.model != self.serving);
        earlier.map(|decision| decision.model).filter(|model| kept.contains(model)).last()
    }

    /// Returns the models that can be restored, newest first.
    pub(crate) fn kept_models(&self) -> Vec<ModelId> {
        let mut kept = Vec::new();
        for decision in self.decisions.iter().rev().filter(|decision| decision.verdict != Verdict::Rejected) {
            if kept.len() < KEPT_MODELS && !kept.contains(&decision.model) {
                kept.push(decision.model);
            }
        }
        kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_versions_are_dropped_and_the_serving_one_never_is() {
        let at = DateTime::UNIX_EPOCH;
        let id = |n: u8| ModelId::of(&[n]);
        let mut ledger = Ledger::new("turbine a".into(), id(0), at);
        let mut record = |n, verdict| {
            ledger.record(Decision {
                at,
                verdict,
                model: id(n),
                trained_from: at,
                trained_until: at,
                records: 0,
                contest: None,
                settings: None,
            })
        };
        let dropped: Vec<_> = (0..12).flat_map(|n| record(n, Verdict::Accepted)).collect();
        assert_eq!(dropped, [id(0), id(1)]);
        let dropped: Vec<_> = (12..250).flat_map(|n| record(n, Verdict::Rejected)).collect();
        assert!(!dropped.contains(&id(11)));
        assert_eq!(
            (ledger.serving, ledger.kept_models(), ledger.decisions.len()),
            (id(11), vec![id(11)], 100)
        );
    }
}
