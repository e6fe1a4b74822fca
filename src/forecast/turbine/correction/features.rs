//! What the networks are told. Fitting and serving both take it from a [`PastWind`].
//!
//! Speeds are roots, as [`Speed::root`] gives them. Differences of speed are divided by the present
//! turbulence, so that what is learned in rough wind also holds in smooth wind.

use crate::forecast::day_harmonics::{season, time_of_day};
use crate::forecast::inputs::{Bearing, Glance, Heading, Neighbours, PastWind, log_of_change};
use crate::forecast::network::named_features;
use crate::wind::Speed;

/// How quickly a feature changes, which decides how much noise it gets in training.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Group {
    /// It describes the present speed.
    Present,
    /// It describes the last hours.
    Recent,
    /// It comes from a daily cycle that was fitted to the last weeks.
    Cycle,
    /// With others of its kind it could name a single day of the history.
    Occasion,
    /// It changes only from week to week, so a history holds few independent values of it.
    Slow,
}

named_features! {
    /// What holds at any site. A number in a name is a half-life, or for the rest a distance, in steps.
    struct Features in Group {
        constant: Present,
        root: Present,
        /// This is 1 in a dead calm, where the wind can only rise, and soon falls to 0.
        calmness: Present,
        log_turbulence: Present,
        /// These and the means are less the present speed.
        earlier_1: Recent,
        earlier_2: Recent,
        earlier_3: Recent,
        mean_2: Recent,
        mean_6: Recent,
        mean_18: Recent,
        mean_54: Recent,
        lowest_12: Recent,
        highest_12: Recent,
        lowest_36: Recent,
        highest_36: Recent,
        /// Sizes of change are logarithms, less that of the turbulence.
        roughness_2: Recent,
        roughness_6: Recent,
        roughness_18: Recent,
        roughness_54: Recent,
        hourly_change_6: Recent,
        hourly_change_18: Recent,
        coverage: Recent,

        /// How far the mean of the last weeks lies above the present speed, in their spreads.
        usual_speed: Slow,
        usual_spread: Slow,
        usual_change_1: Slow,
        usual_change_6: Slow,
        usual_change_36: Slow,
        maturity: Slow,

        /// Each cycle is given now, and then by how far it moves to some times ahead and behind.
        speed_cycle: Cycle,
        speed_cycle_in_6: Cycle,
        speed_cycle_in_18: Cycle,
        speed_cycle_in_36: Cycle,
        speed_cycle_12_ago: Cycle,
        roughness_cycle: Cycle,
        roughness_cycle_in_12: Cycle,
        roughness_cycle_in_30: Cycle,
        roughness_cycle_12_ago: Cycle,

        /// This and the turns are 0 without a direction. Turns have no sign, so they hold on both hemispheres.
        has_direction: Present,
        last_turn: Recent,
        mean_turn_6: Recent,
        turn_from_mean_3: Recent,
        turn_from_mean_18: Recent,

        /// This and the rest are 0 without neighbours. The fewer there are, the less their mean says.
        has_neighbours: Present,
        one_over_neighbours: Present,
        neighbours_deviation: Recent,
        /// Each of these is the neighbours' value less the turbine's own.
        neighbours_root: Recent,
        neighbours_earlier_1: Recent,
        neighbours_earlier_2: Recent,
        neighbours_mean_2: Recent,
        neighbours_mean_6: Recent,
        neighbours_mean_18: Recent,
        neighbours_mean_54: Recent,
        neighbours_roughness_2: Recent,
        neighbours_roughness_18: Recent,
    }
}

