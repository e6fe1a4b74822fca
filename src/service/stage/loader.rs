//! Reads from storage on another thread, so that a stage goes on polling and serving meanwhile.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use crate::store::StoreError;

/// After a failure storage is left alone for this long, so that each newcomer does not wait for it in turn.
const REST: Duration = Duration::from_secs(30);

/// Runs one job at a time. Dropping it abandons the job.
pub(in crate::service) struct Loader<T> {
    job: Option<Job<T>>,
    resting_until: Option<Instant>,
}

struct Job<T> {
    reads: Arc<StorageReads>,
    outcome: mpsc::Receiver<T>,
}

/// Lets a job make its reads for as long as they are wanted and storage answers.
#[derive(Default)]
pub(in crate::service) struct StorageReads {
    is_resting: bool,
    is_abandoned: AtomicBool,
    is_unreachable: AtomicBool,
}

impl StorageReads {
    /// A long read asks this between its parts.
    pub(in crate::service) fn is_wanted(&self) -> bool {
        !self.is_abandoned.load(Ordering::Relaxed)
    }

    /// Returns `None` if storage fails, or has failed of late. The log then says what happens `otherwise`.
    pub(in crate::service) fn attempt<T>(
        &self,
        otherwise: &str,
        read: impl FnOnce() -> Result<T>,
    ) -> Option<T> {
        if self.is_resting || self.is_unreachable.load(Ordering::Relaxed) || !self.is_wanted() {
            return None;
        }
        let error = match read() {
            Ok(found) => return Some(found),
            Err(error) => error,
        };
        tracing::error!("{error:#}; {otherwise}");
        if matches!(error.downcast_ref(), Some(StoreError::Unreachable { .. })) {
            self.is_unreachable.store(true, Ordering::Relaxed);
        }
        None
    }
}

impl<T> Default for Loader<T> {
    fn default() -> Self {
        Self { job: None, resting_until: None }
    }
}

impl<T: Send + 'static> Loader<T> {
    pub(in crate::service) fn is_busy(&self) -> bool {
        self.job.is_some()
    }

    pub(in crate::service) fn start(
        &mut self,
        now: Instant,
        job: impl FnOnce(&StorageReads) -> T + Send + 'static,
    ) -> Result<()> {
        let is_resting = self.resting_until.is_some_and(|until| now < until);
        let reads = Arc::new(StorageReads { is_resting, ..StorageReads::default() });
        let (sender, outcome) = mpsc::channel();
        self.job = Some(Job { reads: Arc::clone(&reads), outcome });
        std::thread::Builder::new().name("loader".into()).spawn(move || sender.send(job(&reads)).ok())?;
        Ok(())
    }

    /// Returns the job's outcome if it is ready, and never waits.
    pub(in crate::service) fn take_outcome(&mut self, now: Instant) -> Result<Option<T>> {
        let Some(job) = &self.job else { return Ok(None) };
        let outcome = match job.outcome.try_recv() {
            Ok(outcome) => outcome,
            Err(mpsc::TryRecvError::Empty) => return Ok(None),
            Err(mpsc::TryRecvError::Disconnected) => bail!("the reading of models and history crashed"),
        };
        if job.reads.is_unreachable.load(Ordering::Relaxed) {
            self.resting_until = Some(now + REST);
        }
        self.job = None;
        Ok(Some(outcome))
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.reads.is_abandoned.store(true, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs a job of two reads at `now`, and returns how many of them were made.
    fn reads_made(loader: &mut Loader<usize>, now: Instant, storage_is_up: bool) -> usize {
        let job = move |reads: &StorageReads| {
            let mut made = 0;
            for _ in 0..2 {
                reads.attempt("it goes on without", || {
                    made += 1;
                    let outage =
                        StoreError::Unreachable { action: "list", place: "a".into(), cause: "down".into() };
                    if storage_is_up { Ok(()) } else { Err(outage.into()) }
                });
            }
            made
        };
        loader.start(now, job).unwrap();
        loop {
            match loader.take_outcome(now).unwrap() {
                Some(made) => return made,
                None => std::thread::yield_now(),
            }
        }
    }

    #[test]
    fn storage_that_failed_is_left_alone_for_a_while() {
        let mut loader = Loader::default();
        let start = Instant::now();
        assert_eq!(reads_made(&mut loader, start, false), 1);
        assert_eq!(reads_made(&mut loader, start + REST / 2, true), 0);
        assert_eq!(reads_made(&mut loader, start + REST, true), 2);
    }

    #[test]
    fn a_job_learns_that_it_was_abandoned() {
        let mut loader = Loader::default();
        let (sender, ended) = mpsc::channel();
        let job = move |reads: &StorageReads| {
            while reads.is_wanted() {
                std::thread::yield_now();
            }
            sender.send(()).unwrap();
        };
        loader.start(Instant::now(), job).unwrap();
        assert!(loader.take_outcome(Instant::now()).unwrap().is_none());
        drop(loader);
        ended.recv_timeout(Duration::from_secs(120)).unwrap();
    }
}
