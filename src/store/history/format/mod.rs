//! The format of one history file.

mod checksums;
mod columns;
mod footer;
mod read;
mod write;

pub(super) use read::HistoryFile;
pub(super) use write::encode;
