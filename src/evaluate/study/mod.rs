//! The paper's offline study of one turbine's wind: how well the model reproduces it, what the site
//! is worth, and when to plan maintenance. Its fields are the JSON of `windspell report`.

mod cells;
mod coverage;
mod four_models;
mod likeness;
mod maintenance;
mod site;
mod trajectories;

#[cfg(test)]
mod tests;

use serde::Serialize;

pub(crate) use coverage::Coverage;
pub(crate) use four_models::{FourModels, ModelErrors};
pub(crate) use likeness::Likeness;
pub(crate) use maintenance::{Job, Maintenance, StartTimes};
pub(crate) use site::{Estimate, Site, SiteFigures};
pub(crate) use trajectories::{CellCurves, Trajectories};

use crate::forecast::{Profile, baseline_bins};
use crate::model::{InvalidModel, Layout, SpeedBins, WindChain};
use crate::wind::{PowerCurve, STEPS_PER_DAY, Series, TurbineId, Zone};

const MIN_RECORDS: usize = 2 * STEPS_PER_DAY as usize;
/// With more states than this the cells are too thin to compare, and 1 m/s states stand in.
const MAX_STATES: usize = 24;
const AGES: usize = 12;
const SECOND_ORDER_DURATIONS: usize = 3;
const SECOND_ORDER_AGES: usize = 6;

#[derive(Debug, thiserror::Error)]
pub(crate) enum StudyError {
    #[error(
        "a report needs at least {MIN_RECORDS} usable records, and there are {0} that are neither missing nor from a frozen sensor"
    )]
    TooShort(usize),
    #[error(transparent)]
    Model(#[from] InvalidModel),
}

pub(crate) struct StudyOptions {
    pub trajectories: u64,
    pub seed: u64,
    /// For months and hours of the day.
    pub zone: Zone,
    pub job: Job,
}

#[derive(Debug, Serialize)]
pub(crate) struct Study {
    pub schema_version: u32,
    pub turbine_id: TurbineId,
    pub time_zone: String,
    pub setup: Setup,
    pub coverage: Coverage,
    pub likeness: Likeness,
    pub measures: Trajectories,
    pub four_models: FourModels,
    pub site: Site,
    pub maintenance: Maintenance,
}

#[derive(Debug, Serialize)]
pub(crate) struct Setup {
    pub cut_in: f64,
    pub restart: f64,
    pub cut_out: f64,
    pub state_edges: Vec<f64>,
    pub memory: usize,
    /// `configured`, `learned` or `none`.
    pub power_curve: &'static str,
    pub rated_kw: Option<f32>,
    pub seed: u64,
}

/// The four chains that the paper compares, on the same states.
struct Layouts {
    bins: SpeedBins,
    markov: Layout,
    semi_markov: Layout,
    second_order: Layout,
    indexed: Layout,
}

impl Layouts {
    fn new(profile: &Profile) -> Result<Self, InvalidModel> {
        let spec = &profile.spec.chain;
        let is_usable =
            spec.bins.states().count() <= MAX_STATES && spec.bins != SpeedBins::for_limits(profile.limits())?;
        let bins = if is_usable { spec.bins.clone() } else { baseline_bins(profile.limits())? };
        let states = || bins.states().clone();
        // As in the paper, the index is rounded to a whole number.
        let highest = bins
            .states()
            .iter()
            .filter(|state| bins.states().is_up(*state))
            .map(|state| bins.states().value(state));
        let index_edges: Vec<_> =
            (1..highest.fold(2.0, f64::max).min(13.0) as u32).map(|n| f64::from(n) + 0.5).collect();
        Ok(Self {
            markov: Layout::markov(states()),
            semi_markov: Layout::semi_markov(states(), AGES)?,
            second_order: Layout::second_order(states(), SECOND_ORDER_DURATIONS, SECOND_ORDER_AGES)?,
            indexed: Layout::indexed(states(), spec.memory, &index_edges, AGES)?,
            bins,
        })
    }

    fn fit(&self, layout: &Layout, series: &Series) -> WindChain {
        WindChain::fit_plain(&self.bins, layout.clone(), std::slice::from_ref(series))
    }
}

impl Study {
    /// `simulated` is called after each trajectory.
    pub(crate) fn of(
        turbine_id: TurbineId,
        series: &Series,
        coverage: Coverage,
        profile: &Profile,
        options: &StudyOptions,
        simulated: &(dyn Fn() + Sync),
    ) -> Result<Self, StudyError> {
        if series.len() < MIN_RECORDS {
            return Err(StudyError::TooShort(series.len()));
        }
        let (layouts, limits) = (Layouts::new(profile)?, profile.limits());
        let indexed = layouts.fit(&layouts.indexed, series);
        let learned = PowerCurve::learn(series.samples().iter());
        let curve = profile.power_curve.as_ref().or(learned.as_ref());
        Ok(Self {
            schema_version: 1,
            turbine_id,
            time_zone: options.zone.to_string(),
            setup: Setup {
                cut_in: limits.cut_in().mps(),
                restart: limits.restart().mps(),
                cut_out: limits.cut_out().mps(),
                state_edges: layouts.bins.edges().iter().map(|edge| edge.mps()).collect(),
                memory: layouts.indexed.memory(),
                power_curve: if profile.power_curve.is_some() {
                    "configured"
                } else {
                    curve.map_or("none", |_| "learned")
                },
                rated_kw: curve.map(PowerCurve::rated_kw),
                seed: options.seed,
            },
            coverage,
            likeness: Likeness::of(series, &layouts, &indexed, options.seed),
            measures: Trajectories::of(series, &indexed, options, simulated),
            four_models: FourModels::of(series, &layouts),
            site: Site::of(series, &indexed, curve, options),
            maintenance: Maintenance::of(series, limits, curve, options),
        })
    }
}

/// The month from 0, and the hour of the day.
fn month_and_hour(slot: crate::wind::Slot, zone: Zone) -> (usize, usize) {
    use chrono::{Datelike, Timelike};
    let local = zone.local(slot.start());
    (local.month0() as usize, local.hour() as usize)
}

fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}
