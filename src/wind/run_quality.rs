//! The rules that decide which weather runs to believe. Messages, files and fetched runs all pass them.

use chrono::{DateTime, TimeDelta, Utc};

use super::{
    Direction, FarmId, InvalidId, LONGEST_REACH, Rejection, Run, Slot, SourceId, Speed, SpeedUnit,
    WeatherStep, quality,
};

/// A run may start with hours or days that are past. Steps from longer ago betray a wrong issue time.
const LONGEST_LOOK_BACK: TimeDelta = TimeDelta::days(7);
/// This leaves room for a step every 10 minutes, as far back and ahead as a run may reach.
const MAX_STEPS: usize = 4000;
/// Wind from higher up says little about a turbine's.
const MAX_HEIGHT_M: f64 = 1000.0;

/// Returns the declared farm that a run's site names.
pub(crate) fn site(text: &str, is_declared: impl Fn(&FarmId) -> bool) -> Result<FarmId, Rejection> {
    match text.parse() {
        Ok(farm) if is_declared(&farm) => Ok(farm),
        Ok(farm) => Err(Rejection::UnknownFarm(farm)),
        Err(InvalidId::Empty) => Err(Rejection::NoSite),
        Err(problem) => Err(Rejection::BadSite(problem)),
    }
}

/// An empty text is no source.
pub(crate) fn source(text: &str) -> Result<Option<SourceId>, Rejection> {
    match text.parse() {
        Ok(source) => Ok(Some(source)),
        Err(InvalidId::Empty) => Ok(None),
        Err(problem) => Err(Rejection::BadSource(problem)),
    }
}

/// Returns `issued`, unless it is further ahead of `now` than a source's clock may be.
pub(crate) fn issue_time(issued: DateTime<Utc>, now: DateTime<Utc>) -> Result<DateTime<Utc>, Rejection> {
    let slot = Slot::containing(issued);
    if !Slot::EVER.contains(&slot) {
        return Err(Rejection::ImpossibleTime(issued));
    }
    quality::not_in_future(slot, now).map_err(|_| Rejection::IssuedInFuture(issued))?;
    Ok(issued)
}

/// Returns the height in metres, or `None` if it is missing.
pub(crate) fn height_m(value: Option<f64>) -> Result<Option<f32>, Rejection> {
    match value.filter(|metres| !metres.is_nan()) {
        None => Ok(None),
        Some(metres) if (1.0..=MAX_HEIGHT_M).contains(&metres) => Ok(Some(metres as f32)),
        Some(metres) => {
            Err(Rejection::BadHeight(format!("the height {metres:?} is not from 1 to {MAX_HEIGHT_M} m")))
        }
    }
}

/// Returns a step's speed, or `None` if it is missing. Such a step is left out, and the run is still good.
pub(crate) fn speed(value: Option<f64>, unit: SpeedUnit) -> Result<Option<Speed>, Rejection> {
    Ok(quality::wind_speed(value, unit)?.map(Speed::clamped))
}

/// Makes a step of the run that was `issued` then. An impossible direction is only taken as missing.
pub(crate) fn step(
    issued: DateTime<Utc>,
    valid: DateTime<Utc>,
    speed: Speed,
    degrees: Option<f64>,
) -> Result<WeatherStep, Rejection> {
    let out_of_reach = |limit: TimeDelta, side: &str| {
        let days = limit.num_days();
        Rejection::OutOfReach(format!(
            "the step for {valid} is over {days} days {side} its issue at {issued}"
        ))
    };
    if valid - issued > LONGEST_REACH {
        return Err(out_of_reach(LONGEST_REACH, "after"));
    }
    if issued - valid > LONGEST_LOOK_BACK {
        return Err(out_of_reach(LONGEST_LOOK_BACK, "before"));
    }
    Ok(WeatherStep { valid, speed, direction: degrees.and_then(Direction::from_degrees) })
}

/// Returns `run`, unless it has no steps or too many.
pub(crate) fn sized(run: Run) -> Result<Run, Rejection> {
    match run.steps().len() {
        0 => Err(Rejection::NoSteps),
        1..=MAX_STEPS => Ok(run),
        count => Err(Rejection::TooLarge(format!("the run has {count} steps, and the limit is {MAX_STEPS}"))),
    }
}
