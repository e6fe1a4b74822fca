//! Runs the trials in the order in which the service would meet each problem.

use anyhow::{Context, Result, bail, ensure};

use super::{reading, writing};
use crate::config::KafkaSettings;
use crate::service::kafka::broker_limits::refuse_if_broker_objects;
use crate::service::kafka::clients::Kafka;
use crate::service::kafka::topics::{Inspection, Mode, mend};
use crate::telemetry::Loop;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TopicsFound {
    All,
    /// The broker has agreed to create the rest. The rights to use those cannot be tried yet.
    Some,
}

/// The topics that one of the service's loops uses.
struct Role<'a> {
    of: Loop,
    reads: Vec<&'a String>,
    writes: Vec<&'a String>,
}

pub(crate) fn try_out(kafka: &Kafka) -> Result<TopicsFound> {
    let settings = &kafka.settings;
    let inspection = Inspection::of(kafka)
        .with_context(|| format!("cannot reach Kafka at {} (kafka.brokers)", settings.brokers))?;
    for warning in &inspection.warnings {
        tracing::warn!("{warning}");
    }
    refuse_if_broker_objects(kafka)?;

    let mut problems = inspection.problems;
    let found = if problems.is_empty() { TopicsFound::All } else { TopicsFound::Some };
    if settings.create_topics && !problems.is_empty() && problems.can_be_mended() {
        problems = mend(kafka, problems, Mode::DryRun)?;
    }
    ensure!(problems.is_empty(), problems);

    let exists = |topic: &&String| inspection.existing.contains(*topic);
    let mut failures = Vec::new();
    if exists(&&settings.input_topic) {
        failures.extend(reading::join_a_group(kafka).err());
    }
    for mut role in roles(settings) {
        let has_transactions = !role.writes.is_empty();
        role.reads.retain(exists);
        role.writes.retain(exists);
        failures.extend(reading::read_as(kafka, role.of.name(), &role.reads).err());
        if has_transactions {
            failures.extend(writing::write_as(kafka, role.of.name(), &role.writes).err());
        }
    }
    // One cause can fail the same trial of each role.
    let mut failures: Vec<String> = failures.iter().map(|failure| format!("{failure:#}")).collect();
    failures.sort();
    failures.dedup();
    if failures.is_empty() { Ok(found) } else { bail!(failures.join("\nerror: ")) }
}

fn roles(settings: &KafkaSettings) -> Vec<Role<'_>> {
    let mut forecaster = Role {
        of: Loop::Forecaster,
        reads: vec![&settings.input_topic, &settings.state_topic],
        // The reporter writes its metrics outside any transaction, but needs the same right for that.
        writes: vec![
            &settings.forecast_topic,
            &settings.dead_letter_topic,
            &settings.state_topic,
            &settings.metrics_topic,
        ],
    };
    let archiver = Role { of: Loop::Archiver, reads: vec![&settings.input_topic], writes: Vec::new() };
    let Some(farms) = &settings.farm_topics else { return vec![forecaster, archiver] };
    forecaster.writes.push(&farms.reports);
    let rollup = Role {
        of: Loop::RollUp,
        reads: vec![&farms.reports, &farms.state],
        writes: vec![&settings.energy_topic, &farms.state],
    };
    vec![forecaster, archiver, rollup]
}
