//! Tries out on the real cluster what the service will do there, for `windspell check`.
//!
//! A service may be running meanwhile. So nothing here joins its groups, moves its offsets, takes its
//! transactional ids or writes a message.

mod reading;
mod trial;
mod writing;

pub(crate) use trial::{TopicsFound, try_out};
