//! A model as it is fitted and stored.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::baseline_bins;
use super::correction::Correction;
use crate::model::{ChainSpec, InvalidModel, Layout, WindChain};
use crate::wind::{Limits, PowerCurve, Series, Slot, joint_span};

/// The settings that a fit depends on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ModelSpec {
    pub chain: ChainSpec,
    pub calibrate: bool,
}

impl ModelSpec {
    pub(crate) fn limits(&self) -> Limits {
        self.chain.bins.limits()
    }
}

/// A hash of the model's bytes, so equal ids mean equal forecasts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(crate) struct ModelId(u64);

impl ModelId {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        Self(twox_hash::XxHash3_64::oneshot(bytes))
    }
}

impl fmt::Display for ModelId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl FromStr for ModelId {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let id = u64::from_str_radix(text, 16).ok().filter(|_| text.len() == 16);
        id.map(Self).ok_or("a model id is 16 hexadecimal digits")
    }
}

impl From<ModelId> for String {
    fn from(id: ModelId) -> Self {
        id.to_string()
    }
}

impl TryFrom<String> for ModelId {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

/// It does not forecast by itself: [`super::CompiledModel`] solves it for a horizon.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct FittedModel {
    pub spec: ModelSpec,
    pub chain: WindChain,
    pub(super) correction: Option<Correction>,
    pub power_curve: Option<PowerCurve>,
    /// A Markov chain on the same data, which live forecasts are scored against.
    pub baseline: WindChain,
    pub trained_on: Range<Slot>,
    pub records: u64,
}

impl FittedModel {
    /// Fits one model to all of `series`, each of which is one turbine's.
    pub(crate) fn fit(spec: &ModelSpec, series: &[Series]) -> Result<Self, InvalidModel> {
        let chain = WindChain::fit(&spec.chain, series)?;
        let mut model = Self::of_chain(spec, chain, series)?;
        if spec.calibrate {
            model.correction = Correction::fit(spec, series);
        }
        model.power_curve = PowerCurve::learn(series.iter().flat_map(Series::samples));
        Ok(model)
    }

    /// A model that is only `chain`.
    pub(crate) fn of_chain(
        spec: &ModelSpec,
        chain: WindChain,
        series: &[Series],
    ) -> Result<Self, InvalidModel> {
        let bins = baseline_bins(spec.limits())?;
        Ok(Self {
            spec: spec.clone(),
            chain,
            correction: None,
            power_curve: None,
            baseline: WindChain::fit_plain(&bins, Layout::markov(bins.states().clone()), series),
            trained_on: joint_span(series).unwrap_or(Slot::EVER.start..Slot::EVER.start),
            records: series.iter().map(|series| series.len() as u64).sum(),
        })
    }
}
