//! Trajectories drawn with the full history, as in the paper's Monte Carlo comparison.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{IndexProcess, Kernel, State};

impl Kernel {
    /// An endless trajectory: the state at each step after `from`. The same seed gives the same one.
    pub fn simulate(&self, from: &IndexProcess, seed: u64) -> impl Iterator<Item = State> + use<'_> {
        let (mut process, mut random) = (from.clone(), Pcg64Mcg::seed_from_u64(seed));
        std::iter::repeat_with(move || {
            self.draw_step(&mut process, &mut random);
            process.state()
        })
    }

    pub(crate) fn draw_step(&self, process: &mut IndexProcess, random: &mut Pcg64Mcg) {
        let mut left: f64 = random.random();
        let jump = self.hazards(self.layout().cell_of(process)).iter().position(|hazard| {
            left -= hazard;
            left < 0.0
        });
        process.advance(self.layout(), jump.map_or(process.state(), State::at));
    }
}
