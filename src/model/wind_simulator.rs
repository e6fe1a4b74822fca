//! Draws synthetic wind speeds from a fitted chain.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{IndexProcess, Kernel, WindChain};
use crate::wind::Speed;

/// How many steps are thrown away at first, so that the wind does not depend on where it started.
const BURN_IN_STEPS: usize = 500;

/// A chain together with its kernel, which is worked out once for any number of trajectories.
pub(crate) struct WindSimulator<'a> {
    wind_chain: &'a WindChain,
    kernel: Kernel,
}

impl WindChain {
    pub(crate) fn simulator(&self) -> WindSimulator<'_> {
        WindSimulator { wind_chain: self, kernel: self.chain.kernel() }
    }
}

impl WindSimulator<'_> {
    /// Returns endless synthetic wind. The states come from the kernel, and the speeds within each state
    /// are distributed as in the data.
    pub(crate) fn wind(&self, seed: u64) -> impl Iterator<Item = Speed> {
        let bins = &self.wind_chain.bins;
        let first_state = bins.state_of(bins.limits().cut_in(), None);
        let mut process = IndexProcess::start(self.kernel.layout(), first_state);
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let draw_speed = move || {
            self.kernel.draw_step(&mut process, &mut random);
            self.wind_chain.speed_within(process.state(), random.random())
        };
        std::iter::repeat_with(draw_speed).skip(BURN_IN_STEPS)
    }
}
