//! Tells a silent turbine from one whose records wait in a backlog.
//!
//! A barrier notes where the input ends, waits until the forecasters of all processes have committed
//! that far, and then until the roll-up has read all that they wrote.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::Result;
use chrono::{DateTime, Utc};

use crate::service::kafka::Onlooker;
use crate::service::stage::Stage;

/// A forecaster that is stuck holds up the farms for no longer than this.
const LONGEST_WAIT_WITHOUT_PROGRESS: Duration = Duration::from_secs(60);
/// After this long without progress, it is worth asking whether only transaction markers are left.
const LOOK_CLOSER_AFTER: Duration = Duration::from_millis(500);

enum Awaited {
    /// By partition: how far the forecasters are, and how far they must get.
    Input(BTreeMap<i32, (i64, i64)>),
    Reports(BTreeMap<i32, i64>),
}

struct Raised {
    at: DateTime<Utc>,
    awaited: Awaited,
    last_progress: Instant,
}

pub(super) struct Barrier<'a> {
    stage: &'a Stage<'a>,
    forecasters: &'a Onlooker,
    reports_topic: &'a str,
    raised: Option<Raised>,
    passed: Option<DateTime<Utc>>,
}

impl<'a> Barrier<'a> {
    pub(super) fn new(stage: &'a Stage, forecasters: &'a Onlooker, reports_topic: &'a str) -> Self {
        Self { stage, forecasters, reports_topic, raised: None, passed: None }
    }

    /// All that was in the input at this time has reached the roll-up.
    pub(super) fn passed(&self) -> Option<DateTime<Utc>> {
        self.passed
    }

    pub(super) fn reset(&mut self) {
        (self.raised, self.passed) = (None, None);
    }

    /// Raises a barrier if one is wanted, and tells whether one stands.
    pub(super) fn advance(&mut self, is_wanted: bool) -> bool {
        if let Err(error) = self.try_advance(is_wanted) {
            // An outage is not a stuck forecaster, and the reporter tells of it.
            tracing::debug!("the barrier waits: {error:#}");
            self.raised = None;
        }
        self.raised.is_some()
    }

    fn try_advance(&mut self, is_wanted: bool) -> Result<()> {
        let (clients, input_topic) = (self.stage.clients, &self.stage.shared.kafka.settings.input_topic);
        if self.raised.is_none() && is_wanted {
            let (at, ends) = (Utc::now(), clients.scanner.readable_ends(input_topic)?);
            let awaited =
                Awaited::Input(ends.into_iter().map(|(partition, end)| (partition, (0, end))).collect());
            self.raised = Some(Raised { at, awaited, last_progress: Instant::now() });
        }
        let Some(mut raised) = self.raised.take() else { return Ok(()) };
        if let Awaited::Input(behind) = &mut raised.awaited {
            let before = behind.clone();
            self.drop_finished(behind, raised.last_progress.elapsed() > LOOK_CLOSER_AFTER)?;
            if *behind != before {
                raised.last_progress = Instant::now();
            } else if raised.last_progress.elapsed() > LONGEST_WAIT_WITHOUT_PROGRESS {
                tracing::warn!(
                    "input partitions {:?} make no progress; the farms go on without them",
                    behind.keys()
                );
                behind.clear();
            }
            if behind.is_empty() {
                // A partition that has had nothing to read has no step that could wait.
                let partitions = clients.input.positions().into_keys();
                raised.awaited =
                    Awaited::Reports(clients.scanner.written_ends(self.reports_topic, partitions)?);
            }
        }
        let positions = clients.input.positions();
        match &raised.awaited {
            Awaited::Reports(ends)
                if ends.iter().all(|(partition, end)| positions.get(partition) >= Some(end)) =>
            {
                self.passed = Some(raised.at)
            }
            _ => self.raised = Some(raised),
        }
        Ok(())
    }

    fn drop_finished(&self, behind: &mut BTreeMap<i32, (i64, i64)>, looks_closer: bool) -> Result<()> {
        let (shared, scanner) = (self.stage.shared, &self.stage.clients.scanner);
        let (topic, mut positions) = (&shared.kafka.settings.input_topic, shared.ownership.positions());
        // What this process knows of its own partitions is newer, unless it has just lost them.
        let committed = self.forecasters.committed(topic, behind.keys().copied())?;
        for (partition, (position, end)) in behind.iter_mut() {
            *position = positions
                .remove(partition)
                .max(committed.get(partition).copied())
                .unwrap_or(0)
                .max(*position);
            if looks_closer && position < end {
                *position = scanner.next_offset(topic, *partition, *position)?.unwrap_or(*end);
            }
        }
        behind.retain(|_, (position, end)| position < end);
        Ok(())
    }
}
