//! Follows a turbine whose records have moved to another partition, because the input has gained some.
//!
//! Its first record in the new partition waits until its earlier ones are committed in the old. Then its
//! state moves over, in that record's transaction. Every saved state carries the fewest partitions that the
//! input has had, so all this costs next to nothing on a topic that has never grown.

mod follower;
mod policy;

pub(super) use follower::Migration;
#[cfg(test)]
pub(super) use policy::Policy;
