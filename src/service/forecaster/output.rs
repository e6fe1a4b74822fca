//! Writes what one transaction holds: forecasts, rejects, reports to the farms and turbine states.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::mem;

use anyhow::Result;
use chrono::{DateTime, Utc};
use hashbrown::HashMap;
use rayon::ThreadPool;
use rayon::prelude::*;

use super::input::Content;
use super::queue::{Batch, TurbineRecords};
use super::saved_state;
use super::turbines::{Turbine, Turbines};
use crate::codec::messages::{Published, write_forecast};
use crate::codec::stored::{self, SentReports, ToFarm};
use crate::config::{FarmTopics, KafkaSettings};
use crate::engine::{Observed, OfTurbine, TurbineForecaster};
use crate::forecast::{Deferred, Forecast, Report, Skipped};
use crate::service::dead_letter::DeadLetters;
use crate::service::kafka::{Outgoing, Producer};
use crate::service::output_form::OutputForms;
use crate::service::stage::Answers;
use crate::telemetry::{RecordOutcome, Telemetry, Throttle};
use crate::view::Outbox;
use crate::wind::{FarmId, Record, Rejection, TurbineId};

/// With the longest ids, a report takes no more than this.
const REPORT_BYTES: usize = 500;
/// The same for a record of a declared farm, which takes its turbine's state along.
const DEFERRED_BYTES: usize = 2000;
const MAX_REPORTS_PER_MESSAGE: usize = 2000;
/// A worker takes whole turbines, with about this many records at a time.
const RECORDS_PER_TASK: usize = 1000;

pub(super) struct Output<'a> {
    pub engine: &'a TurbineForecaster,
    pub producer: &'a Producer,
    pub topics: &'a KafkaSettings,
    pub forms: &'a OutputForms,
    pub dead_letters: DeadLetters<'a>,
    /// This is the size of the largest message that can be written to the reports topic.
    pub reports_limit: usize,
    pub late_log: Throttle,
    pub workers: ThreadPool,
}

/// What a part of a batch has led to. It is counted only once it is committed.
#[derive(Default)]
pub(super) struct Outcomes<'a> {
    counts: [u64; RecordOutcome::ALL.len()],
    rejections: Vec<&'static str>,
    answers: Answers,
    to_farms: HashMap<&'a FarmId, ToOneFarm>,
    /// Each forecast is written here before it is sent.
    buffer: Vec<u8>,
}

#[derive(Default)]
struct ToOneFarm {
    reports: Vec<(TurbineId, Report)>,
    deferred: Vec<Deferred>,
}

impl<'a> Output<'a> {
    /// After an error, the batch's turbines have lost their states.
    pub(super) fn write(&self, batch: &Batch, turbines: &mut Turbines) -> Result<Vec<Outcomes<'a>>> {
        let mut outcomes = Outcomes::default();
        for input in &batch.inputs {
            match &input.content {
                Content::Tombstone => outcomes.add(RecordOutcome::Tombstone),
                Content::Rejected(why, original) => {
                    self.producer.send(self.dead_letters.letter(original, why))?;
                    outcomes.rejections.push(why.code());
                    outcomes.add(RecordOutcome::Rejected);
                }
                Content::Record { .. } | Content::Done => {}
            }
        }
        let fewest_partitions = turbines.fewest_partitions();
        let groups = batch.by_turbine();
        let mut taken: Vec<_> =
            groups.iter().map(|it| mem::take(turbines.entry(it.partition, it.turbine))).collect();

        // It goes one turbine at a time, since fetching a model from memory costs as much as a forecast.
        let write_some = |(groups, turbines): (&[TurbineRecords], &mut [Turbine])| {
            let mut outcomes = Outcomes::default();
            for (group, turbine) in groups.iter().zip(turbines) {
                self.forecast_all(group, turbine, &mut outcomes)?;
                self.save_state(group, turbine, fewest_partitions, batch.applied_offset(group))?;
            }
            Ok(outcomes)
        };
        let per_task = (RECORDS_PER_TASK * groups.len()).div_ceil(batch.inputs.len().max(1)).max(1);
        let tasks = groups.par_chunks(per_task).zip(taken.par_chunks_mut(per_task));
        let mut all = self.workers.install(|| tasks.map(write_some).collect::<Result<Vec<_>>>())?;

