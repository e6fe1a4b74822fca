//! The refitter, which keeps the models of this process's turbines and farms fresh.

mod run;
mod schedule;

pub(super) use run::RefitterLoop;
