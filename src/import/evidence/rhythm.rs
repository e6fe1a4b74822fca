//! How often one turbine's rows come, and which way they run.

use std::time::Duration;

use crate::codec::values::DAY_MILLIS;
use crate::wind::{JITTER_MILLIS, STEP_MILLIS};

const MINUTE_MILLIS: i64 = 60_000;
const HOUR_MILLIS: i64 = 60 * MINUTE_MILLIS;
/// The spacing is that of this many earliest times, which no order of the rows changes.
const SAMPLED_TIMES: usize = 48;
const LONGEST_FAST_MILLIS: i64 = STEP_MILLIS / 2 + JITTER_MILLIS;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::import) enum Cadence {
    TenMinutes,
    Faster { every_millis: i64 },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::import) enum Direction {
    Forward,
    Backward,
    Neither,
}

struct Sampled {
    millis: i64,
    speed: Option<f64>,
    has_other_speed: bool,
}

#[derive(Default)]
pub(in crate::import) struct Rhythm {
    earliest: Vec<Sampled>,
    rows: u64,
    off_grid: u64,
    /// A bit for each 10 minutes of the hour in which a row falls.
    places_in_hour: u8,
    previous: Option<i64>,
    forward: u64,
    backward: u64,
    quick_steps: u64,
    /// The lines at which the clock is put back an hour early on a Sunday, read forward and backward.
    put_back: [Option<u64>; 2],
    /// The speeds of the latest such night. Times that come twice with other speeds also show a change.
    night: Vec<(i64, f64)>,
    twice: (u8, Option<u64>),
    /// The latest step, how often it has come in a row, and the line at which a long one did for a day.
    steady: (i64, u32, Option<u64>),
}

impl Rhythm {
    pub(in crate::import) fn observe(&mut self, line: u64, millis: i64, speed: Option<f64>) {
        let is_off_grid = (millis + JITTER_MILLIS).rem_euclid(STEP_MILLIS) > 2 * JITTER_MILLIS;
        self.rows += 1;
        self.off_grid += u64::from(is_off_grid);
        self.places_in_hour |= 1 << ((millis + JITTER_MILLIS).rem_euclid(HOUR_MILLIS) / STEP_MILLIS);
        if let Some(previous) = self.previous.replace(millis).filter(|previous| *previous != millis) {
            *if millis > previous { &mut self.forward } else { &mut self.backward } += 1;
            let step = (millis - previous).abs();
            let (last_step, times, slower_from) = &mut self.steady;
            *times = if std::mem::replace(last_step, step) == step { *times + 1 } else { 0 };
            *slower_from =
                slower_from.or((step > STEP_MILLIS + MINUTE_MILLIS && *times >= 24).then_some(line));
            self.quick_steps += u64::from(is_off_grid && step <= LONGEST_FAST_MILLIS);
            if (HOUR_MILLIS - STEP_MILLIS - MINUTE_MILLIS..HOUR_MILLIS).contains(&step)
                && is_autumn_change(millis.min(previous))
            {
                self.put_back[usize::from(millis > previous)].get_or_insert(line);
            }
        }
        if let Some(speed) =
            speed.filter(|_| !is_off_grid && is_autumn_change(millis - millis.rem_euclid(HOUR_MILLIS)))
        {
            self.observe_night(line, millis, speed);
        }
        if self.earliest.get(SAMPLED_TIMES - 1).is_some_and(|last| last.millis < millis) {
            return;
        }
        match self.earliest.binary_search_by_key(&millis, |sampled| sampled.millis) {
            Ok(n) => {
                self.earliest[n].has_other_speed |=
                    self.earliest[n].speed.zip(speed).is_some_and(|(a, b)| a != b)
            }
            Err(n) => {
                self.earliest.insert(n, Sampled { millis, speed, has_other_speed: false });
                self.earliest.truncate(SAMPLED_TIMES);
            }
        }
    }

