//! The paper's three measures.

use serde::Serialize;

/// One of the probabilities that a forecast gives for each lead.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Measure {
    Availability,
    Reliability,
    Maintainability,
}

impl Measure {
    pub(crate) const ALL: [Self; 3] = [Self::Availability, Self::Reliability, Self::Maintainability];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Availability => "availability",
            Self::Reliability => "reliability",
            Self::Maintainability => "maintainability",
        }
    }

    /// Derives the measure from the chances of being up and of no change of side. It returns `None`
    /// where the measure is a constant.
    pub(super) fn value(self, starts_up: bool, [up, unchanged]: [f64; 2]) -> Option<f64> {
        match self {
            Self::Availability => Some(up),
            Self::Reliability => starts_up.then_some(unchanged),
            Self::Maintainability => (!starts_up).then_some(1.0 - unchanged),
        }
    }
}
