//! A refinement as it is fitted and stored, and what it says of each lead.

use serde::{Deserialize, Serialize};

use super::bias::{LearnedSource, SiteBias};
use super::draws::{MeasuredWind, Origins};
use super::features::{Features, Group, WIND_FEATURES};
use super::guess::{FirstGuess, Situation};
use super::lead::Lead;
use super::network::{self, Effort, Outputs};
use super::origin::Origin;
use super::timeline::{WeatherUse, known_at};
use super::track::Track;
use crate::forecast::knots::{ByKnot, DENSE, KNOTS, SPARSE};
use crate::forecast::network::Network;
use crate::forecast::quantiles::ByLevel;
use crate::wind::{Runs, Slot};

/// Up to this lead, the models know the time of day by themselves.
pub(crate) const DAILY_CYCLE_AFTER: usize = 36;
const LEAST_HOURS_FOR_DAILY_CYCLE: f64 = 30.0 * 24.0;
const HOURS_A_YEAR: f64 = 8760.0;

/// The quantiles of the speed's residual at each sparse knot. This is the head of a turbine's refinement.
pub(crate) type SpeedResiduals = ByKnot<ByLevel<f32>>;

/// The refinements of one model. Each is there only if the history allowed it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Refinements<Head> {
    pub(in crate::forecast) daily_cycle: Option<Box<Refinement<Head>>>,
    pub(in crate::forecast) weather: Option<Box<Refinement<Head>>>,
}

// A derived `Default` would ask for `Head: Default`.
impl<Head> Default for Refinements<Head> {
    fn default() -> Self {
        Self { daily_cycle: None, weather: None }
    }
}

impl<Head> Refinements<Head> {
    pub(crate) fn is_empty(&self) -> bool {
        self.daily_cycle.is_none() && self.weather.is_none()
    }

    pub(in crate::forecast) fn uses_weather(&self) -> bool {
        self.weather.is_some()
    }

    /// Returns those that a forecast of so many `leads` can use.
    pub(in crate::forecast) fn used_within(&self, leads: usize) -> Self
    where
        Head: Clone,
    {
        let daily_cycle = self.daily_cycle.as_ref().filter(|_| leads > DAILY_CYCLE_AFTER).cloned();
        Self { daily_cycle, weather: self.weather.clone() }
    }

    pub(crate) fn sources(&self) -> &[LearnedSource] {
        self.weather.as_ref().map_or(&[], |weather| weather.bias.sources())
    }

    /// Returns the weather for forecasts from `slot` up to `leads` ahead, or `None` if this model uses none.
    pub(crate) fn weather_at(&self, runs: &Runs, slot: Slot, leads: usize) -> Option<LocalWeather<'_, Head>> {
        self.weather_reaching(runs, slot, leads, leads)
    }

    /// Does the same for forecasts that look on past their horizon, up to `reach` steps ahead.
    pub(crate) fn weather_reaching(
        &self,
        runs: &Runs,
        slot: Slot,
        leads: usize,
        reach: usize,
    ) -> Option<LocalWeather<'_, Head>> {
        let refinement = self.weather.as_deref()?;
        let track = Track::new(known_at(runs, slot), &Track::slots_for(slot..=slot, reach), &refinement.bias);
        Some(LocalWeather { refinement, used: track.use_at(slot, leads), track })
    }

    /// Returns those that have a say in a forecast of `leads` steps, in the order in which they apply.
    /// The `weather` may be another model's.
    pub(in crate::forecast) fn guides<'a>(
        &'a self,
        weather: Option<&'a LocalWeather<'a, Head>>,
        leads: usize,
    ) -> impl Iterator<Item = Guide<'a, Head>> {
        let daily_cycle = self.daily_cycle.as_deref().filter(|_| leads > DAILY_CYCLE_AFTER);
        let by_clock = daily_cycle.map(|refinement| Guide { refinement, track: None });
        by_clock.into_iter().chain(weather.and_then(LocalWeather::guide))
    }
}

/// A first guess and a network. The `Head` is what a kind of model needs to read that network.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Refinement<Head> {
    bias: SiteBias,
    guess: FirstGuess,
    network: Network,
    /// Its weight in the blend with the model underneath, at each sparse knot.
    pub weights: ByKnot<f32>,
    pub head: Head,
}

