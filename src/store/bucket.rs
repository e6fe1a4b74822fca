//! A blocking view of an object store, for the threads that do the work.

use std::fmt::Display;
use std::ops::Range;
use std::time::Duration;

use bytes::Bytes;
use chrono::{DateTime, Utc};
use futures_util::TryStreamExt;
use object_store::path::Path;
use object_store::{ObjectMeta, ObjectStoreExt, PutMode, UpdateVersion};
use tokio::runtime::{Handle, Runtime};

use super::backend::{Access, Backend, Location, Server};
use super::error::{Result, StoreError};
use crate::config::StorageUrl;

/// An upload of this size ends within the silence timeout on any working link.
const SMALL_UPLOAD_BYTES: usize = 16 * 1024;
/// An upload that is slower than this has stalled.
const SLOWEST_BYTES_PER_SECOND: usize = 2 * 1024;

/// One entry of a listing.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Object {
    pub key: String,
    pub size: u64,
    /// A text that changes whenever the object does.
    pub tag: String,
    /// The time of its write, by the store's clock.
    pub modified: DateTime<Utc>,
}

/// An object's content, and the version by which a conditional write can name it.
pub(super) struct Versioned {
    pub bytes: Bytes,
    pub version: UpdateVersion,
}

/// A server's answer to a conditional write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ConditionalPut {
    Written,
    /// The condition does not hold.
    Conflict,
    /// The server or the client does not take conditions.
    Refused,
}

pub(super) struct Bucket {
    backend: Backend,
    url: StorageUrl,
    access: Access,
    runtime: Handle,
    _owned_runtime: OwnedRuntime,
}

/// A runtime that ends without waiting. A plain one panics if it is dropped in an HTTP handler's task.
struct OwnedRuntime(Option<Runtime>);

impl Drop for OwnedRuntime {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}

