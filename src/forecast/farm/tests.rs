use std::sync::LazyLock;

use rand::{RngExt, SeedableRng};

use super::*;
use crate::engine::general_tracks;
use crate::forecast::ForecastSpec;
use crate::wind::{Limits, PowerCurve, Reading, STEPS_PER_DAY, Series, Slot, TurbineId};

static GENERAL: LazyLock<(Vec<Track>, EnergyModel)> = LazyLock::new(|| {
    let tracks = general_tracks().unwrap();
    let model = EnergyModel::fit(&[], &tracks).unwrap();
    (tracks, model)
});

fn id(n: usize) -> TurbineId {
    format!("T{n:02}").parse().unwrap()
}

fn curve() -> PowerCurve {
    PowerCurve::new(&[[3.0, 0.0], [13.0, 2000.0]]).unwrap()
}

/// A turbine in wind near `mps`, which at 8 is good for 1,000 kW. `share` gives the share of that which
/// it delivers in each step, or `None` if it is silent.
fn track(n: usize, steps: usize, mps: f64, share: impl Fn(usize) -> Option<f64>) -> Track {
    let mut readings = Reading::sequence(
        (0..steps).map(|step| share(step).map_or(f64::NAN, |_| mps + 0.1 * (step % 2) as f64)),
    );
    for (step, reading) in readings.iter_mut().enumerate() {
        reading.power_kw =
            share(step).zip(reading.speed()).map(|(share, speed)| share * f64::from(curve().kw(speed)));
    }
    Track::new(id(n), Series::screened(&readings), Limits::new(3.0, 22.0, 25.0).unwrap(), Some(&curve()))
}

fn play(tracks: &[Track], from: Slot, roster: &Roster) -> (FarmState, Reports) {
    let (mut warm_up, mut assembly) = (WarmUp::before(from), WindowBuffer::default());
    for track in tracks {
        warm_up.add(&track.turbine, track.reports());
        track
            .reports()
            .filter(|report| report.slot >= from)
            .for_each(|report| assembly.add(track.turbine.clone(), report, ()));
    }
    let (mut state, mut last) = (warm_up.finish(), Reports::new());
    while let Some((slot, reports)) = assembly.take_oldest() {
        state.advance(slot, &reports, roster);
        last = reports;
    }
    (state, last)
}

fn last_forecast(
    model: &EnergyModel,
    tracks: &[Track],
    roster: &Roster,
    period: DeliveryPeriod,
) -> EnergyForecast {
    let (state, reports) = play(tracks, tracks[0].series.span().unwrap().end - 1, roster);
    model.forecast(&state, &reports, roster, &ForecastSpec::new(36, &[0.1, 0.5, 0.9]), period).unwrap()
}

/// By hour, of three running turbines and a fourth with this `share`.
fn with_fourth(share: impl Fn(usize) -> Option<f64>) -> EnergyForecast {
    let tracks: Vec<_> =
        (0..3).map(|n| track(n, 288, 8.0, |_| Some(1.0))).chain([track(3, 288, 8.0, share)]).collect();
    last_forecast(&GENERAL.1, &tracks, &Roster::default(), DeliveryPeriod::Hour)
}

#[test]
fn a_silent_turbine_is_estimated_from_its_neighbours_and_never_counted_as_zero() {
    let (whole, with_silent) = (with_fourth(|_| Some(1.0)), with_fourth(|step| (step < 200).then_some(1.0)));
    assert!((3.6..4.4).contains(&whole.periods[0].mean) && whole.flags.is_empty(), "{whole:?}");
    assert_eq!(
        (with_silent.expected, with_silent.reporting, &with_silent.flags[..]),
        (4, 3, &[EnergyFlag::SilentTurbines][..])
    );
    assert!((with_silent.periods[0].mean - whole.periods[0].mean).abs() < 0.02);

    let never_heard = Roster { listed: [(id(1), Some(6000.0)), (id(2), None)].into(), is_open: true };
    let forecast =
        last_forecast(&GENERAL.1, &[track(0, 288, 8.0, |_| Some(1.0))], &never_heard, DeliveryPeriod::Hour);
    assert_eq!((forecast.expected, forecast.capacity_mw, forecast.output_mw), (3, 12.0, None));
    assert_eq!(forecast.flags, [EnergyFlag::SilentTurbines, EnergyFlag::EstimatedCapacity]);
}

#[test]
fn a_stopped_turbine_comes_back_the_later_the_longer_it_has_stood() {
    let whole = with_fourth(|_| Some(1.0));
    let [just_stopped, long_stopped] =
        [287, 100].map(|since| with_fourth(|step| Some(f64::from(step < since))));
    assert_eq!((just_stopped.stopped, &just_stopped.flags[..]), (1, &[EnergyFlag::StoppedTurbines][..]));
    let lost =
        |forecast: &EnergyForecast, hour: usize| 1.0 - forecast.periods[hour].mean / whole.periods[hour].mean;
    assert!((0.23..0.26).contains(&lost(&long_stopped, 0)), "{}", lost(&long_stopped, 0));
    assert!(lost(&just_stopped, 5) < lost(&just_stopped, 0) - 0.03);
    assert!(lost(&just_stopped, 5) < lost(&long_stopped, 5) - 0.05);
}

