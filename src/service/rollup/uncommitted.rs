//! One farm's part of the open transaction: the messages to send, and what to count after the commit.

use anyhow::Result;

use crate::codec::messages::Published;
use crate::config::KafkaSettings;
use crate::evaluate::ScoresByLead;
use crate::forecast::EnergyForecast;
use crate::service::kafka::{Outgoing, Producer};
use crate::service::output_form::OutputForms;
use crate::service::stage::Answers;
use crate::telemetry::Telemetry;
use crate::view::{FarmNews, Outbox};
use crate::wind::{FarmId, TurbineId};

#[derive(Default)]
pub(super) struct Uncommitted {
    pub steps: u64,
    pub energy_messages: u64,
    pub unsent_energy: Vec<Vec<u8>>,
    pub unsent_forecasts: Vec<(TurbineId, Vec<u8>)>,
    pub answers: Option<Answers>,
    pub latest: Option<EnergyForecast>,
    pub scores: ScoresByLead,
    /// This is of the latest step, and is known only of a declared farm.
    pub lacks_weather: Option<bool>,
    pub news: Option<FarmNews>,
}

impl Uncommitted {
    /// Sends the messages that were made since the last call.
    pub(super) fn send(
        &mut self,
        farm: &FarmId,
        producer: &Producer,
        topics: &KafkaSettings,
        forms: &OutputForms,
    ) -> Result<()> {
        for (turbine, message) in self.unsent_forecasts.drain(..) {
            let value = forms.value(Published::Forecast, &message)?;
            producer.send(Outgoing::keyed(&topics.forecast_topic, turbine.as_str(), &value))?;
        }
        for message in self.unsent_energy.drain(..) {
            let value = forms.value(Published::Energy, &message)?;
            producer.send(Outgoing::keyed(&topics.energy_topic, farm.as_str(), &value))?;
        }
        Ok(())
    }

    /// Counts it, once it is committed.
    pub(super) fn count(self, farm: &FarmId, telemetry: &Telemetry, outbox: &Outbox) {
        if let Some(answers) = self.answers {
            answers.count(telemetry, outbox);
        }
        if let Some(news) = self.news {
            outbox.post_farm(farm.clone(), news, self.steps);
        }
        if let Some(is_lacking) = self.lacks_weather {
            telemetry.weather.post_flag(farm.clone(), is_lacking);
        }
        if let Some(latest) = self.latest {
            telemetry.energy.post(farm.clone(), latest, &self.scores);
        }
        telemetry.metrics.energy_messages.inc_by(self.energy_messages);
    }
}
