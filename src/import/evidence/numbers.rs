//! The decimal mark, and whether values can be in the units that are taken when none is stated.

use crate::codec::values::{DecimalMark, RawNumber};
use crate::wind::Speed;

/// Fewer rows than this prove nothing about a unit.
const ENOUGH_ROWS: u64 = 12;
/// In this wind, in m/s, a running turbine is well above these kW, and below as many MW.
const GOOD_WIND: f64 = 6.0;
const SMALL_POWER: f64 = 25.0;
const RUNNING_MEGAWATTS: f64 = 0.1;
const TOO_MANY_KILOWATTS: f64 = 100_000.0;

#[derive(Default)]
pub(in crate::import) struct NumberEvidence {
    speed_marks: Marks,
    power_marks: Marks,
    /// The first line whose power is like `1.234`, with each mark.
    open_power: [Option<u64>; 2],
    speeds: u64,
    too_fast: u64,
    powers: u64,
    too_strong: u64,
    like_megawatts: u64,
    like_kilowatts: u64,
}

/// Whether each mark was seen as the decimal one.
#[derive(Default, Clone, Copy)]
struct Marks([bool; 2]);

impl Marks {
    fn only(self) -> Option<DecimalMark> {
        match self.0 {
            [true, false] => Some(DecimalMark::Point),
            [false, true] => Some(DecimalMark::Comma),
            _ => None,
        }
    }
}

impl NumberEvidence {
    pub(in crate::import) fn observe(
        &mut self,
        line: u64,
        speed: Option<RawNumber>,
        power: Option<RawNumber>,
    ) {
        // No wind blows at a thousand, so only a marker of nines can have its thousands marked.
        if let Some(RawNumber { mark: Some(mark), value, .. }) = speed {
            self.speed_marks.0[mark as usize] |= value.abs() != 9.999 && value.abs() != 99.999;
        }
        match power {
            Some(RawNumber { mark: Some(mark), may_be_thousands: true, .. }) => {
                self.open_power[mark as usize].get_or_insert(line);
            }
            Some(RawNumber { mark: Some(mark), .. }) => self.power_marks.0[mark as usize] = true,
            _ => {}
        }
        let speed = speed.map(|speed| speed.value).filter(|speed| (0.0..900.0).contains(speed));
        self.speeds += u64::from(speed.is_some());
        self.too_fast += u64::from(speed.is_some_and(|speed| Speed::from_mps(speed).is_none()));
        if let Some(power) = power.map(|power| power.value).filter(|power| *power > 0.0) {
            self.powers += 1;
            self.too_strong += u64::from(power > TOO_MANY_KILOWATTS);
            self.like_kilowatts += u64::from(power > SMALL_POWER && power != 9999.0);
            self.like_megawatts +=
                u64::from(power > RUNNING_MEGAWATTS && speed.is_some_and(|speed| speed > GOOD_WIND));
        }
    }

    /// For the speed and for the power. `usual` is the format's.
    pub(in crate::import) fn marks(
        &self,
        usual: Option<DecimalMark>,
    ) -> Result<[Option<DecimalMark>; 2], String> {
        let is_mixed = self.power_marks.0 == [true; 2];
        let power = self.power_marks.only().or(self.speed_marks.only().or(usual).filter(|_| !is_mixed));
        match self.open_power.iter().flatten().min() {
            Some(line) if power.is_none() => Err(format!(
                "nothing shows whether the power in line {line} has three decimals or is in thousands; \
                 give --decimal point or comma"
            )),
            _ => Ok([self.speed_marks.only(), power]),
        }
    }

    pub(in crate::import) fn check_metres_a_second(&self) -> Result<(), String> {
        if self.too_fast >= ENOUGH_ROWS && self.too_fast > self.speeds / 20 {
            return Err(format!("{} of its speeds are impossible in m/s; give --speed-unit", self.too_fast));
        }
        Ok(())
    }

    pub(in crate::import) fn check_kilowatts(&self, mark: Option<DecimalMark>) -> Result<(), String> {
        let has_thousands = mark.is_some_and(|mark| self.open_power[1 - mark as usize].is_some());
        let size = if self.too_strong > self.powers / 4 {
            "large"
        } else if self.like_megawatts >= ENOUGH_ROWS && self.like_kilowatts == 0 && !has_thousands {
            "small"
        } else {
            return Ok(());
        };
        Err(format!(
            "its power has no unit, and is too {size} for kW; give --power-unit, or --power-column none"
        ))
    }
}
