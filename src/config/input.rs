use std::time::Duration;

use super::{InvalidSettings, invalid, positive, sections};
use crate::codec::messages::Mapping;
use crate::wind::Units;

#[derive(Debug, Clone)]
pub(crate) struct InputSettings {
    pub mapping: Mapping,
    pub check_keys: bool,
    pub stale_after: Duration,
    /// For each process.
    pub max_turbines: usize,
}

impl InputSettings {
    pub(super) fn validated(given: &sections::Input) -> Result<Self, InvalidSettings> {
        let path = |key: &str, path: &str| match path.strip_prefix("$.").unwrap_or(path) {
            path if path.is_empty() || path.starts_with('/') => {
                Err(invalid(key, "must be a field's name, or a path with dots such as data.wind.mean"))
            }
            path => Ok(path.to_owned()),
        };
        if given.max_turbines == 0 {
            return Err(invalid("input.max_turbines", "must be at least 1"));
        }
        Ok(Self {
            mapping: Mapping {
                turbine_field: path("input.turbine_field", &given.turbine_field)?,
                turbine_from_key: given.turbine_from_key,
                time_field: path("input.time_field", &given.time_field)?,
                speed_field: path("input.speed_field", &given.speed_field)?,
                power_field: path("input.power_field", &given.power_field)?,
                units: Units { speed: given.speed_unit, power: given.power_unit },
                time_format: given.time_format.clone(),
                zone: given.time_zone,
                stamp: given.stamp,
            },
            check_keys: given.check_keys,
            stale_after: positive("input.stale_after", given.stale_after)?,
            max_turbines: given.max_turbines,
        })
    }
}
