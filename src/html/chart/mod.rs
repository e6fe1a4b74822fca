//! Line charts, each with labelled axes, a legend and a sentence on how to read it.

mod colours;
mod plot;

use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use plotters::style::RGBColor;

pub(crate) use colours::{BLUE, GREEN, GREY, ORANGE, PURPLE};
pub(crate) use plot::Point;

use plot::{Plot, Shape};

/// A chart that is being put together. [`Chart::figure`] draws it.
pub(crate) struct Chart {
    title: String,
    legend: Vec<(RGBColor, String)>,
    plot: Plot,
}

impl Chart {
    pub(crate) fn new(
        title: impl Into<String>,
        x_label: impl Into<String>,
        y_label: impl Into<String>,
    ) -> Self {
        Self { title: title.into(), legend: Vec::new(), plot: Plot::new(x_label.into(), y_label.into()) }
    }

    /// Names the whole numbers on the x axis, from 0.
    pub(crate) fn x_names(mut self, names: &'static [&'static str]) -> Self {
        self.plot.x_names = names;
        self
    }

    /// Fixes the y axis, which otherwise covers the data and zero.
    pub(crate) fn y_range(mut self, range: Range<f64>) -> Self {
        self.plot.y_range = Some(range);
        self
    }

    /// Adds a solid line. An empty `name` keeps it out of the legend.
    pub(crate) fn line(
        mut self,
        colour: usize,
        name: impl Into<String>,
        points: impl IntoIterator<Item = Point>,
    ) -> Self {
        let name = name.into();
        if !name.is_empty() {
            self.legend.push((colours::rgb(colour), name));
        }
        self.plot.add(colours::rgb(colour), Shape::Solid, points);
        self
    }

    /// Adds a dashed line, which is not in the legend.
    pub(crate) fn dashed(mut self, colour: usize, points: impl IntoIterator<Item = Point>) -> Self {
        self.plot.add(colours::rgb(colour), Shape::Dashed, points);
        self
    }

    /// Shades the area between two lines. Each of `spans` is an x, a low y and a high y.
    pub(crate) fn band(mut self, colour: usize, spans: &[(f64, f64, f64)]) -> Self {
        let along_the_bottom = spans.iter().map(|&(x, low, _)| (x, low));
        let back_along_the_top = spans.iter().rev().map(|&(x, _, high)| (x, high));
        self.plot.add(colours::rgb(colour), Shape::Band, along_the_bottom.chain(back_along_the_top));
        self
    }

    /// Draws the chart, with the caption `how_to_read`.
    pub(crate) fn figure(&self, how_to_read: &str) -> Markup {
        html! {
            figure {
                h3 { (self.title) }
                div.legend {
                    @for (RGBColor(red, green, blue), name) in &self.legend {
                        span { i style=(format!("background: rgb({red} {green} {blue})")) {} (name) }
                    }
                }
                @if let Some(svg) = self.plot.svg() {
                    // The drawing library escapes the text in it.
                    (PreEscaped(svg))
                } @else {
                    p { "There is too little data for this chart." }
                }
                figcaption { (how_to_read) }
            }
        }
    }
}
