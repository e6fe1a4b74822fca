//! The kinds of model, as the registry and the refit see them. A further kind is a further file here.

mod energy;
mod energy_settings;
mod kind;
mod wind;

pub(super) use energy::{EnergyKind, LabelledEnergyModel};
pub(super) use kind::{ModelKind, Suitability};
pub(super) use wind::WindKind;
