//! The archiver, which loses no record, and lets readers see none twice.
//!
//! It commits an offset only after the record's file is durable. A crash between the two writes the rows
//! again, which readers of the history do not see.

mod buffer;
mod run;

pub(super) use run::ArchiverLoop;
