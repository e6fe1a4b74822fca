//! Every kind of stored value, with its tag, its version and its migrations.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::envelope::Stored;
use crate::forecast::{CorrectionNetwork, EnergyModel, FarmState, Report, TurbineState, WindModel};
use crate::wind::{PowerCurve, TurbineId};

impl Stored for WindModel {
    const NAME: &'static str = "model";
    const TAG: [u8; 3] = *b"WSM";
    const VERSION: u8 = 1;
}

impl Stored for PowerCurve {
    const NAME: &'static str = "power curve";
    const TAG: [u8; 3] = *b"WSP";
    const VERSION: u8 = 1;
}

impl Stored for CorrectionNetwork {
    const NAME: &'static str = "network";
    const TAG: [u8; 3] = *b"WSN";
    const VERSION: u8 = 1;
}

/// A value on the state topic.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedState<'a> {
    pub state: Cow<'a, TurbineState>,
    /// The fewest partitions that the input topic is known to have had.
    pub fewest_partitions: i32,
}

impl Stored for SavedState<'_> {
    const NAME: &'static str = "state";
    const TAG: [u8; 3] = *b"WSS";
    const VERSION: u8 = 1;
}

impl Stored for EnergyModel {
    const NAME: &'static str = "energy model";
    const TAG: [u8; 3] = *b"WSE";
    const VERSION: u8 = 1;
}

impl Stored for FarmState {
    const NAME: &'static str = "farm state";
    const TAG: [u8; 3] = *b"WSF";
    const VERSION: u8 = 1;
}

/// A value on the reports topic: some of one farm's reports, in order for each turbine.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SentReports<'a>(pub Cow<'a, [(TurbineId, Report)]>);

impl Stored for SentReports<'_> {
    const NAME: &'static str = "reports";
    const TAG: [u8; 3] = *b"WSR";
    const VERSION: u8 = 1;
}
