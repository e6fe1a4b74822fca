//! The results, as a Markdown table.

use std::io::{self, Write};

pub(super) struct Figure {
    what: &'static str,
    value: f64,
    unit: &'static str,
    /// The target, and the goal beyond it.
    aims: Option<[f64; 2]>,
}

impl Figure {
    pub(super) fn new(what: &'static str, value: f64, unit: &'static str) -> Self {
        Self { what, value, unit, aims: None }
    }

    pub(super) fn aiming(self, target: f64, goal: f64) -> Self {
        Self { aims: Some([target, goal]), ..self }
    }

    fn verdict(&self) -> &'static str {
        let Some([target, goal]) = self.aims else { return "" };
        let meets = |aim| if goal > target { self.value >= aim } else { self.value <= aim };
        match (meets(goal), meets(target)) {
            (true, _) => "goal",
            (_, true) => "target",
            _ => "**missed**",
        }
    }

    /// To three digits, which is more than a shared machine repeats.
    fn show(&self, value: f64) -> String {
        let rounded = format!("{value:.2e}").parse().unwrap_or(value);
        format!("{rounded} {}", self.unit)
    }
}

pub(super) struct Table<W>(W);

impl<W: Write> Table<W> {
    pub(super) fn start(mut out: W) -> io::Result<Self> {
        writeln!(out, "| What | A tenth | Full size | Target | Goal | Met |\n|---|---|---|---|---|---|")?;
        Ok(Self(out))
    }

    pub(super) fn add(&mut self, tenth: &[Figure], full: &[Figure]) -> io::Result<()> {
        for (tenth, full) in tenth.iter().zip(full) {
            let [target, goal] = full.aims.map(|aims| aims.map(|aim| full.show(aim))).unwrap_or_default();
            let [small, large] = [tenth, full].map(|figure| figure.show(figure.value));
            writeln!(
                self.0,
                "| {} | {small} | {large} | {target} | {goal} | {} |",
                full.what,
                full.verdict()
            )?;
        }
        Ok(())
    }
}
