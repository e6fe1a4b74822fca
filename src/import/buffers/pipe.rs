//! Lets the producer and the consumer of a stream of items run on a core each.

use std::sync::mpsc;
use std::{io, mem, panic, thread};

/// Items cross in batches, since a channel costs more than the work on one item.
const BATCH_ITEMS: usize = 4096;
const BATCHES_IN_FLIGHT: usize = 4;

/// Runs `produce` on this thread, and `consume` on another with each item that it sends, in order.
/// An error of `consume` ends both, and is the one that is returned.
pub(crate) fn pipe<T: Send, E: From<io::Error>>(
    produce: impl FnOnce(&mut dyn FnMut(T) -> io::Result<()>) -> Result<(), E>,
    consume: impl FnMut(T) -> io::Result<()> + Send,
) -> Result<(), E> {
    let (sender, receiver) = mpsc::sync_channel::<Vec<T>>(BATCHES_IN_FLIGHT);
    let consume_all = || receiver.into_iter().flatten().try_for_each(consume);

    thread::scope(|scope| {
        let consumer = thread::Builder::new().spawn_scoped(scope, consume_all)?;

        let mut batch = Vec::new();
        let produced = produce(&mut |item| {
            batch.push(item);
            if batch.len() < BATCH_ITEMS {
                return Ok(());
            }
            let full = mem::replace(&mut batch, Vec::with_capacity(BATCH_ITEMS));
            sender.send(full).map_err(|_| io::ErrorKind::Other.into())
        });

        // Sending fails only if the consumer has failed, and joining it then gives its error.
        sender.send(batch).ok();
        drop(sender);
        consumer.join().unwrap_or_else(|cause| panic::resume_unwind(cause))?;
        produced
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_arrives_in_order() {
        let mut consumed = Vec::new();
        let consume = |n| {
            consumed.push(n);
            Ok(())
        };

        pipe(|send| (0..10_000).try_for_each(send), consume).unwrap();
        assert!(consumed.into_iter().eq(0..10_000));
    }

    #[test]
    fn a_consumer_that_fails_stops_an_endless_producer() {
        let fail = |_| Err(io::Error::other("the disk is full"));

        let result = pipe(|send| (0_u64..).try_for_each(send), fail);
        assert_eq!(result.unwrap_err().to_string(), "the disk is full");
    }
}
