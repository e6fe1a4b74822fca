//! Fits a model of the wind.

use super::correction::fit_correction;
use super::markov_baseline::fit_markov_baseline;
use super::model::WindModel;
use super::refined::{fit_refinements, has_enough_weather};
use crate::forecast::boundary::{CannotFit, History, Trainer};
use crate::forecast::inputs::WindHistory;
use crate::forecast::part::Part;
use crate::forecast::refinement::Refinements;
use crate::forecast::spec::ModelSpec;
use crate::model::WindChain;
use crate::wind::{PowerCurve, Series, Slot};

/// Fits the chain, its correction, its refinements and the power curve, under one turbine's settings.
pub(crate) struct WindTrainer<'a> {
    pub spec: &'a ModelSpec,
}

impl WindTrainer<'_> {
    /// Fits a model that is only the chain, with no correction and no power curve.
    pub(crate) fn fit_chain(&self, history: &WindHistory) -> Result<WindModel, CannotFit> {
        Ok(WindModel {
            spec: self.spec.clone(),
            chain: WindChain::fit(&self.spec.chain, &history.turbines)?,
            correction: None,
            power_curve: None,
            baseline: fit_markov_baseline(self.spec.limits(), &history.turbines)?,
            trained_on: history.span().unwrap_or(Slot::EVER.start..Slot::EVER.start),
            records: history.records() as u64,
            refinements: Refinements::default(),
        })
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
        self.spec.calibrate && has_enough_weather(history)
    }

    fn fit(&self, history: &WindHistory) -> Result<WindModel, CannotFit> {
        let mut model = self.fit_chain(history)?;
        if self.spec.calibrate {
            model.correction = fit_correction(&self.spec.chain, history);
            model.refinements = fit_refinements(&model.chain, history);
        }
        let samples = history.turbines.iter().flat_map(Series::samples);
        model.power_curve = PowerCurve::learn(samples).map(Part::inline);
        Ok(model)
    }
}
