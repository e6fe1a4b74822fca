//! `models list`: prints each ledger's decisions.

use std::io::Write;

use anyhow::Result;

use super::select::Whose;
use crate::config::Settings;
use crate::evaluate::Contest;
use crate::store::{Decision, Ledger, Store, Verdict};

pub(super) fn list(whose: &Whose, store: &Store, settings: &Settings, out: &mut impl Write) -> Result<()> {
    for (key, ledger) in whose.ledgers(store, settings)? {
        let pinned = if ledger.pinned { " (pinned)" } else { "" };
        writeln!(out, "{key}{pinned}")?;
        write_decisions(&ledger, out)?;
    }
    Ok(())
}

fn write_decisions(ledger: &Ledger, out: &mut impl Write) -> Result<()> {
    let kept = ledger.kept_models();
    let serving = ledger.decisions().iter().rposition(|decision| decision.verdict != Verdict::Rejected);

    for (position, decision) in ledger.decisions().iter().enumerate() {
        let mark = if Some(position) == serving { '*' } else { ' ' };
        let time = decision.at.format("%Y-%m-%d %H:%M:%SZ");
        let gone = if kept.contains(&decision.model) { "" } else { " (not kept)" };
        writeln!(out, "{mark} {time}  {}{gone}", describe_decision(decision))?;
    }
    Ok(())
}

/// Says in one line what was decided about which model, and on what scores.
pub(crate) fn describe_decision(decision: &Decision) -> String {
    let mut text = format!(
        "{} {}, fitted to {} records from {} to {}",
        decision.model,
        decision.verdict.name(),
        decision.records,
        decision.trained_from.date_naive(),
        decision.trained_until.date_naive()
    );
    if let Some(contest) = &decision.contest {
        text += &format!("; held-out {}", describe_scores(contest));
    }
    text
}

fn describe_scores(contest: &Contest) -> String {
    let mut scores = Vec::new();
    if let Some(score) = contest.brier {
        scores.push(format!("Brier score {:.4} against {:.4}", score.new, score.serving));
    }
    if let Some(loss) = contest.pinball {
        scores.push(format!("pinball loss {:.2} against {:.2} kW", loss.new, loss.serving));
    }
    scores.join(", ")
}
