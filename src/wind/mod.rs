//! What is measured: speeds, times, turbines, and the rules that decide which readings to believe.

mod ids;
mod limits;
mod power_curve;
pub(crate) mod quality;
mod record;
mod series;
mod speed;
mod time;
mod units;
mod zone;

pub use limits::{InvalidLimits, Limits};
pub use speed::Speed;

pub(crate) use ids::{FarmId, InvalidId, TurbineId};
pub(crate) use limits::Operation;
pub(crate) use power_curve::PowerCurve;
pub(crate) use quality::FrozenWatch;
pub(crate) use record::{Reading, Record, Rejection};
pub(crate) use series::{Sample, Series, joint_span};
pub(crate) use time::{
    JITTER_MILLIS, STEP_MILLIS, STEP_MINUTES, STEP_SECONDS, STEPS_PER_DAY, STEPS_PER_HOUR, Slot, Stamp,
};
pub(crate) use units::{PowerUnit, SpeedUnit, Units};
pub(crate) use zone::{Zone, offset_seconds};
