//! The reporter: watches the lag from outside the forecaster, and writes to the metrics topic.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::Result;
use chrono::Utc;
use rdkafka::Offset;

use super::Shared;
use super::kafka::{Consumer, Outgoing, Sender, watermarks};

const WATCH_EVERY: Duration = Duration::from_secs(1);

pub(super) fn run(shared: &Shared) -> Result<()> {
    let (inspector, status, every) =
        (shared.kafka.inspector()?, &shared.telemetry.status, shared.settings.publish_metrics_every);
    let mut sender = None;
    // The first message goes out as soon as the service is ready.
    let (mut due, mut has_published) = (Instant::now() + every, false);
    loop {
        let waiting =
            waiting_partitions(shared, &inspector).inspect_err(|why| shared.kafka.log_waiting(why)).ok();
        let can_publish = waiting.is_some();
        status.set_waiting(waiting);
        let resets = &shared.telemetry.metrics.offset_resets;
        resets.inc_by(shared.kafka.offset_resets() - resets.get());
        if can_publish && (due <= Instant::now() || (!has_published && status.why_not_ready().is_empty())) {
            (due, has_published) = (Instant::now() + every, true);
            publish(shared, &mut sender)
                .unwrap_or_else(|error| tracing::warn!("cannot publish metrics: {error:#}"));
        }
        let until_due = due.checked_duration_since(Instant::now()).unwrap_or(WATCH_EVERY);
        if shared.stop.comes_within(WATCH_EVERY.min(until_due)) {
            return Ok(());
        }
    }
}

/// A sender that has failed may be beyond repair, so it is not kept.
fn publish(shared: &Shared, kept: &mut Option<Sender>) -> Result<()> {
    let sender = kept.take().map_or_else(|| Sender::plain(&shared.kafka), Ok)?;
    let message = shared.telemetry.message(&shared.instance, Utc::now()).to_bytes();
    sender.send(Outgoing::keyed(&shared.kafka.settings.metrics_topic, &shared.instance, &message))?;
    sender.flush()?;
    *kept = Some(sender);
    Ok(())
}

/// The partitions with unread records, and the forecaster's position in each.
fn waiting_partitions(shared: &Shared, inspector: &Consumer) -> Result<BTreeMap<i32, i64>> {
    let (mut positions, topic) = (shared.ownership.positions(), &shared.kafka.settings.input_topic);
    let marks = |which| watermarks(inspector, topic, positions.keys().copied(), which);
    let marks = marks(Offset::Beginning).and_then(|starts| Ok((starts, marks(Offset::End)?)));
    // This finds the reason for a failure, and with no partitions it is the only sign of life.
    if positions.is_empty() || marks.is_err() {
        shared.kafka.partition_counts(inspector)?;
    }
    let ((starts, ends), mut lag) = (marks?, 0);
    positions.retain(|partition, position| {
        let unread = ends
            .get(partition)
            .zip(starts.get(partition))
            .map_or(0, |(end, start)| (end - *start.max(position)).max(0));
        lag += unread;
        unread > 0
    });
    shared.telemetry.metrics.lag.set(lag);
    Ok(positions)
}
