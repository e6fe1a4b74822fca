//! Reads and writes many objects at once. A read mostly waits, so far more are in flight than there are cores.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;

use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use super::error::{Result, StoreError};

/// The number of readers. Each holds one item's bytes at a time, which bounds the memory.
pub(super) const READS_IN_FLIGHT: usize = 48;
/// Processing may have to read more, such as a shared part. It gives up once storage has failed it this often.
const MOST_FAILURES: usize = 8;

/// Returns threads for work that writes many files. It waits for storage about half as long as it computes, so
/// some more threads than cores keep those busy.
pub(crate) fn threads_for_storage() -> std::result::Result<ThreadPool, ThreadPoolBuildError> {
    ThreadPoolBuilder::new().num_threads(2 * rayon::current_num_threads()).build()
}

/// Calls `fetch` for many `items` at a time, and `process` with what it fetched for only as many at a time as
/// the caller's thread pool has threads. Asks before each item whether to `go_on`, and returns the first error.
///
/// An item that fails does not hold up the others. But a reader stops when storage fails it, so an outage
/// costs one timeout rather than one for each item.
pub(super) fn fetch_and_process<Item: Sync, Fetched: Send>(
    items: &[Item],
    go_on: &(dyn Fn() -> bool + Sync),
    fetch: impl Fn(&Item) -> Result<Fetched> + Sync,
    process: impl Fn(&Item, Fetched) -> Result<()> + Sync,
) -> Result<()> {
    let queue = Mutex::new(items.iter());
    let failures = AtomicUsize::new(0);
    let has_failed = || failures.load(Relaxed) >= MOST_FAILURES;
    let first_error = Mutex::new(None);
    let note = |error: StoreError| {
        let has_storage_failed = matches!(error, StoreError::Unreachable { .. });
        first_error.lock().get_or_insert(error);
        has_storage_failed
    };

    let read = |sender: SyncSender<_>| {
        let next_item = || queue.lock().next().filter(|_| !has_failed() && go_on());
        while let Some(item) = next_item() {
            let goes_on = match fetch(item) {
                Ok(fetched) => sender.send((item, fetched)).is_ok(),
                Err(error) => !note(error),
            };
            if !goes_on {
                return;
            }
        }
    };

    // Processing keeps to a few threads, since each would hold on to megabytes of memory to work in.
    let work = |receiver: &Mutex<Receiver<_>>| {
        let next_fetched = || receiver.lock().recv().ok();
        while let Some((item, fetched)) = next_fetched() {
            if !has_failed() && process(item, fetched).is_err_and(note) {
                failures.fetch_add(1, Relaxed);
            }
        }
    };

    thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel(READS_IN_FLIGHT);
        let receiver = Arc::new(Mutex::new(receiver));
        let loader = || thread::Builder::new().name("load".into());
        for _ in 0..rayon::current_num_threads().min(items.len()) {
            let receiver = Arc::clone(&receiver);
            loader()
                .spawn_scoped(scope, move || work(&receiver))
                .map_err(|cause| StoreError::unreachable("start", "a thread", cause))?;
        }
        drop(receiver);
        for _ in 1..READS_IN_FLIGHT.min(items.len()) {
            let sender = sender.clone();
            if loader().spawn_scoped(scope, move || read(sender)).is_err() {
                break;
            }
        }
        // The calling thread is a reader too, so the work gets done even if the system has few threads to spare.
        read(sender);
        Ok(())
    })?;
    first_error.into_inner().map_or(Ok(()), Err)
}
