//! Okabe and Ito's colours, which people with any common colour vision can tell apart.
//!
//! A chart takes a colour by its number, so that a list of lines can be coloured in turn.

use plotters::style::RGBColor;

pub(crate) const BLUE: usize = 0;
pub(crate) const ORANGE: usize = 1;
pub(crate) const GREEN: usize = 2;
pub(crate) const PURPLE: usize = 3;
pub(crate) const GREY: usize = 4;

const PALETTE: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(110, 110, 110),
];

/// Returns the colour with that number. After the last, the colours begin again.
pub(super) fn rgb(colour: usize) -> RGBColor {
    PALETTE[colour % PALETTE.len()]
}
