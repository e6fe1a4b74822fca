//! The weather at a site, interval by interval, on the scale of its anemometers.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::bias::{RunBias, SiteBias};
use super::timeline::{Expected, UsedRun, WeatherUse, timelines};
use crate::forecast::knots::SPARSE;
use crate::wind::{Run, STEPS_PER_DAY, STEPS_PER_HOUR, Slot};

/// A lead this near to a run's reach has its weather in full.
const NEAR_STEPS: i32 = STEPS_PER_HOUR;
/// Further from any run's reach, a lead has no weather. In between, the weather fades.
const FAR_STEPS: i32 = 4 * STEPS_PER_HOUR;
/// The widest mean around a lead reaches this far to either side.
const WIDEST_STEPS: i32 = 6 * STEPS_PER_HOUR;
/// A forecast has no weather unless runs reach these leads.
const NEXT_HOURS: [i32; 3] = [6, 12, 18];

/// What the known runs expect of some intervals.
pub(super) struct Track {
    first: Slot,
    points: Vec<Option<Point>>,
    /// The sum and the number of the roots before each interval, so that any mean takes two look-ups.
    totals: Vec<(f64, u32)>,
}

/// The weighted mean of what the sources expect of one interval.
struct Point {
    /// This is the newest of the runs that count.
    run: Arc<Run>,
    weight: f32,
    root: f32,
    direction: (f32, f32),
    days_from_issue: f32,
}

impl Point {
    fn of(slot: Slot, expected: &Expected, bias: &RunBias) -> Self {
        Self {
            run: Arc::clone(expected.run),
            weight: bias.weight_at(slot),
            root: bias.root_at(slot, expected),
            direction: expected.direction,
            days_from_issue: (slot - Slot::containing(expected.run.issued)) as f32 / STEPS_PER_DAY as f32,
        }
    }

    fn joined_by(self, other: Self) -> Self {
        const NO_DIRECTION: (f32, f32) = (0.0, 0.0);
        let weight = self.weight + other.weight;
        let mean = |own: f32, others: f32| own + other.weight / weight * (others - own);
        let direction = match (self.direction, other.direction) {
            (only, NO_DIRECTION) | (NO_DIRECTION, only) => only,
            (own, others) => (mean(own.0, others.0), mean(own.1, others.1)),
        };
        Self {
            weight,
            root: mean(self.root, other.root),
            direction,
            days_from_issue: mean(self.days_from_issue, other.days_from_issue),
            run: if other.run.issued > self.run.issued { other.run } else { self.run },
        }
    }
}

/// The weather around one lead. Speeds are roots, and the means are less `centre`.
#[derive(Clone, Copy, Default)]
pub(super) struct Around {
    /// This is the mean over the hour around the lead.
    pub centre: f32,
    pub hours_before: f32,
    pub hour_before: f32,
    pub hour_after: f32,
    pub hours_after: f32,
    pub four_hours: f32,
    pub twelve_hours: f32,
    pub direction: (f32, f32),
    /// How many days ahead the lead was when its run was issued.
    pub days_from_issue: f32,
    /// This is 1 where a run reaches, and falls to 0 with the distance from any.
    pub reach: f32,
}

impl Track {
    /// Returns the intervals that forecasts from `origins` look at, up to `leads` ahead.
    pub(super) fn slots_for(origins: RangeInclusive<Slot>, leads: usize) -> Range<Slot> {
        let last_lead = SPARSE.covering(leads).last().map_or(0, |lead| *lead as i32).max(WIDEST_STEPS);
        *origins.start() - STEPS_PER_DAY..*origins.end() + last_lead + FAR_STEPS + WIDEST_STEPS + 1
    }

