//! Lets two steps of a pass over the rows run on a core each.

use std::sync::mpsc;
use std::{io, mem, panic, thread};

const BATCH_ITEMS: usize = 4096;
const BATCHES_UNDER_WAY: usize = 4;

/// Runs `give` here, and `take` on another thread with all that is given, in order. An error of
/// `take` ends both, and is the one returned.
pub(super) fn relay<T: Send, E: From<io::Error>>(
    give: impl FnOnce(&mut dyn FnMut(T) -> io::Result<()>) -> Result<(), E>,
    take: impl FnMut(T) -> io::Result<()> + Send,
) -> Result<(), E> {
    let (sender, batches) = mpsc::sync_channel::<Vec<T>>(BATCHES_UNDER_WAY);
    thread::scope(|scope| {
        let taker = thread::Builder::new()
            .spawn_scoped(scope, || batches.into_iter().flatten().try_for_each(take))?;
        let mut batch = Vec::new();
        let given = give(&mut |item| {
            batch.push(item);
            if batch.len() < BATCH_ITEMS {
                return Ok(());
            }
            let full = mem::replace(&mut batch, Vec::with_capacity(BATCH_ITEMS));
            sender.send(full).map_err(|_| io::ErrorKind::Other.into())
        });
        sender.send(batch).ok();
        drop(sender);
        taker.join().unwrap_or_else(|cause| panic::resume_unwind(cause))?;
        given
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_arrives_in_order_unless_the_taker_fails() {
        let mut taken = Vec::new();
        let take = |n| {
            taken.push(n);
            Ok(())
        };
        relay(|give| (0..10_000).try_for_each(give), take).unwrap();
        assert!(taken.into_iter().eq(0..10_000));

        let endless =
            relay(|give| (0_u64..).try_for_each(give), |_| Err(io::Error::other("the disk is full")));
        assert_eq!(endless.unwrap_err().to_string(), "the disk is full");
    }
}
