//! What a weather source's speed means at the anemometer, by speed, direction and time of day, and how
//! far it can be trusted.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::ridge::{Ridge, fitted};
use super::timeline::Expected;
use crate::forecast::day_harmonics::{harmonics, time_of_day};
use crate::wind::{Run, STEPS_PER_DAY, Slot, SourceId, Speed};

const TERMS: usize = 16;
/// The offset and the slope are fitted freely, and the other terms are held back.
const FREE_TERMS: usize = 2;
/// With this many hours of a source, its dependence on direction and time counts about half.
const HOURS_FOR_HALF: f64 = 4000.0;
/// A source with fewer hours is treated like an unknown one.
const LEAST_HOURS: f64 = 72.0;
/// So is one that is not among this many of the commonest, since each costs time in every forecast.
const MOST_FEEDS: usize = 8;
/// The usual exponent of the wind's growth with height, over open land.
const SHEAR: f32 = 1.0 / 7.0;
/// Speeds are taken from about the middle of their range, so that the terms are less alike.
const MIDDLE_ROOT: f32 = 2.5;

/// A source, and its height in whole metres. Runs with the same feed share a bias.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Feed {
    pub source: Option<SourceId>,
    pub height_m: Option<u16>,
}

impl Feed {
    fn of(run: &Run) -> Self {
        Self { source: run.source.clone(), height_m: run.height_m.map(|metres| metres.round() as u16) }
    }
}

/// What was learned of one feed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct LearnedSource {
    pub feed: Feed,
    /// How much of the history it has runs for.
    pub hours: f32,
    coefficients: Vec<f32>,
    /// The root of the strongest wind that it expected in the history.
    strongest_root: f32,
    /// The mean root that was measured, over the mean root that it expected.
    ratio: f32,
    /// What is left of its error once the bias is taken out, in the root of the speed.
    mean_squared_error: f32,
}

/// The feeds that were learned, those with the most history first.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct SiteBias(Vec<LearnedSource>);

/// Turns the speeds of one run into those of the site.
pub(super) struct RunBias<'a> {
    run: &'a Run,
    learned: Option<&'a LearnedSource>,
    height_factor: f32,
}

impl SiteBias {
    pub(super) fn sources(&self) -> &[LearnedSource] {
        &self.0
    }

    /// Tells the learned sources apart by a number. A source that the fit did not see gets that of the
    /// commonest one, since nothing says how far to trust it.
    pub(super) fn source_of(&self, run: &Run) -> usize {
        self.0.iter().position(|learned| learned.feed.source == run.source).unwrap_or(0)
    }

    /// A height that the fit did not see is bridged from that of the run's source.
    pub(super) fn of<'a>(&'a self, run: &'a Run) -> RunBias<'a> {
        let feed = Feed::of(run);
        let learned = self.0.iter().find(|learned| learned.feed == feed);
        let learned = learned.or_else(|| self.0.get(self.source_of(run)));
        let heights = learned.and_then(|learned| learned.feed.height_m.zip(feed.height_m));
        let ratio = heights.map_or(1.0, |(known, own)| f32::from(known.max(1)) / f32::from(own.max(1)));
        RunBias { run, learned, height_factor: ratio.powf(SHEAR) }
    }
}

impl RunBias<'_> {
    /// Returns the root of the speed that the anemometer is expected to read.
    pub(super) fn root_at(&self, slot: Slot, expected: &Expected) -> f32 {
        let root = root_of(expected.mps * self.height_factor);
        let Some(learned) = self.learned else { return root };
        // A regression draws toward the mean, which would turn a storm into a breeze. So past the strongest
        // wind that it has seen, it gives way to the plain ratio.
        let known_root = root.min(learned.strongest_root);
        let at_site = fitted(&learned.coefficients, &terms(slot, known_root, expected.direction));
        let beyond = root - known_root;
        let fade = beyond.min(1.0);
        (1.0 - fade) * (at_site + learned.ratio * beyond) + fade * learned.ratio * root
    }

    /// Returns how much the run counts for `slot`, against those of other sources.
    pub(super) fn weight_at(&self, slot: Slot) -> f32 {
        // A weather model's squared error about doubles over its first two days.
        const STEPS_TO_DOUBLE: f32 = 2.0 * STEPS_PER_DAY as f32;
        const LEAST_ERROR: f32 = 1e-3;
        let steps_ahead = (slot - Slot::containing(self.run.issued)).max(0) as f32;
        let error = self.learned.map_or(1.0, |it| it.mean_squared_error.max(LEAST_ERROR));
        // Sources share much of their error, so the better one deserves more than its inverse variance.
        (error * (1.0 + steps_ahead / STEPS_TO_DOUBLE)).powi(-3)
    }
}

