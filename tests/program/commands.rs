//! The commands that need no broker.

use std::process::Stdio;

use crate::support::site::Site;
use crate::support::wind::{self, HEADER};
use crate::support::{assert_matches_schema, assert_same, comparable};

#[test]
fn what_is_imported_is_exported_and_importing_twice_changes_nothing() {
    let (site, csv) = (Site::new(""), wind::days(25..35));
    assert!(site.import(&csv).contains("5760 added, 0 corrected, 0 repeated, for 4 turbines"));
    let files = site.files("windspell-data");
    assert!(site.import(&csv).contains("0 added, 0 corrected, 5760 repeated"));
    assert_eq!(site.files("windspell-data"), files);
    assert_eq!(site.ok(&["export"]), csv);
}

#[test]
fn a_large_file_that_corrects_itself_also_changes_nothing_the_second_time() {
    let site = Site::new("");
    let many = site.ok(&["simulate", "--turbines", "5", "--days", "365"]);
    let file = site.write("large.csv", many + "sim-0001,2015-01-01T00:00:00Z,33.3,\n");
    assert!(site.ok(&["import", file]).contains("262800 added, 0 corrected, 1 repeated"));
    assert!(site.ok(&["import", file]).contains("0 added, 0 corrected, 262801 repeated"));
    assert!(
        site.ok(&["export", "--turbine", "sim-0001"])
            .starts_with(&format!("{HEADER}sim-0001,2015-01-01T00:00:00Z,33.3,\n"))
    );
}

#[test]
fn a_bad_row_is_reported_and_a_refused_file_changes_nothing() {
    let site = Site::new("");
    let rows = format!("{HEADER}a,2015-01-01T00:00:00Z,5,\na,2015-01-01T00:10:00Z,fast,\n");
    let refusal =
        site.fails(&["import", site.write("good.csv", &rows), site.write("bad.csv", "when,what\n1,2\n")]);
    assert!(refusal.contains("bad.csv") && refusal.contains("--time-column"), "{refusal}");
    assert_eq!(site.ok(&["export"]), HEADER);

    let (_, notes) = site.ok_with_notes(&["import", "good.csv"]);
    assert!(notes.contains("line 3: \"fast\" is not a number"), "{notes}");
    assert_eq!(site.ok(&["export"]), format!("{HEADER}a,2015-01-01T00:00:00Z,5,\n"));
}

#[test]
fn options_say_what_a_file_does_not() {
    let site = Site::new("");
    let file = site.write("mast.csv", "t,v\n25.10.2015 02:50,4.5\n25.10.2015 02:50,5.5\n");
    let options = "--turbine M1 --time-column t --speed-column v --time-zone Europe/Berlin --time-format";
    site.ok(&[&["import", file], &options.split(' ').collect::<Vec<_>>()[..], &["%d.%m.%Y %H:%M"]].concat());
    assert_eq!(
        site.ok(&["export"]),
        format!("{HEADER}M1,2015-10-25T00:50:00Z,4.5,\nM1,2015-10-25T01:50:00Z,5.5,\n")
    );
}

#[test]
fn a_forecast_uses_no_later_record() {
    let site = Site::new("");
    site.import(&wind::days(0..40));
    site.ok(&["fit"]);
    let early = comparable(site.forecast(&wind::days(40..41)), "timestamp");
    assert_same(&comparable(site.forecast(&wind::days(40..44)), "timestamp")[..early.len()], &early);
    site.import(&wind::days(40..60));
    assert_same(&comparable(site.forecast(&wind::days(40..41)), "timestamp"), &early);
}