    pub(super) fn new(known: &[Arc<Run>], slots: &Range<Slot>, bias: &SiteBias) -> Self {
        let mut points: Vec<Option<Point>> = (0..slots.end - slots.start).map(|_| None).collect();
        let run_of = |it: &Option<Expected>| it.map(|it| Arc::as_ptr(it.run));
        for timeline in timelines(known, slots, |run| bias.source_of(run)) {
            let mut places = (0..).map(|step| slots.start + step).zip(&mut points);
            for stretch in timeline.chunk_by(|a, b| run_of(a) == run_of(b)) {
                let bias = stretch[0].map(|expected| bias.of(expected.run));
                for (expected, (slot, point)) in stretch.iter().zip(&mut places) {
                    let Some((expected, bias)) = expected.zip(bias.as_ref()) else { continue };
                    let own = Point::of(slot, &expected, bias);
                    *point = Some(match point.take() {
                        Some(others) => others.joined_by(own),
                        None => own,
                    });
                }
            }
        }

        let mut total = (0.0, 0);
        let mut totals = vec![total];
        for point in &points {
            if let Some(point) = point {
                total = (total.0 + f64::from(point.root), total.1 + 1);
            }
            totals.push(total);
        }
        Self { first: slots.start, points, totals }
    }

    pub(super) fn root_at(&self, slot: Slot) -> Option<f32> {
        self.point_at(slot).map(|point| point.root)
    }

    /// Returns `None` if `slot` is far from the reach of any run.
    pub(super) fn around(&self, slot: Slot) -> Option<Around> {
        let (distance, slot, point) = self.nearest(slot)?;
        let centre = self.mean(slot - 3..=slot + 3)?;
        let beside =
            |from: i32, to: i32| self.mean(slot + from..=slot + to).map_or(0.0, |mean| mean - centre);
        Some(Around {
            centre,
            hours_before: beside(-24, -10),
            hour_before: beside(-9, -4),
            hour_after: beside(4, 9),
            hours_after: beside(10, 24),
            four_hours: beside(-12, 12),
            twelve_hours: beside(-WIDEST_STEPS, WIDEST_STEPS),
            direction: point.direction,
            days_from_issue: point.days_from_issue,
            reach: ((FAR_STEPS - distance) as f32 / (FAR_STEPS - NEAR_STEPS) as f32).min(1.0),
        })
    }

    /// Says what a forecast from `origin` has of the weather, within its `leads`.
    pub(super) fn use_at(&self, origin: Slot, leads: usize) -> WeatherUse {
        let ahead = (1..=leads as i32).map(|lead| origin + lead);
        let mut reached = ahead.filter_map(|slot| Some((slot, &self.point_at(slot)?.run)));
        let newest = reached.clone().map(|(_, run)| run).max_by_key(|run| (run.issued, &run.source));
        let newest = newest.zip(reached.next_back()).map(|(run, (last_reached, _))| UsedRun {
            issued: run.issued,
            source: run.source.clone(),
            last_reached,
        });
        let is_near = |lead| self.nearest(origin + lead).is_some_and(|(distance, ..)| distance <= NEAR_STEPS);
        WeatherUse { newest, covers_next_hours: NEXT_HOURS.into_iter().all(is_near) }
    }

    fn point_at(&self, slot: Slot) -> Option<&Point> {
        self.points.get(usize::try_from(slot - self.first).ok()?)?.as_ref()
    }

    /// Returns the nearest interval that a run reaches, after its distance from `slot`.
    fn nearest(&self, slot: Slot) -> Option<(i32, Slot, &Point)> {
        let mut candidates = (0..FAR_STEPS).flat_map(|steps| [(steps, slot - steps), (steps, slot + steps)]);
        candidates.find_map(|(steps, slot)| Some((steps, slot, self.point_at(slot)?)))
    }

    fn mean(&self, slots: RangeInclusive<Slot>) -> Option<f32> {
        let total_before =
            |slot: Slot| self.totals[((slot - self.first).max(0) as usize).min(self.points.len())];
        let before = total_before(*slots.start());
        let through = total_before(*slots.end() + 1);
        let count = through.1 - before.1;
        (count > 0).then(|| ((through.0 - before.0) / f64::from(count)) as f32)
    }
}