    fn observe_night(&mut self, line: u64, millis: i64, speed: f64) {
        const TELLING: u8 = 3;
        if self.night.first().is_some_and(|(first, _)| (millis - first).abs() > DAY_MILLIS / 2) {
            (self.night, self.twice.0) = (Vec::new(), 0);
        }
        match self.night.iter().find(|(then, _)| (millis - then).abs() <= 2 * JITTER_MILLIS) {
            None => self.night.push((millis, speed)),
            Some((_, before)) => self.twice.0 = self.twice.0.saturating_add(u8::from(*before != speed)),
        }
        self.twice.1 = self.twice.1.or((self.twice.0 >= TELLING).then_some(line));
    }

    /// A line in a stretch of slower rows.
    pub(in crate::import) fn slower_from(&self) -> Option<u64> {
        self.steady.2
    }

    /// A few rows far apart are taken for 10-minute records with gaps. Only a regular spacing is slower data.
    pub(in crate::import) fn cadence(&self) -> Result<Cadence, String> {
        let mut steps: Vec<_> =
            self.earliest.windows(2).map(|pair| pair[1].millis - pair[0].millis).collect();
        steps.sort_unstable();
        let Some(&median) = steps.get(steps.len() / 2).filter(|_| steps.len() >= 3) else {
            return Ok(Cadence::TenMinutes);
        };
        if median <= LONGEST_FAST_MILLIS && self.off_grid * 3 >= self.rows {
            return Ok(Cadence::Faster { every_millis: median });
        }
        let regular = steps.iter().filter(|step| (**step - median).abs() <= MINUTE_MILLIS).count();
        let is_slower = median > STEP_MILLIS + MINUTE_MILLIS && steps[0] > STEP_MILLIS + MINUTE_MILLIS;
        if is_slower && regular >= 3.max(steps.len() / 2) && self.places_in_hour.count_ones() < 6 {
            let minutes = (median + MINUTE_MILLIS / 2) / MINUTE_MILLIS;
            let name =
                [(60, "hourly, "), (1440, "daily, ")].iter().find(|it| it.0 == minutes).map_or("", |it| it.1);
            return Err(format!(
                "its rows are {name}{minutes} minutes apart; the model needs 10-minute data or faster"
            ));
        }
        if self.quick_steps >= 100 {
            return Err(
                "it changes from 10-minute rows to faster ones; give the parts as separate files".into()
            );
        }
        Ok(Cadence::TenMinutes)
    }

    pub(in crate::import) fn direction(&self) -> Direction {
        // One step against the rest may be a clock that is put back.
        let prevails = |steps: u64, against: u64| against <= steps.min(1).max(steps / 4);
        if prevails(self.forward, self.backward) {
            Direction::Forward
        } else if prevails(self.backward, self.forward) {
            Direction::Backward
        } else {
            Direction::Neither
        }
    }

    /// The line that shows the times to be those of a zone with summer time.
    pub(in crate::import) fn clock_change(&self) -> Option<u64> {
        let put_back = match self.direction() {
            Direction::Forward => self.put_back[0],
            Direction::Backward => self.put_back[1],
            Direction::Neither => None,
        };
        put_back.or(self.twice.1.filter(|_| !self.is_several_series()))
    }

    /// Whether most times have several speeds, as when the rows are really of several turbines.
    pub(in crate::import) fn is_several_series(&self) -> bool {
        let several = self.earliest.iter().filter(|sampled| sampled.has_other_speed).count();
        several >= 3 && several * 4 > self.earliest.len() * 3
    }
}

impl Cadence {
    pub(in crate::import) fn in_words(self) -> Option<String> {
        let Self::Faster { every_millis } = self else { return None };
        Some(format!(
            "rows {} apart are averaged to 10 minutes",
            humantime::format_duration(Duration::from_millis(every_millis as u64))
        ))
    }
}

/// Whether this is a whole hour before dawn on a Sunday, in a month when some zone ends its summer time.
fn is_autumn_change(millis: i64) -> bool {
    use chrono::{DateTime, Datelike, Weekday};
    let of_day = (millis + JITTER_MILLIS).rem_euclid(DAY_MILLIS);
    of_day < 4 * HOUR_MILLIS
        && of_day % HOUR_MILLIS <= 2 * JITTER_MILLIS
        && DateTime::from_timestamp_millis(millis + JITTER_MILLIS)
            .is_some_and(|time| time.weekday() == Weekday::Sun && [4, 10, 11].contains(&time.month()))
}
