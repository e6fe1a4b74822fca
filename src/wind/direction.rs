//! The direction that the wind comes from.

const TENTHS_IN_A_TURN: u16 = 3600;

/// The direction that the wind comes from, clockwise from north. It is held in tenths of a degree.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Direction(u16);

impl Direction {
    /// Returns `None` outside -360 to 360, where markers of a missing value such as 999 lie.
    pub(crate) fn from_degrees(degrees: f64) -> Option<Self> {
        let tenths = (degrees.rem_euclid(360.0) * 10.0).round() as u16;
        (-360.0..=360.0).contains(&degrees).then_some(Self(tenths % TENTHS_IN_A_TURN))
    }

    /// Returns the direction in degrees, from 0 to under 360.
    pub(crate) fn degrees(self) -> f64 {
        f64::from(self.0) / 10.0
    }

    /// Returns its sine and cosine. Unlike degrees, those can be averaged.
    pub(crate) fn sin_cos(self) -> (f32, f32) {
        (self.degrees() as f32).to_radians().sin_cos()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn north_has_one_name_and_a_marker_is_no_direction() {
        let degrees = |given| Direction::from_degrees(given).map(Direction::degrees);
        assert_eq!([0.0, 360.0, 359.99, -360.0].map(degrees), [Some(0.0); 4]);
        assert_eq!([250.3, -90.0].map(degrees), [Some(250.3), Some(270.0)]);
        assert_eq!([999.0, -9999.0, f64::NAN].map(degrees), [None; 3]);
    }
}
