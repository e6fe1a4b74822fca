//! A blocking view of an object store, for the threads that do the work.

use std::collections::HashSet;
use std::fmt::Display;
use std::ops::Range;
use std::time::Duration;

use bytes::Bytes;
use futures_util::TryStreamExt;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{ClientConfigKey, ObjectMeta, ObjectStore, ObjectStoreExt, RetryConfig};
use parking_lot::Mutex;
use tokio::runtime::{Handle, Runtime};

use super::{Result, StoreError};
use crate::config::StorageUrl;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// Changes nothing: makes no folder, and leaves a corrupt object where it is.
    ReadOnly,
    ReadWrite,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Object {
    pub key: String,
    pub size: u64,
    /// Changes whenever the object does.
    pub tag: String,
}

pub(super) struct Bucket {
    objects: Box<dyn ObjectStore>,
    root: Path,
    url: StorageUrl,
    access: Access,
    runtime: Handle,
    _owned_runtime: OwnedRuntime,
    corrupt: Mutex<HashSet<String>>,
}

/// Ends without waiting. A plain runtime panics if it is dropped in a task, such as an HTTP handler's.
struct OwnedRuntime(Option<Runtime>);

impl Drop for OwnedRuntime {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}

impl Bucket {
    pub(super) fn open(url: &StorageUrl, access: Access) -> Result<Self> {
        let failed = |cause: &dyn Display| StoreError::Unreachable {
            action: "open",
            place: url.to_string(),
            cause: cause.to_string(),
        };
        let (objects, root): (Box<dyn ObjectStore>, _) = match url {
            StorageUrl::Folder(folder) => {
                if access == Access::ReadWrite {
                    std::fs::create_dir_all(folder).map_err(|e| failed(&e))?;
                } else if !folder.exists() {
                    tracing::warn!(
                        "{url} (storage.url) does not exist, so there is no history and no stored model"
                    );
                }
                let absolute =
                    folder.canonicalize().or_else(|_| std::path::absolute(folder)).map_err(|e| failed(&e))?;
                let root = Path::from_absolute_path(absolute).map_err(|e| failed(&e))?;
                (Box::new(LocalFileSystem::new().with_fsync(true)), root)
            }
            StorageUrl::S3 { bucket, prefix } => (
                Box::new(s3(bucket).build().map_err(|e| failed(&e))?),
                Path::parse(prefix).map_err(|e| failed(&e))?,
            ),
        };
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .thread_name("storage")
            .enable_all()
            .build()
            .map_err(|e| failed(&e))?;
        Ok(Self {
            objects,
            root,
            url: url.clone(),
            access,
            runtime: runtime.handle().clone(),
            _owned_runtime: OwnedRuntime(Some(runtime)),
            corrupt: Mutex::default(),
        })
    }

    /// The object appears whole or not at all, and is durable when this returns.
    pub(super) fn put(&self, key: &str, bytes: Vec<u8>) -> Result<()> {
        let put = async {
            if matches!(self.url, StorageUrl::S3 { .. }) {
                return self.objects.put(&self.path(key), bytes.into()).await.map(drop);
            }
            // A crash leaves a partial file behind, which must not be among those that users read.
            let staged = self.path(&format!("_staging/{}", uuid::Uuid::new_v4().simple()));
            self.objects.put(&staged, bytes.into()).await?;
            let renamed = self.objects.rename(&staged, &self.path(key)).await;
            if renamed.is_err() {
                self.objects.delete(&staged).await.ok();
            }
            renamed
        };
        self.run("write", key, put)
    }

    pub(super) fn get(&self, key: &str) -> Result<Bytes> {
        self.run("read", key, async { self.objects.get(&self.path(key)).await?.bytes().await })
    }

    pub(super) fn get_range(&self, key: &str, range: Range<u64>) -> Result<Bytes> {
        self.run("read", key, self.objects.get_range(&self.path(key), range))
    }

