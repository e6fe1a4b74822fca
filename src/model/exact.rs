//! Solves the evolution equation of the paper's Proposition 1 as it is written.
//!
//! Its unknown is the transition function `φ`, the probability of each state at a lead. Either no jump
//! comes before the lead, or a first one does, and from there `φ` applies again with a shorter lead.

use std::collections::HashMap;
use std::rc::Rc;

use super::{IndexProcess, Kernel, Measures, Sojourn, State, StateSpace};

/// How much work the exact solver may do, in terms of the evolution equation's double sum.
///
/// Every path of jumps leads to another history, so the work grows exponentially with the lead.
/// The default takes a second or two and up to about 300 MB.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Budget(pub u64);

impl Default for Budget {
    fn default() -> Self {
        Self(2_000_000)
    }
}

/// The exact solver used up its [`Budget`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error(
    "the exact solver used its budget of {budget} terms after {solved} of {leads} leads; \
     ask for fewer leads, raise the budget, or use the chain's unconditional measures"
)]
pub struct OverBudget {
    budget: u64,
    solved: usize,
    leads: usize,
}

impl OverBudget {
    /// Returns how many leads were within the budget.
    pub fn leads_solved(&self) -> usize {
        self.solved
    }
}

impl Kernel {
    /// Returns the transition function `φ` given the full history and the backward time: for each lead
    /// from 1 to `leads`, the probability of each state.
    pub fn transition(
        &self,
        from: &IndexProcess,
        leads: usize,
        budget: Budget,
    ) -> Result<Vec<Vec<f64>>, OverBudget> {
        let mut solver = Solver { kernel: self, terms_left: budget.0, known: HashMap::new() };
        let mut phi_by_lead = Vec::new();
        for lead in 1..=leads {
            let Some(phi) = solver.phi(from, lead as u32) else {
                return Err(OverBudget { budget: budget.0, solved: lead - 1, leads });
            };
            phi_by_lead.push(phi);
        }
        Ok(phi_by_lead)
    }

    /// Returns availability, reliability and maintainability given the full history and the backward
    /// time. `budget` applies to each of the two equations that this solves.
    pub fn measures(
        &self,
        from: &IndexProcess,
        leads: usize,
        budget: Budget,
    ) -> Result<Measures, OverBudget> {
        let states = self.layout().states();
        let starts_up = states.is_up(from.state());
        let phi_by_lead = self.transition(from, leads, budget)?;
        let availability = phi_by_lead.iter().map(|phi| probability_of_side(states, true, phi)).collect();

        // Of the two absorbing kernels, the one that absorbs the present state gives a constant.
        let other_side_absorbs = self.absorbing(|state| states.is_up(state) != starts_up);
        let phi_by_lead = other_side_absorbs.transition(from, leads, budget)?;
        let unchanged = phi_by_lead.iter().map(|phi| probability_of_side(states, starts_up, phi)).collect();
        Ok(Measures::from_sides(starts_up, availability, unchanged))
    }

    /// Returns the paper's unconditional measures: the mean of the measures of `histories`, each with its
    /// weight `μ`. The histories should share a state, an index bin and a backward time.
    ///
    /// Returns `None` if there is no weight. `budget` applies to each history.
    pub fn unconditional_measures(
        &self,
        histories: &[(IndexProcess, f64)],
        leads: usize,
        budget: Budget,
    ) -> Result<Option<Measures>, OverBudget> {
        let total: f64 = histories.iter().map(|(_, weight)| weight).sum();
        let first = match histories.first() {
            Some((first, _)) if total > 0.0 => first,
            _ => return Ok(None),
        };

        let mut mean = Measures {
            availability: vec![0.0; leads],
            reliability: vec![0.0; leads],
            maintainability: vec![0.0; leads],
            starts_up: self.layout().states().is_up(first.state()),
        };
        for (history, weight) in histories {
            let measures = self.measures(history, leads, budget)?;
            add_scaled(&mut mean.availability, &measures.availability, weight / total);
            add_scaled(&mut mean.reliability, &measures.reliability, weight / total);
            add_scaled(&mut mean.maintainability, &measures.maintainability, weight / total);
        }
        Ok(Some(mean))
    }
}

/// The recursion for `φ`, with the values that it has found so far.
struct Solver<'a> {
    kernel: &'a Kernel,
    terms_left: u64,
    /// The values of `φ` at backward time 0, by state, past sojourns and lead.
    known: HashMap<(State, Vec<Sojourn>, u32), Rc<[f64]>>,
}

impl Solver<'_> {
    /// Returns the right-hand side of the evolution equation, or `None` when the budget is spent.
    ///
    /// Its ratios `q / (1 - H(u))` are products of hazards, which exist even where `1 - H(u)` is 0.
    fn phi(&mut self, from: &IndexProcess, lead: u32) -> Option<Vec<f64>> {
        let layout = self.kernel.layout();
        let law = self.kernel.law_of(from);
        let mut phi = vec![0.0; layout.states().count()];
        let mut no_jump_yet = 1.0;
        for wait in 1..=lead {
            let age = from.backward().saturating_add(wait - 1);
            for (next, hazard) in layout.states().iter().zip(law.hazards(age)) {
                let first_jump = no_jump_yet * hazard;
                if first_jump > 0.0 {
                    self.terms_left = self.terms_left.checked_sub(1)?;
                    let mut entered = from.clone();
                    entered.jump(layout, age.saturating_add(1), next);
                    let phi_after_jump = self.phi_on_entry(&entered, lead - wait)?;
                    add_scaled(&mut phi, &phi_after_jump, first_jump);
                }
            }
            no_jump_yet *= 1.0 - law.leaving(age);
        }
        phi[from.state().position()] += no_jump_yet;
        Some(phi)
    }

    /// Returns `φ` just after a jump. Many paths meet there, so each value is worked out once.
    fn phi_on_entry(&mut self, entered: &IndexProcess, lead: u32) -> Option<Rc<[f64]>> {
        let past_matters = lead > 0 && self.kernel.layout().classes() > 1;
        let past = if past_matters { entered.past().collect() } else { Vec::new() };
        let key = (entered.state(), past, lead);
        if let Some(phi) = self.known.get(&key) {
            return Some(Rc::clone(phi));
        }
        let phi: Rc<[f64]> = self.phi(entered, lead)?.into();
        self.known.insert(key, Rc::clone(&phi));
        Some(phi)
    }
}

/// Adds up `phi` over the up states, or over the down states.
fn probability_of_side(states: &StateSpace, up: bool, phi: &[f64]) -> f64 {
    states.iter().filter(|state| states.is_up(*state) == up).map(|state| phi[state.position()]).sum()
}

fn add_scaled(sums: &mut [f64], values: &[f64], weight: f64) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += weight * value;
    }
}
