//! Trajectories drawn with the full history, as in the paper's Monte Carlo comparison.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{IndexProcess, Kernel, State, WindChain};
use crate::wind::Speed;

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

pub(crate) struct WindSimulator<'a> {
    wind: &'a WindChain,
    kernel: Kernel,
}

impl<'a> WindSimulator<'a> {
    pub(super) fn new(wind: &'a WindChain) -> Self {
        Self { wind, kernel: wind.chain.kernel() }
    }

    /// Endless synthetic wind: states from the kernel, and within each state speeds as in the data.
    pub(crate) fn wind(&self, seed: u64) -> impl Iterator<Item = Speed> {
        // Long enough to forget the start.
        const RUN_IN_STEPS: usize = 500;
        let (bins, mut random) = (&self.wind.bins, Pcg64Mcg::seed_from_u64(seed));
        let mut process =
            IndexProcess::start(self.kernel.layout(), bins.state_of(bins.limits().cut_in(), None));
        let draw = move || {
            self.kernel.draw_step(&mut process, &mut random);
            self.wind.speed_within(process.state(), random.random())
        };
        std::iter::repeat_with(draw).skip(RUN_IN_STEPS)
    }
}