        for (group, turbine) in groups.iter().zip(taken) {
            *turbines.entry(group.partition, group.turbine) = turbine;
        }
        self.send_reports(&mut all)?;
        all.push(outcomes);
        Ok(all)
    }

    fn forecast_all(
        &self,
        group: &TurbineRecords,
        turbine: &mut Turbine,
        outcomes: &mut Outcomes<'a>,
    ) -> Result<()> {
        let issued_at = Utc::now();
        let engine = self.engine.of_turbine(group.turbine)?;
        let mut latest = None;
        for (record, sent_millis) in &group.records {
            latest = self.forecast(&engine, record, *sent_millis, turbine, issued_at, outcomes)?.or(latest);
        }
        if let Some((forecast, state)) = latest.zip(turbine.state.as_ref()) {
            outcomes.answers.show(group.turbine, forecast, state.recent().clone(), issued_at);
        }
        Ok(())
    }

    /// Returns `None` for a record that gets no forecast, or gets it from its declared farm.
    fn forecast(
        &self,
        engine: &OfTurbine<'a>,
        record: &Record,
        sent_millis: Option<i64>,
        turbine: &mut Turbine,
        issued_at: DateTime<Utc>,
        outcomes: &mut Outcomes<'a>,
    ) -> Result<Option<Forecast>> {
        let (report, forecast) = match engine.observe(&mut turbine.state, record) {
            Ok(Observed::Answered(report, forecast)) => (report, forecast),
            Ok(Observed::Deferred(farm, deferred)) => {
                outcomes
                    .to_farms
                    .entry(farm)
                    .or_default()
                    .deferred
                    .push(Deferred { sent_millis, ..deferred });
                return Ok(None);
            }
            Err(Skipped::Repeated) => {
                outcomes.add(RecordOutcome::Repeated);
                return Ok(None);
            }
            Err(Skipped::Late) => {
                self.log_late(record, turbine);
                outcomes.add(RecordOutcome::Late);
                return Ok(None);
            }
            Err(Skipped::MissingSpeed) => return Err(Rejection::MissingSpeed.into()),
        };

        let spec = &self.engine.forecast_spec;
        let buffer = &mut outcomes.buffer;
        buffer.clear();
        write_forecast(&record.turbine, &forecast, spec, issued_at, buffer);
        let value = self.forms.value(Published::Forecast, buffer)?;
        self.producer.send(Outgoing::keyed(&self.topics.forecast_topic, record.turbine.as_str(), &value))?;

        outcomes.answers.add(&record.turbine, &forecast, spec, &mut turbine.scorer, sent_millis);
        if let Some((farm, report)) = report {
            outcomes.to_farms.entry(farm).or_default().reports.push((record.turbine.clone(), report));
        }
        Ok(Some(forecast))
    }

    fn log_late(&self, record: &Record, turbine: &Turbine) {
        if let Some(state) = &turbine.state
            && let Some(unlogged) = self.late_log.admit()
        {
            let id = &record.turbine;
            let late = record.reading.slot;
            tracing::warn!(
                unlogged,
                "turbine {id} is at {}, so its record of {late} gets no forecast",
                state.slot()
            );
        }
    }

    fn save_state(
        &self,
        group: &TurbineRecords,
        turbine: &mut Turbine,
        fewest_partitions: Option<i32>,
        applied_offset: Option<i64>,
    ) -> Result<()> {
        let tombstone = |partition| Outgoing {
            topic: &self.topics.state_topic,
            partition: Some(partition),
            key: Some(group.turbine.as_str().as_bytes()),
            ..Outgoing::default()
        };
        for partition in turbine.moved_from.drain(..) {
            self.producer.send(tombstone(partition))?;
        }
        let value = turbine.state.as_ref().map(|state| saved_state::encode(state, fewest_partitions));
        let headers = applied_offset.map(saved_state::applied_offset_header);
        self.producer.send(Outgoing { value: value.as_deref(), headers, ..tombstone(group.partition) })
    }

    /// A farm's reports from all `parts` go together, since the roll-up reads few messages in a turn.
    fn send_reports(&self, parts: &mut [Outcomes<'a>]) -> Result<()> {
        let Some(topics) = &self.topics.farm_topics else { return Ok(()) };
        let per_message = |bytes: usize| (self.reports_limit / bytes).clamp(1, MAX_REPORTS_PER_MESSAGE);
        let send = |farm: &FarmId, value: Vec<u8>| {
            let keyed = Outgoing::keyed(&topics.reports, farm.as_str(), &value);
            self.producer.send(Outgoing { partition: Some(FarmTopics::partition_of(farm)), ..keyed })
        };

        let mut by_farm: BTreeMap<_, ToOneFarm> = BTreeMap::new();
        for (farm, part) in parts.iter_mut().flat_map(|part| part.to_farms.drain()) {
            let all = by_farm.entry(farm).or_default();
            all.reports.extend(part.reports);
            all.deferred.extend(part.deferred);
        }
        let send_all = |(farm, all): (&FarmId, ToOneFarm)| {
            for reports in all.reports.chunks(per_message(REPORT_BYTES)) {
                send(farm, stored::encode(&SentReports(Cow::Borrowed(reports))))?;
            }
            for records in all.deferred.chunks(per_message(DEFERRED_BYTES)) {
                send(farm, stored::encode(&ToFarm::Deferred(Cow::Borrowed(records))))?;
            }
            Ok(())
        };
        self.workers.install(|| by_farm.into_par_iter().try_for_each(send_all))
    }
}

impl Outcomes<'_> {
    fn add(&mut self, outcome: RecordOutcome) {
        self.counts[outcome as usize] += 1;
    }

    pub(super) fn count(self, telemetry: &Telemetry, outbox: &Outbox) {
        self.answers.count(telemetry, outbox);

        let metrics = &telemetry.metrics;
        for reason in self.rejections {
            metrics.rejections.with_label_values(&[reason]).inc();
        }
        for (outcome, count) in RecordOutcome::ALL.into_iter().zip(self.counts) {
            metrics.records.with_label_values(&[outcome.name()]).inc_by(count);
        }
    }
}
