//! Runs the archiver's turns: it reads records, writes them when they are due, and commits their offsets.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use chrono::Utc;
use rdkafka::Message;

use super::buffer::{Buffer, Pending};
use crate::service::control::{Notify, Phase, Supervisor};
use crate::service::kafka::{Checkpoint, GroupConsumer, Polled, close_in_background};
use crate::service::records::{Parsed, RecordReader};
use crate::store::{Rows, Store};
use crate::telemetry::{HistoryWork, Telemetry, Throttle};

const RECORDS_PER_TURN: usize = 1000;
const IDLE_WAIT: Duration = Duration::from_millis(100);
/// A shutdown goes on reading what has already arrived for this long.
const DRAIN: Duration = Duration::from_secs(2);

pub(in crate::service) struct ArchiverLoop {
    pub supervisor: Supervisor,
    pub reader: RecordReader,
    pub store: Arc<Store>,
    /// These loops want to know of new history.
    pub followers: [Notify; 2],
    pub telemetry: Arc<Telemetry>,
    pub flush_every: Duration,
    /// This many rows of one turbine are enough for its first model.
    pub backfill_rows: usize,
}

impl ArchiverLoop {
    pub(in crate::service) fn run(self) -> Result<()> {
        let Supervisor { kafka, of, .. } = &self.supervisor;
        let mut buffer = Buffer::new(self.flush_every);
        self.supervisor.keep_running(|| {
            buffer.discard();
            let input = GroupConsumer::join(kafka, of.name(), &kafka.settings.input_topic)?;
            let result = self.run_session(&input, &mut buffer);
            if result.is_err() {
                close_in_background(input);
            }
            result
        })
    }

    fn run_session(&self, input: &GroupConsumer, buffer: &mut Buffer<Rows>) -> Result<()> {
        let failure_log = Throttle::default();
        while self.supervisor.next_turn(input)? {
            let is_idle = !self.read(input, buffer)?;
            // A backfill that is enough for a turbine's first model should not wait for the schedule.
            let is_backfill =
                |pending: &Pending<Rows>| pending.batch.most_of_one_turbine() >= self.backfill_rows;
            if is_idle && buffer.pending().is_some_and(is_backfill) {
                buffer.hurry(Instant::now());
            }
            if buffer.is_due(Instant::now()) {
                self.flush(input, buffer, &failure_log)?;
            }
            input.set_paused(buffer.must_pause())?;
        }
        let stopped = Instant::now();
        while stopped.elapsed() < DRAIN && !buffer.is_full() && self.read(input, buffer)? {}
        self.flush(input, buffer, &failure_log)
    }

    /// Reads what has arrived, up to a bound, and tells whether there was anything.
    fn read(&self, input: &GroupConsumer, buffer: &mut Buffer<Rows>) -> Result<bool> {
        let now = Instant::now();
        let clock = Utc::now();
        let mut count = 0;
        while count < RECORDS_PER_TURN {
            let wait = if count == 0 { IDLE_WAIT } else { Duration::ZERO };
            let (message, parsed) = match self.reader.poll(input, wait, clock)? {
                Polled::Message(read) => read,
                Polled::Nothing => break,
                Polled::Rebalanced(_) => {
                    buffer.discard();
                    self.telemetry.health.set_failing(HistoryWork::Flush, false);
                    break;
                }
            };
            let rows = buffer.batch_for(message.partition(), message.offset(), now, clock);
            // The forecaster sends what is rejected to the dead-letter topic.
            if let Parsed::Record(record) = parsed {
                rows.push(&record.turbine, record.reading);
            }
            count += 1;
        }
        self.telemetry.metrics.archive_buffered.set(buffer.len() as i64);
        Ok(count > 0)
    }

    fn flush(&self, input: &GroupConsumer, buffer: &mut Buffer<Rows>, failure_log: &Throttle) -> Result<()> {
        let Some(pending) = buffer.pending() else { return Ok(()) };
        let _phase = Phase::begin("flush");
        let started = Instant::now();
        let written = self.store.history.append(&pending.batch, pending.write_time);

        let Telemetry { metrics, health, .. } = &*self.telemetry;
        metrics.flushes.with_label_values(&[if written.is_ok() { "written" } else { "failed" }]).inc();
        health.set_failing(HistoryWork::Flush, written.is_err());
        if let Err(error) = written {
            if failure_log.admit().is_some() {
                tracing::error!("{error}; the records stay in Kafka until the history can be written");
            }
            return match buffer.note_failure(started.elapsed(), Instant::now()) {
                Some(first_offsets) => input.rewind(&first_offsets),
                None => Ok(()),
            };
        }

        metrics.archived.inc_by(pending.batch.len() as u64);
        let checkpoints = Checkpoint::all_at(&pending.next_offsets);
        buffer.note_written(started.elapsed());
        self.followers.iter().for_each(Notify::notify);
        input.commit(&checkpoints)
    }
}
