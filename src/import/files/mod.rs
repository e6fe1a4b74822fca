//! Finds files and unpacks them, without regard to the format of what they hold.

mod content;
mod folder;

pub(super) use content::{Content, first_bytes};
pub(super) use folder::partition_value;
pub(crate) use folder::{EXTENSIONS, list_files};
