//! Reads the headers of a message, whatever bytes their producer put there.

use rdkafka::Message;
use rdkafka::message::{Header, Headers};

use crate::codec::unwind;

/// A message can hold 100,000 headers, and each unreadable one costs a caught panic.
const MAX_HEADERS: usize = 1000;

pub(in crate::service) struct ReadableHeaders<'a> {
    pub headers: Vec<Header<'a, &'a [u8]>>,
    /// This many are left out, because their names are not UTF-8 or they are past the limit.
    pub omitted: usize,
}

impl ReadableHeaders<'_> {
    pub(in crate::service) fn find(&self, name: &str) -> Option<&Header<'_, &[u8]>> {
        self.headers.iter().find(|header| header.key == name)
    }
}

/// All code that looks at headers must come through here, because the bindings panic on a name that
/// is not UTF-8, and offer no way to see its bytes.
pub(in crate::service) fn readable_headers(message: &impl Message) -> ReadableHeaders<'_> {
    let Some(all) = message.headers() else { return ReadableHeaders { headers: Vec::new(), omitted: 0 } };
    let read = |position| unwind::catch(|| all.try_get(position)).flatten();
    let headers: Vec<_> = (0..all.count().min(MAX_HEADERS)).filter_map(read).collect();
    ReadableHeaders { omitted: all.count() - headers.len(), headers }
}
