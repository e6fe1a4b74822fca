//! Holds what waits for the next write to storage, and decides when that is due.

use std::time::{Duration, Instant};

use chrono::{DateTime, Utc};

use crate::service::batch_limit::BatchLimit;
use crate::service::kafka::Offsets;
use crate::store::{Rows, WriteTime};

/// A full buffer is written early. If that fails, reading pauses, and the rest waits in Kafka.
const MAX_ROWS: usize = 500_000;
/// A write of this many rows is a few kilobytes, so a smaller one would be no likelier to succeed.
const LEAST_ROWS: usize = 1000;
/// Storage gives up a write after about this long.
const WRITE_TIMEOUT: Duration = Duration::from_secs(30);
/// A write that fails sooner than this was refused, and its size had no part in that.
const SLOW_FAILURE: Duration = Duration::from_secs(5);
const RETRY_AFTER: Duration = Duration::from_secs(2);

/// The content of one write.
pub(super) trait Batch: Default {
    /// Returns its size, as a number of stored rows.
    fn rows(&self) -> usize;
}

impl Batch for Rows {
    fn rows(&self) -> usize {
        self.len()
    }
}

/// One write, and the part of the input that it comes from.
pub(super) struct Pending<B> {
    pub batch: B,
    /// This is when its first message was read. A process that was frozen with a full buffer then writes
    /// rows that are older than those of its successor.
    pub write_time: WriteTime,
    pub first_offsets: Offsets,
    pub next_offsets: Offsets,
    is_declared_full: bool,
}

/// It outlives the loop's sessions, so that it remembers how much storage can take.
pub(super) struct Buffer<B> {
    flush_every: Duration,
    limit: BatchLimit,
    pending: Option<Pending<B>>,
    /// This stays through a rebalance, since the records that are read again have already waited.
    due: Option<Instant>,
    retry_at: Option<Instant>,
    last_write_time: WriteTime,
}

impl<B: Batch> Buffer<B> {
    pub(super) fn new(flush_every: Duration) -> Self {
        Self {
            flush_every,
            limit: BatchLimit::new(MAX_ROWS, LEAST_ROWS..=MAX_ROWS, WRITE_TIMEOUT),
            pending: None,
            due: None,
            retry_at: None,
            last_write_time: WriteTime::default(),
        }
    }

    /// Moves the offsets past a message of the input, and returns the batch that takes its content.
    pub(super) fn batch_for(
        &mut self,
        partition: i32,
        offset: i64,
        now: Instant,
        clock: DateTime<Utc>,
    ) -> &mut B {
        self.due.get_or_insert(now + self.flush_every);
        let pending = self.pending.get_or_insert_with(|| {
            self.last_write_time = self.last_write_time.next(clock);
            Pending {
                batch: B::default(),
                write_time: self.last_write_time,
                first_offsets: Offsets::new(),
                next_offsets: Offsets::new(),
                is_declared_full: false,
            }
        });
        pending.first_offsets.entry(partition).or_insert(offset);
        pending.next_offsets.insert(partition, offset + 1);
        &mut pending.batch
    }

    /// Makes the batch count as full, whatever its number of rows.
    pub(super) fn declare_full(&mut self) {
        if let Some(pending) = &mut self.pending {
            pending.is_declared_full = true;
        }
    }

    pub(super) fn pending(&self) -> Option<&Pending<B>> {
        self.pending.as_ref()
    }

    pub(super) fn len(&self) -> usize {
        self.pending.as_ref().map_or(0, |pending| pending.batch.rows())
    }

    pub(super) fn is_full(&self) -> bool {
        self.len() >= self.limit.get()
            || self.pending.as_ref().is_some_and(|pending| pending.is_declared_full)
    }

    pub(super) fn must_pause(&self) -> bool {
        self.retry_at.is_some() && self.is_full()
    }

    pub(super) fn is_due(&self, now: Instant) -> bool {
        let is_time = match self.retry_at {
            Some(retry_at) => retry_at <= now,
            None => self.due.is_some_and(|due| due <= now) || self.is_full(),
        };
        is_time && self.pending.is_some()
    }

