//! A turbine's chance of being in a storm stop, by lead.

use serde::{Deserialize, Serialize};

use super::knots::{ByKnot, KNOTS, Knots, SPARSE};

/// The chances at the knots that cover a horizon. They are stored at the sparse knots only, which loses
/// nothing: denser ones come from the weather, and those go straight into their farm's step.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "ByKnot<f32>", into = "ByKnot<f32>")]
pub(crate) struct StormChances {
    knots: &'static Knots,
    chances: Vec<f32>,
}

impl StormChances {
    /// Returns `None` if the chance is negligible at every knot up to `leads`.
    pub(super) fn new(knots: &'static Knots, leads: usize, at_lead: impl Fn(usize) -> f32) -> Option<Self> {
        const NEGLIGIBLE: f32 = 0.005;
        let chances: Vec<_> = knots.covering(leads).iter().map(|lead| at_lead(*lead)).collect();
        chances.iter().any(|chance| *chance > NEGLIGIBLE).then_some(Self { knots, chances })
    }

    pub(super) fn at(&self, lead: usize) -> f32 {
        self.knots.at_lead(lead, |knot| self.at_knot(knot))
    }

    /// Returns the chance at each lead from 1 to `leads`.
    pub(super) fn up_to(&self, leads: usize) -> Vec<f32> {
        self.knots.between(leads, |knot| self.at_knot(knot))
    }

    fn at_knot(&self, knot: usize) -> f32 {
        self.chances.get(knot).copied().unwrap_or(0.0)
    }
}

impl From<ByKnot<f32>> for StormChances {
    fn from(chances: ByKnot<f32>) -> Self {
        Self { knots: &SPARSE, chances: chances.to_vec() }
    }
}

impl From<StormChances> for ByKnot<f32> {
    fn from(chances: StormChances) -> Self {
        KNOTS.map(|lead| chances.at(lead))
    }
}