#[test]
fn no_power_in_a_calm_is_no_stop() {
    let forecast = last_forecast(
        &GENERAL.1,
        &[track(0, 288, 3.5, |_| Some(0.0))],
        &Roster::default(),
        DeliveryPeriod::Hour,
    );
    assert_eq!(forecast.stopped, 0);
}

#[test]
fn the_length_of_stops_is_learned_from_the_farm() {
    let still_stopped_after_an_hour = |stop_steps: usize| {
        let tracks = [track(0, 6000, 8.0, |step| Some(f64::from(step % 100 >= stop_steps)))];
        stops::Stops::learn(&cases::Past::of(&tracks).columns).still_stopped(1, 6)
    };
    assert!(still_stopped_after_an_hour(3) < 0.05 && still_stopped_after_an_hour(30) > 0.9);
}

#[test]
fn a_storm_stop_yields_nothing_at_first() {
    let tracks = [track(0, 20, 27.0, |_| Some(0.0))];
    let forecast = last_forecast(&GENERAL.1, &tracks, &Roster::default(), DeliveryPeriod::QuarterHour);
    assert_eq!((forecast.stopped, &forecast.flags[..]), (0, &[EnergyFlag::StormStop][..]));
    assert_eq!(forecast.periods[0].quantiles[..2], [0.0, 0.0]);
    assert!(forecast.periods[0].mean < 0.15 && forecast.periods[20].mean > 0.25);
}

#[test]
fn energy_is_conserved_across_periods_and_quantiles_do_not_add() {
    let tracks: Vec<_> = GENERAL
        .0
        .iter()
        .map(|track| track.filtered(|slot| *slot < Slot::at("2014-02-03T12:00:00Z")))
        .collect();
    let [quarters, hours] = [DeliveryPeriod::QuarterHour, DeliveryPeriod::Hour]
        .map(|period| last_forecast(&GENERAL.1, &tracks, &Roster::default(), period).periods);
    assert_eq!((quarters.len(), hours.len()), (24, 6));
    let width = |energy: &PeriodEnergy| energy.quantiles[2] - energy.quantiles[0];
    for (quarters, hour) in quarters.chunks(4).zip(&hours) {
        assert!((quarters.iter().map(|quarter| quarter.mean).sum::<f32>() - hour.mean).abs() < 1e-5);
    }
    assert!(width(&hours[0]) < 0.97 * quarters[..4].iter().map(width).sum::<f32>());
}

#[test]
fn the_dependence_between_turbines_is_learned() {
    const TURBINES: usize = 16;
    let spread_with = |winds: u64| {
        let track = |n: usize| {
            let (mut random, mut mps) = (rand_pcg::Pcg64Mcg::seed_from_u64(n as u64 % winds), 8.0);
            let speeds = (0..91 * STEPS_PER_DAY).map(|_| {
                mps += 0.05 * (8.0 - mps) + random.random_range(-1.0..1.0);
                mps
            });
            Track::new(
                id(n),
                Series::screened(&Reading::sequence(speeds)),
                GENERAL.0[0].limits,
                Some(&curve()),
            )
        };
        let tracks: Vec<_> = (0..TURBINES).map(track).collect();
        let model = EnergyModel::fit(&tracks, &GENERAL.0).unwrap();
        let quantiles = &last_forecast(&model, &tracks, &Roster::default(), DeliveryPeriod::HalfHour).periods
            [4]
        .quantiles;
        quantiles[2] - quantiles[0]
    };
    // Independent turbines would narrow it by the root of their number.
    let ratio = spread_with(1) / spread_with(TURBINES as u64);
    assert!((3.0..5.0).contains(&ratio), "{ratio}");
}

#[test]
fn a_state_from_the_history_is_that_of_a_farm_that_ran_through_it() {
    let days = Slot::at("2014-06-01T00:00:00Z")..Slot::at("2014-06-20T00:00:00Z");
    let tracks: Vec<_> = GENERAL.0.iter().map(|track| track.filtered(|slot| days.contains(slot))).collect();
    assert_eq!(
        play(&tracks, days.start, &Roster::default()),
        play(&tracks, days.end - 3, &Roster::default())
    );
}

#[test]
fn a_rating_is_guessed_from_power_and_wind_when_there_is_no_curve() {
    let tracks: Vec<_> = GENERAL
        .0
        .iter()
        .map(|track| Track { curve: None, ..track.filtered(|slot| *slot < Slot::at("2014-01-03T00:00:00Z")) })
        .collect();
    let forecast = last_forecast(&GENERAL.1, &tracks, &Roster::default(), DeliveryPeriod::Hour);
    assert!((7.0..9.5).contains(&forecast.capacity_mw), "{}", forecast.capacity_mw);
    assert_eq!(forecast.flags, [EnergyFlag::EstimatedCapacity]);
}
