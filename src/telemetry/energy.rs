//! The latest energy forecast and the live scores of each farm that this process rolls up.

use std::collections::BTreeMap;

use parking_lot::Mutex;

use super::scrape::Scrape;
use crate::evaluate::{ENERGY_LEAD_MINUTES, ScoresByLead};
use crate::forecast::{EnergyForecast, ForecastSpec};
use crate::wind::FarmId;

const JOULES_PER_MWH: f64 = 3.6e9;

pub(crate) struct LatestEnergy {
    forecast_spec: ForecastSpec,
    farms: Mutex<BTreeMap<FarmId, (EnergyForecast, ScoresByLead)>>,
}

impl LatestEnergy {
    pub(super) fn new(forecast_spec: &ForecastSpec) -> Self {
        Self { forecast_spec: forecast_spec.clone(), farms: Mutex::default() }
    }

    pub(super) fn clear(&self) {
        self.farms.lock().clear();
    }

    pub(crate) fn post(&self, farm: FarmId, latest: EnergyForecast, scores: &ScoresByLead) {
        let mut farms = self.farms.lock();
        let mut sums = farms.remove(&farm).map(|(_, sums)| sums).unwrap_or_default();
        for (sum, scores) in sums.iter_mut().zip(scores) {
            sum.merge(scores);
        }
        farms.insert(farm, (latest, sums));
    }

    pub(super) fn gather(&self, scrape: &Scrape) {
        let farms = self.farms.lock().clone();
        self.gather_forecasts(scrape, &farms);
        self.gather_scores(scrape, &farms);
    }

    fn gather_forecasts(&self, scrape: &Scrape, farms: &BTreeMap<FarmId, (EnergyForecast, ScoresByLead)>) {
        let energy = scrape.gauges(
            "energy_forecast_joules",
            "The energy of the first delivery period that starts at least this far ahead.",
            &["farm", "lead_minutes", "statistic"],
        );
        let turbines = scrape.gauges(
            "energy_turbines",
            "The turbines in the latest energy message.",
            &["farm", "status"],
        );
        let capacity =
            scrape.gauges("energy_capacity_watts", "The rating of the expected turbines.", &["farm"]);
        let stamp = scrape.gauges(
            "energy_timestamp_seconds",
            "The start of the interval of the latest energy message.",
            &["farm"],
        );
        for (farm, (latest, _)) in farms {
            let farm = farm.as_str();
            capacity.put(&[farm], 1e6 * f64::from(latest.capacity_mw));
            stamp.put(&[farm], latest.slot.start().timestamp() as f64);
            for (status, count) in
                [("expected", latest.expected), ("reporting", latest.reporting), ("stopped", latest.stopped)]
            {
                turbines.put(&[farm, status], count as f64);
            }
            for minutes in ENERGY_LEAD_MINUTES {
                let Some(period) =
                    latest.periods.iter().find(|period| period.window.minutes_ahead() >= minutes)
                else {
                    break;
                };
                let names = self.forecast_spec.quantiles.iter().map(|quantile| quantile.name.as_str());
                for (statistic, mwh) in names.zip(&period.quantiles).chain([("mean", &period.mean)]) {
                    energy.put(&[farm, &minutes.to_string(), statistic], JOULES_PER_MWH * f64::from(*mwh));
                }
            }
        }
    }

    fn gather_scores(&self, scrape: &Scrape, farms: &BTreeMap<FarmId, (EnergyForecast, ScoresByLead)>) {
        let periods = scrape.counters(
            "energy_scored_periods_total",
            "Delivery periods whose outcome is known.",
            &["farm", "lead_minutes"],
        );
        let sums = |name, help, label| scrape.counters(name, help, &["farm", "lead_minutes", label]);
        let energy =
            sums("energy_scored_joules_total", "Their energy: forecast, delivered, and at capacity.", "kind");
        let errors = sums(
            "energy_error_joules_total",
            "Their absolute errors, those of persistence, and their pinball loss.",
            "kind",
        );
        let quantiles =
            sums("energy_quantile_forecasts_total", "Their quantiles between zero and capacity.", "level");
        let undershot =
            sums("energy_quantile_undershoots_total", "Those that the energy stayed below.", "level");
        for (farm, (_, by_lead)) in farms {
            for (minutes, scores) in ENERGY_LEAD_MINUTES.iter().map(ToString::to_string).zip(by_lead) {
                let labels = |last| [farm.as_str(), &minutes, last];
                periods.put(&[farm.as_str(), &minutes], scores.delivered.count as f64);
                for (counters, kind, mwh) in [
                    (&energy, "forecast", scores.forecast),
                    (&energy, "delivered", scores.delivered),
                    (&energy, "capacity", scores.capacity),
                    (&errors, "absolute", scores.absolute_error),
                    (&errors, "persistence", scores.persistence_error),
                    (&errors, "pinball", scores.pinball),
                ] {
                    counters.put(&labels(kind), JOULES_PER_MWH * mwh.sum);
                }
                for (quantile, below) in self.forecast_spec.quantiles.iter().zip(&scores.undershot) {
                    let labels = [farm.as_str(), &minutes, &quantile.level.to_string()];
                    quantiles.put(&labels, below.count as f64);
                    undershot.put(&labels, below.sum);
                }
            }
        }
    }
}
