//! The parts of a model that other models may share: its power curve and its network.

use std::ops::Deref;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// One part of a model. It serializes as its value alone, and then comes back as an inline part.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Part<T> {
    value: Arc<T>,
    #[serde(skip)]
    is_shared: bool,
}

impl<T> Part<T> {
    /// Makes a part that belongs to one model, and is stored inside it.
    pub(crate) fn inline(value: T) -> Self {
        Self { value: Arc::new(value), is_shared: false }
    }

    /// Makes a part that is stored by itself, once for all the models that have it.
    pub(crate) fn shared(value: Arc<T>) -> Self {
        Self { value, is_shared: true }
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.is_shared
    }
}

// A derived `Clone` would ask for `T: Clone`, though the value is never copied.
impl<T> Clone for Part<T> {
    fn clone(&self) -> Self {
        Self { value: Arc::clone(&self.value), is_shared: self.is_shared }
    }
}

impl<T> Deref for Part<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}
