//! Files that could pass for something else.

use super::support::*;

#[test]
fn a_unit_or_a_stamp_counts_anywhere_in_a_name() {
    for (header, row, expected) in [
        ("timestamp,Wind avg (m/s),Wind speed min (m/s)", "7,3", "12:00 7 -"),
        ("timestamp,WindSpeedKmhAvg,PowerMWAvg", "36,1.5", "12:00 10 1500"),
        ("timestamp,WindSpeedMph80m,PowerWAvg", "10,1500", "12:00 4.4704 1.5"),
        ("timestamp,Wind Speed (Km H),Leistung [K W]", "36,300", "12:00 10 300"),
        ("timestamp,wind_speed,power_m_w", "7,1.5", "12:00 7 1500"),
        ("period_end_time,wind_speed,PowerkWAvg", "7,300", "11:50 7 300"),
        ("Timestamp: interval end\ntimestamp,wind_speed", "7", "11:50 7 -"),
        ("End timestamp: 2024-07-16 00:00\ntimestamp,wind_speed", "7", "12:00 7 -"),
        ("All times are UTC+1\ntimestamp,wind_speed", "7", "11:00 7 -"),
        ("Time Zone Offset (hrs): -5\ntimestamp,wind_speed", "7", "17:00 7 -"),
    ] {
        assert_eq!(
            rows(format!("{header}\n2024-07-15 12:00,{row}\n"), &of_t1()),
            [format!("T1 2024-07-15 {expected}")],
            "{header}"
        );
    }
}

#[test]
fn any_sign_of_local_time_asks_for_the_zone() {
    let with = |change: fn(&mut FileOptions)| {
        let mut options = of_t1();
        change(&mut options);
        options
    };
    for (file, options) in [
        ("timestamp,wind_speed,timezone\n2024-07-15 12:00,7,Europe/Berlin", of_t1()),
        ("timestamp,time_utc,wind_speed\n2024-07-15 12:00,2024-07-15 10:00,7", of_t1()),
        ("Time (PST),wind_speed\n2024-07-15 12:00,7", with(|options| options.time_column = Some("1".into()))),
        (
            "time,wind_speed\n2024-07-15 12:00 CEST,7",
            with(|options| options.time_format = "%F %R %Z".parse().ok()),
        ),
    ] {
        assert_refused(file, &options, "--time-zone");
    }

    let local =
        |time: DateTime<Utc>| time.with_timezone(&chrono_tz::Europe::Berlin).format("%F %R").to_string();
    let mut lines = series("2024-10-26T20:00:00Z", 10, 60, local);
    lines.retain(|line| line != "2024-10-27 02:50,0.29");
    assert_refused(file_of(&lines), &of_t1(), "--time-zone");
    lines.sort();
    assert_refused(file_of(&lines), &of_t1(), "--time-zone");
    lines.sort_by(|a, b| b[..16].cmp(&a[..16]));
    let (_, summary) =
        read_with(file_of(&lines), &with(|options| options.time_zone = "Europe/Berlin".parse().ok()))
            .unwrap();
    assert_eq!((summary.kept, summary.rejected["bad_timestamp"]), (48, 11));
}

#[test]
fn what_changes_within_a_file_is_noticed() {
    assert_refused(
        "time,ws\n,m/s\n2024-07-15 12:00,7\ntime,ws\n,km/h\n2024-07-15 12:10,36\n",
        &of_t1(),
        "line 5",
    );
    let iso = |time: DateTime<Utc>| time.to_rfc3339();
    let lines = [
        series("2024-07-01T00:00:00Z", 10, 100, iso),
        series("2024-07-02T00:00:00Z", 60, 100, iso),
        vec!["42000,7".into()],
    ]
    .concat();
    let (records, summary) = read_with(file_of(&lines), &of_t1()).unwrap();
    assert_eq!((records.len(), summary.bad_rows[0].0), (200, 202));
    assert!(summary.assumptions[0].contains("less often"), "{:?}", summary.assumptions);
}

#[test]
fn the_power_of_another_turbine_is_not_taken() {
    let options = FileOptions { speed_column: Some("WTG02_WindSpeed".into()), ..of_t1() };
    assert_refused(
        "time,WTG01_WindSpeed,WTG01_Power,WTG02_WindSpeed\n2024-07-15 12:00,7,500,8\n",
        &options,
        "--power-column",
    );
}
