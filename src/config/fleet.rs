//! From the `model`, `turbine_defaults` and `turbines` sections to each turbine's profile.

use std::collections::HashMap;
use std::sync::Arc;

use super::sections::{Model, Turbine};
use super::{InvalidSettings, invalid};
use crate::forecast::{Fleet, ModelSpec, Profile};
use crate::model::{ChainSpec, SpeedBins};
use crate::wind::{Limits, PowerCurve, Speed};

const CUT_IN: f64 = 3.0;
const RESTART: f64 = 22.0;
const CUT_OUT: f64 = 25.0;
const MEMORY: usize = 3;

pub(super) fn validated(
    model: &Model,
    defaults: &Turbine,
    turbines: &[Turbine],
) -> Result<Fleet, InvalidSettings> {
    if defaults.id.is_some() {
        return Err(invalid("turbine_defaults.id", "an id belongs in a [[turbines]] entry"));
    }
    let mut specs = HashMap::new();
    let mut profile = |place: &str, turbine: &Turbine| {
        let limits = limits(defaults, turbine).map_err(|problem| invalid(place, problem))?;
        let spec = match specs.get(&limits) {
            Some(spec) => Arc::clone(spec),
            None => Arc::clone(specs.entry(limits).or_insert(Arc::new(spec(model, limits)?))),
        };
        let points = turbine.power_curve.as_deref().or(defaults.power_curve.as_deref());
        let power_curve = points.map(power_curve).transpose();
        Ok(Arc::new(Profile {
            spec,
            farm: turbine.farm.clone().or_else(|| defaults.farm.clone()),
            power_curve: power_curve.map_err(|problem| invalid(format!("{place}.power_curve"), problem))?,
        }))
    };
    let default = profile("turbine_defaults", defaults)?;
    let mut named = HashMap::new();
    for (n, turbine) in turbines.iter().enumerate() {
        let place = format!("turbines[{n}]");
        let id = turbine.id.clone().ok_or_else(|| invalid(&place, "the entry needs an id"))?;
        if named.insert(id.clone(), profile(&place, turbine)?).is_some() {
            return Err(invalid(place, format!("turbine {:?} has an earlier entry", id.as_str())));
        }
    }
    Ok(Fleet::new(default, named, model.per_turbine))
}

fn limits(defaults: &Turbine, turbine: &Turbine) -> Result<Limits, crate::wind::InvalidLimits> {
    let cut_out = turbine.cut_out.or(defaults.cut_out).unwrap_or(CUT_OUT);
    // A restart speed that was only inherited gives way to a lower cut-out.
    let restart = turbine.restart.unwrap_or_else(|| defaults.restart.unwrap_or(RESTART).min(cut_out));
    Limits::new(turbine.cut_in.or(defaults.cut_in).unwrap_or(CUT_IN), restart, cut_out)
}

fn spec(model: &Model, limits: Limits) -> Result<ModelSpec, InvalidSettings> {
    let bad_edges = |problem: &dyn ToString| invalid("model.state_edges", problem.to_string());
    let bins = match &model.state_edges {
        None => SpeedBins::for_limits(limits),
        Some(edges) => {
            let edges: Option<Vec<Speed>> = edges.iter().map(|mps| Speed::from_mps(*mps)).collect();
            let edges = edges.filter(|edges| edges.is_sorted_by(|a, b| a < b));
            SpeedBins::with_edges(
                limits,
                &edges.ok_or_else(|| bad_edges(&"must be rising speeds from 0 to 65 m/s"))?,
            )
        }
    };
    let chain = ChainSpec {
        bins: bins.map_err(|problem| bad_edges(&problem))?,
        memory: model.memory.unwrap_or(MEMORY),
    };
    chain.process_layout().map_err(|problem| invalid("model.memory", problem))?;
    Ok(ModelSpec { chain, calibrate: model.calibrate })
}

fn power_curve(points: &[Vec<f64>]) -> Result<PowerCurve, String> {
    let pairs: Result<Vec<[f64; 2]>, _> = points.iter().map(|point| point.as_slice().try_into()).collect();
    let pairs = pairs.map_err(|_| "each point must be a pair of m/s and kW, such as [13, 2000]")?;
    PowerCurve::new(&pairs).map_err(|problem| problem.to_string())
}