named_features! {
    /// What means something else at each site, so that only a site's own network is told.
    struct SiteFeatures in Group {
        /// Each is 1 at its speed in m/s, and 0 from the next one's. An anemometer behind a rotor has a
        /// response of its own in each range.
        near_2: Present,
        near_4: Present,
        near_6: Present,
        near_8: Present,
        near_10: Present,
        near_12: Present,
        day_sin: Occasion,
        day_cos: Occasion,
        half_day_sin: Occasion,
        half_day_cos: Occasion,
        seasonal_day_sin: Occasion,
        seasonal_day_cos: Occasion,
        /// This and the rest are 0 without a direction.
        east: Occasion,
        north: Occasion,
        /// These two are the sine and cosine of twice the direction, for valleys and rows of turbines.
        axis_sin: Occasion,
        axis_cos: Occasion,
        /// These two are of the mean direction, which says more of the weather that is coming.
 east_18: Occasion,
 north_18: Occasion,
 veer_1: Occasion,
        veer_3: Occasion,
        veer_18: Occasion,
    }
}

/// How rough the wind is now. It is about 1 in ordinary wind.
#[derive(Clone, Copy)]
pub(super) struct Turbulence(pub f32);

impl Turbulence {
    pub(super) fn of(wind: &PastWind) -> Self {
        let [_, lately, _, today] = wind.trends.roughness;
        let mean_change = (lately + today + wind.trends.hourly_change[2] / 2.0) / 3.0;
        Self(10.0 * (mean_change + 0.015))
    }

    fn relative(self, difference: f32) -> f32 {
        difference / self.0
    }

    fn log_relative(self, change: f32) -> f32 {
        (10.0 * (change + 0.015) / self.0).ln()
    }
}

impl Features {
    pub(super) fn of(wind: &PastWind, neighbours: Option<&Neighbours>) -> Self {
        let PastWind { slot, trends, climate, .. } = *wind;
        let root = wind.root();
        let turbulence = Turbulence::of(wind);

        let [earlier_1, earlier_2, earlier_3] =
            [1, 2, 3].map(|steps| turbulence.relative(wind.earlier(steps)));
        let [mean_2, mean_6, mean_18, mean_54] = trends.means.map(|mean| turbulence.relative(mean - root));
        let extremes =
            |steps| wind.recent.extremes(steps).map(|it: Speed| turbulence.relative(it.root() - root));
        let [lowest_12, highest_12] = extremes(12);
        let [lowest_36, highest_36] = extremes(36);

        let log_relative = |change| turbulence.log_relative(change);
        let [roughness_2, roughness_6, roughness_18, roughness_54] = trends.roughness.map(log_relative);
        let [usual_change_1, usual_change_6, usual_change_36] = climate.changes.map(log_relative);

        let speed_cycle = climate.speed_cycle.at(slot);
        let speed_cycle_in =
            |steps: i32| turbulence.relative(climate.speed_cycle.at(slot + steps) - speed_cycle);
        let roughness_cycle = climate.roughness_cycle.at(slot);
        let roughness_cycle_in = |steps: i32| climate.roughness_cycle.at(slot + steps) - roughness_cycle;

        let mut features = Self {
            constant: 1.0,
            root,
            calmness: (4.0 * (1.0 - root)).exp(),
            log_turbulence: turbulence.0.ln(),
            earlier_1,
            earlier_2,
            earlier_3,
            mean_2,
            mean_6,
            mean_18,
            mean_54,
            lowest_12,
            highest_12,
            lowest_36,
            highest_36,
            roughness_2,
            roughness_6,
            roughness_18,
            roughness_54,
            hourly_change_6: log_relative(trends.hourly_change[1]),
            hourly_change_18: log_relative(trends.hourly_change[2]),
            coverage: trends.coverage(),
            usual_speed: (climate.mean - root) / (climate.spread + 0.01),
            usual_spread: log_of_change(climate.spread),
            usual_change_1,
            usual_change_6,
            usual_change_36,
            maturity: climate.maturity(),
            speed_cycle: turbulence.relative(speed_cycle),
            speed_cycle_in_6: speed_cycle_in(6),
            speed_cycle_in_18: speed_cycle_in(18),
            speed_cycle_in_36: speed_cycle_in(36),
            speed_cycle_12_ago: speed_cycle_in(-12),
            roughness_cycle,
            roughness_cycle_in_12: roughness_cycle_in(12),
            roughness_cycle_in_30: roughness_cycle_in(30),
            roughness_cycle_12_ago: roughness_cycle_in(-12),
            ..Self::default()
        };
        if let Some(heading) = wind.heading {
            features.add_turns(heading);
        }
        if let Some(neighbours) = neighbours {
            features.add_neighbours(neighbours, &Glance::of(wind), turbulence);
        }
        features
    }

