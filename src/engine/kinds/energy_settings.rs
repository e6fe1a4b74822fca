//! The fingerprint of the settings that a farm's energy model is fitted under.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::forecast::{Fleet, Profile};
use crate::wind::{FarmId, Limits, PowerCurve};

/// What the settings say of one of a farm's turbines.
#[derive(PartialEq, Serialize)]
struct TurbineSettings<'a> {
    limits: Limits,
    power_curve: Option<&'a PowerCurve>,
}

/// Returns a hash of which turbines belong to `farm`, and of their limits and power curves.
///
/// Ledgers keep it, so a change in how it is computed would replace every energy model.
pub(super) fn energy_settings(fleet: &Fleet, farm: &FarmId) -> String {
    let roster = fleet.roster(farm);
    // Any entry can take a turbine out of the farm that unlisted turbines belong to.
    let entries: Vec<_> =
        if roster.is_open { fleet.listed().collect() } else { roster.listed.keys().collect() };

    let unlisted = settings_within(farm, fleet.default_profile());
    let mut exceptions = BTreeMap::new();
    for turbine in entries {
        let listed = settings_within(farm, fleet.profile(turbine.as_str()));
        if listed != unlisted {
            exceptions.insert(turbine.as_str(), listed);
        }
    }
    // Writing to a vector cannot fail.
    let bytes = postcard::to_stdvec(&(unlisted, exceptions)).unwrap_or_default();
    format!("{:016x}", twox_hash::XxHash3_64::oneshot(&bytes))
}

/// Returns `None` for a turbine outside `farm`.
fn settings_within<'a>(farm: &FarmId, profile: &'a Profile) -> Option<TurbineSettings<'a>> {
    if profile.farm.as_ref() != Some(farm) {
        return None;
    }
    Some(TurbineSettings { limits: profile.limits(), power_curve: profile.power_curve.as_ref() })
}
