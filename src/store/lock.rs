//! Locks that the processes which share a folder take before they replace a file in it.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

const FOLDER: &str = "models/_locks";
/// All keys share this many lock files. Every release must map a key to the same one.
const LOCK_FILES: u64 = 16;
/// A holder needs milliseconds, so one that takes this long is suspended or has a hanging disk.
const TIMEOUT: Duration = Duration::from_secs(10);
const TRY_EVERY: Duration = Duration::from_millis(2);

/// A held lock. The system releases it when this is dropped or the process ends.
pub(super) struct KeyLock {
    _file: File,
}

impl KeyLock {
    /// Waits for the lock of `key` in the store at `root`. Returns `None` if its file system has no locks.
    pub(super) fn take(root: &Path, key: &str) -> io::Result<Option<Self>> {
        let number = twox_hash::XxHash3_64::oneshot(key.as_bytes()) % LOCK_FILES;
        let folder = root.join(FOLDER);
        std::fs::create_dir_all(&folder)?;
        let file = open(&folder.join(number.to_string()))?;

        let started = Instant::now();
        loop {
            match file.try_lock() {
                Ok(()) => return Ok(Some(Self { _file: file })),
                Err(TryLockError::Error(_)) => return Ok(None),
                Err(TryLockError::WouldBlock) if started.elapsed() > TIMEOUT => {
                    return Err(io::Error::other("another process holds the lock and does not let go"));
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(TRY_EVERY),
            }
        }
    }
}

/// NFS locks only a file that is open for writing. A local disk also locks one that another user made.
fn open(path: &Path) -> io::Result<File> {
    match File::options().append(true).create(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied && path.exists() => File::open(path),
        other => other,
    }
}
