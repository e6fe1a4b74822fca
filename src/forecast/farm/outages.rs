//! The share of a farm's capacity that stops and storms keep out.
//!
//! Turbines that are out tend to share a cause, such as a storm or the grid. So they are taken to
//! come back in the order of their chances, and not each on its own.

use super::periods::Window;
use crate::forecast::power::{LEVELS, quantile_of};

/// Equally likely outcomes, from the most that is out to the least.
const SCENARIOS: usize = 40;

pub(super) struct Outage {
    /// Of the farm's capacity.
    pub share: f32,
    /// Of being out, by lead from 1.
    pub chances: Vec<f32>,
}

#[derive(Default)]
pub(super) struct Outages(pub Vec<Outage>);

impl Outages {
    pub(super) fn expected_running(&self, lead: usize) -> f32 {
        (1.0 - self.0.iter().map(|outage| outage.share * outage.chances[lead - 1]).sum::<f32>()).max(0.0)
    }

    /// The quantile function of the output in `window`, from the quantiles at [`LEVELS`] with nothing out.
    pub(super) fn mixed_into(&self, running: [f32; LEVELS.len()], window: Window) -> impl Fn(f32) -> f32 {
        let mut shares = [1.0_f32; SCENARIOS];
        for outage in &self.0 {
            let out_in = (window.mean(|lead| outage.chances[lead - 1]) * SCENARIOS as f32).round() as usize;
            shares.iter_mut().take(out_in).for_each(|share| *share -= outage.share);
        }
        let points = std::array::from_fn(|n| (LEVELS[n], running[n]));
        let scenarios: Vec<_> = shares
            .chunk_by(|a, b| a == b)
            .map(|alike| (alike[0].max(0.0), alike.len() as f32 / SCENARIOS as f32))
            .collect();
        move |level| match scenarios[..] {
            [(share, _)] => share * quantile_of(&points, level),
            _ => {
                let chance_up_to = |output: f32| -> f32 {
                    let given =
                        |share: f32| if share > 0.0 { level_of(&running, output / share) } else { 1.0 };
                    scenarios.iter().map(|(share, chance)| chance * given(*share)).sum()
                };
                let (mut low, mut high) = (0.0, running[LEVELS.len() - 1]);
                for _ in 0..20 {
                    let middle = (low + high) / 2.0;
                    *(if chance_up_to(middle) < level { &mut low } else { &mut high }) = middle;
                }
                low
            }
        }
    }
}

/// The inverse of the quantile function.
fn level_of(quantiles: &[f32; LEVELS.len()], value: f32) -> f32 {
    match quantiles.partition_point(|quantile| *quantile <= value) {
        0 => 0.0,
        above if above == LEVELS.len() => 1.0,
        above => {
            let along = (value - quantiles[above - 1]) / (quantiles[above] - quantiles[above - 1]);
            LEVELS[above - 1] + along * (LEVELS[above] - LEVELS[above - 1])
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forecast::DeliveryPeriod;

    /// With an output spread evenly from 0 to 1.
    fn quantiles(outages: &[(f32, f32)]) -> [f32; 3] {
        let outages = Outages(
            outages.iter().map(|&(share, chance)| Outage { share, chances: vec![chance; 3] }).collect(),
        );
        [0.1, 0.5, 0.9]
            .map(outages.mixed_into(LEVELS, DeliveryPeriod::HalfHour.window_from(1)))
            .map(|q| (q * 100.0).round() / 100.0)
    }

    #[test]
    fn an_outage_is_mixed_in_with_its_chance() {
        assert_eq!(quantiles(&[]), [0.1, 0.5, 0.9]);
        assert_eq!(quantiles(&[(0.5, 1.0)]), [0.05, 0.25, 0.45]);
        assert_eq!(quantiles(&[(0.5, 0.5)]), [0.07, 0.33, 0.8]);
        assert_eq!(quantiles(&[(0.5, 0.6), (0.5, 0.6)]), [0.0, 0.0, 0.75]);
    }
}
