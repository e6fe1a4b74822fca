//! The topics that the service needs: what is wrong with them, and how to mend it.

use std::collections::HashMap;
use std::fmt;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use rdkafka::admin::{
    AdminClient, AdminOptions, NewPartitions, NewTopic, ResourceSpecifier, TopicReplication,
};
use rdkafka::consumer::Consumer as _;
use rdkafka::error::RDKafkaErrorCode;

use super::{Consumer, Context, Kafka, REQUEST_TIMEOUT};
use crate::config::{FarmTopics, KafkaSettings};

const COMPACTED: [(&str, &str); 3] = [
    ("cleanup.policy", "compact"),
    // Only closed segments are compacted, and a restore reads all the rest.
    ("segment.ms", "3600000"),
    ("segment.bytes", "52428800"),
];
/// Room for the state of a farm of 100,000 turbines.
const FARM_STATE: [(&str, &str); 4] =
    [COMPACTED[0], COMPACTED[1], COMPACTED[2], ("max.message.bytes", "33554432")];
/// Room for the largest record that a default input topic takes, and the headers.
const DEAD_LETTERS: [(&str, &str); 1] = [("max.message.bytes", "8388608")];
const DEFAULT_MAX_MESSAGE_BYTES: usize = 1_048_588;
/// The loops start together, and one check serves them all.
const FRESH_FOR: Duration = Duration::from_secs(2);

struct Topic {
    name: String,
    partitions: i32,
    /// Whether the service chooses partitions itself, so that fewer will not do.
    needs_them_all: bool,
    settings: &'static [(&'static str, &'static str)],
}

enum Problem {
    Missing(Topic),
    TooFewPartitions { topic: Topic, found: i32 },
    NotCompacted { name: String, policy: String },
}

/// Each problem, with the command that mends it.
pub(crate) struct TopicProblems {
    brokers: String,
    problems: Vec<Problem>,
}

impl fmt::Display for TopicProblems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let server = format!("--bootstrap-server {}", self.brokers);
        write!(f, "the topics are not ready:")?;
        self.problems.iter().try_for_each(|problem| match problem {
            Problem::Missing(Topic { name, partitions, settings, .. }) => {
                write!(f, "\n  {name} is missing:\n    kafka-topics.sh {server} --create --topic {name} --partitions {partitions}")?;
                settings.iter().try_for_each(|(key, value)| write!(f, " --config {key}={value}"))
            }
            Problem::TooFewPartitions { topic: Topic { name, partitions, .. }, found } => write!(
                f,
                "\n  {name} has {found} partitions and needs {partitions}:\n    \
                 kafka-topics.sh {server} --alter --topic {name} --partitions {partitions}"
            ),
            Problem::NotCompacted { name, policy } => write!(
                f,
                "\n  {name} has cleanup.policy={policy}, which would delete state:\n    kafka-configs.sh {server} \
                 --alter --entity-type topics --entity-name {name} --add-config cleanup.policy=compact"
            ),
        })
    }
}

impl TopicProblems {
    pub(crate) fn is_empty(&self) -> bool {
        self.problems.is_empty()
    }

    /// Whether `create_topics` mends them all.
    pub(crate) fn can_be_created(&self) -> bool {
        !self.problems.iter().any(|problem| matches!(problem, Problem::NotCompacted { .. }))
    }
}

#[derive(Default)]
pub(super) struct Known {
    ready_at: Option<Instant>,
    dead_letter_limit: Option<usize>,
}

/// The topics, given the input's number of partitions.
fn wanted(settings: &KafkaSettings, partitions: i32) -> Vec<Topic> {
    let topic = |name: &String, partitions, settings| Topic {
        name: name.clone(),
        partitions,
        needs_them_all: false,
        settings,
    };
    let addressed =
        |name, partitions, settings| Topic { needs_them_all: true, ..topic(name, partitions, settings) };
    let mut topics = vec![
        topic(&settings.input_topic, partitions, &[][..]),
        addressed(&settings.state_topic, partitions, &COMPACTED[..]),
        topic(&settings.forecast_topic, partitions, &[]),
        topic(&settings.energy_topic, 1, &[]),
        topic(&settings.metrics_topic, 1, &[]),
        topic(&settings.dead_letter_topic, 1, &DEAD_LETTERS),
    ];
    if let Some(FarmTopics { reports, state }) = &settings.farm_topics {
        topics.push(addressed(reports, FarmTopics::PARTITIONS, &[]));
        topics.push(addressed(state, FarmTopics::PARTITIONS, &FARM_STATE));
    }
    topics
}

impl Kafka {
    /// Each topic's name and number of partitions, for a new cluster.
    pub(crate) fn topic_plan(settings: &KafkaSettings) -> impl Iterator<Item = (String, i32)> {
        wanted(settings, settings.partitions).into_iter().map(|topic| (topic.name, topic.partitions))
    }

    /// Creates what the settings allow. `Ok(false)` means "ask again", and is logged with its reason.
    pub(crate) fn topics_are_ready(&self) -> Result<bool, TopicProblems> {
        let mut known = self.topics.lock();
        if self.embedded || known.ready_at.is_some_and(|at| at.elapsed() < FRESH_FOR) {
            return Ok(true);
        }
        let attempt = match self.inspect(&mut known) {
            Ok(found) if found.is_empty() => Ok(true),
            Ok(found) if self.settings.create_topics && found.can_be_created() => {
                match self.create(&found.problems) {
                    Ok(false) => return Err(found),
                    other => other.map(|_| false),
                }
            }
            Ok(found) => return Err(found),
            Err(error) => Err(error),
        };
        if let Err(error) = &attempt {
            self.log_waiting(error);
        }
        known.ready_at = matches!(attempt, Ok(true)).then(Instant::now);
        Ok(known.ready_at.is_some())
    }

