//! What is measured: speeds, times, turbines, and the rules that decide which readings to believe.

mod ids;
mod limits;
mod power_curve;
mod quality;
mod record;
mod series;
mod speed;
mod time;

pub use limits::{InvalidLimits, Limits};
pub use speed::Speed;

pub(crate) use ids::{FarmId, InvalidId, TurbineId};
pub(crate) use limits::Operation;
pub(crate) use power_curve::PowerCurve;
pub(crate) use quality::FrozenWatch;
pub(crate) use record::{Reading, Record, Rejection};
pub(crate) use series::{Sample, Series, joint_span};
pub(crate) use time::{STEP_MINUTES, STEP_SECONDS, STEPS_PER_DAY, STEPS_PER_HOUR, Slot, Stamp};
