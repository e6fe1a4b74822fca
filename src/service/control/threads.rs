//! Runs each loop on a thread of its own. The service is whole or not at all, so one loop's end is the
//! end of all.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use super::shutdown::Shutdown;

/// The loops get this long to commit and flush. Closing a client can hang when the broker is gone.
const SHUTDOWN_DEADLINE: Duration = Duration::from_secs(8);

pub(in crate::service) struct LoopThreads {
    pub shutdown: Shutdown,
    endings: Vec<mpsc::Receiver<Result<()>>>,
}

impl LoopThreads {
    pub(in crate::service) fn new(shutdown: Shutdown) -> Self {
        Self { shutdown, endings: Vec::new() }
    }

    pub(in crate::service) fn spawn<L: Send + 'static>(
        &mut self,
        name: &'static str,
        parts: L,
        run: impl FnOnce(L) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let shutdown = self.shutdown.clone();
        let (report, ending) = mpsc::channel();
        std::thread::Builder::new().name(name.into()).spawn(move || {
            let result = catch_unwind(AssertUnwindSafe(|| run(parts)));
            report.send(result.unwrap_or_else(|_| Err(anyhow!("the {name} crashed")))).ok();
            shutdown.request();
        })?;
        self.endings.push(ending);
        Ok(())
    }

    /// Waits for the loops after a shutdown was requested, and returns the first of their errors.
    pub(in crate::service) fn join(self) -> Result<()> {
        let deadline = Instant::now() + SHUTDOWN_DEADLINE;
        let mut outcome = Ok(());
        let mut have_all_ended = true;
        for ending in self.endings {
            match ending.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(result) => outcome = outcome.and(result),
                Err(_) => have_all_ended = false,
            }
        }
        if !have_all_ended {
            tracing::warn!(
                "stopped without waiting for Kafka or storage; what was not committed is \
                 read again at the next start"
            );
        }
        outcome
    }
}
