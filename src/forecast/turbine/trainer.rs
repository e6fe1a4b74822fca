//! Fits a model of the wind.

use super::correction::adapt;
use super::markov_baseline::fit_markov_baseline;
use super::model::WindModel;
use super::producing::MachineModel;
use super::refined::{fit_refinements, has_enough_days, has_enough_weather};
use super::solved_chain::ChainTables;
use crate::forecast::boundary::{CannotFit, Fitted, History, Trainer};
use crate::forecast::fleet::Profile;
use crate::forecast::inputs::WindHistory;
use crate::forecast::refinement::Refinements;
use crate::model::WindChain;
use crate::wind::{Slot, learn_power_curve};

/// Fits the chain, its correction, its refinements, the power curve and the machine, under one turbine's settings.
pub(crate) struct WindTrainer<'a> {
    pub profile: &'a Profile,
}

impl WindTrainer<'_> {
    /// Fits a model that is only the chain, with no correction and no power curve.
    pub(crate) fn fit_chain(&self, history: &WindHistory) -> Result<WindModel, CannotFit> {
        let spec = &*self.profile.spec;
        Ok(WindModel {
            spec: spec.clone(),
            chain: WindChain::fit(&spec.chain, &history.turbines)?,
            released_correction: None,
            power_curve: None,
            baseline: fit_markov_baseline(spec.limits(), &history.turbines)?,
            trained_on: history.span().unwrap_or(Slot::EVER.start..Slot::EVER.start),
            records: history.records() as u64,
            adaptation: None,
            refinements: Refinements::default(),
            machine: None,
            tables: None,
        })
    }

    /// Adds the power curve, the machine and the solved tables.
    fn completed(&self, mut model: WindModel, history: &WindHistory) -> WindModel {
        model.power_curve = learn_power_curve(&history.turbines, model.adaptation.is_some());
        let curve = self.profile.power_curve.as_ref().or(model.power_curve.as_ref());
        model.machine = MachineModel::learn(&history.turbines, self.profile.limits(), curve);
        model.tables = model.adaptation.is_some().then(|| ChainTables::usual(&model.chain));
        model
    }
}

impl Trainer for WindTrainer<'_> {
    type Model = WindModel;

    /// Many turbines on one day are still one day's weather, so the span bounds the count.
    fn usable_steps(&self, history: &WindHistory) -> usize {
        let steps = history.span().map_or(0, |span| (span.end - span.start) as usize);
        history.records().min(steps)
    }

    fn learns_weather(&self, history: &WindHistory) -> bool {
        self.profile.spec.calibrate && has_enough_weather(history)
    }

    fn fit(&self, history: &WindHistory) -> Result<WindModel, CannotFit> {
        let mut model = self.fit_chain(history)?;
        if let Some(pretrained) = &self.profile.pretrained {
            model.adaptation = Some(adapt(pretrained, history, self.profile.limits().cut_in()));
            model.refinements = fit_refinements(&model.chain, history, self.profile.needs_daily_cycle);
        }
        Ok(self.completed(model, history))
    }

    /// The networks take most of a fit's time, and a few more days teach them next to nothing. A new source of
    /// weather should count at once, though, so with weather all is trained anew.
    fn refit(&self, history: &WindHistory, earlier: &WindModel) -> Result<WindModel, CannotFit> {
        let site = earlier.adaptation.as_ref().and_then(|adaptation| adaptation.site.as_ref());
        let has_weather = earlier.uses_weather() || !history.weather.is_empty();
        if has_weather || site.is_none_or(|site| !site.lessons.cover(history)) {
            return self.fit(history);
        }

        let adaptation = earlier.adaptation.clone();
        let refinements = earlier.refinements.clone();
        Ok(self.completed(WindModel { adaptation, refinements, ..self.fit_chain(history)? }, history))
    }

    fn would_add_to(&self, model: &WindModel, history: &WindHistory) -> bool {
        let lacks_daily_cycle = model.adaptation.is_some() && model.refinements.daily_cycle.is_none();
        self.would_add_weather_to(model, history)
            || (self.profile.needs_daily_cycle && lacks_daily_cycle && has_enough_days(history))
    }
}
