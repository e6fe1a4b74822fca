use std::ops::Range;
use std::sync::Arc;

use chrono::Utc;
use parking_lot::Mutex;
use rand::SeedableRng;
use rand::seq::SliceRandom;

use crate::config::Settings;
use crate::engine::*;
use crate::forecast::{ModelKey, Source};
use crate::store::tests::{FakeS3, Reply};
use crate::store::{Store, StoreError, Verdict, WriteTime};
use crate::wind::{Record, Slot, TurbineId};

const SETTINGS: &str = "model.calibrate = false\nturbine_defaults.farm = 'north'\n";

struct Site {
    store: Arc<Store>,
    settings: Settings,
    folder: tempfile::TempDir,
}

fn turbine() -> TurbineId {
    "R80711".parse().unwrap()
}

/// Of 2014, from day 0.
fn days(days: Range<i32>) -> Vec<Record> {
    let first = Slot::at("2014-01-01T00:00:00Z").day();
    let mut records = bundled_records().unwrap();
    records
        .retain(|record| record.turbine == turbine() && days.contains(&(record.reading.slot.day() - first)));
    records
}

impl Site {
    fn new() -> Self {
        let (store, folder) = Store::temporary();
        Self { store: Arc::new(store), settings: Settings::of(SETTINGS), folder }
    }

    fn add_and_refit(&self, records: Vec<Record>) -> Refitted {
        self.store
            .history
            .append(&records.into_iter().collect(), WriteTime::default().next(Utc::now()))
            .unwrap();
        let history = self.store.history.reader().unwrap();
        let own = Mutex::new(None);
        let store = &*self.store;
        let settings = &self.settings;
        let census = &history.census().unwrap();
        let refit = Refit {
            store,
            settings,
            history: &history,
            census,
            force: false,
            clock: &Utc::now,
            is_cancelled: &|| false,
        };
        refit.run(&settings.fleet.wind_keys([&turbine()]).into_keys().collect::<Vec<_>>(), &|key, result| {
            let result = result.unwrap();
            key.turbine().into_iter().for_each(|_| *own.lock() = Some(result.clone()));
        });
        own.into_inner().unwrap()
    }

    fn verdict(&self, records: Vec<Record>) -> Verdict {
        match self.add_and_refit(records) {
            Refitted::Decided(decision) => decision.verdict,
            other => panic!("{other:?}"),
        }
    }

    fn source(&self, turbine: &TurbineId) -> Source {
        let registry = Registry::new(Arc::clone(&self.store), &self.settings);
        registry.load_wind_models([turbine], &|| true).unwrap();
        registry.source_for(turbine)
    }

    fn serving(&self) -> crate::forecast::ModelId {
        self.store.models.ledger(&ModelKey::Turbine(turbine())).unwrap().unwrap().serving
    }
}

#[test]
fn a_turbine_is_served_by_its_own_model_else_its_farms_else_the_general_one() {
    let site = Site::new();
    let newcomer = "new".parse().unwrap();
    assert_eq!(site.add_and_refit(days(0..13)), Refitted::TooLittleHistory { records: 13 * 144 });
    assert_eq!([site.source(&turbine()), site.source(&newcomer)], [Source::General; 2]);
    assert_eq!(site.verdict(days(13..14)), Verdict::First);
    assert_eq!([site.source(&turbine()), site.source(&newcomer)], [Source::Turbine, Source::Farm]);
}

#[test]
fn own_models_can_be_turned_off_and_a_load_can_be_cut_short() {
    let mut site = Site::new();
    site.verdict(days(0..14));
    let registry = Registry::new(Arc::clone(&site.store), &site.settings);
    registry.load_wind_models([&turbine()], &|| false).unwrap();
    assert_eq!(registry.source_for(&turbine()), Source::General);

    site.settings = Settings::of(&format!("model.per_turbine = false\n{SETTINGS}"));
    assert_eq!(site.source(&turbine()), Source::Farm);
    assert!(site.settings.fleet.all_keys([&turbine()]).iter().all(|key| key.turbine().is_none()));
}

#[test]
fn a_new_model_is_judged_on_wind_that_neither_was_fitted_to() {
    let site = Site::new();
    site.verdict(days(0..30));
    let first = site.serving();
    assert_eq!(site.add_and_refit(Vec::new()), Refitted::Unchanged);
    let Refitted::Decided(decision) = site.add_and_refit(days(30..120)) else { panic!() };
    assert_eq!(decision.verdict, Verdict::Accepted);
    assert_eq!(decision.contest.unwrap().held_out_from, decision.trained_until);
    assert_ne!(site.serving(), first);
    assert_eq!(site.add_and_refit(Vec::new()), Refitted::Unchanged);
}

#[test]
fn a_model_fitted_to_scrambled_wind_does_not_replace_a_good_one() {
    let site = Site::new();
    site.verdict(days(0..60));
    let good = site.serving();
    let mut scrambled = days(60..200);
    let mut speeds: Vec<_> = scrambled.iter().map(|record| record.reading.wind_speed).collect();
    speeds.shuffle(&mut rand_pcg::Pcg64Mcg::seed_from_u64(1));
    scrambled.iter_mut().zip(speeds).for_each(|(record, speed)| record.reading.wind_speed = speed);
    assert_eq!(site.verdict([scrambled, days(200..207)].concat()), Verdict::Rejected);
    assert_eq!(site.serving(), good);
}

#[test]
fn a_model_for_other_limits_never_serves_and_other_settings_replace_it() {
    let mut site = Site::new();
    site.verdict(days(0..20));
    site.settings = Settings::of(&format!("{SETTINGS}model.memory = 1"));
    assert_eq!((site.source(&turbine()), site.verdict(Vec::new())), (Source::Turbine, Verdict::Replaced));
    site.settings = Settings::of(&format!("{SETTINGS}turbine_defaults.cut_in = 4"));
    assert_eq!((site.source(&turbine()), site.verdict(Vec::new())), (Source::General, Verdict::First));
}

#[test]
fn a_corrupt_model_is_set_aside_and_the_farms_serves() {
    let site = Site::new();
    site.verdict(days(0..20));
    let only_entry = |folder: std::path::PathBuf| folder.read_dir().unwrap().next().unwrap().unwrap().path();
    let model =
        |root: &str| only_entry(only_entry(site.folder.path().join(root).join("models/versions/turbine")));
    let mut bytes = std::fs::read(model("")).unwrap();
    bytes[1000] ^= 1;
    std::fs::write(model(""), &bytes).unwrap();

    assert_eq!(site.source(&turbine()), Source::Farm);
    assert_eq!(std::fs::read(model("quarantine")).unwrap(), bytes);
    assert_eq!((site.verdict(Vec::new()), site.source(&turbine())), (Verdict::First, Source::Turbine));
}

#[test]
fn a_pin_stays_though_it_comes_while_a_refit_stores_its_model() {
    let server = FakeS3::start();
    let site = Site { store: Arc::new(server.store()), ..Site::new() };
    site.verdict(days(0..30));
    let first = site.serving();

    let user = server.store();
    server.on_request(move |request| {
        if request.method == "PUT" && request.key.contains("models/versions/turbine") {
            let pinned = user.models.update_ledger(&ModelKey::Turbine(turbine()), |ledger| {
                ledger.as_mut().unwrap().pinned = true;
                Ok::<_, StoreError>(())
            });
            pinned.unwrap();
        }
        Reply::Normal
    });

    assert_eq!(site.add_and_refit(days(30..120)), Refitted::Pinned);
    assert_eq!(site.serving(), first);
}
