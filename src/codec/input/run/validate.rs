//! Gives a run's decoded fields their meaning, or says why they have none.

use chrono::{DateTime, Utc};

use super::raw::{RawRun, RawStep};
use crate::codec::values::{DateOrder, RawDate, RawNumber, RawTime, quoted};
use crate::wind::{FarmId, Rejection, Run, SpeedUnit, WeatherStep, run_quality};

pub(super) fn validate(
    raw: &RawRun,
    is_declared: impl Fn(&FarmId) -> bool,
    now: DateTime<Utc>,
) -> Result<(FarmId, Run), Rejection> {
    let farm = run_quality::site(raw.site.as_deref().unwrap_or_default(), is_declared)?;
    let issued = run_quality::issue_time(time(raw.issued.as_deref(), "the run has no `issued`")?, now)?;
    let source = run_quality::source(raw.source.as_deref().unwrap_or_default())?;
    let height_m = run_quality::height_m(number(raw.height.as_deref())?)?;
    let mut steps = Vec::new();
    for raw_step in &raw.steps {
        steps.extend(step(raw_step, issued)?);
    }
    Ok((farm, run_quality::sized(Run::new(issued, source, height_m, steps))?))
}

/// Returns `None` for a step without a speed.
fn step(raw: &RawStep, issued: DateTime<Utc>) -> Result<Option<WeatherStep>, Rejection> {
    let speed = run_quality::speed(number(raw.speed.as_deref())?, SpeedUnit::default())?;
    let Some(speed) = speed else { return Ok(None) };
    let valid = time(raw.valid.as_deref(), "a step has no `valid`")?;
    let degrees = number(raw.direction.as_deref()).ok().flatten();
    run_quality::step(issued, valid, speed, degrees).map(Some)
}

fn number(text: Option<&str>) -> Result<Option<f64>, Rejection> {
    Ok(text.map(RawNumber::parse).transpose()?.flatten().map(|number| number.value))
}

/// A time without an offset is in UTC.
fn time(text: Option<&str>, if_absent: &str) -> Result<DateTime<Utc>, Rejection> {
    let text = text.ok_or_else(|| Rejection::BadTimestamp(format!("{if_absent} time")))?;
    let is_plain =
        |time: &RawTime| time.clock_millis.is_some() && !matches!(time.date, RawDate::Ambiguous { .. });
    let millis = RawTime::parse(text, None).filter(is_plain).and_then(|time| time.millis(DateOrder::Year));
    millis.and_then(DateTime::from_timestamp_millis).ok_or_else(|| {
        Rejection::BadTimestamp(format!("{} is not a time like 2015-03-01T12:00:00Z", quoted(text)))
    })
}
