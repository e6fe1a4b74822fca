//! What one transaction writes: forecasts, rejects, reports to the farms and turbine states.

use std::borrow::Cow;
use std::sync::Arc;

use anyhow::Result;
use chrono::{DateTime, Utc};
use hashbrown::HashMap;

use super::batch::{Batch, Content};
use super::dead_letter::DeadLetters;
use super::partitions::{Partitions, Turbine};
use crate::codec::messages::write_forecast;
use crate::codec::stored::{self, SentReports};
use crate::config::FarmTopics;
use crate::evaluate::LiveScores;
use crate::forecast::{Forecast, Report, Skipped};
use crate::service::Shared;
use crate::service::kafka::{Outgoing, Sender};
use crate::telemetry::{Entry, RecordOutcome};
use crate::wind::{FarmId, Record, Rejection, TurbineId};

pub(super) struct Output<'a> {
    shared: &'a Shared,
    sender: &'a Sender,
    buffer: Vec<u8>,
    outcomes: [u64; RecordOutcome::ALL.len()],
    rejections: Vec<&'static str>,
    scores: LiveScores,
    reports: HashMap<&'a FarmId, Vec<(TurbineId, Report)>>,
    latest: Vec<(TurbineId, Arc<Entry>)>,
}

impl<'a> Output<'a> {
    pub(super) fn new(shared: &'a Shared, sender: &'a Sender) -> Self {
        Self {
            shared,
            sender,
            buffer: Vec::new(),
            outcomes: [0; _],
            rejections: Vec::new(),
            scores: LiveScores::default(),
            reports: HashMap::new(),
            latest: Vec::new(),
        }
    }

    pub(super) fn write(
        &mut self,
        batch: &Batch,
        owned: &mut Partitions,
        dead_letters: &DeadLetters,
    ) -> Result<()> {
        for input in &batch.inputs {
            match &input.content {
                Content::Tombstone => self.outcomes[RecordOutcome::Tombstone as usize] += 1,
                Content::Rejected(why, original) => {
                    self.sender.send(dead_letters.letter(original, why))?;
                    self.rejections.push(why.code());
                    self.outcomes[RecordOutcome::Rejected as usize] += 1;
                }
                Content::Record(_) => {}
            }
        }
        // One turbine at a time, since fetching its model from memory costs as much as a forecast.
        let fewest = owned.fewest;
        for (partition, id, records) in batch.by_turbine() {
            let (turbine, issued_at, mut latest) = (owned.turbine(partition, id), Utc::now(), None);
            for record in records {
                latest = self.forecast(record, turbine, issued_at)?.or(latest);
            }
            if let Some((forecast, state)) = latest.zip(turbine.state.as_ref()) {
                self.latest.push((id.clone(), Entry::new(forecast, state.recent(), issued_at)));
            }
            self.save_state(partition, id, turbine.saved(fewest))?;
        }
        self.send_reports()
    }

    /// `None` deletes it.
    pub(super) fn save_state(
        &self,
        partition: i32,
        turbine: &TurbineId,
        value: Option<Vec<u8>>,
    ) -> Result<()> {
        let keyed = Outgoing::keyed(&self.shared.kafka.settings.state_topic, turbine.as_str(), &[]);
        self.sender.send(Outgoing { partition: Some(partition), value: value.as_deref(), ..keyed })
    }

    /// Only what is committed is counted.
    pub(super) fn count(self, batch: &Batch) {
        let metrics = &self.shared.telemetry.metrics;
        self.shared.telemetry.skill.add(&self.scores);
        self.shared.telemetry.board.post(self.latest);
        let (latency, now) = (metrics.latency_seconds.local(), Utc::now().timestamp_millis());
        for sent in batch.records().filter_map(|(input, _)| input.sent_millis) {
            latency.observe(now.saturating_sub(sent).max(0) as f64 / 1000.0);
        }
        self.rejections.into_iter().for_each(|reason| metrics.rejections.with_label_values(&[reason]).inc());
        for (outcome, count) in RecordOutcome::ALL.into_iter().zip(self.outcomes) {
            metrics.records.with_label_values(&[outcome.name()]).inc_by(count);
        }
    }

    fn send_reports(&self) -> Result<()> {
        // With the longest ids, this many still fit a topic's default limit.
        const PER_MESSAGE: usize = 2000;
        let Some(topics) = &self.shared.kafka.settings.farm_topics else { return Ok(()) };
        for (farm, reports) in &self.reports {
            for reports in reports.chunks(PER_MESSAGE) {
                let value = stored::encode(&SentReports(Cow::Borrowed(reports)));
                let keyed = Outgoing::keyed(&topics.reports, farm.as_str(), &value);
                self.sender.send(Outgoing { partition: Some(FarmTopics::partition_of(farm)), ..keyed })?;
            }
        }
        Ok(())
    }

    /// `None` for a record that gets no forecast.
    fn forecast(
        &mut self,
        record: &Record,
        turbine: &mut Turbine,
        issued_at: DateTime<Utc>,
    ) -> Result<Option<Forecast>> {
        let (engine, topic) = (&self.shared.engine, &self.shared.kafka.settings.forecast_topic);
        let forecast = engine.forecast(&mut turbine.state, record)?;
        let outcome = match &forecast {
            Ok(forecast) => {
                self.buffer.clear();
                write_forecast(&record.turbine, forecast, &engine.forecast_spec, issued_at, &mut self.buffer);
                self.sender.send(Outgoing::keyed(topic, record.turbine.as_str(), &self.buffer))?;
                turbine.scorer.observe(forecast, &engine.forecast_spec, &mut self.scores);
                if let Some((farm, report)) = engine.report(&turbine.state, record, forecast) {
                    self.reports.entry(farm).or_default().push((record.turbine.clone(), report));
                }
                RecordOutcome::Forecast
            }
            Err(Skipped::Repeated) => RecordOutcome::Repeated,
            Err(Skipped::Late) => {
                if let Some((state, unlogged)) = turbine.state.as_ref().zip(self.shared.late_records.admit())
                {
                    let (id, late, latest) = (&record.turbine, record.reading.slot, state.slot());
                    tracing::warn!(
                        unlogged,
                        "turbine {id} is at {latest}, so its record of {late} gets no forecast"
                    );
                }
                RecordOutcome::Late
            }
            Err(Skipped::MissingSpeed) => return Err(Rejection::MissingSpeed.into()),
        };
        self.outcomes[outcome as usize] += 1;
        Ok(forecast.ok())
    }
}
