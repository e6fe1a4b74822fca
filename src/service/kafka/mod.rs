//! The Kafka plumbing: clients, topics, groups and transactions.

mod blocking;
mod broker_limits;
mod clients;
mod context;
mod follower;
mod group;
mod headers;
mod metadata;
mod msk_iam;
mod offset_reader;
mod offsets;
mod preflight;
mod producer;
mod properties;
mod roles;
mod scanner;
mod topics;

pub(super) use blocking::close_in_background;
pub(super) use broker_limits::refuse_if_broker_objects;
pub(super) use clients::serve_events;
pub(crate) use clients::{Consumer, Kafka};
pub(super) use context::{Assignment, LoginFailed};
pub(super) use follower::Follower;
pub(super) use group::{GroupConsumer, Polled};
pub(super) use headers::readable_headers;
pub(super) use metadata::Metadata;
pub(super) use offset_reader::OffsetReader;
pub(super) use offsets::{Checkpoint, Checkpoints, Offsets, watermarks};
pub(crate) use preflight::{TopicsFound, try_out};
#[cfg(feature = "bench")]
pub(crate) use producer::flush;
pub(crate) use producer::{Outgoing, Producer};
pub(crate) use properties::ClientKind;
#[cfg(feature = "bench")]
pub(crate) use properties::TRANSACTION_LINGER_MS;
pub(super) use roles::{Role, Roles};
pub(super) use scanner::{CompactedValue, CompactedValues, Scanner};
pub(crate) use topics::{Topics, topics_for_new_cluster};
