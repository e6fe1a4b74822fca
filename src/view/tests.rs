use std::sync::Arc;
use std::time::Instant;

use chrono::{DateTime, TimeDelta, Utc};

use super::news::News;
use super::*;
use crate::codec::stored;
use crate::config::{Settings, StorageUrl};
use crate::engine::{Observed, Registry, TurbineForecaster};
use crate::forecast::{Reports, TurbineState};
use crate::store::{Access, Store};
use crate::telemetry::{LatestForecast, Situation};
use crate::wind::{Reading, Record, Run, Runs, Slot, Speed, WeatherStep};

const SETTINGS: &str = "
forecast.horizon = '1h'
activities = [{ id = 'crane', max_wind = 9, duration = '1h' }]
turbine_defaults = { farm = 'north', power_curve = [[3, 0], [13, 2000]] }
turbines = [{ id = 'far', farm = 'south' }, { id = 'unheard', farm = 'west' }]
";
/// Never rewrite these. A new format adds a folder, with `WRITE_SAMPLE=FOLDER cargo test view::`.
const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/view-v1");

fn noon() -> Slot {
    Slot::at("2015-03-01T12:00:00Z")
}

struct Fixture {
    engine: TurbineForecaster,
    view: FleetView,
    reports: Reports,
    _folder: tempfile::TempDir,
}

impl Fixture {
    fn new() -> Self {
        let settings = Settings::of(SETTINGS);
        let folder = tempfile::tempdir().unwrap();
        let store =
            Arc::new(Store::open(&StorageUrl::Folder(folder.path().into()), Access::ReadWrite).unwrap());
        let registry = Arc::new(Registry::new(Arc::clone(&store), &settings));
        Self {
            engine: TurbineForecaster::new(store, registry, &settings),
            view: FleetView::new(&settings),
            reports: Reports::new(),
            _folder: folder,
        }
    }

    /// The forecast is issued as the record's interval ends.
    fn news(&mut self, turbine: &str, slot: Slot, mps: f64, kw: f32) -> TurbineNews {
        let reading = Reading { power_kw: Some(kw.into()), ..Reading::of_speed(slot, mps) };
        let record = Record { turbine: turbine.parse().unwrap(), reading };
        let mut state: Option<TurbineState> = None;
        let Ok(Observed::Answered(report, forecast)) =
            self.engine.of_turbine(&record.turbine).unwrap().observe(&mut state, &record)
        else {
            panic!("no farm is declared")
        };
        self.reports.extend(report.map(|(_, report)| (record.turbine, report)));
        TurbineNews {
            latest: LatestForecast::new(forecast, (slot + 1).start(), Instant::now()),
            recent_wind: state.unwrap().recent().clone(),
            measured_kw: vec![(slot, kw)],
            is_restored: false,
        }
    }

    /// Tells whether the view has changed.
    fn take(&self, turbine: &str, news: TurbineNews) -> bool {
        !self.view.take_news(vec![News::Turbine(turbine.parse().unwrap(), news)]).is_empty()
    }

    fn hear(&mut self, turbine: &str, slot: Slot, mps: f64, kw: f32) -> bool {
        let news = self.news(turbine, slot, mps, kw);
        self.take(turbine, news)
    }

    fn close_step(&self, slot: Slot, runs: &Runs) {
        let news = FarmNews::of_step((slot, &self.reports), None, runs, false, (slot + 1).start());
        self.view.take_news(vec![News::Farm("north".parse().unwrap(), news)]);
    }
}

fn run(issued: DateTime<Utc>, mps: f64) -> Run {
    let step = |hours| WeatherStep {
        valid: issued + TimeDelta::hours(hours),
        speed: Speed::from_mps(mps).unwrap(),
        direction: None,
    };
    Run::new(issued, None, None, (0..48).map(step).collect())
}