    pub(in crate::service) fn log_waiting(&self, why: &anyhow::Error) {
        if self.complaints.throttle.admit().is_some() {
            tracing::warn!("waiting for Kafka at {}: {why:#}", self.settings.brokers);
        }
    }

    /// Changes nothing.
    pub(crate) fn topic_problems(&self) -> Result<TopicProblems> {
        self.inspect(&mut self.topics.lock())
    }

    /// The largest message that the dead-letter topic takes.
    pub(in crate::service) fn dead_letter_limit(&self) -> usize {
        self.topics.lock().dead_letter_limit.unwrap_or(DEFAULT_MAX_MESSAGE_BYTES)
    }

    /// Each topic's number of partitions.
    pub(crate) fn partition_counts(&self, client: &Consumer) -> Result<HashMap<String, i32>> {
        // Asking for all topics, rather than for ours, makes no broker create one by itself.
        let metadata = client.fetch_metadata(None, Duration::from_secs(3));
        // Polling hands the reason for a failure to the context.
        while metadata.is_err() && client.poll(Duration::from_millis(20)).is_some() {}
        let reason = self.complaints.latest.lock().take();
        let metadata = metadata.map_err(|error| reason.map_or(error.into(), |reason| anyhow!(reason)))?;
        Ok(metadata
            .topics()
            .iter()
            .map(|topic| (topic.name().to_owned(), topic.partitions().len() as i32))
            .collect())
    }

    fn inspect(&self, known: &mut Known) -> Result<TopicProblems> {
        let (settings, counts) = (&self.settings, self.partition_counts(&self.inspector()?)?);
        let mut problems = Vec::new();
        for topic in
            wanted(settings, counts.get(&settings.input_topic).copied().unwrap_or(settings.partitions))
        {
            let Some(&found) = counts.get(&topic.name) else {
                problems.push(Problem::Missing(topic));
                continue;
            };
            if topic.name == settings.dead_letter_topic {
                known.dead_letter_limit =
                    self.setting(&topic.name, "max.message.bytes")?.and_then(|bytes| bytes.parse().ok());
            }
            if topic.settings.starts_with(&COMPACTED) {
                let policy =
                    self.setting(&topic.name, "cleanup.policy")?.filter(|policy| policy != "compact");
                problems
                    .extend(policy.map(|policy| Problem::NotCompacted { name: topic.name.clone(), policy }));
            }
            if topic.needs_them_all && found < topic.partitions {
                problems.push(Problem::TooFewPartitions { topic, found });
            }
        }
        Ok(TopicProblems { brokers: settings.brokers.clone(), problems })
    }

    /// `None` if the broker does not let us see it.
    fn setting(&self, topic: &str, name: &str) -> Result<Option<String>> {
        let admin: AdminClient<Context> = self.client(&[], &[])?;
        let described =
            block_on(admin.describe_configs(&[ResourceSpecifier::Topic(topic)], &admin_options()))??;
        Ok(described.into_iter().flatten().find_map(|resource| resource.get(name)?.value.clone()))
    }

    /// Returns `false` if the broker will not have it.
    fn create(&self, problems: &[Problem]) -> Result<bool> {
        let admin: AdminClient<Context> = self.client(&[], &[])?;
        for problem in problems {
            let results = match problem {
                Problem::Missing(topic) => {
                    // -1 leaves the replication to the broker's default.
                    let mut new = NewTopic::new(&topic.name, topic.partitions, TopicReplication::Fixed(-1));
                    new.config = topic.settings.to_vec();
                    block_on(admin.create_topics([&new], &admin_options()))??
                }
                Problem::TooFewPartitions { topic, .. } => {
                    let more = NewPartitions::new(&topic.name, topic.partitions as usize);
                    block_on(admin.create_partitions([&more], &admin_options()))??
                }
                Problem::NotCompacted { .. } => return Ok(false),
            };
            for result in results {
                use RDKafkaErrorCode as Code;
                match result {
                    Ok(name) => tracing::info!("set up the topic {name}"),
                    // Another process was first.
                    Err((_, Code::TopicAlreadyExists | Code::InvalidPartitions)) => {}
                    Err((
                        name,
                        code @ (Code::TopicAuthorizationFailed
                        | Code::ClusterAuthorizationFailed
                        | Code::PolicyViolation
                        | Code::InvalidTopic),
                    )) => {
                        tracing::error!("cannot set up the topic {name}: {code}");
                        return Ok(false);
                    }
                    Err((name, code)) => return Err(anyhow!("cannot set up the topic {name}: {code}")),
                }
            }
        }
        Ok(true)
    }
}

fn admin_options() -> AdminOptions {
    AdminOptions::new().request_timeout(Some(2 * REQUEST_TIMEOUT)).operation_timeout(Some(REQUEST_TIMEOUT))
}

fn block_on<T>(future: impl Future<Output = T>) -> Result<T> {
    Ok(tokio::runtime::Builder::new_current_thread().build()?.block_on(future))
}
