//! The format of one file of a table.

mod checksums;
mod footer;
mod keys;
mod read;
mod write;

pub(super) use read::File;
pub(super) use write::encode;
