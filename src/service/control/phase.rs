//! Marks the span of one piece of work in the debug log. The fault drills aim their kills by it.

/// The phase ends when this is dropped.
#[must_use]
pub(in crate::service) struct Phase(&'static str);

impl Phase {
    pub(in crate::service) fn begin(name: &'static str) -> Self {
        tracing::debug!("{name} begins");
        Self(name)
    }
}

impl Drop for Phase {
    fn drop(&mut self) {
        tracing::debug!("{} ends", self.0);
    }
}