#[test]
fn a_trail_keeps_a_day_with_its_gaps_and_forgets_a_wrong_stamp() {
    let mut trail = Trail::default();
    (0..200).filter(|step| *step != 190).for_each(|step| trail.push(noon() + step, step as f32));
    let at = |trail: &Trail, steps: [i32; 5]| steps.map(|step| trail.at(noon() + step));
    assert_eq!(at(&trail, [55, 56, 190, 199, 200]), [None, Some(56.0), None, Some(199.0), None]);

    trail.push(noon() + 100, 0.5);
    assert_eq!(at(&trail, [56, 99, 100, 101, 199]), [Some(56.0), Some(99.0), Some(0.5), None, None]);
    trail.push(noon() + 10_000_000, 1.0);
    trail.push(noon() + 101, 2.0);
    assert_eq!(at(&trail, [99, 100, 101, 102, 10_000_000]), [None, None, Some(2.0), None, None]);
}

#[test]
fn a_farm_that_the_settings_do_not_name_is_not_shown() {
    let fixture = Fixture::new();
    for farm in ["north", "sold"] {
        let news = FarmNews::of_step((noon(), &fixture.reports), None, Runs::none(), false, noon().start());
        fixture.view.take_news(vec![News::Farm(farm.parse().unwrap(), news)]);
    }
    assert_eq!(["north", "sold"].map(|farm| fixture.view.farm(farm).is_some()), [true, false]);
}

#[test]
fn waiting_news_takes_one_place_in_line_and_loses_no_power() {
    let mut fixture = Fixture::new();
    let outbox = Outbox::default();
    for (turbine, step) in [("a", 0), ("b", 0), ("a", 1), ("a", 2)] {
        let news = fixture.news(turbine, noon() + step, 7.0, 100.0 + step as f32);
        outbox.post_turbines(vec![(turbine.parse().unwrap(), news)], 1);
    }

    let changed = [1, 5, 5].map(|most| fixture.view.take_news(outbox.take(most)));
    assert_eq!(
        changed.map(|subjects| Vec::from_iter(subjects.iter().map(Subject::key)).concat()),
        ["turbine/a", "turbine/b", ""]
    );
    fixture.hear("a", noon() + 3, 7.0, 103.0);
    let measured_kw = &fixture.view.turbine("a").unwrap().measured_kw;
    assert_eq!(
        [0, 1, 2, 3].map(|step| measured_kw.at(noon() + step)),
        [100.0, 101.0, 102.0, 103.0].map(Some)
    );
}

#[test]
fn neither_a_former_owner_nor_a_restore_replaces_what_is_as_new() {
    let mut fixture = Fixture::new();
    assert!(fixture.hear("a", noon(), 7.0, 1.0));
    assert!(!fixture.hear("a", noon() - 1, 8.0, 1.0));
    for (step, fills_a_gap) in [(0, false), (1, true)] {
        let news = TurbineNews { is_restored: true, ..fixture.news("a", noon() + step, 9.0, 1.0) };
        assert_eq!(fixture.take("a", news), fills_a_gap);
    }

    // After a wrong stamp, a later forecast is about an earlier interval.
    let mut news = fixture.news("a", noon() - 5, 6.0, 1.0);
    news.latest = LatestForecast::new(news.latest.forecast.clone(), (noon() + 3).start(), Instant::now());
    assert!(fixture.take("a", news));
    fixture.view.apply(vec![(Subject::of_key(b"turbine/a").unwrap(), None)]);
    assert!(fixture.view.turbine("a").is_none());
}

#[test]
fn what_needs_attention_comes_first_and_all_falls_silent_in_time() {
    let mut fixture = Fixture::new();
    fixture.hear("calm", noon(), 1.0, 0.0);
    fixture.hear("running", noon(), 9.0, 900.0);
    fixture.hear("storm", noon(), 27.0, 0.0);
    fixture.hear("left behind", noon() - 20, 9.0, 900.0);
    fixture.hear("far", noon(), 9.0, 900.0);
    fixture.close_step(noon(), &Runs::from_iter([run(noon().start() - TimeDelta::hours(31), 5.0)]));

    let filter = TurbineFilter { sought: "", farm: Some("north"), sort: Column::Situation, reverse: false };
    fixture.view.survey((noon() + 1).start(), |survey| {
        let turbines = survey.list_turbines(&filter, 0, 2);
        assert_eq!(Vec::from_iter(turbines.rows.iter().map(|row| row.id.as_str())), ["storm", "left behind"]);
        assert_eq!((turbines.total, turbines.next()), (4, Some(1)));
        assert_eq!(
            Vec::from_iter(survey.farms.iter().map(|row| row.id.as_str())),
            ["north", "west", "south"]
        );
        assert_eq!(
            survey.farms[0].concerns(),
            [
                (Concern::StormStop, Some(1)),
                (Concern::SilentTurbines, Some(1)),
                (Concern::StaleWeather, None)
            ]
        );
    });
    fixture.view.survey((noon() + 20).start(), |survey| {
        assert_eq!(survey.count(Situation::Silent), 5);
        assert!(survey.farm("north").unwrap().is_silent);
    });
}

