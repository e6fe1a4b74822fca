//! Draws trajectories with the full history, as in the paper's Monte Carlo comparison.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{IndexProcess, Kernel, State};

impl Kernel {
    /// Returns an endless trajectory: the state at each step after `from`. The same seed gives the same one.
    pub fn simulate(&self, from: &IndexProcess, seed: u64) -> impl Iterator<Item = State> + use<'_> {
        let mut process = from.clone();
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        std::iter::repeat_with(move || {
            self.draw_step(&mut process, &mut random);
            process.state()
        })
    }

    /// Moves `process` on by one random step.
    pub(crate) fn draw_step(&self, process: &mut IndexProcess, random: &mut Pcg64Mcg) {
        let hazards = self.hazards(self.layout().cell_of(process));
        // The hazards lie end to end from 0. A draw beyond them all means that the state stays.
        let mut draw: f64 = random.random();
        let mut next = process.state();
        for (position, hazard) in hazards.iter().enumerate() {
            draw -= hazard;
            if draw < 0.0 {
                next = State::at(position);
                break;
            }
        }
        process.advance(self.layout(), next);
    }
}
