//! What a release stored must open in every later one.
//!
//! `tests/data/stored-v1/` is a turbine's history, model and state and those of its farm, in the first
//! formats, with the forecasts that they gave. `stored-v2/` is the same with the extensions of release 0.2.0. Never
//! rewrite either: when a format changes, add a folder beside them with
//! `WRITE_SAMPLE=tests/data/stored-v3 cargo test write_sample -- --ignored`.
//!
//! `tests/data/weather-v1/` is the same for weather runs, and `write_weather_sample` writes such a folder.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use chrono::{DateTime, Utc};
use serde_json::Value;

use crate::codec::input::{Received, decode_run};
use crate::codec::messages::write_forecast;
use crate::codec::stored::{self, SavedState, SentReports, ToFarm, Unreadable};
use crate::config::{Settings, StorageUrl};
use crate::engine::{FarmForecaster, Observed, Refit, Registry, TurbineForecaster, bundled_records};
use crate::forecast::{FarmState, Forecast, ModelKey, Report, TurbineState, WindModel};
use crate::store::{Access, Store, WriteTime};
use crate::wind::{FarmId, Reading, Record, Runs, Slot};

const SAMPLES: [&str; 2] = [
    concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/stored-v1"),
    concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/stored-v2"),
];

const SETTINGS: &str = "turbine_defaults.farm = 'north'";

fn farm() -> FarmId {
    "north".parse().unwrap()
}

/// The stored records, and the one that follows them.
fn records() -> (Vec<Record>, Record) {
    let mut records = bundled_records().unwrap();
    let slots = Slot::at("2014-06-01T00:00:00Z")..=Slot::at("2014-07-08T12:00:00Z");
    records.retain(|record| record.turbine.as_str() == "R80711" && slots.contains(&record.reading.slot));
    let next = records.pop().unwrap();
    (records, next)
}

fn open(folder: &str, access: Access) -> (Arc<Store>, TurbineForecaster, Option<TurbineState>) {
    let store = Arc::new(Store::open(&StorageUrl::Folder(folder.into()), access).unwrap());
    let settings = Settings::of(SETTINGS);
    let registry = Arc::new(Registry::new(Arc::clone(&store), &settings));
    let engine = TurbineForecaster::new(Arc::clone(&store), registry, &settings);
    let (_, next) = records();
    engine.registry.load_wind_models([&next.turbine], &|| true).unwrap();
    let from_history = engine
        .warm_up(&[(next.turbine.clone(), next.reading.slot)].into(), &|| true)
        .unwrap()
        .remove(&next.turbine);
    (store, engine, from_history)
}

fn answer(engine: &TurbineForecaster, mut state: Option<TurbineState>) -> (Report, Forecast) {
    let record = records().1;
    match engine.of_turbine(&record.turbine).unwrap().observe(&mut state, &record).unwrap() {
        Observed::Answered(report, forecast) => (report.unwrap().1, forecast),
        Observed::Deferred(..) => panic!("the farm is not declared"),
    }
}

fn next_forecast(engine: &TurbineForecaster, state: Option<TurbineState>) -> Vec<u8> {
    let (_, next) = records();
    let mut json = Vec::new();
    let (_, forecast) = answer(engine, state);
    write_forecast(&next.turbine, &forecast, &engine.forecast_spec, DateTime::UNIX_EPOCH, &mut json);
    json
}

fn farm_forecaster(store: &Arc<Store>) -> FarmForecaster {
    let settings = Settings::of(SETTINGS);
    let registry = Arc::new(Registry::new(Arc::clone(store), &settings));
    registry.load_energy_models([&farm()]).unwrap();
    FarmForecaster::new(Arc::clone(store), registry, &settings)
}

fn next_energy(store: &Arc<Store>, state: Option<FarmState>, reports: &[u8]) -> Vec<u8> {
    let farms = farm_forecaster(store);
    let slot = records().1.reading.slot;
    let mut state = state.unwrap_or_else(|| farms.warm_up(&farm(), slot).unwrap());
    let ToFarm::Reports(SentReports(reports)) = stored::decode(reports).unwrap() else {
        panic!("no reports")
    };
    let reports = reports.iter().cloned().collect();
    let mut json = Vec::new();
    farms.forecast(&farm(), &mut state, (slot, &reports), Runs::none(), &mut json).unwrap();
    let mut message: Value = serde_json::from_slice(&json).unwrap();
    message.as_object_mut().unwrap().remove("issued_at");
    message.to_string().into_bytes()
}

