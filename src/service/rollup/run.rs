//! Runs the roll-up's turns: it reads reports, advances the watermark, and commits the steps that are due.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use chrono::Utc;
use rdkafka::Message;

use super::cold_start::ColdStart;
use super::farm::Arrival;
use super::farms::{ClosedStep, OwnedFarms, Times};
use super::progress::KafkaProgress;
use super::watermark::Watermark;
use crate::codec::stored::{self, SentReports};
use crate::config::{FarmTopics, KafkaSettings};
use crate::engine::FarmForecaster;
use crate::evaluate::ScoresByLead;
use crate::forecast::{EnergyForecast, FarmState, Fleet, ForecastSpec};
use crate::service::batch_limit::BatchLimit;
use crate::service::control::{Notify, Ownership, Phase};
use crate::service::kafka::{Assignment, Checkpoint, OffsetReader, Outgoing, Polled, close_in_background};
use crate::service::stage::{Stage, StageSession, StoredValues};
use crate::telemetry::{Loop, Telemetry, Throttle};
use crate::wind::FarmId;

const MAX_MESSAGES_PER_READ: usize = 200;
const MAX_STEPS_PER_COMMIT: usize = 2000;
const IDLE_WAIT: Duration = Duration::from_millis(100);
/// It looks again this soon while the watermark advances or a farm is loading.
const BUSY_WAIT: Duration = Duration::from_millis(25);

pub(in crate::service) struct RollUpLoop {
    pub stage: Stage,
    pub engine: Arc<FarmForecaster>,
    pub stored_values: StoredValues,
    pub ownership: Arc<Ownership>,
    pub refit_due: Notify,
    pub telemetry: Arc<Telemetry>,
    pub fleet: Fleet,
    pub forecast_spec: ForecastSpec,
    pub grace: Duration,
}

/// All that holds from one assignment to the next.
struct Assigned<'a> {
    assignment: Assignment,
    farms: OwnedFarms<'a>,
    watermark: Watermark,
    cold_start: ColdStart<'a>,
    no_output_log: Throttle,
}

/// What the steps of one transaction have led to.
#[derive(Default)]
struct Batch {
    steps: usize,
    messages: Vec<(FarmId, Vec<u8>)>,
    latest: BTreeMap<FarmId, (EnergyForecast, ScoresByLead)>,
}

impl RollUpLoop {
    pub(in crate::service) fn run(self) -> Result<()> {
        let kafka = &self.stage.supervisor.kafka;
        let limit =
            BatchLimit::new(MAX_STEPS_PER_COMMIT, 1..=MAX_STEPS_PER_COMMIT, kafka.transaction_timeout());
        self.stage.keep_running(limit, |session| {
            let forecasters = OffsetReader::new(kafka, Loop::Forecaster.name())?;
            let progress = KafkaProgress {
                input_topic: &self.topics().input_topic,
                reports_topic: &self.stage.input_topic,
                scanner: &session.clients.scanner,
                forecasters: &forecasters,
                ownership: &self.ownership,
                roll_up: &session.clients.input,
            };
            let result = self.run_session(session, &progress);
            self.telemetry.energy.clear();
            close_in_background(forecasters);
            result
        })
    }

    fn run_session(&self, session: &StageSession, progress: &KafkaProgress) -> Result<()> {
        let mut assigned = None;
        let mut wait = IDLE_WAIT;
        while session.next_turn()? {
            self.read(session, &mut assigned, wait)?;
            wait = match &mut assigned {
                Some(assigned) => self.publish(session, progress, assigned)?,
                None => IDLE_WAIT,
            };
        }
        Ok(())
    }

