//! The one error of the settings, which always names its place.

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {problem}")]
pub(crate) struct InvalidSettings {
    /// The key of a setting, or the path of a file.
    place: String,
    problem: String,
}

pub(super) fn invalid(place: impl ToString, problem: impl ToString) -> InvalidSettings {
    InvalidSettings { place: place.to_string(), problem: problem.to_string() }
}
