//! Tests the study on patterns whose figures are known, and on real wind.

use super::*;
use crate::config::Settings;
use crate::engine::bundled_series;
use crate::evaluate::Measure;
use crate::wind::{Reading, Speed, Zone};

fn study(readings: &[Reading], toml: &str) -> Study {
    let job = Job { steps: 12, max_wind: Speed::clamped(6.0) };
    let options = StudyOptions { trajectories: 20, seed: 1, zone: Zone::UTC, job };
    let series = Series::screened(readings);
    let coverage = Coverage::of(readings, &series, Default::default());
    let settings = Settings::of(toml);
    let profile = settings.fleet.default_profile();
    Study::of("a".parse().unwrap(), &series, coverage, profile, &options, &|| ()).unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
}

/// Each day is calm until 04:00, and then has 8 m/s. Both wobble, so that the sensor does not look frozen.
fn daily_pattern(days: usize) -> impl Iterator<Item = f64> {
    (0..days * 144).map(|step| {
        let level = if step % 144 < 24 { 1.0 } else { 8.0 };
        let wobble = if step % 2 == 0 { 0.1 } else { -0.1 };
        level + wobble
    })
}

#[test]
fn the_site_and_its_windows_are_those_of_a_known_pattern() {
    let toml = "turbine_defaults.power_curve = [[3, 0], [13, 2000]]";
    let Study { site, maintenance, .. } = study(&Reading::sequence(daily_pattern(200)), toml);
    let value = |estimate: Option<Estimate>| estimate.unwrap().value;
    assert_near(value(site.overall.usable_share), 20.0 / 24.0, 1e-9);
    assert_near(value(site.overall.mean_hours_to_failure), 20.0, 0.11);
    assert_near(value(site.overall.mean_hours_to_repair), 4.0, 1e-9);
    assert_near(value(site.overall.capacity_factor), 0.5 * 20.0 / 24.0, 1e-6);
    assert_near(value(site.overall.yearly_energy_mwh), 8766.0 * 20.0 / 24.0, 0.01);
    assert_eq!([value(site.by_hour[3].usable_share), value(site.by_hour[4].usable_share)], [0.0, 1.0]);
    assert!(site.by_month[11].usable_share.is_none());
    assert_eq!(site.spells.longest_up_hours, 20.0);
    assert_eq!(site.spells.down_at_least[4..6], [1.0, 0.0]);

    // Two hours fit into the calm from 13 of the day's 144 steps, and the others wait 1 to 131 steps.
    assert_near(maintenance.overall.open_now.unwrap(), 13.0 / 144.0, 1e-4);
    assert_near(maintenance.overall.mean_wait_hours.unwrap(), 131.0 * 132.0 / 2.0 / 144.0 / 6.0, 0.01);
    assert_eq!(maintenance.opens_within[4], Some(1.0));
    assert_eq!(maintenance.overall.mean_lost_kwh, Some(0.0));
    assert!(!maintenance.best_starts.is_empty());
    assert!(maintenance.best_starts.iter().all(|start| start.hour < 2));
}

#[test]
fn gaps_do_not_shorten_the_wait_for_a_rare_window() {
    // One day in twenty is calm, and each of the others may miss a record.
    let speeds = |with_gaps: bool| {
        (0..100 * 144).map(move |n| match (n / 144 % 20, n % 144) {
            (0, step) => 1.0 + f64::from(step % 2),
            (_, 70) if with_gaps => f64::NAN,
            (_, step) => 8.0 + f64::from(step % 2),
        })
    };
    let wait = |with_gaps| {
        study(&Reading::sequence(speeds(with_gaps)), "").maintenance.overall.mean_wait_hours.unwrap()
    };
    assert_near(wait(false), 218.5, 1.0);
    assert_near(wait(true), wait(false), 0.1 * wait(false));
}

#[test]
fn a_few_days_give_no_interval() {
    let share = study(&Reading::sequence(daily_pattern(6)), "").site.overall.usable_share.unwrap();
    assert_eq!((share.low, share.high), (None, None));
}

#[test]
fn every_interval_is_accounted_for() {
    let speeds = daily_pattern(3).chain([f64::NAN; 6]).chain([4.12; 30]).chain(daily_pattern(1));
    let mut readings = Reading::sequence(speeds);
    readings.drain(100..112);
    readings.insert(0, readings[0]);

    let coverage = study(&readings, "").coverage;
    assert_eq!(coverage.intervals, 612);
    assert_eq!(coverage.usable, 564);
    assert_eq!(coverage.absent, 12);
    assert_eq!(coverage.without_speed, 6);
    assert_eq!(coverage.frozen, 30);
    assert_eq!(coverage.repeated, 1);
    assert_eq!(coverage.gaps, 2);
    assert_eq!(coverage.longest_gaps.iter().map(|gap| gap.hours).collect::<Vec<_>>(), [6.0, 2.0]);
}

#[test]
fn on_real_wind_the_indexed_chain_reproduces_the_cells_better_than_the_first_order_ones() {
    let series = bundled_series().unwrap().swap_remove(1);
    let readings: Vec<_> = series.samples().iter().map(|sample| sample.reading()).collect();
    let study = study(&readings, include_str!("../../../config/paper.toml"));

    let all_errors = &study.four_models.in_sample.errors;
    for measure in Measure::ALL {
        let errors: Vec<_> = all_errors.iter().filter(|errors| errors.measure == measure).collect();
        let [markov, semi_markov, _, indexed] = errors[..] else { panic!() };
        assert!(indexed.rmse_percent < markov.rmse_percent, "{errors:?}");
        assert!(indexed.rmse_percent < semi_markov.rmse_percent, "{errors:?}");
        // One step ahead, the maximum-likelihood kernel is the observed frequency.
        assert!(indexed.rmse[0].unwrap() < 0.005, "{indexed:?}");
    }

    assert!(study.measures.cells.len() > 10);
    for cell in &study.measures.cells {
        assert_near(cell.simulated[0], cell.real[0], 0.04);
    }

    let likeness = study.likeness;
    let miss = |simulated: &[f64]| (simulated[12] - likeness.real_autocorrelation[12]).abs();
    assert!(miss(&likeness.indexed_autocorrelation) < miss(&likeness.markov_autocorrelation));

    let share = study.site.overall.usable_share.unwrap();
    assert!((share.low.unwrap()..share.high.unwrap()).contains(&study.site.model.unwrap().usable_share));
}
