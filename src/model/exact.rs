//! Proposition 1 of the paper, solved as it is written.

use std::collections::HashMap;
use std::rc::Rc;

use super::{IndexProcess, Kernel, Measures, Sojourn, State};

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
    /// How many leads were within the budget.
    pub fn leads_solved(&self) -> usize {
        self.solved
    }
}

impl Kernel {
    /// The transition function `φ` given the full history and the backward time: for each lead from 1
    /// to `leads`, the probability of each state.
    pub fn transition(
        &self,
        from: &IndexProcess,
        leads: usize,
        budget: Budget,
    ) -> Result<Vec<Vec<f64>>, OverBudget> {
        let mut solver = Solver { kernel: self, terms_left: budget.0, known: HashMap::new() };
        (1..=leads)
            .map(|lead| {
                solver.phi(from, lead as u32).ok_or(OverBudget { budget: budget.0, solved: lead - 1, leads })
            })
            .collect()
    }

    /// Availability, reliability and maintainability given the full history and the backward time.
    /// `budget` applies to each of the two equations that this solves.
    pub fn measures(
        &self,
        from: &IndexProcess,
        leads: usize,
        budget: Budget,
    ) -> Result<Measures, OverBudget> {
        let states = self.layout().states();
        let starts_up = states.is_up(from.state());
        let on_side = |up: bool, phi: Vec<Vec<f64>>| -> Vec<f64> {
            let side = || states.iter().filter(|state| states.is_up(*state) == up);
            phi.iter().map(|phi| side().map(|state| phi[state.position()]).sum()).collect()
        };
        let availability = on_side(true, self.transition(from, leads, budget)?);
        // Of the two absorbing kernels, the one that absorbs the present state gives a constant.
        let other_side_absorbs = self.absorbing(|state| states.is_up(state) != starts_up);
        let unchanged = on_side(starts_up, other_side_absorbs.transition(from, leads, budget)?);
        Ok(Measures::from_sides(starts_up, availability, unchanged))
    }

    /// The paper's unconditional measures: the mean of the measures of `histories`, each with its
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
        let Some((first, _)) = histories.first().filter(|_| total > 0.0) else { return Ok(None) };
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

struct Solver<'a> {
    kernel: &'a Kernel,
    terms_left: u64,
    /// `φ` at backward time 0, by state, past sojourns and lead.
    known: HashMap<(State, Vec<Sojourn>, u32), Rc<[f64]>>,
}

impl Solver<'_> {
    /// The right-hand side of the evolution equation, or `None` when the budget is spent.
    ///
    /// Its ratios `q / (1 - H(u))` are products of hazards, which exist even where `1 - H(u)` is 0.
    fn phi(&mut self, from: &IndexProcess, lead: u32) -> Option<Vec<f64>> {
        let (layout, law) = (self.kernel.layout(), self.kernel.law_of(from));
        let mut phi = vec![0.0; layout.states().count()];
        let mut no_jump_yet = 1.0;
        for wait in 1..=lead {
            let age = from.backward().saturating_add(wait - 1);
            for (next, hazard) in layout.states().iter().zip(law.hazards(age)) {
                if no_jump_yet * hazard > 0.0 {
                    self.terms_left = self.terms_left.checked_sub(1)?;
                    let mut entered = from.clone();
                    entered.jump(layout, age.saturating_add(1), next);
                    add_scaled(&mut phi, &self.phi_on_entry(&entered, lead - wait)?, no_jump_yet * hazard);
                }
            }
            no_jump_yet *= 1.0 - law.leaving(age);
        }
        phi[from.state().position()] += no_jump_yet;
        Some(phi)
    }

    fn phi_on_entry(&mut self, entered: &IndexProcess, lead: u32) -> Option<Rc<[f64]>> {
        let past_matters = lead > 0 && self.kernel.layout().classes() > 1;
        let key = (entered.state(), entered.past().filter(|_| past_matters).collect(), lead);
        if let Some(phi) = self.known.get(&key) {
            return Some(Rc::clone(phi));
        }
        let phi: Rc<[f64]> = self.phi(entered, lead)?.into();
        self.known.insert(key, Rc::clone(&phi));
        Some(phi)
    }
}

fn add_scaled(sum: &mut [f64], values: &[f64], weight: f64) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}
