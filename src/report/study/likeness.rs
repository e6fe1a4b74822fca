//! The section that sets simulated wind beside the real.

use maud::{Markup, html};

use crate::evaluate::study::{Likeness, Setup};
use crate::html::chart::{BLUE, Chart, GREEN, ORANGE, PURPLE, Point};

pub(super) fn section(likeness: &Likeness, setup: &Setup) -> Markup {
    let edges: Vec<String> = setup.state_edges.iter().map(f64::to_string).collect();
    html! {
        p {
            "The chains are fitted as in the paper, with m = " (setup.memory)
            " and states between " (edges.join(", ")) " m/s."
        }
        div.grid {
            (distribution_chart(likeness))
            (autocorrelation_chart(likeness))
        }
    }
}

fn distribution_chart(likeness: &Likeness) -> Markup {
    let caption =
        "Where the lines coincide, the model spends as much time at that speed as the real wind does.";
    Chart::new("Speed distribution", "wind speed, m/s", "time in each 1 m/s bin, %")
        .line(BLUE, "real", percent_by_speed(&likeness.real_distribution))
        .line(ORANGE, "simulated, indexed", percent_by_speed(&likeness.simulated_distribution))
        .figure(caption)
}

/// Puts the share of each bin of 1 m/s at the middle of the bin.
fn percent_by_speed(shares: &[f64]) -> impl Iterator<Item = Point> {
    (0..).zip(shares).map(|(bin, share)| (f64::from(bin) + 0.5, 100.0 * share))
}

fn autocorrelation_chart(likeness: &Likeness) -> Markup {
    let by_lag = |correlations: &[f64]| -> Vec<Point> {
        let lag_hours = likeness.lag_minutes.iter().map(|minutes| f64::from(*minutes) / 60.0);
        lag_hours.zip(correlations.iter().copied()).collect()
    };
    let caption = "How long the wind remembers its speed. A model below the real line forgets too fast. \
                   None has a daily cycle.";
    Chart::new("Autocorrelation", "lag, hours", "correlation")
        .line(BLUE, "real", by_lag(&likeness.real_autocorrelation))
        .line(ORANGE, "indexed", by_lag(&likeness.indexed_autocorrelation))
        .line(GREEN, "semi-Markov", by_lag(&likeness.semi_markov_autocorrelation))
        .line(PURPLE, "Markov", by_lag(&likeness.markov_autocorrelation))
        .figure(caption)
}
