//! The boundary between an encoding and the meaning of a run.

/// A run's fields as the producer wrote them. A field that is absent or null is `None`.
pub(super) struct RawRun {
    pub site: Option<String>,
    pub issued: Option<String>,
    pub source: Option<String>,
    pub height: Option<String>,
    pub steps: Vec<RawStep>,
}

pub(super) struct RawStep {
    pub valid: Option<String>,
    pub speed: Option<String>,
    pub direction: Option<String>,
}
