//! The one path from a farm's reports to its energy message, for files and for Kafka alike.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result};
use chrono::Utc;
use parking_lot::RwLock;

use super::{RefitStatus, general_tracks};
use crate::codec::messages::write_energy;
use crate::codec::stored;
use crate::config::Settings;
use crate::forecast::{
    DeliveryPeriod, EnergyForecast, EnergyModel, FarmState, FittedModel, Fleet, ForecastSpec, ModelId,
};
use crate::forecast::{ModelKey, Report, Reports, Source, WARM_UP_STEPS, WarmUp};
use crate::store::{LedgerTag, Store, StoreError, groups};
use crate::wind::{FarmId, PowerCurve, Slot, TurbineId};

pub(crate) struct Farms {
    store: Arc<Store>,
    fleet: Fleet,
    forecast_spec: ForecastSpec,
    period: DeliveryPeriod,
    general: OnceLock<Arc<(ModelId, EnergyModel)>>,
    stored: RwLock<HashMap<FarmId, Loaded>>,
}

struct Loaded {
    tag: LedgerTag,
    model: Arc<(ModelId, EnergyModel)>,
    standing: RefitStatus,
}

impl Farms {
    pub(crate) fn new(store: Arc<Store>, settings: &Settings) -> Self {
        Self {
            store,
            fleet: settings.fleet.clone(),
            forecast_spec: settings.forecast_spec.clone(),
            period: settings.energy.period,
            general: OnceLock::new(),
            stored: RwLock::default(),
        }
    }

    /// Brings the models of `farms` up to date with the store. One that cannot be read keeps what it had.
    pub(crate) fn load<'a>(&self, farms: impl IntoIterator<Item = &'a FarmId>) -> Result<(), StoreError> {
        let mut farms = farms.into_iter().peekable();
        let Some(tag_of) = farms.peek().map(|_| self.store.models.tags()).transpose()? else { return Ok(()) };
        let load = |farm: &FarmId| {
            let (models, subject) = (&self.store.models, ModelKey::Energy(farm.clone()));
            let tag = tag_of(&subject);
            if tag.as_ref() == self.stored.read().get(farm).map(|loaded| &loaded.tag) {
                return Ok(());
            }
            let ledger = models.ledger(&subject)?;
            let model = models.serving(&subject, ledger.as_ref())?;
            match tag.zip(ledger).zip(model) {
                Some(((tag, ledger), model)) => {
                    let standing = if ledger.pinned {
                        RefitStatus::Pinned
                    } else {
                        RefitStatus::CheckedAt(ledger.checked_at)
                    };
                    self.stored.write().insert(
                        farm.clone(),
                        Loaded { tag, model: Arc::new((ledger.serving, model)), standing },
                    )
                }
                None => self.stored.write().remove(farm),
            };
            Ok(())
        };
        farms.map(load).fold(Ok(()), Result::and)
    }

    pub(crate) fn standing(&self, farm: &FarmId) -> RefitStatus {
        self.stored.read().get(farm).map_or(RefitStatus::Lacking, |loaded| loaded.standing)
    }

    /// The state of a new farm, from the history before its `first` step.
    pub(crate) fn warm_up(&self, farm: &FarmId, first: Slot) -> Result<FarmState> {
        let (history, slots, mut warm_up) =
            (self.store.history.reader()?, first - WARM_UP_STEPS..first, WarmUp::before(first));
        let (roster, mut curves) = (self.fleet.roster(farm), HashMap::new());
        // A census reads all the history, which only the one farm with unlisted turbines needs.
        let members: Vec<_> = if roster.is_open {
            let census = history.census()?.into_iter();
            let present = census.filter(|(turbine, extent)| {
                extent.last >= slots.start && self.fleet.farm_of(turbine) == Some(farm)
            });
            present.map(|(turbine, extent)| (turbine, extent.rows.min(WARM_UP_STEPS as usize))).collect()
        } else {
            roster.listed.keys().map(|turbine| (turbine.clone(), WARM_UP_STEPS as usize)).collect()
        };
        for group in groups(members) {
            for (turbine, readings) in history.read(&group, slots.clone())? {
                let (limits, curve) =
                    (self.fleet.profile(turbine.as_str()).limits(), self.curve_of(&turbine, &mut curves)?);
                warm_up.add(&turbine, Report::of_past(readings, limits, curve.as_ref()));
            }
        }
        Ok(warm_up.finish())
    }

    /// Moves the farm's `state` on to `slot`, and appends its message to `out`. There is none if no
    /// reporting turbine has a known capacity.
    pub(crate) fn forecast(
        &self,
        farm: &FarmId,
        state: &mut FarmState,
        (slot, reports): (Slot, &Reports),
        out: &mut Vec<u8>,
    ) -> Result<Option<EnergyForecast>> {
        let own = self.stored.read().get(farm).map(|loaded| Arc::clone(&loaded.model));
        let (served, source) = match own {
            Some(own) => (own, Source::Farm),
            None => (self.general()?, Source::General),
        };
        let ((id, model), roster) = (&*served, self.fleet.roster(farm));
        state.advance(slot, reports, roster);
        let forecast = model.forecast(state, reports, roster, &self.forecast_spec, self.period);
        Ok(forecast.inspect(|forecast| {
            write_energy(farm, forecast, (*id, source), &self.forecast_spec, Utc::now(), out)
        }))
    }

    /// Fitted on first use, which takes about a second.
    fn general(&self) -> Result<Arc<(ModelId, EnergyModel)>> {
        if let Some(general) = self.general.get() {
            return Ok(Arc::clone(general));
        }
        let model = EnergyModel::fit(&[], &general_tracks()?).context("the bundled data has no power")?;
        Ok(Arc::clone(self.general.get_or_init(|| Arc::new((ModelId::of(&stored::encode(&model)), model)))))
    }

    /// The curve that the turbine's forecasts use. This process need not have its model in memory.
    fn curve_of(
        &self,
        turbine: &TurbineId,
        of_farms: &mut HashMap<ModelKey, Option<PowerCurve>>,
    ) -> Result<Option<PowerCurve>> {
        let (models, profile) = (&self.store.models, self.fleet.profile(turbine.as_str()));
        let serving = |subject: &ModelKey| -> Result<_> {
            let model: Option<FittedModel> = models.serving(subject, models.ledger(subject)?.as_ref())?;
            Ok(model.filter(|model| model.spec.limits() == profile.limits()).map(|model| model.power_curve))
        };
        if profile.power_curve.is_some() {
            return Ok(profile.power_curve.clone());
        }
        let own = self.fleet.own_subject(turbine).as_ref().map(serving).transpose()?.flatten();
        Ok(match (own, profile.farm_subject()) {
            (Some(own), _) => own,
            (None, Some(farm)) => match of_farms.get(&farm) {
                Some(known) => known.clone(),
                None => of_farms.entry(farm.clone()).or_insert(serving(&farm)?.flatten()).clone(),
            },
            (None, None) => None,
        })
    }
}