    pub(super) fn delete(&self, key: &str) -> Result<()> {
        match self.run("delete", key, self.objects.delete(&self.path(key))) {
            Err(StoreError::Missing(_)) => Ok(()),
            other => other,
        }
    }

    /// Everything below `folder`, sorted by key.
    pub(super) fn list(&self, folder: &str) -> Result<Vec<Object>> {
        let listing = self.objects.list(Some(&self.path(folder))).try_collect::<Vec<ObjectMeta>>();
        let object = |meta: ObjectMeta| {
            let parts: Vec<_> =
                meta.location.prefix_match(&self.root)?.map(|part| part.as_ref().to_owned()).collect();
            let tag = meta.e_tag.unwrap_or_else(|| meta.last_modified.to_rfc3339());
            Some(Object { key: parts.join("/"), size: meta.size, tag })
        };
        let mut objects: Vec<_> = self.run("list", folder, listing)?.into_iter().filter_map(object).collect();
        objects.sort_unstable_by(|a, b| a.key.cmp(&b.key));
        Ok(objects)
    }

    /// Turns a corrupt object into a missing one: it is named in the log and moved to `quarantine/`.
    pub(super) fn unless_corrupt<T>(&self, key: &str, result: Result<T>) -> Result<Option<T>> {
        let Err(corrupt @ StoreError::Corrupt { .. }) = result else { return result.map(Some) };
        let is_news = self.corrupt.lock().insert(key.to_owned());
        let aside = format!("quarantine/{key}.{}", uuid::Uuid::new_v4().simple());
        let (from, to) = (self.path(key), self.path(&aside));
        if self.access == Access::ReadWrite && self.run("move", key, self.objects.rename(&from, &to)).is_ok()
        {
            tracing::error!("{corrupt}; it is set aside as {}", self.place(&aside));
        } else if is_news {
            tracing::error!("{corrupt}; it is left out");
        }
        Ok(None)
    }

    pub(super) fn corrupt(&self, key: &str, cause: impl Display) -> StoreError {
        StoreError::Corrupt { place: self.place(key), cause: cause.to_string() }
    }

    pub(super) fn is_corrupt(&self, key: &str) -> bool {
        self.corrupt.lock().contains(key)
    }

    pub(super) fn corrupt_objects(&self) -> u64 {
        self.corrupt.lock().len() as u64
    }

    /// Where a user finds `key`.
    pub(super) fn place(&self, key: &str) -> String {
        format!("{}/{key}", self.url)
    }

    fn path(&self, key: &str) -> Path {
        let joined = format!("{}/{key}", self.root);
        Path::parse(&joined).unwrap_or_else(|_| joined.into())
    }

    fn run<T>(
        &self,
        action: &'static str,
        key: &str,
        work: impl Future<Output = object_store::Result<T>>,
    ) -> Result<T> {
        self.runtime.block_on(work).map_err(|error| match error {
            object_store::Error::NotFound { .. } if matches!(action, "read" | "delete") => {
                StoreError::Missing(self.place(key))
            }
            other => StoreError::Unreachable { action, place: self.place(key), cause: other.to_string() },
        })
    }
}

/// Keys, region and endpoint come from the usual `AWS_` variables.
fn s3(bucket: &str) -> AmazonS3Builder {
    // Every caller tries again later by itself, so a request gives up early.
    let retry =
        RetryConfig { max_retries: 3, retry_timeout: Duration::from_secs(10), ..RetryConfig::default() };
    let builder = AmazonS3Builder::from_env().with_bucket_name(bucket).with_retry(retry);
    let names_plain_http = |name| std::env::var(name).is_ok_and(|endpoint| endpoint.starts_with("http://"));
    if ["AWS_ENDPOINT", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"].into_iter().any(names_plain_http) {
        return builder.with_config(AmazonS3ConfigKey::Client(ClientConfigKey::AllowHttp), "true");
    }
    builder
}
