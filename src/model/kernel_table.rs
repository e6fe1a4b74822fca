//! Prints a kernel's laws as a table for people to read.

use std::fmt;

use super::{Kernel, State};

/// The durations, in steps, at which the distributions are shown.
const DURATIONS: [u32; 4] = [1, 2, 3, 6];
const SMALLEST_P: f64 = 0.01;

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let layout = self.layout();
        writeln!(f, "m = {}. H, Q and G are at {DURATIONS:?} steps.", layout.memory())?;
        writeln!(f, "Next states with p below {SMALLEST_P} are left out.")?;
        for state in layout.states().iter() {
            for class in 0..layout.classes() {
                write_law(f, self, state, class)?;
            }
        }
        Ok(())
    }
}

fn write_law(f: &mut fmt::Formatter<'_>, kernel: &Kernel, state: State, class: usize) -> fmt::Result {
    let states = kernel.layout().states();
    let side = if states.is_up(state) { "up" } else { "down" };
    let past = kernel.layout().describe_class(state, class);
    writeln!(f, "\nstate {} (value {}, {side}), {past}", state.number(), states.value(state))?;

    let law = kernel.law_in_class(state, class);
    let h = at_durations(|steps| law.h(steps));
    writeln!(f, "  mean sojourn {:.2} steps   H {h}", law.mean_steps())?;
    for next in states.iter().filter(|next| law.p(*next) >= SMALLEST_P) {
        let q = at_durations(|steps| law.cumulative(next, steps));
        let g = at_durations(|steps| law.g(next, steps));
        writeln!(f, "  to {:<3} p {:.3}   Q {q}   G {g}", next.number(), law.p(next))?;
    }
    Ok(())
}

fn at_durations(distribution: impl Fn(u32) -> f64) -> String {
    DURATIONS.map(|steps| format!("{:.3}", distribution(steps))).join(" ")
}
