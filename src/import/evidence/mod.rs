//! What no single row can tell. Each question is settled once for the whole file, or the file is
//! refused with the option that settles it.

mod dates;
mod numbers;
mod rhythm;

pub(super) use dates::DateEvidence;
pub(super) use numbers::NumberEvidence;
pub(super) use rhythm::{Cadence, Direction, Rhythm};
