/// Marks the span of one piece of work in the debug log. The fault tests aim their kills by it.
pub(super) struct Phase(&'static str);

impl Phase {
    pub(super) fn begin(name: &'static str) -> Self {
        tracing::debug!("{name} begins");
        Self(name)
    }
}

impl Drop for Phase {
    fn drop(&mut self) {
        tracing::debug!("{} ends", self.0);
    }
}
