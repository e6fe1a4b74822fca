//! Rolling-origin evaluation: the past is played through the serving code, refits included.

mod climatology;
mod results;

use std::ops::Range;

pub(crate) use results::{Results, Scored};

use super::scores::scored_leads;
use super::stretch::Stretch;
use super::{Contest, LeadScores, Truth};
use crate::forecast::{FittedModel, ForecastSpec, Profile};
use crate::model::{InvalidModel, Layout, WindChain};
use crate::wind::{PowerCurve, Series, Slot};
use climatology::Climatology;

pub(crate) const MODELS: [&str; 4] = ["windspell", "semi-Markov", "Markov", "climatology"];
const SEMI_MARKOV_AGES: usize = 12;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Schedule {
    /// The share of each turbine's records that comes before the first forecast.
    pub training_share: f64,
    pub min_records: usize,
    pub refit_every_steps: i32,
    pub window_steps: i32,
}

/// Sums over any number of turbines.
#[derive(Debug, Clone, Default)]
pub(crate) struct Backtest {
    turbines: u64,
    forecasts: u64,
    refits_accepted: u64,
    refits_rejected: u64,
    span: Option<Range<Slot>>,
    /// In the order of [`MODELS`], then by scored lead.
    scores: [Vec<LeadScores>; MODELS.len()],
}

impl Backtest {
    /// Empty if the series is too short.
    pub(crate) fn of(
        series: &Series,
        profile: &Profile,
        forecast_spec: &ForecastSpec,
        schedule: Schedule,
    ) -> Result<Self, InvalidModel> {
        let first_test = ((series.len() as f64 * schedule.training_share) as usize).max(schedule.min_records);
        let (Some(first), Some(span)) = (series.samples().get(first_test), series.span()) else {
            return Ok(Self::default());
        };
        let mut backtest = Self { turbines: 1, span: Some(first.slot..span.end), ..Self::default() };
        backtest.scores.fill(vec![LeadScores::default(); scored_leads(forecast_spec.leads).len()]);

        // One curve gives every model's power and the outcomes, so the scores are about the wind.
        let power_curve =
            profile.power_curve.clone().or_else(|| PowerCurve::learn(series.samples()[..first_test].iter()));
        let profile = Profile { spec: profile.spec.clone(), farm: None, power_curve };
        let truth = Truth::new(series, profile.limits(), profile.power_curve.as_ref());
        let mut serving: Option<FittedModel> = None;
        let origins =
            std::iter::successors(Some(first.slot), |origin| Some(*origin + schedule.refit_every_steps));
        for origin in origins.take_while(|origin| *origin < span.end) {
            let past = [series.within(&(origin - schedule.window_steps..origin))];
            let model = match serving.take() {
                None => FittedModel::fit(&profile.spec, &past)?,
                Some(serving) if past[0].len() < schedule.min_records => serving,
                Some(serving) => backtest.refit(serving, &profile, &past)?,
            };
            let stretch = Stretch {
                series,
                truth: &truth,
                profile: &profile,
                forecast_spec,
                slots: origin..origin + schedule.refit_every_steps,
            };
            backtest.score(&stretch, serving.insert(model), &past)?;
        }
        Ok(backtest)
    }

    fn refit(
        &mut self,
        serving: FittedModel,
        profile: &Profile,
        past: &[Series],
    ) -> Result<FittedModel, InvalidModel> {
        let Some((new, contest)) = Contest::challenge(&serving, profile, past)? else { return Ok(serving) };
        let stands = contest.new_model_stands();
        *(if stands { &mut self.refits_accepted } else { &mut self.refits_rejected }) += 1;
        Ok(if stands { new } else { serving })
    }

    /// The baselines are fitted to all of `past`, with nothing held out.
    fn score(
        &mut self,
        stretch: &Stretch,
        model: &FittedModel,
        past: &[Series; 1],
    ) -> Result<(), InvalidModel> {
        let (bins, spec) = (&model.baseline.bins, &stretch.profile.spec);
        let plain = |layout| FittedModel::of_chain(spec, WindChain::fit_plain(bins, layout, past), &[]);
        let semi_markov = plain(Layout::semi_markov(bins.states().clone(), SEMI_MARKOV_AGES)?)?;
        let markov = plain(Layout::markov(bins.states().clone()))?;
        let [chains @ .., of_climatology] = &mut self.scores;
        for (model, scores) in [model, &semi_markov, &markov].into_iter().zip(chains) {
            stretch.forecast_with(model, |_, n, claim, outcome| {
                scores[n].add(claim, outcome, stretch.forecast_spec)
            });
        }
        let climatology = Climatology::of(&past[0], stretch.profile, stretch.forecast_spec);
        for position in stretch.positions() {
            for (n, _, outcome) in stretch.outcomes(position) {
                of_climatology[n].add(
                    climatology.claim(stretch.truth.at(position).up, n),
                    outcome,
                    stretch.forecast_spec,
                );
            }
        }
        self.forecasts += stretch.positions().len() as u64;
        Ok(())
    }

    pub(crate) fn merge(mut self, other: Self) -> Self {
        self.turbines += other.turbines;
        self.forecasts += other.forecasts;
        self.refits_accepted += other.refits_accepted;
        self.refits_rejected += other.refits_rejected;
        self.span =
            self.span.into_iter().chain(other.span).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        for (sums, others) in self.scores.iter_mut().zip(&other.scores) {
            sums.resize(sums.len().max(others.len()), LeadScores::default());
            sums.iter_mut().zip(others).for_each(|(sum, other)| sum.merge(other));
        }
        self
    }
}
