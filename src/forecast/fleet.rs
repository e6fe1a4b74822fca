//! What the settings say about each turbine.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use hashbrown::HashMap;

use super::{ModelSpec, Roster};
use crate::wind::{FarmId, Limits, PowerCurve, TurbineId};

#[derive(Debug)]
pub(crate) struct Profile {
    pub spec: Arc<ModelSpec>,
    pub farm: Option<FarmId>,
    pub power_curve: Option<PowerCurve>,
}

impl Profile {
    pub(crate) fn limits(&self) -> Limits {
        self.spec.limits()
    }

    pub(crate) fn farm_subject(&self) -> Option<ModelKey> {
        self.farm.clone().map(|farm| ModelKey::Farm(farm, self.limits()))
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Fleet {
    default: Arc<Profile>,
    named: Arc<HashMap<TurbineId, Arc<Profile>>>,
    farms: Arc<HashMap<FarmId, Roster>>,
    has_own_models: bool,
}

impl Fleet {
    pub(crate) fn new(
        default: Arc<Profile>,
        named: impl IntoIterator<Item = (TurbineId, Arc<Profile>)>,
        has_own_models: bool,
    ) -> Self {
        let named = HashMap::<_, _>::from_iter(named);
        let open =
            default.farm.iter().map(|farm| (farm.clone(), Roster { is_open: true, ..Roster::default() }));
        let mut farms: HashMap<_, _> = open.collect();
        for (turbine, profile) in &named {
            if let Some(farm) = &profile.farm {
                let rated_kw = profile.power_curve.as_ref().map(PowerCurve::rated_kw);
                farms.entry(farm.clone()).or_default().listed.insert(turbine.clone(), rated_kw);
            }
        }
        Self { default, named: Arc::new(named), farms: Arc::new(farms), has_own_models }
    }

    /// Those with an entry in the settings.
    pub(crate) fn listed(&self) -> impl Iterator<Item = &TurbineId> {
        self.named.keys()
    }

    /// `None` if turbines have no models of their own.
    pub(crate) fn own_subject(&self, turbine: &TurbineId) -> Option<ModelKey> {
        self.has_own_models.then(|| ModelKey::Turbine(turbine.clone()))
    }

    pub(crate) fn has_farms(&self) -> bool {
        !self.farms.is_empty()
    }

    /// An empty one for a farm that the settings do not know.
    pub(crate) fn roster(&self, farm: &FarmId) -> &Roster {
        static NOBODY: Roster = Roster { listed: BTreeMap::new(), is_open: false };
        self.farms.get(farm).unwrap_or(&NOBODY)
    }

    pub(crate) fn farm_of(&self, turbine: &TurbineId) -> Option<&FarmId> {
        self.profile(turbine.as_str()).farm.as_ref()
    }

    /// Every model that `turbines` and their farms can have.
    pub(crate) fn all_subjects<'a>(
        &self,
        turbines: impl IntoIterator<Item = &'a TurbineId>,
    ) -> Vec<ModelKey> {
        let of_wind = Vec::from_iter(self.subjects(turbines).into_keys());
        let farms: BTreeSet<_> = of_wind.iter().filter_map(ModelKey::farm).cloned().collect();
        of_wind.into_iter().chain(farms.into_iter().map(ModelKey::Energy)).collect()
    }

    pub(crate) fn profile(&self, turbine: &str) -> &Arc<Profile> {
        self.named.get(turbine).unwrap_or(&self.default)
    }

    pub(crate) fn default_profile(&self) -> &Arc<Profile> {
        &self.default
    }

    /// `turbines` and their farms, each with a profile that its model of the wind must fit.
    pub(crate) fn subjects<'a>(
        &self,
        turbines: impl IntoIterator<Item = &'a TurbineId>,
    ) -> HashMap<ModelKey, &Arc<Profile>> {
        let subjects = |turbine: &TurbineId| {
            let profile = self.profile(turbine.as_str());
            let subjects = [self.own_subject(turbine), profile.farm_subject()];
            subjects.into_iter().flatten().map(move |subject| (subject, profile))
        };
        turbines.into_iter().flat_map(subjects).collect()
    }
}

/// Whom a stored model is for.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum ModelKey {
    Turbine(TurbineId),
    /// The limits decide the states, so a farm has one model for each kind of turbine.
    Farm(FarmId, Limits),
    /// The farm's output, rather than its wind.
    Energy(FarmId),
}

impl ModelKey {
    pub(crate) fn turbine(&self) -> Option<&TurbineId> {
        match self {
            Self::Turbine(turbine) => Some(turbine),
            Self::Farm(..) | Self::Energy(_) => None,
        }
    }

    pub(crate) fn farm(&self) -> Option<&FarmId> {
        match self {
            Self::Turbine(_) => None,
            Self::Farm(farm, _) | Self::Energy(farm) => Some(farm),
        }
    }
}

impl fmt::Display for ModelKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match self {
            Self::Turbine(turbine) => format!("turbine {turbine}"),
            Self::Farm(farm, _) => format!("farm {farm}"),
            Self::Energy(farm) => format!("energy of farm {farm}"),
        })
    }
}
