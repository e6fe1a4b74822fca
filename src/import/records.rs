//! From a draft and its verdict to records.

use std::io;

use chrono::{DateTime, MappedLocalTime, Utc};

use super::average::Averager;
use super::draft::{Draft, DraftRow};
use super::evidence::Cadence;
use super::sample::Sample;
use super::twice_hour::TwiceHours;
use super::verdict::Verdict;
use super::{FileSummary, Keep};
use crate::wind::{Reading, Record, Rejection, Slot, Stamp, quality};

struct Out<'a, 'k> {
    draft: &'a Draft,
    now: DateTime<Utc>,
    summary: &'a mut FileSummary,
    keep: &'a mut Keep<'k>,
}

pub(super) fn hand_on(
    draft: &Draft,
    verdict: &Verdict,
    now: DateTime<Utc>,
    summary: &mut FileSummary,
    keep: &mut Keep,
) -> io::Result<()> {
    let (mut out, mut twice) = (Out { draft, now, summary, keep }, TwiceHours::default());
    let mut averager = Averager::new(draft.rows.len(), verdict.stamp);
    let mut place = |sample: Sample, out: &mut Out| match verdict.rhythms[sample.turbine.index()].0 {
        Cadence::TenMinutes => out.record(sample, verdict.stamp),
        Cadence::Faster { every_millis } => averager.add(sample, every_millis),
    };
    draft.rows.for_each(|row| {
        match sample(&row, verdict, &mut twice, out.summary) {
            Ok(Some(sample)) => place(sample, &mut out)?,
            Ok(None) => {}
            Err(why) => out.summary.reject(row.line, why),
        }
        Ok(())
    })?;
    for sample in twice.settled(|turbine| verdict.rhythms[turbine.index()].1) {
        match sample {
            Ok(sample) => place(sample, &mut out)?,
            Err(line) => {
                let why = format!(
                    "its hour comes twice in {}, and the order of the rows does not tell which turn it is",
                    verdict.zone
                );
                out.summary.reject(line, Rejection::BadTimestamp(why));
            }
        }
    }
    averager.finish(|mean| match mean {
        Ok(mean) => out.record(mean, Stamp::Start),
        Err((line, why)) => {
            out.summary.reject(line, why);
            Ok(())
        }
    })
}

/// `None` if it must wait in `twice`.
fn sample(
    row: &DraftRow,
    verdict: &Verdict,
    twice: &mut TwiceHours,
    summary: &mut FileSummary,
) -> Result<Option<Sample>, Rejection> {
    let Verdict { date_order, zone, units, marks: [speed_mark, power_mark], .. } = *verdict;
    let millis = row.time.millis(date_order).ok_or_else(|| {
        Rejection::BadTimestamp(format!("there is no such date with the {} first", date_order.first_part()))
    })?;
    let speed = quality::wind_speed(row.speed.map(|it| it.value_with(speed_mark)), units.speed)?;
    let power = quality::power_kw(row.power.map(|it| it.value_with(power_mark)), units.power);
    summary.with_bad_power += u64::from(power.is_err());
    let at =
        |millis| Sample { line: row.line, turbine: row.turbine, millis, speed, power: power.unwrap_or(None) };
    match row.time.offset_seconds.map_or_else(|| zone.instants(millis), |_| MappedLocalTime::Single(millis)) {
        MappedLocalTime::Single(instant) => Ok(Some(at(instant))),
        MappedLocalTime::Ambiguous(first, second) => {
            twice.hold(at(first), millis, second);
            Ok(None)
        }
        MappedLocalTime::None => Err(zone.skipped(millis)),
    }
}

impl Out<'_, '_> {
    fn record(&mut self, sample: Sample, stamp: Stamp) -> io::Result<()> {
        match Slot::stamped(sample.millis, stamp).and_then(|slot| quality::not_in_future(slot, self.now)) {
            Ok(slot) => {
                let reading = Reading { slot, wind_speed: sample.speed, power_kw: sample.power };
                self.summary.keep(&reading);
                (self.keep)(Record { turbine: self.draft.turbines[sample.turbine].clone(), reading })
            }
            Err(why) => {
                self.summary.reject(sample.line, why);
                Ok(())
            }
        }
    }
}
