//! Bounds the calls into librdkafka that can block for as long as a broker is gone.

use std::sync::mpsc;
use std::time::Duration;

use anyhow::{Context, Result};

/// A healthy broker answers most requests at once, so this is long enough to give one up.
pub(super) const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);

/// Runs on every turn of a long wait, and ends the wait by returning an error.
pub(in crate::service) type KeepGoing<'a> = &'a dyn Fn() -> Result<()>;

/// Makes `call` on another thread, and abandons it after `patience`. librdkafka can wait for good on
/// a coordinator that has left the cluster, whatever timeout it was given.
pub(super) fn call_within<T: Send + 'static>(
    patience: Duration,
    call: impl FnOnce() -> T + Send + 'static,
) -> Result<T> {
    let (answer, answered) = mpsc::channel();
    std::thread::Builder::new().name("kafka call".into()).spawn(move || answer.send(call()).ok())?;
    answered.recv_timeout(patience).ok().context("the Kafka client gets no answer from its coordinator")
}

/// Closes `client` on another thread, since that hangs for as long as the broker is gone.
pub(in crate::service) fn close_in_background(client: impl Send + 'static) {
    // If no thread can be had, the closure is dropped here, and the client with it.
    std::thread::Builder::new().name("closing".into()).spawn(move || drop(client)).ok();
}

/// Waits for an answer of the admin client, whose own thread does the work.
pub(super) fn block_on<T>(future: impl Future<Output = T>) -> Result<T> {
    Ok(tokio::runtime::Builder::new_current_thread().build()?.block_on(future))
}
