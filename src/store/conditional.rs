//! Replaces an object only if nobody has changed it since it was read.
//!
//! A server checks that itself, and in a folder a lock guards the check. Where neither can be had, the
//! object is read once more just before the write, which leaves a window of one request.

use std::sync::{Arc, Once};

use object_store::PutMode;
use parking_lot::Mutex;

use super::backend::{Location, Server};
use super::bucket::{Bucket, ConditionalPut, Versioned, unique_name};
use super::error::Result;
use super::lock::KeyLock;

pub(super) struct ConditionalWriter {
    bucket: Arc<Bucket>,
    /// Whether the server honours conditions, once that is known.
    has_conditions: Mutex<Option<bool>>,
    warning: Once,
}

impl ConditionalWriter {
    pub(super) fn new(bucket: Arc<Bucket>) -> Self {
        Self { bucket, has_conditions: Mutex::new(None), warning: Once::new() }
    }

    /// Writes `bytes` if the object is still `expected`, or still absent, and tells whether it did.
    ///
    /// The answer can be `false` for a write that took effect: the client repeats a request whose answer
    /// was lost, and the repeat then conflicts with the first.
    pub(super) fn replace(&self, key: &str, expected: Option<&Versioned>, bytes: Vec<u8>) -> Result<bool> {
        match self.bucket.location() {
            Location::Folder(root) => {
                let lock =
                    KeyLock::take(root, key).map_err(|cause| self.bucket.failed("lock", key, cause))?;
                if lock.is_none() {
                    self.warn_once("file locks");
                }
                self.compare_and_put(key, expected, bytes)
            }
            Location::Server(server) if self.has_conditions(server)? => {
                let mode = expected.map_or(PutMode::Create, |old| PutMode::Update(old.version.clone()));
                match self.bucket.put_if(server, key, bytes, mode)? {
                    ConditionalPut::Written => Ok(true),
                    ConditionalPut::Conflict => Ok(false),
                    ConditionalPut::Refused => {
                        Err(self.bucket.failed("write", key, "the server refused the request"))
                    }
                }
            }
            Location::Server(_) => {
                self.warn_once("conditional writes");
                self.compare_and_put(key, expected, bytes)
            }
        }
    }

    fn compare_and_put(&self, key: &str, expected: Option<&Versioned>, bytes: Vec<u8>) -> Result<bool> {
        let current = self.bucket.get(key)?;
        if current.as_ref().map(|object| &object.bytes) != expected.map(|object| &object.bytes) {
            return Ok(false);
        }
        self.bucket.put(key, bytes)?;
        Ok(true)
    }

    fn has_conditions(&self, server: &Server) -> Result<bool> {
        let mut known = self.has_conditions.lock();
        if let Some(answer) = *known {
            return Ok(answer);
        }
        let key = format!("_probe-{}", unique_name());
        self.bucket.put(&key, b"first".to_vec())?;
        let answer = self.probe(server, &key);
        // Compaction reports failing deletes, and they are no reason to hold up a ledger.
        self.bucket.delete(&key).ok();
        Ok(*known.insert(answer?))
    }

    /// Tries conditions that hold and ones that do not on the object at `key`. Some servers refuse
    /// conditions, some ignore them, and some find that none ever holds.
    fn probe(&self, server: &Server, key: &str) -> Result<bool> {
        let version = match self.bucket.get(key)? {
            Some(first) if first.version.e_tag.is_some() => first.version,
            _ => return Ok(false),
        };
        let attempts = [
            ("second", PutMode::Update(version.clone())),
            ("stale", PutMode::Update(version)),
            ("not the first", PutMode::Create),
        ];
        for (content, mode) in attempts {
            if self.bucket.put_if(server, key, content.into(), mode)? == ConditionalPut::Refused {
                return Ok(false);
            }
        }
        Ok(self.bucket.get(key)?.is_some_and(|last| last.bytes == "second"))
    }

    fn warn_once(&self, lacking: &str) {
        self.warning.call_once(|| {
            tracing::warn!(
                "{} has no {lacking}, so a refit can undo a `models pin` that is made in the same moment; \
                 check a pin with `windspell models list`",
                self.bucket.url()
            );
        });
    }
}
