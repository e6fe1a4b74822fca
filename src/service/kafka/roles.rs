//! The topics that each of the service's loops uses. The loops are wired from this list, and `check` tries it.

use crate::config::KafkaSettings;
use crate::telemetry::Loop;

pub(in crate::service) struct Role<'a> {
    pub of: Loop,
    /// The loop reads this topic in the consumer group of its name.
    pub input: &'a String,
    /// The loop reads and writes this topic, which is partitioned like the input.
    pub state: Option<&'a String>,
    /// The loop reads these whole, outside its group.
    pub followed: Vec<&'a String>,
    /// The loop writes these in its transactions.
    pub outputs: Vec<&'a String>,
}

/// A loop that the settings do not call for has no role.
pub(in crate::service) struct Roles<'a> {
    pub forecaster: Role<'a>,
    pub archiver: Role<'a>,
    pub roll_up: Option<Role<'a>>,
    pub weather_archiver: Option<Role<'a>>,
    /// The reporter and the fetcher write these, outside any transaction.
    pub plain_outputs: Vec<&'a String>,
}

impl<'a> Roles<'a> {
    pub(in crate::service) fn of(topics: &'a KafkaSettings) -> Self {
        let farms = topics.farm_topics.as_ref();
        let weather = topics.weather_topic.as_ref();

        let mut forecaster = Role::reading(Loop::Forecaster, &topics.input_topic);
        forecaster.state = Some(&topics.state_topic);
        forecaster.outputs = vec![&topics.forecast_topic, &topics.dead_letter_topic];
        forecaster.outputs.extend(farms.map(|farms| &farms.reports));

        let roll_up = farms.map(|farms| {
            let mut roll_up = Role::reading(Loop::RollUp, &farms.reports);
            roll_up.state = Some(&farms.state);
            roll_up.outputs = vec![&topics.energy_topic];
            // There is weather only for declared farms, whose turbines the roll-up forecasts.
            if let Some(weather) = weather {
                roll_up.followed.push(weather);
                roll_up.outputs.push(&topics.forecast_topic);
            }
            roll_up
        });
        let weather_archiver = weather.map(|weather| Role {
            outputs: vec![&topics.dead_letter_topic],
            ..Role::reading(Loop::WeatherArchiver, weather)
        });
        Self {
            forecaster,
            archiver: Role::reading(Loop::Archiver, &topics.input_topic),
            roll_up,
            weather_archiver,
            plain_outputs: [&topics.metrics_topic]
                .into_iter()
                .chain(weather.filter(|_| topics.writes_weather))
                .collect(),
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Role<'a>> {
        [&self.forecaster, &self.archiver].into_iter().chain(&self.roll_up).chain(&self.weather_archiver)
    }
}

impl<'a> Role<'a> {
    fn reading(of: Loop, input: &'a String) -> Self {
        Self { of, input, state: None, followed: Vec::new(), outputs: Vec::new() }
    }

    /// Returns the input, and then the other topics that it reads.
    pub(super) fn reads(&self) -> impl Iterator<Item = &'a String> {
        [self.input].into_iter().chain(self.state).chain(self.followed.iter().copied())
    }

    pub(in crate::service) fn writes(&self) -> impl Iterator<Item = &'a String> {
        self.outputs.iter().copied().chain(self.state)
    }
}
