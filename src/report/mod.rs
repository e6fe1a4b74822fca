//! The pages that the commands `backtest` and `report` write.

mod backtest;
mod study;

pub(crate) use backtest::{backtest, backtest_scope};
pub(crate) use study::study;
