//! Metrics that are made anew for each scrape.
//!
//! The prometheus crate's vectors will not do for several labels: they tell series apart by a hash of
//! the values run together, so turbine T1 at 360 minutes would be turbine T13 at 60.

use std::cell::RefCell;

use prometheus::proto::{Counter, Gauge, LabelPair, Metric, MetricFamily, MetricType};

use super::metrics::NAMESPACE;

#[derive(Default)]
pub(super) struct Scrape(RefCell<Vec<MetricFamily>>);

pub(super) struct Family<'a> {
    scrape: &'a Scrape,
    position: usize,
    labels: Vec<&'static str>,
}

impl Scrape {
    pub(super) fn counters(&self, name: &str, help: &str, labels: &[&'static str]) -> Family<'_> {
        self.family(MetricType::COUNTER, name, help, labels)
    }

    pub(super) fn gauges(&self, name: &str, help: &str, labels: &[&'static str]) -> Family<'_> {
        self.family(MetricType::GAUGE, name, help, labels)
    }

    /// Leaves out the families that have no series.
    pub(super) fn families(self) -> impl Iterator<Item = MetricFamily> {
        self.0.into_inner().into_iter().filter(|family| !family.get_metric().is_empty())
    }

    fn family(&self, kind: MetricType, name: &str, help: &str, labels: &[&'static str]) -> Family<'_> {
        let mut family = MetricFamily::default();
        family.set_name(format!("{NAMESPACE}_{name}"));
        family.set_help(help.to_owned());
        family.set_field_type(kind);
        let mut families = self.0.borrow_mut();
        families.push(family);
        Family { scrape: self, position: families.len() - 1, labels: labels.to_vec() }
    }
}

impl Family<'_> {
    /// Adds one series. It must not be called twice with the same `labels`.
    pub(super) fn put(&self, labels: &[&str], value: f64) {
        let pair = |(name, value): (&&str, &&str)| {
            let mut pair = LabelPair::default();
            pair.set_name((*name).to_owned());
            pair.set_value((*value).to_owned());
            pair
        };
        let mut series = Metric::from_label(self.labels.iter().zip(labels).map(pair).collect());
        series.mut_label().sort();
        let family = &mut self.scrape.0.borrow_mut()[self.position];
        if family.get_field_type() == MetricType::COUNTER {
            let mut counter = Counter::default();
            counter.set_value(value);
            series.set_counter(counter);
        } else {
            let mut gauge = Gauge::default();
            gauge.set_value(value);
            series.set_gauge(gauge);
        }
        family.mut_metric().push(series);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_that_run_together_alike_are_still_two_series() {
        let scrape = Scrape::default();
        let family = scrape.gauges("x", "X.", &["turbine", "lead"]);
        family.put(&["T1", "360"], 1.0);
        family.put(&["T13", "60"], 2.0);
        let text =
            prometheus::TextEncoder::new().encode_to_string(&Vec::from_iter(scrape.families())).unwrap();
        assert!(
            text.ends_with("{lead=\"360\",turbine=\"T1\"} 1\nwindspell_x{lead=\"60\",turbine=\"T13\"} 2\n"),
            "{text}"
        );
    }
}
