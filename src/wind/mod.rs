//! What is measured: speeds, times, turbines, and the rules that decide which readings to believe.

#[cfg(feature = "program")]
mod ids;
mod limits;
#[cfg(feature = "program")]
mod power_curve;
#[cfg(feature = "program")]
pub(crate) mod quality;
#[cfg(feature = "program")]
mod record;
#[cfg(feature = "program")]
mod series;
mod speed;
#[cfg(feature = "program")]
mod time;
#[cfg(feature = "program")]
mod units;
#[cfg(feature = "program")]
mod zone;

pub use limits::{InvalidLimits, Limits};
pub use speed::Speed;

#[cfg(feature = "program")]
pub(crate) use ids::{FarmId, InvalidId, TurbineId};
pub(crate) use limits::Operation;
#[cfg(feature = "program")]
pub(crate) use power_curve::PowerCurve;
#[cfg(feature = "program")]
pub(crate) use quality::FrozenWatch;
#[cfg(feature = "program")]
pub(crate) use record::{Reading, Record, Rejection};
#[cfg(feature = "program")]
pub(crate) use series::{Sample, Series, joint_span};
#[cfg(feature = "program")]
pub(crate) use time::{
    JITTER_MILLIS, STEP_MILLIS, STEP_MINUTES, STEP_SECONDS, STEPS_PER_DAY, STEPS_PER_HOUR, Slot, Stamp,
};
#[cfg(feature = "program")]
pub(crate) use units::{PowerUnit, SpeedUnit, Units};
#[cfg(feature = "program")]
pub(crate) use zone::{Zone, offset_seconds};