/// Later releases may add fields, and the last digit depends on the platform's mathematics.
fn assert_holds(found: &Value, expected: &Value) {
    match (expected, expected.as_f64()) {
        (Value::Object(fields), _) => {
            fields.iter().for_each(|(name, value)| assert_holds(&found[name], value))
        }
        (Value::Array(items), _) => {
            items.iter().enumerate().for_each(|(n, item)| assert_holds(&found[n], item))
        }
        (_, Some(number)) => assert!(
            (found.as_f64().unwrap() - number).abs() <= 2e-3 * number.max(0.1),
            "{found} for {number}"
        ),
        _ => assert_eq!(found, expected),
    }
}

/// A model would forecast without them too, but a fleet would be slow to start.
#[test]
fn a_stored_models_tables_are_read() {
    let (store, ..) = open(SAMPLES[1], Access::ReadOnly);
    let key = ModelKey::Turbine(records().1.turbine);
    let model: WindModel =
        store.models.serving(&key, store.models.ledger(&key).unwrap().as_ref()).unwrap().unwrap();
    assert!(model.tables.is_some());
}

#[test]
fn every_sample_opens_whole_and_gives_its_forecast() {
    for folder in SAMPLES {
        let (store, engine, from_history) = open(folder, Access::ReadOnly);
        let (records, next) = records();
        let history =
            store.history.reader().unwrap().read(std::slice::from_ref(&next.turbine), Slot::EVER).unwrap();
        assert!(history[&next.turbine].iter().eq(records.iter().map(|record| &record.reading)));

        let read = |name| std::fs::read(Path::new(folder).join(name)).unwrap();
        let saved = SavedState::decode(&read("state.bin")).unwrap();
        assert_eq!(saved.fewest_partitions, 6);
        for state in [from_history, Some(saved.state.into_owned())] {
            let [found, expected] = [next_forecast(&engine, state), read("forecast.json")]
                .map(|json| serde_json::from_slice(&json).unwrap());
            assert_holds(&found, &expected);
        }
        for state in [None, Some(stored::decode(&read("farm.bin")).unwrap())] {
            let [found, expected] = [next_energy(&store, state, &read("reports.bin")), read("energy.json")]
                .map(|json| serde_json::from_slice(&json).unwrap());
            assert_holds(&found, &expected);
        }
    }
}

#[test]
fn a_released_model_takes_no_live_adjustments() {
    let (_, engine, mut state) = open(SAMPLES[0], Access::ReadOnly);
    let (_, next) = records();
    let mut forecasts = Vec::new();

    // The same two days come five times, with far more power than the model has ever seen.
    for step in 0..10 * 144 {
        let speed = 4.0 + 3.0 * (f64::from(step % 288) / 7.0).sin();
        let reading =
            Reading { power_kw: Some(9000.0), ..Reading::of_speed(next.reading.slot + step, speed) };
        let record = Record { turbine: next.turbine.clone(), reading };
        let Ok(Observed::Answered(_, forecast)) =
            engine.of_turbine(&record.turbine).unwrap().observe(&mut state, &record)
        else {
            panic!()
        };
        forecasts.push(forecast);
    }

    // Only the season moves a released model, and that by little.
    let early = &forecasts[2 * 288];
    let late = &forecasts[4 * 288];
    assert!(late.flags.is_empty() && late.power.as_ref().unwrap().rated_kw < 2100.0);
    assert!((early.availability[5] - late.availability[5]).abs() < 2e-3);
}

#[test]
fn a_newer_format_is_refused_by_name_and_is_not_taken_for_damage() {
    let mut state = std::fs::read(Path::new(SAMPLES[0]).join("state.bin")).unwrap();
    state[3] = 9;
    assert!(matches!(stored::decode::<SavedState>(&state), Err(Unreadable::Corrupt(_))));
    let resealed = |bytes: &[u8]| [bytes, &twox_hash::XxHash3_64::oneshot(bytes).to_le_bytes()].concat();
    let refusal = stored::decode::<SavedState>(&resealed(&state[..state.len() - 8])).unwrap_err();
    assert_eq!(
        refusal.to_string(),
        "it is in state format 9, and this release reads up to 1; upgrade windspell"
    );
    assert!(
        stored::decode::<WindModel>(&resealed(b"WSM\x02"))
            .unwrap_err()
            .to_string()
            .contains("model format 2")
    );
}

