//! Reads the input topic's messages, the same way for every loop.

use chrono::{DateTime, Utc};
use rdkafka::Message;
use rdkafka::message::{Header, Headers, OwnedHeaders};

use crate::codec::messages::{Mapping, Received};
use crate::telemetry::KeyProblem;
use crate::wind::{Record, Rejection, TurbineId};

/// Lets `replay` write the standard record to a topic whose producer has another form.
const STANDARD_FORM: Header<'static, &str> = Header { key: "windspell_form", value: Some("standard") };

pub(crate) fn standard_form_headers(mapping: &Mapping) -> Option<OwnedHeaders> {
    (!mapping.is_standard()).then(|| OwnedHeaders::new().insert(STANDARD_FORM))
}

pub(super) struct RecordParser {
    mapping: Mapping,
    /// Only if it differs.
    standard: Option<Mapping>,
}

impl RecordParser {
    pub(super) fn new(mapping: &Mapping) -> Self {
        Self {
            mapping: mapping.clone(),
            standard: (!mapping.is_standard()).then(|| Mapping::standard(mapping.stamp)),
        }
    }

    /// `None` for a tombstone.
    pub(super) fn parse(
        &self,
        message: &impl Message,
        now: DateTime<Utc>,
    ) -> Option<Result<Record, Rejection>> {
        let received = Received {
            key: message.key(),
            value: message.payload()?,
            sent_millis: message.timestamp().to_millis(),
        };
        let has_standard_form = |_: &&Mapping| {
            message.headers().is_some_and(|all| {
                (0..all.count()).filter_map(|n| all.try_get(n)).any(|it| it.key == STANDARD_FORM.key)
            })
        };
        Some(self.standard.as_ref().filter(has_standard_form).unwrap_or(&self.mapping).parse(received, now))
    }

    pub(super) fn key_problem(&self, message: &impl Message, turbine: &TurbineId) -> Option<KeyProblem> {
        match message.key() {
            None | Some([]) => Some(KeyProblem::NoKey),
            Some(key) => (!self.mapping.is_keyed_by(key, turbine)).then_some(KeyProblem::OtherKey),
        }
    }
}
