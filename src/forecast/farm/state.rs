//! All that is remembered of one farm.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use super::member::{Member, Moment, Tally};
use super::report::{Report, Reports};
use crate::forecast::WARM_UP_STEPS;
use crate::wind::{STEPS_PER_DAY, Slot, TurbineId};

pub(super) const RECENT_STEPS: usize = STEPS_PER_DAY as usize;

/// What the settings say of a farm's turbines.
#[derive(Debug, Clone, Default)]
pub(crate) struct Roster {
    /// With the rating of a configured curve. They are expected even if they never report.
    pub listed: BTreeMap<TurbineId, Option<f32>>,
    /// Whether turbines without an entry belong to it too.
    pub is_open: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct FarmState {
    slot: Slot,
    members: BTreeMap<TurbineId, Member>,
    /// The last day, oldest first, up to `slot`.
    recent: VecDeque<Option<Moment>>,
}

impl FarmState {
    /// The latest step that is done with.
    pub(crate) fn slot(&self) -> Slot {
        self.slot
    }

    /// How many turbines it knows.
    pub(crate) fn turbines(&self) -> usize {
        self.members.len()
    }

    /// Moves on to `slot`, which is later than any before. Turbines without a report are silent.
    pub(crate) fn advance(&mut self, slot: Slot, reports: &Reports, roster: &Roster) {
        let mut tally = Tally::default();
        for (turbine, report) in reports {
            tally.add(self.observe(turbine, report), report);
        }
        self.members
            .retain(|turbine, member| is_remembered(member, slot) || roster.listed.contains_key(turbine));
        let missing = ((slot - self.slot - 1).max(0) as usize).min(RECENT_STEPS);
        self.recent.extend(std::iter::repeat_n(None, missing).chain([tally.moment()]));
        self.recent.drain(..self.recent.len().saturating_sub(RECENT_STEPS));
        self.slot = slot;
    }

    /// A report that came after its step still shows that the turbine is there. Tells whether it was news.
    pub(crate) fn note_late(&mut self, turbine: &TurbineId, report: &Report) -> bool {
        let is_news = self.members.get(turbine).is_none_or(|member| member.slot < report.slot);
        if is_news {
            self.observe(turbine, report);
        }
        is_news
    }

    /// Forgets turbines that the settings have moved elsewhere.
    pub(crate) fn keep_only(&mut self, belongs: impl Fn(&TurbineId) -> bool) {
        self.members.retain(|turbine, _| belongs(turbine));
    }

    /// The turbines that the step of `slot` should hear from, besides the listed ones.
    pub(super) fn expected_at(&self, slot: Slot) -> impl Iterator<Item = &TurbineId> {
        self.members.iter().filter(move |(_, member)| is_remembered(member, slot)).map(|(turbine, _)| turbine)
    }

    pub(super) fn members(&self) -> &BTreeMap<TurbineId, Member> {
        &self.members
    }

    pub(super) fn recent(&self) -> impl DoubleEndedIterator<Item = Option<Moment>> + Clone {
        self.recent.iter().copied()
    }

    fn observe(&mut self, turbine: &TurbineId, report: &Report) -> &Member {
        let member = self.members.entry(turbine.clone()).or_insert_with(|| Member::new(report.slot));
        member.observe(report);
        member
    }
}

/// An unlisted turbine is taken to be gone when a warm-up would no longer find it.
fn is_remembered(member: &Member, now: Slot) -> bool {
    now - member.slot <= WARM_UP_STEPS
}

/// Builds a farm's state from the history, one turbine at a time.
pub(crate) struct WarmUp {
    first: Slot,
    members: BTreeMap<TurbineId, Member>,
    tallies: [Tally; RECENT_STEPS],
}

impl WarmUp {
    /// For a farm whose `first` step is still to come.
    pub(crate) fn before(first: Slot) -> Self {
        Self { first, members: BTreeMap::new(), tallies: [Tally::default(); _] }
    }

    /// Turbines come in the order of their ids, and their reports in time order.
    pub(crate) fn add(&mut self, turbine: &TurbineId, reports: impl IntoIterator<Item = Report>) {
        let mut member = None;
        for report in reports.into_iter().filter(|report| report.slot < self.first) {
            let member = member.get_or_insert_with(|| Member::new(report.slot));
            member.observe(&report);
            if let Some(n) = RECENT_STEPS.checked_sub((self.first - report.slot) as usize) {
                self.tallies[n].add(member, &report);
            }
        }
        self.members.extend(member.map(|member| (turbine.clone(), member)));
    }

    pub(crate) fn finish(self) -> FarmState {
        FarmState {
            slot: self.first - 1,
            members: self.members,
            recent: self.tallies.iter().map(Tally::moment).collect(),
        }
    }
}
