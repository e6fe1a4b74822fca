//! All that is remembered of one turbine.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::recent::RecentWind;
use super::{CompiledModel, Flag};
use crate::model::IndexProcess;
use crate::wind::{FrozenWatch, Reading, STEPS_PER_DAY, Slot, Speed};

/// How much history rebuilds a state: enough for `m + 1` sojourns of any real wind.
pub(crate) const WARM_UP_STEPS: i32 = 14 * STEPS_PER_DAY;

/// A gap this long may be a wrong stamp, which would make every later record seem late.
const LEAP_STEPS: usize = 27 * STEPS_PER_DAY as usize;

/// Why a well-formed record changes no state and gets no forecast.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Skipped {
    MissingSpeed,
    /// Its interval is the latest one seen: a repeat or a correction.
    Repeated,
    Late,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct TurbineState {
    slot: Slot,
    recent: RecentWind,
    sensor: FrozenWatch,
    process: IndexProcess,
    /// Names the states and memory that `process` is in.
    process_key: u64,
    began_after_gap: bool,
    /// The state before a leap in time that no second record has borne out yet.
    before_leap: Option<Box<Self>>,
}

impl TurbineState {
    /// Moves `state` on to `reading`. A turbine without a state starts here.
    pub(crate) fn observe<'a>(
        state: &'a mut Option<Self>,
        reading: &Reading,
        model: &CompiledModel,
    ) -> Result<&'a Self, Skipped> {
        let speed = reading.speed().ok_or(Skipped::MissingSpeed)?;
        // A record that carries on from before a leap shows that the leap was a wrong stamp.
        let carries_on = |before: &mut Box<Self>| (1..=STEPS_PER_DAY).contains(&(reading.slot - before.slot));
        if let Some(before) = state.as_mut().and_then(|state| state.before_leap.take_if(carries_on)) {
            *state = Some(*before);
        }
        match state {
            None => Ok(state.insert(Self::first(reading.slot, speed, model))),
            Some(state) if reading.slot == state.slot => Err(Skipped::Repeated),
            Some(state) if reading.slot < state.slot => Err(Skipped::Late),
            Some(state) => {
                state.advance(reading.slot, speed, model);
                Ok(state)
            }
        }
    }

    /// The state after `readings`, which are in time order.
    pub(crate) fn after(readings: &[Reading], model: &CompiledModel) -> Option<Self> {
        let mut state = None;
        for reading in readings {
            Self::observe(&mut state, reading, model).ok();
        }
        state
    }

    pub(super) fn first(slot: Slot, speed: Speed, model: &CompiledModel) -> Self {
        let mut state = Self {
            slot,
            recent: RecentWind::default(),
            sensor: FrozenWatch::default(),
            process: IndexProcess::start(model.layout(), model.bins().state_of(speed, None)),
            process_key: model.process_key(),
            began_after_gap: false,
            before_leap: None,
        };
        state.recent.push(0, speed);
        state.sensor.observe(speed);
        state
    }

    pub(super) fn advance(&mut self, slot: Slot, speed: Speed, model: &CompiledModel) {
        let missing = (slot - self.slot - 1) as usize;
        self.before_leap = None;
        if missing >= RecentWind::STEPS {
            let before = std::mem::replace(self, Self::first(slot, speed, model));
            // After the warm-up's length, a state rebuilt from the history would not see the gap either.
            self.began_after_gap = missing < WARM_UP_STEPS as usize;
            self.before_leap = (missing >= LEAP_STEPS).then(|| Box::new(before));
            return;
        }
        if !self.is_in_states_of(model) {
            self.restate_process(model, speed);
        }
        self.advance_process(missing > 0, speed, model);
        self.recent.push(missing, speed);
        self.sensor.observe(speed);
        self.slot = slot;
    }

    /// A gap censors the sojourn that it cuts, and the process starts again. A storm stop holds.
    fn advance_process(&mut self, after_gap: bool, speed: Speed, model: &CompiledModel) {
        let state = model.bins().state_of(speed, Some(self.process.state()));
        if after_gap {
            self.process = IndexProcess::start(model.layout(), state);
            self.began_after_gap = true;
        } else {
            self.process.advance(model.layout(), state);
        }
    }

    /// Runs the recent speeds through the states of a new model.
    fn restate_process(&mut self, model: &CompiledModel, next: Speed) {
        let speeds: Vec<_> = self.recent.iter().skip_while(Option::is_none).collect();
        let first = speeds.first().copied().flatten().unwrap_or(next);
        self.process = IndexProcess::start(model.layout(), model.bins().state_of(first, None));
        self.process_key = model.process_key();
        self.began_after_gap = false;
        for pair in speeds.windows(2) {
            if let Some(speed) = pair[1] {
                self.advance_process(pair[0].is_none(), speed, model);
            }
        }
    }

    /// The latest interval seen.
    pub(crate) fn slot(&self) -> Slot {
        self.slot
    }

    /// Its latest reading, but for the power, which is not kept.
    pub(crate) fn reading(&self) -> Reading {
        Reading { slot: self.slot, wind_speed: Some(self.speed().mps()), power_kw: None }
    }

    /// The same state in the states of `model`, which may be newer than its latest record.
    pub(crate) fn under(&self, model: &CompiledModel) -> Cow<'_, Self> {
        let mut state = Cow::Borrowed(self);
        if !self.is_in_states_of(model) {
            state.to_mut().restate_process(model, self.speed());
        }
        state
    }

    fn is_in_states_of(&self, model: &CompiledModel) -> bool {
        self.process_key == model.process_key() && self.process.fits(model.layout())
    }

    /// Whether its latest stamp may be a wrong one.
    pub(crate) fn has_just_leapt(&self) -> bool {
        self.before_leap.is_some()
    }

    pub(super) fn speed(&self) -> Speed {
        self.recent.latest().unwrap_or(Speed::CALM)
    }

    pub(crate) fn recent(&self) -> &RecentWind {
        &self.recent
    }

    pub(super) fn process(&self) -> &IndexProcess {
        &self.process
    }

    pub(super) fn flags(&self, model: &CompiledModel) -> Vec<Flag> {
        let short = !self.process.has_full_history(model.layout());
        let raised = [
            (Flag::ShortHistory, short),
            (Flag::Gap, short && self.began_after_gap),
            (Flag::FrozenSensor, self.sensor.is_frozen()),
        ];
        raised.into_iter().filter_map(|(flag, is_raised)| is_raised.then_some(flag)).collect()
    }
}
