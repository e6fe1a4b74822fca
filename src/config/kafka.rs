use std::collections::{BTreeMap, HashSet};
use std::fmt;

use serde_json::Value;

use super::{InvalidSettings, invalid, sections};
use crate::wind::FarmId;

const FROM_FILE: &str = ".from_file";

/// Properties that the delivery guarantee rests on, or that have a setting of their own.
const RESERVED: [&str; 13] = [
    "auto.offset.reset",
    "bootstrap.servers",
    "enable.auto.commit",
    "enable.auto.offset.store",
    "enable.idempotence",
    "enable.partition.eof",
    "group.id",
    "group.protocol",
    "isolation.level",
    "metadata.broker.list",
    "partition.assignment.strategy",
    "partitioner",
    "transactional.id",
];

#[derive(Debug, Clone)]
pub(crate) struct KafkaSettings {
    pub brokers: String,
    pub group_id: String,
    pub input_topic: String,
    pub forecast_topic: String,
    pub energy_topic: String,
    pub metrics_topic: String,
    pub dead_letter_topic: String,
    pub state_topic: String,
    /// Only if the settings name a farm.
    pub farm_topics: Option<FarmTopics>,
    pub create_topics: bool,
    /// For the topics that are created.
    pub partitions: i32,
    pub client: ClientProperties,
}

/// The roll-up's own topics, both keyed by farm.
#[derive(Debug, Clone)]
pub(crate) struct FarmTopics {
    pub reports: String,
    pub state: String,
}

impl FarmTopics {
    /// Fixed, so that a farm never moves away from its state.
    pub(crate) const PARTITIONS: i32 = 6;

    pub(crate) fn partition_of(farm: &FarmId) -> i32 {
        (twox_hash::XxHash3_64::oneshot(farm.as_str().as_bytes()) % Self::PARTITIONS as u64) as i32
    }
}

/// librdkafka properties. They may be secrets, so `Debug` shows only their names.
#[derive(Clone)]
pub(crate) struct ClientProperties(BTreeMap<String, String>);

impl ClientProperties {
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }
}

impl fmt::Debug for ClientProperties {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

impl KafkaSettings {
    pub(super) fn validated(given: &sections::Kafka, has_farms: bool) -> Result<Self, InvalidSettings> {
        let mut topics = HashSet::new();
        let mut topic = |key: &str, name: &String| match name_for_kafka(key, name)? {
            name if topics.insert(name.clone()) => Ok(name),
            name => Err(invalid(key, format!("{name:?} is also the name of another topic"))),
        };
        if given.brokers.trim().is_empty() {
            return Err(invalid("kafka.brokers", "must name a broker, such as 127.0.0.1:9092"));
        }
        if given.partitions == 0 {
            return Err(invalid("kafka.partitions", "must be at least 1"));
        }
        Ok(Self {
            brokers: given.brokers.clone(),
            group_id: name_for_kafka("kafka.group_id", &given.group_id)?,
            input_topic: topic("kafka.input_topic", &given.input_topic)?,
            forecast_topic: topic("kafka.forecast_topic", &given.forecast_topic)?,
            energy_topic: topic("kafka.energy_topic", &given.energy_topic)?,
            metrics_topic: topic("kafka.metrics_topic", &given.metrics_topic)?,
            dead_letter_topic: topic("kafka.dead_letter_topic", &given.dead_letter_topic)?,
            state_topic: topic("kafka.state_topic", &given.state_topic)?,
            farm_topics: Some(FarmTopics {
                reports: topic("kafka.energy_topic", &format!("{}.reports", given.energy_topic))?,
                state: topic("kafka.energy_topic", &format!("{}.state", given.energy_topic))?,
            })
            .filter(|_| has_farms),
            create_topics: given.create_topics,
            partitions: given.partitions.into(),
            client: ClientProperties(given.client.iter().map(property).collect::<Result<_, _>>()?),
        })
    }
}

fn name_for_kafka(key: &str, name: &str) -> Result<String, InvalidSettings> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
    if !(1..=200).contains(&name.len()) || !name.chars().all(is_allowed) {
        return Err(invalid(
            key,
            format!("{name:?} must be 1 to 200 letters, digits, dots, hyphens or underscores"),
        ));
    }
    Ok(name.to_owned())
}

fn property((name, value): (&String, &Value)) -> Result<(String, String), InvalidSettings> {
    let key = format!("kafka.client.{name}");
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Number(_) | Value::Bool(_) => value.to_string(),
        _ => return Err(invalid(key, "must be text, a number, true or false")),
    };
    match name.strip_suffix(FROM_FILE) {
        stem if RESERVED.contains(&stem.unwrap_or(name)) => {
            Err(invalid(key, "windspell sets this property itself"))
        }
        None => Ok((name.clone(), text)),
        Some(name) => match std::fs::read_to_string(&text) {
            Ok(secret) => Ok((name.to_owned(), secret.trim_end_matches(['\r', '\n']).to_owned())),
            Err(error) => Err(invalid(key, format!("cannot read {text}: {error}"))),
        },
    }
}

/// Variable names cannot hold dots, so `sasl_password` stands for `sasl.password`.
pub(super) fn property_of_variable(lowercase: &str) -> String {
    match lowercase.strip_suffix(FROM_FILE) {
        Some(stem) => property_of_variable(stem) + FROM_FILE,
        None if matches!(lowercase, "log_level" | "plugin_library_paths") => lowercase.to_owned(),
        None => lowercase.replace('_', "."),
    }
}

/// Flattens the tables that TOML makes of dotted keys, and applies `overrides`.
pub(super) fn override_client(client: &mut BTreeMap<String, Value>, overrides: Vec<(String, Value)>) {
    let mut pending: Vec<_> = std::mem::take(client).into_iter().collect();
    while let Some((name, value)) = pending.pop() {
        match value {
            Value::Object(table) => {
                pending.extend(table.into_iter().map(|(key, value)| (format!("{name}.{key}"), value)))
            }
            value => drop(client.insert(name, value)),
        }
    }
    for (name, value) in overrides {
        let stem = name.trim_end_matches(FROM_FILE);
        client.retain(|other, _| other.trim_end_matches(FROM_FILE) != stem);
        client.insert(name, value);
    }
}
