use std::io::{self, Write};

use anyhow::{Context, Result, bail};
use chrono::Utc;

use crate::config::Settings;
use crate::engine::general_model;
use crate::forecast::{EnergyModel, FittedModel, ModelId, ModelKey};
use crate::store::{Access, Decision, Ledger, Store, Verdict};
use crate::wind::{FarmId, TurbineId};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// List each refit's decision and scores; * marks the serving model
    #[command(after_help = "Example:\n  windspell models list --turbine R80711")]
    List(Whose),
    /// Print a model's states, kernel and long-run figures; with no options, the general model's
    #[command(after_help = "Example:\n  windspell models show --turbine R80711")]
    Show(Which),
    /// Serve a version, and stop refitting it; without ID, the one that serves now
    #[command(after_help = "Example:\n  windspell models pin --turbine R80711 5d1c0be0a7f3c942")]
    Pin(Which),
    /// Let refits replace a pinned model again
    #[command(after_help = "Example:\n  windspell models unpin --turbine R80711")]
    Unpin(Whose),
    /// Serve an earlier version until a refit replaces it; without ID, the one before
    #[command(after_help = "Example:\n  windspell models restore --farm north")]
    Restore(Which),
}

#[derive(clap::Args)]
pub(super) struct Whose {
    /// This turbine's own model
    #[arg(long, value_name = "ID", conflicts_with = "farm")]
    turbine: Option<TurbineId>,
    /// This farm's model
    #[arg(long, value_name = "NAME")]
    farm: Option<FarmId>,
    /// With --farm: the model of its energy, rather than of its wind
    #[arg(long, requires = "farm")]
    energy: bool,
}

#[derive(clap::Args)]
pub(super) struct Which {
    #[command(flatten)]
    whose: Whose,
    /// A model id from `models list`
    id: Option<ModelId>,
}

pub(super) fn run(command: &Command, settings: &Settings) -> Result<()> {
    let is_reading = matches!(command, Command::List(_) | Command::Show(_));
    let store =
        Store::open(&settings.storage.url, if is_reading { Access::ReadOnly } else { Access::ReadWrite })?;
    let out = &mut io::stdout().lock();
    let (whose, id) = match command {
        Command::List(whose) => {
            return whose
                .ledgers(&store, settings)?
                .iter()
                .try_for_each(|(subject, ledger)| list(subject, ledger, out));
        }
        Command::Show(Which { whose: Whose { turbine: None, farm: None, .. }, id: None }) => {
            return show(&general_model(&settings.fleet.default_profile().spec)?, out);
        }
        Command::Unpin(whose) => (whose, None),
        Command::Show(which) | Command::Pin(which) | Command::Restore(which) => (&which.whose, which.id),
    };
    let (subject, mut ledger) = whose.one_ledger(&store, settings, id)?;
    let id = match (id, command) {
        (Some(id), _) => id,
        (None, Command::Restore(_)) => {
            ledger.model_before().with_context(|| format!("{subject} has no earlier model"))?
        }
        (None, _) => ledger.serving,
    };
    let missing = || format!("{subject} has no model {id}");
    let restored = if whose.energy {
        let model: EnergyModel = store.models.model(&subject, id)?.with_context(missing)?;
        if is_reading {
            return show_energy(&model, out);
        }
        Decision::about(id, &model, Verdict::Restored, Utc::now())
    } else {
        let model = store.models.model(&subject, id)?.with_context(missing)?;
        if is_reading {
            return show(&model, out);
        }
        Decision::about(id, &model, Verdict::Restored, Utc::now())
    };
    if id != ledger.serving {
        ledger.record(restored);
        ledger.checked_at = Utc::now();
    }
    ledger.pinned = matches!(command, Command::Pin(_));
    store.models.write_ledger(&subject, &ledger)?;
    Ok(writeln!(out, "{subject} is served by {id}{}", if ledger.pinned { ", pinned" } else { "" })?)
}

impl Whose {
    fn ledgers(&self, store: &Store, settings: &Settings) -> Result<Vec<(ModelKey, Ledger)>> {
        let turbines = match &self.turbine {
            Some(turbine) => vec![turbine.clone()],
            None => store.history.reader()?.census()?.into_keys().collect(),
        };
        let is_meant = |subject: &ModelKey| match subject {
            ModelKey::Turbine(_) => self.farm.is_none(),
            ModelKey::Farm(..) if self.energy => false,
            ModelKey::Farm(farm, _) | ModelKey::Energy(farm) => {
                self.turbine.is_none() && self.farm.as_ref().is_none_or(|named| named == farm)
            }
        };
        let mut ledgers = Vec::new();
        for subject in settings.fleet.all_subjects(&turbines).into_iter().filter(is_meant) {
            ledgers.extend(store.models.ledger(&subject)?.map(|ledger| (subject, ledger)));
        }
        if ledgers.is_empty() {
            bail!(
                "{} holds no such model; `windspell fit` makes models from the history",
                settings.storage.url
            );
        }
        ledgers.sort_by_cached_key(|(subject, _)| subject.to_string());
        Ok(ledgers)
    }