/// Gathers pairs of what was expected and what was measured.
#[derive(Default)]
pub(super) struct BiasFit(BTreeMap<Feed, Pairs>);

struct Pairs {
    ridge: Ridge<TERMS>,
    strongest_root: f32,
    expected_sum: f64,
    measured_sum: f64,
}

impl BiasFit {
    pub(super) fn add(&mut self, slot: Slot, expected: &Expected, measured_root: f32) {
        let none_yet = || Pairs {
            ridge: Ridge::new(),
            strongest_root: MIDDLE_ROOT,
            expected_sum: 0.0,
            measured_sum: 0.0,
        };
        let pairs = self.0.entry(Feed::of(expected.run)).or_insert_with(none_yet);
        let root = root_of(expected.mps);
        pairs.ridge.add(terms(slot, root, expected.direction), measured_root);
        pairs.strongest_root = pairs.strongest_root.max(root);
        pairs.expected_sum += f64::from(root);
        pairs.measured_sum += f64::from(measured_root);
    }

    /// Each pair stands for `hours_per_pair` of history, which says how much a feed can be trusted.
    pub(super) fn finish(self, hours_per_pair: f64) -> SiteBias {
        let mut feeds: Vec<_> = self.0.into_iter().collect();
        feeds.sort_by_key(|(_, pairs)| std::cmp::Reverse(pairs.ridge.rows()));
        let mut learned = Vec::new();
        for (feed, Pairs { ridge, strongest_root, expected_sum, measured_sum }) in
            feeds.into_iter().take(MOST_FEEDS)
        {
            let hours = hours_per_pair * ridge.rows() as f64;
            if hours >= LEAST_HOURS || learned.is_empty() {
                // A harmonic has a variance of one half.
                let penalty = 0.5 * HOURS_FOR_HALF / hours;
                let coefficients = ridge.solve(|term, _| if term < FREE_TERMS { 0.0 } else { penalty });
                let mean_squared_error = ridge.mean_squared_error(&coefficients);
                let ratio = (measured_sum / expected_sum.max(1.0)) as f32;
                learned.push(LearnedSource {
                    feed,
                    hours: hours as f32,
                    coefficients,
                    strongest_root,
                    ratio,
                    mean_squared_error,
                });
            }
        }
        SiteBias(learned)
    }
}

fn root_of(mps: f32) -> f32 {
    Speed::clamped(f64::from(mps)).root()
}

fn terms(slot: Slot, root: f32, direction: (f32, f32)) -> [f32; TERMS] {
    let speed = root - MIDDLE_ROOT;
    let mut terms = [0.0; TERMS];
    terms[..FREE_TERMS].copy_from_slice(&[1.0, speed]);
    terms[2..6].copy_from_slice(&harmonics(direction));
    terms[6..10].copy_from_slice(&time_of_day(slot));

    // The direction and the daily cycle may also change the slope.
    for n in 0..6 {
        terms[10 + n] = speed * terms[2 + n];
    }
    terms
}

#[cfg(test)]
mod tests {
    use super::*;
    use chrono::DateTime;

    #[test]
    fn a_run_is_read_as_its_own_source_whatever_its_height_and_a_new_source_as_the_commonest() {
        let learned = |source: &str, height| LearnedSource {
            feed: Feed { source: source.parse().ok(), height_m: Some(height) },
            hours: 100.0,
            coefficients: Vec::new(),
            strongest_root: 4.0,
            ratio: 1.0,
            mean_squared_error: 0.1,
        };
        let bias = SiteBias(vec![learned("common", 100), learned("rare", 10)]);
        let read_as = |source: &str, height_m| {
            let run = Run::new(DateTime::UNIX_EPOCH, source.parse().ok(), height_m, Vec::new());
            let read = bias.of(&run);
            (read.learned.unwrap().feed.height_m.unwrap(), (100.0 * read.height_factor).round())
        };
        assert_eq!(read_as("rare", None), (10, 100.0));
        assert_eq!(read_as("rare", Some(100.0)), (10, 72.0));
        assert_eq!(read_as("new", Some(10.0)), (100, 139.0));
    }
}
