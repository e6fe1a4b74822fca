mod layouts;
mod misreads;
mod robustness;
mod times;
mod values;

use std::io::Write;

use super::*;

/// Each record as `turbine time speed power`, in the order of turbine and time.
type Rows = Vec<String>;

fn read_with(bytes: impl AsRef<[u8]>, options: &FileOptions) -> Result<(Vec<Record>, FileSummary), String> {
    let (mut file, mut records) = (tempfile::NamedTempFile::new().unwrap(), Vec::new());
    file.write_all(bytes.as_ref()).unwrap();
    let summary = read(file.path(), options, "2025-01-01T00:00:00Z".parse().unwrap(), &mut |record| {
        records.push(record);
        Ok(())
    });
    records.sort_by_key(|record| (record.turbine.clone(), record.reading.slot));
    summary.map(|summary| (records, summary)).map_err(|error| error.to_string())
}

fn shown(records: &[Record]) -> Rows {
    let value = |value: Option<f64>| value.map_or("-".into(), |value| value.to_string());
    let row = |Record { turbine, reading }: &Record| {
        let time = reading.slot.start().format("%F %R");
        format!("{turbine} {time} {} {}", value(reading.wind_speed), value(reading.power_kw))
    };
    records.iter().map(row).collect()
}

/// The rows of a file that has no bad one.
#[track_caller]
fn rows(bytes: impl AsRef<[u8]>, options: &FileOptions) -> Rows {
    let (records, summary) = read_with(bytes, options).unwrap();
    assert_eq!(summary.bad_rows, []);
    shown(&records)
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, options: &FileOptions, words: &str) {
    let why = read_with(bytes, options).map(|(records, _)| shown(&records)).unwrap_err();
    assert!(why.contains(words), "{why}");
}

fn plain() -> FileOptions {
    FileOptions::default()
}

fn of_t1() -> FileOptions {
    FileOptions { turbine: "T1".parse().ok(), ..plain() }
}

/// `count` rows of a time and a speed, `minutes` apart from `first`. The speed is the row's number in hundredths.
fn series(first: &str, minutes: i64, count: i64, time: impl Fn(DateTime<Utc>) -> String) -> Vec<String> {
    let first: DateTime<Utc> = first.parse().unwrap();
    (0..count)
        .map(|n| format!("{},{}", time(first + chrono::Duration::minutes(n * minutes)), n as f64 / 100.0))
        .collect()
}

fn file_of(lines: &[String]) -> String {
    format!("time,wind_speed\n{}\n", lines.join("\n"))
}
