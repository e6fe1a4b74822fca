//! How the loops of one process are kept running, and what they tell each other.

mod notify;
mod ownership;
mod phase;
mod rest;
mod shutdown;
mod supervisor;
mod threads;

pub(super) use notify::Notify;
pub(super) use ownership::Ownership;
pub(super) use phase::Phase;
pub(super) use rest::rest_after;
pub(super) use shutdown::Shutdown;
pub(super) use supervisor::Supervisor;
pub(super) use threads::LoopThreads;
