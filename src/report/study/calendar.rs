//! Names months and hours of the day, and starts the charts that have them on their x axis.

use crate::html::chart::Chart;

const MONTH_NAMES: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/// Returns the short name of a month. January is 0.
pub(super) fn month_name(month: usize) -> String {
    MONTH_NAMES[month].to_owned()
}

pub(super) fn hour_name(hour: usize) -> String {
    format!("{hour:02}:00")
}

pub(super) fn chart_by_month(subject: &str, y_label: &str) -> Chart {
    Chart::new(format!("{subject} by month"), "month", y_label).x_names(&MONTH_NAMES)
}

pub(super) fn chart_by_hour(subject: &str, y_label: &str, time_zone: &str) -> Chart {
    Chart::new(format!("{subject} by hour of the day"), format!("hour, {time_zone}"), y_label)
}
