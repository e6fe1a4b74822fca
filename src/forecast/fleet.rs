//! What the settings say about each turbine.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use super::ModelSpec;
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

    pub(crate) fn farm_subject(&self) -> Option<Subject> {
        self.farm.clone().map(|farm| Subject::Farm(farm, self.limits()))
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Fleet {
    default: Arc<Profile>,
    named: Arc<HashMap<TurbineId, Arc<Profile>>>,
}

impl Fleet {
    pub(crate) fn new(default: Arc<Profile>, named: HashMap<TurbineId, Arc<Profile>>) -> Self {
        Self { default, named: Arc::new(named) }
    }

    pub(crate) fn profile(&self, turbine: &str) -> &Arc<Profile> {
        self.named.get(turbine).unwrap_or(&self.default)
    }

    pub(crate) fn default_profile(&self) -> &Arc<Profile> {
        &self.default
    }

    /// `turbines` and their farms, each with a profile that its model must fit.
    pub(crate) fn subjects<'a>(
        &self,
        turbines: impl IntoIterator<Item = &'a TurbineId>,
    ) -> HashMap<Subject, &Arc<Profile>> {
        let subjects = |turbine: &TurbineId| {
            let profile = self.profile(turbine.as_str());
            let subjects = [Some(Subject::Turbine(turbine.clone())), profile.farm_subject()];
            subjects.into_iter().flatten().map(move |subject| (subject, profile))
        };
        turbines.into_iter().flat_map(subjects).collect()
    }
}

/// Whom a stored model is for.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Turbine(TurbineId),
    /// The limits decide the states, so a farm has one model for each kind of turbine.
    Farm(FarmId, Limits),
}

impl Subject {
    pub(crate) fn turbine(&self) -> Option<&TurbineId> {
        match self {
            Self::Turbine(turbine) => Some(turbine),
            Self::Farm(..) => None,
        }
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match self {
            Self::Turbine(turbine) => format!("turbine {turbine}"),
            Self::Farm(farm, _) => format!("farm {farm}"),
        })
    }
}
