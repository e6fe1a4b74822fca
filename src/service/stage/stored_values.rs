//! Reads the values that this or an earlier release wrote to a topic, and sets corrupt ones aside.

use std::str::FromStr;
use std::sync::{Arc, mpsc};

use anyhow::Result;
use prometheus::IntCounter;

use crate::codec::stored::{self, Stored, Unreadable};
use crate::service::fatal::Fatal;
use crate::store::Store;

#[derive(Clone)]
pub(in crate::service) struct StoredValues {
    to_quarantine: mpsc::Sender<Corrupt>,
    corrupt_count: IntCounter,
}

struct Corrupt {
    complaint: String,
    bytes: Vec<u8>,
}

impl StoredValues {
    pub(in crate::service) fn new(store: Arc<Store>, corrupt_count: IntCounter) -> Result<Self> {
        let (to_quarantine, arrivals) = mpsc::channel();
        // The copies are made on their own thread, since a stage must not wait for storage.
        std::thread::Builder::new().name("quarantine".into()).spawn(move || {
            for Corrupt { complaint, bytes } in arrivals {
                match store.set_aside("state", bytes) {
                    Ok(copy) => tracing::error!("{complaint}; it is set aside as {copy}"),
                    Err(error) => tracing::error!("{complaint}; {error}"),
                }
            }
        })?;
        Ok(Self { to_quarantine, corrupt_count })
    }

    /// Returns `None` for a corrupt value. One in a newer format stops the service, which would
    /// otherwise overwrite it.
    pub(in crate::service) fn decode<Id: FromStr, T: Stored>(
        &self,
        topic: &str,
        partition: i32,
        key: &[u8],
        value: &[u8],
    ) -> Result<Option<(Id, T)>> {
        self.decode_with(T::NAME, stored::decode, topic, partition, key, value)
    }

    /// Does the same for a value with extensions, which has a `decode` of its own.
    pub(in crate::service) fn decode_with<Id: FromStr, T>(
        &self,
        name: &str,
        decode: fn(&[u8]) -> Result<T, Unreadable>,
        topic: &str,
        partition: i32,
        key: &[u8],
        value: &[u8],
    ) -> Result<Option<(Id, T)>> {
        let key = String::from_utf8_lossy(key);
        let place = || format!("the {name} of {key:?} in partition {partition} of {topic}");
        let cause = match (decode(value), key.parse()) {
            (Ok(decoded), Ok(id)) => return Ok(Some((id, decoded))),
            (Err(Unreadable::Newer(cause)), _) => return Err(Fatal(format!("{}: {cause}", place())).into()),
            (Err(Unreadable::Corrupt(cause)), _) => cause,
            (Ok(_), Err(_)) => "its key is not an id",
        };
        self.corrupt_count.inc();
        let complaint = format!("{} is corrupt: {cause}", place());
        if let Err(unsent) = self.to_quarantine.send(Corrupt { complaint, bytes: value.to_vec() }) {
            tracing::error!("{}", unsent.0.complaint);
        }
        Ok(None)
    }
}