#[test]
#[ignore = "writes a new sample; see above"]
fn write_sample() {
    let folder = std::env::var("WRITE_SAMPLE").unwrap();
    let (records, next) = records();
    let settings = Settings::of(SETTINGS);
    let (store, ..) = open(&folder, Access::ReadWrite);
    store
        .history
        .append(&records.into_iter().collect(), WriteTime::default().next(chrono::Utc::now()))
        .unwrap();
    let history = store.history.reader().unwrap();
    let census = &history.census().unwrap();
    let refit = Refit {
        store: &store,
        settings: &settings,
        history: &history,
        census,
        force: false,
        clock: &chrono::Utc::now,
        is_cancelled: &|| false,
    };
    refit.run(&[ModelKey::Turbine(next.turbine.clone()), ModelKey::Energy(farm())], &|_, result| {
        drop(result.unwrap())
    });

    let (store, engine, state) = open(&folder, Access::ReadOnly);
    let saved = SavedState { state: Cow::Owned(state.clone().unwrap()), fewest_partitions: 6 };
    let write = |name, bytes| std::fs::write(Path::new(&folder).join(name), bytes).unwrap();
    write("state.bin", saved.encode());
    write("forecast.json", next_forecast(&engine, state.clone()));

    let (report, _) = answer(&engine, state);
    let reports = stored::encode(&SentReports(vec![(next.turbine, report)].into()));
    write("farm.bin", stored::encode(&farm_forecaster(&store).warm_up(&farm(), next.reading.slot).unwrap()));
    write("energy.json", next_energy(&store, None, &reports));
    write("reports.bin", reports);
}

const WEATHER_SAMPLES: [&str; 1] = [concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/weather-v1")];

/// Returns the runs of the weather samples, in the order of their writes. The last corrects the first.
fn sample_runs() -> [Runs; 3] {
    let messages = [
        r#"{"issued": "2014-07-01T04:10:00.250Z", "source": "icon-eu", "height_m": 100, "steps": [
            {"valid": "2014-07-01T05:00:00Z", "wind_speed": 7.2, "wind_direction": 250.5},
            {"valid": "2014-07-01T06:00:00Z", "wind_speed": 8.125}]}"#,
        r#"{"issued": "2014-06-30T22:00:00Z", "steps": [
            {"valid": "2014-07-01T00:00:00Z", "wind_speed": 0}]}"#,
        r#"{"issued": "2014-07-01T04:10:00.250Z", "source": "icon-eu", "steps": [
            {"valid": "2014-07-01T06:00:00Z", "wind_speed": 9, "wind_direction": 0}]}"#,
    ];
    let decode = |json: &str| {
        let message = Received { key: Some(b"north"), value: json.as_bytes(), ..Received::default() };
        decode_run(message, &Default::default(), |_| true, Utc::now()).unwrap().1
    };
    messages.map(|json| Runs::from_iter([decode(json)]))
}

#[test]
fn every_sample_of_weather_gives_its_runs() {
    let mut expected = Runs::default();
    for runs in sample_runs() {
        runs.iter().for_each(|run| expected.add(Arc::clone(run)));
    }
    for folder in WEATHER_SAMPLES {
        let store = Store::open(&StorageUrl::Folder(folder.into()), Access::ReadOnly).unwrap();
        let found = store.weather.read(&[farm()], DateTime::UNIX_EPOCH..Utc::now()).unwrap();
        assert_eq!(found[&farm()], expected);
    }
}

#[test]
#[ignore = "writes a new sample; see above"]
fn write_weather_sample() {
    let folder = StorageUrl::Folder(std::env::var("WRITE_SAMPLE").unwrap().into());
    let store = Store::open(&folder, Access::ReadWrite).unwrap();
    let mut write_time = WriteTime::default();
    for runs in sample_runs() {
        write_time = write_time.next(Utc::now());
        store.weather.append(&BTreeMap::from([(farm(), runs)]), write_time).unwrap();
    }
}
