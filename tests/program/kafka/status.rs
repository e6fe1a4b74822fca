//! The status page in a browser, and the JSON route.

use serde_json::Value;

use crate::support::browser::Browser;
use crate::support::site::Site;
use crate::support::{provided, wait_until, wind};

const ODD_ID: &str = "../<img src=x> & Süd?";
const TURBINES: &str = "tbody th";

#[test]
#[ignore = "needs Kafka and Chromium; use tests/run"]
fn a_browser_finds_one_of_ten_thousand_turbines_and_follows_it() {
    let site = Site::on_kafka(&provided("KAFKA"), "turbine_defaults.power_curve = [[3, 0], [13, 2000]]");
    let service = site.start();
    let browser = Browser::start();
    let fleet =
        (1..10_000).map(|n| format!("T{n:04},2015-03-01T12:00:00Z,{},\n", 5.0 + f64::from(n) / 1000.0));
    site.replay(&format!(
        "{}{}{ODD_ID},2015-03-01T12:00:00Z,3.1,\n",
        wind::HEADER,
        fleet.collect::<String>()
    ));

    browser.open(&service.url());
    wait_until("the whole fleet", || browser.texts(".tiles b").first().is_some_and(|count| count == "10000"));
    let likeliest_to_change = browser.texts(TURBINES);
    assert_eq!((likeliest_to_change.len(), likeliest_to_change[0].as_str()), (100, ODD_ID));
    assert!(service.get("/").1.len() < 60_000);
    let shows_first = |turbine: &str| {
        wait_until(turbine, || browser.texts(TURBINES).first().is_some_and(|first| first == turbine))
    };
    for (link, first) in
        [("Wind, m/s", "T9999"), ("Next", "T9899"), ("Wind, m/s", ODD_ID), ("Turbine", ODD_ID)]
    {
        browser.click(link);
        shows_first(first);
    }
    browser.type_in("input", "t123");
    wait_until("ten matches", || {
        browser.texts(TURBINES) == Vec::from_iter((0..10).map(|n| format!("T123{n}")))
    });

    browser.open(&service.url());
    browser.click(ODD_ID);
    wait_until("the turbine's view", || browser.texts("h1") == [ODD_ID]);
    assert_eq!(
        browser.texts("figure:has(svg polyline) h3"),
        ["Recent wind", "Chances of usable wind", "Power"]
    );
    assert_eq!(browser.texts("svg polygon").len(), 1);
    site.replay(&format!("{}{ODD_ID},2015-03-01T12:10:00Z,26,\n", wind::HEADER));
    wait_until("a refresh", || browser.texts(".badge") == ["storm stop"]);
    assert_eq!((browser.errors(), browser.texts("img, #offline")), (Value::Array(Vec::new()), Vec::new()));

    let published = site.reader("forecast").wait_for_count(10_001).json();
    let (status, json) = service.get("/api/forecast?turbine=..%2F%3Cimg%20src%3Dx%3E%20%26%20S%C3%BCd%3F");
    assert_eq!(
        (status, Some(&serde_json::from_str(&json).unwrap())),
        (200, published.iter().rfind(|message| message["turbine_id"] == ODD_ID))
    );
    assert_eq!(
        ["/api/forecast?turbine=x", "/turbine?turbine=x", "/api/forecast", "/?sort=x"]
            .map(|route| service.get(route).0),
        [404, 404, 400, 400]
    );

    service.stop();
    wait_until("a word on the lost connection", || browser.texts("#offline").len() == 1);
}
