//! What a weather source's speed means at the anemometer, by speed, direction and time of day.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::clock::{harmonics, time_of_day};
use super::ridge::{Ridge, fitted};
use super::timeline::Expected;
use crate::wind::{Run, Slot, SourceId, Speed};

const TERMS: usize = 16;
/// The offset and the slope are fitted freely, and the other terms are held back.
const FREE_TERMS: usize = 2;
/// With this many hours of a source, its dependence on direction and time counts about half.
const HOURS_FOR_HALF: f64 = 4000.0;
/// A source with fewer hours is treated like an unknown one.
const LEAST_HOURS: f64 = 72.0;
/// The usual exponent of the wind's growth with height, over open land.
const SHEAR: f32 = 1.0 / 7.0;
/// Speeds are taken from about the middle of their range, so that the terms are less alike.
const MIDDLE_ROOT: f32 = 2.5;

/// A source, and its height in whole metres. Runs with the same feed share a bias.
type Feed = (Option<SourceId>, Option<u16>);

fn feed_of(run: &Run) -> Feed {
    (run.source.clone(), run.height_m.map(|metres| metres.round() as u16))
}

/// The coefficients of each feed, those with the most history first.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct SiteBias(Vec<(Feed, Vec<f32>)>);

/// Turns the speeds of one run into those of the site.
pub(super) struct RunBias<'a> {
    coefficients: Option<&'a [f32]>,
    height_factor: f32,
}

impl SiteBias {
    /// A feed that the fit did not see is taken to be like the commonest one, but for its height.
    pub(super) fn of(&self, run: &Run) -> RunBias<'_> {
        let feed = feed_of(run);
        let nearest = self.0.iter().find(|(known, _)| *known == feed).or(self.0.first());
        let heights = nearest.and_then(|((_, height), _)| height.zip(feed.1));
        let ratio = heights.map_or(1.0, |(known, own)| f32::from(known.max(1)) / f32::from(own.max(1)));
        RunBias { coefficients: nearest.map(|(_, it)| it.as_slice()), height_factor: ratio.powf(SHEAR) }
    }
}

impl RunBias<'_> {
    /// Returns the root of the speed that the anemometer is expected to read.
    pub(super) fn root_at(&self, slot: Slot, expected: &Expected) -> f32 {
        let root = root_of(expected.mps * self.height_factor);
        self.coefficients.map_or(root, |it| fitted(it, &terms(slot, root, expected.direction)))
    }
}

/// Gathers pairs of what was expected and what was measured.
#[derive(Default)]
pub(super) struct BiasFit(BTreeMap<Feed, Ridge<TERMS>>);

impl BiasFit {
    pub(super) fn add(&mut self, slot: Slot, expected: &Expected, measured_root: f32) {
        let ridge = self.0.entry(feed_of(expected.run)).or_insert_with(Ridge::new);
        ridge.add(terms(slot, root_of(expected.mps), expected.direction), measured_root);
    }

    /// The pairs are drawn from `hours` of history, which says how much they can be trusted.
    pub(super) fn finish(self, hours: f64) -> SiteBias {
        let pairs: usize = self.0.values().map(Ridge::rows).sum();
        let mut feeds: Vec<_> = self.0.into_iter().collect();
        feeds.sort_by_key(|(_, ridge)| std::cmp::Reverse(ridge.rows()));

        let mut fitted = Vec::new();
        for (feed, ridge) in feeds {
            let own_hours = hours * ridge.rows() as f64 / pairs as f64;
            if own_hours >= LEAST_HOURS || fitted.is_empty() {
                // A harmonic has a variance of one half.
                let penalty = 0.5 * HOURS_FOR_HALF / own_hours;
                fitted.push((feed, ridge.solve(|term, _| if term < FREE_TERMS { 0.0 } else { penalty })));
            }
        }
        SiteBias(fitted)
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
