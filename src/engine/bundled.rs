//! The real wind inside the binary: four turbines of La Haute Borne in 2014. See `data/README.md`.

use std::collections::BTreeMap;

use anyhow::{Context, Result};

use crate::forecast::{FittedModel, ModelSpec, Track};
use crate::import;
use crate::model::WindChain;
use crate::wind::{Limits, Reading, Record, Series, TurbineId};

const LA_HAUTE_BORNE: &[u8] = include_bytes!("../../data/la-haute-borne-2014.parquet");

/// Sorted by turbine and time.
pub(crate) fn bundled_records() -> Result<Vec<Record>> {
    import::read_parquet(LA_HAUTE_BORNE).context("cannot read the bundled data")
}

fn by_turbine() -> Result<impl Iterator<Item = (TurbineId, Series)>> {
    let mut by_turbine: BTreeMap<TurbineId, Vec<Reading>> = BTreeMap::new();
    bundled_records()?
        .into_iter()
        .for_each(|record| by_turbine.entry(record.turbine).or_default().push(record.reading));
    Ok(by_turbine.into_iter().map(|(turbine, readings)| (turbine, Series::screened(&readings))))
}

pub(crate) fn bundled_series() -> Result<Vec<Series>> {
    Ok(by_turbine()?.map(|(_, series)| series).collect())
}

/// The farm that the general energy model is fitted to, and that fills up a short history.
pub(crate) fn general_tracks() -> Result<Vec<Track>> {
    let limits = Limits::new(3.0, 22.0, 25.0)?;
    Ok(by_turbine()?.map(|(turbine, series)| Track::new(turbine, series, limits, None)).collect())
}

/// The model for a turbine with no other. It is only the chain: a power curve and a daily cycle
/// belong to their own site.
pub(crate) fn general_model(spec: &ModelSpec) -> Result<FittedModel> {
    let series = bundled_series()?;
    let spec = ModelSpec { calibrate: false, ..spec.clone() };
    Ok(FittedModel::of_chain(&spec, WindChain::fit(&spec.chain, &series)?, &series)?)
}
