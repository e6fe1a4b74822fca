//! The indexed semi-Markov chain of D'Amico, Petroni and Prattico, and the chains it is compared with.
//!
//! Time is counted in steps, which for wind are 10 minutes long. A [`Layout`] says what a chain
//! remembers. [`Counts`] gathers transitions and estimates a [`Chain`], which gives the unconditional
//! measures, and from it the [`Kernel`], which gives the measures for a full history.
//!
//! | Word | The paper | Meaning |
//! |---|---|---|
//! | state | `J`, `Z(t)` | A bin of wind speed. It is *up* if the wind is usable, and *down* if not |
//! | sojourn | `T(n+1) - T(n)` | One stay in a state, which a *jump* ends |
//! | backward time | `B(t)`, `u` | The steps since the last jump |
//! | index | `V`, `v` | The time-weighted mean value of the last `m + 1` sojourns |
//! | lead | `t` | The steps from now to the time that is asked about |
//! | hazard | | The probability of a jump at the next step, given that there was none yet |
//! | age | | The backward time, capped at the highest that a layout tells apart |
//! | class | | What a layout keeps of the past sojourns, such as the bin of the index |
//! | entry | | A state and a class: one way in which a sojourn can begin |
//! | cell | | An entry and an age: all that the next step depends on. Each is one *row* of a table |
//!
//! ```
//! use windspell::model::{Budget, Counts, IndexProcess, Layout, SpeedBins};
//! use windspell::wind::{Limits, Speed};
//!
//! // The paper's states and turbine, with m = 1 and two index bins.
//! let edges = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0].map(Speed::from_mps).map(Option::unwrap);
//! let bins = SpeedBins::with_edges(Limits::new(2.0, 32.0, 32.0)?, &edges)?;
//! let layout = Layout::indexed(bins.states().clone(), 1, &[3.0], 4)?;
//!
//! let wind = (0..5000).filter_map(|n| Speed::from_mps(3.0 + 2.9 * (f64::from(n) / 7.0).sin()));
//! let path: Vec<_> = bins.classify(wind).collect();
//! let mut counts = Counts::new(layout.clone());
//! counts.add_path(path.iter().copied());
//! let chain = counts.estimate();
//!
//! // Where the wind stands now: state, backward time, the last sojourns and their index.
//! let now = IndexProcess::after(&layout, path).ok_or("no wind")?;
//! let served = chain.measures(&now, 6);
//! let exact = chain.kernel().measures(&now, 6, Budget::default())?;
//! assert!((served.availability[0] - exact.availability[0]).abs() < 1e-12);
//! assert!(exact.reliability[5] <= exact.availability[5]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bins;
mod chain;
mod counts;
mod embedded;
mod exact;
mod index_edges;
mod jump;
mod kernel;
mod kernel_table;
mod layout;
mod measures;
mod passage;
mod process;
mod simulate;
mod states;
mod step_matrix;
#[cfg(feature = "program")]
mod wind_chain;
#[cfg(feature = "program")]
mod wind_simulator;
#[cfg(feature = "program")]
mod wind_steps;

#[cfg(test)]
mod tests;

pub use bins::SpeedBins;
pub use chain::Chain;
pub use counts::Counts;
pub use exact::{Budget, OverBudget};
pub use kernel::{Kernel, SojournLaw};
pub use layout::Layout;
pub use measures::Measures;
pub use passage::LongRun;
pub use process::IndexProcess;
pub use states::{InvalidModel, Sojourn, State, StateSpace};

pub(crate) use layout::Cell;
#[cfg(feature = "program")]
pub(crate) use wind_chain::{ChainSpec, WindChain};
