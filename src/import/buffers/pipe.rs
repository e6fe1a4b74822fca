//! Lets the producer and the consumer of a stream of items run on a core each.

use std::sync::mpsc;
use std::{io, panic, thread};

const BATCHES_IN_FLIGHT: usize = 4;

/// A function that sends a copy of some items down a pipe.
///
/// A producer should fill the same buffer again and again. Memory that another core has read is slow to write
/// piece by piece, and quick to copy to in one go.
pub(crate) type SendBatch<'a, T> = dyn FnMut(&[T]) -> io::Result<()> + Send + 'a;

/// Runs `produce` on this thread, and `consume` on another with each item that it sends, in order. Items cross
/// in batches, since a channel costs more than the work on one item.
///
/// An error of `consume` ends both, and is the one that is returned.
pub(crate) fn pipe<T: Clone + Send, E: From<io::Error>>(
    produce: impl FnOnce(&mut SendBatch<T>) -> Result<(), E>,
    mut consume: impl FnMut(&T) -> io::Result<()> + Send,
) -> Result<(), E> {
    let (sender, receiver) = mpsc::sync_channel::<Vec<T>>(BATCHES_IN_FLIGHT);
    let consume_all =
        move || receiver.into_iter().try_for_each(|batch| batch.iter().try_for_each(&mut consume));

    thread::scope(|scope| {
        let consumer = thread::Builder::new().spawn_scoped(scope, consume_all)?;
        // Sending fails only if the consumer has failed, and joining it then gives its error.
        let produced =
            produce(&mut |batch| sender.send(batch.to_vec()).map_err(|_| io::ErrorKind::Other.into()));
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
        let consume = |n: &i32| {
            consumed.push(*n);
            Ok(())
        };

        pipe(|send| (0..5000).try_for_each(|n| send(&[2 * n, 2 * n + 1])), consume).unwrap();
        assert!(consumed.into_iter().eq(0..10_000));
    }

    #[test]
    fn a_consumer_that_fails_stops_an_endless_producer() {
        let fail = |_: &u64| Err(io::Error::other("the disk is full"));

        let result = pipe(|send| (0..).try_for_each(|n| send(&[n])), fail);
        assert_eq!(result.unwrap_err().to_string(), "the disk is full");
    }
}
