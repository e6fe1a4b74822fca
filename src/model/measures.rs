//! Availability, reliability and maintainability, which are what a chain is asked for.

/// The three measures by lead. Element `k - 1` of each is for `k` steps ahead.
///
/// They describe usable wind, not the technical state of a machine.
#[derive(Debug, Clone, PartialEq)]
pub struct Measures {
    /// The probability of being up at that step.
    pub availability: Vec<f64>,
    /// The probability of being up from now until that step. From a down state it is 0.
    pub reliability: Vec<f64>,
    /// The probability of being up at least once from now until that step. From an up state it is 1.
    pub maintainability: Vec<f64>,
    pub(crate) starts_up: bool,
}

impl Measures {
    /// Returns the probability of failing at each step, given that there was no failure before it. This
    /// is the discrete failure rate of Barlow, Marshall and Proschan. It is 0 once failure is certain.
    pub fn failure_rate(&self) -> Vec<f64> {
        let mut rates = Vec::with_capacity(self.reliability.len());
        let mut before = if self.starts_up { 1.0 } else { 0.0 };
        for &after in &self.reliability {
            rates.push(if before > 0.0 { 1.0 - after / before } else { 0.0 });
            before = after;
        }
        rates
    }

    /// Takes the availability, and the probability of not having left the present side, up or down.
    pub(crate) fn from_sides(starts_up: bool, availability: Vec<f64>, unchanged: Vec<f64>) -> Self {
        let leads = availability.len();
        if starts_up {
            Self { availability, reliability: unchanged, maintainability: vec![1.0; leads], starts_up }
        } else {
            let maintainability = unchanged.iter().map(|still_down| 1.0 - still_down).collect();
            Self { availability, reliability: vec![0.0; leads], maintainability, starts_up }
        }
    }
}
