//! The `[storage]` section: where the history and the models are kept, and for how long.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use super::error::{InvalidSettings, invalid};
use super::sections;
use crate::wind::STEPS_PER_DAY;

#[derive(Debug, Clone)]
pub(crate) struct StorageSettings {
    pub url: StorageUrl,
    pub flush_every: Duration,
    /// Without it, all history is kept.
    pub retention_steps: Option<i32>,
}

impl StorageSettings {
    pub(super) fn validated(given: &sections::Storage) -> Result<Self, InvalidSettings> {
        let retention_steps = given.retention.map(|span| span.steps("storage.retention")).transpose()?;
        if retention_steps.is_some_and(|steps| steps < 30 * STEPS_PER_DAY) {
            return Err(invalid(
                "storage.retention",
                "must be at least 30d; \"6m\" is minutes, and \"6months\" is months",
            ));
        }
        Ok(Self {
            url: given.url.parse().map_err(|problem| invalid("storage.url", problem))?,
            flush_every: given.flush_every.positive("storage.flush_every")?,
            retention_steps,
        })
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum StorageUrl {
    Folder(PathBuf),
    S3 { bucket: String, prefix: String },
}

impl FromStr for StorageUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once("://") {
            None if !text.is_empty() => Ok(Self::Folder(text.into())),
            Some(("file", path)) if !path.is_empty() => Ok(Self::Folder(path.into())),
            Some(("s3", path)) => match path.split_once('/').unwrap_or((path, "")) {
                (bucket, _) if bucket.contains('@') => {
                    Err("must hold no keys; set the AWS_ variables instead")
                }
                ("", _) => Err("must name a bucket, as in s3://bucket/prefix"),
                (bucket, prefix) => {
                    Ok(Self::S3 { bucket: bucket.into(), prefix: prefix.trim_matches('/').into() })
                }
            },
            _ => Err("must be a folder, or s3://bucket/prefix"),
        }
    }
}

impl fmt::Display for StorageUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Folder(folder) => folder.display().fmt(f),
            Self::S3 { bucket, prefix } if prefix.is_empty() => write!(f, "s3://{bucket}"),
            Self::S3 { bucket, prefix } => write!(f, "s3://{bucket}/{prefix}"),
        }
    }
}