#[test]
fn forecasts_start_from_the_history_as_if_there_had_been_no_break() {
    let site = Site::new("");
    site.import(&wind::days(0..60));
    site.ok(&["fit"]);
    let files = site.files("windspell-data");
    let (long, short) = (site.forecast(&wind::days(30..56)), site.forecast(&wind::days(55..56)));
    assert_matches_schema("forecast", &short);
    assert_eq!(
        (&short[0]["model"]["source"], &short[0]["flags"]),
        (&"turbine".into(), &serde_json::json!([]))
    );
    assert_eq!(short[0]["power_kw"]["q90"].as_array().unwrap().len(), 36);
    let last_day = long.len() - 144 * 4;
    assert_same(&comparable(short, "timestamp"), &comparable(long, "timestamp")[last_day..]);
    assert_eq!(site.files("windspell-data"), files);
}

#[test]
fn a_first_record_is_forecast_by_the_general_model_and_nothing_is_stored() {
    let site = Site::new("forecast.horizon = '48h'");
    let forecasts =
        site.forecast(r#"{"turbine_id": "new", "timestamp": "2015-03-01T12:00:00Z", "wind_speed": 7.31}"#);
    assert_matches_schema("forecast", &forecasts);
    let [forecast] = &forecasts[..] else { panic!("{forecasts:?}") };
    assert_eq!(
        (&forecast["model"]["source"], &forecast["flags"][0]),
        (&"general".into(), &"short_history".into())
    );
    assert_eq!((forecast["availability"].as_array().unwrap().len(), forecast.get("power_kw")), (288, None));
    assert!(!site.path("windspell-data").exists());
}

#[test]
fn a_user_can_list_restore_and_pin_models() {
    let site = Site::new("model.calibrate = false");
    let one_turbine = |days| wind::rows_where(&wind::days(days), |row| row.starts_with("R80711"));
    let serving = || site.forecast(&one_turbine(0..1))[0]["model"]["id"].as_str().unwrap().to_owned();
    let fit_after = |days| {
        site.import(&one_turbine(days));
        site.ok(&["fit"])
    };
    fit_after(0..20);
    let first = serving();
    assert!(fit_after(20..100).contains("held-out Brier score"));
    let second = serving();
    let listing = site.ok(&["models", "list"]);
    assert!(
        listing.contains(&format!("{first} first"))
            && listing.lines().any(|line| line.starts_with('*') && line.contains(&second))
    );

    site.ok(&["models", "restore", "--turbine", "R80711"]);
    assert_eq!(serving(), first);
    assert!(site.fails(&["models", "restore", "--turbine", "R80711"]).contains("has no earlier model"));
    site.ok(&["models", "pin", &second]);
    assert!(fit_after(100..200).contains("it is pinned"));
    let with_other_limits =
        site.command(&["fit"]).env("WINDSPELL_TURBINE_DEFAULTS__CUT_IN", "4").output().unwrap();
    assert!(String::from_utf8_lossy(&with_other_limits.stdout).contains("it is pinned"));
    assert_eq!(serving(), second);
    site.ok(&["models", "unpin", "--turbine", "R80711"]);
    assert!(site.ok(&["fit"]).contains("held-out"));
    assert!(site.ok(&["models", "show", "--turbine", "R80711"]).contains("mean sojourn"));
}

#[test]
fn check_names_what_cannot_be_reached() {
    let site = Site::new("kafka.brokers = '127.0.0.1:1'\nstorage.url = 'a-file/data'");
    site.write("a-file", "");
    let problems = site.fails(&["check"]);
    assert!(
        problems.contains("cannot open a-file/data")
            && problems.contains("cannot reach Kafka at 127.0.0.1:1"),
        "{problems}"
    );
    assert!(Site::new("[kafka]\nbrokres = 'x'").fails(&["check"]).contains("kafka.brokres"));
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let site = Site::new("");
    site.import(&wind::days(0..30));
    let mut export = site.command(&["export"]).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(export.stdout.take());
    let output = export.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn the_demo_shows_a_refit_and_how_its_forecasts_fared() {
    let site = Site::new("");
    let shown = site.ok(&["demo"]);
    for part in
        ["Read 5184 forecasts", "began on the farm model, and had its own", "what happened", "came true"]
    {
        assert!(shown.contains(part), "{shown}");
    }
    assert_eq!(site.files(""), [site.path("windspell.toml")]);
}
