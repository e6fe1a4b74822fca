//! The input of one transaction. It is read whole before any of it is used, so a rebalance never
//! falls inside a transaction.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::Result;
use chrono::Utc;
use hashbrown::{HashMap, HashSet};
use rdkafka::Message;
use rdkafka::message::OwnedMessage;

use super::partitions::Partitions;
use crate::forecast::ForecastSpec;
use crate::service::Shared;
use crate::service::kafka::{Assignment, Member, Polled};
use crate::telemetry::KeyProblem;
use crate::wind::{Record, Rejection, TurbineId};

/// Of the forecasts' numbers: 50,000 records by default. That is enough to spread the cost of a commit,
/// and takes about a twentieth of a transaction's timeout.
const MAX_NUMBERS: usize = 12_600_000;
const MAX_RECORDS: usize = 50_000;
const MAX_BYTES: usize = 16 << 20;
/// This many at once are taken for a sign of a backlog.
const BACKLOG_RECORDS: usize = 10_000;
const IDLE_WAIT: Duration = Duration::from_millis(100);

pub(super) enum Content {
    Record(Record),
    Rejected(Rejection, Box<OwnedMessage>),
    Tombstone,
}

pub(super) struct Input {
    pub partition: i32,
    pub offset: i64,
    /// Kafka's timestamp.
    pub sent_millis: Option<i64>,
    pub content: Content,
    pub key_problem: Option<KeyProblem>,
}

pub(super) struct Batch {
    pub inputs: Vec<Input>,
    pub started: Instant,
    pub is_backlog: bool,
}

pub(super) enum Gathered {
    Batch(Batch),
    Nothing,
    Rebalanced(Option<Assignment>),
}

impl Batch {
    /// Takes what has arrived, and does not wait for more.
    pub(super) fn gather(input: &Member, owned: Option<&Partitions>, shared: &Shared) -> Result<Gathered> {
        let (limit, mut newcomers) = (shared.settings.input.max_turbines, HashSet::new());
        let room = limit.saturating_sub(owned.map_or(0, Partitions::len));
        let mut within_limit = |record: Record| {
            let is_known = room >= MAX_RECORDS
                || owned.is_some_and(|owned| owned.has(&record.turbine))
                || newcomers.contains(&record.turbine);
            let is_admitted =
                is_known || (newcomers.len() < room && newcomers.insert(record.turbine.clone()));
            is_admitted.then_some(record).ok_or(Rejection::TooManyTurbines(limit))
        };
        let ForecastSpec { leads, quantiles } = &shared.settings.forecast_spec;
        let most = (MAX_NUMBERS / (leads * (4 + quantiles.len()))).min(MAX_RECORDS);
        let (mut inputs, mut bytes, mut started, now) = (Vec::new(), 0, None, Utc::now());
        while inputs.len() < most && bytes < MAX_BYTES {
            let message = match input.poll(if inputs.is_empty() { IDLE_WAIT } else { Duration::ZERO })? {
                Polled::Message(message) => message,
                Polled::Nothing => break,
                Polled::Rebalanced(assignment) => return Ok(Gathered::Rebalanced(assignment)),
            };
            started.get_or_insert_with(Instant::now);
            bytes += message.key_len() + message.payload_len();
            let with_speed =
                |record: Record| record.reading.speed().map(|_| record).ok_or(Rejection::MissingSpeed);
            let parsed = shared.parser.parse(&message, now);
            let (content, key_problem) =
                match parsed.map(|it| it.and_then(with_speed).and_then(&mut within_limit)) {
                    None => (Content::Tombstone, None),
                    Some(Ok(record)) => {
                        let key_problem = shared.parser.key_problem(&message, &record.turbine);
                        (Content::Record(record), key_problem)
                    }
                    Some(Err(why)) => (Content::Rejected(why, Box::new(message.detach())), None),
                };
            inputs.push(Input {
                partition: message.partition(),
                offset: message.offset(),
                sent_millis: message.timestamp().to_millis(),
                content,
                key_problem,
            });
        }
        let is_backlog = inputs.len() >= most.min(BACKLOG_RECORDS);
        Ok(started.map_or(Gathered::Nothing, |started| Gathered::Batch(Self { inputs, started, is_backlog })))
    }

    pub(super) fn records(&self) -> impl Iterator<Item = (&Input, &Record)> {
        self.inputs.iter().filter_map(|input| match &input.content {
            Content::Record(record) => Some((input, record)),
            _ => None,
        })
    }

    /// Each turbine's records in their order, by the partition that they came in.
    pub(super) fn by_turbine(&self) -> Vec<(i32, &TurbineId, Vec<&Record>)> {
        let (mut groups, mut places) = (Vec::new(), HashMap::new());
        for (&Input { partition, .. }, record) in self.records() {
            let place = *places.entry((partition, &record.turbine)).or_insert_with(|| {
                groups.push((partition, &record.turbine, Vec::new()));
                groups.len() - 1
            });
            groups[place].2.push(record);
        }
        groups
    }

    pub(super) fn next_offsets(&self) -> BTreeMap<i32, i64> {
        let mut next = BTreeMap::new();
        self.inputs.iter().for_each(|input| *next.entry(input.partition).or_default() = input.offset + 1);
        next
    }
}
