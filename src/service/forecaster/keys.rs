//! Reports a producer whose keys may spread a turbine over partitions, where it would have a state in each.

use prometheus::IntCounterVec;

use super::input::{Content, Input};
use super::turbines::Turbines;
use crate::telemetry::{KeyProblem, Throttle};
use crate::wind::TurbineId;

pub(super) struct KeyWatch<'a> {
    counts: &'a IntCounterVec,
    logs: [Throttle; KeyProblem::ALL.len()],
}

impl<'a> KeyWatch<'a> {
    pub(super) fn new(counts: &'a IntCounterVec) -> Self {
        Self { counts, logs: Default::default() }
    }

    pub(super) fn check(&self, committed: &[Input], turbines: &Turbines) {
        for input in committed {
            let Content::Record { record, key_problem, .. } = &input.content else { continue };
            if let Some(problem) = key_problem {
                self.report(*problem, input, &record.turbine);
            }
            if turbines.is_split(&record.turbine) {
                self.report(KeyProblem::TwoPartitions, input, &record.turbine);
            }
        }
    }

    fn report(&self, problem: KeyProblem, input: &Input, turbine: &TurbineId) {
        self.counts.with_label_values(&[problem.name()]).inc();
        let Some(unlogged) = self.logs[problem as usize].admit() else { return };
        let what = match problem {
            KeyProblem::NoKey => "has no key",
            KeyProblem::OtherKey => "has another key than its turbine",
            KeyProblem::TwoPartitions => "is of a turbine that is in another partition too",
        };
        tracing::warn!(
            turbine = turbine.as_str(),
            partition = input.partition,
            offset = input.offset,
            unlogged,
            "a record {what}; producers must key by turbine and share one partitioner, \
             or else a turbine has a \
             state in each partition, and its forecasts are flagged with gaps"
        );
    }
}
