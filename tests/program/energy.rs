//! A farm's energy, from files.

use serde_json::{Value, json};

use crate::support::site::Site;
use crate::support::{assert_matches_schema, assert_same, comparable, wind};

const FARM: &str = "turbine_defaults.farm = 'a <b> \"farm\"'\n";

#[test]
fn each_step_gets_one_message_wherever_the_file_begins() {
    let site = Site::new(FARM);
    site.import(&wind::days(0..40));
    assert!(site.ok(&["fit"]).contains("energy of farm a <b>"));
    let whole = site.energy(&wind::days(40..43));
    assert_matches_schema("energy", &whole);
    assert_eq!(whole.len(), 3 * 144);
    let first = &whole[0];
    assert_eq!(
        [&first["timestamp"], &first["periods"][0]["start"]],
        ["2014-02-10T00:00:00Z", "2014-02-10T00:15:00Z"]
    );
    assert_eq!([&first["model"]["source"], &first["flags"]], [&json!("farm"), &json!([])]);
    assert_eq!(first["turbines"], json!({"expected": 4, "reporting": 4, "stopped": 0}));
    for energy in whole
        .iter()
        .flat_map(|message| message["periods"].as_array().unwrap())
        .map(|period| &period["energy_mwh"])
    {
        assert!(
            [0.0]
                .into_iter()
                .chain(["q10", "q50", "q90"].map(|name| energy[name].as_f64().unwrap()))
                .chain([2.06])
                .is_sorted(),
            "{energy}"
        );
    }

    site.import(&wind::days(40..42));
    assert_same(&comparable(site.energy(&wind::days(42..43)), "farm"), &comparable(whole, "farm")[2 * 144..]);
    assert!(site.ok(&["fit"]).lines().next().unwrap().contains("held-out pinball loss"));
    assert!(site.ok(&["models", "show", "--farm", "a <b> \"farm\"", "--energy"]).contains("stopped for"));
}

#[test]
fn a_turbine_without_power_in_good_wind_is_flagged_and_counted() {
    let site = Site::new(&format!("{FARM}turbine_defaults.power_curve = [[3, 0], [13, 2000]]"));
    let csv = format!(
        "{}a,2015-03-01T12:00:00Z,9,1200\nb,2015-03-01T12:00:00Z,9,-4\nc,2015-03-01T12:00:00Z,3.5,0\n",
        wind::HEADER
    );
    let is_stopped = |forecast: &Value| forecast["flags"].as_array().unwrap().contains(&json!("stopped"));
    assert_eq!(site.forecast(&csv).iter().map(is_stopped).collect::<Vec<_>>(), [false, true, false]);
    let message = &site.energy(&csv)[0];
    assert_eq!(
        [&message["turbines"]["stopped"], &message["model"]["source"]],
        [&json!(1), &json!("general")]
    );
}

#[test]
fn a_coming_storm_lowers_the_forecast() {
    let site = Site::new(&format!("{FARM}[[turbines]]\nid = 'a'\npower_curve = [[3, 0], [13, 2000]]"));
    let last_of = |mps: f64| {
        let rows = (0..20).map(|n| {
            format!("a,2015-03-01T{:02}:{}0:00Z,{},\n", n / 6, n % 6, mps + f64::from(n % 3) / 10.0)
        });
        let csv = wind::HEADER.to_owned() + &rows.collect::<String>();
        site.energy(&csv).pop().unwrap()["periods"][1]["energy_mwh"].take()
    };
    let [steady, on_the_edge, stopped] = [16.0, 24.5, 29.0].map(last_of);
    assert!(steady["q10"].as_f64() > Some(0.4), "{steady}");
    assert!(on_the_edge["q10"] == 0.0 && on_the_edge["q90"].as_f64() > Some(0.45), "{on_the_edge}");
    assert!(stopped["q50"] == 0.0 && stopped["mean"].as_f64() < Some(0.1), "{stopped}");
}

#[test]
fn what_is_lacking_for_an_energy_forecast_is_named() {
    let csv = "turbine_id,timestamp,wind_speed\na,2015-03-01T12:00:00Z,9\n";
    let site = Site::new("");
    assert!(site.fails(&["forecast", "--energy", site.write("a.csv", csv)]).contains("set `farm`"));
    let site = Site::new(FARM);
    let (messages, notes) = site.ok_with_notes(&["forecast", "--energy", site.write("a.csv", csv)]);
    assert!(messages.is_empty() && notes.contains("no power curve"), "{notes}");
}

#[test]
fn the_backtest_scores_each_farm() {
    let site = Site::new(&format!("{FARM}model.calibrate = false\nenergy.period = '30m'"));
    let file = site.write("wind.csv", wind::days(0..60));
    let results: Value =
        serde_json::from_str(&site.ok(&["backtest", file, "--json", "--refit-every", "20d"])).unwrap();
    let farm = &results["energy"][0];
    let number = |value: &Value| value.as_f64().unwrap();
    assert_eq!(farm["lead_minutes"], json!([0, 60, 180, 300]));
    assert!((1350.0..=1440.0).contains(&number(&farm["periods"][0])));
    assert!(number(&farm["absolute_error"][3]) < number(&farm["persistence_absolute_error"][3]));
    assert!((0.85..0.95).contains(&number(&farm["quantile_coverage"]["q90"][0])), "{farm}");
}

/// Runs `fit`, and returns what it says of the energy model.
fn fit_energy(site: &Site) -> String {
    site.ok(&["fit"]).lines().find(|line| line.contains("energy of farm")).unwrap().to_owned()
}

#[test]
fn other_limits_or_another_power_curve_replace_the_energy_model() {
    let settings = format!("{FARM}model.calibrate = false\n");
    let site = Site::new(&settings);
    site.import(&wind::rows_where(&wind::days(0..20), |row| row.starts_with("R80711")));
    assert!(fit_energy(&site).contains("first"));

    for change in ["turbine_defaults.power_curve = [[3, 0], [13, 2000]]", "turbine_defaults.cut_in = 4"] {
        site.write("windspell.toml", format!("{settings}{change}"));
        assert!(fit_energy(&site).contains("replaced"), "{change}");
        assert!(fit_energy(&site).contains("has not changed"), "{change}");
    }
}

#[test]
fn an_energy_model_whose_ledger_names_no_settings_is_replaced_only_if_a_fit_differs() {
    let mut site = Site::new(&format!("{FARM}model.calibrate = false"));
    site.import(&wind::rows_where(&wind::days(0..20), |row| row.starts_with("R80711")));
    site.ok(&["fit"]);
    let path = site.files("windspell-data/models/ledgers/energy").remove(0);
    let mut ledger: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    ledger["decisions"][0].as_object_mut().unwrap().remove("settings").unwrap();

    std::fs::write(&path, ledger.to_string()).unwrap();
    assert!(fit_energy(&site).contains("has not changed"));

    std::fs::write(&path, ledger.to_string()).unwrap();
    site.set("turbine_defaults.cut_in", "5");
    assert!(fit_energy(&site).contains("replaced"));
}
