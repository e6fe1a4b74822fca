//! Numbers the turbines, so that rows need not carry their ids.

use std::ops::Index;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use crate::wind::TurbineId;

pub(super) const MAX_TURBINES: usize = 1_000_000;

/// A turbine's position in its [`Turbines`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct TurbineNumber(u32);

impl TurbineNumber {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// The turbines that have been met, numbered from zero.
#[derive(Default)]
pub(crate) struct Turbines {
    numbers: HashMap<TurbineId, TurbineNumber>,
    ids: Vec<TurbineId>,
    latest: Option<TurbineNumber>,
}

impl Turbines {
    pub(super) fn find(&self, id: &str) -> Option<TurbineNumber> {
        self.numbers.get(id).copied()
    }

    /// Returns the number that the next new turbine gets.
    fn next_number(&self) -> TurbineNumber {
        TurbineNumber(self.ids.len() as u32)
    }

    /// Returns the turbine's number, which is a new one if it has not been met.
    pub(super) fn add(&mut self, id: TurbineId) -> TurbineNumber {
        // In most files a row is of the same turbine as the row before.
        if let Some(latest) = self.latest.filter(|latest| self[*latest] == id) {
            return latest;
        }
        let number = *self.numbers.entry(id).or_insert_with_key(|id| {
            self.ids.push(id.clone());
            TurbineNumber(self.ids.len() as u32 - 1)
        });
        *self.latest.insert(number)
    }

    /// Gives the turbine one more number, for rows that form a series of their own, as those of a tag do.
    pub(super) fn add_apart(&mut self, id: TurbineId) -> TurbineNumber {
        let number = self.next_number();
        self.ids.push(id);
        number
    }

    /// Returns the ids in the order of their numbers.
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
