//! The JSON messages. `schemas/` is generated from these types.

mod energy;
mod forecast;
mod json;
mod mapping;
mod metrics;
mod record;

#[cfg(test)]
mod schemas;

pub(crate) use energy::write_energy;
pub(crate) use forecast::write_forecast;
pub(crate) use mapping::{Mapping, Received};
pub(crate) use metrics::{Health, LeadFigures, MetricsMessage, ModelFigures, RecordCounts};
pub(crate) use record::write_record;

/// It rises only if a field changes its meaning. New fields may appear at any time.
const SCHEMA_VERSION: u32 = 1;
