//! The archivers of records and of weather runs, which lose none, and let readers see none twice.
//!
//! Each commits an offset only after the message's file is durable. A crash between the two writes the
//! rows again, which readers do not see.

mod buffer;
mod records;
mod run_batch;
mod weather;

pub(super) use records::ArchiverLoop;
pub(super) use weather::WeatherArchiverLoop;
