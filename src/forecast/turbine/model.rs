//! A model of the wind, as it is fitted and stored.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::correction::Correction;
use crate::forecast::boundary::Fitted;
use crate::forecast::inputs::WindHistory;
use crate::forecast::part::Part;
use crate::forecast::refinement::{Refinements, SpeedResiduals};
use crate::forecast::spec::ModelSpec;
use crate::model::WindChain;
use crate::wind::{PowerCurve, Slot};

/// A model of one turbine's wind, or of a farm's. It predicts once it is compiled for a horizon.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct WindModel {
    pub spec: ModelSpec,
    /// The kernel, with the speeds that its states stand for. It is never shared.
    pub chain: WindChain,
    pub correction: Option<Correction>,
    pub power_curve: Option<Part<PowerCurve>>,
    /// A Markov chain on the same data, which live forecasts are scored against.
    pub baseline: WindChain,
    pub trained_on: Range<Slot>,
    pub records: u64,
    /// These are stored in an extension, which a release without them skips.
    #[serde(skip)]
    pub refinements: Refinements<SpeedResiduals>,
}

impl Fitted for WindModel {
    type History = WindHistory;

    fn trained_on(&self) -> &Range<Slot> {
        &self.trained_on
    }

    fn records(&self) -> u64 {
        self.records
    }

    fn uses_weather(&self) -> bool {
        self.refinements.uses_weather()
    }
}