    fn read<'a>(
        &'a self,
        session: &StageSession,
        assigned: &mut Option<Assigned<'a>>,
        mut wait: Duration,
    ) -> Result<()> {
        for _ in 0..MAX_MESSAGES_PER_READ {
            match (session.clients.input.poll(std::mem::take(&mut wait))?, &mut *assigned) {
                (Polled::Message(message), Some(assigned)) => self.receive(&message, &mut assigned.farms)?,
                (Polled::Message(_), None) => bail!("reports came without an assignment"),
                (Polled::Nothing, _) => break,
                (Polled::Rebalanced(assignment), assigned) => {
                    self.telemetry.energy.clear();
                    *assigned = None;
                    *assigned =
                        assignment.map(|assignment| self.take_over(session, assignment)).transpose()?;
                }
            }
        }
        Ok(())
    }

    fn receive(&self, message: &impl Message, farms: &mut OwnedFarms) -> Result<()> {
        let partition = message.partition();
        let offset = message.offset();
        farms.note_read(partition, offset);
        let key = message.key().unwrap_or_default();
        let value = message.payload().unwrap_or_default();
        if let Some((farm, SentReports(reports))) =
            self.stored_values.decode(&self.stage.input_topic, partition, key, value)?
        {
            farms.receive(farm, reports.into_owned(), Arrival { offset, at: Utc::now() });
        }
        Ok(())
    }

    /// A farm whose state is corrupt starts from the history like a new one.
    fn take_over(&self, session: &StageSession, assignment: Assignment) -> Result<Assigned<'_>> {
        let _phase = Phase::begin("farm takeover");
        let (committed, saved) = session.restore(&assignment)?;
        let mut farms =
            OwnedFarms::resuming_from(Checkpoint::offsets_of(&committed), &self.fleet, self.grace);
        for ((partition, key), value) in saved {
            let topic = &self.stage.state_topic;
            if let Some((farm, state)) =
                self.stored_values.decode::<FarmId, FarmState>(topic, partition, &key, &value.bytes)?
            {
                farms.restore(farm, state);
            }
        }
        self.ownership.keep_farms(|farm| farms.contains(farm));
        for farm in self.ownership.farms() {
            farms.note_model(&farm);
        }
        Ok(Assigned {
            assignment,
            farms,
            watermark: Watermark::default(),
            cold_start: ColdStart::new(&self.engine, &self.ownership, &self.refit_due),
            no_output_log: Throttle::default(),
        })
    }

    /// Commits the steps that are due, and tells how long there will be nothing more to do.
    fn publish(
        &self,
        session: &StageSession,
        progress: &KafkaProgress,
        assigned: &mut Assigned,
    ) -> Result<Duration> {
        let Assigned { farms, watermark, cold_start, no_output_log, .. } = assigned;
        cold_start.finish(farms)?;
        let times = |watermark: &Watermark| Times { now: Utc::now(), watermark: watermark.time() };
        watermark.advance(farms.waits_for_watermark(times(watermark)), Utc::now(), progress);

        let mut batch = Batch::default();
        let needs = farms.close_steps(times(watermark), session.batch_limit(), |step| {
            self.forecast(step, &mut batch, no_output_log)
        })?;
        cold_start.start(needs)?;
        let wait = match batch.steps {
            0 if watermark.is_advancing() || cold_start.is_busy() => BUSY_WAIT,
            0 => IDLE_WAIT,
            _ => Duration::ZERO,
        };
        self.commit(session, &batch, assigned)?;

        let Telemetry { metrics, energy, .. } = &*self.telemetry;
        metrics.energy_messages.inc_by(batch.messages.len() as u64);
        metrics.waiting_reports.set(assigned.farms.waiting_reports() as i64);
        for (farm, (latest, scores)) in batch.latest {
            energy.post(farm, latest, &scores);
        }
        Ok(wait)
    }

    fn forecast(&self, step: ClosedStep, batch: &mut Batch, no_output_log: &Throttle) -> Result<()> {
        let farm = step.farm;
        batch.steps += 1;
        let mut message = Vec::new();
        let Some(forecast) =
            self.engine.forecast(farm, step.state, (step.slot, &step.reports), &mut message)?
        else {
            if let Some(unlogged) = no_output_log.admit() {
                tracing::warn!(
                    unlogged,
                    "farm {farm} gets no energy forecast: its turbines have no power curve, \
                     and have given no power"
                );
            }
            return Ok(());
        };
        let mut scores = batch.latest.remove(farm).map(|(_, scores)| scores).unwrap_or_default();
        step.scorer.observe(&forecast, &self.forecast_spec, &mut scores);
        batch.latest.insert(farm.clone(), (forecast, scores));
        batch.messages.push((farm.clone(), message));
        Ok(())
    }

    fn commit(&self, session: &StageSession, batch: &Batch, assigned: &mut Assigned) -> Result<()> {
        let (next_offsets, have_offsets_moved) = assigned.farms.next_offsets();
        let states = assigned.farms.take_unsaved();
        if states.is_empty() && !have_offsets_moved {
            return Ok(());
        }
        let _phase = Phase::begin("roll-up");
        let producer = &session.clients.producer;
        session.commit(&assigned.assignment, &Checkpoint::all_at(&next_offsets), batch.steps, || {
            for (farm, message) in &batch.messages {
                producer.send(Outgoing::keyed(&self.topics().energy_topic, farm.as_str(), message))?;
            }
            for (farm, state) in states {
                let value = stored::encode(state);
                let keyed = Outgoing::keyed(&self.stage.state_topic, farm.as_str(), &value);
                producer.send(Outgoing { partition: Some(FarmTopics::partition_of(farm)), ..keyed })?;
            }
            Ok(())
        })
    }

    fn topics(&self) -> &KafkaSettings {
        &self.stage.supervisor.kafka.settings
    }
}