#[test]
fn a_farm_shows_what_was_measured_beside_the_runs_that_were_known() {
    let mut fixture = Fixture::new();
    fixture.hear("a", noon(), 6.0, 400.0);
    fixture.hear("b", noon(), 8.0, 850.0);
    let issued = |hours| noon().start() + TimeDelta::hours(hours);
    fixture.close_step(
        noon(),
        &Runs::from_iter([run(issued(-6), 4.0), run(issued(-1), 5.0), run(issued(1), 9.0)]),
    );

    let farm = fixture.view.farm("north").unwrap();
    assert_eq!((farm.output_mw(), farm.measured_mps.at(noon())), (Some(1.25), Some(7.0)));
    assert_eq!(
        [-40, -20, 0, 6, 7].map(|step| farm.weather_mps.at(noon() + step)),
        [None, Some(4.0), Some(5.0), Some(5.0), None]
    );
}

#[test]
fn the_pages_of_any_order_hold_each_turbine_once() {
    let mut fixture = Fixture::new();
    for n in 0..50 {
        fixture.hear(&format!("T{n:02}"), noon(), f64::from(4 + n * 7 % 10), 100.0);
    }
    fixture.view.survey(noon().start(), |survey| {
        let filter = TurbineFilter { sought: " t", farm: None, sort: Column::Wind, reverse: true };
        let pages = (0..9).flat_map(|page| survey.list_turbines(&filter, page, 7).rows);
        let listed: Vec<_> = pages.map(|row| (row.entry.wind_speed, std::cmp::Reverse(row.id))).collect();
        assert!(listed.len() == 50 && listed.is_sorted_by(|a, b| a < b));
        assert!(survey.list_turbines(&filter, usize::MAX, 7).rows.is_empty());
    });
}

#[test]
fn the_entries_of_the_first_format_still_open() {
    let subjects = ["turbine/a", "farm/north"].map(|key| Subject::of_key(key.as_bytes()).unwrap());
    let file = |folder: &str, subject: &Subject| format!("{folder}/{}.bin", subject.key().replace('/', "-"));
    if let Ok(folder) = std::env::var("WRITE_SAMPLE") {
        let mut fixture = Fixture::new();
        fixture.hear("a", noon(), 27.0, 750.0);
        fixture.close_step(noon(), &Runs::from_iter([run(noon().start(), 5.0)]));
        for subject in &subjects {
            std::fs::write(file(&folder, subject), stored::encode(&fixture.view.entry(subject).unwrap()))
                .unwrap();
        }
    }

    let view = Fixture::new().view;
    let open = |subject: &Subject| stored::decode(&std::fs::read(file(SAMPLES, subject)).unwrap()).unwrap();
    view.apply(subjects.iter().map(|subject| (subject.clone(), Some(open(subject)))).collect());
    let turbine = view.turbine("a").unwrap();
    assert_eq!(
        (turbine.situation, turbine.output_kw(), turbine.windows.len()),
        (Situation::StormStop, Some(750.0), 1)
    );
    assert!(turbine.message.starts_with("{\"schema_version\":1,\"turbine_id\":\"a\""));
    let farm = view.farm("north").unwrap();
    assert_eq!((farm.output_mw(), farm.weather_mps.at(noon() + 1)), (Some(0.75), Some(5.0)));
}
