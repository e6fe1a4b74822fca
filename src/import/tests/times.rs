//! Date orders, zones, stamps and the spacing of rows.

use chrono_tz::Europe::Berlin;

use super::support::*;
use crate::codec::values::DateOrder;
use crate::wind::{Stamp, Zone};

fn written(format: &'static str) -> impl Fn(DateTime<Utc>) -> String {
    move |time| time.format(format).to_string()
}

fn in_berlin(time: DateTime<Utc>) -> String {
    time.with_timezone(&Berlin).format("%F %R").to_string()
}

fn clean(first: &str, count: i64) -> Rows {
    rows(file_of(&series(first, 10, count, written("%+"))), &of_t1())
}

fn shuffled(lines: &[String]) -> Vec<String> {
    (0..lines.len()).map(|n| lines[n * 37 % lines.len()].clone()).collect()
}

#[test]
fn one_midnight_or_one_thirteenth_shows_the_order_for_all_rows() {
    for first in ["2014-01-07T22:00:00Z", "2014-01-13T10:00:00Z"] {
        for format in ["%d/%m/%Y %R", "%-m/%-d/%Y %-I:%M:%S %p", "%d %m %Y %R"] {
            let lines = series(first, 10, 30, written(format));
            assert_eq!(rows(file_of(&shuffled(&lines)), &of_t1()), clean(first, 30), "{format}");
        }
    }
    for format in ["%d/%m/%y %R", "%m/%d/%y %R", "%y/%m/%d %R"] {
        let first = "2014-01-07T22:00:00Z";
        assert_eq!(
            rows(file_of(&series(first, 10, 30, written(format))), &of_t1()),
            clean(first, 30),
            "{format}"
        );
    }
}

#[test]
fn an_order_that_nothing_shows_is_asked_for() {
    let text = file_of(&series("2014-01-07T10:00:00Z", 10, 30, written("%d/%m/%Y %R")));
    assert_refused(&text, &of_t1(), "--date-order dmy or mdy");
    let options = FileOptions { date_order: Some(DateOrder::Day), ..of_t1() };
    assert_eq!(rows(&text, &options), clean("2014-01-07T10:00:00Z", 30));
    let mixed =
        ["%d/%m/%Y %R", "%m/%d/%Y %R"].map(|format| series("2014-01-13T10:00:00Z", 10, 9, written(format)));
    assert_refused(
        file_of(&mixed.concat()),
        &of_t1(),
        "line 2 has the day first, and that in line 11 the month",
    );
}

#[test]
fn one_slip_does_not_turn_the_order_of_a_file() {
    let mut lines = series("2014-01-07T10:00:00Z", 10, 300, written("%d/%m/%Y %R"));
    lines.push("01/13/2014 10:00,5".into());
    let (records, summary) = read_with(file_of(&lines), &of_t1()).unwrap();
    assert_eq!((shown(&records), summary.bad_rows[0].0), (clean("2014-01-07T10:00:00Z", 300), 302));
}

#[test]
fn local_time_runs_through_both_clock_changes() {
    let options = FileOptions { time_zone: Some(Zone::Named(Berlin)), ..of_t1() };
    for first in ["2014-03-29T22:00:00Z", "2014-10-25T22:00:00Z"] {
        let expected = clean(first, 36);
        let forward = series(first, 10, 36, in_berlin);
        let backward: Vec<_> = forward.iter().rev().cloned().collect();
        let mut sorted = forward.clone();
        sorted.sort_by_key(|line| line[..16].to_owned());
        for lines in [&forward, &backward, &sorted] {
            assert_eq!(rows(file_of(lines), &options), expected);
        }

        let mut twice = rows(file_of(&[&forward[..], &forward].concat()), &options);
        twice.dedup();
        assert_eq!(twice, expected);

        let mut gappy = forward.clone();
        gappy.remove(14);
        assert_eq!(rows(file_of(&gappy), &options), [&expected[..14], &expected[15..]].concat());
    }
}

#[test]
fn the_hour_that_comes_twice_is_never_guessed() {
    let lines = series("2014-10-25T22:00:00Z", 10, 60, in_berlin);
    assert_refused(file_of(&lines), &of_t1(), "line 20 the clock is put back an hour");
    let options = FileOptions { time_zone: Some(Zone::Named(Berlin)), ..of_t1() };
    let (records, summary) = read_with(file_of(&shuffled(&lines)), &options).unwrap();
    let expected = clean("2014-10-25T22:00:00Z", 60);
    assert_eq!(
        (shown(&records), summary.rejected["bad_timestamp"]),
        ([&expected[..12], &expected[24..]].concat(), 12)
    );
}

#[test]
fn a_heading_may_state_the_zone_and_the_stamp() {
    let under = |heading: &str| format!("{heading},wind_speed\n2014-07-01 12:00,5\n");
    for (heading, time) in
        [("Time (UTC+02:00)", "10:00"), ("Time [Europe/London]", "11:00"), ("interval_end_utc", "11:50")]
    {
        let options = FileOptions { time_column: Some(heading.into()), ..of_t1() };
        assert_eq!(rows(under(heading), &options), [format!("T1 2014-07-01 {time} 5 -")]);
    }
    assert_refused(under("Local time"), &of_t1(), "--time-zone");
}

#[test]
fn faster_rows_are_averaged_in_any_order() {
    let lines = series("2014-01-07T10:00:00Z", 1, 32, written("%F %R"));
    for lines in [lines.clone(), shuffled(&lines), [&lines[..], &lines[..4]].concat()] {
        let (records, summary) = read_with(file_of(&lines), &of_t1()).unwrap();
        assert_eq!(
            shown(&records),
            ["T1 2014-01-07 10:00 0.045 -", "T1 2014-01-07 10:10 0.145 -", "T1 2014-01-07 10:20 0.245 -"]
        );
        assert_eq!(summary.rejected["incomplete_interval"], 1);
    }
    let ends = FileOptions { stamp: Some(Stamp::End), ..of_t1() };
    assert_eq!(
        rows(file_of(&series("2014-01-07T10:05:00Z", 5, 4, written("%F %R"))), &ends),
        ["T1 2014-01-07 10:00 0.005 -", "T1 2014-01-07 10:10 0.025 -"]
    );
}

#[test]
fn slower_rows_are_refused_and_scattered_ones_are_not() {
    for (minutes, words) in
        [(15, "15 minutes apart"), (30, "30 minutes apart"), (60, "hourly"), (1440, "daily")]
    {
        assert_refused(
            file_of(&series("2014-01-07T10:00:00Z", minutes, 5, written("%F %R"))),
            &of_t1(),
            words,
        );
    }
    let lines = series("2014-01-07T10:00:00Z", 10, 99, written("%F %R"));
    assert_eq!(rows(file_of(&[0, 6, 9, 30, 98].map(|n| lines[n].clone())), &of_t1()).len(), 5);
}
