//! The version that every message carries.

/// It rises only if a field changes its meaning. New fields may appear at any time.
pub(super) const SCHEMA_VERSION: u32 = 1;
