//! Healthy means that a restart would not help. Ready means that forecasts can flow.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Loop {
    Forecaster,
    RollUp,
    Archiver,
}

impl Loop {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Forecaster => "forecaster",
            Self::RollUp => "rollup",
            Self::Archiver => "archiver",
        }
    }
}

pub(crate) struct Status {
    started: Instant,
    patience: Duration,
    inner: Mutex<Inner>,
}

#[derive(Default)]
struct Inner {
    last_turns: BTreeMap<Loop, Instant>,
    /// The partitions with records waiting: where the forecaster stands, and since when.
    waiting: BTreeMap<i32, (i64, Instant)>,
    serving: bool,
    broker_answers: bool,
}

impl Status {
    pub(crate) fn new(patience: Duration) -> Self {
        Self { started: Instant::now(), patience, inner: Mutex::default() }
    }

    pub(crate) fn uptime(&self) -> Duration {
        self.started.elapsed()
    }

    /// Each loop calls this on every turn, also when it is only waiting.
    pub(crate) fn turn(&self, of: Loop) {
        self.inner.lock().last_turns.insert(of, Instant::now());
    }

    /// Whether the forecaster has joined its group and restored its state.
    pub(crate) fn set_serving(&self, serving: bool) {
        self.inner.lock().serving = serving;
    }

    /// The partitions that have unread records, with the forecaster's position in each. `None` if the
    /// broker did not answer, which is no fault of this process.
    pub(crate) fn set_waiting(&self, positions: Option<BTreeMap<i32, i64>>) {
        let mut inner = self.inner.lock();
        inner.broker_answers = positions.is_some();
        let since = |(partition, position): (i32, i64)| {
            let unmoved = inner.waiting.get(&partition).filter(|(before, _)| *before == position);
            (partition, unmoved.copied().unwrap_or((position, Instant::now())))
        };
        inner.waiting = positions.into_iter().flatten().map(since).collect();
    }

    pub(crate) fn why_unhealthy(&self) -> Vec<String> {
        let inner = self.inner.lock();
        let overdue = |since: &Instant| {
            Some(since.elapsed()).filter(|waited| *waited > self.patience).map(|d| d.as_secs())
        };
        let hung = inner
            .last_turns
            .iter()
            .filter_map(|(of, last)| Some(format!("the {} has hung for {} s", of.name(), overdue(last)?)));
        let stalled = inner.waiting.iter().filter_map(|(partition, (position, since))| {
            Some(format!(
                "partition {partition} has stood at offset {position} for {} s with records waiting",
                overdue(since)?
            ))
        });
        hung.chain(stalled).collect()
    }

    pub(crate) fn why_not_ready(&self) -> Vec<String> {
        let inner = self.inner.lock();
        let problems = [
            (inner.broker_answers, "Kafka does not answer"),
            (inner.serving, "the forecaster has not restored its partitions"),
        ];
        problems.into_iter().filter(|(is_well, _)| !is_well).map(|(_, problem)| problem.to_owned()).collect()
    }
}
