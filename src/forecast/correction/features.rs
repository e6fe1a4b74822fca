//! The network's inputs. Fitting and serving both take them from a turbine's state.

use std::f32::consts::TAU;

use wide::f32x4;

use super::anchors::Margins;
use crate::forecast::{CompiledModel, TurbineState};
use crate::wind::{STEPS_PER_DAY, Speed};

pub(super) const COUNT: usize = 30;

pub(super) type Features = [f32; COUNT];

/// The weight of the newest value in each moving average: half-lives of 2, 6, 24 and 96 steps.
const NEWEST_WEIGHTS: [f32; 4] = [0.2929, 0.1091, 0.0285, 0.0072];
const SHORT_RANGE_STEPS: usize = 12;

/// The features that change only from day to day. A history holds few independent values of them.
pub(super) const SLOW: [usize; 4] = [10, 13, 14, 23];
/// The features before this one describe the present speed, and the rest its past and the time.
pub(super) const FIRST_OF_PAST: usize = 6;

pub(super) fn of(state: &TurbineState, model: &CompiledModel) -> Features {
    let (process, speed, limits) = (state.process(), state.speed(), model.bins().limits());
    let (states, now) = (model.bins().states(), speed.root());
    let up = states.is_up(process.state());
    let margin = Margins::new(speed, up, limits).nearest();
    let past = Past::of(state, now);
    let [fast, hour, hours, day] = past.level.map(|level| level - now);
    let [rough_fast, rough_hour, rough_hours, rough_day] = past.roughness.map(|change| (change + 0.02).ln());
    let (sin, cos) = (state.slot().step_of_day() as f32 * TAU / STEPS_PER_DAY as f32).sin_cos();
    // 1 at the December solstice and -1 at that of June. It sets the strength of the daily cycle.
    let season = ((state.slot().day() as f32 + 10.5) * TAU / 365.2422).cos();
    let squash = |x: f32| x / (1.0 + x * x).sqrt();
    [
        1.0,
        now,
        squash(4.0 * margin),
        f32::from(up),
        (limits.cut_in().root() - now).max(0.0),
        (now - limits.cut_out().root() + 0.9).max(0.0),
        past.previous - now,
        fast,
        hour,
        hours,
        day,
        rough_fast,
        rough_hour,
        rough_hours,
        rough_day,
        sin,
        cos,
        2.0 * sin * cos,
        cos * cos - sin * sin,
        past.lowest - now,
        past.highest - now,
        fast.abs(),
        hours.abs(),
        (past.drift + 0.02).ln(),
        squash(3.0 * (margin + hour)),
        (process.index() - states.value(process.state())) as f32 / now,
        (process.backward() as f32).ln_1p(),
        (rough_hour - rough_day) * fast,
        season * sin,
        season * cos,
    ]
}

/// The last day, summed up. All is in roots of the speed.
struct Past {
    previous: f32,
    level: [f32; 4],
    /// Moving averages of the size of one step's change.
    roughness: [f32; 4],
    /// How far the fast average has lately been from the slower one.
    drift: f32,
    lowest: f32,
    highest: f32,
}

impl Past {
    fn of(state: &TurbineState, now: f32) -> Self {
        // What is assumed of a turbine's variability before its second reading, and fades after it.
        const FIRST_ROUGHNESS: f32 = 0.08;
        let (newest, mut level, mut weight) = (f32x4::from(NEWEST_WEIGHTS), f32x4::ZERO, f32x4::ZERO);
        let (mut roughness, mut rough_weight, mut mean) = (newest * FIRST_ROUGHNESS, newest, [0.0_f32; 4]);
        let (mut previous, mut before_previous, mut drift) = (None, None, FIRST_ROUGHNESS);
        let blend = |average: &mut f32x4, value: f32| *average = *average * (1.0 - newest) + newest * value;
        for root in state.recent().iter().map(|speed| speed.map(Speed::root)) {
            if let Some(root) = root {
                blend(&mut level, root);
                blend(&mut weight, 1.0);
                mean = (level / weight).to_array();
                drift = 0.98 * drift + 0.02 * (mean[0] - mean[1]).abs();
                if let Some(previous) = previous {
                    blend(&mut roughness, f32::abs(root - previous));
                    blend(&mut rough_weight, 1.0);
                }
            }
            before_previous = std::mem::replace(&mut previous, root);
        }
        let lately = || state.recent().iter().rev().take(SHORT_RANGE_STEPS).flatten();
        Self {
            previous: before_previous.unwrap_or(now),
            level: mean,
            roughness: (roughness / rough_weight).to_array(),
            drift,
            lowest: lately().min().map_or(now, Speed::root),
            highest: lately().max().map_or(now, Speed::root),
        }
    }
}