    fn one_ledger(
        &self,
        store: &Store,
        settings: &Settings,
        id: Option<ModelId>,
    ) -> Result<(ModelKey, Ledger)> {
        let mut ledgers = self.ledgers(store, settings)?;
        ledgers.retain(|(subject, _)| matches!(subject, ModelKey::Energy(_)) == self.energy);
        ledgers.retain(|(_, ledger)| id.is_none_or(|id| ledger.kept_models().contains(&id)));
        match (ledgers.pop(), ledgers.is_empty()) {
            (Some(only), true) => Ok(only),
            (Some(_), false) => bail!("that fits several models; name one with --turbine, --farm or its id"),
            (None, _) => bail!("no model with that id is kept; `windspell models list` shows those that are"),
        }
    }
}

fn list(subject: &ModelKey, ledger: &Ledger, out: &mut impl Write) -> Result<()> {
    writeln!(out, "{subject}{}", if ledger.pinned { " (pinned)" } else { "" })?;
    let (kept, decisions) = (ledger.kept_models(), ledger.decisions());
    let serving = decisions.iter().rposition(|decision| decision.verdict != Verdict::Rejected);
    for (n, decision) in decisions.iter().enumerate() {
        let mark = if Some(n) == serving { '*' } else { ' ' };
        let gone = if kept.contains(&decision.model) { "" } else { " (not kept)" };
        writeln!(
            out,
            "{mark} {}  {}{gone}",
            decision.at.format("%Y-%m-%d %H:%M:%SZ"),
            describe_decision(decision)
        )?;
    }
    Ok(())
}

pub(super) fn describe_decision(decision: &Decision) -> String {
    let [from, until] = [decision.trained_from, decision.trained_until].map(|time| time.date_naive());
    let mut text = format!(
        "{} {}, fitted to {} records from {from} to {until}",
        decision.model,
        decision.verdict.name(),
        decision.records
    );
    if let Some(contest) = &decision.contest {
        let brier =
            contest.brier.map(|score| format!("Brier score {:.4} against {:.4}", score.new, score.serving));
        let pinball = contest
            .pinball
            .map(|loss| format!("pinball loss {:.2} against {:.2} kW", loss.new, loss.serving));
        text += &format!("; held-out {}", Vec::from_iter(brier.into_iter().chain(pinball)).join(", "));
    }
    text
}

fn show_energy(model: &EnergyModel, out: &mut impl Write) -> Result<()> {
    const SPANS: [(usize, &str); 4] = [(1, "10 min"), (6, "1 h"), (36, "6 h"), (144, "24 h")];
    writeln!(
        out,
        "Fitted to {} steps from {} until {}.",
        model.records, model.trained_on.start, model.trained_on.end
    )?;
    writeln!(out, "\nThe chance that a stopped turbine is stopped a while later:\n")?;
    writeln!(out, "stopped for{}", SPANS.map(|(_, name)| format!("{name:>9}")).concat())?;
    for (age, name) in SPANS {
        let chances =
            SPANS.map(|(lead, _)| format!("{:>7.0} %", 100.0 * model.still_stopped(age as i32, lead)));
        writeln!(out, "{name:>11}{}", chances.concat())?;
    }
    Ok(())
}

fn show(model: &FittedModel, out: &mut impl Write) -> Result<()> {
    let (bins, chain) = (&model.chain.bins, &model.chain.chain);
    writeln!(
        out,
        "Fitted to {} records from {} until {}.",
        model.records, model.trained_on.start, model.trained_on.end
    )?;
    if let Some(long_run) = chain.long_run() {
        writeln!(out, "Long-run availability of usable wind {:.4}.", long_run.availability)?;
        writeln!(out, "Failure rate {:.5} per step of 10 minutes.", long_run.failure_rate)?;
        writeln!(
            out,
            "Mean up spell {:.1} steps, mean down spell {:.1} steps.",
            long_run.mean_up_steps, long_run.mean_down_steps
        )?;
    }
    writeln!(out, "\nstate  speeds, m/s")?;
    for state in bins.states().iter() {
        let speeds = bins.speeds(state);
        writeln!(
            out,
            "{:>5}  {:>5.2} to {:>5.2}  {:?}",
            state.number(),
            speeds.start.mps(),
            speeds.end.mps(),
            bins.operation(state)
        )?;
    }
    Ok(write!(out, "\n{}", chain.kernel())?)
}
