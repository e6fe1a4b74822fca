//! Numbers for turbines, so that rows need not carry their names.

use std::ops::Index;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use crate::wind::TurbineId;

pub(super) const MAX_TURBINES: usize = 1_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct TurbineNumber(u32);

impl TurbineNumber {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Default)]
pub(super) struct Turbines {
    numbers: HashMap<TurbineId, TurbineNumber>,
    ids: Vec<TurbineId>,
}

impl Turbines {
    pub(super) fn find(&self, id: &str) -> Option<TurbineNumber> {
        self.numbers.get(id).copied()
    }

    pub(super) fn add(&mut self, id: TurbineId) -> TurbineNumber {
        *self.numbers.entry(id).or_insert_with_key(|id| {
            self.ids.push(id.clone());
            TurbineNumber(self.ids.len() as u32 - 1)
        })
    }

    /// In the order of their numbers.
    pub(super) fn ids(&self) -> &[TurbineId] {
        &self.ids
    }
}

impl Index<TurbineNumber> for Turbines {
    type Output = TurbineId;

    fn index(&self, number: TurbineNumber) -> &TurbineId {
        &self.ids[number.index()]
    }
}