    /// Brings the next write forward to `now`, unless it has failed and waits for its retry.
    pub(super) fn hurry(&mut self, now: Instant) {
        self.due = Some(now);
    }

    /// Forgets the rows, which will be read again, here or elsewhere.
    pub(super) fn discard(&mut self) {
        self.pending = None;
        self.retry_at = None;
    }

    pub(super) fn note_written(&mut self, took: Duration) {
        self.limit.note_success(self.len(), took);
        self.discard();
        self.due = None;
    }

    /// Returns the offsets to read again from, if the next attempt should hold fewer rows.
    pub(super) fn note_failure(&mut self, took: Duration, now: Instant) -> Option<Offsets> {
        let rows = self.len();
        let pending = self.pending.as_mut()?;
        self.retry_at = Some(now + RETRY_AFTER);
        // Some months may be written. The next attempt can hold corrections of them, and must win.
        pending.write_time = pending.write_time.just_after();
        self.last_write_time = pending.write_time;
        if took < SLOW_FAILURE {
            return None;
        }
        self.limit.note_failure(rows);
        if rows <= self.limit.get() {
            return None;
        }
        self.pending.take().map(|pending| pending.first_offsets)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wind::{Reading, Slot};

    const HOUR: Duration = Duration::from_hours(1);

    fn push(buffer: &mut Buffer<Rows>, offset: i64, now: Instant) {
        let slot = Slot::at("2015-03-01T00:00:00Z") + (offset / 100) as i32;
        let reading = Reading::of_speed(slot, 8.0);
        let turbine = (offset % 100).to_string().parse().unwrap();
        buffer.batch_for(0, offset, now, slot.start()).push(&turbine, reading);
    }

    #[test]
    fn a_day_of_records_is_written_hourly_even_with_a_rebalance_at_every_step() {
        let start = Instant::now();
        let mut buffer = Buffer::new(HOUR);
        let mut committed = 0;
        let mut writes = Vec::new();
        for step in 0..144 {
            let now = start + step * Duration::from_mins(10);
            buffer.discard();
            for offset in committed..=i64::from(step) {
                push(&mut buffer, offset, now);
            }
            if buffer.is_due(now) {
                committed = buffer.pending().unwrap().next_offsets[&0];
                writes.push(buffer.len());
                buffer.note_written(Duration::from_millis(50));
            }
        }
        assert_eq!(writes, [7; 20]);
    }

    #[test]
    fn a_backlog_gets_through_storage_that_is_too_slow_for_a_full_buffer() {
        const BACKLOG: i64 = 600_000;
        let mut now = Instant::now();
        let mut buffer = Buffer::new(HOUR);
        let mut position = 0;
        let mut committed = 0;
        let mut failures = 0;
        while committed < BACKLOG {
            while position < BACKLOG && !buffer.is_full() {
                push(&mut buffer, position, now);
                position += 1;
            }
            while !buffer.is_due(now) {
                now += Duration::from_secs(1);
            }
            let pending = buffer.pending().unwrap();
            assert_eq!(pending.first_offsets[&0], committed);
            let took = Duration::from_millis(pending.batch.len() as u64);
            if took <= WRITE_TIMEOUT {
                committed = pending.next_offsets[&0];
                buffer.note_written(took);
            } else {
                position = buffer.note_failure(WRITE_TIMEOUT, now).unwrap()[&0];
                failures += 1;
            }
        }
        assert_eq!(failures, 3);
    }

    #[test]
    fn a_refused_write_keeps_its_rows_and_is_tried_again_with_a_later_write_time() {
        let now = Instant::now();
        let mut buffer = Buffer::new(Duration::ZERO);
        for offset in 0..5000 {
            push(&mut buffer, offset, now);
        }
        let first = buffer.pending().unwrap().write_time;
        assert_eq!(buffer.note_failure(Duration::from_millis(3), now), None);
        assert!(!buffer.is_due(now) && !buffer.must_pause());
        assert!(buffer.is_due(now + RETRY_AFTER));
        assert!(buffer.pending().unwrap().write_time > first);
        assert_eq!(buffer.len(), 5000);
    }
}
