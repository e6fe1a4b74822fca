//! A running mean, which every score is made of.

/// The sum and the count of some values.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Mean {
    pub sum: f64,
    pub count: u64,
}

impl Mean {
    pub(crate) fn add(&mut self, value: impl Into<f64>) {
        self.sum += value.into();
        self.count += 1;
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.sum += other.sum;
        self.count += other.count;
    }

    /// Returns the fraction of the `baseline`'s loss that this one saves.
    pub(crate) fn skill_against(self, baseline: Self) -> Option<f64> {
        Some(1.0 - self.value()? / baseline.value().filter(|loss| *loss > 0.0)?)
    }

    /// Returns `None` if nothing was added.
    pub(crate) fn value(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }
}

/// Merges each of `others` into the mean at its position, and adds the means that are lacking.
pub(super) fn merge_each(means: &mut Vec<Mean>, others: &[Mean]) {
    means.resize(means.len().max(others.len()), Mean::default());
    for (mean, other) in means.iter_mut().zip(others) {
        mean.merge(*other);
    }
}
