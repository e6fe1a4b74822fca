//! Opens each kind of storage. A further cloud needs a constructor here and nothing else in the store.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{ClientConfigKey, ObjectStore, RetryConfig};

use super::error::{Result, StoreError};
use crate::config::StorageUrl;

/// A server that says nothing for this long is given up. Every caller tries again later by itself.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(10);
/// A request that makes progress may take this long in all.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(3600);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// The store makes no folder, and leaves a corrupt object where it is.
    ReadOnly,
    ReadWrite,
}

/// An object store, and the path in it below which everything is kept.
pub(super) struct Backend {
    pub objects: Arc<dyn ObjectStore>,
    pub root: Path,
    pub location: Location,
}

pub(super) enum Location {
    Folder(PathBuf),
    Server(Server),
}

pub(super) struct Server {
    /// A second client, without the silence timeout. The HTTP client counts the time that it spends
    /// sending as silence, so that timeout would cut off a large upload on a slow link.
    pub uploads: Arc<dyn ObjectStore>,
    pub silence_timeout: Duration,
}

impl Backend {
    pub(super) fn open(url: &StorageUrl, access: Access) -> Result<Self> {
        let opened = match url {
            StorageUrl::Folder(folder) => Self::folder(folder, access),
            StorageUrl::S3 { bucket, prefix } => {
                Self::s3(s3_from_environment().with_bucket_name(bucket), prefix, SILENCE_TIMEOUT)
            }
        };
        opened.map_err(|cause| StoreError::unreachable("open", url, cause))
    }

    fn folder(folder: &std::path::Path, access: Access) -> anyhow::Result<Self> {
        if access == Access::ReadWrite {
            std::fs::create_dir_all(folder)?;
        } else if !folder.exists() {
            tracing::warn!(
                "{} (storage.url) does not exist, so there is no history and no stored model",
                folder.display()
            );
        }
        let absolute = folder.canonicalize().or_else(|_| std::path::absolute(folder))?;
        Ok(Self {
            objects: Arc::new(LocalFileSystem::new().with_fsync(true)),
            root: Path::from_absolute_path(&absolute)?,
            location: Location::Folder(absolute),
        })
    }

    pub(super) fn s3(
        builder: AmazonS3Builder,
        prefix: &str,
        silence_timeout: Duration,
    ) -> anyhow::Result<Self> {
        let retry = RetryConfig { max_retries: 3, retry_timeout: silence_timeout, ..RetryConfig::default() };
        // Without this, even a single delete is sent as a bulk delete, which some servers lack.
        let builder = builder.with_retry(retry).with_disable_bulk_delete(true);

        let objects =
            with_default_timeout(builder.clone(), ClientConfigKey::ReadTimeout, silence_timeout).build()?;
        let uploads = builder.with_credentials(Arc::clone(objects.credentials())).build()?;
        Ok(Self {
            objects: Arc::new(objects),
            root: Path::parse(prefix)?,
            location: Location::Server(Server { uploads: Arc::new(uploads), silence_timeout }),
        })
    }
}

/// Takes the keys, the region and the endpoint from the usual `AWS_` variables.
fn s3_from_environment() -> AmazonS3Builder {
    const ENDPOINT_VARIABLES: [&str; 3] = ["AWS_ENDPOINT", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"];
    let names_plain_http = |name| std::env::var(name).is_ok_and(|endpoint| endpoint.starts_with("http://"));

    let mut builder = AmazonS3Builder::from_env();
    if ENDPOINT_VARIABLES.into_iter().any(names_plain_http) {
        builder = builder.with_config(AmazonS3ConfigKey::Client(ClientConfigKey::AllowHttp), "true");
    }
    with_default_timeout(builder, ClientConfigKey::Timeout, REQUEST_TIMEOUT)
}

/// Sets one of the client's timeouts, unless the user has set its `AWS_` variable.
fn with_default_timeout(
    builder: AmazonS3Builder,
    key: ClientConfigKey,
    timeout: Duration,
) -> AmazonS3Builder {
    if std::env::var_os(format!("AWS_{}", key.as_ref().to_uppercase())).is_some() {
        return builder;
    }
    builder.with_config(AmazonS3ConfigKey::Client(key), humantime::format_duration(timeout).to_string())
}