    fn add_turns(&mut self, heading: &Heading) {
        // This is near 0 for an ordinary turn.
        let log_of_turn = |turn: f32| (7.0 * turn + 0.35).ln();
        self.has_direction = 1.0;
        self.last_turn = log_of_turn(heading.last_turn.abs());
        self.mean_turn_6 = log_of_turn(heading.mean_turn_6);
        self.turn_from_mean_3 = log_of_turn(heading.now.distance_to(heading.mean_3));
        self.turn_from_mean_18 = log_of_turn(heading.now.distance_to(heading.mean_18));
    }

    fn add_neighbours(&mut self, neighbours: &Neighbours, own: &Glance, turbulence: Turbulence) {
        let others = &neighbours.mean;
        self.has_neighbours = 1.0;
        self.one_over_neighbours = (neighbours.count as f32).recip();
        if neighbours.count > 1 {
            self.neighbours_deviation = (12.0 * turbulence.relative(neighbours.deviation()) + 0.36).ln();
        }

        let relative = |theirs: f32, ours: f32| turbulence.relative(theirs - ours);
        self.neighbours_root = relative(others.root, own.root);
        self.neighbours_earlier_1 = relative(others.earlier[0], own.earlier[0]);
        self.neighbours_earlier_2 = relative(others.earlier[1], own.earlier[1]);
        self.neighbours_mean_2 = relative(others.means[0], own.means[0]);
        self.neighbours_mean_6 = relative(others.means[1], own.means[1]);
        self.neighbours_mean_18 = relative(others.means[2], own.means[2]);
        self.neighbours_mean_54 = relative(others.means[3], own.means[3]);

        let rougher = |n: usize| log_of_change(others.roughness[n]) - log_of_change(own.roughness[n]);
        self.neighbours_roughness_2 = rougher(0);
        self.neighbours_roughness_18 = rougher(1);
    }
}

impl SiteFeatures {
    /// A history that spans little of a year cannot tell of the seasons, and then `knows_seasons` is not set.
    pub(super) fn of(wind: &PastWind, knows_seasons: bool) -> Self {
        let [day_sin, day_cos, half_day_sin, half_day_cos] = time_of_day(wind.slot);
        let season = if knows_seasons { season(wind.slot) } else { 0.0 };
        let Bearing { east, north } = wind.heading.map_or(Bearing { east: 0.0, north: 0.0 }, |it| it.now);
        let near = |mps: f32| (1.0 - (wind.root().powi(2) - 1.0 - mps).abs() / 2.0).max(0.0);
        Self {
            near_2: near(2.0),
            near_4: near(4.0),
            near_6: near(6.0),
            near_8: near(8.0),
            near_10: near(10.0),
            near_12: near(12.0),
            day_sin,
            day_cos,
            half_day_sin,
            half_day_cos,
            seasonal_day_sin: season * day_sin,
            seasonal_day_cos: season * day_cos,
            east,
            north,
            axis_sin: 2.0 * east * north,
            axis_cos: north * north - east * east,
            east_18: wind.heading.map_or(0.0, |it| it.mean_18.east),
            north_18: wind.heading.map_or(0.0, |it| it.mean_18.north),
            veer_1: wind.heading.map_or(0.0, |it| it.last_turn),
            veer_3: wind.heading.map_or(0.0, |it| it.now.turn_from(it.mean_3)),
            veer_18: wind.heading.map_or(0.0, |it| it.now.turn_from(it.mean_18)),
        }
    }
}
