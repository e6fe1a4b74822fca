//! Finds the broker settings under which the service could never join a group or commit.
//!
//! The broker answers some of them only with "try again", for ever, so waiting does not find them.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::Result;
use rdkafka::admin::{AdminOptions, ResourceSpecifier};

use super::blocking::{REQUEST_TIMEOUT, block_on};
use super::clients::Kafka;
use super::metadata::Metadata;
use crate::service::fatal::Fatal;

/// Each internal topic is created at its first use, with the number of replicas in this setting.
const INTERNAL_TOPICS: [(&str, &str); 2] = [
    ("__consumer_offsets", "offsets.topic.replication.factor"),
    ("__transaction_state", "transaction.state.log.replication.factor"),
];

/// Fails only if the broker's settings are seen to be in the way. A broker that does not answer, or
/// does not show its settings to this user, is given the benefit of the doubt.
pub(in crate::service) fn refuse_if_broker_objects(kafka: &Kafka) -> Result<(), Fatal> {
    let Ok(Some(broker)) = Broker::describe(kafka) else { return Ok(()) };
    let objections = broker.objections(kafka.session_timeout(), kafka.transaction_timeout());
    if objections.is_empty() { Ok(()) } else { Err(Fatal(objections.join("; "))) }
}

struct Broker {
    cluster: Metadata,
    /// The broker's settings that are whole numbers.
    settings: HashMap<String, u64>,
}

impl Broker {
    fn describe(kafka: &Kafka) -> Result<Option<Self>> {
        if kafka.is_embedded {
            return Ok(None);
        }
        let cluster = Metadata::of(kafka)?;
        let Some(id) = cluster.live_broker else { return Ok(None) };
        let admin = kafka.admin()?;
        let options = AdminOptions::new().request_timeout(Some(REQUEST_TIMEOUT));
        let described = block_on(admin.describe_configs(&[ResourceSpecifier::Broker(id)], &options))??;
        let entries = described.into_iter().flatten().flat_map(|resource| resource.entries);
        let settings = entries.filter_map(|entry| Some((entry.name, entry.value?.parse().ok()?))).collect();
        Ok(Some(Self { cluster, settings }))
    }

    fn objections(&self, session_timeout: Duration, transaction_timeout: Duration) -> Vec<String> {
        let mut objections = Vec::new();
        let brokers = self.cluster.brokers;
        for (topic, setting) in INTERNAL_TOPICS {
            if let Some(&replicas) = self.settings.get(setting)
                && replicas > brokers as u64
                && !self.cluster.topics.contains_key(topic)
            {
                objections.push(format!(
                    "the broker's {setting} is {replicas}, but the cluster has only {brokers}, so it cannot \
                     create {topic}; lower that setting and its min.isr, or add brokers"
                ));
            }
        }

        let session = ("session.timeout.ms", session_timeout.as_millis() as u64);
        let transaction = ("transaction.timeout.ms", transaction_timeout.as_millis() as u64);
        for ((name, ours), side, limit) in [
            (session, Side::Below, "group.min.session.timeout.ms"),
            (session, Side::Above, "group.max.session.timeout.ms"),
            (transaction, Side::Above, "transaction.max.timeout.ms"),
        ] {
            let Some(&theirs) = self.settings.get(limit) else { continue };
            let word = match side {
                Side::Below if ours < theirs => "below",
                Side::Above if ours > theirs => "above",
                _ => continue,
            };
            objections
                .push(format!("kafka.client.{name}: {ours} is {word} the broker's {limit} of {theirs}"));
        }
        objections
    }
}

enum Side {
    Below,
    Above,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::service::kafka::metadata::TopicShape;

    const TEN_SECONDS: Duration = Duration::from_secs(10);

    fn with_defaults(brokers: usize) -> Broker {
        let settings = [
            ("transaction.state.log.replication.factor", 3),
            ("group.min.session.timeout.ms", 6000),
            ("group.max.session.timeout.ms", 1_800_000),
            ("transaction.max.timeout.ms", 900_000),
        ];
        Broker {
            cluster: Metadata { brokers, ..Metadata::default() },
            settings: settings.map(|(name, value)| (name.to_owned(), value)).into(),
        }
    }

    #[test]
    fn too_few_brokers_matter_only_until_the_internal_topic_exists() {
        assert!(with_defaults(3).objections(TEN_SECONDS, TEN_SECONDS).is_empty());
        let mut lone = with_defaults(1);
        assert!(lone.objections(TEN_SECONDS, TEN_SECONDS)[0].contains("replication.factor is 3"));
        lone.cluster.topics.insert("__transaction_state".into(), TopicShape { partitions: 50, replicas: 1 });
        assert!(lone.objections(TEN_SECONDS, TEN_SECONDS).is_empty());
    }

    #[test]
    fn each_timeout_outside_the_brokers_range_is_named() {
        let objections = with_defaults(3).objections(Duration::from_secs(1), Duration::from_hours(1));
        assert_eq!(
            objections,
            [
                "kafka.client.session.timeout.ms: 1000 is below the broker's \
                 group.min.session.timeout.ms of 6000",
                "kafka.client.transaction.timeout.ms: 3600000 is above the broker's \
                 transaction.max.timeout.ms of 900000",
            ]
        );
    }
}
