use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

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