impl<Head> Refinement<Head> {
    /// Returns the network's outputs for each lead that is `guided`, from its `inputs`.
    pub(in crate::forecast) fn outputs<'a, const INPUTS: usize>(
        &self,
        guided: impl IntoIterator<Item = &'a Guided>,
        inputs: &[[f32; INPUTS]],
    ) -> Vec<Outputs> {
        network::outputs(&self.network, inputs, guided.into_iter().map(|guided| guided.familiarity))
    }
}

/// A farm's weather at one step, as one model reads it. All the farm's turbines can share it.
pub(crate) struct LocalWeather<'a, Head> {
    refinement: &'a Refinement<Head>,
    track: Track,
    pub used: WeatherUse,
}

impl<Head> LocalWeather<'_, Head> {
    /// Returns `None` if no run reaches into the horizon.
    pub(in crate::forecast) fn guide(&self) -> Option<Guide<'_, Head>> {
        self.used.newest.is_some().then_some(Guide { refinement: self.refinement, track: Some(&self.track) })
    }
}

/// A refinement, with the weather if it needs any.
pub(crate) struct Guide<'a, Head> {
    pub refinement: &'a Refinement<Head>,
    track: Option<&'a Track>,
}

/// What is made of the wind at one lead, before any network.
#[derive(Clone, Copy)]
pub(crate) struct Guided {
    pub lead: &'static Lead,
    /// The first guess of the root of the speed.
    pub guess: f32,
    familiarity: f32,
    pub features: [f32; WIND_FEATURES],
}

impl Guided {
    fn new(situation: &Situation, guess: &FirstGuess) -> Self {
        let (guess, familiarity) = guess.root_and_familiarity(situation);
        Self { lead: situation.lead, guess, familiarity, features: Features::of(situation, guess).to_array() }
    }
}

/// What a refinement says of one lead.
pub(crate) struct RefinedLead<Reader> {
    pub lead: &'static Lead,
    /// Its weight in the blend with the model underneath.
    pub weight: f32,
    /// This turns the `outputs` into a forecast.
    pub head: Reader,
    pub outputs: Outputs,
}

impl<Head> Guide<'_, Head> {
    pub(crate) fn uses_weather(&self) -> bool {
        self.track.is_some()
    }

    /// Refines each dense knot up to `leads` where it has a say. `past` holds the roots of the speed, newest
    /// first from `slot`. `read` returns what a kind of model makes of a lead, and the network's inputs there.
    pub(in crate::forecast) fn refine<Reader, const INPUTS: usize>(
        &self,
        slot: Slot,
        past: impl Iterator<Item = Option<f32>>,
        leads: usize,
        read: impl Fn(&Guided) -> (Reader, [f32; INPUTS]),
    ) -> impl Iterator<Item = RefinedLead<Reader>> {
        let leads = self.leads(slot, past, leads);
        let (heads, inputs): (Vec<_>, Vec<_>) = leads.iter().map(|(guided, _)| read(guided)).unzip();
        let outputs = self.refinement.outputs(leads.iter().map(|(guided, _)| guided), &inputs);
        leads.into_iter().zip(heads).zip(outputs).map(|(((guided, weight), head), outputs)| RefinedLead {
            lead: guided.lead,
            weight,
            head,
            outputs,
        })
    }

    /// Returns the leads that [`Self::refine`] takes, each with its weight in the blend.
    fn leads(&self, slot: Slot, past: impl Iterator<Item = Option<f32>>, leads: usize) -> Vec<(Guided, f32)> {
        let Some(origin) = Origin::new(slot, past, self.track) else { return Vec::new() };
        let guide = |lead: &'static Lead| {
            let weather = match self.track {
                Some(track) => Some(track.around(slot + lead.steps as i32)?),
                None => None,
            };
            let weight = SPARSE.at_lead(lead.steps, |knot| self.refinement.weights[knot]);
            let weight = weight * weather.map_or(1.0, |weather| weather.reach);
            let situation = Situation { origin, lead, weather };
            (weight > 0.0).then(|| (Guided::new(&situation, &self.refinement.guess), weight))
        };
        let leads = &Lead::all()[..DENSE.covering(leads).len()];
        let mut guided = Vec::with_capacity(leads.len());
        guided.extend(leads.iter().filter_map(guide));
        guided
    }
}

/// One lead of one forecast from the history.
pub(crate) struct Case {
    /// This and the next say which of the measured series it is from, and from which step of that.
    pub series: usize,
    pub step: usize,
    pub guided: Guided,
    /// The root of the speed that was measured at the lead.
    pub outcome: f32,
}

