//! Moves any number of rows from step to step in bounded memory.

mod disk_vec;
mod pipe;

pub(super) use disk_vec::{BLOCK_ITEMS, DiskVec};
pub(super) use pipe::{SendBatch, pipe};