impl Bucket {
    pub(super) fn new(backend: Backend, url: &StorageUrl, access: Access) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .thread_name("storage")
            .enable_all()
            .build()
            .map_err(|cause| StoreError::unreachable("open", url, cause))?;
        Ok(Self {
            backend,
            url: url.clone(),
            access,
            runtime: runtime.handle().clone(),
            _owned_runtime: OwnedRuntime(Some(runtime)),
        })
    }

    pub(super) fn is_writable(&self) -> bool {
        self.access == Access::ReadWrite
    }

    pub(super) fn url(&self) -> &StorageUrl {
        &self.url
    }

    pub(super) fn location(&self) -> &Location {
        &self.backend.location
    }

    /// Writes an object. It appears whole or not at all, and is durable when this returns.
    pub(super) fn put(&self, key: &str, bytes: Vec<u8>) -> Result<()> {
        match &self.backend.location {
            Location::Folder(_) => self.run("write", key, self.put_staged(key, bytes)),
            Location::Server(server) => {
                self.run("write", key, self.upload(server, key, bytes, PutMode::Overwrite))
            }
        }
    }

    /// Writes an object on `server` if the condition in `mode` holds.
    pub(super) fn put_if(
        &self,
        server: &Server,
        key: &str,
        bytes: Vec<u8>,
        mode: PutMode,
    ) -> Result<ConditionalPut> {
        use object_store::Error::{AlreadyExists, Precondition};
        match self.runtime.block_on(self.upload(server, key, bytes, mode)) {
            Ok(()) => Ok(ConditionalPut::Written),
            Err(Precondition { .. } | AlreadyExists { .. }) => Ok(ConditionalPut::Conflict),
            Err(error) if is_refusal(&error) => Ok(ConditionalPut::Refused),
            Err(error) => Err(self.failed("write", key, error)),
        }
    }

    /// A crash leaves a partial file behind, so it is written outside the folders that users read.
    async fn put_staged(&self, key: &str, bytes: Vec<u8>) -> object_store::Result<()> {
        let objects = &self.backend.objects;
        let staged = self.path(&format!("_staging/{}", unique_name()));
        objects.put(&staged, bytes.into()).await?;
        let renamed = objects.rename(&staged, &self.path(key)).await;
        if renamed.is_err() {
            // The failure to report is that of the rename.
            objects.delete(&staged).await.ok();
        }
        renamed
    }

    /// A large upload shows no progress until it ends, so it goes on while the server answers other requests.
    async fn upload(
        &self,
        server: &Server,
        key: &str,
        bytes: Vec<u8>,
        mode: PutMode,
    ) -> object_store::Result<()> {
        let path = self.path(key);
        if bytes.len() <= SMALL_UPLOAD_BYTES {
            self.backend.objects.put_opts(&path, bytes.into(), mode.into()).await?;
            return Ok(());
        }
        let slowest = Duration::from_secs((bytes.len() / SLOWEST_BYTES_PER_SECOND) as u64);
        let deadline = server.silence_timeout + slowest;
        tokio::select! {
            uploaded = server.uploads.put_opts(&path, bytes.into(), mode.into()) => uploaded.map(drop),
            error = self.until_silent(server, &path) => Err(error),
            () = tokio::time::sleep(deadline) => Err(object_store::Error::Generic {
                store: "storage",
                source: format!("the upload did not end within {deadline:?}").into(),
            }),
        }
    }

    /// Asks `server` about `path` again and again, and returns once it has not answered.
    async fn until_silent(&self, server: &Server, path: &Path) -> object_store::Error {
        loop {
            tokio::time::sleep(server.silence_timeout / 5).await;
            // "Not found" and "forbidden" are answers, and have variants of their own.
            if let Err(error @ object_store::Error::Generic { .. }) = self.backend.objects.head(path).await {
                return error;
            }
        }
    }

    /// Reads a whole object, or returns `None` if there is none.
    pub(super) fn get(&self, key: &str) -> Result<Option<Versioned>> {
        let read = async {
            let response = self.backend.objects.get(&self.path(key)).await?;
            let version =
                UpdateVersion { e_tag: response.meta.e_tag.clone(), version: response.meta.version.clone() };
            Ok(Versioned { bytes: response.bytes().await?, version })
        };
        match self.run("read", key, read) {
            Ok(object) => Ok(Some(object)),
            Err(StoreError::Missing(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub(super) fn get_range(&self, key: &str, range: Range<u64>) -> Result<Bytes> {
        self.run("read", key, self.backend.objects.get_range(&self.path(key), range))
    }

    /// Deletes an object. One that is already gone is no error.
    pub(super) fn delete(&self, key: &str) -> Result<()> {
        match self.run("delete", key, self.backend.objects.delete(&self.path(key))) {
            Err(StoreError::Missing(_)) => Ok(()),
            other => other,
        }
    }

    /// Moves an object. A server copies it and then deletes it, so a failure can leave both.
    pub(super) fn rename(&self, from: &str, to: &str) -> Result<()> {
        self.run("move", from, self.backend.objects.rename(&self.path(from), &self.path(to)))
    }

    /// Lists everything below `folder`, sorted by key.
    pub(super) fn list(&self, folder: &str) -> Result<Vec<Object>> {
        let listing = self.backend.objects.list(Some(&self.path(folder))).try_collect::<Vec<ObjectMeta>>();
        let listing = self.run("list", folder, listing)?;
        let mut objects: Vec<Object> = listing.into_iter().filter_map(|meta| self.object(meta)).collect();
        objects.sort_unstable_by(|a, b| a.key.cmp(&b.key));
        Ok(objects)
    }

    fn object(&self, meta: ObjectMeta) -> Option<Object> {
        let below_root = meta.location.prefix_match(&self.backend.root)?;
        let parts: Vec<String> = below_root.map(|part| part.as_ref().to_owned()).collect();
        Some(Object {
            key: parts.join("/"),
            size: meta.size,
            tag: meta.e_tag.unwrap_or_else(|| meta.last_modified.to_rfc3339()),
            modified: meta.last_modified,
        })
    }

    /// Returns where a user finds `key`.
    pub(super) fn place(&self, key: &str) -> String {
        format!("{}/{key}", self.url)
    }

    pub(super) fn corrupt(&self, key: &str, cause: impl Display) -> StoreError {
        StoreError::Corrupt { place: self.place(key), cause: cause.to_string() }
    }

    pub(super) fn failed(&self, action: &'static str, key: &str, cause: impl Display) -> StoreError {
        StoreError::unreachable(action, self.place(key), cause)
    }

    fn path(&self, key: &str) -> Path {
        let joined = format!("{}/{key}", self.backend.root);
        Path::parse(&joined).unwrap_or_else(|_| joined.into())
    }

    fn run<T>(
        &self,
        action: &'static str,
        key: &str,
        work: impl Future<Output = object_store::Result<T>>,
    ) -> Result<T> {
        // Outside a runtime, `object_store` reads a folder on the calling thread, which spares two hand-overs.
        let outcome = match self.backend.location {
            Location::Folder(_) => futures_executor::block_on(work),
            Location::Server(_) => self.runtime.block_on(work),
        };
        outcome.map_err(|error| match error {
            object_store::Error::NotFound { .. } if matches!(action, "read" | "delete") => {
                StoreError::Missing(self.place(key))
            }
            other => self.failed(action, key, other),
        })
    }
}

/// Returns a name that no other object has.
pub(super) fn unique_name() -> String {
    uuid::Uuid::new_v4().simple().to_string()
}

/// Tells whether `error` says that a request is not understood, rather than that it failed this time.
fn is_refusal(error: &object_store::Error) -> bool {
    use object_store::Error::{Generic, NotImplemented, NotSupported};
    match error {
        NotImplemented { .. } | NotSupported { .. } => true,
        // The type that holds the status is private to `object_store`, so only its text tells.
        Generic { source, .. } => {
            let text = source.to_string();
            [400, 405, 501].iter().any(|status| text.contains(&format!("status code: {status}")))
        }
        _ => false,
    }
}
