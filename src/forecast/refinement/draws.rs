//! Draws the forecasts that a refinement learns from, each with just the runs that it could have known.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::bias::{BiasFit, SiteBias};
use super::guess::Situation;
use super::lead::Lead;
use super::origin::Origin;
use super::timeline::{known_at, span_of, timelines};
use super::track::Track;
use crate::forecast::knots::LONGEST_LEAD;
use crate::wind::{Run, Runs, STEPS_PER_DAY, STEPS_PER_HOUR, Slot};

const LEADS_PER_ORIGIN: usize = 12;

/// The wind of one turbine or of one farm, step by step.
pub(crate) struct MeasuredWind {
    pub first: Slot,
    /// The root of the speed.
    pub roots: Vec<Option<f32>>,
}

/// A step of one of the measured series.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub slot: Slot,
    pub series: usize,
    pub step: usize,
}

/// One lead of one forecast, and the root of the speed that was then measured.
pub(super) struct Draw {
    pub place: Place,
    pub situation: Situation,
    pub outcome: f32,
}

/// The steps of a history that can be learned from.
pub(super) struct Origins<'a> {
    measured: &'a [MeasuredWind],
    runs: Option<&'a Runs>,
    /// They are in time order.
    places: Vec<Place>,
    /// How much time they cover. Many turbines in one hour are still one hour's weather.
    pub hours: f64,
}

impl<'a> Origins<'a> {
    /// Returns the steps with a speed. With `runs`, they must be within the reach of one that was known.
    pub(super) fn of(measured: &'a [MeasuredWind], runs: Option<&'a Runs>) -> Self {
        let reached = runs.map(reached_after_issue);
        let is_reached = |slot| {
            let Some(spans) = &reached else { return true };
            spans.get(spans.partition_point(|span| span.end <= slot)).is_some_and(|span| span.contains(&slot))
        };

        let mut places = Vec::new();
        for (series, wind) in measured.iter().enumerate() {
            let steps = wind.roots.iter().enumerate().filter(|(_, root)| root.is_some());
            let all = steps.map(|(step, _)| Place { slot: wind.first + step as i32, series, step });
            places.extend(all.filter(|place| is_reached(place.slot)));
        }
        places.sort_by_key(|place| place.slot);
        let hours = places.chunk_by(|a, b| a.slot == b.slot).count() as f64 / f64::from(STEPS_PER_HOUR);
        Self { measured, runs, places, hours }
    }

    /// Keeps about `count` of them, at random.
    pub(super) fn thin_to(&mut self, count: usize) {
        let mut random = Pcg64Mcg::seed_from_u64(0);
        let all = self.places.len();
        self.places.retain(|_| random.random_range(0..all) < count);
    }

    /// Learns each source's bias from what it expected of the day after each origin.
    pub(super) fn site_bias(&self) -> SiteBias {
        let mut random = Pcg64Mcg::seed_from_u64(1);
        let mut fit = BiasFit::default();
        for (known, places) in self.by_known_runs() {
            let origins = span(places);
            let slots = *origins.start()..*origins.end() + STEPS_PER_DAY + 1;
            let mut outcomes = Vec::new();
            for place in places {
                let lead = random.random_range(1..=STEPS_PER_DAY);
                outcomes.extend(self.root_after(*place, lead as usize).map(|root| (place.slot + lead, root)));
            }
            for timeline in timelines(known, &slots, |run| run.source.as_ref()) {
                for &(slot, root) in &outcomes {
                    if let Some(expected) = &timeline[(slot - slots.start) as usize] {
                        fit.add(slot, expected, root);
                    }
                }
            }
        }
        fit.finish(self.hours / self.places.len() as f64)
    }

    /// Draws some of `leads` for each origin. With weather, only leads that a run reaches are kept.
    pub(super) fn draw(&self, leads: &'static [Lead], bias: &SiteBias) -> Vec<Draw> {
        let mut random = Pcg64Mcg::seed_from_u64(2);
        let lottery = lottery(leads);
        let mut draws = Vec::new();

        for (known, places) in self.by_known_runs() {
            let track =
                self.runs.map(|_| Track::new(known, &Track::slots_for(span(places), LONGEST_LEAD), bias));
            for &place in places {
                let past = self.measured[place.series].roots[..=place.step].iter().rev().copied();
                let Some(origin) = Origin::new(place.slot, past, track.as_ref()) else { continue };
                for _ in 0..LEADS_PER_ORIGIN {
                    let lead = lottery[random.random_range(0..lottery.len())];
                    let weather =
                        track.as_ref().and_then(|track| track.around(place.slot + lead.steps as i32));
                    let is_reached = track.is_none() || weather.is_some_and(|it| it.reach >= 1.0);
                    if is_reached && let Some(outcome) = self.root_after(place, lead.steps) {
                        draws.push(Draw { place, situation: Situation { origin, lead, weather }, outcome });
                    }
                }
            }
        }
        draws
    }

    /// Groups the origins that knew the same runs, so that each group's weather is worked out once.
    fn by_known_runs(&self) -> impl Iterator<Item = (&[Arc<Run>], &[Place])> {
        let known = |place: &Place| self.runs.map_or(&[][..], |runs| known_at(runs, place.slot));
        let groups = self.places.chunk_by(move |a, b| known(a).len() == known(b).len());
        groups.map(move |places| (known(&places[0]), places))
    }

    fn root_after(&self, place: Place, lead: usize) -> Option<f32> {
        *self.measured[place.series].roots.get(place.step + lead)?
    }
}

fn span(places: &[Place]) -> RangeInclusive<Slot> {
    places[0].slot..=places[places.len() - 1].slot
}

/// Returns the stretches of time that some run reached once it was issued, in order and apart.
fn reached_after_issue(runs: &Runs) -> Vec<Range<Slot>> {
    let mut merged: Vec<Range<Slot>> = Vec::new();
    for run in runs.iter() {
        // The hours before a run's first step count too, since a forecast made then looks ahead to it.
        let issued = Slot::containing(run.issued);
        let Some(span) = span_of(run).filter(|span| span.end > issued) else { continue };
        match merged.last_mut() {
            Some(last) if issued <= last.end => last.end = last.end.max(span.end),
            _ => merged.push(issued..span.end),
        }
    }
    merged
}

/// Returns each lead as often as it should be drawn. Short leads differ more from each other.
fn lottery(leads: &'static [Lead]) -> Vec<&'static Lead> {
    let tickets = |lead: &Lead| (100.0 / (lead.steps.max(6) as f32).sqrt()) as usize;
    leads.iter().flat_map(|lead| std::iter::repeat_n(lead, tickets(lead))).collect()
}
