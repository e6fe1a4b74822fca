//! The metrics of single turbines, and their sums by farm. They are made anew for each scrape, so a
//! turbine that has moved away leaves no series behind.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};

use super::Telemetry;
use super::latest::{Row, Situation};
use super::snapshot::{Family, Snapshot};
use crate::forecast::WATCHED_LEADS;
use crate::wind::STEP_MINUTES;

fn minutes(lead: usize) -> String {
    (lead as i32 * STEP_MINUTES).to_string()
}

/// By lead: now, and then the watched ones.
#[derive(Default)]
struct FarmSums {
    by_situation: [usize; Situation::ALL.len()],
    up: [f64; 1 + WATCHED_LEADS.len()],
    watts: [f64; 1 + WATCHED_LEADS.len()],
}

impl Telemetry {
    pub(super) fn gather_turbines(&self, new: &Snapshot, rows: &[Row], now: DateTime<Utc>) {
        let shown = rows.len().min(self.max_turbine_series);
        self.gather_each(new, &rows[..shown], now);
        self.gather_sums(new, rows);
        let left_out = new.gauges("turbines_without_series", "Turbines past metrics.max_turbines.", &[]);
        left_out.put(&[], (rows.len() - shown) as f64);
    }

    /// Empty for a turbine in no farm.
    pub(crate) fn farm_of(&self, row: &Row) -> &str {
        self.fleet.farm_of(&row.turbine).map_or("", |farm| farm.as_str())
    }

    fn gather_each(&self, new: &Snapshot, rows: &[Row], now: DateTime<Utc>) {
        let gauge = |name: &str, help, more: &[&'static str]| {
            new.gauges(&format!("turbine_{name}"), help, &[&["turbine", "farm"], more].concat())
        };
        let by_lead = |name, help| gauge(name, help, &["lead_minutes"]);
        let info = gauge(
            "info",
            "The turbine's situation and the source of its model, as labels.",
            &["situation", "source"],
        );
        let speed = gauge("wind_speed_meters_per_second", "The latest 10-minute mean.", &[]);
        let up = gauge("up", "1 while the wind is usable.", &[]);
        let index =
            gauge("index_meters_per_second", "The index process: the mean of the last sojourns.", &[]);
        let data_age = gauge("data_age_seconds", "The time since the end of the latest interval.", &[]);
        let model_age = gauge("model_age_seconds", "The time since the model was fitted or confirmed.", &[]);
        let storm = gauge("storm_stop_ratio", "The greatest chance of a storm stop in the next hour.", &[]);
        let availability = by_lead("availability_ratio", "The chance that the wind is usable then.");
        let reliability = by_lead("reliability_ratio", "The chance that the wind is usable until then.");
        let maintainability =
            by_lead("maintainability_ratio", "The chance that the wind is usable at least once by then.");
        let power = gauge("power_watts", "What the wind will be good for.", &["lead_minutes", "statistic"]);

        for row @ Row { turbine, entry, situation } in rows {
            let (forecast, who) = (&entry.forecast, [turbine.as_str(), self.farm_of(row)]);
            let set = |gauge: &Family, more: &[&str], value: f64| gauge.put(&[&who, more].concat(), value);
            set(&info, &[situation.name(), forecast.source.name()], 1.0);
            set(&data_age, &[], entry.age(now).as_secs() as f64);
            // A silent turbine's last forecast would pass for a present one.
            if *situation == Situation::Silent {
                continue;
            }
            set(&speed, &[], forecast.wind_speed);
            set(&up, &[], f64::from(forecast.up));
            set(&index, &[], forecast.index);
            set(&storm, &[], entry.chance_of_storm_stop().into());
            if let Some(checked_at) = self.engine.library.checked_at(turbine) {
                set(&model_age, &[], (now - checked_at).num_seconds().max(0) as f64);
            }
            for &lead in self.engine.forecast_spec.watched_leads() {
                let minutes = minutes(lead);
                set(&availability, &[&minutes], forecast.availability[lead - 1].into());
                set(&reliability, &[&minutes], forecast.reliability(lead).into());
                set(&maintainability, &[&minutes], forecast.maintainability(lead).into());
                let Some(kw) = &forecast.power else { continue };
                let quantiles = self
                    .engine
                    .forecast_spec
                    .quantiles
                    .iter()
                    .map(|quantile| quantile.name.as_str())
                    .zip(&kw.quantiles);
                for (statistic, kw) in quantiles.chain([("mean", &kw.mean)]) {
                    set(&power, &[&minutes, statistic], (1000.0 * f64::from(kw[lead - 1])).round());
                }
            }
        }
    }

    fn gather_sums(&self, new: &Snapshot, rows: &[Row]) {
        let (leads, mut farms) =
            (self.engine.forecast_spec.watched_leads(), BTreeMap::<&str, FarmSums>::new());
        for row in rows {
            let (sums, forecast) = (farms.entry(self.farm_of(row)).or_default(), &row.entry.forecast);
            sums.by_situation[row.situation as usize] += 1;
            if row.situation == Situation::Silent {
                continue;
            }
            let up = leads.iter().map(|lead| forecast.availability[lead - 1]);
            sums.up
                .iter_mut()
                .zip([f32::from(forecast.up)].into_iter().chain(up))
                .for_each(|(sum, up)| *sum += f64::from(up));
            if let Some(power) = &forecast.power {
                let kw = [power.now_kw].into_iter().chain(leads.iter().map(|lead| power.mean[lead - 1]));
                sums.watts.iter_mut().zip(kw).for_each(|(sum, kw)| *sum += (1000.0 * f64::from(kw)).round());
            }
        }
        let turbines = new.gauges("farm_turbines", "Turbines by their situation.", &["farm", "situation"]);
        let up = new.gauges(
            "farm_up_turbines",
            "How many turbines are expected to have usable wind.",
            &["farm", "lead_minutes"],
        );
        let power =
            new.gauges("farm_power_watts", "The sum of the turbines' mean power.", &["farm", "lead_minutes"]);
        for (farm, sums) in farms {
            for (situation, count) in Situation::ALL.into_iter().zip(sums.by_situation) {
                turbines.put(&[farm, situation.name()], count as f64);
            }
            for (n, lead) in [0].iter().chain(leads).enumerate() {
                up.put(&[farm, &minutes(*lead)], sums.up[n]);
                power.put(&[farm, &minutes(*lead)], sums.watts[n]);
            }
        }
    }
}
