//! Summarises the last day of a series by means that favour its newest values.

/// A mean whose weights fall with age. Its values are added from the newest to the oldest.
#[derive(Clone, Copy)]
pub(super) struct FadingMean {
    sum: f32,
    weight: f32,
    next_weight: f32,
    fading: f32,
}

impl FadingMean {
    pub(super) fn new(half_life: f32) -> Self {
        Self { sum: 0.0, weight: 0.0, next_weight: 1.0, fading: 0.5_f32.powf(half_life.recip()) }
    }

    /// Starts from a `value` that counts as much as the newest real one.
    pub(super) fn assuming(self, value: f32) -> Self {
        Self { sum: value, weight: 1.0, ..self }
    }

    /// Adds a value that is one step older than the last.
    pub(super) fn add(&mut self, value: Option<f32>) {
        if let Some(value) = value {
            self.sum += self.next_weight * value;
            self.weight += self.next_weight;
        }
        self.next_weight *= self.fading;
    }

    pub(super) fn value(self) -> f32 {
        self.sum / self.weight
    }

    /// Returns `otherwise` if no value was added.
    pub(super) fn value_or(self, otherwise: f32) -> f32 {
        if self.weight > 0.0 { self.value() } else { otherwise }
    }
}

/// Adds the same `value` to each of `means`.
pub(super) fn add_to_all(means: &mut [FadingMean], value: Option<f32>) {
    for mean in means {
        mean.add(value);
    }
}
