//! Finds what runs would add to the stored ones, so that importing a file again writes nothing.

use crate::store::history::Merged;
use crate::wind::{Run, Runs, WeatherStep};

/// What [`changes`] found.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct MergedRuns {
    pub steps: Merged,
    /// This counts the runs that are stored with another height.
    pub other_heights: u64,
}

/// Returns `runs` without the steps that are `stored` just so, and adds up the others in `merged`.
pub(super) fn changes(runs: &Runs, stored: &Runs, merged: &mut MergedRuns) -> Runs {
    let mut changes = Runs::default();
    for run in runs.iter() {
        let earlier = stored.earlier_copy_of(run);
        let earlier_steps = earlier.map_or(&[][..], Run::steps);
        let earlier_height = earlier.and_then(|earlier| earlier.height_m);
        let has_new_height = run.height_m.is_some() && run.height_m != earlier_height;
        merged.other_heights += u64::from(has_new_height && earlier_height.is_some());

        let is_change = |step: &WeatherStep| {
            let Ok(n) = earlier_steps.binary_search_by_key(&step.valid, |step| step.valid) else {
                merged.steps.added += 1;
                return true;
            };
            let is_correction = has_new_height || *step != earlier_steps[n];
            merged.steps.corrected += u64::from(is_correction);
            is_correction
        };
        let steps: Vec<_> = run.steps().iter().copied().filter(is_change).collect();
        if !steps.is_empty() {
            changes.add(Run::new(run.issued, run.source.clone(), run.height_m, steps));
        }
    }
    changes
}
