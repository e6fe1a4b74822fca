//! Lets one loop wake another.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

/// A notification stays until it is taken, so none is lost while its loop is busy. Clones share it.
#[derive(Clone, Default)]
pub(in crate::service) struct Notify(Arc<Flag>);

#[derive(Default)]
struct Flag {
    is_set: Mutex<bool>,
    changed: Condvar,
}

impl Notify {
    pub(in crate::service) fn notify(&self) {
        *self.0.is_set.lock() = true;
        self.0.changed.notify_all();
    }

    /// Waits up to `time` for a notification, and takes it.
    pub(in crate::service) fn take_within(&self, time: Duration) {
        if self.comes_within(time) {
            *self.0.is_set.lock() = false;
        }
    }

    /// Waits up to `time` for a notification, and leaves it in place.
    pub(super) fn comes_within(&self, time: Duration) -> bool {
        let mut is_set = self.0.is_set.lock();
        self.0.changed.wait_while_for(&mut is_set, |is_set| !*is_set, time);
        *is_set
    }

    pub(super) fn is_set(&self) -> bool {
        *self.0.is_set.lock()
    }
}
