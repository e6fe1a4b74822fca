//! Carries the request to stop to every loop.

use std::time::Duration;

use tokio::runtime::Runtime;
use tokio::signal::unix::{SignalKind, signal};

use super::notify::Notify;

/// The request is never taken back. Clones share it.
#[derive(Clone, Default)]
pub(in crate::service) struct Shutdown(Notify);

impl Shutdown {
    /// Makes SIGTERM and Ctrl-C request it.
    pub(in crate::service) fn on_signals(runtime: &Runtime) -> std::io::Result<Self> {
        let shutdown = Self::default();
        // Signals can only be registered from within a runtime.
        let _within_runtime = runtime.enter();
        for kind in [SignalKind::terminate(), SignalKind::interrupt()] {
            let mut signals = signal(kind)?;
            let shutdown = shutdown.clone();
            runtime.spawn(async move {
                signals.recv().await;
                shutdown.request();
            });
        }
        Ok(shutdown)
    }

    pub(in crate::service) fn request(&self) {
        self.0.notify();
    }

    pub(in crate::service) fn is_requested(&self) -> bool {
        self.0.is_set()
    }

    /// Waits up to `time`, and tells whether the request has come.
    pub(in crate::service) fn comes_within(&self, time: Duration) -> bool {
        self.0.comes_within(time)
    }
}
