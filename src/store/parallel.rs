//! Reads many small objects at once. A read mostly waits, so far more are in flight than there are cores.

use parking_lot::{Condvar, Mutex};

use super::error::{Result, StoreError};

/// The number of readers. Each holds one item's bytes at a time, which bounds the memory.
pub(super) const READS_IN_FLIGHT: usize = 48;

/// Calls `fetch` for many `items` at a time, and `process` with what it fetched for only as many at a time as
/// the caller's thread pool has threads. Asks before each item whether to `go_on`, and returns the first error.
///
/// An item that fails does not hold up the others. But a reader stops when storage fails it, so an outage
/// costs one timeout rather than one for each item.
pub(super) fn fetch_and_process<Item: Sync, Fetched>(
    items: &[Item],
    go_on: &(dyn Fn() -> bool + Sync),
    fetch: impl Fn(&Item) -> Result<Fetched> + Sync,
    process: impl Fn(&Item, Fetched) -> Result<()> + Sync,
) -> Result<()> {
    let queue = Mutex::new(items.iter());
    let next_item = || queue.lock().next();
    let cores = Semaphore::new(rayon::current_num_threads());
    let first_error = Mutex::new(None);

    let read = || {
        while let Some(item) = next_item() {
            if !go_on() {
                return;
            }
            let result = fetch(item).and_then(|fetched| {
                let _core = cores.acquire();
                process(item, fetched)
            });
            if let Err(error) = result {
                let has_storage_failed = matches!(error, StoreError::Unreachable { .. });
                first_error.lock().get_or_insert(error);
                if has_storage_failed {
                    return;
                }
            }
        }
    };
    std::thread::scope(|scope| {
        // The calling thread is a reader too, so the work gets done even if the system has no thread to spare.
        for _ in 1..READS_IN_FLIGHT.min(items.len()) {
            if std::thread::Builder::new().name("load".into()).spawn_scoped(scope, read).is_err() {
                break;
            }
        }
        read();
    });
    first_error.into_inner().map_or(Ok(()), Err)
}

struct Semaphore {
    free: Mutex<usize>,
    freed: Condvar,
}

struct Permit<'a>(&'a Semaphore);

impl Semaphore {
    fn new(permits: usize) -> Self {
        Self { free: Mutex::new(permits), freed: Condvar::new() }
    }

    fn acquire(&self) -> Permit<'_> {
        let mut free = self.free.lock();
        self.freed.wait_while(&mut free, |free| *free == 0);
        *free -= 1;
        Permit(self)
    }
}

impl Drop for Permit<'_> {
    fn drop(&mut self) {
        *self.0.free.lock() += 1;
        self.0.freed.notify_one();
    }
}
