//! The quantities that a row measures.
//!
//! Rows carry their values in a [`PerSignal`], so the steps that only pass values on name no signal.
//! A new optional signal is a variant here, and the compiler then points to each `match` that needs it.

use std::fmt;
use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use crate::codec::values::{DecimalMark, RawNumber};
use crate::wind::{Reading, Rejection, Slot, Units, quality};

/// A measured quantity, which has a column of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Signal {
    WindSpeed,
    Power,
    Direction,
}

impl Signal {
    /// These are in the order of the variants.
    pub(super) const ALL: [Self; 3] = [Self::WindSpeed, Self::Power, Self::Direction];

    /// Tells whether a bad value costs its whole row. Any other bad value is only left out.
    pub(super) fn is_required(self) -> bool {
        self == Self::WindSpeed
    }

    pub(super) fn optional() -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().filter(|signal| !signal.is_required())
    }

    /// Tells whether `1.234` could be over a thousand. If it cannot, its mark is a decimal one.
    pub(super) fn can_exceed_thousand(self) -> bool {
        match self {
            Self::WindSpeed | Self::Direction => false,
            Self::Power => true,
        }
    }

    /// Converts `value` from the file's unit, under the rules that also hold for live records.
    #[inline(always)]
    pub(super) fn standardised(self, value: Option<f64>, units: Units) -> Result<Option<f64>, Rejection> {
        match self {
            Self::WindSpeed => quality::wind_speed(value, units.speed),
            Self::Power => quality::power_kw(value, units.power)
                .map_err(|_| Rejection::BadNumber("the power is impossible".into())),
            Self::Direction => quality::wind_direction(value)
                .map_err(|_| Rejection::BadNumber("the wind direction is impossible".into())),
        }
    }

    /// Returns the mean of `values`, of which there is at least one.
    pub(super) fn mean(self, values: &[f64]) -> f64 {
        match self {
            Self::WindSpeed | Self::Power => values.iter().sum::<f64>() / values.len() as f64,
            // The mean of 350° and 10° is north.
            Self::Direction => {
                let east: f64 = values.iter().map(|degrees| degrees.to_radians().sin()).sum();
                let north: f64 = values.iter().map(|degrees| degrees.to_radians().cos()).sum();
                east.atan2(north).to_degrees().rem_euclid(360.0)
            }
        }
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::WindSpeed => "wind speed",
            Self::Power => "power",
            Self::Direction => "wind direction",
        })
    }
}

/// One `T` for each signal.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct PerSignal<T>([T; Signal::ALL.len()]);

impl<T> PerSignal<T> {
    pub(super) fn from_fn(item: impl FnMut(Signal) -> T) -> Self {
        Self(Signal::ALL.map(item))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Signal, &T)> {
        Signal::ALL.into_iter().zip(&self.0)
    }
}

impl<T> Index<Signal> for PerSignal<T> {
    type Output = T;

    fn index(&self, signal: Signal) -> &T {
        &self.0[signal as usize]
    }
}

impl<T> IndexMut<Signal> for PerSignal<T> {
    fn index_mut(&mut self, signal: Signal) -> &mut T {
        &mut self.0[signal as usize]
    }
}

impl PerSignal<Option<RawNumber>> {
    /// Returns the values in the units of the file, given each signal's decimal mark.
    pub(super) fn written(&self, marks: &PerSignal<Option<DecimalMark>>) -> Values {
        PerSignal::from_fn(|signal| self[signal].map(|number| number.value_with(marks[signal])))
    }
}

/// A row's values, where `None` is a missing value.
pub(super) type Values = PerSignal<Option<f64>>;

impl Values {
    pub(super) fn of(reading: &Reading) -> Self {
        Self::from_fn(|signal| match signal {
            Signal::WindSpeed => reading.wind_speed,
            Signal::Power => reading.power_kw,
            Signal::Direction => reading.wind_direction,
        })
    }

    pub(super) fn into_reading(self, slot: Slot) -> Reading {
        Reading {
            slot,
            wind_speed: self[Signal::WindSpeed],
            power_kw: self[Signal::Power],
            wind_direction: self[Signal::Direction],
        }
    }
}
