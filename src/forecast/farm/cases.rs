//! A farm's history, laid out for learning from.

use std::ops::Range;

use super::features::{self, Features};
use super::member::{Member, Moment, Tally};
use super::report::{Condition, Track};
use super::state::RECENT_STEPS;
use crate::wind::{Slot, joint_span};

/// One turbine, by step.
pub(super) struct Column {
    capacity_kw: f32,
    /// As a share of the capacity. Storm stops are left out, since they are forecast apart.
    output: Vec<Option<f32>>,
    /// 0 while it runs.
    pub stop_age: Vec<Option<u16>>,
}

pub(super) struct Past {
    pub span: Range<Slot>,
    moments: Vec<Option<Moment>>,
    pub columns: Vec<Column>,
}

/// A step to forecast from.
pub(super) struct Case<'a> {
    past: &'a Past,
    step: usize,
    pub level: f32,
    pub features: Features,
}

impl Past {
    pub(super) fn of(tracks: &[Track]) -> Self {
        let span = joint_span(tracks.iter().map(|track| &track.series))
            .unwrap_or(Slot::EVER.start..Slot::EVER.start);
        let steps = (span.end - span.start) as usize;
        let mut tallies = vec![Tally::default(); steps];
        let column = |track: &Track| {
            let (mut member, mut output, mut stop_age) =
                (Member::new(span.start), vec![None; steps], vec![None; steps]);
            for report in track.reports() {
                let step = (report.slot - span.start) as usize;
                member.observe(&report);
                tallies[step].add(&member, &report);
                let kw = member.output_kw(&report).filter(|_| report.condition != Condition::StormStop);
                output[step] = kw.zip(member.capacity_kw).map(|(kw, capacity)| (kw / capacity).min(1.0));
                stop_age[step] =
                    Some(member.stop_age(report.slot).map_or(0, |age| age.try_into().unwrap_or(u16::MAX)));
            }
            Some(Column { capacity_kw: member.capacity_kw?, output, stop_age })
        };
        let columns = tracks.iter().filter_map(column).collect();
        Self { span, moments: tallies.iter().map(Tally::moment).collect(), columns }
    }

    /// How many steps have an output.
    pub(super) fn len(&self) -> usize {
        self.moments.iter().flatten().count()
    }

    /// At most `count`, evenly spread.
    pub(super) fn cases(&self, count: usize) -> impl Iterator<Item = Case<'_>> {
        let known = self.moments.iter().enumerate().filter_map(|(step, moment)| Some((step, (*moment)?)));
        let all = self.len().max(count).max(1);
        let chosen = known.enumerate().filter(move |(n, _)| n * count % all < count);
        chosen.map(|(_, (step, now))| {
            let past = self.moments[..=step].iter().rev().take(RECENT_STEPS).copied();
            Case {
                past: self,
                step,
                level: now.level,
                features: features::of(self.span.start + step as i32, now, past),
            }
        })
    }
}

impl Case<'_> {
    /// The level, `lead` steps on, of the turbines that run now. It includes their stops to come.
    pub(super) fn level_at(&self, lead: usize) -> Option<f32> {
        let (mut output, mut capacity) = (0.0, 0.0);
        for column in self.past.columns.iter().filter(|column| column.stop_age[self.step] == Some(0)) {
            if let Some(Some(share)) = column.output.get(self.step + lead) {
                output += share * column.capacity_kw;
                capacity += column.capacity_kw;
            }
        }
        (capacity > 0.0).then(|| output / capacity)
    }
}
