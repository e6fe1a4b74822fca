//! Holds news until the viewer takes it. Each turbine and farm has one place in line, however many records
//! it has had, so the outbox never outgrows the fleet and the loops never wait for room.

use std::collections::VecDeque;
use std::hash::Hash;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use parking_lot::Mutex;

use super::news::{FarmNews, News, TurbineNews};
use crate::wind::{FarmId, TurbineId};

#[derive(Default)]
pub(crate) struct Outbox(Mutex<Waiting>);

#[derive(Default)]
struct Waiting {
    turbines: Line<TurbineId, TurbineNews>,
    farms: Line<FarmId, FarmNews>,
    answers: u64,
}

/// News in the order of its first coming.
struct Line<Id, Item> {
    order: VecDeque<Id>,
    items: HashMap<Id, Item>,
}

impl<Id, Item> Default for Line<Id, Item> {
    fn default() -> Self {
        Self { order: VecDeque::new(), items: HashMap::new() }
    }
}

impl<Id: Clone + Eq + Hash, Item> Line<Id, Item> {
    fn join(&mut self, news: impl IntoIterator<Item = (Id, Item)>, absorb: fn(&mut Item, Item)) {
        for (id, item) in news {
            match self.items.entry(id) {
                Entry::Occupied(mut waiting) => absorb(waiting.get_mut(), item),
                Entry::Vacant(place) => {
                    self.order.push_back(place.key().clone());
                    place.insert(item);
                }
            }
        }
    }

    fn take(&mut self, most: usize) -> impl Iterator<Item = (Id, Item)> {
        self.order.drain(..most.min(self.order.len())).filter_map(|id| self.items.remove_entry(&id))
    }
}

impl Outbox {
    /// `answers` counts the messages that the commit has published.
    pub(crate) fn post_turbines(&self, news: Vec<(TurbineId, TurbineNews)>, answers: u64) {
        let mut waiting = self.0.lock();
        waiting.turbines.join(news, TurbineNews::absorb);
        waiting.answers += answers;
    }

    pub(crate) fn post_farm(&self, farm: FarmId, news: FarmNews, answers: u64) {
        let mut waiting = self.0.lock();
        waiting.farms.join([(farm, news)], FarmNews::absorb);
        waiting.answers += answers;
    }

    /// Counts all messages so far, which shows how hard the loops work.
    pub(crate) fn answers(&self) -> u64 {
        self.0.lock().answers
    }

    /// Takes the news that has waited longest. Farms get up to half, so that they wait for no large fleet.
    pub(crate) fn take(&self, most: usize) -> Vec<News> {
        let mut waiting = self.0.lock();
        let of_farms = waiting.farms.take(most.div_ceil(2));
        let mut taken: Vec<_> = of_farms.map(|(farm, news)| News::Farm(farm, news)).collect();
        let of_turbines = waiting.turbines.take(most - taken.len());
        taken.extend(of_turbines.map(|(turbine, news)| News::Turbine(turbine, news)));
        taken
    }
}
