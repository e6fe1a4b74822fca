//! What the weather archiver has read since its last commit.

use std::collections::BTreeMap;

use rdkafka::Message;
use rdkafka::message::OwnedMessage;

use super::buffer::Batch;
use crate::service::kafka::readable_headers;
use crate::wind::{FarmId, Rejection, Run, Runs};

/// A row takes about this much memory while it is written.
const ROW_BYTES: usize = 64;

#[derive(Default)]
pub(super) struct RunBatch {
    pub runs: BTreeMap<FarmId, Runs>,
    /// This counts the messages that `runs` came in.
    pub accepted: u64,
    /// These wait for the commit, since a dead letter must go out together with its offset.
    pub rejected: Vec<(OwnedMessage, Rejection)>,
    /// This is the size of their dead letters, each of which counts for at least one.
    pub rejected_kib: usize,
    pub tombstones: u64,
    steps: usize,
}

impl RunBatch {
    pub(super) fn accept(&mut self, farm: FarmId, run: Run) {
        self.accepted += 1;
        self.steps += run.steps().len();
        self.runs.entry(farm).or_default().add(run);
    }

    pub(super) fn reject(&mut self, message: OwnedMessage, why: Rejection) {
        let headers = readable_headers(&message).headers;
        let parts = headers.iter().map(|header| header.value).chain([message.key(), message.payload()]);
        self.rejected_kib += 1 + parts.flatten().map(<[u8]>::len).sum::<usize>() / 1024;
        self.rejected.push((message, why));
    }
}

impl Batch for RunBatch {
    fn rows(&self) -> usize {
        self.steps + self.rejected_kib * 1024 / ROW_BYTES
    }
}
