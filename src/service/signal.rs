//! How the loops wake each other.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use tokio::runtime::Runtime;
use tokio::signal::unix::{SignalKind, signal};

/// Stays rung until it is answered.
#[derive(Default)]
pub(super) struct Bell {
    rung: Mutex<bool>,
    changed: Condvar,
}

impl Bell {
    pub(super) fn ring(&self) {
        *self.rung.lock() = true;
        self.changed.notify_all();
    }

    /// Waits up to `time` for a ring.
    pub(super) fn answer_within(&self, time: Duration) -> bool {
        self.is_rung_within(time) && std::mem::take(&mut self.rung.lock())
    }

    fn is_rung_within(&self, time: Duration) -> bool {
        let mut rung = self.rung.lock();
        self.changed.wait_while_for(&mut rung, |rung| !*rung, time);
        *rung
    }
}

/// The request to shut down. It is never taken back.
#[derive(Clone, Default)]
pub(super) struct Stop(Arc<Bell>);

impl Stop {
    pub(super) fn on_signals(runtime: &Runtime) -> std::io::Result<Self> {
        let (stop, _within_runtime) = (Self::default(), runtime.enter());
        for kind in [SignalKind::terminate(), SignalKind::interrupt()] {
            let (stop, mut signals) = (stop.clone(), signal(kind)?);
            runtime.spawn(async move {
                signals.recv().await;
                stop.request();
            });
        }
        Ok(stop)
    }

    pub(super) fn request(&self) {
        self.0.ring();
    }

    pub(super) fn is_requested(&self) -> bool {
        *self.0.rung.lock()
    }

    pub(super) fn comes_within(&self, time: Duration) -> bool {
        self.0.is_rung_within(time)
    }
}
