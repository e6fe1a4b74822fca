//! The real wind inside the binary: four turbines of La Haute Borne in 2014. See `data/README.md`.

use std::collections::BTreeMap;

use anyhow::{Context, Result};

use crate::forecast::{FittedModel, ModelSpec};
use crate::formats::files;
use crate::model::WindChain;
use crate::wind::{Reading, Record, Series, TurbineId};

const LA_HAUTE_BORNE: &[u8] = include_bytes!("../../data/la-haute-borne-2014.parquet");

/// Sorted by turbine and time.
pub(crate) fn bundled_records() -> Result<Vec<Record>> {
    files::read_parquet(LA_HAUTE_BORNE).context("cannot read the bundled data")
}

pub(crate) fn bundled_series() -> Result<Vec<Series>> {
    let mut by_turbine: BTreeMap<TurbineId, Vec<Reading>> = BTreeMap::new();
    bundled_records()?
        .into_iter()
        .for_each(|record| by_turbine.entry(record.turbine).or_default().push(record.reading));
    Ok(by_turbine.values().map(|readings| Series::screened(readings)).collect())
}

/// The model for a turbine with no other. It is only the chain: a power curve and a daily cycle
/// belong to their own site.
pub(crate) fn general_model(spec: &ModelSpec) -> Result<FittedModel> {
    let series = bundled_series()?;
    let spec = ModelSpec { calibrate: false, ..spec.clone() };
    Ok(FittedModel::of_chain(&spec, WindChain::fit(&spec.chain, &series)?, &series)?)
}
