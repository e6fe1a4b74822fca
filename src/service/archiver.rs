//! The archiver: no record lost, and none seen twice.
//!
//! It commits an offset only after the record's file is durable. A crash between the two writes the
//! rows again, which readers of the history do not see.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::Result;
use chrono::Utc;
use rdkafka::Message;

use super::kafka::{self, Member, Polled};
use super::{Phase, Shared};
use crate::store::{Rows, WriteTime};
use crate::telemetry::{Loop, Throttle};

/// A full buffer is written early. If that fails, reading pauses, and the rest waits in Kafka.
const MAX_ROWS: usize = 500_000;
const RETRY_AFTER: Duration = Duration::from_secs(2);
const IDLE_WAIT: Duration = Duration::from_millis(100);
/// How long a shutdown goes on reading what has already arrived.
const DRAIN: Duration = Duration::from_secs(2);

pub(super) fn run(shared: &Shared) -> Result<()> {
    shared.keep_running(Loop::Archiver, || {
        if !shared.wait_for_topics(Loop::Archiver)? {
            return Ok(());
        }
        let input = Member::join(&shared.kafka, "archiver", &shared.kafka.settings.input_topic)?;
        let mut archiver = Archiver {
            shared,
            input: &input,
            buffer: None,
            due_before_rebalance: None,
            written: WriteTime::default(),
            failures: Throttle::default(),
        };
        let result = archiver.run();
        if result.is_err() {
            kafka::close_in_background(input);
        }
        result
    })
}

struct Buffer {
    rows: Rows,
    next_offsets: BTreeMap<i32, i64>,
    /// When its first record was read. A process that was frozen with a full buffer then writes rows
    /// that are older than those of its successor.
    written: WriteTime,
    due: Instant,
    has_failed: bool,
    is_paused: bool,
}

struct Archiver<'a> {
    shared: &'a Shared,
    input: &'a Member,
    buffer: Option<Buffer>,
    due_before_rebalance: Option<Instant>,
    written: WriteTime,
    failures: Throttle,
}

impl Archiver<'_> {
    fn run(&mut self) -> Result<()> {
        while !self.shared.stop.is_requested() {
            self.shared.telemetry.status.turn(Loop::Archiver);
            let is_idle = !self.read()?;
            // A backfill that is enough for a turbine's first model should not wait for the schedule.
            let is_backfill = |buffer: &Buffer| {
                is_idle && buffer.rows.most_of_one_turbine() >= self.shared.settings.refit.min_records
            };
            let is_due = |buffer: &Buffer| {
                buffer.due <= Instant::now()
                    || (!buffer.has_failed && (buffer.is_full() || is_backfill(buffer)))
            };
            if self.buffer.as_ref().is_some_and(is_due) {
                self.flush()?;
            }
        }
        let stopped = Instant::now();
        while stopped.elapsed() < DRAIN
            && !self.buffer.as_ref().is_some_and(Buffer::is_full)
            && self.read()?
        {}
        self.flush()
    }

    /// Reads what has arrived, up to a bound, and tells whether there was anything.
    fn read(&mut self) -> Result<bool> {
        const RECORDS_PER_TURN: usize = 1000;
        let (shared, now, mut count) = (self.shared, Utc::now(), 0);
        while count < RECORDS_PER_TURN {
            let message = match self.input.poll(if count == 0 { IDLE_WAIT } else { Duration::ZERO })? {
                Polled::Message(message) => message,
                Polled::Nothing => break,
                Polled::Rebalanced(_) => {
                    // What is read again has already waited.
                    self.due_before_rebalance =
                        self.buffer.take().map(|buffer| buffer.due).or(self.due_before_rebalance);
                    shared.telemetry.metrics.archive_failing.set(0);
                    self.input.set_paused(false)?;
                    break;
                }
            };
            let buffer = self.buffer.get_or_insert_with(|| {
                self.written = self.written.next(Utc::now());
                Buffer::new(
                    self.written,
                    self.due_before_rebalance
                        .take()
                        .unwrap_or(Instant::now() + shared.settings.storage.flush_every),
                )
            });
            buffer.next_offsets.insert(message.partition(), message.offset() + 1);
            // The forecaster sends what cannot be parsed to the dead-letter topic.
            if let Some(Ok(record)) = shared.parser.parse(&message, now) {
                buffer.rows.push(record);
            }
            count += 1;
        }
        if let Some(buffer) =
            self.buffer.as_mut().filter(|buffer| buffer.has_failed && buffer.is_full() && !buffer.is_paused)
        {
            buffer.is_paused = true;
            self.input.set_paused(true)?;
        }
        shared
            .telemetry
            .metrics
            .archive_buffered
            .set(self.buffer.as_ref().map_or(0, |buffer| buffer.rows.len() as i64));
        Ok(count > 0)
    }

    fn flush(&mut self) -> Result<()> {
        let (shared, metrics) = (self.shared, &self.shared.telemetry.metrics);
        let Some(mut buffer) = self.buffer.take() else { return Ok(()) };
        let _phase = Phase::begin("flush");
        let written = shared.store.history.append(&buffer.rows, buffer.written);
        metrics.flushes.with_label_values(&[if written.is_ok() { "written" } else { "failed" }]).inc();
        metrics.archive_failing.set(written.is_err().into());
        if let Err(error) = written {
            if self.failures.admit().is_some() {
                tracing::error!("{error}; the records stay in Kafka until the history can be written");
            }
            // Some months may be written. The next attempt can hold corrections of them, and must win.
            (buffer.written, buffer.due, buffer.has_failed) =
                (buffer.written.just_after(), Instant::now() + RETRY_AFTER, true);
            self.buffer = Some(buffer);
            return Ok(());
        }
        metrics.archived.inc_by(buffer.rows.len() as u64);
        shared.refit_bell.ring();
        self.input.commit(&buffer.next_offsets)?;
        if buffer.is_paused { self.input.set_paused(false) } else { Ok(()) }
    }
}

impl Buffer {
    fn new(written: WriteTime, due: Instant) -> Self {
        Self {
            rows: Rows::default(),
            next_offsets: BTreeMap::new(),
            written,
            due,
            has_failed: false,
            is_paused: false,
        }
    }

    fn is_full(&self) -> bool {
        self.rows.len() >= MAX_ROWS
    }
}
