//! Reports a producer whose keys may spread a turbine over partitions, where it would have a state in each.

use super::batch::Batch;
use super::partitions::Partitions;
use crate::service::Shared;
use crate::telemetry::{KeyProblem, Throttle};

#[derive(Default)]
pub(super) struct KeyWatch {
    logs: [Throttle; KeyProblem::ALL.len()],
}

impl KeyWatch {
    /// `owned` has a place for each of the batch's turbines.
    pub(super) fn check(&self, batch: &Batch, owned: &Partitions, shared: &Shared) {
        for (input, record) in batch.records() {
            let of_key = input.key_problem.filter(|_| shared.settings.input.check_keys);
            let is_split = owned.is_split(&record.turbine);
            for problem in of_key.into_iter().chain(is_split.then_some(KeyProblem::TwoPartitions)) {
                shared.telemetry.metrics.key_problems.with_label_values(&[problem.name()]).inc();
                if let Some(unlogged) = self.logs[problem as usize].admit() {
                    let (turbine, partition, offset) =
                        (record.turbine.as_str(), input.partition, input.offset);
                    let what = match problem {
                        KeyProblem::NoKey => "has no key",
                        KeyProblem::OtherKey => "has another key than its turbine",
                        KeyProblem::TwoPartitions => "is of a turbine that is in another partition too",
                    };
                    tracing::warn!(
                        turbine,
                        partition,
                        offset,
                        unlogged,
                        "a record {what}; producers must key by turbine and share one partitioner, or else a \
                         turbine has a state in each partition, and its forecasts are flagged with gaps"
                    );
                }
            }
        }
    }
}
