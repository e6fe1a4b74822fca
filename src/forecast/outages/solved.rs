//! Solves the outage model's renewal equation, for the chance of being stopped at a lead.

use std::borrow::Cow;

use super::model::{OutageModel, Spell};

/// An outage model that answers from any spell, up to some lead.
#[derive(Debug, Clone)]
pub(crate) struct SolvedOutages {
    model: OutageModel,
    /// After the first interval of a run, and then of a stop: the chance of being stopped, by lead from 0.
    from_new: [Vec<f32>; 2],
    /// The same after a long run, whose age no longer matters. Most forecasts start from one.
    from_long_run: Vec<f32>,
}

impl SolvedOutages {
    pub(crate) fn new(model: OutageModel, leads: usize) -> Self {
        let mut solved = Self { model, from_new: [vec![0.0], vec![1.0]], from_long_run: Vec::new() };
        let ends = [false, true].map(|is_stop| solved.ends(Spell { is_stop, age: 1 }, leads));
        for lead in 1..=leads {
            for is_stop in [false, true] {
                let chance = solved.stopped_at(is_stop, &ends[usize::from(is_stop)][..lead]);
                solved.from_new[usize::from(is_stop)].push(chance);
            }
        }
        let ends = solved.ends(Spell::LONG_RUN, leads);
        solved.from_long_run = (0..=ends.len()).map(|lead| solved.stopped_at(false, &ends[..lead])).collect();
        solved.from_new.iter_mut().for_each(Vec::shrink_to_fit);
        solved
    }

    /// Returns the same model, solved anew if it does not reach so many `leads`.
    pub(crate) fn reaching(&self, leads: usize) -> Cow<'_, Self> {
        match leads < self.from_long_run.len() {
            true => Cow::Borrowed(self),
            false => Cow::Owned(Self::new(self.model.clone(), leads)),
        }
    }

    /// Returns a function from a lead, up to `leads`, to the chance of being stopped that long after `spell`.
    pub(crate) fn stopped_after(&self, spell: Spell, leads: usize) -> impl Fn(usize) -> f32 {
        let is_known = !spell.is_stop && spell.age >= Spell::LONG_RUN.age;
        let ends = (!is_known).then(|| self.ends(spell, leads));
        move |lead| match &ends {
            Some(ends) => self.stopped_at(spell.is_stop, &ends[..lead]),
            None => self.from_long_run[lead],
        }
    }

    /// Returns the mean number of steps until the first interval after `spell`.
    pub(crate) fn mean_steps_left(&self, spell: Spell) -> f32 {
        self.model.mean_steps_left(spell)
    }

    /// Returns the chance that the next spell begins at each lead from 1.
    fn ends(&self, spell: Spell, leads: usize) -> Vec<f32> {
        let mut lasts = 1.0;
        let end_after = |steps| {
            let ends = lasts * self.model.hazard(spell.older(steps));
            lasts -= ends;
            ends
        };
        (0..leads as i32).map(end_after).collect()
    }

    /// The lead is the length of `ends`. Either the present spell lasts until then, or one of the other
    /// kind begins on the way.
    fn stopped_at(&self, is_stop: bool, ends: &[f32]) -> f32 {
        let present = f32::from(is_stop);
        let from_other = self.from_new[usize::from(!is_stop)].iter();
        let change: f32 =
            ends.iter().rev().zip(from_other).map(|(ends, stopped)| ends * (stopped - present)).sum();
        (present + change).clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn over_all_paths(spell: Spell, lead: usize) -> f32 {
        let Some(rest) = lead.checked_sub(1) else { return f32::from(spell.is_stop) };
        let hazard = OutageModel::TYPICAL.hazard(spell);
        hazard * over_all_paths(Spell { is_stop: !spell.is_stop, age: 1 }, rest)
            + (1.0 - hazard) * over_all_paths(spell.older(1), rest)
    }

    #[test]
    fn the_renewal_equation_equals_the_sum_over_all_paths() {
        let solved = SolvedOutages::new(OutageModel::TYPICAL, 14);
        for (is_stop, age) in
            [(true, 1), (true, 10), (true, 900), (false, 2), (false, 140), (false, 144), (false, 900)]
        {
            let spell = Spell { is_stop, age };
            let stopped = solved.stopped_after(spell, 14);
            for lead in [1, 2, 7, 14] {
                assert!((stopped(lead) - over_all_paths(spell, lead)).abs() < 1e-5, "{spell:?} at {lead}");
            }
        }
    }

    #[test]
    fn a_model_that_is_solved_further_gives_what_one_solved_that_far_at_once_does() {
        let [short, long] = [36, 180].map(|leads| SolvedOutages::new(OutageModel::TYPICAL, leads));
        for spell in [Spell::LONG_RUN, Spell { is_stop: true, age: 3 }] {
            let further = short.reaching(150).stopped_after(spell, 150)(150);
            assert_eq!(further, long.stopped_after(spell, 150)(150));
        }
    }
}
