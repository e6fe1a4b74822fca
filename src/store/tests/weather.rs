use std::collections::BTreeMap;
use std::ops::Range;

use chrono::{DateTime, TimeDelta, Utc};

use super::history::{compact, files};
use crate::store::{Store, WriteTime};
use crate::wind::{Direction, FarmId, Run, Runs, Slot, Speed, WeatherStep};

const EVER: Range<DateTime<Utc>> = DateTime::<Utc>::MIN_UTC..DateTime::<Utc>::MAX_UTC;

/// Hour 0 is the first of February.
fn at(hour: i64) -> DateTime<Utc> {
    Slot::at("2015-02-01T00:00:00Z").start() + TimeDelta::hours(hour)
}

fn farm(name: &str) -> FarmId {
    name.parse().unwrap()
}

fn run(issued: i64, source: &str, height_m: Option<f32>, speeds_by_hour: &[(i64, f64)]) -> Run {
    let step = |&(hour, mps): &(i64, f64)| WeatherStep {
        valid: at(hour),
        speed: Speed::clamped(mps),
        direction: Direction::from_degrees(mps * 50.1),
    };
    Run::new(at(issued), source.parse().ok(), height_m, speeds_by_hour.iter().map(step).collect())
}

fn of_north(runs: &[Run]) -> BTreeMap<FarmId, Runs> {
    [(farm("north"), runs.iter().cloned().collect())].into()
}

fn read_north(store: &Store) -> BTreeMap<FarmId, Runs> {
    store.weather.read(&[farm("north")], EVER).unwrap()
}

#[test]
fn later_writes_win_step_by_step_before_and_after_compaction() {
    let (store, folder) = Store::temporary();
    let writes = [
        run(0, "icon", Some(80.0), &[(1, 4.0), (2, 5.0)]),
        run(0, "icon", Some(100.0), &[(2, 6.0), (3, 9.0)]),
        run(0, "icon", None, &[(2, 6.5), (3, 7.0)]),
        run(0, "", None, &[(1, 1.0)]),
        run(0, "", None, &[(1, 2.0)]),
        run(0, "gfs", Some(10.0), &[(1, 3.001)]),
        run(6, "gfs", None, &[(5, 3.0)]),
        run(6, "gfs", Some(10.0), &[(5, 8.0)]),
    ];
    for (n, run) in writes.iter().enumerate().rev() {
        store.weather.append(&of_north(std::slice::from_ref(run)), WriteTime(n as i64)).unwrap();
    }
    assert_eq!(read_north(&store), of_north(&writes));
    assert_eq!(compact(&store).unwrap(), 8);
    assert_eq!(files(folder.path()).len(), 1);
    assert_eq!(read_north(&store), of_north(&writes));
}

#[test]
fn only_the_farms_and_issue_times_asked_for_are_read() {
    let (store, _folder) = Store::temporary();
    let runs = [-6, 0, 6].map(|issued| run(issued, "", None, &[(7, 5.0)]));
    let mut written = of_north(&runs);
    written.insert(farm("south"), runs.iter().cloned().collect());
    store.weather.append(&written, WriteTime(1)).unwrap();

    let read = |issued| store.weather.read(&[farm("north"), farm("east")], issued).unwrap();
    let instant = TimeDelta::milliseconds(1);
    assert_eq!(read(at(-6)..at(6)), of_north(&runs[..2]));
    assert_eq!(read(at(-6) + instant..at(6) + instant), of_north(&runs[1..]));
    assert!(read(at(1)..at(2)).is_empty());
    assert_eq!(store.weather.read(&[farm("south"), farm("north")], EVER).unwrap(), written);
}

#[test]
fn the_revision_follows_the_weather_and_the_history_does_not_see_it() {
    let (store, _folder) = Store::temporary();
    let empty = store.weather.revision().unwrap();
    let history = store.history.reader().unwrap().fingerprint();
    store.weather.append(&of_north(&[run(0, "", None, &[(1, 5.0)])]), WriteTime(1)).unwrap();
    assert_ne!(store.weather.revision().unwrap(), empty);
    assert_eq!(store.history.reader().unwrap().fingerprint(), history);
}

#[test]
fn retention_goes_by_the_month_of_issue() {
    let (store, _folder) = Store::temporary();
    let runs = [-6, 0].map(|issued| run(issued, "", None, &[(7, 5.0)]));
    store.weather.append(&of_north(&runs), WriteTime(1)).unwrap();
    assert_eq!(store.compaction.expire(Slot::containing(at(48))).unwrap(), 1);
    assert_eq!(read_north(&store), of_north(&runs[1..]));
}

#[test]
fn a_corrupt_file_is_set_aside_and_the_rest_is_read() {
    let (store, folder) = Store::temporary();
    let runs = [-6, 0].map(|issued| run(issued, "", None, &[(7, 5.0)]));
    store.weather.append(&of_north(&runs), WriteTime(1)).unwrap();
    let victim = files(&folder.path().join("weather/month=2015-01")).remove(0);
    let mut bytes = std::fs::read(&victim).unwrap();
    bytes[30] ^= 1;
    std::fs::write(&victim, bytes).unwrap();

    assert_eq!(read_north(&store), of_north(&runs[1..]));
    assert_eq!(files(&folder.path().join("quarantine/weather")).len(), 1);
}