/// How far a kind of model trusts what it learns of the weather.
#[derive(Clone, Copy)]
pub(crate) struct Trust {
    /// The network's weight decay for a year of history.
    pub decay: f32,
    /// Its weight in the blend rises toward this with the lead.
    pub most: f32,
    /// At this lead it has half of that, since the model underneath knows the last readings better.
    pub half_lead: f32,
}

/// A refinement that lacks only its network.
pub(crate) struct Fit {
    bias: SiteBias,
    guess: FirstGuess,
    effort: Effort,
    weights: ByKnot<f32>,
}

impl Fit {
    /// Tells whether the history holds enough weather to learn from.
    pub(crate) fn has_enough_weather(measured: &[MeasuredWind], runs: &Runs) -> bool {
        const LEAST_HOURS: f64 = 7.0 * 24.0;
        !runs.is_empty() && Origins::of(measured, Some(runs)).hours >= LEAST_HOURS
    }

    /// Returns `None` if the history holds too little weather.
    pub(crate) fn of_weather(
        measured: &[MeasuredWind],
        runs: &Runs,
        trust: Trust,
    ) -> Option<(Self, Vec<Case>)> {
        Self::has_enough_weather(measured, runs).then(|| {
            let mut origins = Origins::of(measured, Some(runs));
            origins.thin_to(20_000);
            let effort =
                Effort { members: 4, steps: 3000, weight_decay: decay_for(origins.hours, trust.decay) };
            let weights = KNOTS.map(|lead| trust.most * lead as f32 / (lead as f32 + trust.half_lead));
            Self::new(&origins, origins.site_bias(), Lead::all(), effort, weights)
        })
    }

    /// Tells whether the history is long enough to tell a daily cycle from chance.
    pub(crate) fn has_enough_days(measured: &[MeasuredWind]) -> bool {
        Origins::of(measured, None).hours >= LEAST_HOURS_FOR_DAILY_CYCLE
    }

    /// Returns `None` if the history has too few days.
    pub(crate) fn of_daily_cycle(measured: &[MeasuredWind]) -> Option<(Self, Vec<Case>)> {
        let mut origins = Origins::of(measured, None);
        (origins.hours >= LEAST_HOURS_FOR_DAILY_CYCLE).then(|| {
            origins.thin_to(3000);
            let effort = Effort { members: 1, steps: 400, weight_decay: decay_for(origins.hours, 0.3) };
            let weights = KNOTS.map(|lead| if lead > DAILY_CYCLE_AFTER { 0.85 } else { 0.0 });
            let leads = &Lead::all()[DENSE.covering(DAILY_CYCLE_AFTER).len()..];
            Self::new(&origins, SiteBias::default(), leads, effort, weights)
        })
    }

    fn new(
        origins: &Origins,
        bias: SiteBias,
        leads: &'static [Lead],
        effort: Effort,
        weights: ByKnot<f32>,
    ) -> (Self, Vec<Case>) {
        const DRAWS_FOR_GUESS: usize = 60_000;
        let draws = origins.draw(leads, &bias);
        let some = draws.iter().step_by(draws.len().div_ceil(DRAWS_FOR_GUESS).max(1));
        let guess = FirstGuess::fit(some.map(|draw| (&draw.situation, draw.outcome)), origins.hours);

        let cases = draws.iter().map(|draw| Case {
            series: draw.place.series,
            step: draw.place.step,
            guided: Guided::new(&draw.situation, &guess),
            outcome: draw.outcome,
        });
        let cases = cases.collect();
        (Self { bias, guess, effort, weights }, cases)
    }

    /// Trains the network on `examples`, whose features after those of the wind are in `own_groups`.
    /// `slopes` is given an example's position and its outputs, and returns the slopes of its loss.
    pub(crate) fn train<Head, const INPUTS: usize>(
        self,
        examples: &[[f32; INPUTS]],
        own_groups: &[Group],
        slopes: impl Fn(usize, &Outputs) -> Outputs,
        head: Head,
    ) -> Option<Box<Refinement<Head>>> {
        let network = network::train(examples, own_groups, self.effort, slopes)?;
        Some(Box::new(Refinement {
            bias: self.bias,
            guess: self.guess,
            network,
            weights: self.weights,
            head,
        }))
    }
}

/// Returns the weight decay for `hours` of history, given that for a year.
fn decay_for(hours: f64, for_a_year: f32) -> f32 {
    const STRONGEST: f32 = 8.0;
    (for_a_year * (HOURS_A_YEAR / hours).powf(1.7) as f32).min(STRONGEST)
}
