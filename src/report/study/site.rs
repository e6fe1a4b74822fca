//! The section on what the site's wind is worth.

use maud::{Markup, html};

use super::calendar::{chart_by_hour, chart_by_month, hour_name, month_name};
use crate::evaluate::study::{Estimate, ModelFigures, Site, SiteFigures, Spells};
use crate::html::chart::{BLUE, Chart, ORANGE, Point};
use crate::html::{NO_VALUE, number, row, table};

/// Longer spells would squeeze the short ones, which are most, into the chart's edge.
const LONGEST_CHARTED_HOURS: f64 = 24.0;

/// One of the site's figures, and how it is shown.
struct Quantity {
    name: &'static str,
    measured: fn(&SiteFigures) -> Option<Estimate>,
    /// This is `None` for a figure that the chain does not give.
    modelled: Option<fn(&ModelFigures) -> f64>,
    /// The factor that converts the figure to the unit in `name`.
    scale: f64,
    decimals: usize,
}

const USABLE_WIND: Quantity = Quantity {
    name: "usable wind, % of time",
    measured: |figures| figures.usable_share,
    modelled: Some(|model| model.usable_share),
    scale: 100.0,
    decimals: 1,
};
const TIME_TO_FAILURE: Quantity = Quantity {
    name: "mean time to failure, h",
    measured: |figures| figures.mean_hours_to_failure,
    modelled: Some(|model| model.mean_hours_to_failure),
    scale: 1.0,
    decimals: 1,
};
const TIME_TO_REPAIR: Quantity = Quantity {
    name: "mean time to repair, h",
    measured: |figures| figures.mean_hours_to_repair,
    modelled: Some(|model| model.mean_hours_to_repair),
    scale: 1.0,
    decimals: 2,
};
const CAPACITY_FACTOR: Quantity = Quantity {
    name: "capacity factor, %",
    measured: |figures| figures.capacity_factor,
    modelled: None,
    scale: 100.0,
    decimals: 1,
};
const YEARLY_ENERGY: Quantity = Quantity {
    name: "yearly energy, MWh",
    measured: |figures| figures.yearly_energy_mwh,
    modelled: None,
    scale: 1.0,
    decimals: 1,
};
const QUANTITIES: [Quantity; 5] =
    [USABLE_WIND, TIME_TO_FAILURE, TIME_TO_REPAIR, CAPACITY_FACTOR, YEARLY_ENERGY];

impl Quantity {
    fn show(&self, value: f64) -> String {
        number(value * self.scale, self.decimals)
    }

    fn show_measured(&self, figures: &SiteFigures) -> String {
        match (self.measured)(figures) {
            Some(Estimate { value, low: Some(low), high: Some(high) }) => {
                format!("{} ({} to {})", self.show(value), self.show(low), self.show(high))
            }
            Some(estimate) => format!("{} (too little data)", self.show(estimate.value)),
            None => NO_VALUE.into(),
        }
    }

    fn show_modelled(&self, model: Option<&ModelFigures>) -> String {
        match self.modelled.zip(model) {
            Some((modelled, model)) => self.show(modelled(model)),
            None => NO_VALUE.into(),
        }
    }

    /// Adds a line over `groups` to `chart`, with its interval as a band.
    fn draw(&self, chart: Chart, colour: usize, name: &str, groups: &[SiteFigures]) -> Chart {
        let mut points = Vec::new();
        let mut intervals = Vec::new();
        for (position, figures) in groups.iter().enumerate() {
            let Some(estimate) = (self.measured)(figures) else { continue };
            let x = position as f64;
            points.push((x, self.scale * estimate.value));
            if let Some((low, high)) = estimate.low.zip(estimate.high) {
                intervals.push((x, self.scale * low, self.scale * high));
            }
        }
        let name_in_legend = if points.is_empty() { "" } else { name };
        chart.band(colour, &intervals).line(colour, name_in_legend, points)
    }
}

pub(super) fn section(site: &Site, time_zone: &str) -> Markup {
    let lacks_months = site.by_month.iter().any(|month| month.usable_share.is_none());
    html! {
        (overall_table(site))
        p.note {
            "A failure is a loss of usable wind, and a repair is its return. "
            "Energy is before downtime and other losses. "
            "The intervals come from resampling blocks of five days, so they leave out how years differ."
            @if lacks_months { " The data lacks whole months, so the yearly figures lean toward its season." }
        }
        div.grid {
            (wind_chart(chart_by_month("Wind", "%"), &site.by_month))
            (wind_chart(chart_by_hour("Wind", "%", time_zone), &site.by_hour))
            (spells_chart(&site.spells))
        }
        (folded_table("month", &site.by_month, month_name))
        (folded_table("hour", &site.by_hour, hour_name))
    }
}

fn overall_table(site: &Site) -> Markup {
    let rows = QUANTITIES.map(|quantity| {
        let measured = quantity.show_measured(&site.overall);
        let modelled = quantity.show_modelled(site.model.as_ref());
        row(quantity.name, [measured, modelled])
    });
    table(&["", "measured (95 % interval)", "indexed chain"], rows)
}

fn wind_chart(empty: Chart, groups: &[SiteFigures]) -> Markup {
    let mut chart = empty.y_range(0.0..100.0);
    chart = USABLE_WIND.draw(chart, BLUE, "usable wind", groups);
    chart = CAPACITY_FACTOR.draw(chart, ORANGE, "capacity factor", groups);
    chart.figure("Higher is better. The shading is the 95 % interval: differences within it may be chance.")
}

fn spells_chart(spells: &Spells) -> Markup {
    let by_length = |shares: &[f64]| -> Vec<Point> {
        let percentages = shares.iter().map(|share| 100.0 * share);
        let points = spells.hours.into_iter().zip(percentages);
        points.filter(|(hours, _)| *hours <= LONGEST_CHARTED_HOURS).collect()
    };
    let up_name = format!("up, longest {:.0} h", spells.longest_up_hours);
    let down_name = format!("down, longest {:.0} h", spells.longest_down_hours);
    Chart::new("Spell lengths", "length, hours", "spells at least this long, %")
        .y_range(0.0..100.0)
        .line(BLUE, up_name, by_length(&spells.up_at_least))
        .line(ORANGE, down_name, by_length(&spells.down_at_least))
        .figure("A steep start means many short spells, from wind that hovers around cut-in.")
}

/// Returns all figures of each of `groups`, in a table that the reader has to open.
fn folded_table(grouping: &str, groups: &[SiteFigures], name_of_group: fn(usize) -> String) -> Markup {
    let headings = row(grouping, QUANTITIES.map(|quantity| quantity.name.to_owned()));
    let mut rows = Vec::new();
    for (position, figures) in groups.iter().enumerate() {
        let cells = QUANTITIES.map(|quantity| quantity.show_measured(figures));
        rows.push(row(name_of_group(position), cells));
    }
    html! {
        details {
            summary { "All figures by " (grouping) }
            (table(&headings, rows))
        }
    }
}
